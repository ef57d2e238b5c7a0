"""LOQO as a method of the real scipy.optimize.minimize."""

import re
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from unittest.mock import patch

import numpy as np
import problems as hs71
import pytest
from scipy import optimize, sparse
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, rosen, rosen_der, rosen_hess
from scipy.sparse.linalg import aslinearoperator

import loqo_ampl

minimize = partial(optimize.minimize, method=loqo_ampl.minimize)
START = [-1.2, 1]
LIMITS = [25, 40], [np.inf, 40]
DICTS = [
    {"type": "ineq", "fun": lambda x, least: x.prod() - least, "args": (25,)},
    {"type": "eq", "fun": lambda x, size: x @ x - size, "jac": lambda x, size: 2 * x, "args": [40]},
]


@pytest.mark.parametrize(
    "bounds",
    [
        Bounds(1, 5),
        Bounds([1, 1, None, 1], 5),
        [(1, None), (1, 5), (None, 5), (1, 5)],
        np.tile([1, 5], (4, 1)),
    ],
)
@pytest.mark.parametrize(
    "constraints",
    [
        DICTS,
        NonlinearConstraint(hs71.constraints, *LIMITS),
        NonlinearConstraint(hs71.constraints, *LIMITS, jac="3-point", finite_diff_rel_step=1e-5),
        NonlinearConstraint(hs71.constraints, *LIMITS, finite_diff_jac_sparsity=np.ones((2, 4))),
        NonlinearConstraint(hs71.constraints, *LIMITS, jac=lambda x: sparse.csr_array(hs71.jacobian(x))),
        (DICTS[0], NonlinearConstraint(lambda x: x @ x, 40, 40)),
    ],
)
def test_the_forms_of_bounds_and_constraints(bounds, constraints):
    result = minimize(hs71.objective, [1, 5, 5, 1], bounds=bounds, constraints=constraints)
    assert isinstance(result, optimize.OptimizeResult)
    hs71.assert_solves_hs71(result.details)
    assert (result.success, result.status, result.fun) == (True, 0, pytest.approx(hs71.HS71_F))
    np.testing.assert_allclose([*result.x, *np.hstack(result.y)], hs71.HS71_X + hs71.HS71_Y, atol=2e-5)
    assert result.maxcv < 1e-4


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_matrix, aslinearoperator])
def test_second_derivatives_give_the_librarys_own_run(form):
    rows = NonlinearConstraint(
        hs71.constraints, *LIMITS, hs71.jacobian, lambda x, v: form(hs71.constraint_hessian(x, v))
    )
    derivatives = {"jac": hs71.gradient, "hess": lambda x: form(hs71.objective_hessian(x))}
    result = minimize(hs71.objective, [1, 5, 5, 1], **derivatives, bounds=Bounds(1, 5), constraints=rows)
    own = loqo_ampl.solve(hs71.hs71())
    assert result.nit == own.iterations <= result.nhev
    np.testing.assert_allclose(result.x, own.x, rtol=1e-10)


@pytest.mark.parametrize("form", [np.array, sparse.csr_array])
def test_linear_constraints_against_slsqp(form):
    A, limits = [[1.0, 2.0], [2.0, 1.0]], ([-np.inf, 1], [1, 1])
    known = optimize.minimize(rosen, [0.5, 0], constraints=LinearConstraint(A[1], 1, 1), tol=1e-12)
    constraints = [LinearConstraint(form(A), *limits), LinearConstraint([1, 0], -5)]
    result = minimize(rosen, [0.5, 0], jac=rosen_der, hess=rosen_hess, constraints=constraints)
    np.testing.assert_allclose(result.x, known.x, atol=1e-5)
    assert [len(y) for y in result.y] == [2, 1]


@pytest.mark.parametrize(
    "derivatives",
    [
        {"jac": "2-point", "hess": optimize.BFGS()},
        {"jac": lambda x, a: rosen_der(x - a), "hess": lambda x, a: rosen_hess(x - a)},
        {"jac": lambda x, a: rosen_der(x - a), "hessp": lambda x, p, a: rosen_hess(x - a) @ p},
        {"fun": lambda x, a: (rosen(x - a), rosen_der(x - a)), "jac": True},
    ],
)
def test_args_reach_every_function(derivatives):
    result = minimize(**{"fun": lambda x, a: rosen(x - a)} | derivatives, x0=START, args=(2,))
    np.testing.assert_allclose(result.x, 3, atol=1e-5)


