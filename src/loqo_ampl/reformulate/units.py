"""Natural units: for each variable and row, and for the objective, the size of a change that matters.

The model holds evidence on them. With units c for x, r for h and s for f, a start or a bound is about c,
a row's limit about r, an entry of the Jacobian about r / c, and so on. Each is a linear equation in the
logarithms of the units, as in Curtis and Reid's scaling. A modeller's change of units only shifts the
solution of these equations, so the natural units do not depend on it.
"""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from loqo_ampl.linalg.arrays import Mask, Vector
from loqo_ampl.linalg.box import scattered
from loqo_ampl.linalg.products import largest, multiply, row_maxima
from loqo_ampl.model import EvaluationError, Model
from loqo_ampl.reformulate.fit import LogFit
from loqo_ampl.reformulate.scaling import LARGEST_UNIT, powers_of_two

START_WEIGHT, BOUND_WEIGHT, VALUE_WEIGHT = 2.0, 0.5, 0.5  # of the evidence, beside that of a derivative
# The modeller's units for x are kept unless others explain the evidence better by this much, in the mean
# of natural logarithms. A well-scaled model is solved in fewer iterations as it is written.
LEAST_GAIN = 2.5
ROUGH_REWEIGHTINGS = 3
LEAP = 100.0  # times its start: a unit beyond this needs the support of a trial
TRIAL_STEPS = (1e-2, 1e-4)  # in the new units: the second is for a model that is undefined after the first
SURPRISE = 1e6  # times the size expected of a function after that step
STEEPEST_ROW, FLATTEST_ROW = 100.0, 1e-3


class Sample:
    """The functions at a point where they have first derivatives."""

    def __init__(self, model: Model, x: Vector) -> None:
        self.x, self.rows, self.gradient = x, np.empty(model.m), np.empty(model.n)
        self.jacobian = np.empty(len(model.functions.jacobian_pattern.rows))
        self.objective = model.functions.values(x, self.rows)
        model.functions.derivatives(x, self.gradient, self.jacobian)
        self._columns = model.functions.jacobian_pattern.columns

    def slopes(self) -> Vector:
        """For each variable, the sum of the magnitudes of all derivatives by it."""
        return np.abs(self.gradient) + np.bincount(self._columns, np.abs(self.jacobian), len(self.x))


class Units(NamedTuple):
    variables: Vector  # powers of two
    rows: Vector
    objective: float


def fit_units(
    model: Model, start: Vector, sample: Sample, free: Mask, second_order: bool, insist: bool
) -> Units | None:
    """Units for the `free` variables, or None if the model's own will do and the caller does not `insist`.

    `start` is the modeller's, and the `sample` is from a point near it, inside the bounds.
    """
    n, m, pattern = model.n, model.m, model.functions.hessian_pattern if second_order else None
    fit = _first_order_evidence(model, start, sample)
    if pattern is not None and model.functions.objective_degree > 1:
        entries = _hessian(model, sample.x, 1.0, np.zeros(m))
        fit.observe(entries, (n + m, 1.0), (pattern.rows, -1.0), (pattern.columns, -1.0))

    def observe_bends(logs: Vector) -> None:
        """The rows' second derivatives, which can be summed only once the rows have units."""
        assert pattern is not None
        y = np.exp(-logs[n:-1]) * _uneven(m)
        fit.observe(_hessian(model, sample.x, 0.0, y), (pattern.rows, -1.0), (pattern.columns, -1.0))

    unknown, rows_alone = np.append(free, np.ones(m + 1, bool)), np.arange(n + m + 1) >= n
    rows_bend = pattern is not None and not model.functions.linear_rows.all()
    if rows_bend and _has_silent_variable(sample):
        observe_bends(fit.solve(unknown, ROUGH_REWEIGHTINGS).unknowns)
        rows_bend = False
    as_written = np.inf if insist else fit.solve(rows_alone, ROUGH_REWEIGHTINGS, LEAST_GAIN).deviation
    if as_written < LEAST_GAIN:
        return None
    logs, deviation = fit.solve(unknown, needed=as_written - LEAST_GAIN)
    if as_written - deviation < LEAST_GAIN:
        return None

    if rows_bend:
        observe_bends(logs)
        logs = fit.solve(unknown).unknowns
    units = np.exp(logs).clip(1 / LARGEST_UNIT, LARGEST_UNIT)
    # A variable is at least as large as its start, and no larger than its bounds allow.
    variables = np.maximum(units[:n], np.abs(start))
    variables = np.minimum(variables, np.maximum(np.abs(model.lower), np.abs(model.upper)))
    if (doubtful := _false_leaps(model, sample, variables, start)).any():
        if second_order:
            return fit_units(model, start, sample, free, second_order=False, insist=insist)
        variables[doubtful] = np.abs(start[doubtful])
    found = Units(np.where(free, powers_of_two(variables), 1.0), units[n:-1], float(units[-1]))
    return found if _survives_a_step(model, sample, found) else None


