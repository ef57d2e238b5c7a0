"""A sparse linear fit by least absolute deviations, which a few wild observations cannot spoil."""

import math
from typing import NamedTuple

import numpy as np

from loqo_ampl.linalg.arrays import Indices, Mask, Vector
from loqo_ampl.linalg.products import multiply, multiply_normal

REWEIGHTINGS = 6
SMOOTHING = 1.0  # smaller deviations count by their square
PRIOR = 1e-3  # the weight that draws each unknown to zero, and settles those that nothing else does
CG_STEPS = 40
CG_TOLERANCE = 3e-3  # of an unknown's error, in the mean

Term = tuple[np.ndarray | int, float]  # an unknown for each observation, or one for all, and its sign


class Solution(NamedTuple):
    unknowns: Vector
    deviation: float  # the weighted mean of the absolute ones


class LogFit:
    """Observations of the form: a sum of signed unknowns is the logarithm of a size."""

    def __init__(self, unknowns: int) -> None:
        self._unknowns = unknowns
        self._columns: list[Indices] = []  # for each group, a line of unknowns for each observation
        self._signs: list[list[float]] = []
        self._logs: list[Vector] = []
        self._weights: list[float] = []

    def observe(self, sizes: Vector, *terms: Term, weight: float = 1.0) -> None:
        """Sizes of zero or infinity say nothing."""
        logs = np.log(np.abs(sizes))
        telling = np.isfinite(logs).nonzero()[0]
        if not len(telling):
            return
        columns = np.empty((len(telling), len(terms)), np.int32)
        for k, (unknowns, _) in enumerate(terms):
            columns[:, k] = unknowns if isinstance(unknowns, int) else unknowns[telling]
        self._columns.append(columns)
        self._signs.append([sign for _, sign in terms])
        self._logs.append(logs[telling])
        self._weights.append(weight)

    def solve(
        self, free: Mask, reweightings: int = REWEIGHTINGS, enough: float = 0.0, needed: float = math.inf
    ) -> Solution:
        """By reweighted least squares. The unknowns that are not free are held at zero.

        It stops early at a deviation that is low `enough`, or that will not fall to what is `needed`.
        """
        u = np.zeros(self._unknowns)
        if not self._logs:
            return Solution(u, 0.0)
        logs = errors = np.concatenate(self._logs)
        weights = importance = np.array(self._weights).repeat([len(group) for group in self._logs])
        total = max(1.0, float(importance.sum()))
        deviation = float(importance @ np.abs(errors)) / total
        if deviation < enough:
            return Solution(u, deviation)
        design = self._design(free)
        for left in reversed(range(reweightings)):
            design.improve(u, errors, weights)
            errors = logs - design.times(u, len(logs))
            misses, before = np.abs(errors), deviation
            deviation = float(importance @ misses) / total
            least_hope = deviation - left * abs(before - deviation)  # the gains only dwindle
            if deviation < enough or least_hope > needed:
                break
            weights = importance / np.maximum(SMOOTHING, misses)
        return Solution(u, deviation)

    def _design(self, free: Mask) -> "_Design":
        counts, lengths = zip(*(group.shape for group in self._columns), strict=True)
        rows = np.arange(sum(counts), dtype=np.int32).repeat(np.array(lengths).repeat(counts))
        columns = np.concatenate([group.ravel() for group in self._columns])
        signs = free.take(columns).astype(float)
        end = 0
        for group, of_terms in zip(self._columns, self._signs, strict=True):
            start, end = end, end + group.size
            for k, sign in enumerate(of_terms):
                if sign < 0:
                    signs[start + k : end : len(of_terms)] *= -1
        return _Design(rows, columns, signs)


class _Design(NamedTuple):
    """The matrix A, with a row for each observation. Its entries are 1, -1, or 0 for a fixed unknown."""

    rows: Indices
    columns: Indices
    signs: Vector

    def times(self, u: Vector, height: int) -> Vector:
        multiply(*self, u, image := np.empty(height))
        return image

    def improve(self, u: Vector, errors: Vector, weights: Vector) -> None:
        """Conjugate gradients on (A'WA + PRIOR) u = A'W logs, preconditioned by the diagonal."""
        diagonal, residual, direction, product = np.zeros((4, len(u)))
        multiply(self.columns, self.rows, np.abs(self.signs), weights, diagonal)
        diagonal += PRIOR
        multiply(self.columns, self.rows, self.signs, weights * errors, residual)
        residual -= PRIOR * u
        previous = math.inf
        for _ in range(CG_STEPS):
            scaled = residual / diagonal
            squared = float(residual @ scaled)
            if squared <= len(u) * CG_TOLERANCE**2:
                return
            direction = scaled + squared / previous * direction
            multiply_normal(*self, weights, direction, product)
            product += PRIOR * direction
            length = squared / float(direction @ product)
            u += length * direction
            residual -= length * product
            previous = squared
