"""The command on .nl files, run as its clients run it."""

import re
import subprocess
import sys
from pathlib import Path

import pytest
from command import PLANT, environment, loqo, refusal
from pytest import approx

from loqo_ampl import __version__
from loqo_ampl.options import KEYWORDS
from loqo_ampl.result import BANNER
from nl_reader.sol import read_sol


def imported(*arguments):
    run = loqo(*arguments, env={"PYTHONPROFILEIMPORTTIME": "1"})
    assert run.returncode == 0
    return {line.split("|")[-1].strip() for line in run.stderr.splitlines()}


def test_version_needs_no_numpy():
    run = subprocess.run([sys.executable, "-m", "loqo_ampl", "--version"], capture_output=True, text=True)
    assert re.search(r"[0-9]+(\.[0-9]+){1,3}", run.stdout)[0] == __version__  # Pyomo's probe
    modules = imported("-v")
    assert "loqo_ampl.driver.main" in modules and "numpy" not in modules


def test_a_small_solve_imports_nothing_heavy():
    modules = imported("plant", "-AMPL")
    assert "numpy" in modules
    assert not modules & {"scipy", "numpy.ma", "numpy.random", "logging", "loqo_ampl.translator"}


def test_help_and_keyword_list():
    assert loqo("-?").stdout.startswith("usage: loqo")
    listed = {name for line in loqo("-=").stdout.splitlines() for name in line.split("  ")[0].split(", ")}
    assert listed == {name for keyword in KEYWORDS for name in keyword.names}
    bare = loqo()
    assert bare.returncode == 1 and "usage: loqo" in bare.stderr


def test_as_ampl_calls_it():
    options = {
        "loqo_options": "sigfig=9\nconvex",
        "objective_precision": "6",
        "version": "AMPL Version 20250101",
    }
    run = loqo("plant", "-AMPL", env=options)
    assert (run.returncode, run.stderr) == (0, "")
    assert run.stdout.startswith(f"{BANNER}: sigfig=9\nconvex\n") and "optimal solution" not in run.stdout
    answer = read_sol("plant.sol")
    assert (answer.code, answer.x, answer.y) == (0, approx([2, 6]), approx([1.5, 1]))
    assert re.fullmatch(
        rf"{re.escape(BANNER)}: optimal solution \(\d+ QP iterations, \d+ evaluations\)\n"
        r"primal objective 36\n  dual objective 36",
        answer.message,
    )
    assert answer.suffixes.keys() == {"ipopt_zL_out", "ipopt_zU_out"}


@pytest.mark.parametrize(
    ("keyword", "x", "lower", "upper"),
    [("objno=2", 4, [0, 0], [1, 0]), ("min", 0, [3, 5], [0, 0]), ("maximize=true", 2, [0, 0], [0, 0])],
)
def test_as_jump_calls_it(folder, keyword, x, lower, upper):
    run = loqo(
        folder / "plant.nl", "-AMPL", keyword, 'outlev="0"', "convex", "timlim=60.0", cwd=folder.parent
    )
    assert (run.returncode, run.stdout) == (0, "")
    answer = read_sol("plant.sol")
    assert answer.x[0] == approx(x, abs=1e-6)
    assert f"\nobjno {int(keyword == 'objno=2')} 0\n" in Path("plant.sol").read_text()
    for name, expected in (("lower_bound_duals", lower), ("upper_bound_duals", upper)):
        _, values = answer.suffixes.get(name, (4, {}))
        assert [values.get(j, 0) for j in range(2)] == approx(expected, abs=1e-6)


def test_no_objective():
    assert float(re.search(r"primal objective (\S+)", loqo("-s", "plant", "objno=0").stdout)[1]) == 0
    assert "\nobjno -1 0\n" in Path("plant.sol").read_text()


def test_a_limit_still_gives_a_point_and_status_0():
    assert loqo("plant", "-AMPL", "iterlim=1").returncode == 0
    answer = read_sol("plant.sol")
    assert (answer.code, len(answer.x), len(answer.y)) == (400, 2, 2)


@pytest.mark.parametrize("wantsol", [0, 1, 2, 12])
def test_wantsol(wantsol):
    Path("plant.col").write_text("doors\nwindows\n")
    out = loqo("plant.nl", f"wantsol={wantsol}", "verbose=0").stdout
    assert Path("plant.sol").exists() == (wantsol == 1)
    assert out.startswith(f"{BANNER}: optimal solution") == (wantsol != 12)
    shown = {name: float(value) for name, value in re.findall(r"(?m)^(\S+) +([-\d.e]+)$", out)}
    tables = {2: {"doors": 2, "windows": 6}, 12: {"_scon[1]": 1.5, "_scon[2]": 1}}
    assert shown == approx(tables.get(wantsol, {}))


