"""The record of a run: its history, and the points that it may return."""

from collections.abc import Callable

import numpy as np

from loqo_ampl.ipm.iterate import Iterate
from loqo_ampl.ipm.log import DETAILS, Log, StepReport
from loqo_ampl.ipm.program import Program
from loqo_ampl.ipm.termination.drift import Drift
from loqo_ampl.ipm.termination.ending import Ending
from loqo_ampl.ipm.termination.stopping import Measures, StoppingTest
from loqo_ampl.linalg.arrays import Vector
from loqo_ampl.options import Options
from loqo_ampl.result import Iteration, Status

UNDERCUT = 10.0  # times its gap: a point that another undercuts by more was near no minimum
TIE = 0.25  # the ratio of two errors that are as good as equal
FLOOR_SHARE = 0.05  # of the mu at which the stopping test would just pass


class Snapshot:
    """A point kept for the answer. It is put in the units of the program's given model when it is read."""

    def __init__(self, size: int) -> None:
        self._v, self._multipliers = np.zeros(size), np.zeros(size)
        self._scale: Vector | float = 1.0
        self._factor = 1.0
        self.measures = Measures()
        self.age = 0  # iterations since it was taken

    def take(self, point: Iterate, scale: Vector, factor: float, measures: Measures) -> None:
        """`scale` must never change in place."""
        self._v[:], self._multipliers[:] = point.v, point.multipliers
        self._scale, self._factor = scale, factor
        self.measures, self.age = measures, 0

    @property
    def v(self) -> Vector:
        return self._v * self._scale

    @property
    def multipliers(self) -> Vector:
        return self._multipliers / self._scale * self._factor


class Progress:
    """Measures, records and reports each iterate."""

    def __init__(
        self,
        program: Program,
        options: Options,
        log: Log | None = None,
        watch: Callable[[Iteration, Vector], None] | None = None,
    ) -> None:
        self._program, self._log, self._watch = program, log, watch
        self.test = StoppingTest(program, options)
        self.history: list[Iteration] = []
        self.previous = self.current = Measures()
        self.converged = False
        self._drift = Drift(program, options.inftol)
        self.closest = Snapshot(len(program.units))  # the least error
        self.best = Snapshot(len(program.units))  # the least infeasible, or of feasible ones the lowest

    @property
    def iterations(self) -> int:
        return max(0, len(self.history) - 1)

    @property
    def feasible(self) -> bool:
        return self.current.primal <= self.test.primal_tolerance

    @property
    def feasible_seen(self) -> bool:
        return self.best.measures.primal <= self.test.primal_tolerance

    @property
    def setback(self) -> float:
        """How much worse the last step made the objective, beside its size, if it was feasible throughout."""
        before, now = self.previous, self.current
        if max(before.primal, now.primal) > self.test.primal_tolerance:
            return 0.0
        return self._program.sense * (now.objective - before.objective) / self.test.gap_unit(before.objective)

    @property
    def drifting(self) -> bool:
        """Whether the last few points have seemed feasible only because they are far out."""
        return self._drift.lasting

    def observe(self, point: Iterate, step: StepReport) -> None:
        """Takes in the point that a step has reached."""
        program, now = self._program, self.test.measure(point)
        now = self._drift.discount(point, self.test.residuals, now, self.feasible_seen)
        self.previous, self.current = self.current, now
        self.converged = self.test.converged(now)
        self._keep(point, now)
        row = Iteration(
            len(self.history), now.objective, now.primal, now.dual_objective, now.dual, now.figures,
            step.mu / program.weight, step.length,
        )  # fmt: skip
        self.history.append(row)
        if self._log is not None:
            self._report(self._log, point, row, step)
        if self._watch is not None:
            self._watch(row, point.x * program.scale[: program.n])

    def _report(self, log: Log, point: Iterate, row: Iteration, step: StepReport) -> None:
        program, worst = self._program, ""
        if row.number == 0:
            # The convex strategy's weight only balances its two regularizations.
            log.units(
                program.model,
                program.units,
                1.0 if program.model.is_quadratic and program.convex else 1 / program.weight,
            )
        if log.verbose >= DETAILS and not self.feasible:
            worst = program.model.name(int(program.violations(point.v).argmax()))
        log.iteration(row, step, worst)

    def retract(self) -> None:
        """Forgets that the last point passed the stopping test: it was no minimum."""
        self.closest.measures, self.converged = Measures(), False
        self.test.forget()

    def fruitless(self, since: int) -> int:
        """For how many of the iterations after `since` the error has not fallen."""
        return min(self.closest.age, self.iterations - since)

    def least_useful_mu(self, point: Iterate) -> float:
        """A smaller mu would cost accuracy in the steps and bring the end no nearer."""
        mu = self.test.resolution(self.current.objective) * self._program.weight / len(point.slack)
        excess = self.current.complementarity / self.test.dual_tolerance
        if 0 < excess < np.inf:
            mu = min(mu, point.mean_complementarity / excess)
        return FLOOR_SHARE * mu

    def _keep(self, point: Iterate, now: Measures) -> None:
        factor = self._program.sense / self._program.weight if self.test.has_objective else 0.0
        first = not self.history
        self.closest.age += 1
        self.best.age += 1
        if first or self._is_closest(now):
            self.closest.take(point, self._program.scale, factor, now)
        if first or self._rank(now) < self._rank(self.best.measures):
            self.best.take(point, self._program.scale, factor, now)

    def _is_closest(self, now: Measures) -> bool:
        closest = self.closest.measures
        if self.converged:  # only the last point can be polished, so it wins a near tie
            return now.fine_error <= 1 or not closest.optimal or TIE * now.rank[1] <= closest.rank[1]
        return now.rank < closest.rank or self._undercuts(now)

    def _undercuts(self, now: Measures) -> bool:
        closest = self.closest.measures
        fall = self._program.sense * (closest.objective - now.objective)
        margin = max(abs(closest.objective - closest.dual_objective), self.test.resolution(now.objective))
        return now.primal <= min(self.test.primal_tolerance, closest.primal) and fall > UNDERCUT * margin

    def _rank(self, measures: Measures) -> tuple[float, float]:
        return max(measures.primal, self.test.primal_tolerance), self._program.sense * measures.objective

    def stalled(self, cause: str) -> Ending:
        """The verdict on a run that can go no further."""
        if self.closest.measures.optimal:
            return Ending(Status.OPTIMAL)
        status = Status.SUBOPTIMAL if self.closest.measures.near else Status.NUMERICAL_FAILURE
        reached = self.answer(status).measures
        dual = max(reached.dual, reached.complementarity)
        note = (
            f"{cause}; reached primal infeasibility {reached.primal:.1e}, "
            f"dual infeasibility {dual:.1e}, relative gap {reached.gap:.1e}"
        )
        return Ending(status, (note,))

    def answer(self, status: Status) -> Snapshot:
        """The point to return with a status."""
        rests_on_best = status in (Status.INFEASIBLE, Status.INCONSISTENT, Status.UNBOUNDED)
        near = self.closest.measures.near or status == Status.OPTIMAL
        return self.closest if near and not rests_on_best else self.best