def _has_silent_variable(sample: Sample) -> bool:
    """Whether some variable shows its unit by curvature alone, since it starts at zero and with no slope."""
    at_zero = sample.x == 0
    return bool(at_zero.any() and (sample.slopes()[at_zero] == 0).any())


def _false_leaps(model: Model, sample: Sample, units: Vector, start: Vector) -> Mask:
    """The variables with units far above their starts, if a small step in those turns their slopes round.

    Far out, a norm or a log-sum-exp is nearly linear, and its tiny curvature suggests a huge unit.
    """
    leaps = (units > LEAP * np.abs(start)) & (start != 0)
    leaps &= np.isinf(np.where(start > 0, model.lower, model.upper))
    if not leaps.any():
        return leaps
    step = np.where(leaps, -np.sign(start) * TRIAL_STEPS[0] * units * _uneven(model.n), 0.0)
    with suppress(EvaluationError):
        other = Sample(model, sample.x + step)
        before, after = (np.append(each.gradient, each.jacobian) for each in (sample, other))
        moved = np.append(leaps, leaps[model.functions.jacobian_pattern.columns])
        levelled = (before * after < 0) & (np.abs(after) < LEAP * np.abs(before))
        if not levelled[moved].any():
            return np.zeros(model.n, bool)
    return leaps


def _survives_a_step(model: Model, sample: Sample, units: Units) -> bool:
    """Whether the functions stay within reason over a small step in these units.

    A slope can be tiny because of a high power, as that of x^50 at 0.1, and then suggests a huge unit.
    """
    way = np.where(sample.x < 0, -1.0, 1.0) * units.variables * _uneven(model.n)
    values, linear = np.empty((2, model.m))
    for length in TRIAL_STEPS:
        x = np.clip(sample.x + length * way, (sample.x + model.lower) / 2, (sample.x + model.upper) / 2)
        try:
            objective = model.functions.values(x, values)
        except EvaluationError:
            continue
        move = np.abs(x - sample.x)
        multiply(*model.functions.jacobian_pattern, np.abs(sample.jacobian), move, linear)
        expected = np.abs(sample.rows) + linear + units.rows
        expected_objective = abs(sample.objective) + np.abs(sample.gradient) @ move + units.objective
        return max(largest(values / expected), abs(objective) / expected_objective) <= SURPRISE
    return False


def _uneven(size: int) -> Vector:
    """Weights from 1 to 2 with no symmetry, so that terms do not cancel."""
    return 1.5 + scattered(size, 1)


def _first_order_evidence(model: Model, start: Vector, sample: Sample) -> LogFit:
    """The unknowns are the variables' logarithms, then the rows', then the objective's."""
    n, m, (rows, columns) = model.n, model.m, model.functions.jacobian_pattern
    each_variable, each_row, objective = (np.arange(n), 1.0), (np.arange(n, n + m), 1.0), (n + m, 1.0)
    fit = LogFit(n + m + 1)
    fit.observe(start, each_variable, weight=START_WEIGHT)
    fit.observe(model.lower, each_variable, weight=BOUND_WEIGHT)
    fit.observe(model.upper, each_variable, weight=BOUND_WEIGHT)
    fit.observe(_limit_sizes(model), each_row)
    with suppress(EvaluationError):
        value = model.functions.values(start, values := np.empty(m))
        fit.observe(values, each_row, weight=VALUE_WEIGHT)
        fit.observe(np.array([value]), objective, weight=VALUE_WEIGHT)
    fit.observe(sample.jacobian, (n + rows, 1.0), (columns, -1.0))
    fit.observe(sample.gradient, objective, (np.arange(n), -1.0))
    return fit


def _limit_sizes(model: Model) -> Vector:
    """The larger of each row's finite limits, in magnitude."""
    sizes = np.abs([model.row_lower, model.row_upper])
    return sizes.max(axis=0, where=np.isfinite(sizes), initial=0)


def _hessian(model: Model, x: Vector, weight: float, y: Vector) -> Vector:
    """Zeros where it does not exist."""
    assert model.functions.hessian_pattern is not None
    entries = np.zeros(len(model.functions.hessian_pattern.rows))
    try:
        model.functions.hessian(x, weight, y, entries)
    except EvaluationError:
        entries[:] = 0
    return entries


def row_slopes(model: Model, jacobian: Vector) -> Vector:
    """The largest entry of each row of the Jacobian, in magnitude."""
    row_maxima(model.functions.jacobian_pattern.rows, jacobian, slopes := np.empty(model.m))
    return slopes


def row_units(model: Model, values: Vector, slopes: Vector) -> Vector:
    """Units in which no row is steep, and none is both flat and small. The other rows keep theirs."""
    linear = model.functions.linear_rows
    sizes = np.where(linear, slopes, np.maximum(slopes, np.maximum(_limit_sizes(model), np.abs(values))))
    units = np.ones(model.m)
    steep, small = slopes > STEEPEST_ROW, (sizes < FLATTEST_ROW) & (sizes > 0)
    units[steep] = slopes[steep] / STEEPEST_ROW
    units[small] = sizes[small]
    return powers_of_two(units)
