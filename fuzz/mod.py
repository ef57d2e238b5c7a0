"""The fuzz target for the translator. See harness.py.

It takes the path of `--write`, so no solver runs. The language can loop for ever by right, so loops are
cut short and the limits on sets are lowered. Each file that a case names is put in one scratch folder,
under a name of ours, and it is a finding if the case opens any other for writing.
"""

import io
import os
import shutil
import sys
import zlib
from contextlib import redirect_stderr, redirect_stdout
from itertools import count, islice, repeat
from pathlib import Path
from random import Random

from ampl_texts import EXPRESSIONS, FAULTS, LEAVES, MODELS, SCRIPTS, random_formula

from loqo_ampl.translator import run
from loqo_ampl.translator.commands import control, streams
from loqo_ampl.translator.instance import frames, indexing, store
from loqo_ampl.translator.syntax import limits
from nl_reader import Evaluator, InputError, read_nl

PASSES = 8  # of a `repeat`
BUDGET = 20_000  # frames that one case may make
_frames = count()
_named = None  # the folder for the files that the case under way names
_strays = []


def _counted(function):
    def counted(*arguments):
        if next(_frames) > BUDGET:
            raise InputError("case", "too much work for a fuzzing case")
        return function(*arguments)

    return counted


def _scratch_path(name, checked=streams.named_path):
    return os.path.join(_named, str(zlib.crc32(checked(name).encode(errors="replace"))))


def _audit(event, arguments):
    """Notes each file that is written, renamed or removed, but for the named ones and that of `--write`."""
    is_writing = event == "open" and arguments[2] & (os.O_WRONLY | os.O_RDWR)
    if _named and (is_writing or event in ("os.remove", "os.rename", "os.mkdir", "subprocess.Popen")):
        path = str(arguments[0])
        if os.path.dirname(path) != _named and not path.endswith(".pyc") and ".pyc." not in path:
            _strays.append((event, path))


sys.addaudithook(_audit)
limits.MAX_MEMBERS = limits.MAX_COMBINATIONS = 200
indexing.FEW, indexing.BATCH_SIZE, store.BATCH_SIZE = 2, 16, 16  # so that small cases reach every path
frames.Batch.__init__, frames.Frame.extended = (
    _counted(frames.Batch.__init__),
    _counted(frames.Frame.extended),
)
store.Store.resolve = _counted(store.Store.resolve)
control.repeat = lambda frame: islice(map(_counted(lambda same: same), repeat(frame)), PASSES)
streams.named_path = _scratch_path

SUFFIX = ".mod"
_VOCABULARY = b"""
set param var minimize maximize s.t. data; model; end; reset; solve; check let fix unfix drop restore
objective display print printf option for repeat while until break continue if then else in within not and
or by union inter diff symdiff cross setof sum prod min max exists forall div mod less default integer
binary symbolic ordered circular dimen Infinity -Infinity Uniform01() Poisson(9) card first next ord round
log .lb .body .dual .rc .slack (tr) [*,*] [1] {} {1..2} (1,2) 'a' x x[1] i := = <= >= != .. & ^ * / - << >>
$ ( ) [ ] { } , : ; . 0.5 > < complements node arc from to obj coeff cover to_come net_in net_out problem
Initial suffix IN OUT expand expand; show; read write close remove update reset reversed interval [0,1]
Reals count ==> _nvars _var _var[1] _con _con[1] _conname _ccon _svar _scon _obj _VARS .Lbody .Rslack .astatus
.status .sno .lb2 .lbs .init0 .relax .sstatus .result show_stats display_1col display_width omit_zero_rows
"""
WORDS = [b" %s " % word for word in _VOCABULARY.split()]
_PROBLEM = """
param i default 2; param p {{j in 1..3}} default j; var x {{j in 1..3}} >= -p[j], := j / 4; var n integer;
var y = x[1] * x[3] + 1; c {{j in 1..2}} := 1: y <= p[j] + n; e: 2 * x[3] = 1; fix x[1] := 2; drop c[2];
minimize f: {};
d {{i in 1..3}}: {};
{}
"""
_RELATIONS = ["1 <= N <= 9", "N = K", "N >= K complements N <= N", "K <= N <= K complements N"]
_COMMANDS = """
expand; expand x, n;|display d, c.body, x.astatus, x.lb2, _con.slack, _con.lbs;|option show_stats 1;
display _varname, _var.rc, _svarname, _scon.body;|write gout; print f > out; close; remove out;
problem q {k in 1..2}: x[k], n, f, {j in 1..k} d[j]; problem q[2];|suffix s; let {j in 1..3} d[j].s := j;
var w {j in 1..3} in [0, j], obj f j, coeff {k in 1..2} c[k] k;|option presolve 0; unfix x;
arc a {j in 1..2} obj f <<j; i, 2>>, to c[j];|let x[2] := Infinity; for {1..2} {let i := i + 1}
option display_1col 0; display {j in 1..3, k in 1..2, m in {'a', 'b'}} j / k;|fix x; fix n; reset data;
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
    "S": [*LEAVES["S"], "{}", "{'a', 2}", "3..1 by -1", "1..i", "[0, i]"],
}


def _random_model(rng):
    words = rng.choice(_RELATIONS).split()
    relation = " ".join(f"({random_formula(rng, w, 2, _AWKWARD)})" if w in "NK" else w for w in words)
    commands = rng.sample(_COMMANDS.strip().replace("\n", "|").split("|"), 2)
    return _PROBLEM.format(random_formula(rng, "N", 3, _AWKWARD), relation, " ".join(commands))


def seeds():
    rng = Random(0)
    texts = [f"var z; print {expression};" for expression in EXPRESSIONS]
    texts += [f"var z; {text.replace('@', '')}" for text in (*SCRIPTS, *FAULTS)]
    texts += [_random_model(rng) for _ in range(1000)]
    for names in ("portfolio.mod portfolio.dat", "network.mod network.dat", "capacity.mod", "market.mod"):
        texts.append("".join((MODELS / name).read_text() for name in names.split()))
    texts.append(texts[-2] + (MODELS / "capacity.run").read_text().replace("model capacity.mod", "model"))
    texts.append((MODELS / "markowitz2.mod").read_text().replace("500", "4"))
    return [text.encode() for text in texts]


def exercise(path):
    global _frames, _named
    folder = Path(path.parent, "named").resolve()
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    _frames, _named, target, sys.stdin = count(), str(folder), folder / "case.nl", io.StringIO()
    _strays.clear()
    try:
        with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()):
            status = run([str(path)], [], str(target))
    finally:
        _named = None
        assert not _strays, f"the case reached files that it did not name: {_strays}"
    if not status:
        try:
            Evaluator(read_nl(target))
        except InputError as error:
            raise AssertionError(f"the reader refuses what the translator wrote: {error}") from None
