"""A filter line search on the violation and the barrier objective, after Waechter and Biegler."""

import math
import sys

import numpy as np

from loqo_ampl.ipm.conditions import advance, confine, sum_of_logs, sum_of_ratios
from loqo_ampl.ipm.iterate import Iterate, Step
from loqo_ampl.ipm.kkt import Breakdown
from loqo_ampl.ipm.knobs import K
from loqo_ampl.ipm.strategy import Workspace
from nl_reader.errors import EvaluationError

VIOLATION_MARGIN, OBJECTIVE_MARGIN = 1e-5, 1e-8  # of the filter, as shares of the violation
ARMIJO = 1e-8
SLOPE_POWER, VIOLATION_POWER = 2.3, 1.1  # of the rule that says when the objective must fall
SMALL_VIOLATION, LARGE_VIOLATION = 1e-4, K("tmax", 1e4)  # beside the first one
BACKTRACK = 0.5
SHORTEST_STEP = K("amin", 1e-10)
CORRECTIONS, CORRECTION_GAIN = 4, 0.99
ROUNDING = 10 * sys.float_info.epsilon
OBJECTIVE_NOISE = K("noise", 1e-10)
LARGEST_RISE = 1e5  # of the barrier objective, beside its size
PRODUCT_SPREAD = K("spread", 1e10)  # gap * z stays within this factor of mu
BOUND_SNAP, ROW_SNAP = 0.5, K("snap", 1.0)  # see Conditions.residuals


