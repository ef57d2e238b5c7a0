"""Problems given by functions: every form of derivative, and what the functions may expect of us."""

import math
import runpy

import numpy as np
import pytest
from problems import FUNCTIONS, MODELS, assert_solves_hs71, gradient, hessian, hs71, jacobian, objective
from scipy import sparse
from scipy.optimize import rosen

from loqo_ampl import Problem, Status, solve
from nl_reader import EvaluationError


def test_the_manuals_example():
    result = solve(runpy.run_path(MODELS / "hs046.py")["problem"], check_derivatives=True)
    assert result.success
    assert result.iterations <= 20
    np.testing.assert_allclose(result.x, 1, atol=0.01)
    assert result.notes == ("derivative check: the first and second derivatives agree with differences",)


@pytest.mark.parametrize(
    "missing", ["", "hessian", "gradient", "jacobian", "gradient jacobian", "gradient jacobian hessian"]
)
def test_any_derivative_may_be_missing(missing):
    assert_solves_hs71(solve(hs71(**dict.fromkeys(missing.split()))))


def scrambled(matrix):
    """Each entry as two halves, in an order that changes with the values."""
    entries = sparse.coo_array(matrix)
    order = np.argsort(np.sin(1e3 * np.tile(entries.data, 2))) % entries.nnz
    return sparse.coo_array((entries.data[order] / 2, (entries.row[order], entries.col[order])), matrix.shape)


@pytest.mark.parametrize("part", [np.asarray, np.tril, np.triu])
@pytest.mark.parametrize(
    "form", [np.asarray, np.ndarray.tolist, sparse.csc_matrix, sparse.lil_array, scrambled]
)
def test_every_form_of_matrix_gives_the_same_run(form, part):
    result = solve(hs71(jacobian=lambda x: form(jacobian(x)), hessian=lambda x, y: form(part(hessian(x, y)))))
    assert_solves_hs71(result)
    expected = [row.objective for row in solve(hs71()).history]
    np.testing.assert_allclose([row.objective for row in result.history], expected, rtol=1e-9)


@pytest.mark.parametrize("shape", [(1, 4), (4, 1)])
def test_a_gradient_may_be_a_row_or_a_column(shape):
    assert_solves_hs71(solve(hs71(gradient=lambda x: gradient(x).reshape(shape))))


def test_maximizing_keeps_the_sign_of_the_hessian_and_the_multipliers():
    negated = {"objective": lambda x: -objective(x), "gradient": lambda x: -gradient(x)}
    result = solve(hs71(**negated, hessian=lambda x, y: -hessian(x, -y), maximize=True))
    assert_solves_hs71(result, sign=-1)
    assert result.iterations == solve(hs71()).iterations


def hinged(**changes):
    """The nearest point to (3, 3) with sum(max(x - 1, 0)^3) <= 2, from where that row is flat."""
    return Problem(
        lambda x: (x - 3) @ (x - 3),
        [0, 0],
        gradient=lambda x: 2 * (x - 3),
        constraints=lambda x: (np.maximum(x - 1, 0) ** 3).sum(),
        jacobian=lambda x: sparse.csr_array([3 * np.maximum(x - 1, 0) ** 2]),
        hessian=lambda x, y: sparse.diags_array(2 - 6 * y * np.maximum(x - 1, 0)),
        row_upper=2,
        **changes,
    )


def test_entries_that_appear_late_are_not_lost():
    seen = []
    result = solve(hinged(), callback=lambda row, x: seen.append(row.number))
    assert result.success
    np.testing.assert_allclose([*result.x, *result.y], [2, 2, -2 / 3], atol=1e-5)
    assert result.counts["restarts"] == 1
    assert seen == [row.number for row in result.history] == list(range(result.iterations + 1))
    assert result.counts["functions"] > result.iterations


def test_a_sparsity_spares_the_restart():
    result = solve(hinged(jacobian_sparsity=[1, 1]))
    assert result.success
    assert "restarts" not in result.counts


def test_limits_hold_across_restarts():
    for limit in range(5):
        result = solve(hinged(), iterlim=limit)
        assert (result.status, result.iterations) == (Status.ITERATION_LIMIT, limit)
        result = solve(hinged(), callback=lambda row, x, limit=limit: row.number == limit)
        assert (result.status, result.iterations) == (Status.INTERRUPTED, limit)


