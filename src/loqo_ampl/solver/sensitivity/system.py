"""The linear equations of one active set, factored with no shift, and what is wrong with them if anything."""

import numpy as np

from loqo_ampl.ipm.active.system import live_entries, live_unknowns
from loqo_ampl.ipm.newton.kkt import THRESHOLDS
from loqo_ampl.linalg.arrays import Mask, Vector
from loqo_ampl.linalg.products import largest, scaled_maxima
from loqo_ampl.model import EvaluationError
from loqo_ampl.solver.sensitivity.expansion import Expansion
from loqo_ampl.solver.verification import ROUNDING

SCALING_PASSES = 4
# For the scaled matrix, whose entries are at most 1:
REGULARIZATION = 1e-13  # just above rounding, so that a zero eigenvalue gets a known sign
DEPENDENT_REGULARIZATION = 1e-9  # for dependent rows, whose multipliers rounding would otherwise drive
SINGULAR = 1e-12  # a smaller eigenvalue counts as zero
INCONSISTENT = 1e-6  # the relative residual from which a system has no solution
UNSETTLED = 0.05  # a curvature that changes by this share within the answer's accuracy may be zero
REFINEMENTS = 3
INVOLVED = 1e-3  # the share of a null vector's largest entry from which an entry is named
MOST_NAMED = 5


class SensitivityError(ValueError):
    """The derivative that was asked for does not exist, or cannot be trusted."""


class ActiveSystem:
    """K without the variables that are on a bound and the rows that are idle.

    It refuses a flat direction, and lists any `dependent` rows. The expansion has room for one factor,
    so `factorize` must be called again once another system has used it.
    """

    def __init__(self, expansion: Expansion, active: Mask) -> None:
        self._expansion, self.n = expansion, expansion.n
        self.live = live_unknowns(expansion.structure, self.n, active)
        rows, columns = expansion.places
        entries = live_entries(expansion.structure, expansion.entries, self.live)
        self._scale, maxima = expansion.scale.copy(), np.empty(len(active))
        for _ in range(SCALING_PASSES):
            scaled_maxima(rows, columns, entries, self._scale, maxima)
            self._scale /= np.sqrt(np.where(maxima > 0, maxima, 1.0))
        self._entries = entries * self._scale[rows] * self._scale[columns]
        self.dependent: list[int] = []
        is_minimum = self.factorize()
        if flat := self._null_vector(slice(self.n)):
            raise self._flat(flat)
        if not is_minimum:
            raise SensitivityError("the curvature along the active limits is not that of a strict optimum")
        self.dependent = self._null_vector(slice(self.n, None))
        if self.dependent:
            self.factorize()

    def factorize(self) -> bool:
        """Says whether the inertia is that of a minimum."""
        structure = self._expansion.structure
        structure.factor.load(self._entries)
        diagonal = np.where(self.live, REGULARIZATION, 1.0)
        if self.dependent:
            diagonal[self.n :] = np.maximum(diagonal[self.n :], DEPENDENT_REGULARIZATION)
        diagonal *= structure.signs
        return structure.factor.factorize(diagonal, threshold=THRESHOLDS[-1]).positive == self.n

    def _probe(self, block: slice, start: Vector | None = None) -> tuple[Vector, Vector]:
        """A right-hand side of size 1 within one block, random unless given, and its solution."""
        rhs, solution = np.zeros((2, len(self.live)))
        rhs[block] = (np.random.default_rng(0).normal(size=len(rhs)) if start is None else start)[block]
        rhs[~self.live] = 0
        rhs /= largest(rhs) or 1.0
        self._expansion.structure.factor.solve(rhs, solution)
        return rhs, solution

    def _probe_twice(self, block: slice) -> tuple[Vector, Vector]:
        """Two steps of inverse iteration, which bring out the block's least eigenvalue."""
        _, first = self._probe(block)
        return self._probe(block, first)

    def _null_vector(self, block: slice) -> list[int]:
        """The main entries of a null vector within the block, if there is one."""
        _, solution = self._probe_twice(block)
        sizes = np.zeros(len(solution))
        sizes[block] = np.abs(solution[block])
        return [] if largest(sizes) * SINGULAR < 1 else _main_entries(sizes)

    def require_settled(self) -> None:
        """K may be regular only because x is inexact, as near the minimum of x^4 or the root of x^2.

        One more Newton step then changes its inverse by a large share.
        """
        expansion, n = self._expansion, self.n
        if expansion.model.is_quadratic:
            return
        lower, upper = expansion.model.limits()
        v = expansion.v
        # Rounding may hide a row's error, so that much is added to it.
        misfit = np.where(v - lower <= upper - v, lower, upper) - v + ROUNDING * v
        if self.dependent:  # such rows' errors need not be consistent
            misfit[:] = 0
        x = v[:n] + self.solve(np.append(-expansion.multipliers[:n], misfit[n:]))[:n]
        if expansion.model.gradient_noise:  # which differs from point to point
            x = expansion.nearby(x)
        try:
            change = expansion.entries_at(np.clip(x, lower[:n], upper[:n])) - expansion.entries
        except EvaluationError:
            return
        in_hessian = expansion.places[0] < n
        self._require_settled_curvature(np.where(in_hessian, change, 0.0))
        if not self.dependent:
            self._require_settled_slopes(np.where(in_hessian, 0.0, change))

    def _require_settled_curvature(self, change: Vector) -> None:
        """A change in H must barely alter the curvature in the flattest direction."""
        rhs, solution = self._probe_twice(slice(self.n))
        direction = solution * self._scale
        bend = direction @ self._expansion.times(direction, change)
        if abs(bend) > UNSETTLED * (rhs @ solution) + INCONSISTENT:
            raise self._flat(_main_entries(np.abs(solution[: self.n])))

    def _require_settled_slopes(self, change: Vector) -> None:
        """A change in J must barely alter how x follows a random move of the rows' limits."""
        n = self.n
        _, solution = self._probe(slice(n, None))
        tilt = self._expansion.times(solution * self._scale, change)
        tilt[:n] = 0
        if largest(self.solve(tilt)[:n] / self._scale[:n]) > UNSETTLED * largest(solution[:n]):
            names = self.names(_main_entries(np.abs(solution[:n])))
            raise SensitivityError(f"the active rows lose their slope in {names}, so x has no derivative")

    def _flat(self, variables: list[int]) -> SensitivityError:
        names = self.names(variables)
        return SensitivityError(f"the objective is flat along a direction in {names}, so x has no derivative")

    def names(self, entries: list[int]) -> str:
        named = ", ".join(map(self._expansion.model.name, entries[:MOST_NAMED]))
        return named if len(entries) <= MOST_NAMED else f"{named} and {len(entries) - MOST_NAMED} more"

    def solve(self, rhs: Vector) -> Vector:
        """Only the live entries of `rhs` count, and the others of the solution are 0."""
        expansion = self._expansion
        residual = scaled = np.where(self.live, rhs * self._scale, 0.0)
        solution, step = np.zeros((2, len(rhs)))
        for _ in range(REFINEMENTS):
            expansion.structure.factor.solve(residual, step)
            solution += step
            residual = scaled - expansion.times(solution, self._entries)
        if self.dependent and not largest(residual) <= INCONSISTENT * largest(scaled):
            raise SensitivityError(
                f"this derivative does not exist, since the active limits of {self.names(self.dependent)} "
                "depend on others"
            )
        return solution * self._scale


def _main_entries(sizes: Vector) -> list[int]:
    """Those that are not small beside the largest. A NaN is among them."""
    return np.flatnonzero(~(sizes < INVOLVED * largest(sizes))).tolist()
