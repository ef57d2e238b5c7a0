"""The two moments at which a run tries a point on its active limits, and the test that it must pass."""

import numpy as np

from loqo_ampl.ipm.active.polish import polish, polish_warm_start
from loqo_ampl.ipm.iterate import Iterate
from loqo_ampl.ipm.log import StepReport
from loqo_ampl.ipm.newton.kkt import KKTSystem
from loqo_ampl.ipm.position import Position
from loqo_ampl.ipm.program import Program
from loqo_ampl.ipm.termination.ending import Halt
from loqo_ampl.ipm.termination.progress import Progress, Snapshot
from loqo_ampl.solver.setup import Setup


def polished_start(setup: Setup, position: Position, kkt: KKTSystem, progress: Progress) -> Snapshot | None:
    """The answer, if a warm start leads straight to it. Only convexity makes such a point a minimum."""
    y0 = position.program.model.y0
    if y0 is None or not (setup.options.polish and setup.chain.convex_strategy):
        return None
    if (point := polish_warm_start(position, kkt, y0)) is None:
        return None
    progress.observe(point, StepReport(remark="active set"))
    return progress.closest if progress.current.optimal else None


def polished_answer(position: Position, kkt: KKTSystem, progress: Progress) -> Snapshot | None:
    """Follows an optimal run. Nothing that happens here may cost the run its verdict."""
    if progress.closest.age:  # the run has moved on from its answer
        return None
    try:
        point = polish(position, kkt)
    except (Halt, MemoryError):
        return None
    program, before = position.program, progress.closest.measures
    if point is None or not _rows_hold(program, point, position.point, progress.test.primal_tolerance):
        return None
    # The interior point may owe some of its objective to a violation.
    allowance = progress.test.resolution(before.objective) + abs(progress.test.residuals.violations)
    after = progress.test.measure(point)
    if not (after.optimal and program.sense * (after.objective - before.objective) <= allowance):
        return None
    snapshot = Snapshot(len(point.v))
    snapshot.take(point, program.scale, program.sense / program.weight, after)
    return snapshot


def _rows_hold(program: Program, point: Iterate, interior: Iterate, tolerance: float) -> bool:
    """On a bound a nonlinear row may lose all its terms, as xy = 1e-14 does, and with them its size."""
    if program.linear_rows:
        return True
    limits = program.nearest_inside(point.v)[program.n :]
    missed = np.abs(point.rows - limits) > tolerance * (program.row_terms(interior) + np.abs(limits))
    return not limits[missed].any()  # a limit of 0 has no size to lose
