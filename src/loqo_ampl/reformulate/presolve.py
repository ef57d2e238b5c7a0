"""Removes the variables and rows that need no solving, and recovers their multipliers exactly.

Presolve gives no verdict. A row that cannot hold, or a column that is unbounded, stays in the model
for the method to prove it so.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from loqo_ampl.linalg.arrays import Mask, Vector
from loqo_ampl.linalg.products import multiply
from loqo_ampl.model import Model
from loqo_ampl.quadratic import Quadratic
from loqo_ampl.reformulate.base import Point, Reformulation
from loqo_ampl.reformulate.restriction import Restriction

MOST_ROUNDS = 10
ROUNDING = 1e-11  # limits that cross by no more than this share of their size meet


def presolve(model: Model, thorough: bool) -> Reformulation | None:
    """A model with no fixed variable and no free row. An LP or QP is reduced further if `thorough`."""
    if thorough and isinstance(model.functions, Quadratic):
        return Presolve(model, model.functions)
    columns, rows = model.lower < model.upper, _limited_rows(model)
    if columns.all() and rows.all():
        return None
    return Restriction(model, columns, rows, np.where(columns, 0.0, model.lower))


def _limited_rows(model: Model) -> Mask:
    return np.isfinite(model.row_lower) | np.isfinite(model.row_upper)


class _Bounds(NamedTuple):
    """Singleton rows that became bounds on one side: the lower if `sign` is 1."""

    sign: float
    rows: np.ndarray
    columns: np.ndarray
    coefficients: Vector


class Presolve:
    """Drops fixed variables, empty columns, and free, empty and singleton rows, in rounds."""

    def __init__(self, model: Model, matrices: Quadratic) -> None:
        self._original, self._matrices = model, matrices
        self._lower, self._upper, self._rows = model.lower.copy(), model.upper.copy(), _limited_rows(model)
        self._rounds: list[list[_Bounds]] = []
        while len(self._rounds) < MOST_ROUNDS and self._reduce_rows():
            pass
        self._fix_empty_columns()
        x, columns = self._fixed_values(), self._lower < self._upper
        tightened = replace(model, lower=self._lower, upper=self._upper)
        self._restriction = None
        if not (columns.all() and self._rows.all()):
            self._restriction = Restriction(tightened, columns, self._rows, x)
        self.model = self._restriction.model if self._restriction else model

    def _fixed_values(self) -> Vector:
        return np.where(self._lower < self._upper, 0.0, self._lower)

    def _live_entries(self) -> Mask:
        rows, columns = self._matrices.jacobian_pattern
        return self._rows[rows] & (self._lower < self._upper)[columns] & (self._matrices.a != 0)

    def _reduce_rows(self) -> bool:
        """One round over the empty and the singleton rows. Says whether it fixed a variable."""
        model, (rows, columns), a = self._original, self._matrices.jacobian_pattern, self._matrices.a
        live, activity = self._live_entries(), np.empty(model.m)
        lengths = np.bincount(rows[live], minlength=model.m)
        multiply(rows, columns, a, self._fixed_values(), activity)
        low, high = model.row_lower - activity, model.row_upper - activity
        slack = ROUNDING * (1 + np.abs(activity))
        self._rows &= ~((lengths == 0) & (low <= slack) & (high >= -slack))

        single = np.flatnonzero(live & (lengths == 1)[rows])
        i, j, a = rows[single], columns[single], a[single]
        implied_lower, implied_upper = (
            np.where(a > 0, low[i], high[i]) / a,
            np.where(a > 0, high[i], low[i]) / a,
        )
        lower, upper = self._lower.copy(), self._upper.copy()
        np.maximum.at(lower, j, implied_lower)
        np.minimum.at(upper, j, implied_upper)
        conflict = lower - upper > ROUNDING * np.minimum(np.abs(lower), np.abs(upper))
        lower[conflict], upper[conflict] = self._lower[conflict], self._upper[conflict]
        self._rows[i[~conflict[j]]] = False
        self._rounds.append([])
        for sign, implied, new, old in (
            (1.0, implied_lower, lower, self._lower),
            (-1.0, implied_upper, upper, self._upper),
        ):
            binding = np.flatnonzero((implied == new[j]) & (new != old)[j])
            one_each = np.full(model.n, -1)
            one_each[j[binding]] = binding
            k = one_each[one_each >= 0]
            self._rounds[-1].append(_Bounds(sign, i[k], j[k], a[k]))
        fixed = (lower >= upper) & (self._lower < self._upper)
        lower[fixed] = upper[fixed] = np.clip(lower, self._lower, self._upper)[fixed]
        self._lower, self._upper = lower, upper
        return bool(fixed.any())

    def _fix_empty_columns(self) -> None:
        model, matrices = self._original, self._matrices
        empty = np.ones(model.n, bool)
        for used in (matrices.jacobian_pattern.columns[self._live_entries()], *matrices.hessian_pattern):
            empty[used] = False
        cost = -matrices.cost if model.maximize else matrices.cost
        indifferent = np.clip(0.0 if model.x0 is None else model.x0, self._lower, self._upper)
        best = np.select([cost > 0, cost < 0], [self._lower, self._upper], indifferent)
        empty &= np.isfinite(best)
        self._lower[empty] = self._upper[empty] = best[empty]

    def restore(self, point: Point) -> Point:
        """A bound that came from a row hands its multiplier to that row, the last round first."""
        if self._restriction is None:
            return point
        x, y, z = self._restriction.restore(point)
        (rows, columns), sense = self._matrices.jacobian_pattern, self._original.sense
        for sides in reversed(self._rounds):
            handed, relieved = np.zeros_like(y), np.zeros(len(z), bool)
            for sign, i, j, a in sides:
                presses = sense * sign * z[j] > 0
                handed[i] += np.where(presses, z[j] / a, 0)
                relieved[j[presses]] = True
            if handed.any():
                y += handed
                z -= np.bincount(columns, self._matrices.a * handed[rows], len(z))
                z[relieved] = 0  # exactly
        return Point(x, y, z)

    def restore_x(self, x: Vector) -> Vector:
        return x if self._restriction is None else self._restriction.restore_x(x)
