"""Compares a model's derivatives with differences, and names the entries that are wrong.

A large model is tested along random directions, each of which moves many variables. A direction that
fails is halved until single variables remain, so a bounded number of evaluations covers every entry.
"""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice
from typing import NamedTuple

import numpy as np

from loqo_ampl.library.differences import inward, shifted, step_factor, step_sizes
from loqo_ampl.library.precision import EPSILON, SINGLE_EPSILON
from loqo_ampl.linalg.arrays import Vector
from loqo_ampl.linalg.products import multiply, multiply_symmetric
from loqo_ampl.model import EvaluationError, Model

RELATIVE, ABSOLUTE = 1e-5, 1e-8  # the disagreement allowed, beyond the error of the difference itself
ERROR_MARGIN = 10.0  # on the estimates of that error
STENCIL_WEIGHT = 4 + 1 + 3  # the sum of the sizes of a difference's coefficients
DIRECTIONS = 32  # that the variables are first shared among
MOST_DIRECTIONS = 400  # for each matrix; one costs four evaluations
MOST_NAMED = 10
PREFIX = "derivative check: "

Function = Callable[[Vector], Vector]


class _Mismatch(NamedTuple):
    """An entry of the Jacobian of some vector function."""

    row: int
    column: int
    given: float
    estimate: float

    def describe(self, entry: str) -> str:
        return f"{entry} is {self.given:.7g}, but differences give {self.estimate:.7g}"


def check(model: Model, x: Vector) -> tuple[str, ...]:
    """Notes that name the wrong entries at x, or one that says that all agree."""
    try:
        with np.errstate(all="ignore"):
            notes = _Check(model, x).notes()
    except EvaluationError as fault:
        place = "the objective" if fault.row is None else f"constraint {model.row_name(fault.row)}"
        notes = [f"not done, since {fault.describe(place)} at the start or beside it"]
    return tuple(PREFIX + note for note in notes)


