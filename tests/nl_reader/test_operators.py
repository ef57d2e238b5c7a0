"""Each operator: in its domain, at its kinks, and where it is undefined."""

import math
import pickle

import nl_files as nl
import numpy as np
import pytest
from jets import ANALYTIC, assert_close, reference
from nl_files import AND, EXP, GT, IF, LOG, MAX, OR, OVER, PLUS, POW, SQRT, TIMES, Problem, evaluate, v

from nl_reader import EvaluationError
from nl_reader.operators import OPERATORS

X, Y = v(0), v(1)
SMOOTH = [(code, (1.6,) if code == 52 else (0.55,)) for code in ANALYTIC]
SMOOTH += [(code, (a, 0.8)) for code in (0, 1, 2, 3, 4, 6, 11, 12, 48, 54, 80) for a in (-1.9, 2.7)]
SMOOTH += [(5, (1.4, -2.3)), (15, (-2.0,)), (16, (2.0,)), (35, (1.0, 2.0, 3.0)), (35, (0.0, 2.0, 3.0))]
# fmt: off
FLAT = {
    13: {(-1.5,): -2}, 14: {(-1.5,): -1}, 34: {(0,): 1, (3,): 0}, 55: {(-7, 2): -3},
    20: {(0, 0): 0, (0, 2): 1}, 21: {(2, 0): 0, (2, -1): 1}, 73: {(2, 3): 1, (0, 0): 1, (0, 3): 0},
    56: {(1234.5, 2): 1200, (0.012345, 3): 0.0123, (0, 2): 0, (1.5, 0): 1.5},
    57: {(2.5, 0): 2, (3.5, 0): 4, (1250, -2): 1200, (0.15, 1): 0.1, (0.45, 1): 0.5, (1.5, 400): 1.5,
         (5, -400): 0},
    58: {(-2.79, 1): -2.7, (1299, -2): 1200},
    59: {(1, 0, -2): 2}, 60: {(2, 2, 3, 2): 2}, 70: {(1, 2, 0): 0, (1, 2, 3): 1},
    71: {(0, 0, 0): 0, (0, 0, 3): 1},
    72: {(1, 0, 1): 0, (0, 0, 1): 1}, 74: {(1, 2, 1): 0, (1, 2, 3): 1}, 75: {(1, 2, 1): 1, (1, 2, 3): 0},
}
COMPARISONS = {  # at a < b, a = b and a > b
    22: "100", 23: "110", 24: "010", 28: "011", 29: "001", 30: "101",
    62: "110", 63: "011", 66: "010", 67: "001", 68: "100", 69: "101",
}
# fmt: on
FLAT |= {code: {(a, 1): int(truth[a]) for a in range(3)} for code, truth in COMPARISONS.items()}


def at(folder, expression, *x):
    f, _, gradient, _, hessian = evaluate(Problem(len(x), [expression]).evaluator(folder), x)
    return f, gradient, hessian


def test_the_cases_cover_every_operator():
    assert {code for code, _ in SMOOTH} | set(FLAT) | {nl.PIECEWISE, 76, 78} == set(OPERATORS)


@pytest.mark.parametrize(("code", "x"), SMOOTH)
def test_on_variables_and_on_numbers(tmp_path, code, x):
    count = len(x)
    choices = [[v(j) if mask >> j & 1 else x[j] for j in range(count)] for mask in range(1 << count)]
    problem = Problem(count, [], [(code, *operands) for operands in choices])
    y = np.arange(len(choices)) + 1
    assert_close(evaluate(problem.evaluator(tmp_path), x, 1, y), reference(problem, x, 1, y), 1e-11)


@pytest.mark.parametrize("code", FLAT)
def test_flat_operators(tmp_path, code):
    for x, expected in FLAT[code].items():
        for operands in (map(v, range(len(x))), x):
            f, gradient, hessian = at(tmp_path, (code, *operands), *x)
            assert (f, gradient.any(), hessian.any()) == (expected, False, False)


PIECES = (nl.PIECEWISE, -2.0, -1.0, -1.0, 0.0, 1.0, 2.0, 3.0, X)


