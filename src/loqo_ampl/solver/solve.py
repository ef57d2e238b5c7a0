"""A whole solve: every ending, a limit or a failure too, gives a Result."""

import math
import sys
import time
from collections.abc import Callable
from dataclasses import replace
from typing import TextIO

import numpy as np

from loqo_ampl.ipm.log import Log
from loqo_ampl.ipm.nonconvex.start import defined_start
from loqo_ampl.ipm.program import Effort
from loqo_ampl.ipm.termination.ending import Ending, Halt, Poll
from loqo_ampl.linalg.arrays import Vector
from loqo_ampl.model import EvaluationError, Model
from loqo_ampl.options import Options
from loqo_ampl.reformulate.restriction import declare_fixed
from loqo_ampl.result import Result, Status
from loqo_ampl.solver.advice import advise
from loqo_ampl.solver.answer import result_of_run, result_without_run
from loqo_ampl.solver.memory import Memory
from loqo_ampl.solver.nonsmooth import needs_attempts, solve_in_attempts
from loqo_ampl.solver.plotting import check_plot, draw_plot
from loqo_ampl.solver.run import Callback, out_of_memory, run
from loqo_ampl.solver.setup import Setup


def solve_model(
    model: Model,
    options: Options,
    *,
    stream: TextIO | None = None,
    callback: Callback | None = None,
    interrupted: Callable[[], bool] | None = None,
    started: float | None = None,
    memory: Memory | None = None,
) -> Result:
    """Solves the model, and gives the best point reached.

    The log goes to `stream`, or stdout. `callback(row, x)` sees each iterate, and stops the run by
    returning a true value, as `interrupted()` does. `timlim` counts from the time.monotonic() `started`.
    A `memory` carries the set-up from one solve to the next.
    """
    started = time.monotonic() if started is None else started
    if options.multistart > 1:
        from loqo_ampl.solver.multistart import multistart

        def solve_from(x0: Vector | None, settings: Options) -> Result:
            moved = model if x0 is None else replace(model, x0=x0, y0=None)
            return solve_model(moved, settings, stream=stream, callback=callback, interrupted=interrupted)

        return multistart(model, options, solve_from, stream or sys.stdout, started)
    memory = memory or Memory(lasting=False)
    memory.alarm.deadline = started + options.timlim
    memory.alarm.interrupted = interrupted
    check_plot(options)
    log, clock = Log(stream or sys.stdout, options.verbose, options.inftol), time.process_time()
    with np.errstate(all="ignore"):  # overflow is met where it matters, by tests for finite values
        result = _solve(_as_requested(model, options), options, log, memory, callback)
    result.times["solve"] = time.process_time() - clock
    result.advice = advise(model, options, result)
    log.closing(result.status)
    draw_plot(result, options)
    return result


def integrality_notice(model: Model) -> tuple[str, ...]:
    """LOQO's notice, if the model had integer variables."""
    if not model.relaxed_integers:
        return ()
    return (f"ignoring integrality of {model.relaxed_integers} variables",)


def _as_requested(model: Model, options: Options) -> Model:
    """The model with the sense and the start that the keywords ask for."""
    model = model.with_sense(options.sense)
    if options.ignore_initsol:
        return replace(model, x0=None, y0=None)
    if options.zero_initsol:
        return replace(model, x0=np.zeros(model.n), y0=None)
    return model


def _solve(model: Model, options: Options, log: Log, memory: Memory, callback: Callback | None) -> Result:
    notes, effort, poll = integrality_notice(model), Effort(), memory.alarm
    declare_fixed(model)
    ending = _crossed_limits(model)
    try:
        if ending is None:
            notes += _check_derivatives(model, options, poll)
            if needs_attempts(model, options):
                result = solve_in_attempts(model, options, log, poll, effort, callback)
            else:
                setup = Setup(model, options, log, poll, memory)
                finished = run(setup, setup.chain.model, effort, log, callback)
                setup.close()
                result = result_of_run(model, setup.chain, finished, effort)
            result.notes += notes
            return result
    except Halt as halt:
        ending = halt.ending
    except EvaluationError as fault:  # after the start, one only shortens a step
        place = "the objective" if fault.row is None else f"constraint {model.row_name(fault.row)}"
        ending = Ending(Status.UNDEFINED_START, (fault.describe(place),))
    except MemoryError as error:
        ending = out_of_memory(error)
    return result_without_run(model, Ending(ending.status, ending.notes + notes), effort)


def _check_derivatives(model: Model, options: Options, poll: Poll) -> tuple[str, ...]:
    if not options.check_derivatives:
        return ()
    from loqo_ampl.library.derivative_check import check

    return tuple(check(model, defined_start(model, options, poll).x))


def _crossed_limits(model: Model) -> Ending | None:
    lower, upper = model.limits()
    crossed = (lower > upper) | (lower == math.inf) | (upper == -math.inf)
    if not crossed.any():
        return None
    i = int(crossed.argmax())
    note = f"{model.name(i)} must lie between {lower[i]:g} and {upper[i]:g}"
    return Ending(Status.INFEASIBLE, (note,), proven=True)
