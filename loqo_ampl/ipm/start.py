"""Starting points for a nonlinear model: cold from x alone, or warm from an earlier solve."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from loqo_ampl.ipm.kkt import Breakdown
from loqo_ampl.ipm.knobs import K
from loqo_ampl.ipm.strategy import Workspace
from loqo_ampl.linalg.products import largest, multiply
from loqo_ampl.model import Model
from loqo_ampl.options import Options
from nl_reader.arrays import Vector
from nl_reader.errors import EvaluationError

PUSH = K("push", 1e-2)  # a cold start keeps this share of a limit's size, or of the range, away from the limit
WARM_PUSH = 1e-9
ROW_PUSH = K("rpush", 1e-2)
RETRY_DISTANCES = (0.01, 0.1, 1.0, 10.0)  # relative moves away from a start where the model is undefined
RANDOM_RETRIES = 6  # at each distance
LARGEST_FIRST_Y = K("ymax", 1e3)
OBJECTIVE_SLOPES = (K("omin", 1e-2), K("omax", 100.0))  # the objective is weighted to put its slope in this range
WEIGHTS = (1e-12, 1e8)
WARM_MU = (1e-11, 1e-2)


def honors_bounds(options: Options) -> bool:
    """Whether a nonlinear model is kept inside its bounds."""
    return options.honor_bnds_init is not False if options.honor_bnds is None else options.honor_bnds


def push_inside(v: Vector, lower: Vector, upper: Vector, share: float, least: float | None = None) -> Vector:
    """v moved away from its limits by `share` of their size, or by `least` if given, as the range allows."""
    width = upper - lower

    def margin(limit: Vector) -> Vector:
        if least is not None:
            return np.minimum(least, width / 2)
        return share * np.minimum(np.maximum(1, np.abs(np.nan_to_num(limit, posinf=0, neginf=0))), width)

    return np.clip(v, lower + margin(lower), upper - margin(upper))


def nearby_points(x: Vector, distance: float, count: int, seed: int = 0) -> Iterator[Vector]:
    """Repeatable random points, each entry within a relative distance of x's."""
    random = np.random.default_rng(seed)
    for _ in range(count):
        yield x + distance * (1 + np.abs(x)) * random.uniform(-1, 1, len(x))


def defined_start(model: Model, options: Options, poll: Callable[[], None]) -> tuple[Vector, Vector]:
    """The first x, and the Jacobian there. Raises the start's own EvaluationError if no x nearby will do."""
    given = np.zeros(model.n) if model.x0 is None else model.x0
    share = PUSH if model.y0 is None else WARM_PUSH
    rows, gradient = np.empty(model.m), np.empty(model.n)
    jacobian = np.empty(len(model.functions.jacobian_pattern.rows))

    def candidates() -> Iterator[Vector]:
        if not (honors_bounds(options) or options.honor_bnds_init):
            yield given
        yield (x := push_inside(given, model.lower, model.upper, share, options.bndpush))
        for distance in RETRY_DISTANCES:
            move = distance * (1 + np.abs(x))
            for other in (x + move, x - move, *nearby_points(x, distance, RANDOM_RETRIES)):
                yield push_inside(other, model.lower, model.upper, PUSH)

    faults = []
    for x in candidates():
        try:
            model.functions.values(x, rows)
            model.functions.derivatives(x, gradient, jacobian)
            return x, jacobian
        except EvaluationError as fault:
            faults.append(fault)
            poll()
    raise faults[0]


def start(work: Workspace) -> bool:
    """Sets the workspace's point from the model's x0 and y0. Says whether the start is warm."""
    program, point, model = work.program, work.point, work.program.model
    point.x[:] = model.x0
    program.evaluate(point)
    program.differentiate(point)
    _weigh_objective(work)
    if model.y0 is not None and warm_start(work, model.y0):
        return True
    place_gaps(work, work.options.bndpush)
    point.z[:] = K("z0", 1.0)
    if K("zmu", 1): point.z[:] = np.minimum(K("z0", 1.0), K("zmu", 10) / point.gap)
    estimate_multipliers(work, not work.options.zero_initsol)
    return False


def _weigh_objective(work: Workspace) -> None:
    program, point = work.program, work.point
    low, high = OBJECTIVE_SLOPES
    slope = largest(point.gradient)
    if slope < low:  # small units, unless the start is merely near a stationary point
        work.kkt.hessian.fill(point, work.kkt.hessian_entries, 1.0)
        slope = min(low, max(slope, largest(work.kkt.hessian_entries), abs(point.objective)))
    if slope > 0:
        program.reweight(point, float(np.clip(np.clip(slope, low, high) / slope, *WEIGHTS)))
    program.objective_unit = min(1.0, 1 / program.weight)


