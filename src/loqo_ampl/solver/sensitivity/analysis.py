"""The derivatives of an optimum by its limits, their transpose, and the inverse reduced Hessian.

While the active set stays the same, a move d of the active limits changes (x, -y) by the u with K u = (0, d)
in the free variables and the active rows, and u = d in the variables on a bound.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from loqo_ampl.linalg.arrays import Vector
from loqo_ampl.model import EvaluationError, Model
from loqo_ampl.options import Options
from loqo_ampl.reformulate.base import Point
from loqo_ampl.reformulate.complementarity.branch import branch
from loqo_ampl.reformulate.complementarity.gauge import Gauge
from loqo_ampl.reformulate.lifting import lift
from loqo_ampl.reformulate.units import Units
from loqo_ampl.result import Result
from loqo_ampl.solver.sensitivity.expansion import Expansion
from loqo_ampl.solver.sensitivity.system import ActiveSystem, SensitivityError
from loqo_ampl.solver.verification import verify

# Of the distance from a limit, and of its multiplier:
NIL = 1e-9  # the share of the typical size below which either is zero
ABSOLUTE_NIL = 1e-15  # the same in the user's units, for an optimum at which even the typical size is zero
ALIKE = 1e2  # within this ratio, neither of the two is clearly the one that vanishes


class Change(NamedTuple):
    """The change of v = (x, h(x)), and of its multipliers (z, y) in the minimization."""

    v: Vector
    multipliers: Vector


class Analysis:
    """Vectors over v belong to `expansion.model`, which may have lifted entries after the user's."""

    def __init__(self, model: Model, result: Result, options: Options) -> None:
        if not result.success:
            raise SensitivityError(f"sensitivity needs an optimum, but the status is: {result.status.text}")
        self.n, self.m = model.n, model.m
        self._start = Point(result.x, result.y, result.z)
        self._choices = None
        if model.pairs is not None:
            units = Units(np.ones(model.n), np.ones(model.m), 1.0)  # any will do, since one side is zero
            self._choices = Gauge(model, model.pairs, units).nearest_choices(result.x, result.rows)
        smooth = replace(self._smooth(model), x0=result.x, y0=result.y)
        self._require_optimum(smooth, options)
        if options.lift and (lifted := lift(smooth, lambda: None)):
            smooth = lifted.model
        assert smooth.x0 is not None and smooth.y0 is not None
        try:
            self.expansion = Expansion(smooth, smooth.x0, smooth.y0, replace(options, lp_only=False))
        except EvaluationError as fault:
            raise SensitivityError(fault.describe("the model, at its optimum,")) from None
        self.sides, weak = _classify(self.expansion)
        self.system = ActiveSystem(self.expansion, self.sides != 0)
        self.system.require_settled()
        self.multipliers = np.where(self.sides != 0, self.expansion.multipliers, 0.0)
        self.notes = self._doubts(weak)

    def _smooth(self, model: Model) -> Model:
        """The zero side of each complementary pair stays zero."""
        if model.pairs is None or self._choices is None:
            return model
        if (smooth := branch(model, model.pairs, self._choices)) is None:
            raise SensitivityError("two complementary pairs hold one variable at different bounds")
        return smooth

    def _require_optimum(self, model: Model, options: Options) -> None:
        x, y, z = self._start
        z = np.where(model.lower == model.upper, model.reduced_costs(x, y), z)
        if not verify(model, Point(x, y, z)).passes_loosely(model, options):
            raise SensitivityError(
                "the result does not meet this problem's conditions for a smooth optimum: "
                "it lies on a kink, or belongs to another problem or to the other sense of this one"
            )

    def _doubts(self, weak: list[int]) -> tuple[str, ...]:
        notes, names = [], self.system.names
        for is_active, way in ((True, "stay on"), (False, "leave")):
            if entries := [i for i in weak if bool(self.sides[i]) == is_active]:
                notes.append(
                    f"weakly active: {names(entries)}; the derivatives hold only for changes under which "
                    f"these {way} their limits"
                )
        if self.system.dependent:
            notes.append(
                f"dependent active limits: {names(self.system.dependent)}; the multipliers are not unique, "
                "and the derivatives hold only for changes that keep these limits consistent"
            )
        if (variable := self.expansion.mismatch()) is not None:
            notes.append(
                f"the second derivatives do not match the first near the optimum, as in {names([variable])}: "
                "a kink or a wrong Hessian makes the derivatives wrong"
            )
        return tuple(notes)

    def joined(self, variables: Vector, rows: Vector) -> Vector:
        """A vector over v from the user's parts of it."""
        whole, first_row = np.zeros(len(self.sides)), self.expansion.n
        whole[: self.n], whole[first_row : first_row + self.m] = variables, rows
        return whole

    def parts(self, whole: Vector) -> tuple[Vector, Vector]:
        """The user's parts of a vector over v. No zero is negative."""
        first_row = self.expansion.n
        return whole[: self.n] + 0.0, whole[first_row : first_row + self.m] + 0.0

    def limits_of(self, changed: Model) -> tuple[Vector, Vector]:
        """The limits on v of a model that differs from the user's in no more than them."""
        changed, (lower, upper) = self._smooth(changed), self.expansion.model.limits()
        users = self.joined(np.ones(self.n), np.ones(self.m)) != 0
        lower[users], upper[users] = changed.limits()
        return lower, upper

    def change(self, moves: Vector, system: ActiveSystem | None = None) -> Change:
        """The first-order effect of moving the limits of v. Only the active ones have any."""
        system, n, times = system or self.system, self.expansion.n, self.expansion.times
        u, wanted = np.zeros((2, len(moves)))
        u[:n], wanted[n:] = np.where(system.live[:n], 0.0, moves[:n]), moves[n:]
        u += system.solve(wanted - times(u))
        image = times(u)
        of_bounds = np.where(system.live[:n], 0.0, image[:n])
        return Change(np.append(u[:n], image[n:]), np.append(of_bounds, -u[n:]))

    def transposed(self, on_x: Vector, on_y: Vector) -> Vector:
        """The gradient of on_x . x + on_y . y by the limits of v. K is symmetric, so one solve gives it."""
        n, weights = self.expansion.n, self.joined(on_x, -self.expansion.sense * on_y)
        gradient = self.system.solve(weights)
        on_bounds = (weights - self.expansion.times(gradient))[:n]
        gradient[:n] = np.where(self.system.live[:n], 0.0, on_bounds)
        return gradient

    def inverse_reduced_hessian(self, variables: list[int]) -> np.ndarray:
        """The block of K's inverse at these variables."""
        if held := [j for j in variables if self.sides[j]]:
            raise SensitivityError(
                f"a variable on its bound has no reduced Hessian: {self.system.names(held)}"
            )
        block = np.empty((len(variables), len(variables)))
        for k, j in enumerate(variables):
            unit = np.zeros(len(self.sides))
            unit[j] = 1
            block[k] = self.system.solve(unit)[variables]
        return (block + block.T) / 2


def _classify(expansion: Expansion) -> tuple[Vector, list[int]]:
    """1 for each entry of v on its lower limit, -1 on its upper, and else 0; and those that are in doubt."""
    lower, upper = expansion.model.limits()
    v, multipliers, equal = expansion.v, expansion.multipliers, lower == upper
    nearer = np.where(np.where(equal, multipliers >= 0, v - lower <= upper - v), 1.0, -1.0)
    distances = np.minimum(v - lower, upper - v).clip(min=0)
    forces = (nearer * multipliers).clip(min=0)
    gaps, presses = distances * expansion.primal_measure, forces * expansion.dual_measure
    both_nil = (np.maximum(gaps, presses) <= NIL) | (np.maximum(distances, forces) <= ABSOLUTE_NIL)
    alike = (gaps < ALIKE * presses) & (presses < ALIKE * gaps)
    sides = np.where(equal | (gaps <= presses), nearer, 0.0)
    weak = np.flatnonzero((both_nil | alike) & ~equal)
    return sides, weak.tolist()
