"""Mehrotra's starting point for an LP or a convex QP."""

import math

import numpy as np

from loqo_ampl.ipm.iterate import Iterate
from loqo_ampl.ipm.newton.directions import Directions
from loqo_ampl.ipm.newton.inertia import InertiaControl
from loqo_ampl.ipm.newton.kkt import ROUGH_ERROR
from loqo_ampl.ipm.position import Position
from loqo_ampl.ipm.program import Program
from loqo_ampl.ipm.termination import verdicts
from loqo_ampl.ipm.termination.certificates import HINT, farkas_error, farkas_proof
from loqo_ampl.ipm.termination.ending import Ending
from loqo_ampl.ipm.vectors import confine
from loqo_ampl.ipm.warm_start import take_given_x, warm_start_convex
from loqo_ampl.linalg.arrays import Vector
from loqo_ampl.linalg.box import push_inside
from loqo_ampl.linalg.products import largest
from loqo_ampl.options import Options
from loqo_ampl.quadratic import Quadratic
from loqo_ampl.result import Status

START_PROXIMAL = 1e-8  # on both blocks of the two least-squares problems
OVERSHOOT = 1.5  # times the most negative entry, added to all
LEAST_START = 1e-2
CURVATURE_SHARE = 1e-4  # of Q times x: the least size that the duals of a warm start are taken to have
ENLARGEMENT = 10.0  # times the size of v
FAR = 1e2  # a slack this many times the size of v is a big M, and has no say in the shifts


def start_convex(position: Position, directions: Directions, options: Options) -> Ending | None:
    """Sets the first point and loads the KKT matrix for good, unless the equations contradict each other."""
    program, point, model = position.program, position.point, position.program.model
    assert isinstance(model.functions, Quadratic)
    position.honors_bounds = bool(options.honor_bnds)
    take_given_x(program, point)
    if model.y0 is None:
        return _mehrotra_start(position, directions, options, objective=True)
    dual_size = float(np.linalg.norm(point.gradient) + program.weight * np.linalg.norm(model.y0))
    size = max(float(np.linalg.norm(point.v)), LEAST_START)
    dual_size += CURVATURE_SHARE * program.weight * largest(model.functions.q) * size
    if dual_size:
        program.reweight(point, size / dual_size)
    directions.kkt.load(point)
    warm_start_convex(position, model.y0)
    return None


def start_afresh(
    position: Position, directions: Directions, options: Options, objective: bool
) -> Ending | None:
    """The same from the origin, with or without the objective."""
    program = position.program
    position.point.x[:] = np.clip(0, program.model.lower, program.model.upper)
    program.evaluate_fully(position.point)
    return _mehrotra_start(position, directions, options, objective)


def _mehrotra_start(
    position: Position, directions: Directions, options: Options, objective: bool
) -> Ending | None:
    """The nearest x that is feasible, and the least duals that balance the gradient, made positive."""
    program, point, kkt = position.program, position.point, directions.kkt
    point.slack[:] = point.slack_dual[:] = directions.target[:] = 1
    kkt.load(point, 1.0 if objective else None)
    contradiction = InertiaControl(kkt).correct(
        point, lambda: _project(program, point, directions, options.epssol), START_PROXIMAL, START_PROXIMAL
    )
    if contradiction:
        return contradiction
    point.residual[:] = 0
    point.dual_residual[:] = point.gradient if objective else 0
    kkt.solve(point, directions.target, point.residual, directions.step, ROUGH_ERROR)
    point.dual[:] = directions.step.dual
    program.conditions.distances(point.v, point.slack)
    if len(point.slack):
        far = FAR * max(1.0, largest(point.v))
        _make_positive(point.slack, point.slack_dual, far, options.bndpush or LEAST_START)
    if position.honors_bounds or options.honor_bnds_init:
        _move_inside(position)
    if len(point.slack) and objective:
        # With slacks and duals of one size, one regularization suits both blocks.
        program.reweight(point, math.exp(np.log(point.slack / point.slack_dual).mean()))
        kkt.load(point)
    program.update_residual(point)
    program.update_dual_residual(point)
    return None


def _project(program: Program, point: Iterate, directions: Directions, epssol: float) -> Ending | None:
    """Moves x to where it violates least. Gives a verdict if the equations alone contradict each other."""
    step, pairs = directions.step, len(point.slack)
    point.dual_residual[:] = 0
    program.conditions.distances(point.v, point.residual)
    np.minimum(point.residual[:pairs], 0, out=point.residual[:pairs])
    directions.kkt.solve(point, directions.target, point.residual, step, ROUGH_ERROR)
    point.x += step.x
    program.evaluate_fully(point)

    program.conditions.distances(point.v, point.residual)
    point.residual[:pairs] = 0
    if largest(point.residual * program.units[program.conditions.index]) > epssol:
        # What is left lies in the null space of A', and one more solve cleans it into a certificate.
        directions.kkt.solve(point, directions.target, point.residual, step, ROUGH_ERROR)
        step.slack_dual[:] = 0
        program.conditions.multipliers(step.dual, point.multipliers)
        if farkas_error(program, point.jacobian, point.y, by_equations=True) <= HINT:
            proof = farkas_proof(program, point.jacobian, point.y, by_equations=True)
            if proof is not None:
                return verdicts.conflicting(program, proof, Status.INCONSISTENT)
    return None


def _make_positive(slack: Vector, dual: Vector, far: float, least: float) -> None:
    slack += max(0.0, -OVERSHOOT * slack.min())
    dual += max(0.0, -OVERSHOOT * dual.min())
    near = slack <= far
    if (total := float(slack[near] @ dual[near])) > 0:
        slack_shift = total / 2 / dual[near].sum()
        dual_shift = total / 2 / slack[near].sum()
        slack += slack_shift
        dual += dual_shift
    np.maximum(slack, least, out=slack)
    np.maximum(dual, LEAST_START, out=dual)
    confine(slack, 0.0, float((slack * dual).max(where=near, initial=least)), dual)


def enlarge(position: Position) -> None:
    """Makes every slack and dual larger, which gives the steps room to reach a distant solution."""
    program, point = position.program, position.point
    if len(point.slack):
        room = ENLARGEMENT * max(1.0, largest(point.v))
        point.slack += room
        if position.honors_bounds:
            _move_inside(position)
        point.slack_dual += point.slack_dual.mean()
        confine(point.slack, 0.0, FAR * room * point.slack_dual.mean(), point.slack_dual)
        program.update_residual(point)
        program.update_dual_residual(point)


def _move_inside(position: Position) -> None:
    """Puts x inside its bounds, with the slacks to match if it is to stay there."""
    program, point, bounds = position.program, position.point, position.program.conditions.bounds
    if bounds:
        margin = float(point.slack[:bounds].min())
        point.x[:] = push_inside(point.x, program.model.lower, program.model.upper, least=margin)
        program.evaluate_fully(point)
        if position.honors_bounds:
            program.conditions.distances(point.v, point.slack[:bounds])
