"""Models on which a poor mu, slack or dual costs hundreds of iterations, each against a known optimum."""

import math

import pytest
from pytest import approx
from small_models import ampl, solve


@pytest.mark.parametrize("rows", [100, 400])
def test_a_start_that_violates_many_rows_takes_few_iterations(rows):
    """Every row holds at `best`, where the objective is 0."""
    text = f"""param n := 40; param m := {rows};
        param best {{j in 1..n}} := 3 * sin(j^2);
        param a {{i in 1..m, j in 1..n}} := if (i * j + i div 7) mod 9 = 0 then cos(i * j^2) else 0;
        var x {{1..n}};
        minimize f: sum {{j in 1..n}} (x[j] - best[j])^2;
        flat {{i in 1..m}}: sum {{j in 1..n}} a[i,j] * (x[j] - best[j]) >= -1 - sin(i)^2;
        curved {{k in 1..5}}: sum {{j in 1..n}} (2 + cos(j * k)) * (x[j]^2 - best[j]^2) >= -k;"""
    result = solve(ampl(text))
    assert result.success and result.objective == approx(0, abs=1e-8)
    assert result.iterations <= 30


def test_a_fine_grid_leaves_its_saddle_without_collapsing_the_slacks():
    """A strut buckles in a channel. The optimum hardly depends on the grid, so a coarse one gives it."""
    strut = """param n := {}; param h := 1 / n;
        var slope {{i in 0..n}} >= -1, <= 1, := 0.04 * cos(i * h);
        var offset {{i in 0..n}} >= -0.05, <= 0.05, := 0.04 * cos(i * h);
        var curvature {{1..n}};
        minimize energy: sum {{i in 1..n}} h * (curvature[i]^2 + 340 * cos(slope[i]));
        turn {{i in 1..n}}: slope[i] - slope[i-1] = h * curvature[i];
        shape {{i in 1..n}}: offset[i] - offset[i-1] = h * sin((slope[i-1] + slope[i]) / 2);
        held {{i in {{0, n}}}}: offset[i] = 0;
        level {{i in {{0, n}}}}: slope[i] = 0;"""
    coarse, fine = (solve(ampl(strut.format(n)), iterlim=150) for n in (200, 9000))
    assert coarse.success and fine.success
    assert fine.objective == approx(coarse.objective, rel=1e-4)


def test_a_norm_in_a_row_keeps_its_dual_from_a_far_start():
    text = """var x := -15900; var y := 101; var t >= 0; minimize f: t;
        norm: t >= sqrt(0.0335^2 + (1.1 * (x - 0.335) - 0.2 * (y - 0.736))^2 + (0.9 * (y - 0.736))^2);"""
    result = solve(ampl(text))
    assert result.success and result.objective == approx(0.0335, rel=1e-6)
    assert result.iterations <= 150


@pytest.mark.parametrize("trials", [1e9, 8.97e10, 3e11])
def test_rounding_in_the_objective_does_not_jam_the_line_search(trials):
    """For a tiny p, log(1 - p) is a staircase. The most likely p is 1 / trials."""
    result = solve(ampl(f"var p >= 0, <= 1, := 0.5; maximize f: log(p) + {trials - 1} * log(1 - p);"))
    assert result.success and result.x[0] == approx(1 / trials, rel=1e-3)
    assert result.iterations <= 100


def test_a_fine_grid_does_not_start_with_a_barrier_that_dwarfs_its_objective():
    """The unconstrained optimum, u = x = 0.5, is feasible and costs nothing."""
    text = """param n := 20000; var x {1..n} >= 0, <= 2, := 1; var u {1..n} >= 0, <= 2, := 1;
        minimize f: sum {i in 1..n} ((x[i] - 0.5)^2 + (u[i] - 0.5)^2) / n;
        tie {i in 1..n}: x[i]^3 + x[i] = u[i] + 0.125;"""
    result = solve(ampl(text))
    assert result.success and result.x == approx(0.5, abs=1e-6)
    assert result.history[0].mu * 4 * 20000 <= 1e4


@pytest.mark.parametrize("n", [10_000, 15_000])
def test_active_rows_on_a_fine_grid_converge(n):
    """The cam of the COPS set. Its rows are second differences, so their duals grow like n.

    The best cam is a straight line from r = 1, then a spiral of the steepest rise, then the circle r = 2.
    """
    text = f"""param n := {n}; param angle := 8 * atan(1) / (5 * (n + 1));
        var r {{i in -1..n+1}} >= (if i <= n then 1 else 2), <= (if i >= 1 then 2 else 1), := 1.5;
        maximize mean: sum {{i in 1..n}} r[i] / n;
        bend {{i in 0..n}}: r[i] * (r[i-1] + r[i+1]) >= 2 * cos(angle) * r[i-1] * r[i+1];
        climb {{i in 0..n}}: -1.5 * angle <= r[i+1] - r[i] <= 1.5 * angle;"""
    angle = 2 * math.pi / (5 * (n + 1))
    radii = [1.0]
    for i in range(1, n + 1):
        straight = math.cos(angle / 2) / math.cos((i + 0.5) * angle)
        radii.append(min(straight, radii[-1] + 1.5 * angle, 2.0))
    result = solve(ampl(text), iterlim=200)
    assert result.success and result.objective == approx(sum(radii[1:]) / n, rel=1e-7)
