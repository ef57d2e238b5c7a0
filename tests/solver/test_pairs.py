"""Complementarity, against answers known by construction or by trying every branch."""

import io
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from nl_files import ABS, MINUS, NEGATE, PLUS, POW, SUM, TIMES, Problem, dot, evaluate, v
from scipy.optimize import linprog, nnls

from loqo_ampl.formats.nl import to_model
from loqo_ampl.options import Options
from loqo_ampl.result import Status
from loqo_ampl.solver import solve_model

INF = np.inf
X, Y = v(0), v(1)
POSITIVE, FREE = (0.0, INF), (-INF, INF)


def square(a, b=0.0):
    return (POW, (MINUS, a, float(b)), 2.0)


def affine(matrix, constants):
    return [(PLUS, dot(row), float(constant)) for row, constant in zip(matrix, constants, strict=True)]


@pytest.fixture
def build(tmp_path):
    def build(objectives, rows, ranges, bounds):
        return to_model(Problem(len(bounds), objectives, rows, bounds=bounds, ranges=ranges).read(tmp_path))

    return build


def solve(model, **keywords):
    result = solve_model(model, Options(**keywords))
    assert result.status == Status.OPTIMAL, result
    _, rows, gradient, jacobian, _ = evaluate(model.functions, result.x)
    assert result.rows == pytest.approx(rows)
    assert gradient == pytest.approx(result.y @ jacobian + result.z, abs=1e-5)
    return result


@pytest.mark.parametrize("seed", range(10))
def test_kojima_and_shindo(build, seed):
    quadratic = [[3, 2, 2], [2, 0, 1], [3, 1, 2], [1, 0, 3]]
    linear = affine([[0, 0, 1, 3], [1, 0, 10, 2], [0, 0, 2, 9], [0, 0, 2, 3]], [-6, -2, -9, -3])
    monomials = square(X), (TIMES, X, Y), square(Y)
    rows = [
        (SUM, rest, *((TIMES, float(c), m) for c, m in zip(row, monomials, strict=True)))
        for row, rest in zip(quadratic, linear, strict=True)
    ]
    model = build([], rows, [("5 1", j) for j in range(4)], [POSITIVE] * 4)
    x = solve(replace(model, x0=10 * np.random.default_rng(seed).random(4))).x
    assert x == pytest.approx([1, 0, 3, 0] if x[2] > 1 else [1.5**0.5, 0, 0, 0.5], abs=1e-5)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("through_variables", [False, True])
def test_a_monotone_system_with_every_kind_of_bound(build, seed, through_variables):
    """Its one solution is planted. The second form gives each body a variable, as Pyomo does."""
    random = np.random.default_rng(seed)
    bounds = [(1.0, INF)] * 3 + [(-INF, 2.0)] * 2 + [(-1.0, 3.0)] * 3 + [FREE]
    x = np.array([1, 2.5, 1, 2, -4, -1, 3, 0.5, 7])
    bodies = np.array([2, 0, 0, -1, 0, 3, -2, 0, 0])  # both sides of the third pair are zero
    root, skew = random.normal(size=(2, 9, 9))
    matrix = root @ root.T + np.eye(9) + skew - skew.T
    rows = affine(matrix, bodies - matrix @ x)
    ranges = [(f"5 {kind}", j) for j, kind in enumerate([1, 1, 1, 2, 2, 3, 3, 3, 0])]
    if through_variables:
        rows = [v(9 + j) for j in range(9)] + [(MINUS, row, v(9 + j)) for j, row in enumerate(rows)]
        ranges, bounds = ranges + [(0.0, 0.0)] * 9, bounds + [FREE] * 9
    assert solve(build([], rows, ranges, bounds)).x[:9] == pytest.approx(x, abs=1e-5)


@pytest.mark.parametrize("maximize", [False, True])
@pytest.mark.parametrize("body", [Y, (TIMES, 2.0, Y)], ids=["plain", "scaled"])
def test_the_duals_are_those_of_the_model_as_written(build, maximize, body):
    """min (x - 3)^2 + (y - 1)^2 with x complementary to y ends at (3, 0), with a negative dual."""
    objective, sense = (PLUS, square(X, 3), square(Y, 1)), -1 if maximize else 1
    model = build([(NEGATE, objective) if maximize else objective], [body], [("5 1", 0)], [POSITIVE, FREE])
    result = solve(replace(model, maximize=maximize))
    assert (*result.x, result.objective) == pytest.approx((3, 0, sense), abs=1e-6)
    assert result.y == pytest.approx([sense * (-2 if body == Y else -1)], abs=1e-5)
    assert not result.quadratic


