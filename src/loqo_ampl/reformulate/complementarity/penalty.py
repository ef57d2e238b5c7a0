"""The pairs as a penalty on products, after Leyffer, Lopez-Calva and Nocedal's interior-penalty method.

With the slacks of `Sides`, the objective gets weight * the sum of (x - lower) s_lower + (upper - x) s_upper.
A bound keeps each factor positive, so the sum is zero just where the pairs hold. The objective and each
factor count in their natural units.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from loqo_ampl.linalg.arrays import Indices, Vector
from loqo_ampl.model import NONQUADRATIC, EvaluationError, Model, Pairs, Pattern
from loqo_ampl.reformulate.base import Point
from loqo_ampl.reformulate.complementarity.sides import Sides
from loqo_ampl.reformulate.extension import Added, extend
from loqo_ampl.reformulate.units import Units


class _Merged:
    """The entries of a sparse matrix and some more, in the order of one pattern."""

    def __init__(self, old: Pattern, rows: Indices, columns: Indices) -> None:
        self.old = np.empty(len(old.rows))
        rows, columns = np.append(old.rows, rows), np.append(old.columns, columns)
        self._order = np.argsort(rows, kind="stable")
        self.pattern = Pattern(rows[self._order], columns[self._order])

    def write(self, new: Vector, entries: Vector) -> None:
        np.append(self.old, new).take(self._order, out=entries, mode="clip")


class PenalizedFunctions:
    """The model's functions, with the penalty in the objective and the new parts taken off their rows.

    `weight` may change between runs. So the objective never counts as quadratic, or the set-up would copy it
    into a matrix.
    """

    def __init__(self, model: Model, sides: Sides, units: Units) -> None:
        self.weight = 1.0
        self._sizes = units.variables[sides.variables] * units.rows[sides.rows]  # of the products
        self._prices = model.sense * units.objective / self._sizes
        self._inner, self._n, self._sides = model.functions, model.n, sides
        self.linear_rows, self.objective_degree = self._inner.linear_rows, NONQUADRATIC
        self._new_rows = sides.rows[sides.is_new]
        self._jacobian = _Merged(self._inner.jacobian_pattern, self._new_rows, sides.parts[sides.is_new])
        self.jacobian_pattern, self.hessian_pattern = self._jacobian.pattern, self._inner.hessian_pattern
        if self.hessian_pattern is not None:
            columns, rows = np.sort((sides.parts, sides.variables), axis=0)
            self._hessian = _Merged(self.hessian_pattern, rows, columns)
            self.hessian_pattern = self._hessian.pattern

    def values(self, x: Vector, rows: Vector) -> float:
        objective = self._inner.values(x[: self._n], rows)
        rows -= np.bincount(self._new_rows, x[self._n :], len(rows))
        return objective + self.weight * float(self._prices @ self._sides.products(x))

    def derivatives(self, x: Vector, gradient: Vector, jacobian: Vector) -> None:
        self._inner.derivatives(x[: self._n], gradient[: self._n], self._jacobian.old)
        gradient[self._n :] = 0
        gradient += self.pull(x)
        self._jacobian.write(np.full(len(self._new_rows), -1.0), jacobian)

    def hessian(self, x: Vector, weight: float, y: Vector, entries: Vector) -> None:
        self._inner.hessian(x[: self._n], weight, y, self._hessian.old)
        self._hessian.write(weight * self.weight * self._prices, entries)

    def products(self, x: Vector) -> Vector:
        """Each side's product, in natural units."""
        return self._sides.products(x) / self._sizes

    def pull(self, x: Vector) -> Vector:
        """The penalty's gradient."""
        sides = self._sides
        gradient = np.zeros(len(x))
        np.add.at(gradient, sides.variables, self._prices * x[sides.parts])
        gradient[sides.parts] = self._prices * (x[sides.variables] - sides.limits)
        return self.weight * gradient


class Penalty:
    """The model with its pairs penalized."""

    def __init__(self, model: Model, pairs: Pairs, units: Units) -> None:
        self._original, self._sides = model, Sides(model, pairs)
        sides, new, old = self._sides, self._sides.is_new, ~self._sides.is_new
        self.functions = PenalizedFunctions(model, sides, units)
        self._units = np.append(units.variables, units.rows[sides.rows[new]])
        least, most = np.where(sides.signs > 0, 0, -np.inf), np.where(sides.signs > 0, np.inf, 0)

        # A body less its new parts is zero. A plain body takes its row's limit as a bound.
        lower, upper = model.lower.copy(), model.upper.copy()
        row_lower, row_upper = model.row_lower.copy(), model.row_upper.copy()
        row_lower[sides.rows], row_upper[sides.rows] = np.where(new, 0, -np.inf), np.where(new, 0, np.inf)
        lower[sides.parts[old]], upper[sides.parts[old]] = least[old], most[old]
        limited = replace(
            model, lower=lower, upper=upper, row_lower=row_lower, row_upper=row_upper, pairs=None
        )

        x0, bodies = np.zeros(model.n) if model.x0 is None else model.x0, np.zeros(model.m)
        with suppress(EvaluationError):
            model.functions.values(np.clip(x0, model.lower, model.upper), bodies)
        x0 = np.append(x0, np.clip(bodies[sides.rows], least, most)[new])
        parts = Added(least[new], most[new], lambda k: model.row_name(sides.rows[new][k]))
        no_rows = Added((), (), str)
        self._extension = extend(limited, self.functions, parts, no_rows, x0=x0)
        self.model = self._extension.model
        if (factors := self.model.scaling) is not None:  # a part is scaled as its row is
            factors.variables[model.n :] = factors.rows[sides.rows[new]]

    def restore(self, point: Point) -> Point:
        """The multipliers are those of the model without the penalty."""
        unpenalized = Point(point.x, point.y.copy(), point.z - self.functions.pull(point.x))
        x, y, z = self._extension.restore(unpenalized)
        # A plain body's bound stood for its row's limit, so the multiplier goes back to the row.
        old = ~self._sides.is_new
        y[self._sides.rows[old]] = z[self._sides.parts[old]]
        z[self._sides.parts[old]] = 0
        return Point(x, y, z)

    def restore_x(self, x: Vector) -> Vector:
        return self._extension.restore_x(x)

    def dominance(self, x: Vector) -> float:
        """The largest slope of the penalty, over that of the objective."""
        gradient = self._original.reduced_costs(self.restore_x(x), np.zeros(self.model.m))
        of_penalty = self.functions.pull(x) * self._units
        of_objective = gradient * self._units[: self._original.n]
        return float(np.abs(of_penalty).max() / np.abs(of_objective).max())