def place_gaps(work: Workspace, least: float | None = None) -> None:
    """Sets the gaps from v, with those of the rows pushed away from zero."""
    program, point = work.program, work.point
    kept = program.n if work.honor_bounds else 0
    inside = push_inside(point.v, program.lower, program.upper, ROW_PUSH, least)
    inside[:kept] = point.v[:kept]
    program.conditions.distances(inside, point.gap)
    if K("absgap", 0):
        a = np.empty_like(point.gap); program.conditions.distances(point.v, a)
        point.gap[:] = np.maximum(point.gap, -a * K("absgap", 0))
    np.maximum(point.gap, np.spacing(np.abs(program.conditions.limit[: len(point.gap)])), out=point.gap)
    program.update_residual(point)


def estimate_multipliers(work: Workspace, wanted: bool = True) -> None:
    """Sets the equalities' duals by least squares on the dual residual, unless they come out large."""
    program, point, kkt = work.program, work.point, work.kkt
    point.y_equal[:] = 0
    program.update_dual_residual(point)
    if not (wanted and len(point.y_equal) and point.dual_residual.any() and LARGEST_FIRST_Y):
        return
    kkt.load(point, None)
    try:
        if kkt.factorize(point, 1.0, 1e-8):
            y = kkt.solve_reduced(point.dual_residual)[1][program.conditions.index[len(point.z) :] - program.n]
            if largest(y) <= LARGEST_FIRST_Y:
                point.y_equal[:] = y
                program.update_dual_residual(point)
    except Breakdown:
        pass


def jump_near(work: Workspace, x: Vector, distance: float, seed: int = 0) -> bool:
    """Moves to a point inside the bounds, near x, where the model is defined. Says whether it found one."""
    program, trial = work.program, work.trial
    for other in nearby_points(x, distance, RANDOM_RETRIES, seed) if distance else [x]:
        trial.x[:] = push_inside(other, program.model.lower, program.model.upper, PUSH)
        try:
            program.evaluate(trial)
            program.differentiate(trial)
        except EvaluationError:
            continue
        work.point.swap(trial)
        work.honor_bounds = True
        place_gaps(work)
        return True
    return False


def reset_duals(work: Workspace) -> None:
    """Centres the pairs at the current x, for a barrier that does not outweigh the objective."""
    point = work.point
    place_gaps(work)
    mu = min(K("lmu", 0.1), K("lmun", 1) * (1 + abs(point.objective)) / max(1, len(point.gap)))
    point.z[:] = np.minimum(1.0, mu / point.gap)
    estimate_multipliers(work)


def centred_pair(difference: Vector, mu: float) -> tuple[Vector, Vector]:
    """The positive gap and z with gap - z = difference and gap * z = mu."""
    larger = (np.abs(difference) + np.sqrt(difference * difference + 4 * mu)) / 2
    return np.where(difference > 0, larger, mu / larger), np.where(difference > 0, mu / larger, larger)


def warm_start(work: Workspace, y0: Vector) -> bool:
    """Centres the given pairs at a mu that suits their error. Says whether they were worth using."""
    program, point, conditions = work.program, work.point, work.program.conditions
    pairs, bounds = conditions.inequalities, conditions.bounds
    point.y[:] = program.weight * program.sense * y0
    multiply(program.pattern.columns, program.pattern.rows, point.jacobian, point.y, point.bound_multipliers)
    np.subtract(point.gradient, point.bound_multipliers, out=point.bound_multipliers)
    point.dual[:] = conditions.sign * point.multipliers[conditions.index]
    conditions.distances(point.v, point.residual)
    distance = point.residual[:pairs].copy()
    np.maximum(point.z, 0, out=point.z)
    program.update_dual_residual(point)
    error = max(largest(np.minimum(distance, point.z)), largest(point.residual[pairs:]), largest(point.dual_residual))
    mu = float(np.clip(K("wmu", 0.1) * error**2, *WARM_MU))
    point.gap[:], point.z[:] = centred_pair(distance - point.z, mu)
    if work.honor_bounds and bounds:
        index, sign, limit = (a[:bounds] for a in (conditions.index, conditions.sign, conditions.limit))
        width = (program.upper - program.lower)[index]
        wanted = np.minimum(np.minimum(point.gap[:bounds], math.sqrt(mu)), PUSH * width)
        near = distance[:bounds] < wanted
        point.x[index[near]] = (limit + sign * wanted)[near]
        point.gap[:bounds] = np.maximum(distance[:bounds], wanted)
        program.evaluate(point)
        program.differentiate(point)
    program.update_residual(point)
    program.update_dual_residual(point)
    return True