def test_what_silences_the_banner_and_the_echo():
    assert loqo("-e", "plant", "convex").stdout.startswith(f"{BANNER}\n")
    assert BANNER not in loqo("plant", "-AMPL", "convex", env={"solver_msg": "0"}).stdout
    assert loqo("plant", "-AMPL", "verbose=0", "version").stdout == f"{BANNER}\n"


@pytest.mark.parametrize("timing", [1, 2])
def test_timing(timing):
    run = loqo("plant", "-AMPL", "verbose=0", f"timing={timing}")
    report, other = (run.stdout, run.stderr) if timing == 1 else (run.stderr, run.stdout)
    assert not other
    assert re.fullmatch(
        r"\nTimes \(seconds\):\nInput =  \S+\nSolve =  \S+\nOutput = \S+\n\n"
        r"[1-9]\d* nonlinear evaluations = \S+ seconds:\n(\t[ \d]{4} [ \w]{11} = \S+\n){5}"
        r"Total nonlinear evaluation seconds = \S+\n\n"
        r"Linear algebra = \S+ seconds:\n\t   1      orderings = \S+\n"
        r"\t +[1-9]\d* factorizations = \S+\n\t +[1-9]\d*         solves = \S+\n",
        report,
    )


def test_integers_are_relaxed_with_a_notice():
    Path("plant.nl").write_text(PLANT.replace("0 0 0 1\n0 0", "0 0 0 1\n0 2"))
    notice = "ignoring integrality of 2 variables"
    assert loqo("plant", "-AMPL").stdout.splitlines().count(notice) == 1
    assert notice in read_sol("plant.sol").message


@pytest.mark.parametrize(
    ("keyword", "cause"),
    [
        ("iterlm=3", 'did you mean "iterlim"?'),
        ("sdp", "semidefinite constraints are not supported"),
        ("rhs=B", '"rhs" does not apply to a .nl file'),
        ("objno=3", "the number of objectives is 2"),
    ],
)
def test_a_bad_keyword_leaves_no_older_answer(keyword, cause):
    Path("plant.sol").write_text("older")
    assert cause in refusal(loqo("plant", "-AMPL", keyword))
    assert not Path("plant.sol").exists()


def test_a_bad_file_leaves_no_older_answer():
    Path("plant.nl").write_text(PLANT[:-30])
    Path("plant.sol").write_text("older")
    assert refusal(loqo("plant", "wantsol=1")).startswith("loqo: plant.nl")
    assert not Path("plant.sol").exists()
    assert refusal(loqo("no/such", "-AMPL")).startswith("loqo: no/such.nl: cannot read")


@pytest.mark.skipif(sys.platform == "win32", reason="the stand-in solver is a shell script")
def test_other_solvers_get_the_environment_unchanged(folder):
    solver = folder / "solver"
    solver.write_text("#!/bin/sh\nenv > seen\nexit 1\n")
    solver.chmod(0o755)
    Path("m.mod").write_text(f"var x; minimize f: x^2; option solver '{solver}'; solve;")
    loqo("m.mod")
    threads = {line for line in Path("seen").read_text().splitlines() if "_THREADS=" in line}
    assert threads == {
        f"{name}={value}" for name, value in environment().items() if name.endswith("_THREADS")
    }


@pytest.mark.parametrize("flag", [["-oanswer.txt"], ["-o", "answer.txt"]])
def test_another_name_for_the_sol(flag):
    assert loqo(*flag, "plant.nl").returncode == 0
    assert read_sol("answer.txt").x == approx([2, 6])
    assert not Path("plant.sol").exists()


def test_a_smooth_model_imports_only_what_it_needs():
    run = loqo("plant", "-AMPL", "sigfig=9", env={"PYTHONPROFILEIMPORTTIME": "1"})
    modules = re.findall(r"\| +(\S+)$", run.stderr, re.MULTILINE)
    unneeded = "scipy|matplotlib|ipopt_options|mps|translator|library|interfaces|sensitivity|multistart|pairs"
    assert "loqo_ampl.solver" in modules
    assert [name for name in modules if re.search(rf"\b({unneeded}|kinks\.forms)\b", name)] == []
