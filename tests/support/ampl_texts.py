"""Runs AMPL text through the translator, and holds cases that the tests and the fuzzer share."""

import io
import re
import signal
from contextlib import redirect_stdout
from pathlib import Path

import numpy as np

from loqo_ampl.driver.arguments import Command
from loqo_ampl.driver.script_solver import ScriptSolver
from loqo_ampl.translator import run
from nl_reader import Evaluator, read_nl

MODELS = Path(__file__).resolve().parents[2] / "models"


def output(text, *keywords, in_process=True):
    """What the text prints when it is run from the current folder, as m.mod."""
    Path("m.mod").write_text(text, encoding="utf-8")
    solver = ScriptSolver(Command("translate", ["m.mod"])) if in_process else None
    handlers = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        with redirect_stdout(io.StringIO()) as stream:
            assert run(["m.mod"], keywords, in_process=solver) == 0
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
    return stream.getvalue()


def numbers(text, *keywords):
    """The numbers that the text prints, with its solves silent."""
    return [float(word) for word in output(f"option solver_msg 0; {text}", *keywords).split()]


def written(text):
    """The .nl file of the text, as read back."""
    Path("m.mod").write_text(text, encoding="utf-8")
    assert run(["m.mod"], [], "m.nl") == 0
    return read_nl("m.nl")


def evaluate(nl, x):
    """The objective, the rows, the gradient and the dense Jacobian."""
    evaluator, x = Evaluator(nl), np.array(x, float)
    rows, gradient = np.zeros(nl.header.n_constraints), np.zeros(len(x))
    entries, jacobian = np.zeros(len(evaluator.jacobian_pattern[0])), np.zeros((len(rows), len(x)))
    value = evaluator.values(x, rows)
    evaluator.derivatives(x, gradient, entries)
    jacobian[tuple(evaluator.jacobian_pattern)] = entries
    return value, rows, gradient, jacobian


# N is a number, K one without variables, C a condition and S a set.
LEAVES = {
    "N": ["x[1]", "x[2]", "x[3]", "y", "K"],
    "K": ["1", "2", "0.5", "0", "i"],
    "C": ["i > 1"],
    "S": ["1..3"],
}
BRANCHES = {
    "N": "N + N|N - N - N|N * N|N / N|-N|N ^ K|N less N|sin(N)|exp(N)|abs(N)|min(N, N)|atan2(N, N)|"
    "if C then N|if C then N else N|sum {i in S} N|prod {i in S: i <= K} N|max(K, {i in S} N)|<<1; K, 3>> N",
    "K": "K + K|K * K|-K|card(S)|K mod 2|round(K / 3, 1)|sum {i in S} K|if K in S then K else K",
    "C": "N < N|N >= K|C and C|C or C|not C|S within S|exists {i in S} i = K",
    "S": "K..K|K..3 by 0.5|{K}|S union S|S diff S|setof {i in S} K|{i in S: K <= i}",
}


def random_formula(rng, symbol="N", depth=4, leaves=LEAVES):
    """An expression in x[1..3], y and the dummy i."""
    if depth and rng.random() < 0.8:
        pattern = rng.choice(BRANCHES[symbol].split("|"))
    else:
        pattern, depth = rng.choice(leaves[symbol]), 1
    return re.sub(
        r"\b[NKCS]\b", lambda found: f"({random_formula(rng, found[0], depth - 1, leaves)})", pattern
    )


