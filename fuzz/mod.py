"""The fuzz target for the translator. See harness.py.

It takes the path of `--write`, so no solver runs and only one file is written. The language can
loop for ever by right, so loops are cut short and the limits on sets are lowered.
"""

import io
from contextlib import redirect_stderr, redirect_stdout
from itertools import count, islice, repeat
from pathlib import Path
from random import Random

from ampl_texts import EXPRESSIONS, FAULTS, LEAVES, MODELS, SCRIPTS, random_formula

from loqo_ampl.translator import indexing, interpreter, run, sets
from nl_reader import Evaluator, InputError, read_nl

PASSES = 8  # of a `repeat`
BUDGET = 50_000  # members that one case may visit
_visits = count()


def _counted(iterate):
    def counted(*arguments):
        for member in iterate(*arguments):
            if next(_visits) > BUDGET:
                raise InputError("case", "too much work for a fuzzing case")
            yield member

    return counted


sets.MAX_MEMBERS = indexing.MAX_MEMBERS = indexing.MAX_COMBINATIONS = 200
sets.Set.__iter__, sets.Range._at = _counted(sets.Set.__iter__), _counted(sets.Range._at)
interpreter.repeat = lambda env: islice(_counted(repeat)(env), PASSES)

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
param i default 2; param p {{j in 1..3}} default j; var x {{j in 1..3}} >= -p[j], := j / 4; var n integer;
var y = x[1] * x[3] + 1; c {{j in 1..2}} := 1: y <= p[j] + n; e: 2 * x[3] = 1; fix x[1] := 2; drop c[2];
minimize f: {};
d: 1 <= {} <= 9;
"""
_AWKWARD = LEAVES | {
    "K": [
        *LEAVES["K"] * 6,
        "-1",
        "1e308",
        "1e-320",
        "Infinity",
        "-Infinity",
        "'a'",
        "Uniform01()",
        "c[1].body",
    ],
    "S": [*LEAVES["S"], "{}", "{'a', 2}", "3..1 by -1"],
}


def seeds():
    rng = Random(0)
    texts = [f"var z; print {expression};" for expression in EXPRESSIONS]
    texts += [f"var z; {text.replace('@', '')}" for text in (*SCRIPTS, *FAULTS)]
    texts += [_PROBLEM.format(*(random_formula(rng, "N", 3, _AWKWARD) for _ in "fd")) for _ in range(1000)]
    texts.append((MODELS / "portfolio.mod").read_text() + (MODELS / "portfolio.dat").read_text())
    texts.append((MODELS / "markowitz2.mod").read_text().replace("500", "4"))
    return [text.encode() for text in texts]


def exercise(path):
    global _visits
    _visits, target = count(), Path(path.parent, "case.nl")
    target.unlink(missing_ok=True)
    with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()):
        status = run([str(path)], [], str(target))
    if not status:
        try:
            Evaluator(read_nl(target))
        except InputError as error:
            raise AssertionError(f"the reader refuses what the translator wrote: {error}") from None
