"""Mehrotra's starting point for an LP or a convex QP."""

import numpy as np

from loqo_ampl.ipm.conditions import confine
from loqo_ampl.ipm.knobs import K
from loqo_ampl.ipm.start import push_inside
from loqo_ampl.ipm.strategy import Workspace
from loqo_ampl.linalg.products import largest
from nl_reader.arrays import Vector

PROXIMAL = 1e-8  # on both blocks of the two least-squares problems
OVERSHOOT = 1.5  # times the most negative entry, added to all
LEAST_START = K("least", 1e-2)
FAR = K("far", 1e2)  # a gap this many times the size of v is a big M, and has no say in the shifts


def mehrotra_start(work: Workspace) -> None:
    """The least change that makes x feasible, and the least duals that balance the gradient, made positive."""
    program, point, conditions = work.program, work.point, work.program.conditions
    pairs = conditions.inequalities
    point.gap[:] = point.z[:] = work.target[:] = 1
    work.kkt.factorize(point, K("sprox", 1e-8), PROXIMAL)

    conditions.distances(point.v, point.residual)
    np.minimum(point.residual[:pairs], 0, out=point.residual[:pairs])
    point.dual_residual[:] = point.gradient if K("joint", 0) and program.model.functions.objective_degree == 2 else 0
    work.kkt.solve(point, work.target, point.residual, work.step, rough=True)
    point.x += work.step.x
    program.evaluate(point)
    program.differentiate(point)

    point.residual[:] = 0
    point.dual_residual[:] = point.gradient
    work.kkt.solve(point, work.target, point.residual, work.step, rough=True)
    point.dual[:] = work.step.dual
    conditions.distances(point.v, point.gap)
    if pairs:
        _make_positive(point.gap, point.z, FAR * max(1.0, largest(point.v)), work.options.bndpush or LEAST_START)
    if work.honor_bounds or work.options.honor_bnds_init:
        _move_inside(work)
    program.update_residual(point)
    program.update_dual_residual(point)


def _make_positive(gap: Vector, z: Vector, far: float, least: float) -> None:
    gap += max(0.0, -OVERSHOOT * gap.min())
    z += max(0.0, -OVERSHOOT * z.min())
    near = gap <= far
    if (total := float(gap[near] @ z[near])) > 0:
        gap_shift, z_shift = total / 2 / z[near].sum(), total / 2 / gap[near].sum()
        gap += gap_shift
        z += z_shift
    np.maximum(gap, least, out=gap)
    np.maximum(z, LEAST_START, out=z)
    confine(gap, 0.0, float((gap * z).max(where=near, initial=least)), z)


def _move_inside(work: Workspace) -> None:
    """Puts x inside its bounds, with the gaps to match if it is to stay there."""
    program, point, bounds = work.program, work.point, work.program.conditions.bounds
    if bounds:
        model, margin = program.model, float(point.gap[:bounds].min())
        point.x[:] = push_inside(point.x, model.lower, model.upper, 0.0, margin)
        program.evaluate(point)
        program.differentiate(point)
        if work.honor_bounds:
            program.conditions.distances(point.v, point.gap[:bounds])
