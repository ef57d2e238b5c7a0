"""The evidence that a model is unbounded or infeasible, and its wording in the user's names."""

import numpy as np

from loqo_ampl.ipm.program import Program
from loqo_ampl.ipm.progress import Progress
from loqo_ampl.ipm.strategy import Workspace
from loqo_ampl.linalg.products import largest
from loqo_ampl.result import Status, Stop
from nl_reader.arrays import Vector

RUNAWAY = 1e15  # times the size of the start and of the bounds
MOST_NAMED = 5
NAMED_SHARE = 1e-3  # of the largest


def name_largest(program: Program, sizes: Vector, values: Vector) -> str:
    """The names of the few entries of v with the largest sizes, each with its value."""
    order = np.argsort(-sizes, kind="stable")[:MOST_NAMED]
    chosen = order[sizes[order] >= NAMED_SHARE * sizes[order[0]]]
    return ", ".join(f"{program.name(i)} ({values[i]:.3g})" for i in chosen.tolist())


def check_runaway(work: Workspace) -> None:
    """Stops when feasible iterates have lowered the objective all the way out to an absurd x."""
    program, point, progress = work.program, work.point, work.progress
    if largest(point.x) < RUNAWAY:
        return
    assert program.model.x0 is not None
    runaway = np.abs(point.x) >= RUNAWAY * np.maximum(1, np.abs(program.model.x0))
    runaway &= np.isinf(np.where(point.x > 0, program.model.upper, program.model.lower))
    lowest = progress.current is progress.best.measures and progress.feasible_seen
    if runaway.any() and lowest:
        x = point.x * program.units[: program.n]
        raise Stop(Status.UNBOUNDED, "variables that run away: " + name_largest(program, np.abs(x), x))


def infeasible(program: Program, progress: Progress) -> Stop:
    """The verdict at a minimum of the violation."""
    violations = program.violations(progress.best.v)
    where = "" if program.model.functions.linear_rows.all() else "no feasible point is near; "
    return Stop(Status.INFEASIBLE, f"{where}most violated: " + name_largest(program, violations, violations))
