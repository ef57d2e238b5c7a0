"""Tells a minimum from a point whose residuals are merely small: a saddle, an inflection, or a gentle slope.

The Newton system names the directions in doubt. Values of the functions along them decide.
"""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial

import numpy as np

from loqo_ampl.ipm.iterate import Iterate
from loqo_ampl.ipm.newton.directions import Directions
from loqo_ampl.ipm.newton.inertia import InertiaControl
from loqo_ampl.ipm.newton.kkt import Breakdown, KKTSystem
from loqo_ampl.ipm.nonconvex.probe import NEAREST, Probe, sizes
from loqo_ampl.ipm.position import Position
from loqo_ampl.ipm.program import Program
from loqo_ampl.ipm.termination.progress import Progress
from loqo_ampl.linalg.arrays import Vector
from loqo_ampl.linalg.box import scattered
from loqo_ampl.linalg.products import largest
from loqo_ampl.model import EvaluationError

FLAT = 1e-7  # curvature within this share of the Hessian's size counts as none
LEAST_DUAL_SHARE = 1e-10
BRACKET = 1.5  # the shift is found to within this factor of the most negative eigenvalue
SHIFT_MARGIN = 1.1  # times that shift, so that the matrix is not singular
INVERSE_ITERATIONS, FLAT_ITERATIONS = 20, 2
FLAT_DIRECTIONS = 3  # since a term of even order may fall along only some
DOUBT_MARGIN = 10.0  # times what the violations may have bought
LASTING = 0.5  # a slope that changes by less than this share over a short move is not one of a stiff term
SUPERLINEAR = 0.1  # a Newton step this much shorter than the last move shows a regular solution


def leave_if_no_minimum(
    position: Position, directions: Directions, progress: Progress, factored: bool
) -> bool:
    """Moves to a clearly better feasible point, if one lies downhill. Says whether it did.

    `factored` says that the last factor is from a point close by, and had the right inertia unshifted.
    """
    program, kkt = position.program, directions.kkt
    # The point's own objective is known no better than to what its violations may have bought.
    doubt = DOUBT_MARGIN * abs(progress.test.residuals.violations)
    resolution = program.weight * max(progress.test.resolution(progress.current.objective), doubt)
    probe = Probe(position, directions, resolution, progress.test.primal_tolerance)
    return _follow_doubts(position, kkt, probe, resolution, factored) or probe.land_afresh()


def _follow_doubts(
    position: Position, kkt: KKTSystem, probe: Probe, resolution: float, factored: bool
) -> bool:
    program, point = position.program, position.point
    if factored:
        with suppress(Breakdown):
            return _leave_slope(position, kkt, probe, resolution)
    with _netted_duals(program, point):
        curves_down = _factor_afresh(program, point, kkt)
    if curves_down:
        return any(map(probe.descend, _negative_curvature(kkt, program.n)))
    return _leave_slope(position, kkt, probe, resolution)


def _leave_slope(position: Position, kkt: KKTSystem, probe: Probe, resolution: float) -> bool:
    """Where no curvature is negative, the Newton step may still be long, or a direction flat."""
    program, point = position.program, position.point
    newton = kkt.tangent_solve(-point.dual_residual).copy()
    promise = abs(float(point.dual_residual @ newton))
    shrinking = largest(newton) <= SUPERLINEAR * largest(point.x - position.trial.x)
    if not (promise <= resolution and shrinking) and probe.descend(newton):
        return True
    if kkt.quasi_newton and probe.descend(-_lasting_slopes(position)):
        return True
    return not program.convex and any(map(probe.descend, _flat_directions(kkt, probe, program.n)))


