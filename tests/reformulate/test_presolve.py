"""Presolve's multipliers must satisfy the conditions of the model that it was given."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from small_models import assert_kkt, planted, qp, solve

from loqo_ampl.reformulate.presolve import presolve
from loqo_ampl.result import Status


@settings(derandomize=True, deadline=None, max_examples=200, database=None)
@given(st.integers(0, 10**6), st.integers(0, 1))
def test_sparse_models_full_of_trivial_rows(seed, rank):
    data, value = planted(seed, n=10, m=14, rank=rank, density=0.15)
    result = solve(qp(**data))
    assert_kkt(data, result)
    assert result.objective == pytest.approx(value, rel=1e-7, abs=1e-7)


def test_a_chain_of_singletons_needs_no_iteration():
    model = qp([1, 1, 1], [[2, 0, 0], [1, 1, 0], [0, 1, 1]], [2, 3, 5], [2, 3, np.inf])
    assert presolve(model, True).model.n == 0
    result = solve(model)
    assert (result.status, result.iterations) == (Status.OPTIMAL, 0)
    np.testing.assert_allclose([result.x, result.y, result.z], [[1, 2, 3], [0.5, 0, 1], [0, 0, 0]])


@pytest.mark.parametrize(("a", "status"), [([[0, 0]], Status.INCONSISTENT), ([[-1, 0]], Status.INFEASIBLE)])
def test_a_row_that_cannot_hold_stays_for_the_method(a, status):
    assert solve(qp([1, 1], a, 1, 1, q=np.eye(2))).status == status
