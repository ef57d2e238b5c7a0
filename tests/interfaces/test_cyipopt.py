"""Code written for cyipopt, on problem 71 of Hock and Schittkowski."""

import numpy as np
import pytest
from pytest import approx

from loqo_ampl import Status
from loqo_ampl.interfaces import cyipopt

# As Ipopt's manual prints them
X = [1, 4.7429994, 3.8211503, 1.3794082]
MULT_G = [-0.5522937, 0.1614686]
MULT_X_L = [1.0878712, 0, 0, 0]
START = [1, 5, 5, 1]
LIMITS = {"lb": [1] * 4, "ub": [5] * 4, "cl": [25, 40], "cu": [2e19, 40]}


class FirstOrder:
    def objective(self, x):
        return x[0] * x[3] * x[:3].sum() + x[2]

    def gradient(self, x):
        return (
            x[3] * x[:3].sum() * np.eye(4)[0]
            + x[0] * np.array([x[3], x[3], x[3], x[:3].sum()])
            + np.eye(4)[2]
        )

    def constraints(self, x):
        return [x.prod(), x @ x]

    def jacobian(self, x):
        return np.concatenate((x.prod() / x, 2 * x))


class Dense(FirstOrder):
    def hessian(self, x, lagrange, obj_factor):
        own = np.zeros((4, 4))
        own[:, 0] = 2 * x[3], x[3], x[3], 2 * x[0] + x[1] + x[2]
        own[3, 1:3] = x[0]
        product = x.prod() / np.outer(x, x) * (1 - np.eye(4))
        return (obj_factor * own + lagrange[0] * product + lagrange[1] * 2 * np.eye(4))[np.tril_indices(4)]


class Scattered(Dense):
    """The Jacobian backwards and in halves, and the upper triangle of the Hessian."""

    def jacobianstructure(self):
        return np.tile(np.indices((2, 4)).reshape(2, -1)[:, ::-1], 2)

    def jacobian(self, x):
        return np.tile(super().jacobian(x)[::-1] / 2, 2)

    def hessianstructure(self):
        return np.tril_indices(4)[::-1]


def hs71(source, **options):
    problem = cyipopt.Problem(4, 2, source, **LIMITS)
    for name, value in ({"print_level": 0} | options).items():
        problem.add_option(name, value)
    return problem


@pytest.mark.parametrize("source", [FirstOrder, Dense, Scattered])
def test_the_solution_and_ipopts_multipliers(source, capsys):
    x, info = hs71(source(), mu_strategy=b"adaptive", tol=1e-8).solve(START)
    assert (info["status"], info["obj_val"]) == (0, approx(17.0140173))
    assert [*x, *info["g"]] == approx([*X, 25, 40], abs=1e-5)
    assert [*info["mult_g"], *info["mult_x_L"], *info["mult_x_U"]] == approx(
        [*MULT_G, *MULT_X_L, *[0] * 4], abs=1e-5
    )
    assert b"no counterpart (mu_strategy)" in info["status_msg"]
    assert capsys.readouterr().out == ""


def test_a_subclass_that_watches_and_stops(capsys):
    class Watched(Dense, cyipopt.Problem):
        def intermediate(self, mode, count, objective, primal, dual, mu, norm, shift, du, pr, trials):
            seen.append(count)
            return None if count < 2 else np.False_

    seen = []
    _, info = Watched(4, 2, **LIMITS).solve(START)
    assert (info["status"], seen) == (5, [0, 1, 2])
    assert "interrupted" in capsys.readouterr().out


def test_a_warm_start_is_shorter():
    problem = hs71(Dense())
    x, cold = problem.solve(START)
    _, warm = problem.solve(x, lagrange=cold["mult_g"], zl=cold["mult_x_L"], zu=cold["mult_x_U"])
    assert warm["status"] == 0 and warm["details"].iterations < cold["details"].iterations / 2


class Hill:
    """log(x) - x, which has its top at 1."""

    def objective(self, x):
        if x[0] <= 0:
            raise cyipopt.CyIpoptEvaluationError
        return np.log(x[0]) - x[0]

    def gradient(self, x):
        return 1 / x - 1

    def hessian(self, x, lagrange, obj_factor):
        return -obj_factor / x**2


@pytest.mark.parametrize(("upper", "top", "multiplier"), [(1e19, 1, 0), (0.5, 0.5, -1)])
def test_a_negative_factor_maximizes_and_an_undefined_point_shortens_the_step(upper, top, multiplier):
    problem = cyipopt.Problem(1, 0, Hill(), ub=[upper])
    problem.add_option("obj_scaling_factor", -1.0)
    x, info = problem.solve([10])
    assert (info["status"], x[0], info["mult_x_U"][0]) == approx((0, top, multiplier), abs=1e-5)


def test_the_users_scaling_may_maximize_too():
    problem = cyipopt.Problem(1, 0, Hill(), lb=[0.1], ub=[1.5])
    problem.set_problem_scaling(obj_scaling=-2, x_scaling=[10])
    assert problem.solve([0.5])[0] == approx([0.1])
    problem.add_option("nlp_scaling_method", "user-scaling")
    assert problem.solve([0.5])[0] == approx([1], abs=1e-5)


def test_the_option_file_may_ask_for_the_users_scaling(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "ipopt.opt").write_text("nlp_scaling_method user-scaling\n")
    problem = cyipopt.Problem(1, 0, Hill(), lb=[0.1], ub=[1.5])
    problem.set_problem_scaling(obj_scaling=-2)
    assert problem.solve([0.5])[0] == approx([1], abs=1e-5)


def test_faults():
    with pytest.raises(TypeError, match="constraints must be a function"):
        cyipopt.Problem(1, 1, Hill(), cl=[0])
    with pytest.raises(ValueError, match='did you mean "max_iter"'):
        hs71(Dense(), max_itr=3)
    source = Dense()
    source.jacobianstructure = lambda: ([1, 2], [1, 1])
    with pytest.raises(ValueError, match="jacobianstructure has the index 2"):
        hs71(source).solve(START)
    source.jacobianstructure = lambda: ([0, 1], [1, 1])
    with pytest.raises(ValueError, match="jacobian must be a vector of 2"):
        hs71(source).solve(START)
    source.objective = lambda x: 1 // 0
    with pytest.raises(ZeroDivisionError):
        hs71(source).solve(START)


def test_every_status_has_a_code():
    assert cyipopt._CODES.keys() == set(Status)