def chain(n, constraints=lambda x: x[:-1] ** 2 + x[1:] ** 2, **changes):
    """Every other row is enough to show that x = 1 is the solution, if n is even."""
    data = {"gradient": lambda x: 2 * (x - 2), "constraints": constraints, "row_upper": 2}
    return Problem(lambda x: (x - 2) @ (x - 2), np.linspace(0, 1, n), **data | changes)


def test_quasi_newton_with_thousands_of_variables():
    def bands(x):
        return sparse.diags_array([2 * x[:-1], 2 * x[1:]], offsets=[0, 1], shape=(len(x) - 1, len(x)))

    result = solve(chain(4000, jacobian=bands))
    assert result.success
    np.testing.assert_allclose(result.objective, 4000, rtol=1e-7)


def test_a_sparsity_makes_differences_cheap():
    calls = []

    def counted(x):
        calls.append(1)
        return x[:-1] ** 2 + x[1:] ** 2

    result = solve(chain(1000, counted, jacobian_sparsity=np.eye(999, 1000) + np.eye(999, 1000, 1)))
    assert result.success
    np.testing.assert_allclose(result.objective, 1000, rtol=1e-7)
    assert len(calls) < 20 * result.iterations


@pytest.mark.parametrize("unit", [1e-5, 1e-3, 1, 1e5])
def test_differences_fit_the_scale_of_the_variables(unit):
    result = solve(Problem(lambda x: rosen(x / unit), [-1.2 * unit, unit]))
    assert result.success
    np.testing.assert_allclose(result.x, unit, rtol=1e-4)


def test_differences_see_through_single_precision():
    result = solve(Problem(lambda x: np.float32(1000 + (x[0] - 1) ** 2), [3]))
    np.testing.assert_allclose(result.x, 1, atol=0.02)


def test_no_call_leaves_the_bounds():
    lower, upper = np.array([0, 0, 1, 2]), np.array([np.inf, 1e-7, 1, 3])

    def guarded(x):
        assert (lower <= x).all() and (x <= upper).all()
        return x[0] * math.log(x[0] + 1e-300) + 12 * x[0] - x[1] + x[2] ** 2 - x[3] ** 2

    result = solve(Problem(guarded, [-1, 5, 0, 9], lower=lower, upper=upper), check_derivatives=True)
    assert result.success
    np.testing.assert_allclose(result.x, [math.exp(-13), 1e-7, 1, 3], rtol=1e-2, atol=1e-7)
    assert np.isnan(result.z).tolist() == [False, False, True, False]


@pytest.mark.parametrize("undefined", [math.nan, math.inf, -math.inf, 1j])
def test_an_undefined_value_shortens_the_step(undefined):
    problem = Problem(
        lambda x: x[0] - math.log(x[0]) if x[0] > 0 else undefined,
        [10],
        gradient=lambda x: 1 - 1 / x,
        hessian=lambda x, y: x**-2,
    )
    np.testing.assert_allclose(solve(problem).x, 1, rtol=1e-5)


def test_a_function_that_is_nowhere_defined_is_named():
    result = solve(hs71(constraints=lambda x: [1, math.nan]))
    assert result.status == Status.UNDEFINED_START
    assert "constraints(x) is undefined in constraint h[1]" in result.message


@pytest.mark.parametrize("name", [*FUNCTIONS, "callback"])
@pytest.mark.parametrize("error", [KeyError(1), MemoryError(), EvaluationError(0, "f"), KeyboardInterrupt()])
def test_an_exception_reaches_the_caller_unchanged(name, error):
    calls = iter(range(3))

    def failing(*arguments):
        if next(calls, None) is None:
            raise error
        return FUNCTIONS[name](*arguments) if name in FUNCTIONS else None

    with pytest.raises(type(error)) as caught:
        solve(hs71(), callback=failing) if name == "callback" else solve(hs71(**{name: failing}))
    assert caught.value is error
    assert error.__context__ is None
    assert caught.traceback[-1].name == "failing"


def test_functions_own_their_arguments_and_their_error_state():
    def vandal(function):
        def call(*arguments):
            assert np.geterr()["over"] == "raise"
            value = function(*arguments)
            for array in arguments:
                array[:] = np.nan
            return value

        return call

    with np.errstate(over="raise"):
        problem = hs71(**{name: vandal(function) for name, function in FUNCTIONS.items()})
        assert_solves_hs71(solve(problem, callback=lambda row, x: vandal(lambda x: None)(x)))
