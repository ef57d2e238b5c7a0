"""The strategy for LP and convex QP: Mehrotra's step with Gondzio's correctors, and no line search."""

import numpy as np

from loqo_ampl.ipm import verdicts
from loqo_ampl.ipm.barrier import least_useful_mu, predicted_centring, spread_centring
from loqo_ampl.ipm.certificates import proves_infeasible, proves_unbounded
from loqo_ampl.ipm.conditions import advance, centre_targets, confine
from loqo_ampl.ipm.inertia import InertiaControl
from loqo_ampl.ipm.iterate import Step
from loqo_ampl.ipm.knobs import K
from loqo_ampl.ipm.strategy import Strategy, Workspace
from loqo_ampl.linalg.products import largest
from loqo_ampl.quadratic import Quadratic
from loqo_ampl.result import Status, Stop

FRACTION = K("frac", 0.995)  # of the way to the boundary
PRIMAL_PROXIMAL, DUAL_PROXIMAL = K("rho", 1e-14), K("cdelta", 1e-14)
REACH = K("reach", 0.2)  # a centrality corrector aims at steps this much longer
LEAST_GAIN = 0.1  # and is kept if it gains this share of that
PRODUCT_BOX = 10.0  # it pulls the products to within this factor of mu
PATIENCE = int(K("cpat", 30))


class Convex(Strategy):
    def __init__(self, work: Workspace, matrices: Quadratic) -> None:
        super().__init__(work)
        self._matrices = matrices
        self._inertia = InertiaControl(work.kkt)
        self._correctors = int(K("gondzio", 2))
        self.mu = self._least_mu = work.point.mean_product
        self._short = 0

    def review(self) -> Strategy:
        work, progress, point = self.work, self.work.progress, self.work.point
        if progress.converged:
            raise Stop(Status.OPTIMAL)
        if progress.current.primal > work.options.inftol and not progress.feasible_seen:
            dy = np.empty_like(point.multipliers)
            work.program.conditions.multipliers(work.step.dual, dy)
            if proves_infeasible(work.program, point, point.y) or proves_infeasible(work.program, point, dy[work.program.n :]):
                raise verdicts.infeasible(work.program, work.progress)
        if progress.current.dual > progress.dual_tolerance and proves_unbounded(work.program, self._matrices, work.step.x):
            raise Stop(Status.UNBOUNDED if progress.feasible_seen else Status.DUAL_INFEASIBLE)
        if self._short >= K("nrec", 3) and point.mean_product > K("rise", 3) * self._least_mu:
            self._recentre()
        self._least_mu = min(self._least_mu, point.mean_product)
        if progress.since_closest > PATIENCE:
            raise progress.stalled("no more progress")
        return self

    def _recentre(self) -> None:
        """Short steps with a rising mu show that the start was too small for the solution."""
        program, point = self.work.program, self.work.point
        free = slice(program.conditions.bounds if self.work.honor_bounds else 0, None)
        point.gap[free] += K("rg", 1) * largest(point.v)
        point.z += K("rz", 1) * point.z.mean()
        confine(point.gap, 0.0, 100 * largest(point.v) * point.z.mean(), point.z)
        program.update_residual(point)
        program.update_dual_residual(point)
        self._short, self._least_mu = 0, point.mean_product
        self.work.progress.since_closest = 0

    def find_direction(self) -> None:
        self._inertia.correct(self.work.point, self._solve, DUAL_PROXIMAL, PRIMAL_PROXIMAL)

    def _solve(self) -> None:
        work, point, options = self.work, self.work.point, self.work.options
        mean = point.mean_product
        if options.pred_corr is False or not len(point.gap):
            self.mu = work.target[:] = mean and mean * spread_centring(point, options.mufactor)
            work.kkt.solve(point, work.target, point.residual, work.step)
            return
        predictor = work.other_step
        work.target[:] = (options.mufactor or 0.0) * mean
        work.kkt.solve(point, work.target, point.residual, predictor, rough=True)
        self.mu = max(mean * predicted_centring(point, predictor), min(mean, K("cfloor", 0.1) * least_useful_mu(work)))
        np.multiply(predictor.gap, predictor.z, out=work.target)
        room = min(1.0, predictor.primal_room, predictor.dual_room)
        if room < K("cdamp", 0.1):
            work.target *= room
        np.subtract(self.mu, work.target, out=work.target)
        work.kkt.solve(point, work.target, point.residual, work.step)
        for _ in range(self._correctors):
            if not self._centre():
                break

    def _lengths(self, step: Step, fraction: float = 1.0) -> tuple[float, float]:
        primal, dual = min(1.0, fraction * step.primal_room), min(1.0, fraction * step.dual_room)
        if len(self._matrices.q) and K("same", 0):
            return (min(primal, dual),) * 2
        return primal, dual

    def _centre(self) -> bool:
        """Tries one more corrector on the same factor. Says whether it lengthened the step."""
        work, point, step = self.work, self.work.point, self.work.step
        primal, dual = self._lengths(step)
        if min(primal, dual) > K("genough", 0.9):
            return False
        centre_targets(
            point.gap, min(1.0, primal + REACH), step.gap, point.z, min(1.0, dual + REACH), step.z,
            self.mu / PRODUCT_BOX, self.mu * PRODUCT_BOX, work.target,
        )  # fmt: skip
        work.kkt.solve(point, work.target, point.residual, work.other_step)
        gain = sum(self._lengths(work.other_step)) - primal - dual
        if gain > 0:
            work.step, work.other_step = work.other_step, step
        return gain > LEAST_GAIN * REACH

    def advance(self) -> None:
        work, point, trial, step = self.work, self.work.point, self.work.trial, self.work.step
        fraction = FRACTION
        if K("fadapt", 1):
            fraction = max(K("fmin", 0.9), min(K("fmax", 0.9999), 1 - K("fadapt", 1) * 0.1 * max(self.mu / (point.mean_product or 1), 1 - min(self._lengths(step)))))
        primal, dual = self._lengths(step, min(work.options.steplen or fraction, 1 - 1e-10))
        work.try_primal(step, primal)
        advance(point.dual, dual, step.dual, trial.dual)
        work.program.differentiate(trial)
        work.program.update_residual(trial)
        work.program.update_dual_residual(trial)
        point.swap(trial)
        self.step_length = primal
        self._short = self._short + 1 if min(primal, dual) < K('cshort', 0.1) else 0
        if K("dbg", 0):
            self.remark = f"mu {point.mean_product:.0e} a {primal:.0e} {dual:.0e} x {largest(point.x):.0e} sh {work.kkt.shift:.0e} d {work.kkt.delta:.0e} L{work.kkt._level} y {largest(work.point.dual):.0e} th {work.point.violation:.0e} w {work.program.weight:.0e}"
