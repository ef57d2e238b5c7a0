"""A model to second order at its optimum, and the units in which sizes there can be compared."""

import math
import sys

import numpy as np

from loqo_ampl.ipm.newton.structure import KKTStructure
from loqo_ampl.linalg.arrays import Vector
from loqo_ampl.linalg.products import largest, multiply_symmetric
from loqo_ampl.model import EvaluationError, Model
from loqo_ampl.options import Options
from loqo_ampl.reformulate.fit import LogFit

TYPICAL = 0.75  # the quantile that gives a vector its size, since a few fitted units may be far off
PROBE_STEP = 1e-6  # relative to x, of the test for a kink
LEAST_SIZE = 1e-3  # of a variable in that test, as a share of its range, or of 1 if that is less
# The Hessian may fail to foresee a change in the gradient by the sum of these:
MISMATCH = 1e-2  # times that change
THIRD_ORDER = 1e-9  # times the gradient's terms
NOISE_MARGIN = 100.0  # times the error of a difference gradient


class Expansion:
    """K = [H, J'; J, 0] for the minimization, with H the Hessian of the Lagrangian.

    `v` is (x, h(x)), and `multipliers` is (z, y). Entry (i, j) of K times scale[i] * scale[j] is near 1.
    """

    def __init__(self, model: Model, x: Vector, y: Vector, options: Options) -> None:
        self.model, self.n = model, model.n
        self.sense = model.sense
        self._y = self.sense * y
        self.objective = model.functions.values(x, rows := np.empty(model.m))
        self.v = np.append(x, rows)
        self.structure = KKTStructure(model, options, lambda: None)
        self.places = self.structure.analysis.rows, self.structure.analysis.columns
        self._gradient, _, z = self._first_order(x)
        self.multipliers = np.append(z, self._y)
        self.entries = self.entries_at(x)
        self.scale = self._fit_scale()
        # Times these, v and its multipliers are comparable, and the larger ones are near 1.
        primal = np.append(1 / self.scale[: self.n], self.scale[self.n :])
        size = max(_typical(self.v * primal), _typical(self.multipliers / primal)) or 1.0
        self.primal_measure, self.dual_measure = primal / size, 1 / primal / size

    def _first_order(self, x: Vector) -> tuple[Vector, Vector, Vector]:
        """The gradient, the Jacobian, and the gradient of the Lagrangian."""
        rows, columns = self.model.functions.jacobian_pattern
        self.model.functions.derivatives(x, gradient := np.empty(self.n), jacobian := np.empty(len(rows)))
        gradient *= self.sense
        return gradient, jacobian, gradient - np.bincount(columns, jacobian * self._y[rows], self.n)

    def entries_at(self, x: Vector) -> Vector:
        entries = np.empty(len(self.structure.hessian_pattern.rows))
        self.model.functions.hessian(x, self.sense, -self._y, entries)
        return np.append(entries, self._first_order(x)[1])

    def times(self, u: Vector, entries: Vector | None = None) -> Vector:
        """K u, or the product with other entries in K's places."""
        image = np.empty(len(u))
        multiply_symmetric(*self.places, self.entries if entries is None else entries, u, image)
        return image

    def _fit_scale(self) -> Vector:
        """Factors that bring K's entries near 1, and so undo any change of units.

        Without curvature the fit leaves one factor open, which is chosen to make v and its multipliers alike.
        """
        n, size = self.n, len(self.v)
        fit = LogFit(size)
        fit.observe(self.entries, *((indices, -1.0) for indices in self.places))
        scale = np.exp(fit.solve(np.ones(size, bool)).unknowns)
        if not self.entries[: len(self.structure.hessian_pattern.rows)].any():
            primal = np.append(1 / scale[:n], scale[n:])
            sizes = _typical(self.v * primal), _typical(self.multipliers / primal)
            if min(sizes) > 0:
                balance = math.sqrt(sizes[0] / sizes[1])
                scale[:n] *= balance
                scale[n:] /= balance
        return scale

    def nearby(self, x: Vector, sign: float = 1.0) -> Vector:
        """A point a short random step from x, within the bounds."""
        lower, upper = self.model.lower, self.model.upper
        sizes = np.maximum(np.abs(x), LEAST_SIZE * np.minimum(1, upper - lower))
        random = np.random.default_rng(0)
        step = PROBE_STEP * sizes * random.uniform(1, 2, self.n) * random.choice([-1, 1], self.n)
        return np.clip(x + sign * step, lower, upper)

    def mismatch(self) -> int | None:
        """A variable whose slope does not change as H says: by a kink, or by a fault in a caller's H."""
        if self.model.is_quadratic:
            return None
        n, x = self.n, self.v[: self.n]
        ahead, behind = self.nearby(x), self.nearby(x, -1.0)
        try:
            change = self._first_order(ahead)[2] - self._first_order(behind)[2]
        except EvaluationError:
            return None
        step, magnitudes = np.append(ahead - behind, np.zeros(self.model.m)), np.abs(self.entries)
        terms = np.abs(self._gradient) + self.times(np.abs(np.append(x, self._y)), magnitudes)[:n]
        share = max(THIRD_ORDER, NOISE_MARGIN * self.model.gradient_noise)
        allowed = MISMATCH * self.times(np.abs(step), magnitudes)[:n] + share * terms
        allowed += NOISE_MARGIN * self.model.gradient_noise * abs(self.objective) / np.maximum(1, np.abs(x))
        errors = np.abs(change - self.times(step)[:n]) * self.scale[:n]
        if largest(errors) <= max(largest(allowed * self.scale[:n]), sys.float_info.min):
            return None
        return int(errors.argmax())


def _typical(values: Vector) -> float:
    sizes = np.abs(values[values != 0])
    return float(np.quantile(sizes, TYPICAL, method="higher")) if len(sizes) else 0.0
