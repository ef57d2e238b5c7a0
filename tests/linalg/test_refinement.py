"""Refinement must solve the matrix asked for, through the factor of another."""

import numpy as np
import pytest

from loqo_ampl.linalg import Factor, analyse
from loqo_ampl.linalg.refinement import Refinement


def refined(matrix, split, regularization, rhs):
    rows, columns = (index.astype(np.int32) for index in np.nonzero(np.tril(matrix)))
    factor, x = Factor(analyse(len(rhs), rows, columns)), np.empty(len(rhs))
    factor.load(matrix[rows, columns])
    factor.factorize(np.where(np.arange(len(rhs)) < split, regularization, -regularization))
    return x, Refinement(factor, len(rhs), split).solve(rhs, x, 1e-12, (1e-9, 1e-9))


def saddle(jacobian):
    m, n = jacobian.shape
    return np.block([[np.eye(n), jacobian.T], [jacobian, np.zeros((m, m))]])


def test_removes_a_regularization_that_swamps_one_row():
    jacobian = np.random.default_rng(0).normal(size=(3, 6)) * [[1], [1], [1e-4]]
    x, error = refined(saddle(jacobian), 6, 1e-6, rhs := np.arange(9.0))
    assert error <= 1e-9
    assert x == pytest.approx(np.linalg.solve(saddle(jacobian), rhs), rel=1e-6)


def test_reports_a_system_with_no_solution():
    assert refined(saddle(np.ones((2, 2))), 2, 1e-3, np.array([0.0, 0, 1, 2]))[1] > 1e-2


def test_each_outlying_mode_costs_one_solve():
    """The factor is of the identity, and the matrix has three other eigenvalues."""
    factor, x = Factor(analyse(50, [], [])), np.empty(50)
    factor.factorize(np.ones(50))
    refinement, diagonal = Refinement(factor, 50, 25), np.resize([1.0, 2.0, 0.5, 3.0], 50)
    refinement.aim_at(diagonal)
    assert refinement.solve(np.arange(50.0), x, 1e-12, (1e-9, 1e-9)) < 1e-12
    assert refinement.solves == 1 + 3
    assert x == pytest.approx(np.arange(50) / diagonal, rel=1e-11)


@pytest.mark.parametrize(("error", "trusted"), [(1e-7, True), (1e-3, False)])
def test_only_a_factor_that_was_seen_to_be_accurate_is_trusted(error, trusted):
    """The factor is of the identity, so an unchecked solve returns the right-hand side."""
    factor, x, rhs = Factor(analyse(4, [], [])), np.empty(4), np.arange(4.0)
    factor.factorize(np.ones(4))
    refinement = Refinement(factor, 4, 2)
    refinement.aim_at(np.full(4, 1 + error))
    refinement.solve(rhs, x, 1e-12, (1e-9, 1e-9), on_trust=True)
    assert x == pytest.approx(rhs / (1 + error), rel=1e-12)
    refinement.solve(rhs, x, 1e-12, (1e-9, 1e-9), on_trust=True)
    assert x == pytest.approx(rhs if trusted else rhs / (1 + error), rel=1e-12)
    assert refinement.solve(rhs + np.inf, x, 1e-12, (1e-9, 1e-9), on_trust=True) == np.inf


@pytest.mark.parametrize("poison", [np.nan, np.inf])
def test_a_right_hand_side_that_is_not_finite_has_an_infinite_error(poison):
    assert refined(saddle(np.ones((1, 2))), 2, 1e-3, np.array([poison, 0, 1]))[1] == np.inf
