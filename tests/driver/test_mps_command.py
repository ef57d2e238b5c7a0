"""The command on MPS files."""

import gzip
import re
from pathlib import Path

import pytest
from command import loqo, refusal
from mps_texts import CHOICES, MYFIRSTLP, small
from pytest import approx


def objective(run):
    assert run.returncode == 0, run.stderr
    assert ": optimal solution (" in run.stdout
    return float(re.search(r"primal objective (\S+)", run.stdout)[1])


def test_the_manuals_example():
    assert objective(loqo("-m", "first")) == approx(-5.28125)
    message, *tables = Path("myfirstlp.out").read_text().split("\n\n")
    assert "optimal solution" in message
    assert [table.split()[:3] for table in tables] == [
        ["column", "value", "reduced_cost"],
        ["row", "activity", "dual"],
    ]
    lines = [line.split() for table in tables for line in table.splitlines()[1:]]
    assert [line[0] for line in lines] == ["x1", "x2", "x3", "x4", "r1", "r2", "r3", "r4"]
    assert [float(line[1]) for line in lines] == approx(
        [-1.1875, 1.5625, 0.375, 2.5625, 4, 4.375, -1, 0], abs=1e-4
    )
    # The duals solve c + Qx = A'y at that point, where no bound is active.
    assert [float(line[2]) for line in lines] == approx([0, 0, 0, 0, 0.25, 0, -5, 2.75], abs=1e-4)


@pytest.mark.parametrize("arguments", ["first.mps", "first mps", "-m packed", "packed.qps.gz", "-m", "mps"])
def test_ways_in(arguments):
    Path("packed.qps.gz").write_bytes(gzip.compress(MYFIRSTLP.encode()))
    with open(
        "packed.qps.gz" if " " not in arguments and "." not in arguments else "plant.nl", "rb"
    ) as stdin:
        assert objective(loqo(*arguments.split(), stdin=stdin)) == approx(-5.28125)


@pytest.mark.parametrize(
    ("keywords", "optimum"),
    [("", 34), ("min", 12), ("rhs=winter bounds=large", 16), ("obj=waste ranges=wide min", -20)],
)
def test_keywords_choose_the_model(keywords, optimum):
    Path("c.mps").write_text(CHOICES)
    run = loqo("c.mps", *keywords.split())
    assert objective(run) == approx(optimum)
    assert "ignoring integrality of 1 variables" in run.stdout
    assert ('using "summer", the first of 2 RHS sets' in run.stdout) == ("rhs" not in keywords)


def test_each_source_of_parameters_overrides_the_one_before():
    Path("first.spc").write_text("iterlim 1\nverbose 0\n")
    assert re.fullmatch(r".*iteration limit \(1 QP.*\n(.*\n){3}", loqo("-m", "first").stdout)
    Path("first.mps").write_text(f"ITERLIM 2\n{MYFIRSTLP}")
    assert "limit (2 QP" in loqo("-m", "first").stdout
    assert "limit (3 QP" in loqo("-m", "first", env={"loqo_options": "iterlim=3"}).stdout
    assert objective(loqo("-m", "first", "iterlim=500", env={"loqo_options": "iterlim=3"})) == approx(
        -5.28125
    )


def test_a_model_without_rows():
    Path("s.mps").write_text(small("", " x cost -1\n", "BOUNDS\n UP b x 3\n"))
    assert objective(loqo("s.mps", "wantsol=6")) == approx(-3)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("-m absent", "absent.mps: cannot read"),
        ("-m", "standard input: not an MPS file"),
        ("first.mps objno=2", "does not apply to an MPS file"),
        ("first.mps wantsol=1", "only a .nl file"),
        ("first.mps obj=r1", 'no N row is named "r1"; the file has "obj"'),
    ],
)
def test_refusals(arguments, cause):
    assert cause in refusal(loqo(*arguments.split()))
    assert not list(Path().glob("*.out"))


def test_a_keyword_for_another_kind_of_input_is_refused():
    Path("first.spc").write_text("run_sens\n")
    assert refusal(loqo("first.mps")) == 'loqo: first.spc:1: keyword "run_sens" cannot be set here'
    Path("m.mod").write_text("var x >= 1; minimize f: x; solve;")
    run = loqo("m.mod", "mps=1")
    assert run.returncode == 1 and 'keyword "mps" does not apply to a .mod file' in run.stderr
