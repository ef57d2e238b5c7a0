"""The pairs in natural units. The two sides of a pair, such as a price and a surplus, share no unit."""

import numpy as np

from loqo_ampl.linalg.arrays import Vector
from loqo_ampl.model import Model, Pairs
from loqo_ampl.reformulate.base import Point
from loqo_ampl.reformulate.units import Units

# A pair's choice of the side that is held at zero. It is also the sign that the body may take.
AT_LOWER, BETWEEN, AT_UPPER = 1, 0, -1


class Gauge:
    """Says how far each pair is from holding, and which of its sides is the one to hold at zero."""

    def __init__(self, model: Model, pairs: Pairs, units: Units) -> None:
        self._pairs, self._sense = pairs, model.sense
        self._of_partners, self._of_bodies = units.variables[pairs.variables], units.rows[pairs.rows]
        self.objective_unit = units.objective
        # A tighter bound of its own may keep the variable from that of the pair.
        self._reaches_lower = model.lower[pairs.variables] <= pairs.lower
        self._reaches_upper = model.upper[pairs.variables] >= pairs.upper

    def _sides(self, x: Vector, rows: Vector) -> tuple[Vector, Vector, Vector]:
        """x - lower, the body, and upper - x."""
        pairs, unit = self._pairs, self._of_partners
        partners, bodies = x[pairs.variables], rows[pairs.rows] / self._of_bodies
        return (partners - pairs.lower) / unit, bodies, (pairs.upper - partners) / unit

    def residuals(self, x: Vector, rows: Vector) -> Vector:
        above, bodies, below = self._sides(x, rows)
        return np.abs(np.clip(bodies, -below, above))

    def nearest_choices(self, x: Vector, rows: Vector) -> np.ndarray:
        """Each pair's choice of least change: of its variable to a bound, or of its body to zero."""
        above, bodies, below = self._sides(x, rows)
        at_lower, at_upper = self._reaches_lower & (above < bodies), self._reaches_upper & (below < -bodies)
        return np.select([at_lower, at_upper], [AT_LOWER, AT_UPPER], BETWEEN)

    def better_choices(self, choices: np.ndarray, point: Point, rows: Vector, tolerance: float) -> np.ndarray:
        """Changes each pair whose sides are both zero, if the multiplier of the held side would free it."""
        pairs, (above, bodies, below) = self._pairs, self._sides(point.x, rows)
        y = self._sense * point.y[pairs.rows] * self._of_bodies / self.objective_unit
        z = self._sense * point.z[pairs.variables] * self._of_partners / self.objective_unit
        is_corner = (np.abs(bodies) <= tolerance) & (pairs.lower < pairs.upper)
        better = choices.copy()
        better[is_corner & (choices * z < -tolerance)] = BETWEEN
        is_between = is_corner & (choices == BETWEEN)
        better[is_between & self._reaches_lower & (above <= tolerance) & (y < -tolerance)] = AT_LOWER
        better[is_between & self._reaches_upper & (below <= tolerance) & (y > tolerance)] = AT_UPPER
        return better
