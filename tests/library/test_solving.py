"""Files and matrices, warm starts, results, and solves side by side."""

import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from command import PLANT
from problems import MODELS, assert_solves_hs71, hs71
from scipy import sparse
from scipy.optimize import linprog

import loqo_ampl
from loqo_ampl import Problem, Status, read, solve, solve_qp

FIRST_LP_X = [-1.1875, 1.5625, 0.375, 2.5625]


@pytest.fixture
def plant(tmp_path):
    (path := tmp_path / "plant.nl").write_text(PLANT)
    return path


def random_lp(seed, m=20, n=40):
    random = np.random.default_rng(seed)
    A = random.normal(size=(m, n)) * (random.random((m, n)) < 0.3)
    return random.normal(size=n), A, A @ random.random(n) + 0.1


def test_a_nl_file(plant):
    problem = read(plant)
    assert (problem.n, problem.m, problem.maximize) == (2, 2, True)
    result = solve(problem)
    np.testing.assert_allclose([result.objective, *result.x, *result.y], [36, 2, 6, 1.5, 1], rtol=1e-6)
    assert solve(read(plant, objno=2)).objective == pytest.approx(4)


def test_an_mps_file_brings_its_keywords_but_prints_nothing(tmp_path, capfd):
    path = tmp_path / "first.mps"
    path.write_text("iterlim 1\nverbose 2\n" + (MODELS / "myfirstlp.mps").read_text())
    problem = read(path)
    assert problem.variable_names == ["x1", "x2", "x3", "x4"]
    assert solve(problem).status == Status.ITERATION_LIMIT
    np.testing.assert_allclose(solve(problem, iterlim=50).x, FIRST_LP_X, atol=1e-6)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("form", [np.array, sparse.csr_array, sparse.coo_matrix])
def test_the_manuals_qp_from_matrices(form):
    Q = form(np.outer([0, 0, 1, -2], [0, 0, 1, -2]))
    A = form([[1, 1, -4, 2], [-3, 1, -2, 0], [0, 1, 0, -1], [1, 1, -1, 0]])
    inf = np.inf
    limits = [4, -inf, -1, 0], [inf, 6, -1, 0], [-inf, -100, 0, 0], [inf, 100, inf, inf]
    result = solve_qp(Q, [3, -2, 1, -4], A, *limits)
    np.testing.assert_allclose([result.objective, *result.x], [-5.28125, *FIRST_LP_X], atol=1e-6)


def test_an_lp_against_scipy():
    c, A, b = random_lp(0)
    result, known = solve_qp(None, c, A, None, b, 0, 1), linprog(c, A, b, bounds=(0, 1))
    np.testing.assert_allclose(result.objective, known.fun, rtol=1e-7)
    np.testing.assert_allclose(result.y, known.ineqlin.marginals, atol=1e-5)
    np.testing.assert_allclose(result.z, known.lower.marginals + known.upper.marginals, atol=1e-5)


def test_a_problem_keeps_its_own_data():
    c, upper = np.array([1.0, -1.0]), np.array([2.0, 3.0])
    problem = Problem.from_matrices(None, c, lower=0, upper=upper)
    c[:] = upper[:] = 0
    assert solve(problem.replace(upper=5, maximize=True)).x == pytest.approx([5, 0], abs=1e-6)
    assert solve(problem).x == pytest.approx([0, 3], abs=1e-6)


def test_a_warm_start_saves_iterations():
    earlier = solve(hs71(row_lower=[25.1, 40]))
    warm = solve(hs71(), warm_start=earlier)
    assert_solves_hs71(warm)
    assert warm.iterations < solve(hs71()).iterations


def test_the_callback_sees_each_iterate_and_can_stop_the_run():
    seen = []
    result = solve(hs71(), callback=lambda row, x: seen.append((row, x)) or row.number == 2)
    assert result.status == Status.INTERRUPTED
    assert [row for row, _ in seen] == result.history
    assert [row.objective for row, _ in seen] == pytest.approx(
        [x[0] * x[3] * x[:3].sum() + x[2] for _, x in seen]
    )


def fingerprint(result):
    return result.status, result.x.tobytes(), result.y.tobytes(), result.history, result.counts


def test_problems_and_results_can_be_pickled(plant):
    for problem in (read(plant), read(MODELS / "myfirstlp.mps"), Problem.from_matrices([[2]], [1]), hs71()):
        result = pickle.loads(pickle.dumps(solve(problem)))
        assert fingerprint(solve(pickle.loads(pickle.dumps(problem)))) == fingerprint(result)


def test_threads_get_the_same_results_as_one_solve_after_another(plant):
    c, A, b = random_lp(1, 150, 300)
    large = Problem.from_matrices(A.T @ A, c, A, None, b, 0, 1)
    problems = [large, hs71(), read(plant), hs71(hessian=None, jacobian=None)] * 3
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(6) as pool:
            together = list(pool.map(solve, problems))
    finally:
        sys.setswitchinterval(interval)
    assert all(result.success for result in together)
    assert list(map(fingerprint, together)) == [fingerprint(solve(problem)) for problem in problems]


def test_a_solve_is_not_disturbed_by_one_inside_its_callback_or_by_one_that_raised(plant):
    problem, expected = read(plant), fingerprint(solve(read(plant)))
    moved = problem.replace(x0=np.ones(problem.n))
    assert fingerprint(solve(problem, callback=lambda *_: solve(moved) is None)) == expected
    with pytest.raises(ZeroDivisionError):
        solve(moved, callback=lambda *_: 1 / 0)
    assert fingerprint(solve(problem)) == expected


def test_the_repr_is_short_whatever_the_size():
    lines = repr(solve_qp(sparse.eye_array(1000), -np.ones(1000))).splitlines()
    assert [line.split(":")[0].strip() for line in lines] == [
        "status",
        "objective",
        "infeasibility",
        "x",
        "z",
    ]
    assert lines[1].endswith("objective: -500")
    assert max(map(len, lines)) < 120


def test_the_public_names_load_lazily():
    script = """if True:
        import sys, loqo_ampl
        assert "numpy" not in sys.modules
        assert loqo_ampl.solve(loqo_ampl.Problem(lambda x: x @ x, [1, 2])).success
        assert not {"scipy", "matplotlib", "pyomo"} & sys.modules.keys()
    """
    subprocess.run([sys.executable, "-c", script], check=True)
    assert all(getattr(loqo_ampl, name).__name__ == name for name in loqo_ampl.__all__)
