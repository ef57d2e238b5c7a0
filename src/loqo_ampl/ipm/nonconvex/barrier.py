"""The barrier parameter mu: free while the iterates progress, and monotone when they do not."""

import math
from collections import deque

import numpy as np

from loqo_ampl.ipm.iterate import Iterate, Step
from loqo_ampl.ipm.newton.directions import CENTRING_POWER, predicted_centring
from loqo_ampl.ipm.termination.progress import Progress
from loqo_ampl.linalg.products import largest, mean_magnitude

# Far from a minimum, a tiny mu lets the slacks collapse, and each then blocks a step. So the products
# slack * dual add up to at least this share of the gain that a step still promises: see `promised_mu`.
PROMISE_SHARE = 0.3
# Too large a mu drives x outwards. The barrier is overbearing if it is larger than the objective, and has
# made that worse by this share of its size. Then mu falls by this factor, or in the free phase by more.
SETBACK, RETREAT = 0.03, 0.1

# The free phase
LEAST_CENTRING = 1e-6
GUARD, GUARD_RATE = 1e-2, 0.1  # below GUARD times the infeasibility, mu falls no faster than this
MOST_GROWTH = 1e3  # of mu over its first value
MOST_CENTRING = 10.0  # that a promise can ask for
REMEMBERED, PROGRESS = 4, 0.9999  # a step progresses if it beats one of the last few errors by this factor,
MARGIN = 1e-5  # or each earlier point by this in the objective or in the violation

# The monotone phase, with Ipopt's constants
FIRST_SHARE = 0.8  # of the mean complementarity
SOLVED = 10.0  # a barrier problem is solved when its error is within this many mu
LINEAR_RATE = 0.2  # mu falls by this factor, or to its power 1.5
LARGE_MULTIPLIER = 100.0  # larger ones, on average, scale the errors down
LONGEST_STAY = 10  # at one mu while feasible, since a barrier problem need not have a solution
LEAST_FALL = 0.9


class Barrier:
    """Chooses mu for the nonconvex method. With no inequalities it stays 0."""

    def __init__(self, point: Iterate, most_rise: float, monotone: bool) -> None:
        """A rise of the primal infeasibility by more than `most_rise` ends a free phase."""
        self._most_rise, self._monotone = most_rise, monotone
        self.free = not monotone and len(point.slack) > 0
        self.mu = point.mean_complementarity
        self._most = MOST_GROWTH * self.mu
        self._errors: deque[float] = deque(maxlen=REMEMBERED)
        self._seen: list[tuple[float, float]] = []  # objective and violation
        self._infeasibility, self._primal = 0.0, np.inf
        self._overbearing = self._may_rise = False
        self._floor = 0.0  # of mu, by the last step's promise
        self._stay = 0  # iterations at this monotone mu

    def note_step(self, promise: float, kept: bool) -> None:
        """Takes in the `promised_mu` of a step. Only one that `kept` its length may make mu rise."""
        self._floor, self._may_rise = promise, kept

    def update(self, point: Iterate, progress: Progress) -> None:
        """Changes between the two phases, and lowers the monotone mu when its problem is solved."""
        if not len(point.slack):
            return
        scale = max(1.0, mean_magnitude(point.dual) / LARGE_MULTIPLIER)
        violation, mean = largest(point.residual), point.mean_complementarity
        self._infeasibility = max(violation, largest(point.dual_residual) / scale)
        error = self._infeasibility + mean
        rise = progress.current.primal - self._primal
        self._primal = progress.current.primal
        progressing = rise <= self._most_rise and self._progressing(point, error)
        self._overbearing = progress.setback > SETBACK and len(point.slack) * mean > abs(point.objective)
        if self._overbearing:
            self._floor, self._may_rise = 0.0, False
        if self.free and not (progressing or self._overbearing):
            self.free, self._stay = False, 0
            wanted = max(FIRST_SHARE * mean, self._floor if self._may_rise else 0.0)
            self.mu = min(self._most, max(wanted, progress.least_useful_mu(point)))
        elif not self.free:
            self._stay += 1
            self.free = progressing and not self._monotone and self._solved(point, progress)
            overdue = self._stay > LONGEST_STAY and violation <= SOLVED * self.mu
            if not self.free and (overdue or self._overbearing):
                self._lower(point, progress, RETREAT if self._overbearing else None)
            while not self.free and self._solved(point, progress) and self._lower(point, progress):
                pass
        if self.free:
            self._errors.append(error)
            self._seen.append((point.objective, point.violation))

    def _progressing(self, point: Iterate, error: float) -> bool:
        margin = MARGIN * min(1.0, error)
        return (
            len(self._errors) < REMEMBERED
            or error <= PROGRESS * max(self._errors)
            or all(point.objective < f - margin or point.violation < h - margin for f, h in self._seen)
        )

    def _solved(self, point: Iterate, progress: Progress) -> bool:
        accurate = progress.feasible and progress.current.dual <= progress.test.dual_tolerance
        if not accurate and self._infeasibility > SOLVED * self.mu:
            return False
        scale = max(1.0, mean_magnitude(point.slack_dual) / LARGE_MULTIPLIER)
        return largest(point.slack * point.slack_dual - self.mu) / scale <= SOLVED * self.mu

    def _lower(self, point: Iterate, progress: Progress, rate: float | None = None) -> bool:
        """Takes the next monotone mu, if there is one."""
        rate = rate or min(LINEAR_RATE, math.sqrt(self.mu))
        mu = max(self.mu * rate, self._floor, progress.least_useful_mu(point))
        if mu >= LEAST_FALL * self.mu:
            return False
        self.mu, self._stay = mu, 0
        return True

    def follow(self, predictor: Step, point: Iterate, progress: Progress) -> None:
        """Sets the free mu from Mehrotra's predictor."""
        # The duals alone can take the products to zero, so a blocked predictor is also judged by its length.
        blocked = (1 - predictor.largest) ** CENTRING_POWER if progress.test.has_objective else 0.0
        centring = max(predicted_centring(point, predictor), blocked)
        if self._may_rise and self._floor > 0:
            promised = promised_mu(point, predictor, progress) / point.mean_complementarity
            centring = max(centring, min(promised, MOST_CENTRING))
        self.choose(centring, point, progress)

    def choose(self, centring: float, point: Iterate, progress: Progress) -> None:
        """Sets the free mu from a centring parameter."""
        mean = point.mean_complementarity
        if self._overbearing:
            centring = min(centring, RETREAT)
        guard = min(GUARD_RATE * mean, GUARD * self._infeasibility)
        wanted = max(max(centring, LEAST_CENTRING) * mean, guard, progress.least_useful_mu(point))
        self.mu = min(self._most, wanted)

    def rescale(self, factor: float) -> None:
        """Follows a change in the objective's weight."""
        self.mu, self._most = factor * self.mu, factor * self._most
        self._floor *= factor
        self._errors.clear()
        self._seen.clear()


def promised_mu(point: Iterate, step: Step, progress: Progress) -> float:
    """The mu that matches the Lagrangian's change along the step, which no unit of x affects.

    Off the constraints that change is no guide: it grows with the duals, which grow with mu.
    """
    if not (progress.feasible and len(point.slack)):
        return 0.0
    return PROMISE_SHARE * abs(float(point.dual_residual @ step.x)) / len(point.slack)