@pytest.mark.parametrize("seed", range(6))
def test_no_neighbouring_branch_is_better(build, seed):
    """min |B(x, y) - b|^2 with each x[j] complementary to y[j], by least squares on each branch."""
    random = np.random.default_rng(seed)
    B, b = random.normal(size=(10, 8)), random.normal(size=10)
    objective = (SUM, *map(square, map(dot, B), b))
    result = solve(
        build([objective], [v(4 + j) for j in range(4)], [("5 1", j) for j in range(4)], [POSITIVE] * 8)
    )
    sides = [[k for k, other in ((j, 4 + j), (4 + j, j)) if result.x[other] < 1e-6] for j in range(4)]
    assert result.objective == pytest.approx(min(nnls(B[:, free], b)[1] ** 2 for free in product(*sides)))


def test_a_minimum_that_no_finite_weight_reaches(build):
    """min 2x - y with x >= 0 and y complementary to y - x. The multipliers at (0, 0) have the wrong signs."""
    result = solve(build([dot([2, -1])], [dot([-1, 1])], [("5 1", 1)], [POSITIVE] * 2))
    assert result.x == pytest.approx([0, 0], abs=1e-6)


def test_a_small_weight_leaves_the_penalized_model_unbounded(build):
    objective = (SUM, square(X), square(Y), (TIMES, -40.0, (TIMES, X, Y)))
    model = replace(build([objective], [Y], [("5 1", 0)], [POSITIVE, FREE]), x0=np.ones(2))
    assert solve(model).objective == pytest.approx(0, abs=1e-6)


def test_the_keyword_sets_the_first_weight(build):
    model, log = build([square(X, 1)], [Y], [("5 1", 0)], [POSITIVE, FREE]), io.StringIO()
    solve_model(model, Options(penalty=250.0, verbose=2), stream=log)
    assert next(line for line in log.getvalue().splitlines() if line.startswith("penalty")) == "penalty 250"


def test_a_bound_that_the_pair_does_not_name_is_a_plain_constraint(build):
    """max x + y with x <= 2 and y <= 1. As a pair with both bounds, (2, -1) would be feasible too."""
    model = build([dot([-1, 1])], [Y], [("5 1", 0)], [(0.0, 2.0), (-1.0, 1.0)])
    assert solve(model).x == pytest.approx([2, 0], abs=1e-6)


def test_pairs_and_kinks_together(build):
    objective = (PLUS, (ABS, (MINUS, X, 3.0)), (TIMES, 0.1, (ABS, (MINUS, Y, 1.0))))
    result = solve_model(build([objective], [Y], [("5 1", 0)], [POSITIVE, FREE]), Options())
    assert result.success
    assert (*result.x, result.objective) == pytest.approx((3, 0, 0.1), abs=1e-6)


def test_a_failure_names_the_pairs(build):
    """Both sides of the second pair are at least 1."""
    rows, ranges = [v(2), Y, X, Y], [("5 1", 3), ("5 1", 0), (1.0, INF), (1.0, INF)]
    model = build([dot([1, 1, 1, 1])], rows, ranges, [POSITIVE] * 4)
    result = solve_model(replace(model, row_names=list("abcd"), variable_names=list("wxyz")), Options())
    assert result.status == Status.INFEASIBLE
    assert result.notes[-1].startswith("pairs furthest from holding: b with w (by 1)")
    assert not result.proven
    assert result.primal_infeasibility == pytest.approx(1)
    assert not result.quadratic


def test_unbounded_only_where_the_pairs_hold(build):
    result = solve_model(build([dot([-1, 1])], [Y], [("5 1", 0)], [POSITIVE, FREE]), Options())
    assert result.status == Status.UNBOUNDED


def membrane(size):
    """A string over an obstacle: the stiffness, the load, the obstacle, and the height by least squares."""
    stiffness = 2 * np.eye(size) - np.eye(size, k=1) - np.eye(size, k=-1)
    load, obstacle = np.full(size, 0.01), np.sin(np.linspace(0, 9, size))
    root = np.linalg.cholesky(stiffness)
    gaps, _ = nnls(root.T, -np.linalg.solve(root, stiffness @ obstacle + load))
    return stiffness, load, obstacle, obstacle + gaps


