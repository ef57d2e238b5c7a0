"""A translator for the part of AMPL that continuous models use. It drives any AMPL solver.

syntax      text to a typed tree
instance    the tree and its data to values, and to the problem that a solver gets
commands    scripts: their commands, their output and their solves

Each imports only those above it.
"""

import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from loqo_ampl.translator.commands.interpreter import Interpreter
from loqo_ampl.translator.commands.launch import InProcessSolver
from loqo_ampl.translator.commands.streams import ScriptExit
from loqo_ampl.translator.syntax.lexer import DATA, MODEL, SourceFile, Token
from loqo_ampl.translator.syntax.limits import RECURSION_LIMIT
from nl_reader.errors import InputError
from nl_reader.files import read_text


@contextmanager
def _process_settings() -> Iterator[None]:
    recursion_limit = sys.getrecursionlimit()
    sys.setrecursionlimit(RECURSION_LIMIT)
    try:
        with np.errstate(all="ignore"):  # results are checked where they matter, to name the place of a fault
            yield
    finally:
        sys.setrecursionlimit(recursion_limit)


def run(
    files: Sequence[str],
    keywords: Sequence[str],
    write: str | None = None,
    in_process: InProcessSolver | None = None,
) -> int:
    """Runs the files in order and returns the exit status. A fault in them raises InputError.

    `keywords` go to the solver after the model's own options. With `write`, the first problem goes to that
    .nl file and nothing is solved. `in_process` stands for the program `loqo`, which is otherwise started.
    """
    sources = [SourceFile(path, read_text(path)) for path in files]
    end = Token("end", "", sources[-1], len(sources[-1].text))
    with _process_settings():
        interpreter = Interpreter(keywords, write, in_process, end)
        try:
            for source in sources:
                interpreter.run(source, DATA if source.path.lower().endswith(".dat") else MODEL)
            interpreter.finish(end)
        except ScriptExit as stop:
            return stop.status
        except RecursionError:  # each kind of nesting is within its limit, but their sum is not
            raise InputError(
                source.path, "files, commands and expressions are together nested too deeply"
            ) from None
        finally:
            interpreter.close(end)
    return 0
