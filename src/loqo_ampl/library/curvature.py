"""Second derivatives by differences, for a caller who gives none."""

import numpy as np

from loqo_ampl.library.differences import Differences, step_factor, step_sizes
from loqo_ampl.library.precision import EPSILON
from loqo_ampl.linalg.arrays import Vector
from loqo_ampl.model import EvaluationError, Model, Pattern


class WithDifferencedHessian:
    """A model's functions, with a dense Hessian that takes 2n gradients."""

    def __init__(self, model: Model) -> None:
        self._model, inner = model, model.functions
        self.values, self.derivatives = inner.values, inner.derivatives
        self.jacobian_pattern = inner.jacobian_pattern
        self.linear_rows, self.objective_degree = inner.linear_rows, inner.objective_degree
        self.hessian_pattern = Pattern(*(indices.astype(np.int32) for indices in np.tril_indices(model.n)))

    def hessian(self, x: Vector, weight: float, y: Vector, entries: Vector) -> None:
        model, (rows, columns) = self._model, self.jacobian_pattern

        def slopes(point: Vector) -> Vector:
            try:
                self.derivatives(point, gradient := np.empty(model.n), jacobian := np.empty(len(rows)))
            except EvaluationError:
                return np.full(model.n, np.nan)
            return weight * gradient + np.bincount(columns, jacobian * y[rows], model.n)

        steps = step_sizes(x, model.lower, model.upper) * step_factor(max(EPSILON, model.gradient_noise))
        entries[:] = Differences(slopes, self.hessian_pattern, model.lower, model.upper)(x, steps)
        if not np.isfinite(entries).all():
            raise EvaluationError(None, "differences of the gradient")
