"""The reduced KKT system: regularized, factored and solved."""

import math

import numpy as np

from loqo_ampl.ipm.iterate import Iterate, Step
from loqo_ampl.ipm.newton.curvature import ExactHessian, LimitedMemory
from loqo_ampl.ipm.newton.reduction import Reduction
from loqo_ampl.ipm.newton.structure import KKTStructure
from loqo_ampl.ipm.program import Program
from loqo_ampl.linalg.arrays import Vector
from loqo_ampl.linalg.products import largest
from loqo_ampl.options import Options

# Added to the two diagonal blocks for a factor in the fixed order. Refinement takes them out again.
STATIC_PRIMAL, STATIC_DUAL = 1e-12, 1e-11
# A row in a 2x2 pivot, or an inequality, has a pivot of its own. It gets this share, which is enough to
# decide the sign that a dependent row leaves. More would swamp the active rows of a fine grid.
SUPPORTED_SHARE = 1e-3
BOOST, MOST_BOOSTS = 100.0, 2  # they grow so, if rounding has swamped them, before pivoting is tried
LIFTED_PIVOT = 1e-7  # replaces one that is zero, or on a convex model has the wrong sign
DROPPED_PIVOT = 1e128  # replaces one within `epsnum`, and so sets its unknown to zero
THRESHOLDS = (0.0, 1e-8, 1e-2)  # of pivoting: the next is taken when a solve stays inaccurate

# Relative errors of a solve: what refinement aims at for a step and for a predictor, and what will do.
WANTED_ERROR, ROUGH_ERROR, USABLE_ERROR = 1e-7, 1e-4, 1e-2
NEGLIGIBLE = (1e-9, 1e-3)  # the range of `_negligible`, beside the gradient or x


class Breakdown(ArithmeticError):
    """The system has no usable solution as it was regularized."""


