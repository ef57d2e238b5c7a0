"""One solve, from the user's model to the result: reformulate, iterate, and come back."""

import math
import sys
import time
from collections.abc import Callable
from dataclasses import replace
from typing import NoReturn, TextIO

import numpy as np

from loqo_ampl.ipm.log import Log
from loqo_ampl.ipm.program import Effort, Program
from loqo_ampl.ipm.progress import Measures, Progress
from loqo_ampl.ipm.start import defined_start
from loqo_ampl.ipm.method import run
from loqo_ampl.ipm.convexity import is_convex
from loqo_ampl.quadratic import in_matrix_form
from loqo_ampl.model import Model
from loqo_ampl.options import Options
from loqo_ampl.reformulate.base import Point, Reformulation
from loqo_ampl.reformulate.lifting import lift
from loqo_ampl.reformulate.presolve import presolve
from loqo_ampl.reformulate.scaling import equilibrate, scale_rows
from loqo_ampl.result import Iteration, Result, Status, Stop
from nl_reader.arrays import Vector
from nl_reader.errors import EvaluationError

Callback = Callable[[Iteration, Vector], object]
GIGABYTE = 1e9


def solve_model(
    model: Model,
    options: Options,
    *,
    stream: TextIO | None = None,
    callback: Callback | None = None,
    interrupted: Callable[[], bool] | None = None,
    started: float | None = None,
) -> Result:
    """Solves the model. Every ending, a limit or a failure too, gives a Result with the best point.

    The log goes to `stream`, or stdout. `callback(row, x)` sees each iterate, and stops the run by
    returning a true value, as `interrupted()` does. `timlim` counts from the time.monotonic() `started`.
    """
    deadline = (time.monotonic() if started is None else started) + options.timlim

    def poll() -> None:
        if interrupted is not None and interrupted():
            raise Stop(Status.INTERRUPTED)
        if time.monotonic() >= deadline:
            raise Stop(Status.TIME_LIMIT)

    if options.plot is not None:
        from loqo_ampl import plot

        plot.require(options.plot)
    log, clock = Log(stream or sys.stdout, options.verbose, options.inftol), time.process_time()
    attempt = _Run(_as_requested(model, options), options, log, poll, callback)
    with np.errstate(all="ignore"):  # overflow is met where it matters, by tests for finite values
        result = attempt.result(attempt.until_stopped())
    result.times["solve"] = time.process_time() - clock
    log.closing(result.status)
    if options.plot is not None:
        plot.draw(result, options.plot)
    return result


def _as_requested(model: Model, options: Options) -> Model:
    """The model with the sense and the start that the keywords ask for."""
    if options.sense is not None:
        model = replace(model, maximize=options.sense == "max")
    if options.ignore_initsol:
        return replace(model, x0=None, y0=None)
    if options.zero_initsol:
        return replace(model, x0=np.zeros(model.n), y0=None)
    return model


class _Run:
    """The chain of reformulations under one solve, and what the method has reached on the last."""

    def __init__(
        self, model: Model, options: Options, log: Log, poll: Callable[[], None], callback: Callback | None
    ) -> None:
        self._model, self._options, self._log, self._poll, self._callback = model, options, log, poll, callback
        self._chain: list[Reformulation] = []
        self._effort = Effort()
        self._notes: tuple[str, ...] = ()
        self._progress: Progress | None = None

    def until_stopped(self) -> Stop:
        try:
            self._solve()
        except Stop as stop:
            return stop
        except EvaluationError as fault:  # later ones only shorten a step
            row = fault.row
            place = "the objective" if row is None else f"constraint {self._model.row_name(row)}"
            return Stop(Status.UNDEFINED_START, fault.describe(place))
        except MemoryError as error:
            needed = getattr(error, "bytes", None)
            cause = f"the factorization needs {needed / GIGABYTE:.3g} GB" if needed else "out of memory"
            return Stop(Status.RESOURCE_LIMIT, cause)

    def _apply(self, model: Model, reformulation: Reformulation | None) -> Model:
        if reformulation is None:
            return model
        self._chain.append(reformulation)
        return reformulation.model

    def _solve(self) -> NoReturn:
        model, options = self._model, self._options
        _check_limits(model)
        if options.check_derivatives:
            from loqo_ampl.derivative_check import check

            self._notes = check(model, defined_start(model, options, self._poll)[0])
        if options.lift and not options.lp_only:
            model = self._apply(model, lift(model, self._poll))
        self._log.sizes(model)
        if model.is_quadratic:
            model = in_matrix_form(model)
        model = self._apply(model, presolve(model, options.presolve))
        convex = options.convex
        if model.is_quadratic:
            model = in_matrix_form(model)
            convex = convex or is_convex(model.functions, model.maximize, options.threads, self._poll)
        if convex and model.is_quadratic and not options.lp_only:
            scaling = equilibrate(model, model.functions)
        else:
            x, jacobian = defined_start(model, options, self._poll)
            scaling = scale_rows(replace(model, x0=x), jacobian)
        program = Program(self._apply(model, scaling), scaling.units, convex, self._effort)
        self._progress = Progress(program, options, self._log, self._watch)
        run(program, options, self._progress, self._log, self._poll)

    def _restore(self, point: Point) -> Point:
        for reformulation in reversed(self._chain):
            point = reformulation.restore(point)
        return point

    def _watch(self, row: Iteration, x: Vector) -> None:
        if self._callback is not None:
            m = self._chain[-1].model.m
            if self._callback(row, self._restore(Point(x, np.zeros(m), np.zeros(len(x)))).x):
                raise Stop(Status.INTERRUPTED)

    def result(self, stop: Stop) -> Result:
        model, progress = self._model, self._progress
        if progress is not None and progress.history:
            answer, n = progress.answer(stop.status), self._chain[-1].model.n
            point = self._restore(Point(answer.v[:n], answer.multipliers[n:], answer.multipliers[:n]))
            measures, history = answer.measures, progress.history
        else:
            x = np.clip(np.zeros(model.n) if model.x0 is None else model.x0, model.lower, model.upper)
            point, measures, history = Point(np.nan_to_num(x), np.zeros(model.m), np.zeros(model.n)), Measures(), []
        rows = np.empty(model.m)
        try:
            objective = model.functions.values(point.x, rows)
        except EvaluationError:
            objective = rows[:] = math.nan
        notes = stop.notes + self._notes
        if model.relaxed_integers:
            notes += (f"ignoring integrality of {model.relaxed_integers} variables",)
        return Result(
            stop.status, *point, rows, objective, measures.dual_objective, measures.primal,
            max(measures.dual, measures.slackness), iterations=max(0, len(history) - 1),
            quadratic=model.is_quadratic, notes=notes, counts=dict(self._effort.counts),
            times=dict(self._effort.times), history=history,
        )  # fmt: skip


def _check_limits(model: Model) -> None:
    for lower, upper, name in (
        (model.lower, model.upper, model.variable_name),
        (model.row_lower, model.row_upper, model.row_name),
    ):
        for k in np.flatnonzero((lower > upper) | (lower == math.inf) | (upper == -math.inf))[:1].tolist():
            raise Stop(Status.INFEASIBLE, f"{name(k)} must lie between {lower[k]:g} and {upper[k]:g}")
