"""LOQO under the names of Pyomo's Ipopt classes, with the arguments that their callers pass."""

import sys
import time
from functools import partial
from typing import Any

from pyomo.common.collections import Bunch
from pyomo.solvers.plugins.solvers.IPOPT import IPOPT

from loqo_ampl.formats.nl import to_model
from loqo_ampl.formats.sol import write_answer
from loqo_ampl.interfaces.pyomo.direct import LegacyLoqo, Loqo
from loqo_ampl.interfaces.pyomo.running import VERSION, Solve
from loqo_ampl.keywords import with_usual_file
from loqo_ampl.options import SUFFIX_KEYWORDS
from loqo_ampl.solver.sensitivity.sipopt import Questions
from nl_reader import read_nl
from nl_reader.search_path import default_libraries, split_libraries


class IpoptStandIn(Loqo):
    """For "ipopt" in the newer factory."""

    def __init__(self, executable: object = None, **keywords: Any) -> None:
        """`executable` names the Ipopt that is being replaced."""
        super().__init__(**keywords)

    def _keywords(self, config: Any) -> dict[str, object]:
        return with_usual_file(super()._keywords(config))


class LegacyIpoptStandIn(LegacyLoqo, IpoptStandIn):
    """For "ipopt_v2"."""


class ShellIpoptStandIn(IPOPT):
    """For "ipopt" and "ipopt_sens" in the older factory.

    Pyomo writes the .nl file and reads the .sol as ever, so that all its arguments and results keep their
    meaning. In between, the solve runs in this process, which saves starting Python for each one.
    """

    def __init__(self, executable: object = None, **keywords: Any) -> None:
        """`executable` names the Ipopt that is being replaced."""
        super().__init__(**keywords)

    def _default_executable(self) -> str:
        return sys.executable

    def _get_version(self) -> tuple[int, ...]:
        return VERSION

    def _execute_command(self, command: Bunch) -> tuple[int, str]:
        """The exit status and the log that the command would have had."""
        started = time.monotonic()
        keywords = {name: value for name, value in self.options.items() if name != "solver"}
        if self._timelimit is not None:
            keywords["timlim"] = self._timelimit
        solve = Solve(with_usual_file(keywords), [sys.stdout] if self._tee else [], started, SUFFIX_KEYWORDS)
        libraries = [*split_libraries(command.env.get("AMPLFUNC", "")), *default_libraries()]
        nl = read_nl(self._problem_files[0], libraries)
        model = to_model(nl)
        questions = Questions(model, nl.suffixes, solve.options)
        result = solve.run(model, questions.answer)
        save = partial(write_answer, self._soln_file, nl.header, model, solve.options)
        save(result, result.message, on_variables=questions.on_variables, on_rows=questions.on_rows)
        self._last_solve_time = time.monotonic() - started
        return 0, solve.log
