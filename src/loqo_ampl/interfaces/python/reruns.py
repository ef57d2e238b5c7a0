"""Solves a model over callbacks, and goes on afresh whenever their derivatives turn out to be inadequate.

The method needs fixed patterns and true derivatives. A sparse callback may show a new entry at any time,
and a difference may prove too coarse for its variable. No verdict stands that rests on either.
"""

from dataclasses import replace

import numpy as np

from loqo_ampl.library.callbacks import CallbackFunctions, Callbacks
from loqo_ampl.library.caller import Caller
from loqo_ampl.library.precision import SINGLE_NOTICE
from loqo_ampl.library.steps import shorten_steps
from loqo_ampl.linalg.arrays import Vector
from loqo_ampl.model import Model
from loqo_ampl.options import Options
from loqo_ampl.result import Iteration, Result, Status
from loqo_ampl.solver import Callback, solve_model
from loqo_ampl.solver.advice import advise
from loqo_ampl.solver.memory import Memory
from loqo_ampl.solver.plotting import check_plot, draw_plot
from loqo_ampl.solver.totals import derivative_notes, with_effort_of

REVIEW_PERIOD = 10  # iterations between two reviews of the differences
_LIMITS = (Status.ITERATION_LIMIT, Status.TIME_LIMIT, Status.RESOURCE_LIMIT)
_STATIONARY = (Status.OPTIMAL, Status.SUBOPTIMAL, Status.NUMERICAL_FAILURE)


def solve_callbacks(
    model: Model,
    callbacks: Callbacks,
    call: Caller,
    options: Options,
    watch: Callback | None,
    started: float,
    memory: Memory,
) -> Result:
    """`model` lacks its functions, which `callbacks` stand for."""
    functions = CallbackFunctions(callbacks, call, model.x0, model.lower, model.upper)
    model = replace(model, functions=functions, gradient_noise=functions.gradient_noise)
    model = replace(model, users_derivatives=callbacks.has_derivatives)
    check_plot(options)
    asked, options = options, replace(options, plot=None)  # one picture shows all the runs
    runs: list[Result] = []
    done = 0  # iterations of the earlier runs
    stopped = False  # by the caller
    stale = False  # the last iterate was judged by steps that have been shortened since

    def observe(row: Iteration, x: Vector) -> bool:
        nonlocal stopped, stale
        repeated = row.number == 0 and bool(runs)  # a rerun starts at a point that the caller has seen
        if watch is not None and not repeated:
            stopped = bool(watch(row._replace(number=done + row.number), x))
        stale = False
        if functions.differenced and not stopped and row.number % REVIEW_PERIOD == 0:
            stale, _ = shorten_steps(functions, model, x, np.ones(model.m), options.inftol)
        return stopped

    while True:
        result = solve_model(
            model,
            options,
            callback=observe,
            interrupted=lambda: functions.outgrown,
            started=started,
            memory=memory,
        )
        runs.append(result)
        done += result.iterations
        with np.errstate(all="ignore"):
            reason = None if stopped else _mend(functions, model, result, options, stale)
        if reason is None:
            break
        if options.verbose:
            print(f"going on afresh: {reason}")
        model = replace(model, x0=result.x, y0=None if model.y0 is None else result.y)
        options = replace(
            options,
            iterlim=options.iterlim - result.iterations,
            check_derivatives=options.check_derivatives and not done,
            ignore_initsol=False,
            zero_initsol=False,
        )
    if functions.differenced:  # no difference fits between equal bounds
        result.z[model.lower == model.upper] = np.nan
    if len(runs) > 1:
        result = _joined(runs)
    draw_plot(result, asked)
    if functions.single:
        result.notes += (SINGLE_NOTICE,)
    return result


def _mend(
    functions: CallbackFunctions, model: Model, result: Result, options: Options, stale: bool
) -> str | None:
    """Improves the derivatives, if the run that gave `result` needs it, and says what was wrong."""
    if functions.outgrown and not (result.status in _LIMITS and result.iterations):
        functions.widen()
        return "a sparse derivative has new entries"
    if not (functions.differenced and result.status in _STATIONARY):
        return None
    shortened, doubtful = shorten_steps(functions, model, result.x, result.y, options.inftol)
    if shortened or stale:
        return "the differences need shorter steps"
    if doubtful.any():
        result.status = max(result.status, Status.SUBOPTIMAL)
        result.advice = advise(model, options, result)
        name = model.variable_name(int(doubtful.argmax()))
        result.notes += (f"differences by {name} depend on their step: is a function noisy, or not smooth?",)
    return None


def _joined(runs: list[Result]) -> Result:
    """The last run's answer, with the effort of all."""
    rows = runs[0].history[:1] + [row for run in runs for row in run.history[1:]]
    total = with_effort_of(runs[-1], runs)
    # Each run checks the derivatives, until one has taken a step.
    checks = next((derivative_notes(run) for run in runs[:-1] if run.iterations), ())
    return replace(
        total,
        iterations=sum(run.iterations for run in runs),
        history=[row._replace(number=k) for k, row in enumerate(rows)],
        notes=checks + total.notes,
        counts={**total.counts, "restarts": len(runs) - 1},
    )
