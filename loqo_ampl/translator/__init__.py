"""A translator for the part of AMPL that continuous models use. It drives any AMPL solver.

lexer -> expressions, statements, data -> tree -> compiler -> rules, store -> instance
      -> presolve -> .nl -> solver -> .sol                    all run by the interpreter
"""

import gc
import sys
from collections.abc import Sequence

from loqo_ampl.translator.interpreter import Interpreter, Stop
from loqo_ampl.translator.lexer import DATA, MODEL, Source, Token
from loqo_ampl.translator.limits import RECURSION_LIMIT
from nl_reader.errors import InputError
from nl_reader.files import read_text

# A model is millions of small lasting objects, which the collector would otherwise scan again and again.
_GC_THRESHOLD = 1_000_000


def run(files: Sequence[str], keywords: Sequence[str], write: str | None = None) -> int:
    """Runs the files in order and returns the exit status. A fault in them raises InputError.

    `keywords` go to the solver after the model's own options. With `write`, the first problem
    goes to that .nl file and nothing is solved.
    """
    if write is not None and write.lower().endswith((".mod", ".dat", ".run")):
        raise InputError(
            write, "this file would be overwritten: --write takes the name of the .nl file first"
        )
    sources = [Source(path, read_text(path)) for path in files]
    end = Token("end", "", sources[-1], len(sources[-1].text))
    interpreter = Interpreter(keywords, write, end)
    recursion_limit, thresholds = sys.getrecursionlimit(), gc.get_threshold()
    sys.setrecursionlimit(RECURSION_LIMIT)
    gc.set_threshold(_GC_THRESHOLD)
    try:
        for source in sources:
            interpreter.run(source, DATA if source.path.lower().endswith(".dat") else MODEL)
        interpreter.finish(end)
    except Stop as stop:
        return stop.args[0]
    except RecursionError:  # each kind of nesting is within its limit, but their sum is not
        raise InputError(
            source.path, "files, commands and expressions are together nested too deeply"
        ) from None
    finally:
        sys.setrecursionlimit(recursion_limit)
        gc.set_threshold(*thresholds)
    return 0
