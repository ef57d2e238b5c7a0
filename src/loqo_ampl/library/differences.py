"""First derivatives by three-point differences, from points within the variable bounds."""

from collections.abc import Callable

import numpy as np

from loqo_ampl.library.precision import EPSILON
from loqo_ampl.linalg.arrays import Vector
from loqo_ampl.model import Pattern

STEP = EPSILON ** (1 / 3)  # relative; it balances the truncation error, h^2, with rounding, EPSILON / h


def step_sizes(x: Vector, lower: Vector, upper: Vector) -> Vector:
    """Steps that suit the size of each variable, or of its range if that is small."""
    return STEP * np.maximum(np.abs(x), np.minimum(1, upper - lower))


def step_factor(noise: float) -> float:
    """How much longer the steps must be for a function whose values have this relative error."""
    return float((noise / EPSILON) ** (1 / 3))


def inward(x: Vector, steps: Vector, lower: Vector, upper: Vector) -> Vector:
    """The steps, turned round or shortened where twice their length would leave the bounds."""
    above, below = np.maximum(upper - x, 0) / 2, np.maximum(x - lower, 0) / 2
    turned = np.copysign(steps, np.where(above > below, 1, -1))
    fits = np.abs(steps) <= np.minimum(above, below)
    return np.clip(np.where(fits, steps, turned), -below, above)


def shifted(x: Vector, steps: Vector, lower: Vector, upper: Vector) -> Vector:
    """x + steps, not carried over a bound by rounding."""
    return np.clip(x + steps, np.minimum(lower, x), np.maximum(upper, x))


class Differences:
    """The Jacobian of a vector function on a pattern. Columns that share no row are moved together."""

    def __init__(
        self, function: Callable[[Vector], Vector], pattern: Pattern, lower: Vector, upper: Vector
    ) -> None:
        self._function, self._pattern, self._bounds = function, pattern, (lower, upper)
        colours = _colour_columns(pattern, len(lower))
        count = colours.max() + 1
        self._groups = list(
            zip(_grouped(colours, count), _grouped(colours[pattern.columns], count), strict=True)
        )

    def __call__(self, x: Vector, steps: Vector) -> Vector:
        """The entries. One is NaN if the function is undefined on both sides, and 0 for a fixed variable."""
        lower, upper = self._bounds
        value, entries = self._function(x), np.zeros(len(self._pattern.rows))
        near = inward(x, steps, lower, upper)
        central = np.where((lower <= x - steps) & (x + steps <= upper), -near, 2 * near)
        other_side = inward(x, -steps, lower, upper)
        # Tried in turn, until the function is defined: both sides if there is room, one side, the other.
        stencils = [
            (shifted(x, first, lower, upper), shifted(x, second, lower, upper))
            for first, second in ((near, central), (near, 2 * near), (other_side, 2 * other_side))
        ]
        for columns, places in self._groups:
            for stencil in stencils:
                entries[places] = slopes = self._slopes(x, value, stencil, columns, places)
                if np.isfinite(slopes).all():
                    break
        return entries

    def _slopes(
        self,
        x: Vector,
        value: Vector,
        stencil: tuple[Vector, Vector],
        columns: np.ndarray,
        places: np.ndarray,
    ) -> Vector:
        """The slopes at x of the parabolas through x and the stencil's two points, at the offsets a and b."""
        rows, owners = self._pattern.rows[places], self._pattern.columns[places]
        offsets, chords = [], []
        for end in stencil:
            point = x.copy()
            point[columns] = end[columns]
            offsets.append(end[owners] - x[owners])
            chords.append((self._function(point) - value)[rows] / offsets[-1])
        a, b = offsets
        distinct = (a != 0) & (b != 0) & (a != b)
        return np.where(distinct, (b * chords[0] - a * chords[1]) / (b - a), 0)


def _grouped(labels: np.ndarray, count: int) -> list[np.ndarray]:
    """For each label from 0 to count - 1, the places that have it."""
    ends = np.cumsum(np.bincount(labels, minlength=count))
    return np.split(np.argsort(labels, kind="stable"), ends[:-1])


def _colour_columns(pattern: Pattern, n: int) -> np.ndarray:
    """Gives each column the lowest colour that none of its rows has yet."""
    lengths = np.bincount(pattern.rows, minlength=1)
    if lengths.max() == n:
        return np.arange(n)
    colours, taken = np.zeros(n, int), [0] * len(lengths)  # for each row, a set of colours as bits
    for j, places in enumerate(_grouped(pattern.columns, n)):
        rows, busy = pattern.rows[places].tolist(), 0
        for i in rows:
            busy |= taken[i]
        free = ~busy & (busy + 1)  # the lowest bit that is not set
        colours[j] = free.bit_length() - 1
        for i in rows:
            taken[i] |= free
    return colours
