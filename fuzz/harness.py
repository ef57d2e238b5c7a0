"""A seeded mutation fuzzer for the readers. Start it with fuzz/run.

A target is a module in this folder, named on the command line, that defines:

    SUFFIX: str                      the ending of its input files, such as ".mps"
    WORDS: Sequence[bytes]           words of the format, for the mutations to insert
    seeds() -> Iterable[bytes]       small valid inputs of our own; tests/support is on the path
    exercise(path: Path) -> None     reads the file, and uses and checks what was read

`exercise` runs in a scratch folder, and may raise InputError. Any other exception, a crash, a
sanitizer's report, or a case that takes over HANG seconds is a finding. One input of each kind of
finding is saved, and the exit status is then 1. An input that draws a new message is mutated further.
"""

import argparse
import faulthandler
import hashlib
import importlib
import lzma
import multiprocessing
import os
import random
import re
import signal
import sys
import tempfile
import time
import traceback
import warnings
from pathlib import Path

from nl_reader.errors import InputError

HANG = 20
LARGEST_INPUT = 1 << 16
LARGEST_CORPUS = 2000
MOST_CRASHES = 5
KEEP_ACCEPTED = 0.02  # the chance that an input without fault joins the corpus
NUMBERS = b"0 1 -1 2 7 255 65536 2147483647 2147483648 -2147483649 4294967296 9223372036854775807".split()
NUMBERS += [*b"1e308 -1e999 1e-320 nan inf . - 1e 1,5 0x10".split(), b"9" * 500]
BYTES = [b"\0", b"\xff\xff\xff\x7f", b"\xff" * 4, b"\0\0\0\x80", b"\xef\xbb\xbf", b"\xff\xfe", "é".encode()]
BYTES += [b"\n", b"\r", b"\t", b" ", b" " * 9, b"\x1a", "\u2028".encode()]
PIECES = (rb"(?s).", rb"\w+|[^\w\s]", rb"\S+", rb".*\n")  # a byte, a token, a word, a line


def mutate(data, donor, words, rng):
    """Deletes, repeats or replaces one piece, or inserts something, or cuts the input short."""
    pattern = re.compile(rng.choice(PIECES))

    def pick(text):
        at = rng.randrange(len(text) + 1)
        near = list(pattern.finditer(text, text.rfind(b"\n", 0, at) + 1, at + 200))
        return next((found.span() for found in near if found.end() > at), (at, at))

    start, end = pick(data)
    piece, foreign = data[start:end], donor[slice(*pick(donor))]
    stock = rng.choice(rng.choice((words, words, NUMBERS, BYTES)))
    if rng.random() < 0.02:
        return data[:start]
    choices = b"", piece * rng.choice((2, 2, 3, 300)), foreign, foreign + piece, stock, stock + piece
    return data[:start] + rng.choice((*choices, rng.randbytes(1))) + data[end:]


def attempt(target, path):
    """What happened, in words that do not vary within a kind, and the traceback if it is a finding."""
    swallowed = []  # a failed bounds check in a kernel that cannot raise
    sys.unraisablehook = lambda report: swallowed.append(report.exc_value)
    signal.alarm(HANG)
    try:
        try:
            target.exercise(path)
        finally:
            if swallowed:
                raise swallowed[0]
    except InputError as error:
        return re.sub(r"\".*\"|'.*'|\d+", "", error.cause.partition("\n")[0])[:40], None
    except Exception as error:
        places = traceback.extract_tb(error.__traceback__)
        return f"{type(error).__name__} {places[-1] if places else ''}", traceback.format_exc()
    finally:
        signal.alarm(0)
    return "", None


def save(data, kind, report, args, suffix):
    path = args.findings / (hashlib.sha256(kind.encode()).hexdigest()[:10] + suffix)
    path.write_bytes(data)
    print(f"finding: {path}\n{report}", flush=True)


def fuzz(target, corpus, case, deadline, rng, tally, args):
    """Runs cases until the deadline. `tally` counts them, the accepted ones and the findings."""
    os.chdir(case.parent)
    seen, originals = set(), len(corpus)
    while time.monotonic() < deadline:
        if tally[0] < originals:
            data = corpus[tally[0]]
        else:
            data = rng.choice(corpus if rng.random() < 0.5 else corpus[:originals])
            for _ in range(rng.choice((1, 1, 1, 2, 2, 4, 8))):
                data = mutate(data, rng.choice(corpus), target.WORDS, rng)[:LARGEST_INPUT]
        case.unlink(missing_ok=True)  # some file systems wait for the disk when a file is overwritten
        case.write_bytes(data)
        tally[0] += 1
        kind, report = attempt(target, case)
        tally[1] += not kind
        if report and kind not in seen:
            tally[2] += 1
            save(data, kind, report, args, target.SUFFIX)
        elif len(corpus) < LARGEST_CORPUS and (kind not in seen if kind else rng.random() < KEEP_ACCEPTED):
            corpus.append(data)
        seen.add(kind)


def further_seeds(folders, suffix):
    for path in sorted(path for folder in folders for path in folder.rglob(f"*{suffix}*")):
        if path.name.endswith((suffix, f"{suffix}.xz")) and path.stat().st_size <= LARGEST_INPUT:
            data = lzma.decompress(path.read_bytes()) if path.suffix == ".xz" else path.read_bytes()
            if len(data) <= LARGEST_INPUT:
                yield data


def supervise(target, args):
    """Fuzzes in a child process, and in a new one after each crash. Returns the number of findings."""
    corpus = [*target.seeds(), *further_seeds(args.folders, target.SUFFIX)]
    context, deadline = multiprocessing.get_context("fork"), time.monotonic() + args.seconds
    tally = context.RawArray("q", 3)
    args.findings.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch:
        case = Path(scratch, f"case{target.SUFFIX}")
        for crashes in range(MOST_CRASHES):
            rng = random.Random(f"{args.seed} {crashes}")
            child = context.Process(target=fuzz, args=(target, corpus, case, deadline, rng, tally, args))
            child.start()
            child.join()
            if not child.exitcode:
                break
            tally[2] += 1
            data = case.read_bytes()
            save(data, data.hex(), f"a crash or a hang: exit status {child.exitcode}", args, target.SUFFIX)
    print(f"{args.target}: {len(corpus)} seeds, {tally[0]} cases, {tally[1]} accepted, {tally[2]} findings")
    return tally[2]


def main():
    parser = argparse.ArgumentParser(prog="fuzz/run", description=__doc__.splitlines()[0])
    parser.add_argument("target", help="nl, mps or mod")
    parser.add_argument("seconds", type=float, nargs="?", default=600)
    parser.add_argument("folders", type=Path, nargs="*", help="further seeds, plain or .xz")
    parser.add_argument("--seed", type=int, default=0, help="of the random numbers")
    parser.add_argument("--replay", type=Path, metavar="FILE", help="run just this input")
    parser.add_argument("--findings", type=lambda text: Path(text).resolve(), required=True)
    args = parser.parse_intermixed_args()
    target = importlib.import_module(args.target)
    faulthandler.register(signal.SIGALRM, chain=True)  # shows where it hangs, and then ends the process
    warnings.simplefilter("error", RuntimeWarning)
    if args.replay:
        kind, report = attempt(target, args.replay.resolve())
        print(report or kind or "accepted")
        return bool(report)
    return bool(supervise(target, args))


if __name__ == "__main__":
    sys.exit(main())
