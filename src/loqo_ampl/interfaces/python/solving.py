"""The calls that solve a `Problem`."""

import sys
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

from loqo_ampl.interfaces.python.reruns import solve_callbacks
from loqo_ampl.library.arguments import (
    Matrix,
    Numbers,
    require_functions,
    require_instance,
    to_options,
    vector,
)
from loqo_ampl.library.callbacks import Callbacks
from loqo_ampl.library.caller import Caller, with_callers_errors
from loqo_ampl.library.workspace import borrowed
from loqo_ampl.linalg.arrays import Vector
from loqo_ampl.model import Model
from loqo_ampl.options import Options
from loqo_ampl.problem import Problem
from loqo_ampl.result import Iteration, Result
from loqo_ampl.solver import Callback, solve_model
from loqo_ampl.solver.memory import Memory

if TYPE_CHECKING:
    from concurrent.futures import Executor


def solve(
    problem: Problem,
    *,
    callback: Callable[[Iteration, Vector], object] | None = None,
    warm_start: Result | None = None,
    executor: "Executor | None" = None,
    **options: object,
) -> Result:
    """Solves the problem. Every ending, a limit or a failure too, gives a Result with the best point.

    `callback(iteration, x)` sees each iterate, and stops the run by returning a true value. `warm_start`
    is the result of a problem like this one. An `executor` runs the starts that `multistart` asks for.
    The options are the keywords of the `loqo` command, or Ipopt's.
    """
    require_instance("problem", problem, Problem)
    require_functions(callback=callback)
    started = time.monotonic()
    settings, notices = to_options(options, problem._options)
    model = problem._model if warm_start is None else _started_from(problem._model, warm_start)
    if executor is not None:
        _check_executor(executor, settings, callback)
    if settings.multistart > 1:
        from loqo_ampl.solver.multistart import multistart

        solve_from = partial(_solve_from, model, callback)
        result = multistart(model, settings, solve_from, sys.stdout, started, executor)
    else:
        result = _solve_from(model, callback, None, settings)
    result.notes += problem._notes + notices
    return result


def _check_executor(executor: object, options: Options, callback: Callback | None) -> None:
    if not hasattr(executor, "submit"):
        raise TypeError(f"executor must be a concurrent.futures.Executor, not {type(executor).__name__}")
    if options.multistart == 1:
        raise ValueError("executor is given without multistart")
    if callback is not None:
        raise ValueError("a callback cannot watch the starts that an executor runs")


def _solve_from(model: Model, callback: Callback | None, x0: Vector | None, options: Options) -> Result:
    """One run, from x0 or else from the model's own start. No other can affect it."""
    if x0 is not None:
        model = replace(model, x0=x0, y0=None)
    with borrowed(model) as own:
        return run_once(own, options, callback, Memory())


def run_once(model: Model, options: Options, callback: Callback | None, memory: Memory) -> Result:
    """An exception in one of the caller's functions reaches the caller unchanged."""
    started, call = time.monotonic(), Caller()
    watch = None if callback is None else partial(call, callback)

    def work() -> Result:
        if isinstance(model.functions, Callbacks):
            return solve_callbacks(model, model.functions, call, options, watch, started, memory)
        return solve_model(model, options, callback=watch, started=started, memory=memory)

    return with_callers_errors(work)


def solve_qp(
    Q: Matrix,
    c: Numbers,
    A: Matrix = None,
    row_lower: Numbers = None,
    row_upper: Numbers = None,
    lower: Numbers = None,
    upper: Numbers = None,
    **options: Any,
) -> Result:
    """Minimizes c . x + x'Qx / 2 subject to row_lower <= Ax <= row_upper and lower <= x <= upper.

    Q is symmetric, or None for an LP. The options are those of `solve`.
    """
    return solve(Problem.from_matrices(Q, c, A, row_lower, row_upper, lower, upper), **options)


def _started_from(model: Model, earlier: Result) -> Model:
    require_instance("warm_start", earlier, Result)
    x0, y0 = vector("warm_start.x", earlier.x, model.n), vector("warm_start.y", earlier.y, model.m)
    return replace(model, x0=x0, y0=y0)
