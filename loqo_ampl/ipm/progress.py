"""How near each iterate is to a solution, the best ones so far, and the ends of a run."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from loqo_ampl.ipm.errors import Errors
from loqo_ampl.ipm.iterate import Iterate
from loqo_ampl.ipm.log import NAMES, Log
from loqo_ampl.ipm.program import Program
from loqo_ampl.options import Options
from loqo_ampl.result import Iteration, Status, Stop
from nl_reader.arrays import Vector

MOST_FIGURES = 16
SETTLED_FEASIBILITY = 1e-3  # of the tolerance
RECHECK_MARGIN = 1.01
UNDERCUT = 10.0  # times the gap
NOISE_MARGIN = 10.0  # the dual tolerance is at least this many times the error of a difference gradient
# A stalled run is "suboptimal" if it came this near: in the primal and the dual error, and in the gap.
NEAR_PRIMAL, NEAR_DUAL, NEAR_GAP = 1e-5, 1e-3, 1e-4


class Measures(NamedTuple):
    """An iterate in the terms of the user's model. The errors are relative; see `Errors`."""

    objective: float = math.nan
    dual_objective: float = math.nan
    primal: float = math.inf
    dual: float = math.inf
    slackness: float = math.inf
    gap: float = math.inf
    error: float = math.inf  # the largest ratio of an error to its tolerance

    @property
    def optimal(self) -> bool:
        return self.error <= 1

    @property
    def near(self) -> bool:
        return (
            self.primal <= NEAR_PRIMAL
            and max(self.dual, self.slackness) <= NEAR_DUAL
            and self.gap <= NEAR_GAP
        )


@dataclass
class Snapshot:
    """A point kept for the answer. Its multipliers belong to the model's own objective."""

    v: Vector
    multipliers: Vector
    measures: Measures = Measures()

    def take(self, point: Iterate, scale: float, measures: Measures) -> None:
        self.v[:] = point.v
        np.multiply(point.multipliers, scale, out=self.multipliers)
        self.measures = measures


