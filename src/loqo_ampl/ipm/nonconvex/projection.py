"""Gauss and Newton's way to the constraints, from a point too far away for the last factor to serve."""

import math
from collections.abc import Iterator

import numpy as np

from loqo_ampl.ipm.iterate import Iterate
from loqo_ampl.ipm.newton.directions import Directions
from loqo_ampl.ipm.newton.kkt import ROUGH_ERROR
from loqo_ampl.ipm.position import Position
from loqo_ampl.linalg.arrays import Mask, Vector
from loqo_ampl.linalg.products import largest

MOST_STEPS = 30  # along an exponential, each gains only a factor of e
FIRM = 1e10  # the weight of a limit or a move that is to be held; any other limit has its inverse


def project(position: Position, directions: Directions, x: Vector) -> Iterator[None]:
    """Moves the trial from x towards the rows that are violated, or active at the point, while that gains.

    It yields after each evaluation, with the trial's v and objective set. Each step replaces the factor,
    and may raise `EvaluationError` or `Breakdown`.
    """
    point, trial, conditions = position.point, position.trial, position.program.conditions
    active = point.slack < point.slack_dual
    active[: conditions.bounds] = False
    move = x - point.x
    metric = 1 + FIRM * (move / largest(move)) ** 2  # or the steps would only take the move back
    start, previous = x, math.inf
    for _ in range(MOST_STEPS):
        if not position.try_inside(x, start):
            return
        yield
        conditions.distances(trial.v, trial.residual)
        distances = trial.residual[: len(active)]
        held = active | (distances < 0)
        distances[~held] = 0
        miss = largest(trial.residual)
        if not 0 < miss < previous:
            return
        position.program.differentiate(trial)
        start, x, previous = trial.x, trial.x + _least_correction(directions, trial, held, metric), miss


def _least_correction(directions: Directions, point: Iterate, held: Mask, metric: Vector) -> Vector:
    """The shortest dx that removes the residuals of the equalities and of the `held` inequalities."""
    kkt, step = directions.kkt, directions.candidate
    point.slack.fill(1)
    point.slack_dual[:] = np.where(held, FIRM, 1 / FIRM)
    point.dual_residual.fill(0)
    kkt.load(point, None)
    kkt.factorize(point, 1.0, 1 / FIRM, metric)
    kkt.solve(point, point.slack_dual, point.residual, step, ROUGH_ERROR)
    return step.x
