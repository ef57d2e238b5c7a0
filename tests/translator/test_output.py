"""display, expand and show, and the files that a script reads and writes."""

import io
import os
from pathlib import Path
from textwrap import dedent

import pytest
from ampl_texts import numbers, output
from command import loqo
from pytest import approx

from nl_reader import read_nl

GRID = "param a {i in {'q', 'p'}, j in 1..3} := if i = 'p' then j / 2 else if j > 1 then 10 * j;"

DISPLAYS = {
    "var y {1..2}; display _varname; exit;": """
        _varname [*] :=
        1  'y[1]'
        2  'y[2]'
        ;
        """,
    "set A {i in {'a', 'b c'}} := {i}; display A;": """
        set A[a] := a;
        set A['b c'] := 'b c';
        """,
    """param p {{'a'}}; display p; let p["a"] := 1; display p["a"];""": """
        p; #empty

        p['a'] = 1
        """,
    "set S := {'b c', 'a'}; set E default {}; param n := 1 / 3; display S, E, n, 1 + 1;": """
        set S := 'b c' a;
        set E := ; # empty

        n = 0.333333
        1 + 1 = 2
        """,
    "param p {i in {'ccc', 'a', 10, 9}} := length(i) * 4.5; display p;": """
        p [*] :=
          9   4.5
         10   9
          a   4.5
        ccc  13.5
        ;
        """,
    "set W ordered := {'z', 'a'}; param p {W} default 1; param q {W}; let q['a'] := 2; display p, q;": """
        :   p   q    :=
        z   1   .
        a   1   2
        ;
        """,
    "option display_1col 4, display_width 16; display {i in 1..5} i^2;": """
        i^2 [*] :=
        1  1   4 16
        2  4   5 25
        3  9
        ;
        """,
    f"{GRID} display a;": """
        a [*,*]
        :     1    2      3    :=
        p   0.5    1    1.5
        q   0     20   30
        ;
        """,
    f"{GRID} option display_1col 0; display a;": """
        a [*,*] (tr)
        :     p    q    :=
        1   0.5    0
        2   1     20
        3   1.5   30
        ;
        """,
    f"{GRID} option display_1col 0, display_transpose -9, display_width 20; display a;": """
        a [*,*]
        :     1    2    :=
        p   0.5    1
        q   0     20

        :      3    :=
        p    1.5
        q   30
        ;
        """,
    f"{GRID} option display_eps 1.2, omit_zero_rows 1, display_round 1; display a;": """
        a :=
        p 3    1.5
        q 2   20.0
        q 3   30.0
        ;
        """,
    "option display_1col 0, omit_zero_cols 1; display {i in 1..3, k in {'u', 'v'}, j in 0..2} i * j;": """
        i * j [*,u,*]
        :   1   2    :=
        1   1   2
        2   2   4
        3   3   6

         [*,v,*]
        :   1   2    :=
        1   1   2
        2   2   4
        3   3   6
        ;
        """,
    "option display_width 12; set S {k in 1..2} := 8..5 + 3 * k; display S;": """
        set S[1] :=
        8;
        set S[2] :=
        8    9    10
        11;
        """,
    """var x {1..2}; var d = x[1] * x[2]; maximize f: 3 - x[2] / 4 + d; c: 1 <= x[1] - 2 * x[2] + 1 <= 5;
    e: (x[1] - 1)^2 / -exp(x[2]) = 2; expand; expand x[2];""": """
        maximize f:
        \t-0.25*x[2] + d + 3;

        subject to c:
        \t0 <= x[1] - 2*x[2] <= 4;

        subject to e:
        \t(x[1] - 1)^2/(-exp(x[2])) = 2;

        Coefficients of x[2]:
        \tc  -2
        \te  0 + nonlinear
        \tf  -0.25
        """,
}


@pytest.mark.parametrize("script", DISPLAYS, ids=range(len(DISPLAYS)))
def test_layout(script):
    assert output(f"{script} exit;") == dedent(DISPLAYS[script]).lstrip("\n") + "\n"


def test_show():
    text = "set S; param b; param a {S}  >= 0; # why\n maximize f; show; show a, f, params;"
    assert output(text) == (
        "\nparameters:   a   b\n\nset:   S\n\nobjective:   f\n"
        "param a {S} >= 0;\nmaximize f;\n\nparameters:   a   b\n"
    )


def test_show_stats():
    text = """var x {1..4}; minimize f: x[1]^2 + x[2]; a: x[3] = 1; b: x[1] * x[2] >= x[3];
        c: 0 <= x[2] + x[4] <= 1; option show_stats 1; write gout;"""
    assert output(text).strip().splitlines() == [
        "Presolve eliminates 1 constraint and 1 variable.",
        "Adjusted problem:",
        "3 variables:",
        "\t2 nonlinear variables",
        "\t1 linear variable",
        "2 constraints; 4 nonzeros",
        "\t1 nonlinear constraint",
        "\t1 linear constraint",
        "\t1 inequality constraint",
        "\t1 range constraint",
        "1 nonlinear objective; 2 nonzeros.",
    ]


def test_a_file_is_emptied_only_when_it_is_opened():
    Path("a.txt").write_text("old\n")
    Path("b.txt").write_text("old\n")
    text = """print 1 > a.txt; display 2 >a.txt; printf '3\\n' >> 'b.txt'; print 0 > c.txt; close c.txt;
        print 4 > c.txt; print {i in 1..2}: i > ('n' & i); print 5 > gone; remove gone; print 6;"""
    assert output(text) == "6\n"
    assert {name: Path(name).read_text() for name in os.listdir() if name != "m.mod"} == {
        "a.txt": "1\n2 = 2\n\n",
        "b.txt": "old\n3\n",
        "c.txt": "4\n",
        "n1": "1\n",
        "n2": "2\n",
    }


@pytest.mark.parametrize("in_process", [True, False])
def test_a_solve_can_be_sent_to_a_file(in_process):
    assert output("var x; minimize f: x^2; solve > log;", in_process=in_process) == ""
    assert "OPTIMAL SOLUTION FOUND\nLOQO" in Path("log").read_text()


def test_read_goes_on_until_the_file_is_closed(monkeypatch):
    Path("in.txt").write_text("2, 5 6 'a b' 9")
    monkeypatch.setattr("sys.stdin", io.StringIO("\n7\n"))
    text = """param n; param p {1..n}; param s symbolic; read n, {i in 1..n} p[i] < in.txt; read s < in.txt;
        print p[2], s; close in.txt; read p[2] < in.txt; read p[1] <-; print p[1], p[2];"""
    assert output(text) == "6 a b\n7 2\n"


def test_write_and_solution_let_the_solver_run_apart():
    model = "var x; var y; minimize f: x^2 + y^2; c: x + y = 2;"
    assert output(f"{model} option auxfiles rc; write gstub;") == ""
    assert read_nl("stub.nl").variable_names == ["x", "y"]
    assert loqo("stub", "-AMPL").returncode == 0
    assert numbers(f"{model} solution stub.sol; print x, c;") == approx([1, 2])


def test_a_file_command_ends_with_its_line_and_a_file_may_have_any_name():
    Path("part").write_text("param n;")
    Path("n.tab1").write_text("param n := 5;")
    Path("first.sa1").write_text("model part\ndata n.tab1 # a comment\n")
    Path("second.sa2").write_text("display n;")
    assert loqo("first.sa1", "second.sa2").stdout == "n = 5\n\n"
