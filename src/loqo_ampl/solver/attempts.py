"""Several runs that make up one solve, and share its limits, its log and its history."""

from collections.abc import Callable
from copy import copy
from dataclasses import replace
from typing import Any

import numpy as np

from loqo_ampl.ipm.log import Log
from loqo_ampl.ipm.program import Effort
from loqo_ampl.ipm.termination.ending import Poll
from loqo_ampl.linalg.arrays import Vector
from loqo_ampl.model import EvaluationError, Model
from loqo_ampl.options import Options
from loqo_ampl.reformulate.base import Point
from loqo_ampl.reformulate.restriction import declare_fixed
from loqo_ampl.result import Iteration, Result, Status
from loqo_ampl.solver.answer import result_of_run
from loqo_ampl.solver.run import Callback, run
from loqo_ampl.solver.setup import Setup

Watch = Callable[[Iteration, Vector], bool]  # sees each iterate of a run, and says whether to give it up

_LIMITS = (Status.ITERATION_LIMIT, Status.TIME_LIMIT, Status.INTERRUPTED, Status.RESOURCE_LIMIT)


class Attempts:
    """Each model that it solves is smooth, and starts with the user's n variables."""

    def __init__(
        self, n: int, options: Options, log: Log, poll: Poll, effort: Effort, callback: Callback | None
    ) -> None:
        self.options, self.log, self.poll = options, log, poll
        self._n, self._effort, self._callback = n, effort, callback
        self._history: list[Iteration] = []
        self._totals: dict[str, Any] = {}
        self._has_set_up = False
        # For all runs on one smooth form of a model with kinks:
        self.meets_kink: Callable[[Vector], bool] | None = None
        self.steplen: float | None = None  # if the user has set none
        # How the last run ended:
        self.met_kink = False
        self.exhausted = False  # at one of the user's limits
        self.last_x: Vector | None = None  # its answer, in the user's variables

    @property
    def must_stop(self) -> bool:
        """Whether no other run on this form may follow the last."""
        return self.met_kink or self.exhausted

    def set_up(self, model: Model) -> Setup:
        """Only the first model's sizes are logged."""
        declare_fixed(model)
        log = copy(self.log)
        if self._has_set_up:
            log.verbose = 0
        self._has_set_up = True
        return Setup(model, self.options, log, self.poll)

    def solve(self, model: Model, watch: Watch | None = None) -> Result:
        return self.run(model, self.set_up(model), watch=watch)[0]

    def run(
        self,
        model: Model,
        setup: Setup,
        start: Point | None = None,
        watch: Watch | None = None,
        figures: int | None = None,
    ) -> tuple[Result, Point | None]:
        """The result, to at least so many `figures`, and its point as a `start` on the same set-up."""
        inner = setup.chain.model if start is None else replace(setup.chain.model, x0=start.x, y0=start.y)
        setup.options = replace(
            self.options,
            iterlim=self.options.iterlim - self.iterations,
            sigfig=max(self.options.sigfig, figures or 0),
            steplen=self.options.steplen or self.steplen,
        )
        self.met_kink = given_up = False

        def observe(row: Iteration, x: Vector) -> bool:
            nonlocal given_up
            if row.number > 0 or not self._history:  # a new start is no iteration
                self._history.append(row._replace(number=len(self._history)))
                if self._callback is not None and self._callback(self._history[-1], x[: self._n]):
                    return True
                self.met_kink = self.meets_kink is not None and self.meets_kink(x)
            given_up = self.met_kink or (watch is not None and watch(row, x))
            return given_up

        finished = run(setup, inner, self._effort, self.log, observe)
        result = result_of_run(model, setup.chain, finished, self._effort)
        if given_up:
            result.status = Status.NUMERICAL_FAILURE
        self._totals = {"counts": result.counts, "times": result.times}
        self.exhausted = result.status in _LIMITS
        self.last_x = result.x[: self._n]
        return result, finished.answer() if finished.progress.history else None

    @property
    def iterations(self) -> int:
        return max(0, len(self._history) - 1)

    def in_total(self, result: Result) -> Result:
        """The result with the effort of all runs."""
        return replace(result, iterations=self.iterations, history=self._history, **self._totals)


def values_or_nan(model: Model, x: Vector) -> tuple[float, Vector]:
    """The objective and the rows of the model for which a smooth one stood in."""
    rows = np.full(model.m, np.nan)
    try:
        return model.functions.values(x, rows), rows
    except EvaluationError:
        return np.nan, rows
