"""Through the real CVXPY."""

import numpy as np
import pytest
from pytest import approx

from loqo_ampl import Status

cp = pytest.importorskip("cvxpy")
interface = pytest.importorskip("loqo_ampl.interfaces.cvxpy")


@pytest.mark.parametrize("nlp", [False, True])
@pytest.mark.parametrize("sense", [1, -1])
def test_a_qp_agrees_with_clarabel(sense, nlp):
    random = np.random.default_rng(0)
    x = cp.Variable((3, 2), bounds=[-1, 0.9])
    cost = cp.sum_squares(x - 2 * random.normal(size=(3, 2))) + 7
    rows = [x <= random.random((3, 2)), cp.sum(x, axis=0) == [0.5, -0.5], x[2, 1] >= -0.25]
    problem = cp.Problem(cp.Minimize(cost) if sense == 1 else cp.Maximize(-cost), rows)

    def answer(**settings):
        problem.solve(**settings)
        return np.hstack(
            [problem.value, *(np.ravel(part) for part in (x.value, *(row.dual_value for row in rows)))]
        )

    ours = answer(solver="LOQO", nlp=nlp)
    assert (problem.status, problem.solver_stats.solver_name) == ("optimal", "LOQO")
    assert all(np.abs(row.dual_value).max() > 0.01 for row in rows[:2])
    assert ours == approx(answer(solver="CLARABEL"), abs=1e-5)


def test_an_lp_its_verdicts_and_its_options(capsys):
    x, cap = cp.Variable(2, nonneg=True), cp.Parameter(value=18)
    rows = [x[0] <= 4, 2 * x[1] <= 12, 3 * x[0] + 2 * x[1] <= cap]
    problem = cp.Problem(cp.Maximize(3 * x[0] + 5 * x[1]), rows)
    assert problem.solve(solver="LOQO", sigfig=10, use_quad_obj=True) == approx(36)
    assert [*x.value, *(row.dual_value for row in rows)] == approx([2, 6, 0, 1.5, 1], abs=1e-6)
    assert capsys.readouterr().out == ""
    with pytest.warns(UserWarning, match="inaccurate"):
        problem.solve(solver="LOQO", max_iter=1)
    assert problem.status == "user_limit"
    cap.value = -1
    assert problem.solve(solver="LOQO") == -np.inf and problem.status == "infeasible"
    assert cp.Problem(problem.objective, rows[:1]).solve(solver="LOQO") == np.inf


def test_hs71():
    x = cp.Variable(4, bounds=[1, 5])
    x.value = np.array([1.0, 5, 5, 1])
    rows = [x[0] * x[1] * x[2] * x[3] >= 25, cp.sum_squares(x) == 40]
    problem = cp.Problem(cp.Minimize(x[0] * x[3] * (x[0] + x[1] + x[2]) + x[2]), rows)
    assert problem.solve(solver="LOQO", nlp=True) == approx(17.0140173)
    assert x.value == approx([1, 4.7429994, 3.8211503, 1.3794082], abs=1e-5)
    assert [row.dual_value for row in rows] == approx([0.5522937, 0.1614686], abs=1e-5)


def test_the_best_of_several_starts():
    np.random.seed(0)  # noqa: NPY002, CVXPY draws from this
    x = cp.Variable(bounds=[-1, 2])
    problem = cp.Problem(cp.Minimize(-cp.square(x)))
    assert problem.solve(solver="LOQO", nlp=True, best_of=4) == approx(-4)
    assert len(problem.solver_stats.extra_stats["all_objs_from_best_of"]) == 4


def test_loqo_is_not_picked_unasked():
    problem = cp.Problem(cp.Minimize(cp.square(cp.Variable() - 1)))
    problem.solve()
    assert problem.solver_stats.solver_name != "LOQO"


def test_every_status_is_translated():
    assert interface._STATUSES.keys() == set(Status)


def test_ipopts_option_file_is_not_read_unasked(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "ipopt.opt").write_text("max_iter 0\n")
    x = cp.Variable(2)
    cp.Problem(cp.Minimize(cp.sum_squares(x - [3, 4])), [cp.sum_squares(x) <= 1]).solve("LOQO", nlp=True)
    assert x.value == approx([0.6, 0.8], abs=1e-6)
