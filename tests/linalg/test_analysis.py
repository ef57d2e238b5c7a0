"""Orderings and their predicted costs, against elimination on a dense pattern."""

from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matrices import analysed, backward_error, laplacian, loaded, saddle, scattered, solution
from scipy import sparse

from loqo_ampl.linalg import analyse
from loqo_ampl.linalg.ordering import choice as ordering_module
from loqo_ampl.linalg.ordering.dissection import LEVELS, dissect

GREEDY = ["mindeg", "minlocfil"]
seeded = settings(derandomize=True, deadline=None, max_examples=100, database=None)


def random_pattern(seed, size, density):
    pattern = scattered(np.random.default_rng(seed), size, size, density) != 0
    return pattern | pattern.T


def column_counts(pattern, permutation):
    pattern, counts = pattern[np.ix_(permutation, permutation)], []
    for k in range(len(pattern)):
        below = k + 1 + np.flatnonzero(pattern[k + 1 :, k])
        pattern[np.ix_(below, below)] = True
        counts.append(len(below))
    return np.array(counts)


@seeded
@given(
    st.integers(0, 2**32),
    st.integers(1, 130),
    st.sampled_from([0.005, 0.02, 0.1, 0.6]),
    st.sampled_from([None, "noreord", *GREEDY]),
)
def test_predictions_are_exact(seed, size, density, ordering):
    pattern = random_pattern(seed, size, density)
    analysis = analysed(pattern, ordering=ordering)
    assert sorted(analysis.permutation) == list(range(size))
    counts = column_counts(pattern, analysis.permutation)
    assert (analysis.nonzeros, analysis.operations) == (counts.sum(), counts @ counts)
    assert analysis.bytes > 8 * analysis.nonzeros


def test_noreord_keeps_the_order():
    analysis = analysed(laplacian(4, 2), ordering="noreord")
    assert (analysis.ordering, list(analysis.permutation)) == ("noreord", list(range(16)))


@pytest.mark.parametrize("ordering", GREEDY)
def test_a_tree_has_no_fill(ordering):
    random = np.random.default_rng(0)
    children, names = np.arange(1, 3000), random.permutation(3000)
    analysis = analyse(3000, names[children], names[random.integers(0, children)], ordering=ordering)
    assert (analysis.ordering, analysis.nonzeros) == (ordering, 2999)


def test_each_ordering_beats_the_last_on_a_cube():
    matrix = laplacian(30, 3)
    orderings = ["noreord", "mindeg", "minlocfil", None]
    costs = [analysed(matrix, ordering=ordering).operations for ordering in orderings]
    assert all(better < 0.9 * worse for worse, better in pairwise(costs))


@pytest.mark.parametrize("ordering", GREEDY)
@pytest.mark.parametrize(("rows", "columns"), [(1, 200_000), (20, 20_000)])
def test_dense_rows_come_last(rows, columns, ordering):
    analysis = analysed(saddle(np.ones((rows, columns))), ordering=ordering)
    assert analysis.nonzeros == rows * columns + rows * (rows - 1) // 2


def test_a_multitude_of_long_rows_is_not_left_unordered(monkeypatch):
    monkeypatch.setattr(ordering_module, "SCANS_PER_EDGE", 1)
    shuffle = np.random.default_rng(0).permutation(2500)
    grid, own = laplacian(50, 2)[shuffle][:, shuffle], sparse.kron(sparse.eye_array(2500), np.ones((1, 50)))
    analysis = analysed(sparse.block_array([[None, own.T], [own, grid]]))
    assert analysis.nonzeros - 2500 * 50 < 1.5 * analysed(grid).nonzeros


@seeded
@given(st.integers(0, 2**32), st.integers(1, 100), st.sampled_from([None, *GREEDY]), st.integers(0, 12))
def test_the_first_tier_goes_first_except_its_dense_nodes(seed, size, ordering, dense):
    pattern = random_pattern(seed, size, 0.04) & ~np.eye(size, dtype=bool)
    tiers = np.random.default_rng(seed).integers(0, 2, size, np.int8)
    early = (tiers == 0) & (pattern.sum(axis=0) <= dense)
    permutation = analysed(pattern, ordering=ordering, tiers=tiers, dense=dense).permutation
    assert early[permutation[: early.sum()]].all()


def test_the_weight_and_the_default_of_dense_release_a_full_column():
    matrix = saddle(np.column_stack([np.ones(100), np.eye(100)]))
    tiers = np.repeat(np.int8([0, 1]), [101, 100])
    assert analysed(matrix, tiers=tiers, dense=100).nonzeros == 200 + 4950
    assert analysed(matrix, tiers=tiers, dense=100, tier_weight=0.1).nonzeros < 500
    assert analysed(matrix, tiers=tiers).nonzeros == 200


def test_dissection_follows_the_first_tier():
    matrix, half = saddle(laplacian(20, 3)), 20**3
    tiers = np.repeat(np.int8([0, 1]), half)
    analysis = analysed(matrix, tiers=tiers)
    assert analysis.ordering == "dissection"
    assert analysis.permutation[:half].max() < half


def test_a_dissected_matrix_is_solved():
    matrix = laplacian(26, 3)
    rhs = np.ones(matrix.shape[0])
    assert analysed(matrix).ordering == "dissection"
    factor = loaded(matrix)
    assert factor.factorize(0 * rhs) == (len(rhs), 0, 0)
    assert backward_error(matrix, solution(factor, rhs), rhs) < 1e-14


@pytest.mark.parametrize(
    ("matrix", "largest_cut"),
    [
        (laplacian(50, 2), 55),
        (sparse.block_diag([laplacian(20, 2)] * 6), 0),
        (saddle(np.ones((1, 3000))), 1),
        (sparse.eye_array(1000), 0),
    ],
    ids=["grid", "blocks", "star", "no edges"],
)
def test_the_first_separator_is_small_and_separates(matrix, largest_cut):
    graph = sparse.csr_array(matrix - sparse.diags_array(matrix.diagonal()))
    size, starts, neighbours = graph.shape[0], graph.indptr.astype(np.int32), graph.indices.astype(np.int32)
    levels = dissect(starts, neighbours, np.arange(size, dtype=np.int32), np.ones(size, np.int32), None)
    rest = np.flatnonzero(levels < LEVELS)
    assert size - len(rest) <= largest_cut
    assert np.bincount(sparse.csgraph.connected_components(graph[rest][:, rest])[1]).max() < 0.7 * size


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        ((2, [0], [2]), {}, "outside"),
        ((2, [-1], [0]), {}, "outside"),
        ((2, [0, 1], [0]), {}, "length"),
        ((2, [1], [0]), {"tiers": np.zeros(3, np.int8)}, "length"),
        ((2, [1], [0]), {"ordering": "best"}, "unknown ordering"),
    ],
)
def test_bad_arguments_are_refused(arguments, options, message):
    with pytest.raises(ValueError, match=message):
        analyse(*arguments, **options)


def test_a_remembered_analysis_outlives_a_change_to_the_callers_arrays():
    rows, columns = np.array([[1, 2, 3], [0, 1, 2]], np.int32)
    path = analyse(4, rows, columns)
    assert analyse(4, rows.copy(), columns.copy()) is path
    rows[:], columns[:] = (1, 2, 2), (0, 0, 1)
    assert analyse(4, rows, columns).operations == 2**2 + 1**2  # a triangle
    assert path.rows.tolist() == [1, 2, 3] and path.operations == 3