EXPRESSIONS = {
    "1 + 2 * 3 - 4 / 8": "6.5",
    "-2^2, 2^-1, 2^3^2, 2**3*2": "-4 0.5 512 16",
    "7 div 2, -7 div 2, 7 mod 4, -7 mod 4, 5 less 3, 3 less 5 + 1": "3 -3 3 -3 2 1",
    "floor(Infinity), ceil(-Infinity), floor(-1.5), ceil(-1.5)": "Infinity -Infinity -2 -1",
    "1e15, 'n' & 2e15, 1e16": "1000000000000000 n2000000000000000 1e+16",
    "1D2 + .5 + 2. + 1e-1, -Infinity": "102.6 -Infinity",
    "sum {i in 1..3} i * 2 + 1, prod {i in 1..5} i / 2, 2 * sum {i in 1..0} i": "13 3.75 0",
    "min {i in 2..4} i^2 - 1, max(1, {i in 1..3} i, 2), min {i in {}} i": "3 3 Infinity",
    "if 1 > 2 then 5, if 2 > 1 then 1 else 2 + 3, 1 + if 0 then 1 else 2 * 3": "0 1 7",
    "if not 1 > 2 && (0 || 1) then 'y', if 0 and 1/0 > 0 then 1, if 1 < 3 <= 2 then 1": "y 0 0",
    "if exists {i in 1..3} i > 2 and forall {j in 1..i} j <> 4 then 1": "1",
    "round(2.567, 2), trunc(-2.567, 1), trunc(0.29, 2), precision(1234.5, 2)": "2.57 -2.5 0.29 1200",
    "floor(-1.5), ceil(1.2), abs(-2), sqrt(16), log10(100), atan2(0, 1)": "-2 2 2 4 2 0",
    "'it''s' & 1 + 2, length('abc'), num('1e2') + 1, substr('abcd', 2, 2)": "it's3 3 101 bc",
    "<<1, 3; -1, 0, 2>> 5, <<{k in -2..-1} k; {k in 1..3} k>> (-3)": "3 -6",
    "{i in 10..1 by -4} i, {i in 0..1 by 0.5} i": "10 6 2 0 0.5 1",
    "{i in {1, 2} union {2, 3} inter {3, 4}} i, {i in 1..4 diff {2} symdiff {4, 5}} i": "1 2 3 1 3 5",
    "{(i, j) in {1, 2} cross {'a'}} (j, i), card({1..3, 1..4})": "a 1 a 2 12",
    "{i in setof {j in -2..2} j^2} i, {i in union {k in 1..2} {k, 2 * k}} i": "4 1 0 1 2 4",
    "{i in inter {k in 1..2} k..3} i, if {1} within 1..2 and 3 not in 1..2 then 1": "2 3 1",
    "{i in 1..2, (i, j) in {(1, 5), (2, 6), (1, 7)}} j, sum {(k, 1 + 1) in {(3, 2), (4, 1)}} k": "5 7 6 3",
    "{i in 1..4, j in 1..4: i - 1 <= j < i + 1 and j != 2} 10 * i + j": "11 21 33 43 44",
    "{i in 0..2, j in 4..0 by -1: i > 0 and 2 / i = j} j, {j in 1..3: j > -Infinity} j": "2 1 1 2 3",
    "sprintf('%d:%d ', {i in 1..2} (i, i^2))": "1:1 2:4 ",
    "sum {i in 1..2} sum {i in 3..4} i, sum {if 1 > 0} 5, sum {if 0} 5": "14 5 0",
    "card {i in 1..5: i > 2}, card {1..2, 1..3}, count {i in 1..5} (i mod 2 = 1), arity({(1, 2)})": "3 6 3 2",
    "<<3; -1, 2>> (1, 3), <<3; -1, 2>> (6, 3), <<1, 1, Infinity; 1, 5, 2, 7>> 2, <<; 4>> 2": "2 6 3 8",
    "if 1 in [1, 2] and 1 not in (1, 2] and 2 in interval(1, 3) and 1.5 not in integer[1,2] then 1": "1",
    "{i in integer(1, 4]} i, if 'a' not in Reals and 2 in Integers and {1} within [0,2] then 5": "2 3 4 5",
    "if (0 ==> 0) and (1 <== 0) and (2 <==> 3) and (0 ==> 0 else 1) and not (1 ==> 0) then 1": "1",
    "match('abc', 'c$'), sub('aXa', 'a', '<&>'), gsub('aXa', 'a', '-'), num0('2x'), char(ichar('a') + 1)": (
        "3 <a>Xa -X- 2 b"
    ),
    "{i in 1..2, j in {if i > 1 then 7 else 8}} j, 1..2 union {}, sprintf('%x%c', 255, 'yz')": "8 7 1 2 ffy",
    "sprintf('%5.2f|%-3d|%s|%q|%Q|%+.1e|%.0g|%*d%%', 3.14159, 2.6, 1.5, 'a b', 'c', 120, 1/3, 3, 7)": (
        " 3.14|3  |1.5|'a b'|'c'|+1.2e+02|0.3333333333333333|  7%"
    ),
}

