"""A primal-dual point, and a step from one."""

import numpy as np

from loqo_ampl.ipm.vectors import IterateViews, UnknownViews
from loqo_ampl.linalg.arrays import Vector
from loqo_ampl.model import Pattern


class _Unknowns(UnknownViews):
    """The unknowns of the method. See `Conditions` for the notation. The arrays change only in place."""

    def __init__(self, n: int, m: int, inequalities: int, conditions: int) -> None:
        self.v: Vector = np.zeros(n + m)
        self.x, self.rows = self.v[:n], self.v[n:]
        self.slack: Vector = np.zeros(inequalities)
        self.dual: Vector = np.zeros(conditions)
        self.slack_dual, self.equality_dual = self.dual[:inequalities], self.dual[inequalities:]
        super().__init__(n, self.v, self.slack, self.dual)


class Step(_Unknowns):
    """A change in the unknowns."""

    largest_primal = np.inf  # the length at which the first slack reaches zero
    largest_dual = np.inf  # the same for the slacks' duals

    @property
    def largest(self) -> float:
        """The largest length, up to 1, that keeps every slack and its dual positive."""
        return min(1.0, self.largest_primal, self.largest_dual)

    def lengths(self, fraction: float = 1.0) -> tuple[float, float]:
        """The primal and the dual length, up to 1, that go this fraction of the way to the boundary."""
        return min(1.0, fraction * self.largest_primal), min(1.0, fraction * self.largest_dual)


class Iterate(_Unknowns, IterateViews):
    """The unknowns, with the functions and the residuals there."""

    def __init__(self, n: int, m: int, inequalities: int, conditions: int, pattern: Pattern) -> None:
        super().__init__(n, m, inequalities, conditions)
        self.objective = 0.0  # weighted
        self.gradient: Vector = np.zeros(n)  # weighted
        self.jacobian: Vector = np.zeros(len(pattern.rows))
        self.residual: Vector = np.zeros(conditions)
        self.violation = 0.0  # the 1-norm of `residual`
        self.multipliers: Vector = np.zeros(n + m)  # of v: the signed sums of `dual`
        self.bound_multipliers, self.y = self.multipliers[:n], self.multipliers[n:]
        self.dual_residual: Vector = np.zeros(n)  # gradient - J'y - bound_multipliers
        self.view_functions(
            self.gradient, pattern, self.jacobian, self.residual, self.multipliers, self.dual_residual
        )

    def assign(self, other: "Iterate") -> None:
        """Copies the contents of `other`."""
        for name, value in vars(other).items():
            if isinstance(value, np.ndarray):
                getattr(self, name)[:] = value
            else:
                setattr(self, name, value)

    def swap(self, other: "Iterate") -> None:
        """Exchanges contents with `other`, copying nothing."""
        self.__dict__, other.__dict__ = other.__dict__, self.__dict__
        self.swap_views(other)


def centred_pair(difference: Vector, mu: float) -> tuple[Vector, Vector]:
    """The positive slack and dual with slack - dual = difference and slack * dual = mu."""
    larger = (np.abs(difference) + np.sqrt(difference * difference + 4 * mu)) / 2
    return np.where(difference > 0, larger, mu / larger), np.where(difference > 0, mu / larger, larger)