@pytest.mark.parametrize(
    ("expression", "x", "value", "gradient"),
    [
        ((nl.ABS, X), [0], 0, [1]),
        ((nl.LESS, X, Y), [2, 2], 0, [1, -1]),
        ((nl.MIN, Y, X), [2, 2], 2, [0, 1]),
        ((MAX, X, Y), [2, 2], 2, [1, 0]),
        ((nl.MIN, X, math.inf), [2], 2, [1]),
        ((nl.SUM,), [2], 0, [0]),
        ((POW, X, 0.0), [0], 1, [0]),
        ((POW, X, 1.0), [0], 0, [1]),
        ((POW, X, 2.5), [0], 0, [0]),
        ((POW, X, -3.0), [-2], -1 / 8, [-3 / 16]),
        ((POW, X, Y), [0, 3], 0, [0, 0]),
        ((POW, 0.0, X), [2], 0, [0]),
        ((POW, X, (nl.FLOOR, Y)), [-2, 3.5], -8, [12, 0]),
        ((76, X, 3.0), [2], 8, [12]),
        ((78, 2.0, X), [3], 8, [8 * math.log(2)]),
        ((37, X), [800], 1, [0]),
        ((79, X), [-800], 0, [0]),
        ((79, X), [800], 1, [0]),
        ((nl.FLOOR, (OVER, X, 49.0)), [49], 1, [0]),
        ((nl.FLOOR, (OVER, (nl.MINUS, X, 1.0), 49.0)), [50], 1, [0]),
        (PIECES, [-3], 5, [-2]),
        (PIECES, [-1], 1, [-1]),
        (PIECES, [0], 0, [1]),
        (PIECES, [2], 2, [1]),
        (PIECES, [4], 8, [3]),
        # What is not needed at the point cannot fail.
        ((IF, (GT, X, 0.0), (LOG, X), (TIMES, X, X)), [-3], 9, [-6]),
        ((IF, (GT, X, 0.0), (TIMES, Y, (SQRT, X)), Y), [0, 2], 2, [0, 1]),
        ((IF, (GT, X, 0.0), (OVER, 1.0, 0.0), X), [-3], -3, [1]),
        ((AND, (GT, X, 0.0), (GT, (LOG, X), 1.0)), [-1], 0, [0]),
        ((OR, (GT, 0.0, X), (GT, (LOG, X), 1.0)), [-1], 1, [0]),
        ((MAX, (SQRT, X), Y), [0, 2], 2, [0, 1]),
        ((PLUS, X, (nl.FLOOR, (SQRT, X))), [0], 0, [1]),
    ],
)
def test_edge_cases(tmp_path, expression, x, value, gradient):
    found = at(tmp_path, expression, *x)
    assert (found[0], *found[1]) == pytest.approx((value, *gradient), abs=1e-14)


@pytest.mark.parametrize(
    ("expression", "x", "operator", "arguments", "order"),
    [
        ((LOG, X), -1, "log", (-1,), 0),
        ((EXP, (LOG, X)), 0, "log", (0,), 0),
        ((GT, (SQRT, X), 1.0), -4, "sqrt", (-4,), 0),
        ((OVER, 1.0, (EXP, X)), 1000, "exp", (1000,), 0),
        ((OVER, X, 0.0), 2, "quotient", (2, 0), 0),
        ((PLUS, X, (LOG, -2.0)), 1, "log", (-2,), 0),
        ((POW, X, 0.5), -1, "pow", (-1, 0.5), 0),
        ((POW, X, -1.0), 0, "pow", (0, -1), 0),
        ((nl.MOD, 1.0, X), 0, "mod", (1, 0), 0),
        ((47, X), 1, "atanh", (1,), 0),
        ((TIMES, 1e300, X), 1e300, "sum", (), 0),
        ((nl.SIN, X), math.inf, "variable", (math.inf,), 0),
        ((IF, (GT, X, -5.0), (LOG, X), X), -1, "log", (-1,), 0),
        ((EXP, (SQRT, X)), 0, "sqrt", (0,), 1),
        ((SQRT, (TIMES, X, X)), 0, "sqrt", (0,), 1),
        ((51, X), 1, "asin", (1,), 1),
        ((52, X), 1, "acosh", (1,), 1),
        ((POW, -2.0, X), 2, "pow", (-2, 2), 1),
        ((POW, X, 1.5), 0, "pow", (0, 1.5), 2),
    ],
)
@pytest.mark.parametrize("row", [None, 1])
def test_a_fault_names_its_place(tmp_path, row, expression, x, operator, arguments, order):
    objective, rows = ([v(1)], [X]) if row is None else ([X], [X, v(1)])
    evaluator = Problem(1, objective, rows, [expression]).evaluator(tmp_path)
    for _ in range(2):  # the cache must not hide it
        with pytest.raises(EvaluationError) as caught:
            evaluate(evaluator, [x])
        fault = pickle.loads(pickle.dumps(caught.value))
        expected_row = None if operator == "variable" else row
        assert (fault.row, fault.operator, fault.arguments, fault.order) == (
            expected_row,
            operator,
            arguments,
            order,
        )


def test_a_row_with_multiplier_zero_cannot_spoil_the_hessian(tmp_path):
    evaluator = Problem(2, [(POW, Y, 3.0)], [(TIMES, Y, (SQRT, X))]).evaluator(tmp_path)
    x, entries = np.array([0.0, 2.0]), np.empty(len(evaluator.hessian_pattern.rows))
    evaluator.hessian(x, 1.0, np.zeros(1), entries)
    assert sorted(entries) == [0, 0, 12]
    with pytest.raises(EvaluationError, match=r"the derivative of sqrt\(0\) is undefined in constraint 0"):
        evaluator.derivatives(x, np.empty(2), np.empty(2))
    assert_close(evaluate(evaluator, [4, 2])[3], [[0.5, 2]])


def test_an_overflow_in_the_chain_rule_is_a_fault(tmp_path):
    evaluator = Problem(2, [], [X, (nl.SIN, (TIMES, 1e200, (PLUS, X, Y)))]).evaluator(tmp_path)
    with pytest.raises(EvaluationError) as caught:
        evaluate(evaluator, [1, 1])
    assert (caught.value.row, caught.value.order) == (1, 2)


def test_unused_definitions_and_other_objectives_cannot_fail(tmp_path):
    problem = Problem(1, [X, (SQRT, X)], [], [(LOG, X)])
    assert evaluate(problem.evaluator(tmp_path), [-1])[0] == -1