SCRIPTS = {
    "param n default 0; if n = 0 then repeat {let n := n + 1;} until n = 3; else let n := 9; print n;": "3",
    "param n == 1 + 2; data; param n := 3; print n;": "3",
    "param p {1..2} >= p[1]; data; param p := 1 5 2 6; print p[2], p[1];": "6 5",
    "param d {i in 1..2, j in 1..2} == d[j,i], default i + j; print d[1,2], d[1,1];": "3 2",
    "param p {1..2} default 7; data; defaultsym --; param p := 1 -- 2 3; print p[1], p[2];": "7 3",
    "param s symbolic; data; nodefaultsym; param s := .; print s;": ".",
    "var x {1..3} := Uniform01(); print count {i in 1..3} (x[i] = x[i].init0); exit;": "3",
    "var x {1..2}; data; var x default 4 := 1 3; print x[1].init0, x[2].init0; exit;": "3 4",
    "var x := 1; data; var x := 3; reset data; print x, x.init0; exit;": "1 1",
    "param f {i in 0..5} := if i = 0 then 1 else i * f[i-1]; print f[5];": "120",
    "param a default 1; param b := 2 * a; print b; let a := 5; print b;": "2 10",
    "param n default 2; set S := 1..n; param p {i in S} default i; let n := 3; print {i in S} p[i];": "1 2 3",
    "param p {i in 1..3} default i; let {i in 1..3} p[i] := p[4 - i]; print {i in 1..3} p[i];": "3 2 1",
    "set A default {1}; param p {A union {9}} default card(A); print p[9]; let A := 1..2; print p[2];": "1 2",
    "set S default {}; for {i in 1..3} let S := S union {2 * i}; print {i in S} i;": "2 4 6",
    "set P {i in 1..3} dimen 2 := if i = 1 then {(1, 1)} else P[i-1] union {(i, i)}; print card(P[3]);": "3",
    "set W ordered := {'a', 'b', 'c'}; print first(W), last(W), member(2, W), ord0('z', W);": "a c b 0",
    "set W ordered := {'a', 'b'}; print {w in W: ord(w) > 1} (prev(w), nextw(w)), next('a', W, 1);": "a a b",
    "set C circular := 1..3; print {c in C} next(c), prev(1, C, 2);": "2 3 1 2",
    "param s symbolic in {'a', 'b'} default 'a'; param k integer >= 0, != 3, := 2; print s & k;": "a2",
    "param k; let k := 0; repeat while k < 9 { let k := k + 2; } until k > 5; print k;": "6",
    "for outer {i in 1..3} { for {j in 1..3} { if j > i then continue outer; if i = 3 then break outer;"
    " print i & j; } }": "11 21 22",
    "for {i in 1..3} if i = 1 then print 'a'; else if i = 2 then { print 'b'; } else print 'c';": "a b c",
    r"printf {i in 1..2}: '%d;', i; printf '\t%s\n', 'end'; print {i in 1..2}: i, i^2;": "1;2; end 1 1 2 4",
    "option a_options 'x=1'; option a_options $a_options' y='(1 + 1); print $a_options;": "x=1 y=2",
    "option solver; param p := 1; reset; param p := 2; print p; end; not read": "option solver loqo; 2",
    "var x {i in 1..2} >= -i, <= 5, := 2 * i; var y = x[1] * x[2]; minimize f: y + 1;"
    " c: 1 + x[1] <= 4 + x[2]^2; d: 9 >= y + 1 >= 2; let x[1] := 3;"
    " print y, f, x[2].lb, x[2].ub, x[2].slack, c.body, c.lb, c.ub, c.slack, d.lslack, d.uslack,"
    " solve_result, solve_result_num; exit;": "12 13 -2 5 1 -13 -Infinity 3 16 11 -4 ? -1",
    "set A := 1..3; set B in A := {1, 3}; param m symbolic within {'a', 'b'} := 'b'; print B, m;": "1 3 b",
    "set W ordered := {'c', 'a', 'b'}; set V ordered by W := {'b', 'c'}; set R circular by reversed W := W;"
    " print V, R, next('c', R);": "c b b a c b",
    "set N ordered by Reals; set T ordered by ASCII := {9, 10, 'a'}; data; set N := 3 -1 2; print N, T;": (
        "-1 2 3 10 9 a"
    ),
    "var x in [1, 4]; var n in 2..5; var k {i in 1..2} in integer[-i, i]; var z in interval[0, Infinity);"
    " print x.lb, x.ub, n.lb, n.ub, k[2].lb, z.ub; exit;": "1 4 2 5 -2 Infinity",
    "var x; least 'an alias' {i in 1..2}: x >= i; print alias(least), indexarity(least); exit;": "an alias 1",
    "option a_options 'x=1'; option a_options $a_options ' y=' (1 + 1); print $a_options;": "x=1 y=2",
    "option presolve 0; print $presolve, $$presolve; option presolve $$presolve; option pres*;": (
        "0 10 option presolve 10;"
    ),
    "printf : '%d ', 7; option print_separator ',', print_round 1; print 1, 2 / 3;": "7 1.0,0.7",
    "param p {1..1e6, 1..1e6} default 1; let p[5, 1e6] := 3; print sum {i in 1..50} p[i, 1e6];": "52",
    "param n default 2; param p {1..n} default 0; let p[2] := 5; let n := 1; print p[1]; let n := 3;"
    " print p[2];": "0 5",
    "param n; param p {1..n}; read n, {i in 1..n} p[i]; 2 7 8 print p[1] + p[2];": "15",
    "param a; param b default 1; data; param a := 2; param b := 3; reset data b; print a, b;"
    " update data a; data; param a := 4; print a;": "2 1 4",
    "param a; param b; data; param a := 2; let a := 3; param b := 4; print a, b;": "3 4",
    "var x {1..2} := 3; var d = 2 * x[1]; minimize f: d; c {i in 1..2}: x[i] + d >= i; let _var[2] := 5;"
    " print _nvars, _ncons, _nobjs, {j in 1.._nvars} (_varname[j], _var[j]), _conname[2], _con[2].slack,"
    " _objname[1], _obj[1], _VARS; var late; print _nvars; exit;": "3 2 1 x[1] 3 x[2] 5 d 6 c[2] 9 f 6 x d 4",
    "suffix w >= 0; var x {i in 1..2} suffix w 2 * i; let x[1].w := 7; print {i in 1..2} x[i].w;"
    " suffix s symbolic; option s_table '0 no\\\n5 yes'; let x[2].s := 'yes';"
    " print x[1].sstatus, x[1].s, x[2].s_num; exit;": ("7 4 none no 5"),
    "var x; var y; minimize f; c: to_come >= 1; var z {i in 1..2} := i, obj f 3, coeff c i, cover c;"
    " problem p: x, c; problem; problem Initial; print f, c.body; exit;": "problem p; 9 8",
    "printf('%d %s ', 1, 'a'); param Initial := 2; print (Initial, 3);": "1 a 2 3",
    "set B {i in 1..2} := 1..i; display {i in 1..2} B[i]; display {k in {'k'}}: k & 'k';": (
        "set B[1] := 1; set B[2] := 1 2; 'k' & 'k' = kk"
    ),
    "var x; var n binary; c {if 0}: x = 1; d: x*n <= 1; display c; print _snbvars, _snnlv, _snzcons; exit;": (
        "c; #empty 1 2 2"
    ),
    "param k default 0; for {i in 1..3} {let k := k + i} repeat {print {j in 1..2} (j*k); break } quit": (
        "6 12"
    ),
    "var x; load {i in 1..2}: x >= i; close: x <= 5; print load[2].lb, close.ub; exit;": "2 5",
    "param m default 0; param n default 1; param p {1..m, 1..n} default 0;"
    " for {k in 1..4} { if k = 3 then let n := 2; else let m := m + 1; let p[m,n] := k; }"
    " let m := 1; print p[1,1]; let m := 3; print {i in 1..m, j in 1..n} p[i,j];": "1 1 0 2 3 0 4",
    # Data
    "set S; param a {S}; param b {S, S}; data; param : S : a = u 1; param b : u = u 2;"
    " print a['u'], b['u','u'];\x1a": "1 2",
    "set S; param p {S}; data; set S := a 'b c' 3 -1.5 x.1; param p := a 1, 'b c' 2D1;"
    " print card(S), p['b c'], if -1.5 in S and 'x.1' in S then 1;": "5 20 1",
    "set A dimen 2; data; set A := (1,2) 3 4 (5,*) 6 7; print {(i, j) in A} i & j;": "12 34 56 57",
    "set A dimen 2; data; set A : x y := a + - b + +; print {(i, j) in A} i & j;": "ax bx by",
    "set S {1..2}; data; set S[1] := a; set S[2] := ; print card(S[1]), card(S[2]);": "1 0",
    "param p {1..2, 1..3}; data; param p default 9 : 1 2 := 1 11 . 2 21 22 : 3 := 2 23;"
    " print {i in 1..2, j in 1..3} p[i,j];": "11 9 9 21 22 23",
    "param p {1..2, 1..1}; data; param p (tr) : 1 2 := 1 11 21; print p[2,1];": "21",
    "param p {1..2, 1..2, 1..2} default 0; data; param p := [1,*,*] : 1 2 := 1 111 112"
    " [*,2,*] (tr) : 2 := 1 221 [2,1,*] 2 212 [2,2,2] 222;"
    " print p[1,1,2], p[2,2,1], p[2,1,2], p[2,2,2], p[2,1,1];": "112 221 212 222 0",
    "set S; param a {S}; param b {S} symbolic; data; param : S : a b := u 1 one v 2 .;"
    " print card(S), a['v'], b['u'];": "2 2 one",
    "var x {1..2}; var y {1..2}; param u; data; var : x y := 1 3 4; param u := -Infinity;"
    " print x[1], y[1], x[2], u; exit;": "3 4 0 -Infinity",
}

