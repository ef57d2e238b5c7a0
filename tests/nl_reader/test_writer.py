"""The .nl writer, against the format's rules for order and counts, and against the reader."""

from math import exp, inf, sin

import pytest
from ampl_texts import evaluate

from nl_reader import read_nl
from nl_reader.writer import MAX, SUM, Constraint, Function, Objective, Problem, Variable, write_nl

TIMES, SIN, EXP = 2, 41, 44


@pytest.fixture
def path(tmp_path):
    return tmp_path / "m.nl"


def header(path):
    return [line.partition("#")[0].strip() for line in path.read_text().splitlines()[1:10]]


def test_order_and_counts(path):
    names = ["linear integer", "linear", "objective", "row integer", "row", "both"]
    variables = {j: Variable(name, integer="integer" in name) for j, name in enumerate(names)}
    rows = {
        7: Constraint("range", Function(1.0, {0: 2.0, 1: 3.0}), 2.0, 5.0),
        8: Constraint(
            "equality", Function(0.0, {1: 1.0}, (SUM, (TIMES, 3, 4), (SIN, 5))), 1.0, 1.0, dual=0.5
        ),
    }
    objective = Objective("f", Function(4.0, {1: -1.0}, (TIMES, 2, 5)), maximize=True)
    assert write_nl(path, Problem(variables, rows, objective)) == ([5, 4, 3, 2, 1, 0], [8, 7])
    assert header(path) == [
        "6 2 1 1 1",
        "1 1",
        "0 0",
        "3 4 1",
        "0 0 0 1",
        "0 1 0 1 0",
        "6 3",
        "8 14",
        "0 0 0 0 0",
    ]
    assert "\nk5\n1\n2\n3\n3\n5\n" in path.read_text()
    assert f"o{SUM}" not in path.read_text()
    nl = read_nl(path)
    value, bodies, _, _ = evaluate(nl, [1, 2, 3, 4, 5, 6])
    assert (value, list(bodies)) == (3, pytest.approx([11 + sin(1), 27]))
    assert (list(nl.row_lower), list(nl.row_upper), list(nl.y0), nl.x0) == ([1, 1], [1, 4], [0.5, 0], None)


def test_bounds_and_starts_keep_every_bit(path):
    limits = [(-inf, inf), (0.1 + 0.2, inf), (-inf, 1e-300), (-1 / 3, 2.0), (7.0, 7.0)]
    variables = {j: Variable("x", *pair, start=1 / 7 if j == 3 else None) for j, pair in enumerate(limits)}
    write_nl(path, Problem(variables, {}, Objective("f", Function())))
    nl = read_nl(path)
    assert list(zip(nl.lower, nl.upper, strict=True)) == limits
    assert list(nl.x0) == [0, 0, 0, 1 / 7, 0]


def test_defined_variables_are_grouped_by_their_users(path):
    shared = Function(1.0, {1: 2.0}, (SIN, 0))
    for_row, for_objective = Function(nonlinear=(EXP, shared)), Function(nonlinear=(MAX, shared, 2, 0.0))
    rows = {0: Constraint("c", Function(nonlinear=for_row), -inf, 0.0)}
    objective = Objective("f", Function(nonlinear=(TIMES, for_objective, for_objective)))
    write_nl(path, Problem(dict.fromkeys(range(3), Variable("x")), rows, objective))
    assert (header(path)[3], header(path)[8]) == ("2 3 2", "1 1 1 0 0")
    value, [body], _, _ = evaluate(read_nl(path), [0.5, 1, 2])
    assert (value, body) == pytest.approx(((3 + sin(0.5)) ** 2, exp(3 + sin(0.5))))


def test_a_deep_expression(path):
    expression = 0
    for _ in range(50_000):
        expression = (SUM, expression, 1.0)
    write_nl(path, Problem({0: Variable("x")}, {}, Objective("f", Function(nonlinear=expression))))
    assert evaluate(read_nl(path), [2])[0] == 50_002