def test_tol_and_options(capsys):
    quartic = partial(minimize, lambda x: x**4, 3, jac=lambda x: 4 * x**3)
    assert quartic(tol=1e-12).fun < 1e-6 * quartic(tol=1e-3).fun
    assert not capsys.readouterr().out
    result = quartic(options={"maxiter": 2, "disp": True})
    assert (result.success, result.nit) == (False, 2) and result.message.startswith("iteration limit; ")
    assert "ITERATION LIMIT" in capsys.readouterr().out
    assert quartic(options={"timlim": 0}).status == loqo_ampl.Status.TIME_LIMIT


def test_the_forms_of_callback():
    points, calls = [], []
    result = minimize(lambda x: calls.append(x) or rosen(x), START, callback=points.append)
    assert (len(points), len(calls)) == (result.nit, result.nfev)
    np.testing.assert_allclose(points[-1], result.x)

    def modern(intermediate_result):
        assert intermediate_result.fun == pytest.approx(rosen(intermediate_result.x))
        if intermediate_result.nit == 3:
            raise StopIteration

    for callback in (modern, lambda x, state: state.nit == 3):
        result = minimize(rosen, START, callback=callback)
        assert (result.nit, result.success, result.message) == (3, False, "interrupted")


def test_a_hessian_that_cannot_be_used_is_reported():
    with pytest.warns(RuntimeWarning, match="uses no hess") as caught:
        minimize(rosen, START, jac=rosen_der, hess=rosen_hess, constraints={"type": "eq", "fun": sum})
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"bounds": [(0, 1)] * 3}, "lower bounds must be a vector of 2"),
        ({"bounds": [(0, 1), (2, 1)]}, "lower bounds[1] = 2.0 is above"),
        ({"bounds": [0, 1]}, "bounds must be"),
        ({"constraints": {"type": "le", "fun": sum}}, 'constraints[0] needs a "type"'),
        ({"constraints": LinearConstraint([1, 2, 3], 0)}, "constraints[0].A must have shape (1, 2)"),
        ({"constraints": NonlinearConstraint(sum, np.nan, 1)}, "constraints[0].lb[0] is nan"),
        ({"constraints": NonlinearConstraint(sum, 0, 1, keep_feasible=True)}, "keep_feasible"),
        ({"jac": lambda x: 0}, "the value of jac must have shape"),
        ({"tol": -1}, "tol must be finite and not negative"),
        ({"options": {"wantsol": 1}}, "only to the command"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        minimize(rosen, START, **arguments)


def bowl(**arguments):
    """The least of |x - (1, 2)|^2 with x[0] = 0 has the gradient (-2, 0)."""
    fixing = LinearConstraint([[1, 0]], 0, 0, keep_feasible=True)
    return optimize.minimize(
        lambda x: (x[0] - 1) ** 2 + (x[1] - 2) ** 2,
        [0, 0],
        method=loqo_ampl.minimize,
        constraints=fixing,
        **arguments,
    )


@pytest.mark.parametrize("jac", [None, lambda x: 2 * (x - [1, 2])])
def test_the_gradient_and_the_extreme_settings(jac):
    result = bowl(jac=jac, tol=0, options={"maxiter": np.inf})
    assert result.success
    np.testing.assert_allclose([*result.x, *result.jac], [0, 2, -2, 0], atol=1e-7)


def test_the_options_of_other_methods_give_a_warning():
    with pytest.warns(
        optimize.OptimizeWarning, match="Unknown solver options: ftol, gtol, eps, workers$"
    ) as caught:
        assert bowl(options={"ftol": 1e-9, "gtol": 1e-9, "eps": 1e-7, "workers": 2, "sigfig": 9}).success
    assert caught[0].filename == __file__


def test_an_executor_runs_the_starts():
    with ThreadPoolExecutor(1) as pool, patch.object(pool, "submit", wraps=pool.submit) as submit:
        found = minimize(rosen, START, options={"multistart": 3, "executor": pool})
    assert submit.call_count == 3 and found.x == pytest.approx([1, 1], abs=1e-4)
