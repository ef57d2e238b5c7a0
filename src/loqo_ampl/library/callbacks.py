"""A model's functions, served by a caller's own."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from loqo_ampl.library.arguments import flattened, reals
from loqo_ampl.library.caller import Caller
from loqo_ampl.library.differences import STEP, Differences, step_factor, step_sizes
from loqo_ampl.library.layout import Layout
from loqo_ampl.library.precision import EPSILON, SINGLE_EPSILON, gradient_noise, precision
from loqo_ampl.linalg.arrays import Indices, Mask, Vector
from loqo_ampl.linalg.box import PUSH, nearby_points, push_inside
from loqo_ampl.model import NONQUADRATIC, EvaluationError, Pattern

PROBE_DISTANCE = 1e-3  # from the start to the probe point


class Block(NamedTuple):
    """The objective, or some of the rows."""

    names: tuple[str, str]  # of the two functions, for messages
    size: int
    value: Callable
    derivative: Callable | None  # None asks for differences
    sparsity: np.ndarray | None = None  # the keys of the derivative's entries
    linear: bool = False
    step: Vector | float = STEP  # of differences, relative


class Callbacks(NamedTuple):
    """A caller's functions. They hold no state, which belongs to each solve's `CallbackFunctions`."""

    objective: Block
    rows: tuple[Block, ...]
    hessian: Callable | None  # (x, y) -> the Hessian of f - y . h
    hessian_sparsity: np.ndarray | None = None
    hessian_name: str = "hessian"

    @property
    def has_derivatives(self) -> bool:
        """Whether the caller has written any. A linear block's is just its matrix."""
        curved = [block for block in (self.objective, *self.rows) if not block.linear]
        return self.hessian is not None or any(block.derivative is not None for block in curved)


def trial_point(x0: Vector | None, lower: Vector, upper: Vector) -> Vector:
    """A point like the method's first, at which to learn the shapes of what the functions return."""
    return push_inside(np.zeros(len(lower)) if x0 is None else x0, lower, upper)


def probe_point(start: Vector, lower: Vector, upper: Vector) -> Vector:
    """A point beside the start, where no value is zero or round by chance."""
    return push_inside(next(nearby_points(start, PROBE_DISTANCE, 1)), lower, upper, PUSH / 2)


def to_values(name: str, returned: Any, size: int | None) -> Vector:
    """What a function returned, as a vector. A complex number, as from (-1) ** 0.5, is undefined."""
    label = f"the value of {name}"
    if _holds_truth_value(returned):
        raise ValueError(f"{label} is True or False: return the number that is compared, and give its limit")
    with suppress(ValueError):  # `reals` has the better message
        if isinstance(returned, list | tuple):  # of numbers, or of pieces of the vector
            returned = np.hstack(returned)
        if np.iscomplexobj(returned):
            returned = np.where(np.imag(returned), np.nan, np.real(returned))
    return flattened(label, reals(label, returned), size)


def _holds_truth_value(returned: Any) -> bool:
    if isinstance(returned, list | tuple):
        return any(map(_holds_truth_value, returned))
    return isinstance(returned, bool) or getattr(returned, "dtype", None) == np.bool_


def gradient_at(objective: Block, x: Vector, lower: Vector, upper: Vector) -> Vector:
    """The gradient outside any solve. It is NaN where it is undefined, or no difference fits."""
    try:
        with np.errstate(all="ignore"):
            functions = CallbackFunctions(Callbacks(objective, (), None), Caller(), x, lower, upper)
            functions.derivatives(x, gradient := np.empty(len(x)), np.empty(0))
    except EvaluationError:
        return np.full(len(x), np.nan)
    if functions.differenced:
        gradient[lower == upper] = np.nan
    return gradient


class _Part:
    """A block during one solve. Its first row is `first`, or None for the objective."""

    def __init__(self, block: Block, first: int | None, call: Caller, lower: Vector, upper: Vector) -> None:
        self.block, self.first, self._call = block, first, call
        self._differences: Differences | None = None
        keys, n = block.sparsity, len(lower)
        if keys is None and (first is None or block.derivative is None):
            keys = np.arange(block.size * n)
        self.layout = Layout(f"the value of {block.names[1]}", (block.size, n), keys)
        if block.derivative is None:
            self._differences = Differences(self._evaluate, self.layout.pattern, lower, upper)
        self._x: Vector = np.empty(0)
        self._values: Vector = self._x

    def _evaluate(self, x: Vector) -> Vector:
        if not np.array_equal(x, self._x):
            values = to_values(self.block.names[0], self._call(self.block.value, x), self.block.size)
            self._x, self._values = x.copy(), values
        return self._values

    def epsilon(self, start: Vector, probe: Vector) -> float:
        """The precision of the derivative, or of the values if they are to be differenced."""
        if self.block.derivative is None:
            if getattr(self._call(self.block.value, start), "dtype", None) == np.float32:
                return SINGLE_EPSILON
            return precision(self._evaluate(start), self._evaluate(probe))
        at_start, at_probe = (self._call(self.block.derivative, x) for x in (start, probe))
        return precision(self.layout.entries(at_start), self.layout.entries(at_probe))

    def values(self, x: Vector) -> Vector:
        values = self._evaluate(x)
        if not (finite := np.isfinite(values)).all():
            raise self._fault(int(finite.argmin()), order=0)
        return values

    def slopes(self, x: Vector, steps: Vector) -> Vector:
        if self.block.derivative is not None:
            entries = self.layout.entries(self._call(self.block.derivative, x))
        else:
            assert self._differences is not None
            entries = self._differences(x, steps * (self.block.step / STEP))
        if not (finite := np.isfinite(entries)).all():
            raise self._fault(int(self.layout.pattern.rows[finite.argmin()]), order=1)
        return entries

    def _fault(self, row: int, order: int) -> EvaluationError:
        name = f"{self.block.names[0]}(x)"
        return EvaluationError(None if self.first is None else self.first + row, name, order=order)


