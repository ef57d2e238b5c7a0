"""A model's functions, served by an object in Ipopt's style: derivatives are values on a stated structure."""

from typing import Any

import numpy as np

from loqo_ampl.library.arguments import Shape, flattened, reals, to_keys, to_pattern
from loqo_ampl.library.callbacks import probe_point, to_values, trial_point
from loqo_ampl.library.caller import Caller, Escape
from loqo_ampl.library.precision import EPSILON, precision
from loqo_ampl.linalg.arrays import Mask, Vector
from loqo_ampl.model import NONQUADRATIC, EvaluationError


class UndefinedError(ArithmeticError):
    """Raised by a caller's function to say that it has no value at this point. The step is shortened."""


class _Structure:
    """The places of a derivative's values, in the caller's order. Values for one place add up."""

    def __init__(self, name: str, places: Any, shape: Shape, symmetric: bool = False) -> None:
        rows, columns = (reals(name, indices).ravel() for indices in places)
        if len(rows) != len(columns):
            raise ValueError(f"{name} gives {len(rows)} rows but {len(columns)} columns")
        for indices, size in zip((rows, columns), shape, strict=True):
            if (wrong := (indices < 0) | (indices >= size) | (indices != np.round(indices))).any():
                raise ValueError(f"{name} has the index {indices[wrong][0]:g}, but the shape is {shape}")
        if symmetric:
            rows, columns = np.maximum(rows, columns), np.minimum(rows, columns)
        given = to_keys(rows, columns.astype(np.int64), shape[1])
        keys, self._places = np.unique(given, return_inverse=True)
        self.pattern = to_pattern(keys, shape[1])

    def entries(self, name: str, returned: Any) -> Vector:
        label = f"the value of {name}"
        values = flattened(label, reals(label, returned).ravel(), len(self._places))
        return np.bincount(self._places, values, len(self.pattern.rows)).astype(float)


class TripletFunctions:
    """The `Functions` of one solve, from the methods that cyipopt calls.

    At each point the values are asked for first, then the first derivatives, then the second. Those who
    differentiate automatically, as CVXPY does, build each on the one before.
    """

    objective_degree = NONQUADRATIC

    def __init__(self, source: Any, n: int, m: int, call: Caller, with_hessian: bool) -> None:
        self._source, self._call, self._n, self._m = source, call, n, m
        self.linear_rows: Mask = np.zeros(m, bool)
        if m and hasattr(source, "jacobianstructure"):
            places = call(source.jacobianstructure)
        else:
            places = np.indices((m, n))
        self._first = _Structure("jacobianstructure", places, (m, n))
        self.jacobian_pattern = self._first.pattern
        self.hessian_pattern = None
        if with_hessian:
            places = (
                call(source.hessianstructure) if hasattr(source, "hessianstructure") else np.tril_indices(n)
            )
            self._second = _Structure("hessianstructure", places, (n, n), symmetric=True)
            self.hessian_pattern = self._second.pattern
        self._x: Vector | None = None  # where the values below belong
        self._objective = 0.0
        self._rows: Vector = np.empty(0)
        self._slopes: tuple[Vector, Vector] | None = None  # the gradient and the Jacobian, once asked for

    def is_single(self, x0: Vector, lower: Vector, upper: Vector) -> bool:
        """Whether the gradient or the Jacobian is computed in float32."""
        start = trial_point(x0, lower, upper)
        try:
            at_probe = self._slopes_at(probe_point(start, lower, upper))
            at_start = self._slopes_at(start)
        except EvaluationError:
            return False
        return max(map(precision, at_start, at_probe)) > EPSILON

    def values(self, x: Vector, rows: Vector) -> float:
        self._move_to(x)
        rows[:] = self._rows
        return self._objective

    def derivatives(self, x: Vector, gradient: Vector, jacobian: Vector) -> None:
        gradient[:], jacobian[:] = self._slopes_at(x)

    def hessian(self, x: Vector, weight: float, y: Vector, entries: Vector) -> None:
        self._slopes_at(x)
        entries[:] = self._second.entries("hessian", self._ask("hessian", x, y, weight))
        if not np.isfinite(entries).all():
            raise EvaluationError(None, "hessian(x)")

    def _move_to(self, x: Vector) -> None:
        if self._x is not None and np.array_equal(x, self._x):
            return
        self._x = self._slopes = None
        self._objective = float(to_values("objective", self._ask("objective", x), 1)[0])
        if not np.isfinite(self._objective):
            raise EvaluationError(None, "objective(x)")
        if self._m:
            self._rows = to_values("constraints", self._ask("constraints", x), self._m)
        if not (finite := np.isfinite(self._rows)).all():
            raise EvaluationError(int(finite.argmin()), "constraints(x)")
        self._x = x.copy()

    def _slopes_at(self, x: Vector) -> tuple[Vector, Vector]:
        self._move_to(x)
        if self._slopes is None:
            label = "the value of gradient"
            gradient = flattened(label, reals(label, self._ask("gradient", x)), self._n)
            if not np.isfinite(gradient).all():
                raise EvaluationError(None, "objective(x)", order=1)
            jacobian = self._first.entries("jacobian", self._ask("jacobian", x) if self._m else ())
            if not (finite := np.isfinite(jacobian)).all():
                row = int(self.jacobian_pattern.rows[finite.argmin()])
                raise EvaluationError(row, "constraints(x)", order=1)
            self._slopes = gradient, jacobian
        return self._slopes

    def _ask(self, method: str, *arguments: Any) -> Any:
        try:
            return self._call(getattr(self._source, method), *arguments)
        except Escape as escape:
            if isinstance(escape.args[0], UndefinedError):
                raise EvaluationError(None, f"{method}(x)") from None
            raise