class LineSearch:
    """Accepts a point that improves on the current one, and on each in the filter, in either measure."""

    def __init__(self, work: Workspace) -> None:
        self._work = work
        first = max(1.0, work.point.violation)
        self._small, self._large = SMALL_VIOLATION * first, LARGE_VIOLATION * first
        self._filter: list[tuple[float, float]] = []
        self._residual = np.empty_like(work.point.residual)
        self._mu = self._value = self._slope = 0.0
        self.backtracks = 0
        self.blocked = 0

    def penalize(self, point: Iterate, dual) -> None:
        rows = slice(self._work.program.conditions.bounds, None)
        point.residual[rows] += self.penalty * dual[rows]
        point.violation = float(np.abs(point.residual).sum())

    def forget(self) -> None:
        self._filter.clear()

    def _barrier(self, point: Iterate) -> float:
        return point.objective - self._mu * sum_of_logs(point.gap)

    def slope(self, step: Step, mu: float) -> float:
        point = self._work.point
        return float(point.gradient @ step.x) - mu * sum_of_ratios(step.gap, point.gap)

    def search(self, mu: float, fraction: float, most: int = 100) -> float:
        """Moves the point along the workspace's step, and returns the length taken: 0 if none will do."""
        work, step = self._work, self._work.step
        if mu != self._mu:
            self._mu = mu
            self.forget()
        self._value, self._slope = self._barrier(work.point), self.slope(step, mu)
        length = min(1.0, fraction * step.primal_room)
        shortest = self._shortest() * length
        for self.backtracks in range(most):
            if length < shortest:
                break
            if self._try(step, length):
                if self._acceptable(length):
                    taken = self._extend(length, fraction * step.primal_room) if length == 1 and work.kkt.shift and K("ext", 1) else length
                    if self._accept(step, taken, fraction):
                        return taken
                if not self.backtracks and self._correct(length, fraction):
                    return length
            length *= BACKTRACK
        return 0.0

    def _extend(self, length: float, room: float) -> float:
        """A shifted step is too short by design. Doubles it while that gains, and stays feasible."""
        work, best = self._work, self._barrier(self._work.trial)
        while length < 1024 and 2 * length <= room and work.trial.violation <= 1e-8:
            if not (self._try(work.step, 2 * length) and work.trial.violation <= 1e-8 and (value := self._barrier(work.trial)) < best):
                self._try(work.step, length)
                break
            length, best = 2 * length, value
        return length

    def _shortest(self) -> float:
        if self._work.point.violation <= self._small and self._slope < 0:
            return 1e-14
        return K("aminv", 5e-7)

    def _try(self, step: Step, length: float) -> bool:
        work = self._work
        try:
            work.try_primal(step, length)
        except EvaluationError:
            return False
        work.program.update_residual(work.trial, BOUND_SNAP if work.honor_bounds else ROW_SNAP, ROW_SNAP)
        if self.penalty:
            advance(work.point.dual, length, step.dual, work.trial.dual)
            self.penalize(work.trial, work.trial.dual)
        self._after = work.trial.violation
        if work.kkt.delta > self.penalty and K("prox", 1):
            rows = slice(work.program.conditions.bounds, None)
            self._after = min(self._after, float(np.abs(work.trial.residual[rows] + (work.kkt.delta - self.penalty) * length * step.dual[rows]).sum()))
        return True

    def _acceptable(self, length: float) -> bool:
        """Tests the trial point, and adds the current one to the filter if it passes as a feasibility step."""
        before, after = self._work.point.violation, self._after
        value, size = self._barrier(self._work.trial), abs(self._value)
        rise = value - self._value - ROUNDING * size
        if not (after <= self._large and rise <= LARGEST_RISE * max(1.0, size)):
            return False
        feasible = max(before, after) <= 1e-9 or after <= before <= self._small
        if not self.backtracks and feasible and max(abs(self._slope), rise) <= OBJECTIVE_NOISE * size:
            return True  # the objective can no longer tell; trust Newton's step
        descending = self._slope < 0 and (
            before == 0 or math.log(length) + SLOPE_POWER * math.log(-self._slope) > VIOLATION_POWER * math.log(before)
        )
        armijo = descending and rise <= ARMIJO * length * self._slope
        if descending and before <= self._small:
            if not armijo:
                return False
        elif after > (1 - VIOLATION_MARGIN) * before and rise > -OBJECTIVE_MARGIN * before:
            return False
        if any(after > violation and value > barrier for violation, barrier in self._filter):
            self.blocked += 1
            return False
        if not armijo:
            self._filter.append(((1 - VIOLATION_MARGIN) * before, self._value - OBJECTIVE_MARGIN * before))
        return True

    def _correct(self, length: float, fraction: float) -> bool:
        """Second-order corrections: steps that also remove the violation that curvature has added."""
        work, step, taken = self._work, self._work.other_step, length
        if work.trial.violation < work.point.violation or work.trial.violation == 0:
            return False
        self._residual[:] = work.point.residual
        for _ in range(CORRECTIONS):
            previous = work.trial.violation
            advance(work.trial.residual, taken, self._residual, self._residual)
            try:
                work.kkt.solve(work.point, work.target, self._residual, step, rough=True)
            except Breakdown:
                return False
            taken = min(1.0, fraction * step.primal_room)
            if not self._try(step, taken):
                return False
            if self._acceptable(length):
                return self._accept(step, taken, fraction)
            if work.trial.violation > CORRECTION_GAIN * previous:
                break
        return False

    def _accept(self, step: Step, length: float, fraction: float) -> bool:
        """Completes the trial point and moves there, unless its derivatives are undefined."""
        work, point, trial = self._work, self._work.point, self._work.trial
        try:
            work.program.differentiate(trial)
        except EvaluationError:
            return False
        dual = min(1.0, fraction * step.dual_room)
        if K("dcut", 0) and self.backtracks: dual = min(dual, max(length, K("dcut", 0) * 0.5**self.backtracks))
        advance(point.z, dual, step.z, trial.z)
        advance(point.y_equal, [length, dual, min(length, dual), max(length, dual), 1.0][int(K("ay", 1))], step.y_equal, trial.y_equal)
        if K('comp', 0) and work.kkt.shift > 0:
            trial.z[:] = np.where(step.z > 0, point.z + step.z, trial.z)
        confine(trial.gap, self._mu / PRODUCT_SPREAD, self._mu * PRODUCT_SPREAD, trial.z)
        work.program.update_dual_residual(trial)
        point.swap(trial)
        return True
