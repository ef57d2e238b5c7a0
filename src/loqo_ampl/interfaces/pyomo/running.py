"""What Pyomo's in-process solvers share: the keywords, and a solve that keeps its log."""

import io
import logging
from collections.abc import Callable, Mapping, Sequence
from typing import TextIO

from loqo_ampl import __version__
from loqo_ampl.ipm.log import ITERATIONS, SIZES
from loqo_ampl.library.arguments import to_options
from loqo_ampl.model import Model
from loqo_ampl.options import Options
from loqo_ampl.result import Result
from loqo_ampl.solver import solve_model

VERSION = tuple(map(int, __version__.split(".")[:3]))
_FOR_OPTION_FILE = "OF_"  # Pyomo's prefix for the options that Ipopt takes only from a file


class _Log(io.StringIO):
    """Keeps the log, and passes it on as it comes."""

    def __init__(self, streams: Sequence[TextIO]) -> None:
        super().__init__()
        self._streams = streams

    def write(self, text: str) -> int:
        for stream in self._streams:
            stream.write(text)
        return super().write(text)

    def flush(self) -> None:
        for stream in self._streams:
            stream.flush()


class Solve:
    """One solve's settings, which are checked at once, and then its log."""

    def __init__(
        self,
        keywords: Mapping[str, object],
        streams: Sequence[TextIO],
        started: float,
        honoured: Sequence[str] = (),
    ) -> None:
        keywords = {name.removeprefix(_FOR_OPTION_FILE): value for name, value in keywords.items()}
        defaults = Options(verbose=ITERATIONS if streams else SIZES)
        self.options, self._notices = to_options(keywords, defaults, honoured)
        self._streams, self._started = streams, started
        self.log = ""

    def run(self, model: Model, analyse: Callable[[Result], str] | None = None) -> Result:
        """`analyse` sees the result first, and gives text for the log."""
        if model.relaxed_integers:
            logging.getLogger("pyomo.solvers").warning("LOQO ignores the integrality of variables")
        with _Log(self._streams) as log:
            result = solve_model(model, self.options, stream=log, started=self._started)
            if analyse is not None:
                log.write(analyse(result))
            result.notes += self._notices
            print(result.message, file=log, flush=True)
            self.log = log.getvalue()
        return result
