"""Ipopt's options. Run this file to bring the table in docs/ipopt.md up to date."""

import re
from pathlib import Path

import pytest
from command import PLANT, loqo, refusal

import loqo_ampl
from loqo_ampl.ipopt_options import COUNTERPARTS, is_ipopt_option
from loqo_ampl.keywords import configure, expanded
from loqo_ampl.options import KEYWORDS, OptionError, Options
from nl_reader.sol import read_sol

PAGE = Path(__file__).parents[1] / "docs" / "ipopt.md"


@pytest.mark.parametrize(
    ("settings", "fields"),
    [
        ({"tol": 1e-7}, {"sigfig": 7, "inftol": 1e-7}),
        ({"tol": "1d-2"}, {"sigfig": 2, "inftol": 1e-4}),
        ({"constr_viol_tol": 1e-9, "tol": 1e-5}, {"sigfig": 5, "inftol": 1e-9}),
        ({"constr_viol_tol": 1e-3, "dual_inf_tol": 1, "compl_inf_tol": 1e-4}, {}),
        ({"compl_inf_tol": 1e-11}, {"sigfig": 11}),
        ({"max_cpu_time": 5, "max_wall_time": 60, "MAX_ITER": 7}, {"timlim": 5, "iterlim": 7}),
        ({"iterlim": 3, "max_iter": 200}, {"iterlim": 3}),
        ({"print_level": 5, "sb": "yes"}, {"verbose": 2}),
        ({"print_level": 3, "tol": None}, {"verbose": 1}),
        ({"hessian_approximation": "limited-memory"}, {"lp_only": True}),
        ({"nlp_scaling_method": "none"}, {"scale": False}),
        ({"nlp_scaling_method": "gradient-based", "warm_start_init_point": "yes"}, {}),
        ({"derivative_test": "second-order"}, {"check_derivatives": True}),
        ({"bound_relax_factor": 0, "bound_push": 1e-6}, {"honor_bnds": True, "bndpush": 1e-6}),
    ],
)
def test_counterparts(settings, fields):
    assert configure(Options(), settings.items()) == (Options(**fields), ())


def test_the_others_share_one_notice():
    settings = {"linear_solver": "ma57", "ma57_pivtol": 1e-6, "resto.tol": 1, "bound_relax_factor": 1e-8}
    options, [notice] = configure(Options(), (settings | {"max_iter": 9}).items())
    assert options == Options(iterlim=9)
    assert notice.endswith(f"({', '.join(settings)})")


@pytest.mark.parametrize(
    ("name", "value", "cause"),
    [
        ("max_cpu_tim", 5, 'did you mean "max_cpu_time"'),
        ("linear_solver", "", "needs a value"),
        ("tol", 0, '"tol" must be above 0'),
        ("max_iter", 2.5, '"max_iter" takes a whole number'),
        ("max_cpu_time", "nan", '"max_cpu_time" must be at least 0'),
        ("hessian_approximation", "bfgs", "one of exact, limited-memory"),
        ("obj_scaling_factor", -1, "reverses the objective"),
    ],
)
def test_faults(name, value, cause):
    with pytest.raises(OptionError, match=cause):
        configure(Options(), [(name, value)])


def test_no_name_belongs_to_both_solvers():
    assert not [name for keyword in KEYWORDS for name in keyword.names if is_ipopt_option(name)]


def test_a_file_of_options_prevails_and_a_fault_names_its_line(tmp_path):
    path = tmp_path / "my options.opt"
    path.write_text('# remark\n\nmax_iter 4  # few\noutput_file "a b"\nsigfig 5\n')
    options, [notice] = configure(Options(), expanded([("option_file_name", path), ("max_iter", 9)]))
    assert (options, notice.endswith("(output_file)")) == (Options(iterlim=4, sigfig=5), True)
    for line, cause in (("tol", "name and its value"), ("tol x", "takes a number"), ("tl 1", "unknown")):
        path.write_text(f"sb yes\n{line}\n")
        with pytest.raises(OptionError, match=f"opt:2: .*{cause}"):
            expanded([("option_file_name", path)])


def test_on_the_command(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("plant.nl").write_text(PLANT)
    Path("a b.opt").write_text("max_iter 1\n")
    environment = {"loqo_options": "linear_solver ma27 print_level 1"}
    run = loqo("plant", "-AMPL", "max_cpu_time=60", "option_file_name=a b.opt", env=environment)
    answer = read_sol("plant.sol")
    assert answer.code == 400
    assert all("no counterpart (linear_solver)" in text for text in (answer.message, run.stdout))
    assert "missing.opt: cannot read" in refusal(loqo("plant", "option_file_name=missing.opt"))


def test_from_python():
    problem = loqo_ampl.Problem(lambda x: (x[0] - 1) ** 4 + x[0], [5])
    result = loqo_ampl.solve(problem, max_iter=1, mu_init=1, print_timing_statistics="yes")
    assert (result.status, result.iterations) == (loqo_ampl.Status.ITERATION_LIMIT, 1)
    assert result.notes[-1].endswith("no counterpart (mu_init, print_timing_statistics)")


def current_page():
    rows = ["| Ipopt's option | effect in LOQO |", "|---|---|"]
    for row in COUNTERPARTS:
        rows.append(f"| {', '.join(f'`{name}`' for name in row.names)} | {row.effect} |")
    page, found = re.subn(r"(?m)^\| Ipopt's option \|.*(\n\|.*)*", "\n".join(rows), PAGE.read_text("utf-8"))
    assert found == 1
    return page


def test_the_documented_table_is_current():
    assert PAGE.read_text("utf-8") == current_page(), "run python tests/test_ipopt_options.py"


if __name__ == "__main__":
    PAGE.write_text(current_page(), "utf-8")
