"""Solves the problems of a script in the translator's process, so that none waits for Python to start."""

import gc
import os
from collections.abc import Mapping, Sequence

import numpy as np

from loqo_ampl.driver import process
from loqo_ampl.driver.arguments import Command
from loqo_ampl.driver.console import complain
from loqo_ampl.driver.nl_input import sol_path, solve_nl
from loqo_ampl.driver.run import NO_MESSAGE, WRITE_SOL, Run
from loqo_ampl.driver.settings import apply_settings, parse_settings
from loqo_ampl.options import OptionError
from loqo_ampl.translator.commands.launch import SolverReport
from nl_reader.files import read_text, replacing

_VARIABLE = "loqo_options"


class ScriptSolver:
    """Does for the translator what `loqo STUB -AMPL` would, and also what wantsol asks for."""

    def __init__(self, command: Command) -> None:
        self._kept_sol = os.path.splitext(command.files[0])[0] + ".sol"
        self._users_options = os.environ.get(_VARIABLE, "")
        self._numpy_errors = np.geterr()
        self._has_warned = False

    def __call__(self, stub: str, variables: Mapping[str, str], keywords: Sequence[str]) -> SolverReport:
        if any("\0" in value for value in variables.values()):
            raise OptionError("an option for the solver holds a NUL character")
        run = Run(
            Command("solve", [stub], keywords, frozenset({"-s"})),
            parse_settings(variables.get(_VARIABLE, ""), keywords),
        )
        if run.options.mps:
            raise OptionError('keyword "mps" does not apply to a .mod file')
        wanted = run.options.wantsol
        run.options = run.options.updated({"wantsol": wanted | NO_MESSAGE})  # the translator shows it
        try:
            with process.environment(variables), process.serial_blas(), np.errstate(**self._numpy_errors):
                solve_nl(run)
        finally:
            interruption = process.resume_unwinding()
        gc.collect(generation=0)  # the translator collects seldom, and a solve's cycles hold large arrays
        if wanted & WRITE_SOL:
            self._keep(sol_path(stub), keywords)
        return SolverReport(run.options.sense, interruption, hides_message=bool(wanted & NO_MESSAGE))

    def _keep(self, path: str, keywords: Sequence[str]) -> None:
        """Copies the .sol beside the first file, if it is the user who asks.

        A script's own `wantsol` does not count, since a script may write only the files that it names.
        """
        users_options, _, _ = apply_settings(parse_settings(self._users_options, keywords))
        if users_options.wantsol & WRITE_SOL:
            with replacing(self._kept_sol) as file:
                file.write(read_text(path))
        elif not self._has_warned:
            complain("warning: a model's own wantsol keeps no .sol file; give wantsol=1 on the command line")
            self._has_warned = True
