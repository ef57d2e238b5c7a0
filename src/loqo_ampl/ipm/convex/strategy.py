"""The strategy for LP and convex QP: Mehrotra's step with Gondzio's correctors, and no line search."""

from contextlib import suppress

import numpy as np

from loqo_ampl.ipm.convex.recession import RAY_OPTIONS, movable_variables, recession_cone
from loqo_ampl.ipm.convex.start import enlarge, start_afresh, start_convex
from loqo_ampl.ipm.loop import iterate
from loqo_ampl.ipm.newton.directions import Directions, predicted_centring, spread_centring
from loqo_ampl.ipm.newton.inertia import InertiaControl
from loqo_ampl.ipm.newton.kkt import Breakdown, KKTSystem
from loqo_ampl.ipm.newton.structure import KKTStructure
from loqo_ampl.ipm.position import MOST_FRACTION, Position
from loqo_ampl.ipm.program import Effort, Program
from loqo_ampl.ipm.strategy import Strategy
from loqo_ampl.ipm.termination import verdicts
from loqo_ampl.ipm.termination.certificates import HINT, farkas_error, farkas_proof, ray_error, ray_proof
from loqo_ampl.ipm.termination.ending import Ending, Poll
from loqo_ampl.ipm.termination.progress import Progress
from loqo_ampl.ipm.vectors import advance_dual, centre_targets
from loqo_ampl.linalg.arrays import Vector
from loqo_ampl.model import Model
from loqo_ampl.options import Options
from loqo_ampl.quadratic import Quadratic
from loqo_ampl.result import Status

PROXIMAL = 1e-14  # on both blocks; its centre moves with the iterate, so it biases nothing
CAUTIOUS_PROXIMAL = 1e-9  # on a second attempt
NEARLY_A_PROOF = 1e-2  # the error of a certificate that may yet come true
NEAR_RAYS = 4  # so many steps that are nearly rays call for a search
FALLING = 0.5  # while a step leaves less of an infeasibility than this, no certificate is sought
BALANCED = 1e-3  # nor below this share of the dual tolerance, which is itself loose far along a ray
FLOOR_SHARE = 0.1  # of the least useful mu
BOUNDARY_MARGINS = (1e-4, 0.1)  # a step leaves this share of the way to the boundary; less as it does better
SHORT_STEP = 0.15
SHORT_RUN = 3  # so many short steps in a row show that the start was too small for the solution
LONG_RUN, HEADWAY = 7, 1e-2  # it takes so many after a warm start, or once mu has fallen to this share
MOST_ENLARGEMENTS = 6
PATIENCE = 25  # iterations without a better point

# Gondzio's correctors
CORRECTORS = 2
LONG_ENOUGH = 0.9
REACH = 0.2  # a corrector aims at steps this much longer,
LEAST_GAIN = 0.1  # and another follows if it gains this share of that.
PRODUCT_BOX = 10.0  # It pulls the products to within this factor of mu.


def begin_convex(
    position: Position, directions: Directions, options: Options, poll: Poll
) -> Strategy | Ending:
    """Sets the first point, which may show already that the equations contradict each other."""
    return start_convex(position, directions, options) or Convex(position, directions, options, poll)


def solve_auxiliary(
    lp: Model, units: Vector, options: Options, effort: Effort, poll: Poll
) -> tuple[Ending, Progress]:
    """A silent run on an LP whose answer settles a question about another model."""
    program = Program(lp, units, True, effort)
    progress = Progress(program, options)
    directions = Directions(program, KKTSystem(KKTStructure(lp, options, poll), program, options))
    with suppress(Breakdown):
        first = begin_convex(Position(program), directions, options, poll)
        ending = first if isinstance(first, Ending) else iterate(first, progress, options.iterlim, poll)
        return ending, progress
    return Ending(Status.NUMERICAL_FAILURE), progress


