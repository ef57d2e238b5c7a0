"""Each kind of hard nonlinear model, with default options, against an answer known in closed form."""

import math
from dataclasses import replace

import numpy as np
import pytest
from small_models import HS71, HS71_OBJECTIVE, ampl, path_of, solve

from loqo_ampl import Problem
from loqo_ampl import solve as solve_problem
from loqo_ampl.result import Status

ROSENBROCK = "var x := -1.2; var y := 1; minimize f: {} * (1 + 100*(y - x^2)^2 + (1 - x)^2);"

# The model, and its x in the order of the .nl file.
SOLVABLE = {
    "huge objective": (ROSENBROCK.format(1e9), [1, 1]),
    "tiny objective": (ROSENBROCK.format(1e-9), [1, 1]),
    "badly scaled variables": (
        "var x := 1; var y := 1; minimize f: (x - 1e6)^2 + (y - 2e-6)^2 + (x*y - 2)^2;",
        [1e6, 2e-6],
    ),
    "badly scaled rows": (
        "var x := 3; var y := 1; minimize f: x + y; big: 1e8*(x^2 + y^2) <= 2e8; small: 1e-7*(x - y) = 0;",
        [-1, -1],
    ),
    "ill-conditioned least squares": (
        """var a := 1; var b := 1; var c := 1; var d := 3;
        minimize f: sum {t in 0..3 by 0.1} (a*exp(-b*t) + c*exp(-d*t) - 2*exp(-t/2) - 3*exp(-2*t))^2;""",
        [2, 0.5, 3, 2],
    ),
    "redundant equalities": (
        "var x := 2; var y := 0; minimize f: x + y; a: x^2 + y^2 = 2; b: 3*x^2 + 3*y^2 = 6;",
        [-1, -1],
    ),
    "more equations than unknowns": (
        "var x := 3; var y := 3; a: x^2 + y^2 = 5; b: x*y = 2; c: x^3 - y = -1; d: x + y = 3;",
        [1, 2],
    ),
    "square system": ("var x := 1; var y := 1; a: exp(x) + y = 3; b: x + y^3 = 8;", [0, 2]),
    "no interior": (
        "var x >= 0, := 1; var y >= 0, := 1; var z; minimize f: (x-1)^4 + (y-1)^4 + (z-2)^2; c: x + y <= 0;",
        [0, 0, 2],
    ),
    "complementarity": ("var x >= 0, := 2; var y >= 0; minimize f: (x-2)^2 + (y-1)^2; c: x*y <= 0;", [2, 0]),
    "Waechter and Biegler's jam": (
        "var x := -2; var s >= 0, := 3; var t >= 0, := 1; minimize f: x; a: x^2 - s = 1; b: x - t = 0.5;",
        [1, 0, 0.5],
    ),
    "start on the bound of a log": ("var x >= 0; minimize f: x*log(x);", [1 / math.e]),
    "start on the bound of a root": ("var x >= 0; minimize f: x - 2*sqrt(x) + x^1.5 - 1.5*x;", [1]),
    "start outside an undeclared domain": ("var x; minimize f: x - log(x);", [1]),
    "step out of the domain": ("var x := 10; minimize f: x - log(x);", [1]),
    "steep start": ("var x := 60; minimize f: exp(x) - 2*x;", [math.log(2)]),
    "steep start of a row": ("var x := 30; maximize f: x; c: exp(x) <= 2;", [math.log(2)]),
    "steep end": ("var x <= 100; maximize f: exp(x);", [100]),
    "all variables fixed": ("var x >= 2, <= 2; minimize f: x^3; c: x^2 <= 5;", [2]),
}


@pytest.mark.parametrize("name", SOLVABLE)
def test_solves(name):
    text, x = SOLVABLE[name]
    result = solve(ampl(text))
    assert result.success, result
    np.testing.assert_allclose(result.x, x, rtol=1e-4, atol=1e-5 * min(1, *filter(None, np.abs(x))))


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("var x; var y; minimize f: x^2 + y^4 - 2*y^2;", -1),
        ("var x := 1; var y; minimize f: x^2 + y^4 - 2*y^2;", -1),  # every Newton step keeps y = 0
        ("var x := 1; var y; minimize f: x; c: x^2 + y^2 = 1;", -1),  # a maximum on the circle
        ("var x >= -1, <= 1; minimize f: -x^2;", -1),
        ("var x; minimize f: 3*x^4 + 4*x^3;", -1),  # an inflection
    ],
)
def test_steps_off_a_stationary_point_that_is_no_minimum(text, value):
    result = solve(ampl(text))
    assert result.success and result.objective == pytest.approx(value, abs=1e-7)


def test_escapes_a_poor_minimum_of_the_violation():
    result = solve(ampl("var x := 1; c: x^3 - 3*x + 3 = 0;"))  # the cubic has a local minimum of 1 at x = 1
    assert result.success and result.x[0] == pytest.approx(-2.1038034)


def test_a_large_nonconvex_box_qp_does_not_crawl():
    text = """param n := 400; var x {1..n} >= 0.1, <= 10, := 0.5;
        minimize f: sum {i in 1..n}
            (if i <= n/2 then i else -i) * (x[i] + x[2*i mod n + 1] + x[3*i mod n + 1])^2;"""
    result = solve(ampl(text))
    assert result.success and result.iterations <= 60


def test_an_objective_lost_in_cancellation():
    text = "var x {1..2000} := 1; minimize f: sum {i in 1..1999} ((x[i]^2 + x[2000]^2)^2 - 4*x[i] + 3);"
    result = solve(ampl(text))
    assert result.success and result.iterations <= 10


