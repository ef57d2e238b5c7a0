"""A sparse linear fit by least absolute deviations, which a few wild observations cannot spoil."""

import math
from typing import NamedTuple

import numpy as np

from loqo_ampl.linalg.arrays import Mask, Vector
from loqo_ampl.reformulate.observations import Observations, distance_from_one

REWEIGHTINGS = 6
SMOOTHING = 1.0  # smaller deviations count by their square
PRIOR = 1e-3  # the weight that draws each unknown to zero, and settles those that nothing else does
CG_STEPS = 40
CG_TOLERANCE = 3e-3  # of an unknown's error, in the mean

Term = tuple[np.ndarray | int, float]  # an unknown for each observation, or one for all, and its sign


class Solution(NamedTuple):
    unknowns: Vector
    deviation: float  # the weighted mean of the absolute ones


class _Evidence(NamedTuple):
    sizes: Vector
    terms: tuple[Term, ...]
    weight: float


class LogFit:
    """Observations of the form: a sum of signed unknowns is the logarithm of a size."""

    def __init__(self, unknowns: int) -> None:
        self._unknowns = unknowns
        self._groups: list[Observations] = []
        self._waiting: list[_Evidence] = []  # to be made groups, if a fit is needed
        self._first_misses = self._importance = 0.0  # weighted sums; the misses are those of zero unknowns

    def observe(self, sizes: Vector, *terms: Term, weight: float = 1.0) -> None:
        """Sizes of zero or infinity say nothing. The arrays must not change afterwards."""
        misses, count = distance_from_one(sizes)
        if count:
            self._waiting.append(_Evidence(sizes, terms, weight))
            self._first_misses += weight * misses
            self._importance += weight * count

    def solve(
        self, free: Mask, reweightings: int = REWEIGHTINGS, enough: float = 0.0, needed: float = math.inf
    ) -> Solution:
        """By reweighted least squares. The unknowns that are not free are held at zero.

        It stops early at a deviation that is low `enough`, or that will not fall to what is `needed`.
        """
        u, diagonal, residual = np.zeros((3, self._unknowns))
        deviation = self._first_misses / max(1.0, self._importance)
        if deviation < enough:
            return Solution(u, deviation)
        self._groups += [
            Observations(np.log(np.abs(sizes)), terms, weight) for sizes, terms, weight in self._waiting
        ]
        self._waiting.clear()
        self._reweigh(u, math.inf, diagonal, residual)
        for left in reversed(range(reweightings)):
            self._improve(u, np.where(free, 1 / (diagonal + PRIOR), 0.0), residual - PRIOR * u)
            before, deviation = deviation, self._reweigh(u, SMOOTHING, diagonal, residual)
            least_hope = deviation - left * abs(before - deviation)  # the gains only dwindle
            if deviation < enough or least_hope > needed:
                break
        return Solution(u, deviation)

    def _reweigh(self, u: Vector, smoothing: float, diagonal: Vector, residual: Vector) -> float:
        """Sets the weights W, the diagonal of A'WA, and A'W (logs - Au). Returns the deviation."""
        diagonal[:] = residual[:] = 0
        misses = sum(
            group.importance * group.reweigh(u, smoothing, diagonal, residual) for group in self._groups
        )
        return misses / max(1.0, self._importance)

    def _improve(self, u: Vector, preconditioner: Vector, residual: Vector) -> None:
        """Conjugate gradients on (A'WA + PRIOR) u = A'W logs. A preconditioner of 0 holds an unknown."""
        direction, previous = np.zeros(len(u)), math.inf
        for _ in range(CG_STEPS):
            scaled = residual * preconditioner
            squared = float(residual @ scaled)
            if squared <= len(u) * CG_TOLERANCE**2:
                return
            direction *= squared / previous
            direction += scaled
            product = PRIOR * direction
            for group in self._groups:
                group.add_normal(direction, product)
            length = squared / float(direction @ product)
            u += length * direction
            residual -= length * product
            previous = squared
