"""Restoration: a phase that drops the objective and minimizes the squared violation."""

import sys
from collections import deque
from collections.abc import Callable
from enum import Enum, auto

import numpy as np

from loqo_ampl.ipm.iterate import Iterate, centred_pair
from loqo_ampl.ipm.newton.directions import Directions
from loqo_ampl.ipm.newton.inertia import InertiaControl
from loqo_ampl.ipm.nonconvex.plateau import Terrain, survey
from loqo_ampl.ipm.nonconvex.start import SLIGHT_PUSH, jump_near
from loqo_ampl.ipm.position import Position
from loqo_ampl.ipm.strategy import Strategy
from loqo_ampl.ipm.termination.ending import Ending
from loqo_ampl.ipm.termination.progress import Progress
from loqo_ampl.ipm.vectors import advance, confine, sum_of_logs, sum_of_ratios
from loqo_ampl.model import EvaluationError
from loqo_ampl.options import Options

ENOUGH = 0.1  # share of the violation at which the main method resumes
MU_SHARE = 0.1  # of the penalty, over all pairs
MU_RATE = 0.1
STATIONARY = 1e-7  # share of the penalty that a Newton step, and the barrier, could still remove
FRACTION = 0.99
ARMIJO = 1e-4
BACKTRACKS = 40
PRODUCT_SPREAD = 1e6
FIRST_DAMPING, DAMPING_RATE = 1e-4, 10.0  # Levenberg and Marquardt's shift
UNDAMPED = 1e-10  # a larger shift makes any point look stationary
TRAIL, CRAWL = 15, 0.95  # so many steps that leave this share of the violation end the phase,
SETTLING = 0.1  # unless what a step could still remove has fallen to this share
MOST_LEAPS = 5  # off a plateau or a saddle


class Outcome(Enum):
    RESTORED = auto()
    MINIMUM = auto()  # of the violation, and a positive one
    STUCK = auto()


