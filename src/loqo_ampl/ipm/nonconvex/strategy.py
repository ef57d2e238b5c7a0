"""The strategy for nonlinear and nonconvex models: shifted Newton steps under a filter."""

from contextlib import suppress

from loqo_ampl.ipm.newton.directions import Directions, spread_centring
from loqo_ampl.ipm.newton.inertia import FIRST_GROWTH, FIRST_SHIFT, InertiaControl
from loqo_ampl.ipm.newton.kkt import Breakdown
from loqo_ampl.ipm.nonconvex.barrier import Barrier, promised_mu
from loqo_ampl.ipm.nonconvex.line_search import LineSearch
from loqo_ampl.ipm.nonconvex.rescue import Rescue
from loqo_ampl.ipm.nonconvex.start import start_nonconvex
from loqo_ampl.ipm.nonconvex.stationary import leave_if_no_minimum
from loqo_ampl.ipm.nonconvex.units import deflate_units, revise_units, revised_weight
from loqo_ampl.ipm.position import MOST_FRACTION, Position
from loqo_ampl.ipm.strategy import Strategy
from loqo_ampl.ipm.termination import verdicts
from loqo_ampl.ipm.termination.ending import Ending, Poll
from loqo_ampl.ipm.termination.progress import Progress
from loqo_ampl.ipm.termination.runaway import Runaway
from loqo_ampl.ipm.termination.stopping import NEAR_GAP
from loqo_ampl.options import Options

LEAST_FRACTION = 0.99  # of the way to the boundary
CORRECTOR_LENGTH = 0.1  # a shorter predictor says little about the second-order term
CORRECTOR_LOSS = 0.9  # the share of the predictor's length that a corrected step must keep

# Rows are relaxed by penalty * dual, so that an interior exists and the duals stay bounded.
PENALTY = 1e-7  # times mu
LAST_MU = 100.0  # within this factor of the least useful mu, the relaxation is held to
PENALTY_SHARE = 0.1  # this share of the feasibility tolerance

# With no objective the multipliers are 0 at a solution, and Gauss and Newton's step needs no Hessian.
EQUATION_PENALTY = 1e-4  # times the usual one
EQUATION_SHIFT = 1e-8

TINY_STEP, JAM = 1e-2, 10  # so many tiny steps in a row are a jam
COSTLY = 100.0  # times the objective's resolution
OVERSHOOT = 2  # halvings of a step that show its quadratic model to be poor
MOST_FAILURES = 5  # of the line search in a row, each with a larger shift


def begin_nonconvex(position: Position, directions: Directions, options: Options, poll: Poll) -> Strategy:
    start_nonconvex(position, directions, options, poll)
    return Nonconvex(position, directions, options, poll)


