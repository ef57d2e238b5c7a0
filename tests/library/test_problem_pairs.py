"""Complementarity in a `Problem`."""

import pickle
import re

import numpy as np
import pytest

from loqo_ampl import Problem, Status, solve

BOTH = [(0, 0), (1, 1)]


def system(x):
    return [x[0] ** 3 + x[1] - 8, x[0] + x[1] + 1]


def nothing(x):
    return 0


def square(**keywords):
    return Problem(nothing, [1, 1], **{"constraints": system, "lower": 0, "pairs": BOTH, **keywords})


def assert_solves(problem, x):
    result = solve(problem)
    assert result.success, result
    assert result.x == pytest.approx(x, abs=1e-5)
    return result


@pytest.mark.parametrize(
    "derivatives",
    [
        {},
        {"jacobian": lambda x: [[3 * x[0] ** 2, 1], [1, 1]]},
        {"hessian": lambda x, y: [[-6 * x[0] * y[0], 0], [0, 0]]},
        {"row_lower": 0},
    ],
)
def test_a_square_system(derivatives):
    assert assert_solves(square(**derivatives), [2, 0]).rows == pytest.approx([0, 3], abs=1e-5)


def test_matrices_with_an_objective_and_a_plain_row():
    """min (x - 3)^2 + (y - 1)^2 with x complementary to y, and x + y <= 2.5."""
    problem = Problem.from_matrices(
        2 * np.eye(2), [-6, -2], [[0, 1], [1, 1]], row_upper=[None, 2.5], lower=[0, None], pairs=[(0, 0)]
    )
    result = assert_solves(pickle.loads(pickle.dumps(problem)), [2.5, 0])
    assert result.y == pytest.approx([-1, -1], abs=1e-5)


def test_a_pair_follows_the_bounds_of_its_variable():
    assert_solves(square().replace(upper=[1, None]), [1, 0])
    assert_solves(square().replace(lower=[0, 7]), [1, 7])
    free = square(lower=None)
    x = solve(free).x
    assert system(x) == pytest.approx([0, 0], abs=1e-5)
    assert_solves(free.replace(lower=0), [2, 0])


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"pairs": [0, 1]}, "pairs must be a list of (row, variable), but has shape (2,)"),
        ({"pairs": [(0, 0), (2, 1)]}, "pairs[1] names row 2, but the rows are 0 to 1"),
        ({"pairs": [(0, -1)]}, "pairs[0] names variable -1, but the variables are 0 to 1"),
        ({"pairs": [(0, 0.5)]}, "pairs[0] names variable 0.5"),
        ({"pairs": [(1, 0), (1, 1)]}, "pairs names row 1 more than once"),
        ({"row_lower": [0, 4]}, "row_lower[1] is 4.0, but a row in pairs takes its limits from its pair"),
        ({"constraints": None}, "pairs is given without constraints"),
    ],
)
def test_faults_are_named(keywords, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        square(**keywords)


def test_an_answer_stands_if_the_functions_are_undefined_at_an_exact_zero():
    """x log x is NaN at 0. The one solution has x = 0 and y = 2."""

    def bodies(x):
        return [1 + x[0] * np.log(x[0]), x[1] - 2]

    with np.errstate(all="ignore"):
        assert_solves(square(constraints=bodies, jacobian=lambda x: [[1 + np.log(x[0]), 0], [0, 1]]), [0, 2])


def test_a_restart_outside_the_domain_is_no_verdict_on_the_users_start():
    """x[0] >= 2 is off its bound, and its body is never zero. Few points have an objective."""
    problem = Problem(
        lambda x: (x[1] - 5) ** 2 if abs(x[1] - 5) < 0.01 else np.nan,
        [1, 5],
        constraints=lambda x: [x[0] ** 2 + 1, x[0]],
        row_lower=[None, 2],
        lower=[0, None],
        pairs=[(0, 0)],
    )
    result = solve(problem)
    assert result.status == Status.INFEASIBLE and result.x == pytest.approx([2, 5], abs=1e-3)