# The text, with @ where the message must point, and a part of that message.
FAULTS = {
    "if 1 then {print 1;}; @else {print 2;}": "this 'else' has no 'if'",
    "set A := {(1, 2)}; print sum {(i, @i) in A} 1;": "i names two components",
    "param n @== 3; data; param n := 4; print n;": "n = 4 is not = 3",
    "param p {1..2} @>= p[1]; data; param p := 1 5 2 4; print p[2];": "p[2] = 4 is not >= 5",
    "var x; minimize f: x + @y;": "y is not declared",
    "var x; minimize f: x +@;": "expected an expression, found ';'",
    "var x; minimize f: x@": "expected ';', found the end of the file",
    "var x; var @x;": "x is already declared",
    "param p {1..2}; print @p[1,2];": "p takes 1 subscript(s), not 2",
    "param p {1..2} default 0; print @p[3];": "p[3] does not exist",
    "param p {{'a'}}; var x; minimize f: @p['a'] * x;": "p['a'] has no value",
    "set S; var x {@S};": "S has no value",
    "var x {1..2}; let @x[0] := 1;": "x[0] does not exist",
    "param p := 1; let @p := 2;": "p is defined in the model",
    "param p := @q;": "q is not declared",
    "param p {i in 1..2} := @p[3 - i]; print p[1];": "p[1] is defined in terms of itself",
    "var y = 1 + @y; minimize f: y; var x;": "y is defined in terms of itself",
    "var x; param p := 2 @* x;": "cannot depend on variables",
    "param p @> 0; var x; data; param p := -1;": "p = -1 is not > 0",
    "param @p integer := 1.5; print p;": "p = 1.5 is not integer",
    "param p symbolic @in {'a'} := 'b'; print p;": "p = 'b' is not in this set",
    "set S @within 1..2 := {3}; print card(S);": "S holds 3, which is not within",
    "param p := 2; @check {i in 1..3}: i <= p; var x;": "this check fails for 3",
    "print @log(-1);": "cannot evaluate log(-1)",
    "print 1 @/ 0;": "cannot evaluate 1 / 0",
    "var x; minimize f: x @/ 0;": "cannot evaluate",
    "var x; minimize f: x + @prod {i in 1..2} (if i = 2 then Infinity);": "cannot evaluate",
    "print sum {i in {'a'}} @i;": "expected a number, found the string 'a'",
    "print 1 + (1 @.. 2);": "expected a number, found a set",
    "print card({1} union @{(1, 2)});": "expected a set of dimension 1, not 2",
    "set @S {i in 1..2} := setof {a in S[1]} (a, a);": "before the definition",
    "print @next(2, 1..2);": "no member number 3",
    "@printf '%d %d', 1;": "the format needs more values",
    "var x; minimize @f: Infinity * x;": "not finite",
    "var x; var y; subject to @c: y <= x <= 1;": "cannot depend on variables",
    "var x {1..2}; minimize f: x[@x[1]];": "a variable in this place is not supported",
    "param p := 1; @/* no end": "this comment is never closed",
    "print @'abc;": "this string is never closed",
    "print 1 @\N{MINUS SIGN} 2;": "U+2212",
    "param p := 1,@5;": "decimal comma",
    "param p {1..9}; data; param p := 1 @2,5 3 4,5;": "decimal comma",
    "param p {1..2}; data; param p := 1 5 2@;": "expected a value for p[2]",
    "param p {1..2}; data; param p := 1 @five;": "expected a number for p[1]",
    "param p {1..2}; data; param p := 1 5 1 @6;": "p[1] already has a value",
    "param p {1..2}; data; param p := 1 5 3 @6; print p[1];": "p[3] does not exist",
    "var x {1..2}; data; var x := 3 @6;": "x[3] does not exist",
    "set S; data; set S := a b @a;": "a is given twice",
    "data; param @p := 1;": "p is not declared",
    "@break;": "outside any loop",
    "include @nowhere.mod;": "cannot find the file 'nowhere.mod'",
    "option @presolve yes;": "expects a whole number",
    "param p := 1; @solve;": "the model has no variables",
    "@function f;": "'function' is not supported",
    "@shell 'ls';": "'shell' is not supported",
    "@table t IN: [i], p;": "'table' is not supported",
    "var x; c: x @!= 1;": "a logical constraint, here with '!=', is not supported",
    "var x; c: x >= 1 @or x <= 0;": "a logical constraint",
    "var x; c: x >= 1 @==> x >= 2;": "a logical constraint",
    "var x {1..2}; c: @alldiff {i in 1..2} x[i];": "a logical constraint",
    "var x; c: @forall {i in 1..2} x >= i;": "a logical constraint",
    "var x; c: x >= 0 @complements x;": "two inequalities in all",
    "var x; display x.@basis;": "the var x has no suffix .basis",
    "var @x in {1, 5}; minimize f: x;": "an interval or a run of whole numbers",
    "print sum {i in @[0, 1]} i;": "infinitely many members",
    "param p @in (0, 1] := 0; print p;": "p = 0 is not in this set",
    "set S ordered by 1@..2 := {3}; print S;": "S holds 3",
    "suffix k integer; var x; let @x.k := 0.5;": "the suffix k must be integer",
    "var x; let @x.sstatus := 'high';": "not in the option sstatus_table",
    "var x; let @x.lb := 1;": "cannot change the suffix .lb",
    "let @_nvars := 1;": "is built in",
    "var x; var d = 2 * x; let @_var[2] := 1;": "d is defined in the model",
    "param p := @to_come;": "only in a constraint",
    "c {1..2}: to_come = 1; var x coeff @c[3] 1;": "c[3] does not exist",
    "minimize f; arc x from @f;": "expects the name of a plain constraint",
    "minimize f; var x {i in 1..2} obj f <<0; 1, 2>> @x[3 - i];": "the very member of x",
    "print 1 @print 2;": "expected ';', found 'print'",
    "var x; problem p {1..2}: x; @solve p[3];": "p[3] does not exist",
    "param p; problem q: @p;": "expected the name of a variable",
    "param p; read p; @five": "expected a value for p",
    "param p; data; param p := 1; update data; data; param p := 2; param p := @3;": "already has a value",
    "@print 1 > no/such/folder;": "cannot write 'no/such/folder'",
    "var x; @write mfile;": "expected g or b",
    "var x {1@..1e12};": "the limit is 10,000,000 members",
    "var @x {1..1e5, 1..1e5};": "the limit is 10,000,000 members",
    "print card(1..1e5 cross 1..1e5 @diff {(1, 1)});": "the limit is 10,000,000 members",
    "print sum @{i in 1..1e6, j in 1..1e6: i * j = 2} 1;": "the limit is 1,000,000,000 members",
}