class CallbackFunctions:
    """The `Functions` of one solve. Once `outgrown`, its derivatives lack entries until `widen` is called."""

    objective_degree = NONQUADRATIC

    def __init__(
        self, callbacks: Callbacks, call: Caller, x0: Vector | None, lower: Vector, upper: Vector
    ) -> None:
        self._callbacks, self._call, self._bounds = callbacks, call, (lower, upper)
        sizes, n = [block.size for block in callbacks.rows], len(lower)
        self._firsts = np.cumsum([0, *sizes]).tolist()
        self._objective = _Part(callbacks.objective, None, call, lower, upper)
        self._rows = [
            _Part(block, first, call, lower, upper)
            for block, first in zip(callbacks.rows, self._firsts, strict=False)
        ]
        name = f"the value of {callbacks.hessian_name}"
        self._second = Layout(name, (n, n), callbacks.hessian_sparsity, symmetric=True)
        self._layouts = [self._second, *(part.layout for part in self._rows)]
        self.linear_rows: Mask = np.repeat(np.array([block.linear for block in callbacks.rows], bool), sizes)
        self.differenced = any(block.derivative is None for block in (callbacks.objective, *callbacks.rows))
        start = trial_point(x0, lower, upper)
        probe = probe_point(start, lower, upper)
        self._find_patterns(probe)
        self._find_precision(start, probe)
        self.widen()  # by any entries that the start has shown
        self.step_factors = np.full(n, step_factor(self.epsilon))

    def _find_precision(self, start: Vector, probe: Vector) -> None:
        self.epsilon = EPSILON  # of the values that are differenced
        self.single = False  # some function or derivative computes in float32
        self.gradient_noise = 0.0
        for part in (self._objective, *self._rows):
            epsilon = part.epsilon(start, probe)
            self.single |= epsilon > EPSILON
            if part.block.derivative is None:
                self.epsilon = max(self.epsilon, epsilon)
            if part.block.derivative is None or epsilon > EPSILON:
                self.gradient_noise = max(self.gradient_noise, gradient_noise(epsilon))

    def _find_patterns(self, x: Vector) -> None:
        """Calls each derivative once. The Hessian gets random multipliers, so that no entries cancel."""
        for part in self._rows:
            if part.block.derivative is not None:
                part.layout.entries(self._call(part.block.derivative, x))
        if self._callbacks.hessian is not None:
            self._lagrangian(x, np.random.default_rng(0).uniform(1, 2, self._firsts[-1]))
        self.widen()

    @property
    def outgrown(self) -> bool:
        return any(layout.outgrown for layout in self._layouts)

    def widen(self) -> None:
        """Sets the patterns to hold every entry met so far."""
        for layout in self._layouts:
            layout.widen()
        nothing: Indices = np.empty(0, np.int32)
        rows, columns = [nothing], [nothing]
        for part, first in zip(self._rows, self._firsts, strict=False):
            rows.append(part.layout.pattern.rows + first)
            columns.append(part.layout.pattern.columns)
        self.jacobian_pattern = Pattern(np.concatenate(rows), np.concatenate(columns))
        self.hessian_pattern = None if self._callbacks.hessian is None else self._second.pattern

    def steps(self, x: Vector) -> Vector:
        return self.step_factors * step_sizes(x, *self._bounds)

    def values(self, x: Vector, rows: Vector) -> float:
        objective = float(self._objective.values(x)[0])
        if self._rows:
            np.concatenate([part.values(x) for part in self._rows], out=rows)
        return objective

    def derivatives(self, x: Vector, gradient: Vector, jacobian: Vector) -> None:
        steps = self.steps(x)
        gradient[:] = self._objective.slopes(x, steps)
        if self._rows:
            np.concatenate([part.slopes(x, steps) for part in self._rows], out=jacobian)

    def hessian(self, x: Vector, weight: float, y: Vector, entries: Vector) -> None:
        if weight:
            entries[:] = weight * self._lagrangian(x, -y / weight)
        else:  # the caller's Hessian always holds that of f, so take it out
            entries[:] = self._lagrangian(x, -y) - self._lagrangian(x, np.zeros(len(y)))
        if not np.isfinite(entries).all():
            raise EvaluationError(None, f"{self._callbacks.hessian_name}(x, y)")

    def _lagrangian(self, x: Vector, y: Vector) -> Vector:
        assert self._callbacks.hessian is not None
        return self._second.entries(self._call(self._callbacks.hessian, x, y))