class _Check:
    def __init__(self, model: Model, x: Vector) -> None:
        self._model, self._functions, self._x = model, model.functions, x
        random, bounds = np.random.default_rng(0), (model.lower, model.upper)
        factors = random.uniform(1, 2, model.n) * random.choice((-1, 1), model.n)
        # Derivatives in single precision come with values in single precision.
        self._value_noise = SINGLE_EPSILON if model.gradient_noise >= SINGLE_EPSILON else EPSILON
        factors *= step_factor(self._value_noise)
        self._steps = inward(x, factors * step_sizes(x, *bounds), *bounds)
        self._weights = random.uniform(1, 2, model.m)
        self._unexplained = False  # some direction failed, and no entry was found to blame

    def notes(self) -> list[str]:
        # Second derivatives are judged by the first, so those must be right.
        exact = self._functions.hessian_pattern is not None
        faults = list(islice(self._first_order(), MOST_NAMED + 1))
        if exact and not faults:
            faults = list(islice(self._second_order(), MOST_NAMED + 1))
        if len(faults) > MOST_NAMED:
            faults[-1] = "more entries are wrong"
        if self._unexplained and not faults:
            return ["no single entry is wrong, but some sums of entries disagree with differences"]
        orders = "first and second" if exact else "first"
        return faults or [f"the {orders} derivatives agree with differences"]

    def _first_order(self) -> Iterator[str]:
        model, (gradient, jacobian) = self._model, self._derivatives(self._x)

        def values(x: Vector) -> Vector:
            rows = np.empty(model.m)
            objective = self._functions.values(x, rows)
            return np.append(rows, objective)

        def product(direction: Vector) -> Vector:
            rows = np.empty(model.m)
            multiply(*self._functions.jacobian_pattern, jacobian, direction, rows)
            return np.append(rows, gradient @ direction)

        for wrong in self._mismatches(values, product, self._value_noise):
            name = "the objective" if wrong.row == model.m else model.row_name(wrong.row)
            yield wrong.describe(f"the derivative of {name} by {model.variable_name(wrong.column)}")

    def _second_order(self) -> Iterator[str]:
        model, noise = self._model, max(EPSILON, self._model.gradient_noise)
        for wrong in self._mismatches(*self._lagrangian(1.0, np.zeros(model.m)), noise):
            yield from self._second_note(wrong, "the objective")
        if not model.m:
            return
        for mixed in self._mismatches(*self._lagrangian(0.0, self._weights), noise):
            for i, wrong in self._rows_behind(mixed, np.arange(model.m), noise):
                yield from self._second_note(wrong, model.row_name(i))

    def _second_note(self, wrong: _Mismatch, name: str) -> Iterator[str]:
        if wrong.row >= wrong.column or not self._steps[wrong.row]:  # else it is met as its mirror image
            pair = " and ".join(map(self._model.variable_name, (wrong.row, wrong.column)))
            yield wrong.describe(f"the second derivative of {name} by {pair}")

    def _rows_behind(
        self, mixed: _Mismatch, rows: np.ndarray, noise: float
    ) -> Iterator[tuple[int, _Mismatch]]:
        """Those of `rows` whose own Hessian is wrong at the entry where their weighted sum is."""
        y = np.zeros(self._model.m)
        y[rows] = self._weights[rows] / self._weights[rows[0]]
        function, product = self._lagrangian(0.0, y)
        wrong, given, estimate = self._compare(function, product, noise, np.array([mixed.column]))
        if wrong[i := mixed.row] and len(rows) == 1:
            yield rows[0], mixed._replace(given=given[i], estimate=estimate[i])
        elif wrong[i]:
            for half in np.array_split(rows, 2):
                yield from self._rows_behind(mixed, half, noise)

    def _derivatives(self, x: Vector) -> tuple[Vector, Vector]:
        gradient, jacobian = np.empty(len(x)), np.empty(len(self._functions.jacobian_pattern.rows))
        self._functions.derivatives(x, gradient, jacobian)
        return gradient, jacobian

    def _lagrangian(self, weight: float, y: Vector) -> tuple[Function, Function]:
        """The gradient of weight * f + y . h, and the product with its Hessian at x."""
        (rows, columns), pattern = self._functions.jacobian_pattern, self._functions.hessian_pattern
        assert pattern is not None
        self._functions.hessian(self._x, weight, y, entries := np.empty(len(pattern.rows)))

        def gradient(x: Vector) -> Vector:
            own, jacobian = self._derivatives(x)
            multiply(columns, rows, jacobian, y, pull := np.empty(len(x)))
            return weight * own + pull

        def product(direction: Vector) -> Vector:
            multiply_symmetric(*pattern, entries, direction, out := np.empty(len(direction)))
            return out

        return gradient, product

    def _mismatches(self, function: Function, product: Function, noise: float) -> Iterator[_Mismatch]:
        """The wrong entries of the matrix behind `product`, which should be the Jacobian of `function`.

        `noise` is the relative error of the function's values.
        """
        compare = partial(self._compare, function, product, noise)
        movable = np.flatnonzero(self._steps)
        pending = [columns for columns in np.array_split(movable, DIRECTIONS)[::-1] if len(columns)]
        for _ in range(MOST_DIRECTIONS):
            if not pending:
                return
            wrong, given, estimate = compare(columns := pending.pop())
            self._unexplained |= bool(wrong.any())
            if len(columns) == 1:
                for i in np.flatnonzero(wrong).tolist():
                    yield _Mismatch(i, columns[0], given[i], estimate[i])
            elif wrong.any():
                pending += np.array_split(columns, 2)[::-1]

    def _compare(
        self, function: Function, product: Function, noise: float, columns: np.ndarray
    ) -> tuple[np.ndarray, Vector, Vector]:
        """Which outputs have a wrong slope, then the slopes as given and as estimated.

        The direction moves the variables in `columns`, and is scaled to move the first of them by 1.
        """
        x, model, step = self._x, self._model, np.zeros(self._model.n)
        step[columns] = self._steps[columns]
        unit = step[columns[0]]
        here, half, whole, double = (
            function(shifted(x, share * step, model.lower, model.upper)) for share in (0, 0.5, 1, 2)
        )
        # One-sided differences of second order, at two step lengths: their disagreement shows their error.
        fine = (4 * half - whole - 3 * here) / unit
        coarse = (4 * whole - double - 3 * here) / (2 * unit)
        given = product(step / unit)
        rounding = noise * (np.abs(here) + np.abs(product(x))) * STENCIL_WEIGHT / abs(unit)
        allowed = ABSOLUTE + RELATIVE * np.abs(fine) + ERROR_MARGIN * (np.abs(fine - coarse) + rounding)
        return np.abs(given - fine) > allowed, given + 0.0, fine + 0.0  # adding 0 turns -0 into 0
