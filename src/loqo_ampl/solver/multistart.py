"""Solves from several starts, and keeps the best optimum. Where each start is solved changes nothing."""

from __future__ import annotations

import math
import time
from collections import Counter
from collections.abc import Callable, Generator, Iterable
from contextlib import closing
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, TextIO

import numpy as np

from loqo_ampl.ipm.log import ITERATIONS, SIZES, Log
from loqo_ampl.linalg.arrays import Vector
from loqo_ampl.model import Model
from loqo_ampl.options import Options
from loqo_ampl.result import Optimum, Result, Status
from loqo_ampl.solver.plotting import check_plot, draw_plot
from loqo_ampl.solver.totals import derivative_notes, with_effort_of

if TYPE_CHECKING:
    from concurrent.futures import Executor

SolveFrom = Callable[[Vector | None, Options], Result]  # None stands for the model's own start

SEED = 0
# In multiples of the size of the user's start:
WIDEST = 1e4  # bounds that are further apart say nothing of where the optima lie
REACH = 5.0  # how far from the user's start the others then lie, at most
SAME_POINT = 1e-3  # two optima are one if no variable differs by more, relative to the spread of the starts
_ENDS_ALL = (Status.TIME_LIMIT, Status.INTERRUPTED)


def multistart(
    model: Model,
    options: Options,
    solve_from: SolveFrom,
    stream: TextIO,
    started: float,
    executor: Executor | None = None,
) -> Result:
    """`timlim` covers all the starts, and counts from the time.monotonic() `started`."""
    check_plot(options)
    log = Log(stream, options.verbose, options.inftol)
    low, high = _window(model)
    starts = [None, *_latin_hypercube(low, high, options.multistart - 1)]
    # An executor may run on another machine, where only time.time() means the same.
    deadline = time.time() + options.timlim - (time.monotonic() - started)
    results: list[Result] = []
    with closing(_each(partial(_solve_one, solve_from, options, deadline), starts, executor)) as solved:
        for result in solved:
            results.append(result)
            log.say(SIZES, f"start {len(results)}: {result.status.text}, objective {result.objective:.10g}")
            if result.status in _ENDS_ALL:
                break
    best = _summary(results, model.with_sense(options.sense).sense, SAME_POINT * (high - low), options)
    log.closing(best.status)
    draw_plot(best, options)
    return best


def _window(model: Model) -> tuple[Vector, Vector]:
    """The box from which the starts are drawn."""
    centre = np.clip(0.0 if model.x0 is None else model.x0, model.lower, model.upper)
    centre[~np.isfinite(centre)] = 0  # such bounds are infeasible, as each solve will say
    size = 1 + np.abs(centre)
    with np.errstate(invalid="ignore"):
        reach = np.where(np.abs(model.upper - model.lower) <= WIDEST * size, np.inf, REACH * size)
    low, high = (np.clip(end, centre - reach, centre + reach) for end in (model.lower, model.upper))
    return low, high


def _latin_hypercube(low: Vector, high: Vector, count: int) -> Iterable[Vector]:
    """Each variable's range is cut into `count` parts, and takes one start in each."""
    random = np.random.default_rng(SEED)
    parts = random.permuted(np.tile(np.arange(count), (len(low), 1)), axis=1).T
    return low + (high - low) * (parts + random.random(parts.shape)) / count


def _solve_one(solve_from: SolveFrom, options: Options, deadline: float, x0: Vector | None) -> Result:
    verbose = options.verbose if options.verbose >= ITERATIONS else 0
    time_left = max(0.0, deadline - time.time())
    options = replace(options, multistart=1, plot=None, verbose=verbose, timlim=time_left)
    if x0 is not None:
        options = replace(options, ignore_initsol=False, zero_initsol=False, check_derivatives=False)
    return solve_from(x0, options)


def _each(
    solve: Callable[[Vector | None], Result], starts: list[Vector | None], executor: Executor | None
) -> Generator[Result, None, None]:
    """The results in the order of the starts. Once this is closed, no further start begins."""
    if executor is None:
        yield from map(solve, starts)
        return
    futures = [executor.submit(solve, x0) for x0 in starts]
    try:
        for future in futures:
            yield future.result()
    finally:
        for future in futures:
            future.cancel()


def _summary(results: list[Result], sense: float, tolerances: Vector, options: Options) -> Result:
    """The best run, with the optima and the effort of all."""
    groups = _distinct([result for result in results if result.success], sense, tolerances)
    best = groups[0][0] if groups else _least_bad(results, sense, options.inftol)
    endings = Counter(result.status for result in results if not result.success)
    found = f"{len(groups)} distinct {'optimum' if len(groups) == 1 else 'optima'}"
    remarks = [f"multistart: {found} from {len(results)} starts"]
    remarks += [f"{count} ended with {status.text}" for status, count in sorted(endings.items())]
    if len(results) < options.multistart:
        remarks.append(f"{options.multistart - len(results)} more were left out")
    # The derivatives are checked at the user's start alone, whichever run wins.
    checks = () if best is results[0] else derivative_notes(results[0])
    return replace(
        with_effort_of(best, results),
        optima=tuple(Optimum(group[0].objective, group[0].x, len(group)) for group in groups),
        notes=(*best.notes, *checks, "; ".join(remarks)),
    )


def _distinct(optima: list[Result], sense: float, tolerances: Vector) -> list[list[Result]]:
    """The runs by the point that they reached, the best first."""
    groups: list[list[Result]] = []
    for result in sorted(optima, key=lambda result: sense * result.objective):
        for group in groups:
            if (np.abs(result.x - group[0].x) <= tolerances).all():
                group.append(result)
                break
        else:
            groups.append([result])
    return groups


def _least_bad(results: list[Result], sense: float, inftol: float) -> Result:
    """A verdict of unbounded, or else the least infeasible point. The objective breaks a tie."""

    def rank(result: Result) -> tuple[float, float]:
        if math.isnan(result.primal_infeasibility + result.objective):
            return math.inf, math.inf
        return max(result.primal_infeasibility, inftol), sense * result.objective

    unbounded = [result for result in results if result.status == Status.UNBOUNDED]
    return min(unbounded or results, key=rank)
