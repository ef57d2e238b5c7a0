"""The vector steps of the method, against their definitions."""

import math

import numpy as np
import pytest

from loqo_ampl.ipm.conditions import Conditions
from loqo_ampl.ipm.iterate import Iterate, Step
from loqo_ampl.ipm.newton.reduction import Reduction
from loqo_ampl.ipm.vectors import balance_forces, sum_of_logs
from loqo_ampl.linalg.products import mean_magnitude
from loqo_ampl.model import Pattern

# Three variables: bounded, with a lower bound, and free. Three rows: ranged, one-sided, and an equality.
N = M = 3
LOWER, UPPER = np.array([0, 1, -np.inf, -1, -np.inf, 2]), np.array([4, np.inf, np.inf, 1, 3, 2])
CONDITIONS = Conditions(N, LOWER, UPPER)
SIZES = N, M, CONDITIONS.inequalities, CONDITIONS.count
DENSE = Pattern(*np.indices((M, N), np.int32).reshape(2, -1))


def random_point(seed):
    point, random = Iterate(*SIZES, DENSE), np.random.default_rng(seed)
    for name in ("v", "slack", "dual", "gradient", "jacobian", "residual", "multipliers", "dual_residual"):
        vector = getattr(point, name)
        vector[:] = random.uniform(0.5, 2, len(vector))
    return point


@pytest.mark.parametrize("slacks", [[], [1e-99, 1e-250], [1e99, 1e250], np.logspace(-300, 290, 1000)])
def test_a_sum_of_logs_neither_underflows_nor_overflows(slacks):
    assert sum_of_logs(np.array(slacks)) == pytest.approx(math.fsum(map(math.log, slacks)), rel=1e-12)


@pytest.mark.parametrize("size", range(1, 10))
def test_the_mean_magnitude_counts_every_entry(size):
    assert mean_magnitude(np.arange(1.0, size + 1) * (-1) ** np.arange(size)) == (size + 1) / 2


@pytest.mark.parametrize("move", [Iterate.swap, Iterate.assign])
def test_the_kernels_follow_an_iterate_that_takes_other_contents(move):
    point, same = random_point(0), random_point(1)
    move(point, random_point(1))
    assert point.complementarity == pytest.approx(same.slack @ same.slack_dual)
    assert point.mean_complementarity == pytest.approx(np.mean(same.slack * same.slack_dual))

    balance_forces(point)
    pull = same.y @ same.jacobian.reshape(M, N)
    assert point.dual_residual == pytest.approx(same.gradient - pull - same.bound_multipliers)

    CONDITIONS.residuals(point)
    distances = CONDITIONS.sign * (same.v[CONDITIONS.index] - CONDITIONS.limit)
    assert point.residual == pytest.approx(distances - np.append(same.slack, 0))


def test_only_variables_outside_their_bounds_are_moved():
    point = random_point(0)
    point.v[:] = [5, 1.5, -9, 7, 7, 7]
    CONDITIONS.keep_in_bounds(point)
    assert point.v.tolist() == [4, 1.5, -9, 7, 7, 7]


@pytest.mark.parametrize("delta", [0.0, 0.1])
def test_the_reduced_system_gives_the_step_of_the_whole_newton_system(delta):
    point, step, pairs = random_point(2), Step(*SIZES), CONDITIONS.inequalities
    hessian, jacobian, target = np.diag([1.0, 2, 3]), point.jacobian.reshape(M, N), np.full(pairs, 0.3)
    diagonal, rhs, solution = np.zeros((3, N + M))
    reduction = Reduction(CONDITIONS, diagonal, rhs, solution)
    reduction.set_diagonal(point, delta)
    reduction.reduce(point, target, point.residual)
    matrix = np.block([[hessian, jacobian.T], [jacobian, np.zeros((M, M))]]) + np.diag(diagonal)
    solution[:] = np.linalg.solve(matrix, rhs)
    primal, dual = reduction.expand(point, target, point.residual, step)

    gradients = CONDITIONS.sign[:, None] * np.vstack((np.eye(N), jacobian))[CONDITIONS.index]
    proximal = np.where(CONDITIONS.index >= N, delta * step.dual, 0)
    assert hessian @ step.x - step.dual @ gradients == pytest.approx(-point.dual_residual)
    assert gradients @ step.x + point.residual + proximal == pytest.approx(np.append(step.slack, 0))
    products = point.slack_dual * step.slack + point.slack * step.slack_dual
    assert products == pytest.approx(target - point.slack * point.slack_dual)
    assert 1 / primal == pytest.approx((-step.slack / point.slack).max(initial=0))
    assert 1 / dual == pytest.approx((-step.slack_dual / point.slack_dual).max(initial=0))
