"""The steps that one factor of the KKT system gives, and the choice of their centring."""

import numpy as np

from loqo_ampl.ipm.iterate import Iterate, Step
from loqo_ampl.ipm.newton.kkt import ROUGH_ERROR, KKTSystem
from loqo_ampl.ipm.program import Program
from loqo_ampl.ipm.vectors import complementarity_after, correct_targets

MUFACTOR, SPREAD_WEIGHT, SPREAD_CAP = 0.1, 0.05, 2.0  # of LOQO's rule
CENTRING_POWER = 3  # in that rule and in Mehrotra's


class Directions:
    """The `step` to take, and a `candidate`: a predictor, or a correction that may replace the step."""

    def __init__(self, program: Program, kkt: KKTSystem) -> None:
        self.kkt = kkt
        self.step, self.candidate = program.new_step(), program.new_step()
        self.target = np.zeros(program.conditions.inequalities)  # for each slack * dual

    def aim_at(self, point: Iterate, mu: float) -> None:
        """Sets `step` to the plain Newton step for the barrier problem."""
        self.target.fill(mu)
        self.kkt.solve(point, self.target, point.residual, self.step)

    def predict(self, point: Iterate, mufactor: float | None) -> Step:
        """Sets `candidate` to Mehrotra's predictor, which aims at a solution unless `mufactor` is set."""
        self.target.fill(mufactor * point.mean_complementarity if mufactor else 0.0)
        self.kkt.solve(point, self.target, point.residual, self.candidate, ROUGH_ERROR)
        return self.candidate

    def correct(self, point: Iterate, predictor: Step, mu: float, trust: float = 1.0) -> None:
        """Sets `step` to aim at mu, allowing for a share of the predictor's second-order term."""
        correct_targets(predictor, trust, mu, self.target)
        self.kkt.solve(point, self.target, point.residual, self.step)

    def prefer_candidate(self) -> None:
        self.step, self.candidate = self.candidate, self.step


def spread_centring(point: Iterate, mufactor: float | None) -> float:
    """LOQO's centring parameter, which grows as the least product falls behind the mean."""
    ratio = float((point.slack * point.slack_dual).min()) / point.mean_complementarity
    spread = SPREAD_CAP if ratio == 0 else min(SPREAD_WEIGHT * (1 - ratio) / ratio, SPREAD_CAP)
    return (MUFACTOR if mufactor is None else mufactor) * spread**CENTRING_POWER


def predicted_centring(point: Iterate, predictor: Step) -> float:
    """Mehrotra's centring parameter: the cube of the share of complementarity that the predictor leaves."""
    left = complementarity_after(point, predictor, *predictor.lengths())
    return min(1.0, max(0.0, left / point.mean_complementarity)) ** CENTRING_POWER
