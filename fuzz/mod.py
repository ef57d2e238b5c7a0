"""The fuzz target for the translator. See harness.py.

It takes the path of `--write`, so no solver runs and only one file is written. The language can
loop for ever by right, so loops are cut short and the limits on sets are lowered.
"""

import io
from contextlib import redirect_stderr, redirect_stdout
from itertools import islice, repeat
from pathlib import Path

from ampl_texts import EXPRESSIONS, FAULTS, MODELS, SCRIPTS

from loqo_ampl.translator import indexing, interpreter, run, sets
from nl_reader import Evaluator, InputError, read_nl

PASSES = 8
sets.MAX_MEMBERS = indexing.MAX_MEMBERS = indexing.MAX_COMBINATIONS = 200
interpreter.repeat = lambda env: islice(repeat(env), PASSES)

SUFFIX = ".mod"
_VOCABULARY = b"""
set param var minimize maximize s.t. data; model; end; reset; solve; check let fix unfix drop restore
objective display print printf option for repeat while until break continue if then else in within not and
or by union inter diff symdiff cross setof sum prod min max exists forall div mod less default integer
binary symbolic ordered circular dimen Infinity -Infinity Uniform01() Poisson(9) card first next ord round
log .lb .body .dual .rc .slack (tr) [*,*] [1] {} {1..2} (1,2) 'a' x x[1] i := = <= >= != .. & ^ * / - << >>
$ ( ) [ ] { } , : ; . 0.5
"""
WORDS = [b" %s " % word for word in _VOCABULARY.split()]
_PROBLEM = """
set S := 1..3; param p {{i in S}} default i; var x {{i in S}} >= -p[i], := i / 4; var n integer <= 3;
var y {{i in S}} = if i = 1 then x[1] + 2 else y[i-1] * x[i]; minimize f: {0};
c {{i in S}} := 1: y[i] <= p[i] + n; d: 1 <= {0} <= 9; e: 2 * x[3] = 1;
fix x[1] := 2; display c.body, f, x.slack; drop c[2];
"""
_FORMULAS = (
    "sum {i in S} (x[i] - p[i])^2 / 2 - prod {i in S} y[i]",
    "if x[2] > 0 and not x[1] = 1 or p[1] > 2 then log(x[2]) else max(n, {i in S} abs(x[i]))",
    "<<0, 1; -1, 2, 3>> x[2] + round(x[2], 1) mod 2 + x[1] ^ x[2] + min {i in S} y[i]",
)


def seeds():
    texts = [f"print {expression};" for expression in EXPRESSIONS]
    texts += [*SCRIPTS, *(text.replace("@", "") for text in FAULTS)]
    texts += [_PROBLEM.format(formula) for formula in _FORMULAS] * 15
    texts.append((MODELS / "portfolio.mod").read_text() + (MODELS / "portfolio.dat").read_text())
    texts.append((MODELS / "markowitz2.mod").read_text().replace("500", "4"))
    return [text.encode() for text in texts]


def exercise(path):
    target = Path(path.parent, "case.nl")
    target.unlink(missing_ok=True)
    with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()):
        status = run([str(path)], [], str(target))
    if not status:
        try:
            Evaluator(read_nl(target))
        except InputError as error:
            raise AssertionError(f"the reader refuses what the translator wrote: {error}") from None
