"""The functions of an LP or QP, given by matrices."""

from dataclasses import dataclass

import numpy as np

from nl_reader.arrays import Pattern, Vector


@dataclass(eq=False)
class Quadratic:
    """f(x) = constant + cost . x + x'Qx / 2 and h(x) = Ax, with Q given by its lower triangle."""

    m: int
    constant: float
    cost: Vector
    jacobian_pattern: Pattern
    a: Vector
    hessian_pattern: Pattern
    q: Vector

    def __post_init__(self) -> None:
        self.linear_rows = np.ones(self.m, bool)
        self.objective_degree = 2 if len(self.q) else int(self.cost.any())

    def _q_times(self, x: Vector) -> Vector:
        rows, columns = self.hessian_pattern
        mirrored = np.where(rows == columns, 0, self.q)
        return np.bincount(rows, self.q * x[columns], len(x)) + np.bincount(columns, mirrored * x[rows], len(x))

    def values(self, x: Vector, rows: Vector) -> float:
        rows[:] = np.bincount(self.jacobian_pattern.rows, self.a * x[self.jacobian_pattern.columns], self.m)
        return self.constant + float(x @ (self.cost + self._q_times(x) / 2))

    def derivatives(self, x: Vector, gradient: Vector, jacobian: Vector) -> None:
        gradient[:] = self.cost + self._q_times(x)
        jacobian[:] = self.a

    def hessian(self, x: Vector, weight: float, y: Vector, entries: Vector) -> None:
        np.multiply(self.q, weight, out=entries)
