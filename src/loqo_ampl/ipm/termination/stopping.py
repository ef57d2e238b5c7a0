"""The test of optimality.

A point is optimal when its errors are small, in natural units and in the user's. Units can be wrong, so
the run goes on from there while it gains in a finer test, which takes each size from the point itself.
"""

import math
import sys
from typing import NamedTuple

from loqo_ampl.ipm.iterate import Iterate
from loqo_ampl.ipm.program import Program
from loqo_ampl.ipm.termination.objective_size import ObjectiveSize
from loqo_ampl.ipm.termination.residuals import Residuals, largest_products
from loqo_ampl.linalg.products import largest
from loqo_ampl.options import MOST_FIGURES, Options

NOISE_MARGIN = 10.0  # the dual tolerance is at least this many times the error of a difference gradient
SETTLED = 0.1  # with no objective, a violation above this share of 10^-sigfig earns another step
LEEWAY = 50.0  # times the dual tolerance, in the user's units, where the finer test cannot be met
ROUNDING = 4e-15  # of the largest second-order term: the error in a QP's gap
GRADIENT_ROUNDING = 2 * sys.float_info.epsilon  # of |H||x|: what the last digits of x leave of a gradient
LEAST_TERMS = 1e-16  # in natural units: the terms of a row that are smaller have gone to zero

GAIN = 0.5  # optimal points gain while the finer error falls to this share of its least value
PATIENCE = 2  # points that do not gain, or else, if the last is not among the best or is all rounding noise,
MOST_PATIENCE = 30  # so many
MOST_REFINEMENTS = 50  # since an infimum that is not attained, as that of exp(-x), gains for ever

# A stalled run is "suboptimal" if it came this near: in the primal and the dual error, and in the gap.
NEAR_PRIMAL, NEAR_DUAL, NEAR_GAP = 1e-5, 1e-3, 1e-4


class Measures(NamedTuple):
    """How near a point is to a solution. The errors are relative; see `Residuals`."""

    objective: float = math.nan
    dual_objective: float = math.nan
    primal: float = math.inf
    dual: float = math.inf
    complementarity: float = math.inf
    gap: float = math.inf
    error: float = math.inf  # the largest ratio of an error to its tolerance
    fine_error: float = math.inf  # the same in the finer test, if the point is optimal
    fine_unit: float = 1.0  # of that test, which shrinks as the point nears a zero

    @property
    def optimal(self) -> bool:
        return self.error <= 1

    @property
    def rank(self) -> tuple[float, float]:
        """Less is nearer to a solution."""
        return max(1.0, self.error), self.fine_error * self.fine_unit

    @property
    def near(self) -> bool:
        dual = max(self.dual, self.complementarity)
        return self.primal <= NEAR_PRIMAL and dual <= NEAR_DUAL and self.gap <= NEAR_GAP

    @property
    def figures(self) -> float:
        """To how many the two objectives agree, which says nothing beyond the figures that are feasible."""
        error = max(self.gap, self.primal) if self.primal > NEAR_PRIMAL else self.gap
        return min(MOST_FIGURES, max(0.0, -math.log10(error))) if error else MOST_FIGURES