class Convex(Strategy):
    """The first attempt."""

    last = False  # no other attempt follows
    proximal = PROXIMAL

    def __init__(
        self, position: Position, directions: Directions, options: Options, poll: Poll, iteration: int = 0
    ) -> None:
        super().__init__(position, directions, options)
        matrices = self.program.model.functions
        assert isinstance(matrices, Quadratic)
        self._matrices, self._poll = matrices, poll
        self._warm = self.program.model.y0 is not None and not self.last
        self._inertia = InertiaControl(directions.kkt)
        self._near_rays = self._short_steps = self._enlargements = 0
        self._searched = self.last
        self._began = iteration  # or last enlarged the point
        self._step_multipliers = np.empty_like(self.point.multipliers)
        self.mu = self._first_mu = self.point.mean_complementarity

    def confirm(self, progress: Progress) -> bool:
        return True  # by duality

    def steer(self, progress: Progress) -> Strategy | Ending:
        if ending := self._check_infeasible(progress):
            return ending
        cause = self._check_stall(progress)
        if (ray := self._check_ray(progress, stalled=cause is not None)) is not None:
            return self._settle_feasibility(progress, verdicts.unbounded(self.program, ray))
        if cause is None:
            return self
        if self.last or progress.closest.measures.optimal:
            return progress.stalled(cause)
        return self._settle_feasibility(progress, None)

    def _settle_feasibility(self, progress: Progress, unbounded: Ending | None) -> Strategy | Ending:
        phase = Feasibility(self.position, self.directions, self.options, self._poll, progress.iterations)
        phase.unbounded = unbounded
        if not progress.feasible_seen and (ending := phase.start(objective=False)):
            return ending
        return phase.steer(progress)

    def start(self, objective: bool = True) -> Ending | None:
        """Forgets the point, which may have run far away."""
        return start_afresh(self.position, self.directions, self.options, objective)

    def _check_infeasible(self, progress: Progress) -> Ending | None:
        """The duals grow along a certificate if there is one, and their step shows it sooner."""
        program = self.program
        if progress.feasible_seen or progress.current.primal < FALLING * progress.previous.primal:
            return None
        program.conditions.multipliers(self.directions.step.dual, self._step_multipliers)
        for y in (self.point.y, self._step_multipliers[program.n :]):
            error = farkas_error(program, self._matrices.a, y)
            if error <= HINT and (proof := farkas_proof(program, self._matrices.a, y)) is not None:
                return verdicts.conflicting(program, proof)
            if error <= NEARLY_A_PROOF:  # short steps are then no sign of a poor start
                self._short_steps = 0
        return None

    def _check_ray(self, progress: Progress, stalled: bool) -> Vector | None:
        """The step, if it is a ray. After several near misses, or a stall, the best ray there is."""
        balanced = BALANCED * progress.test.dual_tolerance
        if progress.current.dual <= max(balanced, FALLING * progress.previous.dual):
            return None
        step = self.directions.step.x
        error = ray_error(self.program, self._matrices, step)
        if error <= HINT and (ray := ray_proof(self.program, self._matrices, step)) is not None:
            return ray
        if error <= NEARLY_A_PROOF:
            self._near_rays += 1
        if self._searched or not (stalled or self._near_rays >= NEAR_RAYS):
            return None
        self._searched = True
        ray = self._steepest_ray()
        if ray_error(self.program, self._matrices, ray) > HINT:
            return None
        return ray_proof(self.program, self._matrices, ray)

    def _steepest_ray(self) -> Vector:
        model = self.program.model
        movable = movable_variables(model)
        if not movable.any():
            return np.zeros(model.n)
        options = Options(threads=self.options.threads).updated(RAY_OPTIONS)
        cone = recession_cone(model, self._matrices)
        _, progress = solve_auxiliary(
            cone, np.ones(cone.n + cone.m), options, self.program.effort, self._poll
        )
        return np.where(movable, progress.closest.v[: model.n], 0.0)

    def _check_stall(self, progress: Progress) -> str | None:
        """Enlarges a point that is stuck, or says why the attempt should end."""
        now, closest = progress.current, progress.closest.measures
        rise = max(now.primal - closest.primal, now.dual - closest.dual)
        in_this_attempt = progress.closest.age < progress.iterations - self._began
        if closest.near and in_this_attempt and not self._enlargements and rise > self.options.inftol2:
            return "the infeasibility rose again"
        impatient = progress.fruitless(since=self._began) > PATIENCE
        may_enlarge = self._enlargements < MOST_ENLARGEMENTS
        if impatient and (closest.near or not may_enlarge):
            return "no more progress"
        promising = self._warm or self.point.mean_complementarity < HEADWAY * self._first_mu
        jammed = self._short_steps >= (LONG_RUN if promising else SHORT_RUN)
        if may_enlarge and (impatient or jammed):
            if not self._warm:
                enlarge(self.position)
            elif self.start():  # the next attempt will find the same contradiction
                return "no more progress"
            self._enlargements += 1
            self._first_mu = self.point.mean_complementarity
            self._warm, self._short_steps, self._began = False, 0, progress.iterations
        return None

    def find_direction(self, progress: Progress) -> None:
        self._inertia.correct(self.point, lambda: self._solve(progress), self.proximal, self.proximal)

    def _solve(self, progress: Progress) -> None:
        point, directions, options = self.point, self.directions, self.options
        mean = point.mean_complementarity
        if options.pred_corr is False or not len(point.slack):
            self.mu = mean * spread_centring(point, options.mufactor) if len(point.slack) else 0.0
            directions.aim_at(point, self.mu)
            return
        predictor = directions.predict(point, options.mufactor)
        floor = min(mean, FLOOR_SHARE * progress.least_useful_mu(point))
        self.mu = max(mean * predicted_centring(point, predictor), floor)
        trust = predictor.largest if predictor.largest < SHORT_STEP else 1.0
        directions.correct(point, predictor, self.mu, trust)
        for _ in range(CORRECTORS):
            if not self._centre():
                break

    def _centre(self) -> bool:
        """Tries one more corrector on the same factor. Says whether another is worth a try."""
        point, directions, step = self.point, self.directions, self.directions.step
        primal, dual = step.lengths()
        if step.largest > LONG_ENOUGH:
            return False
        reach = min(1.0, primal + REACH), min(1.0, dual + REACH)
        centre_targets(point, step, *reach, self.mu / PRODUCT_BOX, self.mu * PRODUCT_BOX, directions.target)
        directions.kkt.solve(point, directions.target, point.residual, directions.candidate)
        gain = sum(directions.candidate.lengths()) - primal - dual
        if gain > 0:
            directions.prefer_candidate()
        return gain > LEAST_GAIN * REACH

    def advance(self, progress: Progress) -> None:
        program, point, trial, step = self.program, self.point, self.position.trial, self.directions.step
        least, most = BOUNDARY_MARGINS
        shortfall = min(1.0, max(self.mu / (point.mean_complementarity or 1), 1 - step.largest))
        fraction = self.options.steplen or 1 - max(least, most * shortfall)
        primal, dual = step.lengths(min(fraction, MOST_FRACTION))
        self.position.try_primal(step, primal)
        advance_dual(point, dual, step, trial)
        program.differentiate(trial)
        program.update_residual(trial)
        program.update_dual_residual(trial)
        # The rows are linear, so a step that leaves more than it should of their residual was inexact.
        inexact = primal >= FALLING and trial.violation > (1 - primal / 2) * point.violation
        if inexact and not progress.feasible:
            self.directions.kkt.strict = True
        self.position.accept()
        if len(self._matrices.q):
            program.note_curvature(self._matrices.hessian_pattern, self._matrices.q, point.x, 1.0)
        self.step_length = primal
        self._short_steps = self._short_steps + 1 if min(primal, dual) < SHORT_STEP else 0


class SecondAttempt(Convex):
    """Follows a stall on a model that is feasible, with more regularization."""

    last = True
    proximal = CAUTIOUS_PROXIMAL


class Feasibility(SecondAttempt):
    """Drops the objective, to settle whether the model is feasible: after a ray, or a failed attempt."""

    remark = "feasibility"
    unbounded: Ending | None = None  # the verdict, if it is

    def steer(self, progress: Progress) -> Strategy | Ending:
        if ending := self._check_infeasible(progress):
            return ending
        if not progress.feasible_seen and self._check_stall(progress) is None:
            return self
        if self.unbounded is None:
            return self.start() or SecondAttempt(
                self.position, self.directions, self.options, self._poll, progress.iterations
            )
        if progress.feasible_seen:
            return self.unbounded
        return self.unbounded._replace(status=Status.DUAL_INFEASIBLE)

    def find_direction(self, progress: Progress) -> None:
        self.point.dual_residual -= self.point.gradient
        super().find_direction(progress)