class Nonconvex(Strategy):
    def __init__(self, position: Position, directions: Directions, options: Options, poll: Poll) -> None:
        super().__init__(position, directions, options)
        self._inertia = InertiaControl(directions.kkt, scaled=True)
        self._rescue = Rescue(position, directions, options, poll, self._resume)
        self._runaway = Runaway(self.program, self.point)
        self._penalty = 0.0
        self._begin(0)

    def _begin(self, iteration: int) -> None:
        self._search = LineSearch(self.position, self.directions)
        self._barrier = Barrier(self.point, self.options.inftol2, monotone=self._rescue.restarts.count > 0)
        self._began = iteration
        self._failures = self._tiny_steps = 0
        self._damping = 0.0  # the least shift of the next step
        self._corrected = self._blocked = self._curvature_checked = False
        self.mu = self._barrier.mu

    def _resume(self, progress: Progress) -> Strategy:
        self._begin(progress.iterations)
        return self

    def confirm(self, progress: Progress) -> bool:
        if not progress.test.has_objective:
            return True
        try:
            moved = leave_if_no_minimum(self.position, self.directions, progress, self._curvature_checked)
        except Breakdown:  # which leaves no evidence
            return False
        if moved:
            self._barrier.rescale(1.0)
            self._search.forget()
        return not moved

    def steer(self, progress: Progress) -> Strategy | Ending:
        if progress.feasible:
            direction = self._runaway.direction(self.point, self.options.inftol)
            if direction is not None:
                return verdicts.unbounded(self.program, direction)
        stuck = self._failures > MOST_FAILURES
        jammed = self._failures > 0 or self._tiny_steps >= JAM
        if decision := self._rescue.check(progress, self._began, stuck, jammed):
            return decision
        self._revise_units(progress)
        self._adjust_duals()
        self._barrier.update(self.point, progress)
        return self

    def _revise_units(self, progress: Progress) -> None:
        program, point = self.program, self.point
        now = progress.current
        costly = now.optimal and abs(progress.test.residuals.violations) > COSTLY * now.fine_unit
        if revise_units(program, point, progress.test, costly) or deflate_units(program, point):
            self._barrier.rescale(1.0)
            self._search = LineSearch(self.position, self.directions)
        factor = revised_weight(program, point, progress.test, now.optimal)
        if factor != 1:
            program.reweight(point, factor)
            self._barrier.rescale(factor)
            self._inertia.last *= factor
            self._damping *= factor
            self._search.forget()

    def _adjust_duals(self) -> None:
        program, point = self.program, self.point
        if self._blocked and self.directions.kkt.shift > 0:
            # Coleman and Li's scaling. With a dual as large as the gradient that presses on a bound, the
            # step to it is no longer than the slack, and one variable cannot block all the others.
            program.conditions.resist(point)
            program.update_dual_residual(point)

    def find_direction(self, progress: Progress) -> None:
        program, point, kkt = self.program, self.point, self.directions.kkt
        self._penalty = self._choose_penalty(progress)
        least_shift, has_objective = self._damping, progress.test.has_objective
        if not has_objective:
            point.equality_dual[:] = 0
            program.update_dual_residual(point)
            self._penalty *= EQUATION_PENALTY
            least_shift = EQUATION_SHIFT
        if self._failures:
            least_shift = max(FIRST_SHIFT, FIRST_GROWTH * kkt.shift)
        program.update_residual(point)
        program.relax(point, self._penalty)
        kkt.load(point, 1.0 if has_objective else None)
        try:
            self._inertia.correct(point, lambda: self._solve(progress), self._penalty, least_shift)
        except Breakdown:
            self._failures = MOST_FAILURES + 1
        # The right inertia this near to a solution, with so weak a barrier, rules out a saddle.
        barrier = point.complementarity / (abs(point.objective) + program.weight)
        self._curvature_checked = not kkt.shift and progress.current.near and barrier <= NEAR_GAP

    def _choose_penalty(self, progress: Progress) -> float:
        program, point = self.program, self.point
        mean = point.mean_complementarity
        penalty = PENALTY * min(1.0, mean if self._barrier.free else self._barrier.mu)
        if penalty and program.m and mean < LAST_MU * progress.least_useful_mu(point):
            tolerated = self.options.inftol / max(1.0, progress.test.residuals.strain)
            if progress.closest.measures.optimal:  # the violation, penalty * y, buys y times as much
                resolution = program.weight * progress.test.resolution(progress.current.objective)
                tolerated = min(tolerated, resolution / (float(point.y @ point.y) or 1))
            return min(penalty, PENALTY_SHARE * tolerated)
        return penalty

    def _solve(self, progress: Progress) -> None:
        point, directions, barrier, options = self.point, self.directions, self._barrier, self.options
        self._corrected = False
        if barrier.free and options.pred_corr is False:
            barrier.choose(spread_centring(point, options.mufactor), point, progress)
        elif barrier.free:
            predictor = directions.predict(point, options.mufactor)
            barrier.follow(predictor, point, progress)
            if predictor.largest >= CORRECTOR_LENGTH and directions.kkt.shift == 0:
                directions.correct(point, predictor, barrier.mu)
                self._corrected = directions.step.largest >= CORRECTOR_LOSS * predictor.largest
        self.mu = barrier.mu
        if not self._corrected:
            directions.aim_at(point, self.mu)

    def advance(self, progress: Progress) -> None:
        if self._failures > MOST_FAILURES:  # there is no direction
            return
        promise = promised_mu(self.point, self.directions.step, progress)
        fraction = min(self.options.steplen or max(LEAST_FRACTION, 1 - self.mu), MOST_FRACTION)
        length = self._search.search(self.mu, self._penalty, fraction, backtrack=not self._corrected)
        if not length and self._corrected:  # only the plain step is sure to descend
            with suppress(Breakdown):
                self.directions.aim_at(self.point, self.mu)
                length = self._search.search(self.mu, self._penalty, fraction)
        if not length:
            self._search.forget()
        self._barrier.note_step(promise, kept=length > 0 and not self._search.halvings)
        self.step_length = length
        self._blocked = self.directions.step.largest_primal < 1
        self._damp(progress)
        self._failures = 0 if length else self._failures + 1
        if not self._search.watchdog.watching:  # or the step may yet be taken back
            self._tiny_steps = self._tiny_steps + 1 if length < TINY_STEP else 0

    def _damp(self, progress: Progress) -> None:
        """Where the objective is nearly linear, Newton's step overshoots, and a shift does more than halving.

        The sign is a step that a limit cuts and the search cuts again, on linear rows that hold.
        """
        halvings = self._search.halvings
        overshot = self._blocked and halvings >= OVERSHOOT and self.step_length > 0
        if overshot and self.program.linear_rows and progress.feasible:
            self._damping = max(self.directions.kkt.shift, self._search.damping(self.step_length))
        elif not (halvings and self._blocked):
            self._damping = 0.0