class Restoration(Strategy):
    """Minimizes |r|^2 / (2 delta) - mu sum(log slack), with r the residual of the rows.

    For a given x the best slacks and duals of the rows have a closed form, and Newton's equations are
    the main method's with the proximal weight delta. So the same KKT system serves.
    """

    remark = "restoration"

    def __init__(
        self,
        position: Position,
        directions: Directions,
        options: Options,
        resume: Callable[[Outcome, Progress], Strategy | Ending],
        goal: float,
    ) -> None:
        """The phase lasts at least until the primal infeasibility is down to `goal`."""
        super().__init__(position, directions, options)
        self._resume, self._goal, self._leaps = resume, goal, 0
        self._zeros = np.zeros_like(self.point.residual)
        self._begin()

    def _begin(self) -> None:
        """Sets delta and mu to suit the present violation."""
        point, bounds = self.point, self.program.conditions.bounds
        self._inertia = InertiaControl(self.directions.kkt)
        self._delta = max(self._violation(), sys.float_info.epsilon)
        self._trail: deque[tuple[float, float]] = deque(maxlen=TRAIL)  # the violation, and what may go
        self.mu = MU_SHARE * self._delta / 2 / max(1, len(point.slack))
        self._decrement, self.step_length = np.inf, 1.0
        self._damping = self._last_damping = FIRST_DAMPING
        point.slack_dual[:bounds] = self.mu / point.slack[:bounds]
        self._complete(point)

    def _violation(self) -> float:
        return float(np.linalg.norm(self.program.outside(self.point.v)))

    def _merit(self, point: Iterate) -> float:
        """Sets the rows' slacks and duals to their best values, and returns the function minimized."""
        conditions, delta = self.program.conditions, self._delta
        rows, pairs = slice(conditions.bounds, conditions.inequalities), conditions.inequalities
        conditions.distances(point.v, point.residual)
        point.slack[rows], point.slack_dual[rows] = centred_pair(point.residual[rows], self.mu * delta)
        point.slack_dual[rows] /= delta
        point.equality_dual[:] = point.residual[pairs:] / -delta
        duals = point.dual[conditions.bounds :]
        return delta * float(duals @ duals) / 2 - self.mu * sum_of_logs(point.slack)

    def _complete(self, point: Iterate) -> None:
        self._merit(point)
        self.program.update_residual(point)
        self.program.update_dual_residual(point)

    def confirm(self, progress: Progress) -> bool:
        return not progress.test.has_objective

    def steer(self, progress: Progress) -> Strategy | Ending:
        point = self.point
        violation = self._violation()
        if progress.drifting:
            return self._resume(Outcome.STUCK, progress)
        enough = violation <= ENOUGH * self._delta
        if progress.feasible or (enough and progress.current.primal <= self._goal):
            return self._resume(Outcome.RESTORED, progress)
        if enough:
            self._begin()
            return self

        penalty, pairs = violation * violation / self._delta / 2, len(point.slack)
        stationary = self._decrement <= STATIONARY * penalty
        undamped = self._last_damping <= UNDAMPED
        stuck = stationary or not self.step_length
        self._trail.append((violation, self._decrement + self.mu * pairs))
        if self._crawling():
            return self._look_around(progress, stationary and undamped)
        if stationary and not undamped:
            self._damping = UNDAMPED
        elif stuck and self.mu * pairs <= STATIONARY * penalty:
            return self._look_around(progress, stationary)

        mu = min(self.mu, MU_SHARE * penalty / max(1, pairs))
        if stuck or self._decrement <= self.mu * pairs:
            mu = min(mu, MU_RATE * self.mu)
        if mu < self.mu:
            self.mu = mu
            self._complete(point)
        return self

    def _crawling(self) -> bool:
        (old_violation, old_promise), (violation, promise) = self._trail[0], self._trail[-1]
        slow = violation > CRAWL * old_violation and promise > SETTLING * old_promise
        return slow and len(self._trail) == TRAIL

    def _look_around(self, progress: Progress, stationary: bool) -> Strategy | Ending:
        """Newton's method has stopped. That shows a minimum only if the violation rises around the point."""
        terrain, lowest = survey(self.position)
        may_leap = terrain is Terrain.SLOPE and self._leaps < MOST_LEAPS
        if may_leap and jump_near(self.position, lowest, 0.0, push=SLIGHT_PUSH):
            self._leaps += 1
            self._begin()
            return self
        minimum = stationary and terrain is Terrain.HOLLOW
        return self._resume(Outcome.MINIMUM if minimum else Outcome.STUCK, progress)

    def find_direction(self, progress: Progress) -> None:
        point = self.point
        self.directions.kkt.load(point, objective_share=0.0)
        self.directions.target[:] = self.mu
        self._last_damping = self._damping
        point.dual_residual -= point.gradient
        self._inertia.correct(
            point,
            lambda: self.directions.kkt.solve(
                point, self.directions.target, self._zeros, self.directions.step
            ),
            self._delta,
            self._damping,
        )

    def advance(self, progress: Progress) -> None:
        point, trial, step = self.point, self.position.trial, self.directions.step
        bounds = slice(self.program.conditions.bounds)
        slack, dual, dslack, ddual = (
            point.slack[bounds],
            point.slack_dual[bounds],
            step.slack[bounds],
            step.slack_dual[bounds],
        )
        slope = -float(point.y @ step.rows) - self.mu * sum_of_ratios(dslack, slack)
        self._decrement, merit = -slope, self._merit(point)
        first = length = FRACTION / max(FRACTION, float(np.max(-dslack / slack, initial=0)))
        for _ in range(BACKTRACKS):
            try:
                self.position.try_primal(step, length)
                if self._merit(trial) <= merit + ARMIJO * length * slope:
                    self.program.differentiate(trial)
                    break
            except EvaluationError:
                pass
            length /= 2
        else:
            self.step_length = 0.0
            self._complete(point)
            return
        advance(
            dual,
            FRACTION / max(FRACTION, float(np.max(-ddual / dual, initial=0))),
            ddual,
            trial.slack_dual[bounds],
        )
        confine(
            trial.slack[bounds], self.mu / PRODUCT_SPREAD, self.mu * PRODUCT_SPREAD, trial.slack_dual[bounds]
        )
        self._complete(trial)
        self.position.accept()
        self.step_length = length
        if length == first:
            self._damping /= DAMPING_RATE
        elif length < first / 2:
            self._damping *= DAMPING_RATE
