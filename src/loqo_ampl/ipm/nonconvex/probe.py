"""Walks outwards along a direction, from a point at which the derivatives have nothing more to say."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache

import numpy as np

from loqo_ampl.ipm.newton.directions import Directions
from loqo_ampl.ipm.newton.kkt import USABLE_ERROR, Breakdown
from loqo_ampl.ipm.nonconvex.projection import project
from loqo_ampl.ipm.position import Position
from loqo_ampl.ipm.termination.runaway import HOLDS
from loqo_ampl.ipm.vectors import confine
from loqo_ampl.linalg.arrays import Vector
from loqo_ampl.linalg.products import largest
from loqo_ampl.model import EvaluationError

TINIEST, NEAREST, FARTHEST = 2.0**-26, 2.0**-10, 4.0  # moves, beside the size of x
FARTHEST_TO_BOUND = 64.0  # which try_inside turns into a fall of the slack by many powers of ten
STRIDE = 4.0  # each move is this many times the last
MOST_STRIDES = 48  # past the farthest, the walk goes on only while it descends
BISECTIONS = 30  # of the stride in which a plateau ends
LANDINGS = 8  # the nearest so many points that seem lower are brought to the constraints, and the farthest
CORRECTIONS = 4  # chord steps that bring a point back to the constraints
CLEAR_FALL = 10.0  # times the objective's resolution
FAINT = 1e-4  # a share of that resolution, below which a change may be rounding


def sizes(x: Vector) -> Vector:
    """In natural units, a variable is as large as its value, and at least 1."""
    return np.maximum(1, np.abs(x))


def relative_size(direction: Vector, x: Vector) -> float:
    return largest(direction / sizes(x))


class Probe:
    """Looks for a feasible point that is clearly lower, with no hill on the way to it."""

    def __init__(
        self, position: Position, directions: Directions, resolution: float, tolerance: float
    ) -> None:
        self._position, self._directions, self._resolution = position, directions, resolution
        self._program, self._point, self._trial = position.program, position.point, position.trial
        self._tolerance = tolerance
        # Of the points within the size of x that the walks have met: one that is nearly the lowest.
        self._low_x: Vector | None = None
        self._low_change = -resolution

    def descend(self, direction: Vector) -> bool:
        """Moves to such a point along the direction, the farther the better. Says whether it found one."""
        size = relative_size(direction, self._point.x)
        if not 0 < size < math.inf:
            return False
        walk = self._downhill(direction, size)
        nearest = next(walk, None)
        # Off the constraints the Lagrangian may fall for ever, and the way back only gets harder.
        if nearest is None or not self._land(nearest * direction):
            return False
        falling = [nearest, *walk]
        del falling[LANDINGS:-1]
        return any(self._land(length * direction) and self._accept_if_lower() for length in reversed(falling))

    def land_afresh(self) -> bool:
        """The same, from the low point of the walks so far. This comes last, since it replaces the factor.

        On a tail, such as that of exp(-x), the last factor knows no slope, and so its landings fail.
        """
        if self._low_x is None:
            return False
        with suppress(Breakdown, EvaluationError):
            for _ in project(self._position, self._directions, self._low_x):
                self._trial.slack[:] = self._point.slack
                if self._violation(self._trial.v) <= self._tolerance and self._accept_if_lower():
                    return True
        return False

    def rises(self, direction: Vector) -> bool:
        """Whether a short move either way raises the Lagrangian by more than a barrier can."""
        length = NEAREST / relative_size(direction, self._point.x)
        changes = (self._change(way * length * direction) for way in (1, -1))
        return all(change > self._point.mean_complementarity for change in changes)

    def _downhill(self, direction: Vector, size: float) -> Iterator[float]:
        """The lengths at which the Lagrangian, which allows for the constraints' bends, is clearly lower."""
        change_at = cache(lambda length: self._change(length * direction))  # a plateau is walked twice
        last, lowest = self._gentle_length(change_at, size), 0.0
        length = STRIDE * last or min(1.0, TINIEST / size)
        model, j = self._program.model, np.abs(direction).argmax()
        bound = model.lower[j] if direction[j] < 0 else model.upper[j]
        farthest = FARTHEST if math.isinf(bound) else FARTHEST_TO_BOUND
        clear = -CLEAR_FALL * self._resolution
        hill = self._resolution + self._point.complementarity  # the duals of idle limits make a smaller rise
        for _ in range(MOST_STRIDES):
            change = change_at(length)
            if not change <= lowest + hill:
                if lowest >= clear and last >= NEAREST / size and not change <= -clear:
                    yield from self._dip(direction, last, length)
                return
            if length * size > farthest and change >= lowest:
                return
            if change < min(lowest, clear):
                yield length
            lowest = min(lowest, change)
            last, length = length, max(STRIDE * length, TINIEST / size)

    def _gentle_length(self, change_at: Callable[[float], float], size: float) -> float:
        """A length up to which the Lagrangian changes, but by less than matters. Else 0.

        The walk may begin there. On a plateau it may not, since a narrow valley could lie very near.
        """
        move = NEAREST
        while move <= FARTHEST:
            change = abs(change_at(move / size))
            if not change <= FAINT * self._resolution:
                return move / size if change <= self._resolution else 0.0
            move *= STRIDE
        return 0.0

    def _dip(self, direction: Vector, level: float, risen: float) -> Iterator[float]:
        """A stride from a plateau may have passed over a valley at its edge. Looks for it by bisection."""
        for _ in range(BISECTIONS):
            middle = (level + risen) / 2
            change = self._change(middle * direction)
            if change < -CLEAR_FALL * self._resolution:
                yield middle
                return
            if not change <= self._resolution:
                if change <= CLEAR_FALL * self._resolution:  # the edge is a gentle rise
                    return
                risen = middle
            else:
                level = middle

    def _change(self, move: Vector) -> float:
        """In the Lagrangian. It is infinite where the model is undefined. A new low point is noted."""
        point, trial = self._point, self._trial
        if not self._position.try_inside(point.x + move):
            return math.inf
        change = trial.objective - point.objective - float(point.multipliers @ (trial.v - point.v))
        if change < CLEAR_FALL * self._low_change and relative_size(trial.x - point.x, point.x) <= 1:
            self._low_x, self._low_change = trial.x.copy(), change
        return change

    def _land(self, move: Vector) -> bool:
        """Sets the trial to a point near the end of the move, on the constraints. False if none is found."""
        program, point, trial = self._program, self._point, self._trial
        kkt, step = self._directions.kkt, self._directions.candidate
        start, x = point.x, point.x + move
        allowed, previous = self._violation(point.v), math.inf
        for _ in range(CORRECTIONS + 1):
            if not self._position.try_inside(x, start):
                return False
            trial.slack[:] = point.slack
            violation = self._violation(trial.v)
            if violation <= allowed:
                return True
            if not violation < previous:
                return False
            program.update_residual(trial)
            try:  # the chord's own error is larger than that of any usable solve
                kkt.solve(point, point.slack * point.slack_dual, trial.residual, step, USABLE_ERROR)
            except Breakdown:
                return False
            start, x, previous = trial.x, trial.x + step.x, violation
            allowed = max(allowed, self._tolerance)  # a gain that came from the violation is now gone
        return False

    def _violation(self, v: Vector) -> float:
        return largest(self._program.outside(v))

    def _accept_if_lower(self) -> bool:
        program, point, trial = self._program, self._point, self._trial
        outside = np.abs(program.outside(trial.v))
        owed = float(np.abs(point.multipliers) @ outside)  # what the violation may have bought
        if not trial.objective + owed <= point.objective - CLEAR_FALL * self._resolution:
            return False
        try:
            program.differentiate(trial)
        except EvaluationError:
            return False
        far = relative_size(trial.x - point.x, point.x) > FARTHEST  # where the old multipliers mean nothing
        if far and largest(program.violation_shares(trial)) > HOLDS:
            return False
        program.update_residual(trial, 0.0, 0.0)
        trial.dual[:] = point.dual
        confine(trial.slack, point.mean_complementarity / STRIDE, math.inf, trial.slack_dual)
        program.update_dual_residual(trial)
        self._position.accept()
        return True
