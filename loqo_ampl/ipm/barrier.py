"""The barrier parameter mu: free while the iterates progress, and monotone when they do not."""

from collections import deque

import numpy as np

from loqo_ampl.ipm.conditions import product_after
from loqo_ampl.ipm.iterate import Iterate, Step
from loqo_ampl.ipm.knobs import K
from loqo_ampl.ipm.strategy import Workspace
from loqo_ampl.linalg.products import largest

MUFACTOR = 0.1  # LOQO's, for steps without a corrector
SPREAD_WEIGHT, SPREAD_CAP = 0.05, 2.0  # of LOQO's rule
FLOOR_SHARE = K("floor", 0.05)  # of the mu at which the stopping test would just pass
REMEMBERED, PROGRESS = int(K("refs", 4)), K("prog", 0.9999)  # a free step must beat one of the last few errors
RESTART_SHARE = K("restart", 0.8)  # of the mean product, where the monotone phase starts
SOLVED = K("keps", 10.0)  # a barrier problem is solved when its error is within this many mu
LINEAR_RATE, SUPERLINEAR_POWER = 0.2, 1.5
LARGE_MULTIPLIER = 100.0  # larger ones, on average, scale the errors down


def spread_centring(point: Iterate, mufactor: float | None) -> float:
    """LOQO's centring parameter, which grows as the least product falls behind the mean."""
    ratio = float((point.gap * point.z).min()) / point.mean_product
    spread = min(SPREAD_WEIGHT * (1 - ratio) / max(ratio, SPREAD_WEIGHT**2), SPREAD_CAP)
    return (MUFACTOR if mufactor is None else mufactor) * spread**3


def predicted_centring(point: Iterate, predictor: Step) -> float:
    """Mehrotra's centring parameter: the cube of the share of the products that the predictor leaves."""
    primal, dual = min(1.0, predictor.primal_room), min(1.0, predictor.dual_room)
    left = product_after(point.gap, primal, predictor.gap, point.z, dual, predictor.z)
    return min(K("smax", 1.0), max(0.0, left / point.mean_product)) ** K("pow", 3)


def least_useful_mu(work: Workspace) -> float:
    """A smaller mu would cost accuracy in the steps and bring the end no nearer."""
    progress, point = work.progress, work.point
    for_gap = progress.gap_tolerance * progress.objective_size() * work.program.weight / len(point.gap)
    excess = progress.current.slackness / progress.dual_tolerance
    return FLOOR_SHARE * (min(for_gap, point.mean_product / excess) if excess > 0 else for_gap)


class Barrier:
    """Chooses mu for the nonconvex method."""

    def __init__(self, work: Workspace, monotone: bool) -> None:
        self._work, self._monotone = work, monotone
        self._objective = work.point.objective
        self._seen, self._stay = [], 0
        self._pace = self._infeasibility = 0.0
        self.free = not monotone
        self.mu = work.point.mean_product
        self._errors: deque[float] = deque(maxlen=REMEMBERED)
        self._most = max(K("mumax", 1e3) * work.point.mean_product, 1e-3)

    def _feasibility_error(self) -> float:
        point = self._work.point
        scale = max(1.0, float(np.abs(point.dual).mean()) / LARGE_MULTIPLIER)
        return max(largest(point.residual), largest(point.dual_residual) / scale)

    def review(self) -> None:
        """Changes between the two phases, and lowers the monotone mu when its problem is solved."""
        work, point = self._work, self._work.point
        if not len(point.gap):
            return
        self._infeasibility = self._feasibility_error()
        self._pace = K("pace", 0) * max(0, self._objective - point.objective) / len(point.gap)
        self._objective = point.objective
        if not self.free and self._pace > self.mu * 2 and work.step.primal_room < 1:
            self.mu = min(self._pace, 10 * self.mu)
        error = self._infeasibility + point.mean_product
        progressing = len(self._errors) < REMEMBERED or error <= PROGRESS * max(self._errors)
        if K("filt", 2):
            margin = 1e-5 * min(1.0, error)
            f, th = point.objective, point.violation
            progressing = all(f < a - margin or th < b - margin for a, b in self._seen) or (K("filt", 2) == 2 and progressing)
            if progressing and self.free: self._seen.append((f, th))
        if self.free:
            if progressing:
                self._errors.append(error)
            else:
                self.fix()
        else:
            self._stay += 1
            if self._stay > K("stay", 10) and largest(point.residual) <= SOLVED * self.mu:
                self.lower()
            while self._solved():
                if progressing and not self._monotone:
                    self.free = True
                    self._errors.append(error)
                    break
                if not self.lower():
                    break

    def _solved(self) -> bool:
        work, point = self._work, self._work.point
        now = work.progress.current
        accurate = now.primal <= work.options.inftol and now.dual <= work.progress.dual_tolerance
        scale = max(1.0, float(point.z.mean()) / LARGE_MULTIPLIER)
        off_centre = largest(point.gap * point.z - self.mu) / scale
        return max(0.0 if accurate else self._infeasibility, off_centre) <= SOLVED * self.mu

    def lower(self) -> bool:
        """Takes the next monotone mu, if there is one."""
        if not len(self._work.point.gap):
            return False
        mu = max(min(LINEAR_RATE * self.mu, self.mu**SUPERLINEAR_POWER), least_useful_mu(self._work))
        if mu > 0.9 * self.mu:
            return False
        self.mu, self._stay = mu, 0
        return True

    def fix(self) -> None:
        """Falls back on the monotone phase."""
        self.free, self._stay = False, 0
        mu = max(RESTART_SHARE * self._work.point.mean_product, min(K("fixcap", 0.1), K("fixinf", 0) * self._infeasibility))
        self.mu = min(self._most, max(mu, least_useful_mu(self._work)))

    def choose(self, centring: float) -> None:
        """Sets the free mu from a centring parameter."""
        mean = self._work.point.mean_product
        guard = min(K("gshare", 0.1) * mean, K("guard", 1e-2) * self._infeasibility)
        if self._work.step.primal_room < 1: guard = max(guard, min(10 * mean, self._pace))
        self.mu = min(self._most, max(max(centring, K("smin", 1e-6)) * mean, guard, least_useful_mu(self._work)))
