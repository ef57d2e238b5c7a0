"""The model as the method works on it: a weighted minimization, with counted evaluations."""

import sys
import time
from collections import defaultdict
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from loqo_ampl.ipm.conditions import Conditions
from loqo_ampl.ipm.iterate import Iterate, Step
from loqo_ampl.ipm.termination.residuals import largest_products, size_curvature
from loqo_ampl.ipm.vectors import balance_forces
from loqo_ampl.linalg.arrays import Mask, Vector
from loqo_ampl.linalg.products import multiply
from loqo_ampl.model import Model, Pattern
from loqo_ampl.reformulate.scaling import given_units, in_units

T = TypeVar("T")


class Effort:
    """How often each kind of work was done, and the CPU seconds that it took."""

    def __init__(self) -> None:
        self.counts: defaultdict[str, int] = defaultdict(int)
        self.times: defaultdict[str, float] = defaultdict(float)

    def timed(self, kind: str, work: Callable[..., T], *arguments: Any, **keywords: Any) -> T:
        self.counts[kind] += 1
        start = time.process_time()
        try:
            return work(*arguments, **keywords)
        finally:
            self.times[kind] += time.process_time() - start


class Program:
    """Minimize weight * sense * f(x) under the `conditions` of a model with no fixed variable or free row.

    v[i] times `units[i]` is the variable or row of the user's model, and times `scale[i]` that of `given`.
    """

    def __init__(self, model: Model, units: Vector, convex: bool, effort: Effort) -> None:
        self.given, self.convex, self.effort = model, convex, effort
        self.model, self.units, self.scale = model, units, np.ones(len(units))
        self.free_units: Mask = np.ones(len(units), bool)  # those that `rescale` may change
        self.free_weight = True  # the modeller has left the objective's unit to the solver
        self.n, self.m = model.n, model.m
        self.sense = model.sense
        self.weight = 1.0
        self.curvature = 0.0  # the largest second-order term of the last Hessian, in the user's units
        self.curvature_terms: Vector = np.zeros(model.n)  # |H||x| of the same, unweighted
        self.linear_rows = bool(model.functions.linear_rows.all())
        self.lower, self.upper = model.limits()
        self.conditions = Conditions(model.n, self.lower, self.upper)
        self.pattern = model.functions.jacobian_pattern
        self._sizes = model.n, model.m, self.conditions.inequalities, self.conditions.count
        self._negated_y = np.empty(model.m)

    def new_iterate(self) -> Iterate:
        return Iterate(*self._sizes, self.pattern)

    def new_step(self) -> Step:
        return Step(*self._sizes)

    def evaluate(self, point: Iterate) -> None:
        """Sets the objective and the rows from x."""
        value = self.effort.timed("functions", self.model.functions.values, point.x, point.rows)
        point.objective = self.weight * self.sense * value

    def differentiate(self, point: Iterate) -> None:
        """Sets the gradient and the Jacobian from x."""
        self.effort.timed(
            "gradients", self.model.functions.derivatives, point.x, point.gradient, point.jacobian
        )
        if (factor := self.weight * self.sense) != 1:
            point.gradient *= factor

    def evaluate_fully(self, point: Iterate) -> None:
        self.evaluate(point)
        self.differentiate(point)

    def hessian(self, point: Iterate, entries: Vector, objective_share: float = 1.0) -> None:
        """Writes the Hessian of the Lagrangian, objective_share * objective - y . h."""
        weight, y = objective_share * self.weight * self.sense, np.negative(point.y, out=self._negated_y)
        self.effort.timed("Hessians", self.model.functions.hessian, point.x, weight, y, entries)

    def note_curvature(self, pattern: Pattern, entries: Vector, x: Vector, factor: float) -> None:
        """Keeps the sizes of the Hessian `factor * entries`, which is unweighted, for the stopping test."""
        self.curvature = size_curvature(*pattern, entries, x, factor, self.curvature_terms)

    def update_residual(self, point: Iterate, bound_snap: float = np.inf, row_snap: float = np.inf) -> None:
        """Sets the primal residual from v and the slacks; see `Conditions.residuals`."""
        point.violation = self.conditions.residuals(point, bound_snap, row_snap)

    def relax(self, point: Iterate, penalty: float) -> None:
        """Adds penalty * dual to each row's residual, as a quadratic penalty in place of the row would."""
        if penalty:
            point.violation = self.conditions.relax(point, penalty)

    def update_dual_residual(self, point: Iterate) -> None:
        """Sets the multipliers and the dual residual from the duals and the derivatives."""
        self.conditions.multipliers(point.dual, point.multipliers)
        balance_forces(point)

    def reweight(self, point: Iterate, factor: float) -> None:
        """Multiplies the objective by `factor`, and with it all that is measured in its units."""
        self.weight *= factor
        point.objective *= factor
        for vector in (point.gradient, point.dual, point.multipliers, point.dual_residual):
            vector *= factor

    def take_given_units(self, point: Iterate, automatic: bool) -> None:
        """Fixes the units that the modeller has given, and all others too unless they are `automatic`."""
        units, free = given_units(self.given, automatic)
        self.rescale(point, units)
        weight = 0.0 if self.given.scaling is None else self.given.scaling.objective
        self.weight = weight or 1.0
        # A row whose variables are all fixed has no size but that of its rounding error.
        free[self.n :] &= np.bincount(self.pattern.rows, minlength=self.m) > 0
        self.free_units, self.free_weight = free, automatic and not weight

    def rescale(self, point: Iterate, factors: Vector) -> bool:
        """Multiplies the free units by powers of two, and converts the point. Says whether any changed."""
        changed = self.free_units & (factors != 1)
        if not np.count_nonzero(changed):
            return False
        factors = np.where(changed, factors, 1.0)
        self.units, self.scale = self.units * factors, self.scale * factors
        self.model = in_units(self.given, self.scale)
        self.lower, self.upper = self.model.limits()
        self.conditions = Conditions(self.n, self.lower, self.upper)
        columns, rows, of_conditions = factors[: self.n], factors[self.n :], factors[self.conditions.index]
        point.v /= factors
        point.slack /= of_conditions[: len(point.slack)]
        point.residual /= of_conditions
        point.violation = float(np.abs(point.residual).sum())
        point.dual *= of_conditions
        point.multipliers *= factors
        self.curvature_terms *= columns
        point.gradient *= columns
        point.dual_residual *= columns
        point.jacobian *= columns[self.pattern.columns] / rows[self.pattern.rows]
        return True

    def largest_x(self, point: Iterate) -> float:
        """The largest |x| of the given model."""
        _, size = largest_products(self.scale, point)
        return size

    def nearest_inside(self, v: Vector) -> Vector:
        return np.minimum(np.maximum(v, self.lower), self.upper)

    def outside(self, v: Vector) -> Vector:
        """How far each entry of v lies outside its limits, with its sign."""
        return v - self.nearest_inside(v)

    def violations(self, v: Vector) -> Vector:
        """The same in the user's units, and with no sign."""
        return np.abs(self.outside(v)) * self.units

    def row_terms(self, point: Iterate) -> Vector:
        """|J||x|: the size of the terms that make up each row."""
        multiply(*self.pattern, np.abs(point.jacobian), np.abs(point.x), terms := np.empty(self.m))
        return terms

    def violation_shares(self, point: Iterate, least: float = sys.float_info.min) -> Vector:
        """Each row's violation beside its own terms, or `least` if that is more. No unit changes them."""
        sizes = np.maximum(self.row_terms(point) + np.abs(point.rows), least)
        return np.abs(self.outside(point.v)[self.n :]) / sizes
