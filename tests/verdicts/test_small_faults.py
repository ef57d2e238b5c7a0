"""Degenerate games, functions that misbehave at the start, and derivatives that are missing or coarse."""

import numpy as np
import pytest
from families.case import between, magnitude, signed
from pytest import approx
from scipy.optimize import linprog, minimize, rosen, rosen_der
from small_models import ampl, qp, solve

import loqo_ampl
from loqo_ampl import Problem, Status

INF = np.inf


@pytest.mark.parametrize("seed", range(20))
def test_a_matrix_game_whose_bounds_are_rows(seed):
    """The value is checked by the simplex method, on the other player's problem."""
    payoffs = np.random.default_rng(seed).integers(0, 1000, (6, 8))
    m, n = payoffs.shape
    other = linprog(-np.ones(m), payoffs.T + 1, np.ones(n))
    rows = np.block([[payoffs, -np.ones((m, 1))], [np.ones(n), 0], [np.eye(n), np.zeros((n, 1))]])
    lower, upper = [0] * m + [1] + [0] * n, [INF] * m + [1] * (n + 1)
    result = solve(qp([0] * n + [1], rows, lower, upper, lower=-INF, maximize=True))
    assert result.success and result.objective == approx(-1 / other.fun - 1, rel=1e-7)


STEEP = ["x^0.6", "sqrt(x)", "x^0.3 * y", "sqrt(x * y)"]


def steep_model(steep, fixing):
    return ampl(f"var y >= 0.1; {fixing} minimize f: {steep} + y^2 + 16 / y; demand: {steep} + y >= 1;")


@pytest.mark.parametrize("steep", STEEP)
def test_a_fixed_variable_with_an_infinite_slope(steep):
    result = solve(steep_model(steep, "var x >= 0, <= 0;"))
    assert result.success and result.objective == approx(12)


@pytest.mark.parametrize("steep", STEEP)
def test_one_that_a_row_holds_there_gets_no_false_verdict(steep):
    """Such a model has no multipliers, and the presolve leaves the rows of a nonlinear model alone."""
    result = solve(steep_model(steep, "var x >= 0; off: x <= 0;"))
    assert result.status in (Status.OPTIMAL, Status.SUBOPTIMAL, Status.NUMERICAL_FAILURE)
    assert result.objective == approx(12, rel=1e-6 if result.success else 1e-3)


@pytest.mark.parametrize("seed", range(8))
def test_a_start_far_outside_the_domain(seed):
    edge = signed(np.random.default_rng(seed), 1, 7)
    beyond = f"({np.sign(edge)} * x - {abs(edge)})"
    result = solve(ampl(f"var x; minimize f: {beyond} - log{beyond};"))
    assert result.success and result.x == approx([edge + np.sign(edge)], abs=1e-3)


@pytest.mark.parametrize("edge", [0.003, 117, 4e5])
def test_a_start_outside_a_domain_with_two_edges(edge):
    result = solve(ampl(f"var x; maximize f: log(x - {edge}) + log({2 * edge} - x);"))
    assert result.success and result.x == approx([1.5 * edge])


def test_a_start_that_the_push_off_a_bound_would_take_out_of_the_domain():
    result = solve(ampl("var x >= 0; minimize f: exp(1e6 * x) - 5e6 * x;"))
    assert result.success and result.x == approx([1e-6 * np.log(5)])


@pytest.mark.parametrize("seed", range(8))
def test_limited_memory_bfgs_in_a_ball(seed):
    random = np.random.default_rng(seed)
    n, radius = (3, 1) if seed < 4 else (int(random.integers(2, 7)), between(random, 0.5, 1.3))
    ball = {"constraints": lambda x: x @ x, "jacobian": lambda x: 2 * x, "row_upper": radius**2}
    result = loqo_ampl.solve(Problem(rosen, random.uniform(0, 0.5, n) * seed, gradient=rosen_der, **ball))
    inside = {"type": "ineq", "fun": lambda x: radius**2 - x @ x}
    in_second_basin = n >= 4 and result.x[0] < 0  # where the function has another local minimum
    start = 0.9 * result.x if in_second_basin else np.zeros(n)
    reference = minimize(rosen, start, jac=rosen_der, constraints=inside, tol=1e-12)
    assert result.success and result.objective == approx(reference.fun, rel=1e-6)
    assert result.iterations < 100


def in_single_precision(function):
    return lambda *arrays: np.asarray(function(*(a.astype(np.float32) for a in arrays)), np.float32)


@pytest.mark.parametrize("second_order", [True, False])
@pytest.mark.parametrize("seed", range(5))
def test_single_precision(seed, second_order):
    """The greatest entropy, less an energy, is Boltzmann's distribution."""
    random = np.random.default_rng(seed)
    energies, weight = random.uniform(0, 3, 8).astype(np.float32), magnitude(random, -3, 3)
    functions = {
        "objective": lambda p: weight * (p @ (energies + np.log(p))),
        "gradient": lambda p: weight * (energies + np.log(p) + 1),
        "constraints": np.sum,
        "jacobian": np.ones_like,
    }
    if second_order:
        functions["hessian"] = lambda p, _: np.diag(weight / p)
    rounded = {name: in_single_precision(function) for name, function in functions.items()}
    result = loqo_ampl.solve(
        Problem(x0=random.uniform(0.1, 1, 8), lower=0, row_lower=1, row_upper=1, **rounded)
    )
    assert result.success and result.iterations < 60
    assert result.x == approx(np.exp(-energies) / np.exp(-energies).sum(), abs=1e-3)


@pytest.mark.parametrize("far", [1e5, 3e6, 1e7])
def test_a_soft_variable_beside_a_stiff_one_is_not_left_at_its_start(far):
    """With no Hessian, y is given the curvature of x, and so hardly moves. The minimum is 0, at y = x."""
    soft = (3 / far) ** 2
    problem = Problem(
        lambda v: (v[0] - far) ** 2 + soft * (v[1] - v[0]) ** 2,
        [0.0, 0.0],
        gradient=lambda v: 2 * np.array([v[0] - far + soft * (v[0] - v[1]), soft * (v[1] - v[0])]),
    )
    result = loqo_ampl.solve(problem)
    assert result.success and result.objective == approx(0, abs=1e-6)