class StoppingTest:
    def __init__(self, program: Program, options: Options) -> None:
        model, self._program = program.model, program
        self.residuals = Residuals(program.n, program.m)
        self._has_dual = program.convex and model.is_quadratic
        self.has_objective = model.functions.objective_degree > 0
        self.primal_tolerance = options.inftol
        self.dual_tolerance = max(options.inftol, NOISE_MARGIN * model.gradient_noise)
        self._gradient_noise = max(GRADIENT_ROUNDING, model.gradient_noise)
        self.gap_tolerance = 10.0**-options.sigfig
        self.size = ObjectiveSize(program)
        self._least_error = math.inf  # in the finer test, times its unit
        self._idle = self._refinements = 0

    def measure(self, point: Iterate) -> Measures:
        program, residuals = self._program, self.residuals
        weight, sense = program.weight, program.sense
        value = point.objective / weight
        residuals.adopt(program.lower, program.upper, program.units)
        if not (math.isfinite(value) and residuals.measure_primal(point, self.primal_tolerance)):
            return Measures(sense * value)
        if not self.has_objective:
            return self._measure_equations(point, sense * value)

        self.size.update(point)
        unit = self.gap_unit(value)
        dual_size = max(self.size.coarse, self.gap_tolerance * unit / self.dual_tolerance)
        over_a_step, over_x = largest_products(point.dual_residual, point)
        # The gradient's rounding error is excused if it is large only because of the user's units.
        harmful = over_a_step / weight > NOISE_MARGIN * self.dual_tolerance * unit
        noise_share = 0.0 if harmful else weight * self._gradient_noise
        residuals.measure_dual(point, program.curvature_terms, noise_share, weight, weight * dual_size)
        if self._has_dual:  # Wolfe's dual objective
            gap = residuals.products + residuals.violations + float(point.x @ point.dual_residual) / weight
            rounding = min(ROUNDING * program.curvature, NEAR_GAP * unit)
            gap = math.copysign(max(0.0, abs(gap) - rounding), gap)
        else:
            unbalanced = min(1.0, residuals.natural_dual) ** 2 * unit
            gap = residuals.products + max(residuals.descent, unbalanced)
        relative_gap = max(abs(gap), residuals.products) / unit
        dual = max(residuals.natural_dual, residuals.overall_dual / LEEWAY, residuals.complementarity)
        error = max(
            residuals.primal / self.primal_tolerance,
            dual / self.dual_tolerance,
            relative_gap / self.gap_tolerance,
        )
        return Measures(
            sense * value, sense * (value - gap), residuals.primal, residuals.dual, residuals.complementarity,
            relative_gap, error,
            self._fine_error(value, relative_gap * unit, over_x / weight) if error <= 1 else math.inf,
            self.resolution(value),
        )  # fmt: skip

    def _fine_error(self, value: float, gap: float, unbalanced: float) -> float:
        """`unbalanced` is the largest change in the objective that the dual residual makes over x."""
        residuals, resolution = self.residuals, self.resolution(value)
        # A violation within the tolerance may still have bought more of the objective than sigfig allows.
        gap_error = max(gap, abs(residuals.violations)) / resolution
        unbalanced = min(unbalanced, residuals.natural_dual * self.size.coarse)
        slope_error = unbalanced / max(self.dual_tolerance * self.size.fine, resolution)
        return max(gap_error, slope_error, residuals.dual / self.dual_tolerance)

    def _measure_equations(self, point: Iterate, objective: float) -> Measures:
        """With no objective, zero multipliers make any feasible point optimal."""
        program, primal = self._program, self.residuals.primal
        measures = Measures(objective, objective, primal, 0.0, 0.0, 0.0, primal / self.primal_tolerance)
        if not measures.optimal:
            return measures
        shares = program.violation_shares(point, LEAST_TERMS)
        fine = max(primal / (SETTLED * self.gap_tolerance), largest(shares) / self.primal_tolerance)
        return measures._replace(fine_error=fine, fine_unit=largest(program.outside(point.v)) / (fine or 1))

    def gap_unit(self, objective: float) -> float:
        """What a gap is relative to: LOQO's |f| + 1, with the natural size for the 1 where that is less."""
        return abs(objective) + min(1.0, self.size.coarse)

    def resolution(self, objective: float) -> float:
        """The least change in the objective that matters."""
        return self.gap_tolerance * (abs(objective) + min(1.0, self.size.fine))

    def converged(self, now: Measures) -> bool:
        """Takes in the measures of the next iterate. Says whether it is optimal, with no more to gain."""
        if not now.optimal:
            return False
        error = now.fine_error * now.fine_unit
        self._refinements += 1
        self._idle = 0 if error < GAIN * self._least_error else self._idle + 1
        good = GAIN * error <= self._least_error and now.dual <= LEEWAY * self.dual_tolerance
        good = good and self.residuals.products <= now.fine_unit  # or else mu has yet to fall
        if not self._idle:
            self._least_error = error
        if now.fine_error <= 1 or self._refinements > MOST_REFINEMENTS:
            return True
        return self._idle >= (PATIENCE if good else MOST_PATIENCE)

    def forget(self) -> None:
        """The run has left the points that were optimal."""
        self._least_error, self._idle, self._refinements = math.inf, 0, 0