class Progress:
    """Judges, records and reports each iterate."""

    def __init__(
        self, program: Program, options: Options, log: Log, watch: Callable[[Iteration, Vector], None]
    ) -> None:
        self._program, self._options, self._log, self._watch = program, options, log, watch
        self._errors = Errors(program.n, *program.pattern, program.lower, program.upper, program.units)
        self._has_dual = program.convex and program.model.is_quadratic
        # With no objective, zero multipliers make any feasible point optimal.
        self._multiplier_share = float(program.model.functions.objective_degree > 0)
        noise = NOISE_MARGIN * program.model.gradient_noise
        self.dual_tolerance, self.gap_tolerance = max(options.inftol, noise), 10.0**-options.sigfig
        self.history: list[Iteration] = []
        self.current = Measures()
        self.converged = False  # the current point is optimal, and going on would gain nothing
        size = program.n + program.m
        # `closest` has the least error. `best` is the least infeasible, or if feasible the lowest.
        self.closest, self.best = (Snapshot(*np.zeros((2, size))) for _ in range(2))
        self.since_closest = self.since_best = 0  # iterations

    @property
    def iterations(self) -> int:
        return max(0, len(self.history) - 1)

    @property
    def feasible_seen(self) -> bool:
        return self.best.measures.primal <= self._options.inftol

    def observe(self, point: Iterate, mu: float, step: float, remark: str) -> None:
        """Measures the point that a step of the given length has reached."""
        previous, self.current = self.current, self._measure(point)
        now = self.current
        self.converged = now.optimal and self._settled(now.objective, previous.objective)
        if not self._multiplier_share:
            self.converged = now.optimal and (previous.optimal or now.error <= SETTLED_FEASIBILITY)
        self.since_closest += 1
        self.since_best += 1
        scale = self._multiplier_share * self._program.sense / self._program.weight
        if (
            now.error < self.closest.measures.error
            or self.converged
            or self._undercuts(now)
            or not self.history
        ):
            self.closest.take(point, scale, now)
            self.since_closest = 0
        if self._rank(now) < self._rank(self.best.measures) or not self.history:
            self.best.take(point, scale, now)
            self.since_best = 0
        figures = min(MOST_FIGURES, max(0.0, -math.log10(now.gap))) if now.gap else MOST_FIGURES
        row = Iteration(
            len(self.history), now.objective, now.primal, now.dual_objective, now.dual, figures,
            mu / self._program.weight, step,
        )  # fmt: skip
        self.history.append(row)
        if self._log.verbose >= NAMES and now.primal > self._options.inftol:
            remark = f"{remark} {self._program.model.name(int(self._program.violations(point.v).argmax()))}".lstrip()
        self._log.iteration(row, remark)
        self._watch(row, point.x)

    def _measure(self, point: Iterate) -> Measures:
        program, errors = self._program, self._errors
        errors.measure(
            point.v, point.multipliers, point.gradient, point.jacobian, point.dual_residual, program.weight
        )
        value, gap = point.objective / program.weight, errors.products
        if not self._multiplier_share:
            return Measures(
                program.sense * value,
                program.sense * value,
                errors.primal,
                0.0,
                0.0,
                0.0,
                errors.primal / self._options.inftol,
            )
        if self._has_dual:  # Wolfe's dual objective, which also feels the infeasibilities
            gap = errors.gap + float(point.x @ point.dual_residual) / program.weight
        relative_gap = max(abs(gap), errors.products) / (abs(value) + 1)
        error = max(
            errors.primal / self._options.inftol,
            max(errors.dual, errors.slackness) / self.dual_tolerance,
            relative_gap / self.gap_tolerance,
        )
        if not math.isfinite(value + gap + error + float(point.dual_residual.sum())):
            return Measures(program.sense * value)
        return Measures(
            program.sense * value, program.sense * (value - gap), errors.primal, errors.dual, errors.slackness,
            relative_gap, error,
        )  # fmt: skip

    def objective_size(self) -> float:
        """What the objective's accuracy is measured against. A model in tiny units is held to those."""
        return abs(self.current.objective) + self._program.objective_unit

    def _settled(self, objective: float, previous: float) -> bool:
        """A small gradient is not enough where x is large or the objective small: -log(x) has one."""
        size, errors = self.objective_size(), self._errors
        flat = max(errors.products, abs(errors.gap)) <= self.gap_tolerance * size
        flat &= self._has_dual or errors.drift <= self.dual_tolerance * size
        return flat or abs(objective - previous) <= self.gap_tolerance * size

    def _undercuts(self, now: Measures) -> bool:
        """Whether a feasible point is so much lower than the closest that this was near no minimum."""
        closest = self.closest.measures
        fall = self._program.sense * (closest.objective - now.objective)
        margin = max(
            abs(closest.objective - closest.dual_objective), self.gap_tolerance * self.objective_size()
        )
        return now.primal <= min(self._options.inftol, closest.primal) and fall > UNDERCUT * margin

    def _rank(self, measures: Measures) -> tuple[float, float]:
        return max(measures.primal, self._options.inftol), self._program.sense * measures.objective

    def within_tolerance(self, primal: float, dual: float) -> bool:
        """Whether errors measured afresh confirm an optimum. Undoing a reformulation adds rounding error."""
        return not (
            primal > RECHECK_MARGIN * self._options.inftol or dual > RECHECK_MARGIN * self.dual_tolerance
        )

    def forget_closest(self) -> None:
        """Drops a point that has turned out to be no minimum."""
        self.closest.measures = Measures()

    def stalled(self, cause: str) -> Stop:
        """The verdict on a run that can go no further."""
        reached = self.closest.measures
        if reached.optimal:
            return Stop(Status.OPTIMAL)
        accuracy = (
            f"{cause}; reached primal infeasibility {reached.primal:.1e}, "
            f"dual infeasibility {max(reached.dual, reached.slackness):.1e}, relative gap {reached.gap:.1e}"
        )
        return Stop(Status.SUBOPTIMAL if reached.near else Status.NUMERICAL_FAILURE, accuracy)

    def answer(self, status: Status) -> Snapshot:
        """The point to return with a status."""
        verdict_rests_on_best = status in (Status.INFEASIBLE, Status.INCONSISTENT, Status.UNBOUNDED)
        near = self.closest.measures.near or status == Status.OPTIMAL
        return self.closest if near and not verdict_rests_on_best else self.best
