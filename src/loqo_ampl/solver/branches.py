"""The end of a solve with pairs: exact zeros, and a look across the corners where both sides are zero."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from loqo_ampl.ipm.log import ITERATIONS
from loqo_ampl.linalg.arrays import Mask, Vector
from loqo_ampl.model import EvaluationError, Model, Pairs
from loqo_ampl.reformulate.base import Point
from loqo_ampl.reformulate.complementarity.branch import branch
from loqo_ampl.reformulate.complementarity.gauge import Gauge
from loqo_ampl.reformulate.restriction import declare_fixed
from loqo_ampl.result import Iteration, Result, Status
from loqo_ampl.solver.attempts import Attempts

PATIENCE = 50  # iterations on a branch that is guessed; the right one takes a few
MOST_TRIES = 32  # of other branches through one point: with k corners there are 2^k

UNTRIED = "some pairs have both sides at zero, and not every way on from there was tried"


class Branches:
    """A branch is the smooth model that holds one side of each pair at zero, as its `choices` say."""

    def __init__(self, model: Model, pairs: Pairs, gauge: Gauge, attempts: Attempts) -> None:
        self._model, self._pairs, self._gauge, self._attempts = model, pairs, gauge, attempts

    def finish(self, penalized: Result) -> Result:
        """From a point where the pairs nearly hold, moves from branch to branch while the objective gains."""
        choices = self._gauge.nearest_choices(penalized.x, penalized.rows)
        result = self._solve(choices, penalized, is_guess=penalized.success)
        if not result.success and penalized.success and self._pairs_hold(penalized):
            result = penalized  # a branch may have no interior, where the penalized model has one
        while result.success and self._model.functions.objective_degree:
            result, better = self._improve(result, choices)
            if better is None:
                break
            choices = better
        return result

    def _improve(self, result: Result, choices: np.ndarray) -> tuple[Result, np.ndarray | None]:
        """The optimum of a better branch through this one's, and its choices; or the final result."""
        others = self._across_corners(result, choices, np.zeros(len(choices), bool))
        is_certain = True
        for tries, (other, other_choices) in enumerate(others, 1):
            if other.status == Status.UNBOUNDED or self._attempts.must_stop:
                return other, None
            if other.success and self._gains(other, result):
                return other, other_choices
            is_certain = is_certain and other.success and tries < MOST_TRIES
            if tries == MOST_TRIES:
                break
        if is_certain:
            return result, None
        return replace(result, status=Status.SUBOPTIMAL, notes=(*result.notes, UNTRIED)), None

    def _across_corners(
        self, result: Result, choices: np.ndarray, settled: Mask
    ) -> Iterator[tuple[Result, np.ndarray]]:
        """Solves enough of the branches through an optimum to cover all that keep the `settled` choices.

        A multiplier opposes a choice if it promises a gain from changing it. The point is optimal on every
        branch that keeps all the opposed choices, so these need no run. The other branches fall into groups,
        by the first opposed choice that they change. One of each group is solved, and then covers its group
        in the same way.
        """
        point, settled = Point(result.x, result.y, result.z), settled.copy()
        better = self._gauge.better_choices(choices, point, result.rows, self._attempts.options.inftol)
        for k in np.flatnonzero((better != choices) & ~settled):
            changed = np.where(settled, choices, better)
            settled[k] = True
            other = self._solve(changed, result, is_guess=False)
            yield other, changed
            if other.success:
                yield from self._across_corners(other, changed, settled)

    def _pairs_hold(self, result: Result) -> bool:
        """Whether they do, both in the user's units and in natural ones."""
        residuals = [measure.residuals(result.x, result.rows) for measure in (self._pairs, self._gauge)]
        return bool(np.max(residuals) <= self._attempts.options.inftol)

    def _gains(self, new: Result, old: Result) -> bool:
        gain = self._model.sense * (old.objective - new.objective)
        size = self._gauge.objective_unit + abs(old.objective)
        return bool(gain > 10.0**-self._attempts.options.sigfig * size)

    def _solve(self, choices: np.ndarray, start: Result, is_guess: bool) -> Result:
        return solve_branch(self._model, self._pairs, choices, start, self._attempts, is_guess)


def solve_branch(
    model: Model, pairs: Pairs, choices: np.ndarray, start: Result, attempts: Attempts, is_guess: bool
) -> Result:
    """Solves one branch, warm from `start`. If it is only a guess at the start's own, the run is short."""
    smooth = branch(model, pairs, choices)
    if smooth is None:
        return replace(start, status=Status.INFEASIBLE)
    attempts.log.say(ITERATIONS, "one side of each pair is held at zero")
    try:
        return attempts.solve(replace(smooth, x0=start.x, y0=start.y), _takes_too_long if is_guess else None)
    except EvaluationError:  # as log(x) is where x is held at zero
        return replace(start, status=Status.UNDEFINED_START)
    finally:
        declare_fixed(model)  # the branch shares the model's functions, and has fixed more variables


def _takes_too_long(row: Iteration, x: Vector) -> bool:
    return row.number > PATIENCE
