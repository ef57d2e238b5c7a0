"""A filter line search on the violation and the barrier objective, after Waechter and Biegler."""

import math
import sys

import numpy as np

from loqo_ampl.ipm.iterate import Iterate, Step
from loqo_ampl.ipm.newton.directions import Directions
from loqo_ampl.ipm.newton.kkt import ROUGH_ERROR, Breakdown
from loqo_ampl.ipm.nonconvex.probe import relative_size, sizes
from loqo_ampl.ipm.nonconvex.watchdog import Watchdog
from loqo_ampl.ipm.position import Position
from loqo_ampl.ipm.vectors import advance, advance_dual, confine, hold_violated, sum_of_logs, sum_of_ratios
from loqo_ampl.linalg.products import largest
from loqo_ampl.model import EvaluationError

# The filter, with Ipopt's constants
VIOLATION_MARGIN, OBJECTIVE_MARGIN = 1e-5, 1e-8  # as shares of the violation
ARMIJO = 1e-8
SLOPE_POWER, VIOLATION_POWER = 2.3, 1.1  # of the rule that says when the objective must fall
SMALL_VIOLATION, LARGE_VIOLATION = 1e-4, 1e4  # beside the first one
LARGEST_RISE = 1e5  # of the barrier objective, beside its size
CORRECTIONS, CORRECTION_GAIN = 4, 0.99
PRODUCT_SPREAD = 1e10  # slack * dual stays within this factor of mu

HALVINGS, HALVINGS_IF_FEASIBLE = 21, 47  # an infeasible point has restoration to fall back on
DOUBLINGS = 10
MODERATE_VIOLATION = 1e-2  # beside the first one: with more, full steps lead astray too often
BOLDEST = 1.0  # times the size of x: the longest step that may be taken on probation
RETURN = sys.float_info.epsilon  # the length reported for a return from there, since 0 means failure
LEAP = 10.0  # times the size of x: a function that is nearly linear far out gives steps of any length
SINGULAR = 1e-6  # a share of a step, that shows it to come from a nearly singular matrix
OUTWARD, FAR = 1.4, 10.0  # a step that makes a far x this much larger may be on its way to infinity
FAR_MOVE = 0.5  # beside x: from here on, a doubling must gain
DOUBLING_GAIN = 0.1  # this share of what the slope promises
ROUNDING = 10 * sys.float_info.epsilon
OBJECTIVE_NOISE = 1e-10  # a smaller relative change may be all cancellation error
# A search with so many halvings suggests more noise than that, as log(1 - p) has for a tiny p.
SLIVER = 16
NOISE_GROWTH, MOST_NOISE = 100.0, 1e-6  # with each such search, and in the end
NOISE_FLOOR = 100.0  # an objective near 0 may be the difference of terms this large
NOISE_POWER, NOISE_MARGIN = 1.5, 10.0  # from the error of a gradient to that of a value, as in float32
NO_VIOLATION = 1e-8
HELD_SHARE = 0.99  # of a violated row's dual. The rest leaves room for Newton's last, small corrections.
BOUND_SNAP, ROW_SNAP = 0.5, 1.0  # see Conditions.residuals; a row's slack may only grow to its distance


