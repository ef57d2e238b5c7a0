"""Static 2x2 pivots: the matching, the factor, and the decision to use them."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matrices import analysed, backward_error, entries, laplacian, quasidefinite, saddle, scattered, solution
from scipy import sparse

from loqo_ampl.linalg import Factor
from loqo_ampl.linalg.pairing import Pairing, choose_pairs, paired_from_the_start

seeded = settings(derandomize=True, deadline=None, max_examples=150, database=None)
shapes = given(
    st.integers(0, 2**32), st.integers(1, 70), st.integers(1, 50), st.sampled_from([0.02, 0.1, 1.0])
)


def pairs_of(matrix, n):
    size, rows, columns, values = entries(matrix)
    return choose_pairs(rows, columns, values, np.arange(size) >= n)


def paired_factor(matrix, pairs, threads=None):
    factor = Factor(analysed(matrix).with_pairs(np.array(pairs, np.int32)), threads)
    factor.load(entries(matrix)[3])
    return factor


def heat_equation(side):
    """Implicit steps in time, with a state that costs little and rows that have no diagonal entry."""
    steps = sparse.kron(sparse.eye_array(side), sparse.eye_array(side) + side * laplacian(side, 1))
    return saddle(steps - sparse.eye_array(side**2, k=-side), primal=1e-6, dual=0.0)


@seeded
@shapes
def test_the_matching_is_as_large_as_any(seed, n, m, density):
    jacobian = scattered(np.random.default_rng(seed), m, n, density)
    pairs = pairs_of(saddle(jacobian), n)
    assert len(pairs) == sparse.csgraph.structural_rank(sparse.csr_matrix(jacobian))
    assert len(np.unique(pairs)) == pairs.size
    assert jacobian[pairs[:, 1] - n, pairs[:, 0]].all()


def test_rows_prefer_large_entries_and_pass_over_a_common_parameter():
    jacobian = np.hstack([np.full((500, 1), 9.0), 0.1 * np.eye(500), np.eye(500)])
    assert pairs_of(saddle(jacobian), 1001).tolist() == [[501 + i, 1001 + i] for i in range(500)]


@seeded
@shapes
def test_a_paired_factor_matches_a_dense_solve(seed, n, m, density):
    random = np.random.default_rng(seed)
    matrix, rhs = quasidefinite(random, n, m, density), random.normal(size=n + m)
    factor = paired_factor(matrix, pairs_of(matrix, n))
    for shift in (0.0, 100.0, 0.0):  # the second makes the pairs definite, and so 1x1 pivots
        shifted = matrix + shift * np.eye(n + m)
        negative = (np.linalg.eigvalsh(shifted) < 0).sum()
        for threshold in (0, 0.01):
            inertia = factor.factorize(np.full(n + m, shift), threshold=threshold)
            assert inertia == (n + m - negative, negative, 0)
            np.testing.assert_allclose(solution(factor, rhs), np.linalg.solve(shifted, rhs), atol=1e-9)


@pytest.mark.parametrize("singles", [0, 1])
def test_no_panel_parts_a_pair(singles):
    random, half = np.random.default_rng(0), 300
    jacobian = 50 * np.eye(half, half + singles) + random.normal(size=(half, half + singles))
    matrix = saddle(jacobian, primal=0.0, dual=0.0).toarray()
    matrix[half : half + singles, half : half + singles] = 1
    factor, rhs = paired_factor(matrix, pairs_of(matrix, half + singles)), np.ones(len(matrix))
    assert factor.factorize(0 * rhs) == (half + singles, half, 0)
    assert backward_error(matrix, solution(factor, rhs), rhs) < 1e-14


def test_pairs_solve_a_pde_accurately_with_the_same_bits_on_any_number_of_threads():
    matrix, half = heat_equation(110), 110**2
    rhs, answers = np.random.default_rng(0).normal(size=2 * half), []
    for threads in (1, 2, 5):
        factor = paired_factor(matrix, pairs_of(matrix, half), threads)
        assert factor.factorize(0 * rhs) == (half, half, 0)
        answers.append(solution(factor, rhs))
        np.testing.assert_array_equal(answers[-1], answers[0])
    assert backward_error(matrix, answers[0], rhs) < 1e-15


def test_a_singular_pair_is_lifted():
    assert paired_factor(np.ones((2, 2)), [[0, 1]]).factorize(np.zeros(2)) == (1, 0, 1)


@pytest.mark.parametrize(
    ("pairs", "message"), [([[0, 1], [1, 2]], "two pairs"), ([[0, 4]], "outside"), ([[0, 3]], "no entry")]
)
def test_bad_pairs_are_refused(pairs, message):
    with pytest.raises(ValueError, match=message):
        paired_factor(sparse.block_diag([laplacian(3, 1), [[1.0]]]), pairs)


def offer_after(matrix, n, iterations, solves):
    pairing = Pairing(analysed(matrix), np.arange(matrix.shape[0]) >= n)
    for _ in range(iterations):
        pairing.count_factorization(pivoting=False)
        pairing.count_system(solves)
    if pairing.due:
        pairing.order(entries(matrix)[3])
    return pairing.offer()


def test_pairs_are_offered_only_where_solves_are_wasted():
    assert offer_after(heat_equation(40), 1600, 100, solves=1) is None
    assert len(offer_after(heat_equation(40), 1600, 10, solves=3).paired) == 3200


def test_pairs_are_not_offered_where_their_fill_costs_more():
    random, m = np.random.default_rng(0), 1500
    matrix = saddle(sparse.random_array((m, m), density=4 / m, random_state=random) + sparse.eye_array(m))
    assert offer_after(matrix, m, 30, solves=2) is None
    assert offer_after(matrix, m, 30, solves=500) is not None


def first_order(matrix, n):
    size, rows, columns, values = entries(matrix)
    return paired_from_the_start(rows, columns, values, np.arange(size) >= n, lambda: None)


def test_pairs_come_first_only_where_they_hold_most_rows_and_cost_little_fill():
    assert len(first_order(heat_equation(70), 4900).paired) == 9800
    random, m = np.random.default_rng(0), 4000
    tangled = sparse.random_array((m, m), density=4 / m, random_state=random) + sparse.eye_array(m)
    assert first_order(saddle(tangled), m) is None
    assert first_order(saddle(sparse.eye_array(m, 5 * m)), 5 * m) is None
