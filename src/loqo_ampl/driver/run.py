"""One solve by the command, whatever the kind of input: what is printed before, during and after."""

from __future__ import annotations

import os
import sys
import time
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

from loqo_ampl.driver import reports
from loqo_ampl.driver.arguments import Command
from loqo_ampl.driver.console import Console
from loqo_ampl.driver.process import Interruption, importing
from loqo_ampl.driver.settings import Setting, apply_settings
from loqo_ampl.result import BANNER, Result, solve_message

if TYPE_CHECKING:
    from loqo_ampl.model import Model

WRITE_SOL, PRINT_X, PRINT_Y, NO_MESSAGE = 1, 2, 4, 8  # the bits of wantsol
_ON_STDOUT, _ON_STDERR = 1, 2  # the bits of timing
_ROUND_TRIP_FIGURES = 17  # enough to tell any two doubles apart


class Run:
    """A command and its options, timed from the moment that this is made."""

    def __init__(self, command: Command, settings: list[Setting]) -> None:
        self._started, self._clock = time.monotonic(), time.process_time()
        self.command = command
        self.configure(settings)

    def configure(self, settings: list[Setting]) -> None:
        """Takes these settings in place of any earlier ones."""
        self.settings = settings
        self.options, self._echo, self._option_notices = apply_settings(settings)

    @property
    def wants_sol(self) -> bool:
        return self.command.wants_sol or bool(self.options.wantsol & WRITE_SOL)

    def solve(
        self,
        model: Model,
        save: Callable[[Result, str], None] | None,
        notices: Sequence[str] = (),
        analyse: Callable[[Result], str] | None = None,
    ) -> None:
        """Solves the model, hands the result and the solve message to `save`, and reports.

        `analyse` sees the result first, and gives text for the screen.
        """
        with importing():
            from loqo_ampl.solver import integrality_notice, solve_model

        reading = self._lap()
        interrupted = Interruption()
        self._greet([*notices, *integrality_notice(model)])
        result = solve_model(
            model, self.options, stream=sys.stdout, interrupted=interrupted, started=self._started
        )
        if analyse is not None:
            print(analyse(result), end="")
        result.notes += self._option_notices
        solving = self._lap()
        message = solve_message(result, _objective_precision())
        try:
            if save:
                save(result, message)
        finally:  # on a full disk, the screen is all that is left of the solve
            if "-AMPL" not in self.command.flags:
                self._show(model, result, message)
        report = reports.timing_report(result, reading, solving, self._lap())
        for bit, stream in ((_ON_STDOUT, sys.stdout), (_ON_STDERR, Console(sys.stderr))):
            if self.options.timing & bit:
                print(report, file=stream)

    def _lap(self) -> float:
        """CPU seconds since the last lap."""
        before, self._clock = self._clock, time.process_time()
        return self._clock - before

    def _greet(self, notices: Sequence[str]) -> None:
        if self.options.version:
            print(BANNER)
        if not self.options.verbose:
            return
        if os.environ.get("solver_msg") != "0":  # noqa: SIM112, AMPL's options are in lower case
            if self._echo and "-e" not in self.command.flags:
                print(f"{BANNER}: " + "\n".join(self._echo))
            elif not self.options.version:
                print(BANNER)
        if "-AMPL" in self.command.flags:  # the solve message has them, but Pyomo does not show it
            notices = [*notices, *self._option_notices]
        for notice in notices:
            print(notice)

    def _show(self, model: Model, result: Result, message: str) -> None:
        wanted = self.options.wantsol
        if not wanted & NO_MESSAGE:
            print(message)
        if wanted & PRINT_X:
            print(reports.value_table(("variable", "value"), model.variable_name, result.x))
        if wanted & PRINT_Y and model.m:
            print(reports.value_table(("constraint", "dual value"), model.row_name, result.y))


def _objective_precision() -> int:
    """AMPL's option of that name; 0, for every figure, if it is not set."""
    text = os.environ.get("objective_precision", "").strip()  # noqa: SIM112
    return min(int(text), _ROUND_TRIP_FIGURES) if text.isdecimal() else 0
