"""Runs a solver as AMPL does, from stub.nl to stub.sol."""

import os
import re
import sys
from collections.abc import Callable, Mapping, Sequence
from contextlib import redirect_stdout, suppress
from typing import NamedTuple, TextIO, TypeAlias

from loqo_ampl.translator.instance.values import Fault
from nl_reader.errors import InputError
from nl_reader.sol import Solution, read_sol

OWN_SOLVER = "loqo"
_GRACE = 5.0  # seconds that an interrupted solver has to write its best point
_SENSE = re.compile(r"(?<!\S)(max|min)(?:imize)?(?:=1?)?(?!\S)", re.IGNORECASE)


class SolverReport(NamedTuple):
    """What a .sol file does not tell."""

    sense: str | None = None  # "max" or "min", if a keyword overruled the model
    interruption: KeyboardInterrupt | None = None  # for the caller to raise, once it has shown the message
    hides_message: bool = False


# Takes the stub, the variables to add to the environment, and the keywords. It must leave stub.sol.
InProcessSolver: TypeAlias = Callable[[str, Mapping[str, str], Sequence[str]], SolverReport]


class SolverCall(NamedTuple):
    solver: str
    settings: Mapping[str, str]  # for its environment
    keywords: Sequence[str]
    output: TextIO | None  # in place of standard output
    in_process: InProcessSolver | None  # our own solver, if it need not be started as a program

    def run(self, stub: str) -> tuple[Solution, SolverReport]:
        """Raises Fault if the solver cannot be run or leaves no usable answer."""
        if self.solver == OWN_SOLVER and self.in_process:
            status, report = 0, self._within_process(self.in_process, stub)
        else:
            status, report = self._as_program(stub)
        try:
            if status:
                ending = f"exited with status {status}" if status > 0 else f"was ended by signal {-status}"
                raise Fault(f"the solver {self.solver!r} {ending}")
            return self._read(f"{stub}.sol"), report
        except Fault as fault:
            raise report.interruption or fault from None

    def _within_process(self, solver: InProcessSolver, stub: str) -> SolverReport:
        try:
            with redirect_stdout(self.output or sys.stdout):
                return solver(stub, self.settings, self.keywords)
        except InputError as error:  # it names a temporary file, which the modeller never sees
            raise Fault(f"the solver refuses this problem: {error.cause}") from None

    def _as_program(self, stub: str) -> tuple[int, SolverReport]:
        command = [*_command(self.solver), stub, "-AMPL", *self.keywords]
        try:
            status, interruption = _wait_for(command, {**os.environ, **self.settings}, self.output)
        except (OSError, ValueError) as error:
            raise Fault(
                f"cannot run the solver {self.solver!r}: {getattr(error, 'strerror', error)}"
            ) from None
        name = os.path.splitext(os.path.basename(self.solver))[0]
        senses = _SENSE.findall(" ".join([self.settings.get(f"{name}_options", ""), *self.keywords]))
        return status, SolverReport(senses[-1].lower() if senses else None, interruption)

    def _read(self, path: str) -> Solution:
        if not os.path.exists(path):
            raise Fault(f"the solver {self.solver!r} wrote no .sol file")
        try:
            return read_sol(path)
        except InputError as error:
            raise Fault(f"the .sol file of the solver {self.solver!r} is damaged: {error.cause}") from None


def _command(solver: str) -> list[str]:
    """`loqo` is this very installation. Any other is looked for on PATH, then beside this one."""
    import shutil  # this and the other modules for programs are slow to load
    import sysconfig

    if solver == OWN_SOLVER:
        return [sys.executable, "-P", "-m", "loqo_ampl"]
    for folders in (None, sysconfig.get_path("scripts")):
        if "\0" not in solver and (path := shutil.which(solver, path=folders)):
            return [path]
    raise Fault(f"cannot find the solver {solver!r}; 'option solver {OWN_SOLVER};' needs no other program")


def _wait_for(
    command: list[str], environment: dict[str, str], output: TextIO | None
) -> tuple[int, KeyboardInterrupt | None]:
    """The exit status. An interruption is passed on, and the solver never outlives this call."""
    import subprocess

    (output or sys.stdout).flush()
    with subprocess.Popen(command, env=environment, stdin=subprocess.DEVNULL, stdout=output) as process:
        try:
            return process.wait(), None
        except KeyboardInterrupt as interruption:
            process.terminate()
            with suppress(subprocess.TimeoutExpired):
                return process.wait(_GRACE), interruption
            raise
        finally:
            process.kill()
            process.wait()
