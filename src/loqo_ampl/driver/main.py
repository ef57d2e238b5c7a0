"""The entry point: picks the kind of input, and turns each fault into a message and an exit status.

Nothing heavy is imported until it is needed, since clients give `loqo -v` only a moment.
"""

import os
import signal
import sys
from collections.abc import Sequence
from contextlib import redirect_stdout, suppress

from loqo_ampl.driver import process
from loqo_ampl.driver.arguments import USAGE, Command, UsageError, parse_arguments
from loqo_ampl.driver.console import Console, complain
from loqo_ampl.driver.nl_input import sol_path, solve_nl
from loqo_ampl.driver.reports import keyword_list
from loqo_ampl.driver.run import Run
from loqo_ampl.driver.settings import parse_settings
from loqo_ampl.options import OptionError
from loqo_ampl.result import BANNER
from nl_reader.errors import InputError

BAD_INPUT, CANNOT_WRITE = 1, 2  # exit statuses. Any result, whatever its verdict, gives 0.


def main(arguments: Sequence[str] | None = None) -> int:
    """Runs the command and returns its exit status. It takes over the process's signals."""
    console = Console(sys.stdout)
    try:
        command = parse_arguments(sys.argv[1:] if arguments is None else arguments)
        with redirect_stdout(console):
            status = _carry_out(command)
    except (InputError, OptionError, UsageError) as error:
        complain(error)
        return BAD_INPUT
    except MemoryError:
        complain("out of memory")
        return BAD_INPUT
    except OSError as error:
        complain(f"{error.filename}: cannot write: {error.strerror}" if error.filename else error)
        return CANNOT_WRITE
    except KeyboardInterrupt as error:
        complain("interrupted")
        return process.SIGNALLED + (error.args[0] if error.args else signal.SIGINT)
    if console.fault:
        complain(f"standard output: cannot write: {console.fault.strerror}")
        if "-AMPL" not in command.flags:  # a client would throw away a good .sol
            return CANNOT_WRITE
    return status


def _carry_out(command: Command) -> int:
    match command.action:
        case "help":
            print(USAGE)
        case "version":
            print(BANNER)
        case "keywords":
            print(keyword_list())
        case "translate":
            return _translate(command)
        case "solve":
            process.on_signals(process.quit_at_once)
            with process.serial_blas():
                _solve(command)
    return 0


def _translate(command: Command) -> int:
    process.on_signals(process.unwind)
    with process.serial_blas(), process.importing():  # over before any other solver starts
        from loqo_ampl.driver.script_solver import ScriptSolver
        from loqo_ampl.translator import run

    with process.collecting_seldom():
        return run(command.files, command.keywords, command.write, ScriptSolver(command))


def _solve(command: Command) -> None:
    if command.files and command.wants_sol and "-m" not in command.flags:
        with suppress(OSError):  # before anything can fail, so that no client takes it for our answer
            os.unlink(command.sol or sol_path(command.files[0]))
    run = Run(command, parse_settings(os.environ.get("loqo_options", ""), command.keywords))  # noqa: SIM112
    if "-m" in command.flags or run.options.mps:
        with process.importing():
            from loqo_ampl.driver.mps_input import solve_mps

        solve_mps(run)
    elif command.files:
        solve_nl(run)
    else:
        raise UsageError(f"no input file\n{USAGE}")
