"""The strategy for nonlinear and nonconvex models: shifted Newton steps under a filter."""

import numpy as np

from loqo_ampl.ipm import verdicts
from loqo_ampl.ipm.barrier import Barrier, least_useful_mu, predicted_centring, spread_centring
from loqo_ampl.ipm.curvature import leave_saddle
from loqo_ampl.ipm.inertia import InertiaControl
from loqo_ampl.ipm.knobs import K
from loqo_ampl.ipm.line_search import LineSearch
from loqo_ampl.ipm.recovery import Outcome, Recovery
from loqo_ampl.ipm.start import jump_near, reset_duals
from loqo_ampl.ipm.restarts import Restarts
from loqo_ampl.ipm.strategy import MOST_FRACTION, Strategy, Workspace
from loqo_ampl.linalg.products import largest
from loqo_ampl.result import Status, Stop

LEAST_FRACTION = K("tau", 0.99)  # of the way to the boundary
DELTA = K("delta", 1e-7)
PATIENCE = int(K("patience", 30))  # iterations near a solution without a better point
FLAT_SLOPE = 1e-3


class Nonconvex(Strategy):
    def __init__(self, work: Workspace) -> None:
        super().__init__(work)
        self._inertia, self._restarts = InertiaControl(work.kkt), Restarts(work)
        self._violation_minimum = False
        self._begin()

    def _begin(self) -> None:
        self._search = LineSearch(self.work)
        self._barrier = Barrier(self.work, monotone=self._restarts.count > 0)
        self._failures = self._short = 0  # line searches running
        self._corrected = self._stepped = False
        self._least_shift = 0.0
        self.mu = self.work.point.mean_product

    def _recover(self) -> Strategy:
        if not (self.work.honor_bounds or jump_near(self.work, self.work.point.x, 0.0)):
            raise self.work.progress.stalled("the model is undefined inside its bounds")
        return Recovery(self.work, self._resume)

    def _resume(self, outcome: Outcome) -> Strategy:
        work, progress = self.work, self.work.progress
        if outcome is Outcome.RECOVERED:
            reset_duals(work)
            self._begin()
            return self
        self._violation_minimum |= outcome is Outcome.MINIMUM
        convex = outcome is Outcome.MINIMUM and (work.program.linear_rows or work.options.convex)
        if not convex and (strategy := self._restart(escaping=True)):
            return strategy
        if self._violation_minimum and not progress.feasible_seen:
            raise verdicts.infeasible(work.program, progress)
        raise progress.stalled("no way to a feasible point")

    def _restart(self, escaping: bool) -> Strategy | None:
        infeasible = self.work.progress.current.primal > K("rinf", 1e-4)
        if (restart := self._restarts.take(escaping)) is None:
            return None
        return self._recover() if infeasible and not restart.from_x0 else self._resume(Outcome.RECOVERED)

    def review(self) -> Strategy:
        work, progress = self.work, self.work.progress
        if progress.converged:
            suspect = work.kkt.shift > 0 or not self._stepped
            if work.options.convex or not suspect or not leave_saddle(work, self._inertia):
                raise Stop(Status.OPTIMAL)
            self._search.forget()
        verdicts.check_runaway(work)
        now, idle = progress.current, self._restarts.idle_iterations()
        cause = None
        if min(progress.since_closest, idle) > PATIENCE and now.near:
            cause = "no more progress"
        if self._failures > 5:
            cause = "no step improves the point"
        if (cause or idle > self._restarts.window) and (strategy := self._restart(escaping=False)):
            return strategy
        if cause:
            raise progress.stalled(cause)
        if now.primal > work.options.inftol and (self._failures or self._short >= K("nshort", 10) or idle > self._restarts.window):
            self._restarts._watch() if idle > self._restarts.window else None
            return self._recover()
        self._reweigh()
        if K("cl", 1) and (work.kkt.shift > 0 or K("clall", 0)) and work.step.primal_room < K("clroom", 1) and self._stepped:
            c, point = work.program.conditions, work.point
            b = slice(c.bounds)
            point.z[b] += K("cl", 1) * np.maximum(0, c.sign[b] * point.dual_residual[c.index[b]])
            work.program.update_dual_residual(point)
        self._barrier.review()
        return self

    def _reweigh(self) -> None:
        """Undoes the weighting of a steep start once the objective has flattened."""
        work, point = self.work, self.work.point
        if work.program.weight < 1 and (slope := largest(point.gradient)) < FLAT_SLOPE and K("rew", 1):
            factor = min(1 / work.program.weight, 1 / max(slope, 1e-6))
            work.program.reweight(point, factor)
            self._inertia.last *= factor
            mu, free = self._barrier.mu, self._barrier.free
            self._barrier = Barrier(work, self._barrier._monotone)
            self._barrier.mu, self._barrier.free = mu * factor, free
            self._search.forget()

    def find_direction(self) -> None:
        self.work.kkt.load(self.work.point)
        work, point = self.work, self.work.point
        delta = DELTA * min(1.0, point.mean_product if self._barrier.free else self._barrier.mu)
        work.program.update_residual(point)
        if delta and point.mean_product < 100 * least_useful_mu(work):
            delta = min(delta, 0.1 * work.options.inftol / max(1e-300, largest(point.y * work.program.units[work.program.n :])))
        self._search.penalty = delta
        self._search.penalize(point, point.dual)
        self._inertia.correct(point, self._solve, delta, self._least_shift)

    def _solve(self) -> None:
        work, point, barrier, options = self.work, self.work.point, self._barrier, self.work.options
        self._corrected = False
        if barrier.free and len(point.gap):
            if options.pred_corr is False or K("loqo", 0):
                barrier.choose(spread_centring(point, options.mufactor))
            else:
                predictor = work.predict()
                barrier.choose(predicted_centring(point, predictor))
                room = min(1.0, predictor.primal_room, predictor.dual_room)
                if room >= K("corr", 0.1) and work.kkt.shift == 0:
                    work.correct(predictor, barrier.mu)
                    self._corrected = min(work.step.primal_room, work.step.dual_room) >= K("ckeep", 0.9) * room
        self.mu = barrier.mu
        if not self._corrected:
            self._solve_plainly()

    def _solve_plainly(self) -> None:
        work = self.work
        work.target[:] = self.mu
        work.kkt.solve(work.point, work.target, work.point.residual, work.step)

    def advance(self) -> None:
        work = self.work
        fraction = min(work.options.steplen or max(LEAST_FRACTION, 1 - self.mu), MOST_FRACTION)
        self.step_length = 0.0
        if self._corrected:
            self.step_length = self._search.search(self.mu, fraction, most=1)
            if not self.step_length:
                self._solve_plainly()
        self.step_length = self.step_length or self._search.search(self.mu, fraction)
        self._stepped = True
        self._failures = 0 if self.step_length else self._failures + 1
        self._short = self._short + 1 if self.step_length < K("short", 1e-3) else 0
        if self._search.blocked >= K("blocked", 5) :
            self._search.forget(); self._search.blocked = 0
        if not self._search.backtracks:
            self._search.blocked = 0
        if not self.step_length:
            self._least_shift = max(1e-4, 100 * work.kkt.shift)
            self._search.forget()
        elif self._search.backtracks >= K("lmback", 99):
            self._least_shift = max(work.kkt.shift * K("lmgrow", 4), K("lmmin", 0))
        else:
            self._least_shift = 0.0
        if K("dbg", 0):
            self.remark = f"mu {self.mu:.0e}{'' if self._barrier.free else 'm'} a {self.step_length:.0e} b{self._search.backtracks} ad {min(1,work.step.dual_room):.0e} dx {largest(work.step.x):.0e} sh {work.kkt.shift:.0e} d {work.kkt.delta:.0e} L{work.kkt._level} y {largest(work.point.dual):.0e} th {work.point.violation:.0e} w {work.program.weight:.0e} {'c' * self._corrected}"