class LineSearch:
    """Accepts a point that improves on the current one, and on each in the filter, in either measure."""

    def __init__(self, position: Position, directions: Directions) -> None:
        self._position, self._directions = position, directions
        self._program, self._point, self._trial = position.program, position.point, position.trial
        first = max(1.0, self._point.violation)
        self._small, self._large = SMALL_VIOLATION * first, LARGE_VIOLATION * first
        self._moderate = MODERATE_VIOLATION * first
        self._coarseness = NOISE_MARGIN * self._program.model.gradient_noise**NOISE_POWER
        self._filter: list[tuple[float, float]] = []
        self._residual = np.empty_like(self._point.residual)
        self._mu = self._penalty = self._fraction = self._value = self._slope = 0.0
        self._noise = OBJECTIVE_NOISE
        self.watchdog = Watchdog(position)
        self.halvings = 0  # in the last search

    def forget(self) -> None:
        """The objective has changed, or the point has jumped."""
        self._filter.clear()
        self.watchdog.release()

    def search(self, mu: float, penalty: float, fraction: float, backtrack: bool = True) -> float:
        """Moves the point along the directions' step, and returns the length taken: 0 if none will do."""
        point, step = self._point, self._directions.step
        if self.halvings >= SLIVER:
            self._noise = min(NOISE_GROWTH * self._noise, MOST_NOISE)
        if mu != self._mu:
            self._filter.clear()
        self._mu, self._penalty, self._fraction = mu, penalty, fraction
        self._value = self._barrier(point)
        self._slope = float(point.gradient.dot(step.x)) - mu * sum_of_ratios(step.slack, point.slack)
        halvings = HALVINGS_IF_FEASIBLE if point.violation <= self._small and self._slope < 0 else HALVINGS
        length = min(1.0, fraction * step.largest_primal)
        if self.watchdog.watching:
            self.halvings = 0
            if self._take_on_probation(length):
                return length
            if self.watchdog.give_up():
                return RETURN
        length = self._backtrack(length, halvings if backtrack else 1)
        if length:
            self.watchdog.note_search(self.halvings, NO_VIOLATION < point.violation <= self._moderate)
        return length

    def _take_on_probation(self, length: float) -> bool:
        step, watchdog = self._directions.step, self.watchdog
        if length * relative_size(step.x, self._point.x) > BOLDEST or not self._try(step, length):
            return False
        if not (self._trial.violation <= self._large and watchdog.allows(self._trial) and self._accept(step)):
            return False
        self._filter.clear()
        watchdog.note_full_step()
        return True

    def _backtrack(self, length: float, halvings: int) -> float:
        point, step = self._point, self._directions.step
        for k in range(halvings):
            self.halvings = k
            if k > 0:
                length /= 2
            if k == 1:
                longest = LEAP / (relative_size(step.x, point.x) or 1)
                if longest < SINGULAR and self._is_singular(step):
                    return 0.0  # a shift will do more than a sliver of this step
                length = min(length, longest)
            if not self._try(step, length):
                continue
            if self._acceptable(length, first=k == 0):
                if length == 1 and (self._directions.kkt.shift or self._outward()):
                    length = self._extend()
                if self._accept(step):
                    return length
            elif k == 0 and self._correct(length):
                return length
        return 0.0

    def damping(self, length: float) -> float:
        """The shift that would have cut the last step to about this length, as in a trust region."""
        dx = self._directions.step.x
        return abs(self._slope) / (length * float(dx @ dx) or 1)

    def _is_singular(self, step: Step) -> bool:
        """Whether an unshifted step from a feasible point is huge in a few variables alone."""
        if self._directions.kkt.shift or self._point.violation > self._small:
            return False
        moves = np.abs(step.x) / sizes(self._point.x)
        return bool(np.median(moves) < SINGULAR * moves.max())

    def _outward(self) -> bool:
        return largest(self._trial.x) > OUTWARD * max(FAR, largest(self._point.x))

    def _barrier(self, point: Iterate) -> float:
        return point.objective - self._mu * sum_of_logs(point.slack)

    def _try(self, step: Step, length: float) -> bool:
        """Sets the primal half of the trial point. Says whether the model is defined there."""
        trial = self._trial
        try:
            self._position.try_primal(step, length)
        except EvaluationError:
            return False
        self._program.update_residual(
            trial, BOUND_SNAP if self._position.honors_bounds else ROW_SNAP, ROW_SNAP
        )
        if self._penalty:
            advance_dual(self._point, length, step, trial)
            self._program.relax(trial, self._penalty)
        return True

    def _acceptable(self, length: float, first: bool) -> bool:
        """Tests the trial point. If it passes as a feasibility step, the current one joins the filter."""
        before, after = self._point.violation, self._trial.violation
        value, size = self._barrier(self._trial), abs(self._value)
        rise = value - self._value - ROUNDING * size
        if not (after <= self._large and rise <= LARGEST_RISE * max(1.0, size)):
            return False
        feasible = after <= NO_VIOLATION or after <= before <= self._small
        noise = self._noise * (size + NOISE_FLOOR * min(1.0, self._program.weight)) + self._coarseness * size
        if first and feasible and max(abs(self._slope), rise) <= noise:
            return True  # the objective can no longer tell, so trust Newton's step
        descending = self._slope < 0 and (
            before == 0
            or math.log(length) + SLOPE_POWER * math.log(-self._slope) > VIOLATION_POWER * math.log(before)
        )
        armijo = descending and rise <= ARMIJO * length * self._slope
        improving = after < (1 - VIOLATION_MARGIN) * before or rise <= -OBJECTIVE_MARGIN * before
        if not (armijo if descending and before <= self._small else improving):
            return False
        if after > before and rise + self._charge(length) > noise:  # the gain was only borrowed
            return False
        if self._leaps_blindly():
            return False
        if any(after > violation and value > barrier for violation, barrier in self._filter):
            return False
        if self.halvings < SLIVER and abs(self._slope) > noise:
            self._noise = OBJECTIVE_NOISE  # the objective can tell again
        if not armijo:
            self._filter.append(((1 - VIOLATION_MARGIN) * before, self._value - OBJECTIVE_MARGIN * before))
        return True

    def _leaps_blindly(self) -> bool:
        """A leap must earn its length: it halves the violation, or makes neither measure worse."""
        point, trial = self._point, self._trial
        if trial.violation <= point.violation and trial.objective <= point.objective:
            return False
        if trial.violation < point.violation / 2:
            return False
        return relative_size(trial.x - point.x, point.x) > LEAP

    def _charge(self, length: float) -> float:
        """The cost, at the step's multipliers, of removing the violation that curvature has added.

        A step may take an inequality's dual to zero just as it breaks it, so there the larger dual counts.
        """
        point = self._point
        added = self._trial.residual - (1 - length) * point.residual
        duals = point.dual + self._directions.step.dual
        pairs = len(point.slack)
        np.maximum(duals[:pairs], point.slack_dual, out=duals[:pairs])
        return -float(duals @ added)

    def _extend(self) -> float:
        """Doubles a step that may be too short, as a shifted one is, while it stays feasible and gains."""
        step, trial = self._directions.step, self._trial
        length, value = 1.0, self._barrier(trial)
        for _ in range(DOUBLINGS):
            if trial.violation > NO_VIOLATION or 2 * length > self._fraction * step.largest_primal:
                break
            needed = value
            if length * relative_size(step.x, self._point.x) > FAR_MOVE:  # or it may leap onto a plateau
                needed += DOUBLING_GAIN * length * min(0.0, self._slope)
            feasible = self._try(step, 2 * length) and trial.violation <= NO_VIOLATION
            if not (feasible and (value := self._barrier(trial)) < needed):
                self._try(step, length)
                break
            length *= 2
        return length

    def _correct(self, length: float) -> bool:
        """Second-order corrections: steps that also remove the violation that curvature has added."""
        step, taken = self._directions.candidate, length
        if self._trial.violation < self._point.violation or self._trial.violation == 0:
            return False
        self._residual[:] = self._point.residual
        for _ in range(CORRECTIONS):
            previous = self._trial.violation
            advance(self._trial.residual, taken, self._residual, self._residual)
            try:
                self._directions.kkt.solve(
                    self._point, self._directions.target, self._residual, step, ROUGH_ERROR
                )
            except Breakdown:
                return False
            if step.x.dot(self._directions.step.x) < 0:  # what turns the step round is not of second order
                return False
            taken = min(1.0, self._fraction * step.largest_primal)
            if not (taken > 0 and self._try(step, taken)):
                return False
            if self._acceptable(length, first=True):
                return self._accept(step)
            if self._trial.violation > CORRECTION_GAIN * previous:
                break
        return False

    def _accept(self, step: Step) -> bool:
        """Completes the trial point and moves there, unless its derivatives are undefined."""
        trial = self._trial
        try:
            self._program.differentiate(trial)
        except EvaluationError:
            return False
        advance_dual(self._point, min(1.0, self._fraction * step.largest_dual), step, trial)
        # With its dual a violated row would lose its curvature, and the next step would break it further.
        hold_violated(trial, self._point, HELD_SHARE)
        confine(trial.slack, self._mu / PRODUCT_SPREAD, self._mu * PRODUCT_SPREAD, trial.slack_dual)
        self._program.update_dual_residual(trial)
        self._position.accept()
        return True