def _lasting_slopes(position: Position) -> Vector:
    """The entries of the dual residual that a short move against each leaves nearly as they are.

    A quasi-Newton model gives such a variable the curvature of the stiff ones, and so hardly moves it.
    """
    program, point, trial = position.program, position.point, position.trial
    slopes = point.dual_residual
    if position.try_inside(point.x - NEAREST * np.sign(slopes) * sizes(point.x)):
        with suppress(EvaluationError):
            program.differentiate(trial)
            trial.dual[:] = point.dual
            program.update_dual_residual(trial)
            return np.where(np.abs(trial.dual_residual - slopes) < LASTING * np.abs(slopes), slopes, 0.0)
    return np.zeros(program.n)


def _flatness(kkt: KKTSystem) -> float:
    return FLAT * max(1.0, largest(kkt.hessian_entries))


@contextmanager
def _netted_duals(program: Program, point: Iterate) -> Iterator[None]:
    """The duals of two limits may cancel, and the curvature of their barrier would hide the model's."""
    conditions, duals = program.conditions, point.slack_dual.copy()
    net = (conditions.sign * point.multipliers[conditions.index])[: len(duals)]
    np.maximum(net, LEAST_DUAL_SHARE * duals, out=point.slack_dual)
    try:
        yield
    finally:
        point.slack_dual[:] = duals


def _factor_afresh(program: Program, point: Iterate, kkt: KKTSystem) -> bool:
    """Factors with the least shift that gives the right inertia. Says whether the curvature is negative."""
    kkt.load(point)
    solve = partial(kkt.tangent_solve, scattered(program.n, 0))  # a factor may fail only when it is used
    flat = wrong = _flatness(kkt)
    InertiaControl(kkt).correct(point, solve, kkt.delta, flat)
    right = kkt.shift
    if right == flat:
        return False
    while right > BRACKET * wrong:  # a shift near the eigenvalue speeds the inverse iteration
        middle = (wrong * right) ** 0.5
        if _usable(kkt, point, middle):
            right = middle
        else:
            wrong = middle
    InertiaControl(kkt).correct(point, solve, kkt.delta, SHIFT_MARGIN * right)
    return True


def _usable(kkt: KKTSystem, point: Iterate, shift: float) -> bool:
    with suppress(Breakdown):
        if kkt.factorize(point, shift, kkt.delta):
            kkt.tangent_solve(scattered(len(point.x), 0))
            return True
    return False


def _inverse_iteration(kkt: KKTSystem, x: Vector, steps: int) -> Iterator[tuple[Vector, float]]:
    """Unit vectors of the tangent space that turn towards the least curvature, each with its own."""
    for _ in range(steps):
        image = kkt.tangent_solve(x)
        if not (length := float(np.linalg.norm(image))):
            return
        curvature = float(x @ image) / length / length - kkt.shift  # the Rayleigh quotient
        x = image / length
        yield x, curvature


def _negative_curvature(kkt: KKTSystem, n: int) -> Iterator[Vector]:
    for x, curvature in _inverse_iteration(kkt, scattered(n, 0), INVERSE_ITERATIONS):
        if curvature < -kkt.shift / 4:
            yield from (x, -x)
            return


def _flat_directions(kkt: KKTSystem, probe: Probe, n: int) -> Iterator[Vector]:
    """Along these only higher orders can tell, as for x^3 at 0."""
    flatness = _flatness(kkt)
    for k in range(FLAT_DIRECTIONS):
        if (flat := _flat_direction(kkt, probe, scattered(n, k), flatness)) is None:
            return
        yield from (flat, -flat)


def _flat_direction(kkt: KKTSystem, probe: Probe, start: Vector, flatness: float) -> Vector | None:
    iterates = list(_inverse_iteration(kkt, start, FLAT_ITERATIONS))
    if not iterates:
        return None
    x, curvature = iterates[-1]  # the first may be flat too, but its trace of a stiff direction hides x^4
    if curvature <= flatness:
        return x
    # The barrier of a limit at distance d has the curvature mu / d^2, which is not the model's.
    may_be_barrier = curvature <= kkt.mu / NEAREST**2
    return x if may_be_barrier and not probe.rises(x) else None
