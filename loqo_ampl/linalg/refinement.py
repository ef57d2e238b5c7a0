"""Solves with one matrix through the factor of a nearby one."""

import math

import numpy as np

from loqo_ampl.linalg import Factor
from nl_reader.arrays import Vector

MAX_STEPS = 8
LEAST_GAIN = 0.5  # two steps running that leave more of the residual than this end the refinement
# Rounding alone leaves a residual of eps |K| |x|. This share of |K| |x| is added to the right-hand
# side's size, so that a backward-stable solve meets a tolerance of 1e-11 however large x is.
ROUNDING_SHARE = 1e-4


class Refinement:
    """Generalized conjugate residuals on K = M + diag(d), preconditioned by `factor`, which holds M.

    Its first step is one of classical refinement. The later ones also remove the few outlying modes
    that regularization leaves, on which classical refinement crawls.
    """

    def __init__(self, factor: Factor, size: int) -> None:
        self._factor = factor
        self._weights, self._residual, self._magnitude, self._scratch = np.empty((4, size))
        self._steps, self._images = np.empty((2, MAX_STEPS, size))  # pages are touched only when used
        self._diagonal = np.zeros(size)

    def aim_at(self, diagonal: Vector) -> None:
        """Sets d. Row i of a residual is weighted by 1 / sqrt(max(1, |d_i|)), as by symmetric scaling."""
        self._diagonal = diagonal
        weights = np.abs(diagonal, out=self._weights)
        np.sqrt(np.maximum(weights, 1.0, out=weights), out=weights)
        np.reciprocal(weights, out=weights)

    def solve(self, rhs: Vector, x: Vector, tolerance: float) -> float:
        """Writes the solution of K x = rhs, and returns its relative residual, infinite for a NaN."""
        residual, scratch = self._residual, self._scratch
        self._factor.solve(rhs, x)
        self._weighted_product(x, residual, self._magnitude)
        self._magnitude *= self._weights
        np.multiply(rhs, self._weights, out=scratch)
        size = _norm(scratch) + ROUNDING_SHARE * _norm(self._magnitude)
        np.subtract(scratch, residual, out=residual)
        errors = [_norm(residual)]
        if not math.isfinite(size + errors[0]):
            return math.inf
        for k in range(MAX_STEPS):
            if errors[k] <= tolerance * size or (k > 1 and errors[k] > LEAST_GAIN * errors[k - 2]):
                break
            if not self._improve(k, x):
                break
            errors.append(_norm(residual))
        return errors[-1] / size if size else 0.0

    def _improve(self, k: int, x: Vector) -> bool:
        """Minimizes the residual along one more direction, whose image is orthogonal to the earlier ones."""
        step, image, scratch = self._steps[k], self._images[k], self._scratch
        self._factor.solve(np.divide(self._residual, self._weights, out=step), step)
        self._weighted_product(step, image)
        if k:
            overlaps = self._images[:k] @ image
            image -= np.matmul(overlaps, self._images[:k], out=scratch)
            step -= np.matmul(overlaps, self._steps[:k], out=scratch)
        if not 0 < (length := _norm(image)) < math.inf:
            return False
        image /= length
        step /= length
        amount = image @ self._residual
        x += np.multiply(step, amount, out=scratch)
        self._residual -= np.multiply(image, amount, out=scratch)
        return True

    def _weighted_product(self, x: Vector, out: Vector, magnitude: Vector | None = None) -> None:
        self._factor.multiply(x, out, magnitude)
        out += np.multiply(self._diagonal, x, out=self._scratch)
        out *= self._weights


def _norm(x: Vector) -> float:
    return math.sqrt(x @ x)
