"""Puts a nonlinear program in natural units at its start, and revises those that prove to be wrong."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from loqo_ampl.ipm.iterate import Iterate
from loqo_ampl.ipm.newton.kkt import KKTSystem
from loqo_ampl.ipm.program import Program
from loqo_ampl.ipm.termination.stopping import StoppingTest
from loqo_ampl.linalg.arrays import Mask, Vector
from loqo_ampl.linalg.products import largest
from loqo_ampl.model import EvaluationError, Model
from loqo_ampl.reformulate.scaling import powers_of_two
from loqo_ampl.reformulate.units import Sample, Units, fit_units, row_slopes, row_units

FADED = 0.1  # a share of a variable's size, and of its effect
FITS = 2  # the first moves the start, whose push off the bounds depends on the units

# Sizes that natural units aim at. The larger ones keep the barrier of a first step from outweighing them.
ROW_SIZE, ROW_DISTANCE = 4.0, 1e3  # the second is from the nearer limit
OBJECTIVE_SIZE, OBJECTIVE_SLOPE = 10.0, 30.0
STEEP_START, FLAT_START = 100.0, 1e-2  # beyond these slopes, the objective as written is reweighted

# During the run: sizes that show a unit to be wrong, and the sizes that the new unit gives.
HUGE_X, LARGE_X = 1e6, 100.0
SHRUNK = 1e-3
HUGE_ROW, TINY_ROW = 1e10, 1e-4
HUGE_SLOPE, FLAT_SLOPE, MOST_REWEIGHTING = 1e8, 1e-3, 1e6
TINY_OBJECTIVE = 1e-6


def start_in_units(
    program: Program, point: Iterate, kkt: KKTSystem, find_start: Callable[[Model], Sample]
) -> None:
    """Chooses the units and the objective's weight, and evaluates the point at the start."""
    n = program.n
    sample, fitted = _fit_variables(program, point, not kkt.quasi_newton, find_start)
    model, slopes = program.model, row_slopes(program.model, sample.jacobian)
    if fitted is None:
        rows = row_units(model, sample.rows, slopes)
    else:
        distances = np.minimum(np.abs(sample.rows - model.row_lower), np.abs(model.row_upper - sample.rows))
        sizes = np.maximum(slopes, fitted.rows) / ROW_SIZE
        rows = powers_of_two(np.maximum(sizes, distances / ROW_DISTANCE))
    program.rescale(point, np.append(np.ones(n), rows))
    point.x[:] = sample.x
    program.evaluate_fully(point)
    if not program.free_weight:
        return
    if fitted is not None:
        size = max(largest(point.gradient) / OBJECTIVE_SLOPE, fitted.objective / OBJECTIVE_SIZE)
        program.reweight(point, 1 / size)
    _weigh_objective(program, point, kkt)


def _fit_variables(
    program: Program, point: Iterate, second_order: bool, find_start: Callable[[Model], Sample]
) -> tuple[Sample, Units | None]:
    """Gives the variables their units. Returns the start in those, and the last fit if it was used."""
    sample, fitted, free = find_start(program.model), None, program.free_units[: program.n]
    for _ in range(FITS if free.any() else 0):
        model = program.model
        given = np.clip(0.0 if model.x0 is None else model.x0, model.lower, model.upper)
        evidence = sample if fitted is not None else _unpushed(model, given, sample)
        fitted = fit_units(model, given, evidence, free, second_order, insist=fitted is not None)
        columns = _units_of_small_starts(evidence, sample, free) if fitted is None else fitted.variables
        if not program.rescale(point, np.append(columns, np.ones(program.m))):
            break
        before = sample.x / columns
        try:
            sample = find_start(program.model)
        except EvaluationError:
            sample = Sample(program.model, before)
        if (sample.x == before).all():
            break
    return sample, fitted


