"""The factorization with threshold pivoting, against eigenvalues and residuals."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matrices import backward_error, laplacian, loaded, saddle, scattered, solution

seeded = settings(derandomize=True, deadline=None, max_examples=200, database=None)
seeds, densities = st.integers(0, 2**32), st.sampled_from([0.02, 0.06, 0.2, 1.0])


@seeded
@given(
    seeds, st.integers(1, 120), densities, st.sampled_from([0, 0.3, 1]), st.sampled_from([None, "noreord"])
)
def test_indefinite_matrices_have_the_inertia_of_their_eigenvalues(seed, size, density, diagonal, ordering):
    random = np.random.default_rng(seed)
    lower = np.tril(scattered(random, size, size, density), -1)
    matrix = lower + lower.T + np.diag(scattered(random, 1, size, diagonal)[0])
    eigenvalues = np.linalg.eigvalsh(matrix)
    factor = loaded(matrix, ordering=ordering)
    inertia = factor.factorize(np.zeros(size), threshold=0.1)
    assert 0 <= inertia.positive - sum(eigenvalues > 1e-9) <= sum(abs(eigenvalues) <= 1e-9)
    assert 0 <= inertia.negative - sum(eigenvalues < -1e-9) <= sum(abs(eigenvalues) <= 1e-9)
    rhs = matrix @ random.normal(size=size)
    assert not rhs.any() or backward_error(matrix, solution(factor, rhs), rhs) < 1e-12


@seeded
@given(seeds, st.integers(1, 40), st.integers(0, 40), densities, st.sampled_from([0, 1e-12]))
def test_badly_scaled_saddle_points(seed, m, extra, density, dual):
    """As late in an interior-point run: m variables are basic, and the others lie anywhere."""
    random = np.random.default_rng(seed)
    jacobian = scattered(random, m, m + extra, density) + 8 * np.eye(m, m + extra)
    barrier = 10.0 ** np.append(random.uniform(-12, 0, m), random.uniform(-6, 12, extra))
    diagonal = np.append(barrier, np.full(m, -dual))
    matrix = saddle(jacobian, 0.0, 0.0).toarray()
    factor = loaded(matrix)
    assert factor.factorize(diagonal, threshold=0.01) == (m + extra, m, 0)
    matrix += np.diag(diagonal)
    rhs = random.normal(size=len(matrix))
    x = solution(factor, rhs)
    x += solution(factor, rhs - matrix @ x)
    assert (abs(matrix @ x - rhs) <= 1e-11 * (abs(matrix) @ abs(x) + abs(rhs))).all()


def test_a_zero_diagonal_takes_a_two_by_two_pivot():
    factor = loaded(np.array([[0.0, 2.0], [2.0, 0.0]]))
    assert factor.factorize(np.zeros(2), threshold=1e-8) == (1, 1, 0)
    np.testing.assert_array_equal(solution(factor, [2, 6]), [3, 1])


def test_dependent_rows_are_counted_and_their_unknowns_are_zero():
    random = np.random.default_rng(3)
    independent = random.normal(size=(4, 9))
    matrix = saddle(np.vstack([independent, random.normal(size=(2, 4)) @ independent]), dual=0.0)
    factor, rhs = loaded(matrix), matrix @ random.normal(size=15)
    assert factor.factorize(np.zeros(15), threshold=0.01) == (9, 4, 2)
    x = solution(factor, rhs)
    assert sum(x == 0) == 2
    assert backward_error(matrix, x, rhs) < 1e-14


@pytest.mark.parametrize("shape", [(70, 2), (12, 3)])
def test_grids_with_no_diagonal_at_all(shape):
    matrix = saddle(laplacian(*shape), 0.0, 0.0)
    half, rhs = matrix.shape[0] // 2, np.random.default_rng(4).normal(size=matrix.shape[0])
    answers = []
    for threads in (1, 3):
        factor = loaded(matrix, threads)
        assert factor.factorize(0 * rhs, threshold=0.1) == (half, half, 0)
        answers.append(solution(factor, rhs))
    np.testing.assert_array_equal(*answers)
    assert backward_error(matrix, answers[0], rhs) < 1e-12