class KKTSystem:
    """The matrix [H + D + shift, J'; J, -E], for the unknowns (dx, -dy). `Reduction` gives D and E.

    A step descends when the matrix has n positive and m negative eigenvalues. It is factored in a
    fixed order while refinement can make up for that, and with threshold pivoting when it cannot.
    A fixed order that proves inaccurate may give way to one with 2x2 pivots: see `KKTStructure`.
    """

    def __init__(self, structure: KKTStructure, program: Program, options: Options) -> None:
        self._program, self._epsnum = program, options.epsnum
        self.structure = structure
        structure.charge(program.effort)
        n, m, border, size = program.n, program.m, structure.border, structure.size
        self.quasi_newton, self.hessian_pattern = structure.quasi_newton, structure.hessian_pattern
        self.hessian = LimitedMemory(program, border) if self.quasi_newton else ExactHessian(program)
        self.equations_only = m > 0 and not program.conditions.inequalities
        self.entries = np.zeros(structure.analysis.entries)
        curvatures = len(self.hessian_pattern.rows)
        self.hessian_entries, self._jacobian = self.entries[:curvatures], self.entries[curvatures:]
        self._diagonal, self._regularized, self._rhs, self._solution = np.zeros((4, size))
        self._diagonal[n + m :] = border
        core = (vector[: n + m] for vector in (self._diagonal, self._rhs, self._solution))
        self._reduction = Reduction(program.conditions, *core)
        primal, dual = (STATIC_PRIMAL, STATIC_DUAL) if options.epsdiag is None else (options.epsdiag,) * 2
        self._static = np.array([primal, -dual, 0.0]).repeat([n, m, len(border)])
        self._supported_share = SUPPORTED_SHARE if options.epsdiag is None else 1.0
        self._fixed_static = self._static_in_order()
        self._signs = structure.signs if program.convex else None
        self._negative = int(np.count_nonzero(structure.signs < 0))
        self._level = self._pivoted = self._relapses = 0  # see `count_iteration`
        self._floors, self._signs_lost, self._boosts = (0.0, 0.0), False, 0
        self.shift = self.delta = self.mu = 0.0  # of the last factor
        self.strict = False  # the steps have shown that usable solves are not good enough
        self.singular = False  # the last factor showed dependent rows

    def _static_in_order(self) -> Vector:
        program, supported = self._program, np.zeros(len(self._static), bool)
        rows = slice(program.n, program.n + program.m)
        supported[rows] = program.lower[rows] < program.upper[rows]
        supported[self.structure.analysis.paired] = True
        return np.where(supported, self._supported_share * self._static, self._static)

    def load(self, point: Iterate, objective_share: float | None = 1.0) -> None:
        """Fills the entries, and hands them to the factor."""
        self.fill(point, objective_share)
        self.structure.contents = None
        self.structure.factor.load(self.entries)

    def fill(self, point: Iterate, objective_share: float | None) -> None:
        """Sets `entries` to H and J at the point. A share of None leaves H out."""
        if objective_share is None:
            self.hessian_entries[:] = 0
        else:
            self.hessian.fill(point, self.hessian_entries, objective_share)
        self._jacobian[:] = point.jacobian

    def count_iteration(self) -> None:
        """Goes back to the fixed order after a spell of pivoting, which is twice as long each time."""
        if self._level > 0:
            self._pivoted += 1
        if self._pivoted >= 2**self._relapses:
            self._level, self._pivoted, self._relapses = 0, 0, self._relapses + 1

    def factorize(self, point: Iterate, shift: float, delta: float, metric: Vector | float = 1.0) -> bool:
        """Factors the loaded matrix, with shift * metric added to H. Says whether its inertia is right."""
        program, self.shift, self.delta = self._program, shift, delta
        self._reduction.set_diagonal(point, delta)
        if shift:
            self._diagonal[: program.n] += np.multiply(shift, metric, out=self._regularized[: program.n])
        self.structure.refinement.aim_at(self._diagonal)
        self.mu = point.mean_complementarity
        self._floors = _negligible(point, program.weight)
        return self._factorize()

    def _reconsider_order(self) -> None:
        structure = self.structure
        if structure.pairing is not None:
            structure.pairing.count_factorization(pivoting=self._level > 0)
        if structure.pair_up(self.entries, self._program.effort):
            structure.factor.load(self.entries)
            structure.refinement.aim_at(self._diagonal)
            self._fixed_static, self._level = self._static_in_order(), 0

    def _factorize(self, boosts: int = 0) -> bool:
        self._reconsider_order()
        fixed, convex, diagonal = self._level == 0, self._program.convex, self._diagonal
        if fixed:
            diagonal = np.add(diagonal, self._fixed_static, out=self._regularized)
            if boosts:
                diagonal += BOOST**boosts * self._static.clip(max=0)
        elif convex and self._level == 1:  # dependent rows then need no second factor
            diagonal = diagonal + self._static.clip(-STATIC_DUAL, STATIC_PRIMAL)
        inertia = self._program.effort.timed(
            "factorizations", self.structure.factor.factorize,
            diagonal, threshold=THRESHOLDS[self._level], max_negative=None if convex else self._negative,
            signs=self._signs, tiny=self._epsnum, lifted=DROPPED_PIVOT if self._epsnum else LIFTED_PIVOT,
        )  # fmt: skip
        if convex:  # the inertia is known, and the solves will show any trouble
            self._signs_lost = fixed and inertia.small > 0
            return True
        self.singular = not fixed and inertia.negative < self._negative
        if not fixed:
            return inertia.negative == self._negative and not inertia.small
        if inertia.negative + inertia.small < self._negative:  # which only rounding can cause
            if boosts < MOST_BOOSTS:  # a dependent row may only need a larger pivot
                return self._factorize(boosts + 1)
            self._level += 1
            return self._factorize()
        return inertia.negative <= self._negative

    def solve(
        self, point: Iterate, target: Vector, residual: Vector, step: Step, tolerance: float = WANTED_ERROR
    ) -> None:
        """The Newton step that removes `residual` and the dual residual, with slack * dual = `target`.

        A rough solve may go unchecked: see `Refinement.solve`. None is rough once the system is `strict`.
        """
        self._reduction.reduce(point, target, residual)
        self._solve(tolerance, on_trust=tolerance > WANTED_ERROR)
        step.largest_primal, step.largest_dual = self._reduction.expand(point, target, residual, step)

    def barrier_diagonal(self, point: Iterate) -> Vector:
        """|D| and |E| with no proximal weight. The system must be factored again before it is solved."""
        self._reduction.set_diagonal(point, 0.0)
        return np.abs(self._diagonal[: len(point.v)])

    def tangent_solve(self, force: Vector) -> Vector:
        """The dx for the right-hand side (force, 0), roughly. It is valid until the next solve."""
        self._rhs[:] = 0
        self._rhs[: len(force)] = force
        self._solve(USABLE_ERROR, on_trust=False)
        return self._solution[: len(force)]

    def _solve(self, tolerance: float, on_trust: bool) -> None:
        """Refines, and turns to ever more careful factors until the solution is usable."""
        if self.strict:
            tolerance, on_trust = WANTED_ERROR, False
        while True:
            error = self._refine(tolerance, on_trust)
            last = self._level + 1 == len(THRESHOLDS)
            if error <= (WANTED_ERROR if self.strict and not last else USABLE_ERROR):
                return
            if self._epsnum and error < np.inf:  # the rows dropped leave a residual
                return
            if self._signs_lost and self._boosts < MOST_BOOSTS and not self.strict:
                self._static *= BOOST  # which rounding had swamped
                self._fixed_static *= BOOST
                self._boosts += 1
            elif not last:
                self._level += 1
            else:
                self.singular = True
                raise Breakdown
            if not self._factorize():
                raise Breakdown

    def _refine(self, tolerance: float, on_trust: bool) -> float:
        refinement, effort = self.structure.refinement, self._program.effort
        error = effort.timed(
            "solves", refinement.solve, self._rhs, self._solution, tolerance, self._floors, on_trust
        )
        effort.counts["solves"] += refinement.solves - 1
        if self.structure.pairing is not None:
            self.structure.pairing.count_system(refinement.solves)
        return error


def _negligible(point: Iterate, weight: float) -> tuple[float, float]:
    """Sizes of a dual and a primal right-hand side below which a solve needs no relative accuracy.

    Residuals in them reach the duality gap through x and y, so more is allowed while that gap is wide.
    """
    gap, (least, most) = point.complementarity, NEGLIGIBLE

    def allowed(size: float, factor: Vector) -> float:
        return min(max(gap / (math.sqrt(factor.dot(factor)) or 1), least * size), most * size)

    dual_size, primal_size = max(min(1.0, weight), largest(point.gradient)), max(1.0, largest(point.x))
    return allowed(dual_size, point.x), allowed(primal_size, point.y)
