"""LOQO's screen output. Each line is flushed, since the log is the user's progress display."""

from typing import NamedTuple, TextIO

import numpy as np

from loqo_ampl.linalg.arrays import Vector
from loqo_ampl.model import Model
from loqo_ampl.result import Iteration, Status

SIZES, ITERATIONS, DETAILS = 1, 2, 3  # what each level of `verbose` adds
MOST_UNITS = 5  # that are named

_HEADING = (
    "-" * 77,
    "     |         Primal          |          Dual           | Sig",
    "Iter |  Obj Value       Infeas |  Obj Value       Infeas | Fig  Status",
    "- " * 38 + "-",
)
_DETAILS_HEADING = ("-" * 36, "", "   |      Mu    Step   Shift Trials", " -" * 18)
_CLOSING = {
    Status.OPTIMAL: "OPTIMAL SOLUTION FOUND",
    Status.SUBOPTIMAL: "SUBOPTIMAL SOLUTION FOUND",
    Status.INCONSISTENT: "PRIMAL INFEASIBLE (INCONSISTENT EQUATIONS)",
    Status.UNBOUNDED: "DUAL INFEASIBLE (PRIMAL UNBOUNDED)",
}


class StepReport(NamedTuple):
    """How a strategy reached its point."""

    mu: float = 0.0
    length: float = 0.0
    shift: float = 0.0  # added to the Hessian
    trials: int = 0  # points at which the functions were evaluated
    remark: str = ""


class Log:
    """Prints what `verbose` asks for."""

    def __init__(self, stream: TextIO, verbose: int, inftol: float) -> None:
        self._stream, self.verbose, self._inftol = stream, verbose, inftol

    def say(self, level: int, *lines: str) -> None:
        if self.verbose >= level:
            for line in lines:
                print(line, file=self._stream, flush=True)

    def sizes(self, model: Model) -> None:
        """The counts of variables and rows by their limits, and the nonzeros of A and of all of Q."""
        if self.verbose < SIZES:
            return
        one, none, both, _ = _count_limits(model.lower, model.upper)
        row_one, row_none, row_both, equal = _count_limits(model.row_lower, model.row_upper)
        q = model.functions.hessian_pattern
        hessian_nonzeros = 0 if q is None else len(q.rows) + int(np.count_nonzero(q.rows != q.columns))
        if model.is_quadratic:
            self.say(SIZES, "It's a QP." if model.functions.objective_degree > 1 else "It's an LP.")
        self.say(
            SIZES,
            f"variables: non-neg{one:7},  free{none:9},   bdd{both:10},   total{model.n:8}",
            f"constraints: eq{equal:10},  ineq{row_one + row_none:9},   ranged{row_both - equal:7},   "
            f"total{model.m:8}",
            f"nonzeros:    A{len(model.functions.jacobian_pattern.rows):11},  Q{hessian_nonzeros:12}",
        )

    def heading(self, nonzeros: int, operations: float) -> None:
        lines: tuple[str, ...] = _HEADING
        if self.verbose >= DETAILS:
            lines = tuple(line + more for line, more in zip(lines, _DETAILS_HEADING, strict=True))
        self.say(ITERATIONS, *lines, f"nonzeros:    L{nonzeros:11},  arith_ops{operations:19.0f}")

    def units(self, model: Model, units: Vector, objective_unit: float) -> None:
        """Names the variables and the rows whose units are furthest from 1."""
        if self.verbose < DETAILS:
            return
        distances = np.abs(np.log(units))
        for kind, first, end in (("variables", 0, model.n), ("constraints", model.n, len(units))):
            furthest = first + np.argsort(-distances[first:end], kind="stable")[:MOST_UNITS]
            named = [f"{model.name(i)} {units[i]:.1e}" for i in furthest if units[i] != 1]
            if named:
                self.say(DETAILS, f"units of the {kind}: {', '.join(named)}")
        if objective_unit != 1:
            self.say(DETAILS, f"unit of the objective: {objective_unit:.1e}")

    def iteration(self, row: Iteration, step: StepReport, worst: str) -> None:
        """`worst` names the limit that is most violated, if `verbose` asks for that."""
        if self.verbose < ITERATIONS:
            return
        figures = round(row.figures) or ""
        primal = "PF" if row.primal_infeasibility <= self._inftol else ""
        dual = "DF" if row.dual_infeasibility <= self._inftol else ""
        line = (
            f"{row.number:3}{row.objective:16.6e}{row.primal_infeasibility:10.1e}{row.dual_objective:17.6e}"
            f"{row.dual_infeasibility:10.1e}{figures:5}{primal:>5}{dual:>3}"
        )
        if self.verbose >= DETAILS:
            line += f"{row.mu:13.1e}{row.step:8.1e}{step.shift:8.1e}{step.trials:7}"
        remarks = " ".join(filter(None, (step.remark, worst)))
        self.say(ITERATIONS, f"{line}  {remarks}".rstrip())

    def closing(self, status: Status) -> None:
        self.say(ITERATIONS, "-" * 22)
        self.say(SIZES, _CLOSING.get(status, status.text.upper()))


def _count_limits(lower: Vector, upper: Vector) -> tuple[int, int, int, int]:
    """How many have one finite limit, none, two, and two that are equal."""
    none, one, both = np.bincount(np.isfinite(lower).astype(int) + np.isfinite(upper), minlength=3).tolist()
    return one, none, both, int((lower == upper).sum())