def _unpushed(model: Model, given: Vector, sample: Sample) -> Sample:
    """The push off a bound may be huge for a small variable, so one that starts inside is sampled there."""
    x = np.where((model.lower < given) & (given < model.upper), given, sample.x)
    if (x != sample.x).any():
        with suppress(EvaluationError):
            return Sample(model, x)
    return sample


def _units_of_small_starts(unpushed: Sample, pushed: Sample, free: Mask) -> Vector:
    """A variable keeps its start as its unit if the push would take its effect away, as k's in exp(-k t)."""
    if unpushed is pushed:
        return np.ones(len(free))
    before, after = np.abs(unpushed.x), np.abs(pushed.x)
    faded = (before < FADED * after) & (pushed.slopes() * after < FADED * unpushed.slopes() * before)
    return powers_of_two(np.where(faded & free, before, 1.0))


def _weigh_objective(program: Program, point: Iterate, kkt: KKTSystem) -> None:
    slope = largest(point.gradient)
    if slope > STEEP_START:
        program.reweight(point, STEEP_START / slope)
        return
    # A mean of many terms has small slopes in any units, and so has a start near a minimum.
    size = float(np.abs(point.gradient).sum())
    if size < FLAT_START and not kkt.quasi_newton:
        kkt.hessian.fill(point, kkt.hessian_entries, 1.0)
        size = max(size, largest(kkt.hessian_entries))
    if 0 < size < FLAT_START:
        program.reweight(point, 1 / size)


def revise_units(program: Program, point: Iterate, test: StoppingTest, costly: bool) -> bool:
    """Rescales variables that have grown huge, huge rows, and tiny rows that do not hold. True if any.

    A violation that is within the tolerance counts if it is `costly` to the objective.
    """
    grown, steep = largest(point.x) > HUGE_X, test.residuals.steepest_row > HUGE_ROW
    if not (grown or steep or costly or test.residuals.flattest_row < TINY_ROW):
        return False
    columns: Vector = np.ones(program.n)
    if grown:
        columns = powers_of_two(np.maximum(np.abs(point.x) / LARGE_X, 1.0))
        columns[~program.free_units[: program.n]] = 1
    slopes = row_slopes(program.model, point.jacobian * columns[program.pattern.columns])
    rows = row_units(program.model, point.rows, slopes)
    holding = program.violations(point.v)[program.n :] == 0
    rows[holding] = np.maximum(rows[holding], 1)
    if not (grown or steep):
        rows = np.minimum(rows, 1)
    return program.rescale(point, np.append(columns, rows))


def deflate_units(program: Program, point: Iterate) -> bool:
    """Takes back huge units, such as a far start gives, from what has become tiny in them. True if any."""
    if largest(program.scale) <= HUGE_X:
        return False
    inflated = (program.scale > HUGE_X) & program.free_units
    n, least = program.n, 1 / program.scale

    def factors(sizes: Vector, part: slice) -> Vector:
        shrunk = inflated[part] & (sizes > 0) & (sizes < SHRUNK)
        return powers_of_two(np.where(shrunk, np.maximum(sizes, least[part]), 1.0))

    columns = factors(np.abs(point.x), slice(n))
    slopes = row_slopes(program.model, point.jacobian * columns[program.pattern.columns])
    rows = factors(np.maximum(slopes, np.abs(point.rows)), slice(n, None))
    return program.rescale(point, np.append(columns, rows))


def revised_weight(program: Program, point: Iterate, test: StoppingTest, refining: bool) -> float:
    """The factor by which the objective's weight should change. It is `refining` a point that is optimal."""
    if not (program.free_weight and test.has_objective):
        return 1.0
    slope, size = largest(point.gradient), program.weight * (test.size.fine if refining else test.size.coarse)
    if slope > HUGE_SLOPE:
        return STEEP_START / slope
    if slope < FLAT_SLOPE and program.weight < 1:  # the steep start is behind
        return min(1 / program.weight, 1 / max(slope, 1 / MOST_REWEIGHTING))
    if size < TINY_OBJECTIVE:
        return FLAT_START / size
    return 1.0
