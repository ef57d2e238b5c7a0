"""Far out, rounding hides a violation, or it fades like 1 / x. That is not how a run becomes feasible."""

from loqo_ampl.ipm.iterate import Iterate
from loqo_ampl.ipm.program import Program
from loqo_ampl.ipm.termination.residuals import Residuals
from loqo_ampl.ipm.termination.stopping import NEAR_PRIMAL, Measures
from loqo_ampl.linalg.products import largest

FAR_OUT = 1e3  # times the size of the first x
NEARER = 0.1  # a point of at most this share of the size
LANDING = 1e-3  # the share of its violation that shows true convergence
OWED = 0.1  # a share of the objective, and of a row's terms
SLIGHT = 1e-3  # in the user's units: a bound on rounding errors, which are mostly far smaller
PATIENCE = 2  # Newton's method lands within so many more steps


class Drift:
    """Follows the size of x, and the violation, along a run."""

    def __init__(self, program: Program, tolerance: float) -> None:
        self._program, self._tolerance = program, tolerance
        self._path: list[tuple[float, float]] = []  # the size of x, and the violation that it may have
        self._doubted = 0  # points in a row

    @property
    def lasting(self) -> bool:
        return self._doubted > PATIENCE

    def discount(self, point: Iterate, residuals: Residuals, now: Measures, feasible_seen: bool) -> Measures:
        """Takes in a point. If it seems feasible only because it is far out, its measures then deny that."""
        size = max(1.0, self._program.largest_x(point))
        self._path.append((size, residuals.doubt))
        nearly_feasible = now.primal <= max(self._tolerance, NEAR_PRIMAL)
        hidden = nearly_feasible and not feasible_seen and self._hidden(residuals, now)
        if (hidden and now.primal <= self._tolerance) or (nearly_feasible and self._faded(point, residuals)):
            self._doubted += 1
            return Measures(now.objective, now.dual_objective, primal=1.0)
        self._doubted = 0
        return now._replace(gap=1.0) if hidden else now  # not even suboptimal

    def _hidden(self, residuals: Residuals, now: Measures) -> bool:
        size, violation = self._path[-1]
        if self._program.linear_rows and now.near and violation <= SLIGHT:
            return False  # an optimal face may reach far out, and the violation of a linear row cannot fade
        if size < FAR_OUT * self._path[0][0]:
            return False
        before = min(other for other_size, other in self._path if other_size <= NEARER * size)
        return violation > LANDING * before or residuals.limit_lost

    def _faded(self, point: Iterate, residuals: Residuals) -> bool:
        """Whether a row holds only in that its terms have faded, and its violation makes the objective."""
        program, size = self._program, self._path[-1][0]
        if program.linear_rows or NEARER * size < self._path[0][0]:
            return False
        owed = abs(residuals.violations) * program.weight > OWED * abs(point.objective)
        return owed and largest(program.violation_shares(point)) > OWED
