"""Equality rows of a discretized PDE, on which the first order of the KKT matrix loses accuracy."""

import numpy as np
import pytest
from matrices import laplacian
from scipy import sparse
from scipy.sparse.linalg import spsolve
from small_models import ampl, solve

import loqo_ampl
from loqo_ampl.ipm.newton import structure
from loqo_ampl.linalg import Factor, FactorTooLarge

SIDE = 40
STATES = SIDE**2


@pytest.fixture(scope="module")
def heated_rod():
    """A rod is heated at one end, to be warm at the last time. Returns the problem and its solution."""
    steps = sparse.kron(sparse.eye_array(SIDE), sparse.eye_array(SIDE) + SIDE * laplacian(SIDE, 1))
    heating = sparse.kron(sparse.eye_array(SIDE), -SIDE * sparse.eye_array(SIDE, 1))
    rows = sparse.hstack([steps - sparse.eye_array(STATES, k=-SIDE), heating], format="csr")
    weights = np.repeat([0.0, 1.0, 0.01], [STATES - SIDE, SIDE, SIDE])
    cost, hessian = -np.where(weights == 1, 1.0, 0.0), sparse.diags_array(weights)
    kkt = sparse.block_array([[hessian, rows.T], [rows, None]], format="csc")
    x = spsolve(kkt, np.append(-cost, np.zeros(STATES)))[: len(cost)]
    limits = {"lower": -100, "upper": 100, "row_lower": 0, "row_upper": 0}
    return loqo_ampl.Problem.from_matrices(Q=hessian, c=cost, A=rows, **limits), x


def test_a_second_order_saves_solves_unless_a_keyword_sets_the_order(heated_rod):
    problem, x = heated_rod
    free, held = loqo_ampl.solve(problem), loqo_ampl.solve(problem, minlocfil=True)
    assert (free.counts["orderings"], held.counts["orderings"]) == (2, 1)
    assert free.counts["solves"] < held.counts["solves"]
    for result in (free, held):
        assert result.status is loqo_ampl.Status.OPTIMAL
        assert result.x == pytest.approx(x, abs=1e-5)


@pytest.fixture
def refused(monkeypatch):
    """The analyses with pairs, none of which fits in memory."""
    refused = []

    def cramped(analysis, *arguments):
        if len(analysis.paired):
            refused.append(analysis)
            raise FactorTooLarge(2**40)
        return Factor(analysis, *arguments)

    monkeypatch.setattr(structure, "Factor", cramped)
    return refused


def test_the_first_order_goes_on_if_the_second_does_not_fit_in_memory(heated_rod, refused):
    assert loqo_ampl.solve(heated_rod[0]).x == pytest.approx(heated_rod[1], abs=1e-5)
    assert len(refused) == 1


def least_effort():
    """It takes 1 to bring sinh(x) from 0 to 1, at a steady rate."""
    text = """param n := 5000; var x {0..n}; var u {1..n};
        minimize effort: sum {i in 1..n} u[i]^2 / n;
        motion {i in 1..n}: sinh(x[i]) - sinh(x[i-1]) = u[i] / n;
        leave: x[0] = 0; arrive: sinh(x[n]) = 1;"""
    result = solve(ampl(text))
    assert result.success and result.objective == pytest.approx(1)
    return result


def test_a_long_trajectory_is_ordered_once():
    assert least_effort().counts["orderings"] == 1


def test_a_long_trajectory_does_without_pairs_that_do_not_fit_in_memory(refused):
    least_effort()
    assert refused
