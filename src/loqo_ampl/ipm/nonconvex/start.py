"""Starting points for a nonlinear model: the first, and those of restarts."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from loqo_ampl.ipm.newton.directions import Directions
from loqo_ampl.ipm.newton.kkt import ROUGH_ERROR, Breakdown
from loqo_ampl.ipm.nonconvex.probe import sizes
from loqo_ampl.ipm.nonconvex.units import start_in_units
from loqo_ampl.ipm.position import Position
from loqo_ampl.ipm.termination.ending import Poll
from loqo_ampl.ipm.warm_start import warm_start
from loqo_ampl.linalg.arrays import Vector
from loqo_ampl.linalg.box import PUSH, nearby_points, push_inside
from loqo_ampl.linalg.products import largest
from loqo_ampl.model import EvaluationError, Model
from loqo_ampl.options import Options
from loqo_ampl.reformulate.units import Sample

WARM_PUSH = 1e-9
SLIGHT_PUSH = 1e-12  # for a point that was chosen with care
FIRST_MU, RESTART_MU = 10.0, 0.1
HEAVIEST_BARRIER = 1e3  # the first sum of slack * dual, beside the objective and its terms
# Relative moves away from a start at which the model is undefined, and the random tries at each.
RETRY_DISTANCES = (0.01, 0.1, 1.0, 10.0, 1e2, 1e3, 1e4, 1e6, 1e9, 1e12)
RANDOM_RETRIES = 6
SMALLER_PUSHES = (1e-5, 1e-8, 1e-12)  # before those, in case the push itself has left the domain
SCAN = np.sqrt(2) ** np.arange(-60, 81)  # and after them, all of x together, for a narrow domain
ESTIMATE_DELTA, LARGEST_ESTIMATE = 1e-10, 1e3  # for rows that are dependent, or nearly so, at the start


def honors_bounds(options: Options) -> bool:
    """Whether a nonlinear model is kept inside its bounds."""
    return options.honor_bnds_init is not False if options.honor_bnds is None else options.honor_bnds


def defined_start(model: Model, options: Options, poll: Poll) -> Sample:
    """The first x, and the functions there. Raises the start's own EvaluationError if no other x will do."""
    given = np.zeros(model.n) if model.x0 is None else model.x0
    share = PUSH if model.y0 is None else WARM_PUSH

    def candidates() -> Iterator[Vector]:
        if not (honors_bounds(options) or options.honor_bnds_init):
            yield given
        yield (x := push_inside(given, model.lower, model.upper, share, options.bndpush))
        for smaller in SMALLER_PUSHES:
            yield push_inside(given, model.lower, model.upper, smaller)
        for distance in RETRY_DISTANCES:
            move = distance * (1 + np.abs(x))
            for other in (x + move, x - move, *nearby_points(x, distance, RANDOM_RETRIES)):
                yield push_inside(other, model.lower, model.upper, PUSH)
        for size in SCAN:
            yield from (
                push_inside(given + way * size, model.lower, model.upper, SLIGHT_PUSH) for way in (1, -1)
            )

    faults = []
    for x in candidates():
        try:
            return Sample(model, x)
        except EvaluationError as fault:
            faults.append(fault)
            poll()
    raise faults[0]


def start_nonconvex(position: Position, directions: Directions, options: Options, poll: Poll) -> None:
    """Sets the units, and the first point from the model's x0 and y0."""
    program, point = position.program, position.point
    position.honors_bounds = honors_bounds(options)
    program.take_given_units(point, options.scale)
    start_in_units(program, point, directions.kkt, lambda model: defined_start(model, options, poll))
    if program.model.y0 is not None:
        warm_start(position, program.model.y0)
        return
    _place_slacks(position, options.bndpush)
    _make_room(position)
    _centre_duals(position, FIRST_MU)
    if not program.linear_rows:  # on linear ones a strong barrier usefully damps the first steps
        _lighten_barrier(position)
    if program.model.functions.objective_degree and directions.kkt.equations_only and not program.linear_rows:
        _estimate_multipliers(position, directions)


def _estimate_multipliers(position: Position, directions: Directions) -> None:
    """The least-squares duals of a model with equations alone, so that the first step sees them bend."""
    point, kkt, step = position.point, directions.kkt, directions.candidate
    kkt.load(point, None)
    with suppress(Breakdown):
        kkt.factorize(point, 1.0, ESTIMATE_DELTA)
        kkt.solve(point, directions.target, np.zeros_like(point.residual), step, ROUGH_ERROR)
        if largest(step.equality_dual) <= LARGEST_ESTIMATE:
            point.equality_dual[:] = step.equality_dual
            position.program.update_dual_residual(point)
    kkt.shift = 0.0  # which the log would show as that of a step


def _place_slacks(position: Position, least: float | None = None) -> None:
    """Sets the slacks from v, pushed away from zero unless they belong to bounds that are honoured."""
    program, point = position.program, position.point
    kept = program.n if position.honors_bounds else 0
    inside = push_inside(point.v, program.lower, program.upper, PUSH, least)
    inside[:kept] = point.v[:kept]
    program.conditions.distances(inside, point.slack)
    np.maximum(point.slack, np.spacing(np.abs(program.conditions.limit[: len(point.slack)])), out=point.slack)
    program.update_residual(point)


def _make_room(position: Position) -> None:
    """A violated row gets a slack as large as its residual. A tiny one would block the steps that mend it."""
    program, point = position.program, position.point
    rows = slice(program.conditions.bounds, program.conditions.inequalities)
    np.maximum(point.slack[rows], -point.residual[rows], out=point.slack[rows])
    program.update_residual(point)


def _centre_duals(position: Position, mu: float) -> None:
    """Sets each dual to mu / slack, up to 1, and the equalities' duals to 0."""
    point = position.point
    point.slack_dual[:], point.equality_dual[:] = np.minimum(1.0, mu / point.slack), 0
    position.program.update_dual_residual(point)


def _lighten_barrier(position: Position) -> None:
    """On a fine grid the duals are tiny and many, and steps would be spent only on bringing mu down."""
    point = position.point
    size = abs(point.objective) + float(np.abs(point.gradient) @ sizes(point.x))
    barrier, most = point.complementarity, HEAVIEST_BARRIER * max(1.0, size)
    if barrier > most:
        point.slack_dual *= most / barrier
        position.program.update_dual_residual(point)


def jump_near(position: Position, x: Vector, distance: float, seed: int = 0, push: float = PUSH) -> bool:
    """Moves to a point inside the bounds, near x, where the model is defined. Says whether it found one."""
    program, trial = position.program, position.trial
    for other in nearby_points(x, distance, RANDOM_RETRIES, seed) if distance else [x]:
        trial.x[:] = push_inside(other, program.model.lower, program.model.upper, push)
        try:
            program.evaluate_fully(trial)
        except EvaluationError:
            continue
        position.accept()
        position.honors_bounds = True
        _place_slacks(position)
        return True
    return False


def reset_duals(position: Position) -> None:
    """Centres the pairs at the current x, for a barrier that does not outweigh the objective."""
    point = position.point
    _place_slacks(position)
    _centre_duals(position, min(RESTART_MU, (1 + abs(point.objective)) / max(1, len(point.slack))))
