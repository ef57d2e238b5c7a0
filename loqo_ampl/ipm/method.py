"""Sets up a run: the KKT system, the start, and the strategy that suits the model's class."""

from collections.abc import Callable
from typing import NoReturn

import numpy as np
from loqo_ampl.ipm import verdicts
from loqo_ampl.ipm.kkt import KKTSystem
from loqo_ampl.ipm.knobs import K
from loqo_ampl.ipm.log import Log
from loqo_ampl.ipm.loop import iterate
from loqo_ampl.ipm.program import Program
from loqo_ampl.ipm.progress import Progress
from loqo_ampl.ipm.start import honors_bounds, start, warm_start
from loqo_ampl.ipm.strategy import Strategy, Workspace
from loqo_ampl.linalg.products import largest
from loqo_ampl.options import Options
from loqo_ampl.quadratic import Quadratic
from loqo_ampl.result import Status, Stop


def run(program: Program, options: Options, progress: Progress, log: Log, poll: Callable[[], None]) -> NoReturn:
    """Solves the program, and raises `Stop` with the verdict. The answer is left in `progress`."""
    if not program.n:
        point = program.new_iterate()
        program.evaluate(point)
        progress.observe(point, 0.0, 0.0, "")
        raise Stop(Status.OPTIMAL) if progress.current.optimal else verdicts.infeasible(program, progress)
    kkt = KKTSystem(program, options, poll)
    log.heading(kkt.analysis.nonzeros, kkt.analysis.operations)
    work, functions = Workspace(program, options, kkt, progress), program.model.functions
    if program.convex and isinstance(functions, Quadratic) and not options.lp_only:
        iterate(_convex(work, functions), poll)
    iterate(_nonconvex(work), poll)


def _convex(work: Workspace, matrices: Quadratic) -> Strategy:
    from loqo_ampl.ipm.convex import Convex
    from loqo_ampl.ipm.convex_start import mehrotra_start

    program, point, model = work.program, work.point, work.program.model
    work.honor_bounds = bool(work.options.honor_bnds)
    program.weight = 1 / (max(largest(matrices.cost), largest(matrices.q)) or 1) if K("cw", 1) else 1.0
    program.objective_unit = min(1.0, 1 / program.weight)
    point.x[:] = (point.x if model.x0 is None else model.x0).clip(model.lower, model.upper)
    program.evaluate(point)
    program.differentiate(point)
    work.kkt.load(point)
    if model.y0 is None or not warm_start(work, model.y0):
        mehrotra_start(work)
        if K("bal", 1) and len(point.gap):
            program.reweight(point, (float(np.exp(np.log(point.gap / point.z).mean()))) ** K("bal", 1))
            work.kkt.load(point)
    return Convex(work, matrices)


def _nonconvex(work: Workspace) -> Strategy:
    from loqo_ampl.ipm.nonconvex import Nonconvex

    work.honor_bounds = honors_bounds(work.options)
    start(work)
    return Nonconvex(work)
