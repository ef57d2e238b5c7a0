"""A run that ends badly says what to try, and the advice suits its cause."""

import numpy as np
import pytest
from scipy import optimize

import loqo_ampl
from loqo_ampl import Problem, Status, solve, solve_qp


def valley(**derivatives):
    return Problem(optimize.rosen, [-1.2, 1], **derivatives)


def test_an_optimum_and_an_interruption_get_none():
    for result in (solve(valley()), solve(valley(), callback=lambda row, x: True)):
        assert result.advice == "" and "advice" not in result.message + repr(result)


@pytest.mark.parametrize(("limit", "keyword"), [({"iterlim": 2}, "iterlim"), ({"timlim": 0}, "timlim")])
def test_a_limit_names_its_keyword(limit, keyword):
    result = solve(valley(), **limit)
    assert f"raise {keyword}" in result.advice
    assert result.message.splitlines()[-1] == f"advice: {result.advice}"
    assert repr(result).endswith(result.advice)


def test_a_wrong_gradient_leads_to_the_check_that_finds_it():
    wrong = valley(gradient=lambda x: -optimize.rosen_der(x))
    assert "check_derivatives" in solve(wrong).advice
    checked = solve(wrong, check_derivatives=True)
    assert "differences give" in checked.message and "check_derivatives" not in checked.advice


def test_derivatives_that_are_not_the_users_are_not_doubted():
    assert "check_derivatives" not in solve(valley(), iterlim=2).advice
    assert "check_derivatives" not in solve_qp(None, [1, 1], [[1, 2]], 3, lower=0, iterlim=0).advice
    row = optimize.LinearConstraint([[1, 1]], 1, 2)
    found = optimize.minimize(
        optimize.rosen, [3, 3], method=loqo_ampl.minimize, constraints=row, options={"maxiter": 1}
    )
    assert "raise iterlim" in found.message and "check_derivatives" not in found.message


def test_other_starts_are_advised_only_for_a_local_verdict():
    proven = solve_qp(None, [1, 1], [[1, 1]], row_lower=3, lower=0, upper=1)
    local = solve(Problem(np.sum, [1, 2], constraints=lambda x: x @ x, row_upper=-1))
    assert proven.status == local.status == Status.INFEASIBLE
    assert "no other start can help" in proven.advice and "multistart" in local.advice


def test_a_verdict_that_noisy_differences_lower_gets_its_advice():
    result = solve(Problem(lambda x: (x[0] - 1) ** 2 + 1e-10 * np.sin(1e7 * x[0]), [3]))
    assert result.status == Status.SUBOPTIMAL and "accept the point" in result.advice