def test_locally_infeasible_gives_the_least_violation_and_the_names():
    text = "var x; var y := 1; minimize f: x; disc: x^2 + y^2 <= 1; far: (x-4)^2 + y^2 <= 1; idle: x*y <= 9;"
    result = solve(ampl(text, row_names=["disc", "far", "idle"]))
    assert result.status == Status.INFEASIBLE and result.iterations < 150
    np.testing.assert_allclose(result.x, [2, 0], atol=1e-2)
    assert (
        "disc (by 3)" in result.notes[0] and "far (by 3)" in result.notes[0] and "idle" not in result.notes[0]
    )


def test_inconsistent_constants():
    assert solve(ampl("var x >= 2, <= 2; minimize f: x^3; c: x^2 <= 3;")).status == Status.INFEASIBLE


@pytest.mark.parametrize(
    "text",
    [
        "var x := 1; var y; minimize f: -x^3 + (y-1)^2;",
        "var x >= 1; var y; minimize f: -log(x) + y^2;",  # whose gradient vanishes far out
        "var x := 1; maximize f: exp(x);",  # which overflows at 710
        "var x := 1; var y; minimize f: y^2 - x; c: x >= y^4;",
        "var x >= 0, := 1; var y >= 0, <= 1; minimize f: y^2 - x^2;",
    ],
)
def test_unbounded_names_the_variable(text):
    model = ampl(text)
    result = solve(model)
    assert result.status == Status.UNBOUNDED
    assert result.notes[0].startswith(
        f"variables that run away: {model.variable_name(result.x.argmax())} (to +"
    )


def test_undefined_at_the_start_names_the_row_the_operator_and_its_argument():
    result = solve(ampl("var x := 2; minimize f: x; c: log(-1 - x^2) <= 0;", row_names=["odd"]))
    assert (result.status, result.notes) == (
        Status.UNDEFINED_START,
        ("log(-5) is undefined in constraint odd",),
    )
    assert result.x == [2]


def test_a_stall_near_a_solution_reports_the_accuracy_reached():
    result = solve(ampl("var x := 1; minimize f: exp(x) - 3.3*x + sin(x)/7;"), inftol=1e-30)
    assert result.status == Status.SUBOPTIMAL and "dual infeasibility" in result.notes[0]
    assert math.exp(result.x[0]) + math.cos(result.x[0]) / 7 == pytest.approx(3.3)


def test_nothing_is_evaluated_outside_the_bounds():
    seen = []

    def rows(x):
        seen.append(x)
        return [x[0] ** 2 - x[1], x[0] - x[2]]

    lower, upper = [-3, 0, 0], [3, 9, 1]
    problem = Problem(
        lambda x: seen.append(x) or x[0], [-2, 30, -1], constraints=rows,
        row_lower=[1, 0.5], row_upper=[1, 0.5], lower=lower, upper=upper,
    )  # fmt: skip
    result = solve_problem(problem, honor_bnds=1)
    assert result.success and result.x[0] == pytest.approx(1)
    assert all((x >= lower).all() and (x <= upper).all() for x in (*seen, result.x))


def test_quasi_newton_on_a_tiny_objective():
    result = solve(ampl(ROSENBROCK.format(1e-6)), lp_only=True)
    assert result.success
    np.testing.assert_allclose(result.x, [1, 1], atol=1e-3)


def test_a_warm_start_halves_the_iterations():
    first, changed = solve(ampl(HS71)), ampl(HS71.replace("25", "25.2"))
    cold, warm = solve(changed), solve(replace(changed, x0=first.x, y0=first.y))
    assert warm.success and warm.objective == pytest.approx(cold.objective)
    assert 2 * warm.iterations <= cold.iterations
    assert (cold.objective - HS71_OBJECTIVE) / 0.2 == pytest.approx(first.y[0], rel=1e-2)


def test_runs_repeat_bit_for_bit():
    model = ampl("var x; var y; minimize f: x; a: x^2 + y^2 <= 1; b: x*y >= 3;")  # with random restarts
    assert np.array_equal(path_of(model)[1], path_of(model)[1])


@pytest.mark.parametrize("distance", [0.015, 0.06, -0.06, 0.25])
def test_a_narrow_well_beside_a_flat_start_is_found(distance):
    well = f"var x := 1000; minimize f: -exp(-((x - 1000 - {distance}) / {distance / 40})^2);"
    result = solve(ampl(well))
    assert result.success and result.objective == pytest.approx(-1)


def test_dependent_rows_get_a_larger_pivot_before_the_factor_turns_to_pivoting(monkeypatch):
    """Two of the four rows are dependent, and the slight curvature lets rounding swamp their pivots."""
    monkeypatch.delattr("loqo_ampl.linalg.factor.Factor._start_pivoting")
    text = """var x {1..40}; var t; minimize f: (t - 1)^4 + t^2 + 1e-4 * sum {i in 1..40} (x[i] - 1)^2;
        waves {k in 1..4}: sum {i in 1..40} sin(k + i) * (x[i] - 1) = 0;"""
    result = solve(ampl(text))
    t = np.roots([4, -12, 14, -4]).real.min()  # where the slope in t is zero
    assert result.success and result.objective == pytest.approx((t - 1) ** 4 + t**2)


def test_steady_gains_off_the_constraints_cause_no_restart():
    """Rosenbrock's chain is straightened one link a step, and its rows hold only at the end."""
    text = """param n := 300; var x {1..n} := -1.2; var u {2..n};
        minimize f: sum {i in 2..n} (100 * u[i]^2 + (1 - x[i-1])^2);
        link {i in 2..n}: u[i] = x[i] - x[i-1]^2;"""
    result = solve(ampl(text))
    assert result.success and result.objective == pytest.approx(0, abs=1e-9)
    assert result.iterations <= 340