@pytest.mark.parametrize("form", ["plain", "mirrored", "a helper for the body", "helpers for both sides"])
def test_a_symmetric_system_is_solved_as_a_qp(build, form):
    n = 12
    stiffness, load, obstacle, height = membrane(n)
    forces, own = affine(stiffness, load), [(float(limit), INF) for limit in obstacle]
    bodies = [v(n + j) for j in range(n)]
    if form == "plain":
        model = build([], forces, [("5 1", j) for j in range(n)], own)
    elif form == "mirrored":
        mirrored, height = [(-INF, -float(limit)) for limit in obstacle], -height
        model = build([], affine(stiffness, -load), [("5 2", j) for j in range(n)], mirrored)
    elif form == "a helper for the body":
        rows = bodies + [(MINUS, force, v(n + j)) for j, force in enumerate(forces)]
        model = build([], rows, [("5 1", j) for j in range(n)] + [(0.0, 0.0)] * n, own + [FREE] * n)
    else:
        rows = bodies + [(MINUS, v(j), v(n + j)) for j in range(n)]
        rows += [(MINUS, v(2 * n + j), force) for j, force in enumerate(forces)]
        ranges = [("5 1", 2 * n + j) for j in range(n)] + [(float(c), float(c)) for c in obstacle]
        model = build([], rows, ranges + [(0.0, 0.0)] * n, [FREE] * (2 * n) + [POSITIVE] * n)
    for penalty in (None, 1.0):
        result = solve_model(model, Options(verbose=1, penalty=penalty), stream=(log := io.StringIO()))
        assert result.success
        assert result.x[:n] == pytest.approx(height, abs=1e-6)
        assert ("with a penalty" in log.getvalue()) == (penalty is not None)


def test_a_qp_whose_optimum_breaks_another_row_gives_no_answer(build):
    """x >= 0 complements 1 - x >= 0 holds at 0, where the energy is least, and at 1."""
    model = build([], [(MINUS, 1.0, X), X], [("5 1", 0), (0.5, INF)], [POSITIVE])
    assert solve(model).x == pytest.approx([1])


@pytest.mark.parametrize("seed", range(6))
def test_the_units_of_the_sides_do_not_matter(build, seed):
    random, n = np.random.default_rng(seed), 10
    of_x, of_rows = 10 ** random.uniform(-6, 6, (2, n))
    root, skew = random.normal(size=(2, n, n))
    matrix = root @ root.T + np.eye(n) + skew - skew.T
    x, bodies = random.uniform(1, 2, n) * (np.arange(n) % 2 == [[0], [1]])
    rows = affine(matrix * np.outer(of_rows, 1 / of_x), of_rows * (bodies - matrix @ x))
    result = solve_model(build([], rows, [("5 1", j) for j in range(n)], [POSITIVE] * n), Options())
    assert result.success
    assert result.x / of_x == pytest.approx(x, abs=1e-5)


def test_tiny_sides_do_not_pass_for_zero(build):
    """Both sides are at least 1e-8, which is below `inftol`."""
    model = build([], [(PLUS, Y, 1e-8)], [("5 1", 0)], [POSITIVE] * 2)
    model = replace(model, lower=np.array([1e-8, 0]))
    assert solve_model(model, Options()).status == Status.INFEASIBLE


def test_rows_that_conflict_without_the_pairs_have_a_proof(build):
    model = build([dot([1, 1])], [Y, dot([1, 1])], [("5 1", 0), (-INF, -1.0)], [POSITIVE, FREE])
    result = solve_model(model, Options())
    assert (result.status, result.proven) == (Status.INFEASIBLE, True)


@pytest.mark.parametrize("seed", range(8))
def test_no_branch_through_a_corner_with_dependent_pairs_is_better(build, seed):
    """Two pairs split each trade u of a lossy store into p - q: one for what goes in, one for what comes out.

    The optimum is that of the LP with one split, since wasting the store never pays.
    """
    n, prices = 4, np.random.default_rng(seed).uniform(1, 3, 4)
    splits = [dot([1, -1, 1], [j % n, n + j, 3 * n + j]) for j in range(2 * n)]
    stored = dot([0.9] * n + [-1 / 0.9] * n, [*range(n, 2 * n), *range(4 * n, 5 * n)])
    rows = [*(v(n + j) for j in range(2 * n)), *splits, stored]
    ranges = [("5 1", 3 * n + j) for j in range(2 * n)] + [(0.0, 0.0)] * (2 * n + 1)
    result = solve_model(
        build([dot(prices)], rows, ranges, [(-1.0, 1.0)] * n + [POSITIVE] * (4 * n)), Options()
    )
    assert result.success or (result.status == Status.SUBOPTIMAL and "not every way" in result.notes[0])
    lp = linprog(np.r_[prices, -prices], A_eq=[[0.9] * n + [-1 / 0.9] * n], b_eq=[0], bounds=(0, 1))
    assert result.objective == pytest.approx(lp.fun, abs=1e-6)


def test_an_interruption_between_two_runs_keeps_the_progress(build):
    """min (x - 1)^2 + (y - 1.5)^2 with x complementary to y is solved at (0, 1.5)."""
    model = build([(PLUS, square(X, 1), square(Y, 1.5))], [Y], [("5 1", 0)], [POSITIVE] * 2)
    stream = io.StringIO()
    result = solve_model(
        model, Options(verbose=2), stream=stream, interrupted=lambda: "held at zero" in stream.getvalue()
    )
    assert result.status == Status.INTERRUPTED and result.iterations == len(result.history) - 1 > 0
    assert result.x == pytest.approx([0, 1.5], abs=1e-3)
