"""Changes of unit for the rows and the variables."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from loqo_ampl.linalg.arrays import Mask, Vector
from loqo_ampl.linalg.products import largest, scaled_maxima
from loqo_ampl.model import Functions, Model
from loqo_ampl.quadratic import Quadratic
from loqo_ampl.reformulate.base import Point

LARGEST_UNIT = 1e30
RUIZ_PASSES = 10


class Scaling:
    """`model` in new units: its (x, h(x)) times `units` is the original's."""

    def __init__(self, model: Model, functions: Functions, units: Vector) -> None:
        self.units = units
        self._columns, self._rows = columns, rows = units[: model.n], units[model.n :]
        self.model = replace(
            model,
            functions=functions,
            lower=model.lower / columns,
            upper=model.upper / columns,
            row_lower=model.row_lower / rows,
            row_upper=model.row_upper / rows,
            x0=None if model.x0 is None else model.x0 / columns,
            y0=None if model.y0 is None else model.y0 * rows,
        )

    def restore(self, point: Point) -> Point:
        return Point(point.x * self._columns, point.y / self._rows, point.z / self._columns)

    def restore_x(self, x: Vector) -> Vector:
        return x * self._columns


def powers_of_two(units: Vector) -> Vector:
    """The nearest units that scale without rounding."""
    return np.exp2(np.rint(np.log2(units)))


def given_units(model: Model, automatic: bool) -> tuple[Vector, Mask]:
    """The modeller's own units for (x, h(x)), or else 1; and those that the solver is free to choose."""
    size = model.n + model.m
    if model.scaling is None:
        return np.ones(size), np.full(size, automatic)
    factors = np.append(model.scaling.variables, model.scaling.rows)
    absent = factors == 0
    return powers_of_two(1 / np.where(absent, 1.0, factors)), absent & automatic


def in_units(model: Model, units: Vector) -> Model:
    """Any model in new units: its (x, h(x)) times `units` is the original's."""
    if (units == 1).all():
        return model
    return Scaling(model, _Scaled(model.functions, units[: model.n], units[model.n :]), units).model


class _Scaled:
    def __init__(self, inner: Functions, columns: Vector, rows: Vector) -> None:
        self._inner, self._columns, self._rows = inner, columns, rows
        self.jacobian_pattern, self.hessian_pattern = inner.jacobian_pattern, inner.hessian_pattern
        self.linear_rows, self.objective_degree = inner.linear_rows, inner.objective_degree
        self._jacobian_factors = columns[self.jacobian_pattern.columns] / rows[self.jacobian_pattern.rows]
        self._hessian_factors: Vector | None = None
        if self.hessian_pattern is not None and (columns != 1).any():
            self._hessian_factors = columns[self.hessian_pattern.rows] * columns[self.hessian_pattern.columns]

    def values(self, x: Vector, rows: Vector) -> float:
        objective = self._inner.values(x * self._columns, rows)
        rows /= self._rows
        return objective

    def derivatives(self, x: Vector, gradient: Vector, jacobian: Vector) -> None:
        self._inner.derivatives(x * self._columns, gradient, jacobian)
        gradient *= self._columns
        jacobian *= self._jacobian_factors

    def hessian(self, x: Vector, weight: float, y: Vector, entries: Vector) -> None:
        self._inner.hessian(x * self._columns, weight, y / self._rows, entries)
        if self._hessian_factors is not None:
            entries *= self._hessian_factors


class Equilibrium(NamedTuple):
    """The units of (x, Ax), and the entries of A and Q in them. No cost or limit bears on it."""

    units: Vector
    a: Vector
    q: Vector

    def apply(self, model: Model, matrices: Quadratic) -> Scaling:
        scaled = replace(matrices, cost=matrices.cost * self.units[: model.n], a=self.a, q=self.q)
        return Scaling(model, scaled, self.units)


def equilibrate(model: Model, matrices: Quadratic, automatic: bool = True) -> Scaling:
    return find_equilibrium(model, matrices, automatic).apply(model, matrices)


def find_equilibrium(model: Model, matrices: Quadratic, automatic: bool) -> Equilibrium:
    """Ruiz's scaling of an LP or QP: each row and column of [Q A'; A 0] gets a largest entry near 1."""
    n, (rows, columns), (q_rows, q_columns) = model.n, matrices.jacobian_pattern, matrices.hessian_pattern
    both = np.concatenate((rows + np.int32(n), q_rows)), np.concatenate((columns, q_columns))
    entries = np.concatenate((matrices.a, matrices.q))
    given, free = given_units(model, automatic)
    factors, maxima = np.append(given[:n], 1 / given[n:]), np.empty(n + model.m)
    for _ in range(RUIZ_PASSES):
        scaled_maxima(*both, entries, factors, maxima)
        maxima[(maxima == 0) | ~free] = 1
        if largest(np.log2(maxima)) <= 1:
            break
        factors /= np.sqrt(maxima)
    across, down = np.split(powers_of_two(np.clip(factors, 1 / LARGEST_UNIT, LARGEST_UNIT)), [n])
    return Equilibrium(
        np.concatenate((across, 1 / down)),
        matrices.a * down[rows] * across[columns],
        matrices.q * across[q_rows] * across[q_columns],
    )
