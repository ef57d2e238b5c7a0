"""The optimization problem as every part of the solver sees it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol

import numpy as np

from loqo_ampl.linalg.arrays import Mask, Vector
from loqo_ampl.linalg.products import multiply

# These are part of the contract of `Functions`, which nl_reader's evaluator must meet on its own.
from nl_reader.arrays import Pairs as Pairs
from nl_reader.arrays import Pattern as Pattern
from nl_reader.errors import EvaluationError as EvaluationError

NONQUADRATIC = 3  # the `objective_degree` of anything but a polynomial of degree 0, 1 or 2


class Functions(Protocol):
    """An objective f and rows h, with derivatives on fixed patterns.

    Each method overwrites its output arrays whole, may be called at any x in any order, and raises
    `EvaluationError` rather than return a value that is not finite.
    """

    jacobian_pattern: Pattern
    objective_degree: int

    @property
    def hessian_pattern(self) -> Pattern | None:
        """The lower triangle, or None if there are no second derivatives."""

    @property
    def linear_rows(self) -> Mask:
        """The rows known to be affine in x."""

    def values(self, x: Vector, rows: Vector) -> float:
        """Writes h(x) and returns f(x)."""

    def derivatives(self, x: Vector, gradient: Vector, jacobian: Vector) -> None:
        """Writes the gradient of f and the entries of the Jacobian of h."""

    def hessian(self, x: Vector, weight: float, y: Vector, entries: Vector) -> None:
        """Writes the entries of the Hessian of weight * f + y . h."""


class ScalingFactors(NamedTuple):
    """The modeller's own scaling: each quantity times its factor is of order 1. A factor of 0 gives none."""

    objective: float
    variables: Vector
    rows: Vector


@dataclass(frozen=True, eq=False)
class Model:
    """Minimize or maximize f(x) subject to row_lower <= h(x) <= row_upper and lower <= x <= upper.

    A missing limit is infinite. Multipliers have AMPL's signs: grad f = J'y + z for both senses.
    """

    functions: Functions
    lower: Vector
    upper: Vector
    row_lower: Vector
    row_upper: Vector
    maximize: bool = False
    x0: Vector | None = None
    y0: Vector | None = None  # with x0, asks for a warm start
    variable_names: Sequence[str] | None = None
    row_names: Sequence[str] | None = None
    relaxed_integers: int = 0  # variables whose integrality the input asked for, in vain
    gradient_noise: float = 0.0  # relative error of the first derivatives, if they are differences
    pairs: Pairs | None = None  # complementarity conditions; their rows have the limits that these imply
    scaling: ScalingFactors | None = None
    users_derivatives: bool = False  # some come from the user's own code, and so may be wrong

    @property
    def n(self) -> int:
        return len(self.lower)

    @property
    def m(self) -> int:
        return len(self.row_lower)

    @property
    def sense(self) -> float:
        """The factor that turns the objective into one to minimize."""
        return -1.0 if self.maximize else 1.0

    @property
    def is_quadratic(self) -> bool:
        """Whether this is an LP or a QP, convex or not."""
        if self.pairs is not None:
            return False
        return self.functions.objective_degree < NONQUADRATIC and bool(self.functions.linear_rows.all())

    def with_sense(self, sense: str | None) -> "Model":
        """The model as the keyword "max" or "min" would have it, if one is given."""
        return self if sense is None else replace(self, maximize=sense == "max")

    def limits(self) -> tuple[Vector, Vector]:
        """The lower and the upper limits of v = (x, h(x))."""
        return np.concatenate((self.lower, self.row_lower)), np.concatenate((self.upper, self.row_upper))

    def reduced_costs(self, x: Vector, y: Vector) -> Vector:
        """grad f - J'y, or zeros where the derivatives do not exist."""
        rows, columns = self.functions.jacobian_pattern
        gradient, pull, jacobian = np.empty(self.n), np.empty(self.n), np.empty(len(rows))
        try:
            self.functions.derivatives(x, gradient, jacobian)
        except EvaluationError:
            return np.zeros(self.n)
        multiply(columns, rows, jacobian, y, pull)
        return gradient - pull

    def name(self, i: int) -> str:
        """The name of v[i]."""
        return self.variable_name(i) if i < self.n else self.row_name(i - self.n)

    def variable_name(self, j: int) -> str:
        return self.variable_names[j] if self.variable_names else f"_svar[{j + 1}]"

    def row_name(self, i: int) -> str:
        return self.row_names[i] if self.row_names else f"_scon[{i + 1}]"
