"""The strategy for nonlinear and nonconvex models: shifted Newton steps under a filter."""

import numpy as np

from loqo_ampl.ipm import verdicts
from loqo_ampl.ipm.barrier import Barrier, predicted_centring, spread_centring
from loqo_ampl.ipm.curvature import leave_saddle
from loqo_ampl.ipm.inertia import InertiaControl
from loqo_ampl.ipm.knobs import K
from loqo_ampl.ipm.line_search import LineSearch
from loqo_ampl.ipm.recovery import Recovery
from loqo_ampl.ipm.start import push_inside, place_gaps, estimate_multipliers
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
        self._inertia = InertiaControl(work.kkt)
        self._recovery = Recovery(work, self._resume)
        self._restarts = 0
        self._begin()
        self._watch()

    def _begin(self) -> None:
        self._search = LineSearch(self.work)
        self._barrier = Barrier(self.work, monotone=bool(self._restarts and int(K("rmono", 7)) >> (self._restarts - 1) & 1))
        self._failures = self._short = 0  # line searches running
        self._corrected = self._stepped = False
        self._least_shift = 0.0
        self.mu = self.work.point.mean_product

    def _watch(self) -> None:
        self._mark = self._primal_mark = np.inf
        self._marked = self.work.progress.iterations

    def _resume(self) -> Strategy:
        self._begin()
        return self

    def _restart(self) -> Strategy:
        work, model = self.work, self.work.program.model
        self._restarts += 1
        self._watch()
        x = model.x0 if int(K("rx0", 2)) >> (self._restarts - 1) & 1 else work.point.x
        infeasible = work.progress.current.primal > K("rinf", 1e-4) and x is not model.x0
        self._recovery._jump(push_inside(x, model.lower, model.upper, K("rspush", 1e-2)))
        if infeasible:
            return self._recovery.begin()
        place_gaps(work, None)
        work.point.z[:] = np.minimum(K("lz", 1.0), K("lmu", 0.1) / work.point.gap)
        estimate_multipliers(work)
        return self._resume()

    def review(self) -> Strategy:
        work, progress = self.work, self.work.progress
        if progress.converged:
            suspect = work.kkt.shift > 0 or not self._stepped
            if work.options.convex or not suspect or not leave_saddle(work, self._inertia):
                raise Stop(Status.OPTIMAL)
            self._search.forget()
        verdicts.check_runaway(work)
        now = progress.current
        if now.error < 0.5 * self._mark or work.options.inftol < now.primal < 0.5 * self._primal_mark:
            self._mark, self._primal_mark = min(self._mark, now.error), min(self._primal_mark, now.primal)
            self._marked = progress.iterations
        can_restart = self._restarts < K("restarts", 3) and work.program.conditions.count and not progress.closest.measures.optimal
        cause = None
        if progress.since_closest > PATIENCE and progress.iterations - self._marked > PATIENCE and progress.closest.measures.near and now.near:
            cause = "no more progress"
        if self._failures > 5:
            cause = "no step improves the point"
        if can_restart and (cause or progress.iterations - self._marked > K("win", 50) * K("wing", 1.5) ** self._restarts):
            return self._restart()
        if cause:
            raise progress.stalled(cause)
        infeasible = now.primal > work.options.inftol
        if infeasible and (self._failures > K("fails", 0) or self._short >= K("nshort", 10)):
            return self._recovery.begin()
        self._reweigh()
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
        self._inertia.correct(self.work.point, self._solve, DELTA * min(K('dmax', 1), self.work.point.mean_product) ** K('dpow', 1), self._least_shift)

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
