"""One run of the method on a set-up."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from loqo_ampl.ipm.log import Log, StepReport
from loqo_ampl.ipm.loop import iterate
from loqo_ampl.ipm.newton.directions import Directions
from loqo_ampl.ipm.newton.kkt import Breakdown, KKTSystem
from loqo_ampl.ipm.position import Position
from loqo_ampl.ipm.program import Effort, Program
from loqo_ampl.ipm.strategy import Strategy
from loqo_ampl.ipm.termination import verdicts
from loqo_ampl.ipm.termination.ending import Ending, Halt
from loqo_ampl.ipm.termination.progress import Progress, Snapshot
from loqo_ampl.linalg.arrays import Vector
from loqo_ampl.model import Model
from loqo_ampl.reformulate.base import Point
from loqo_ampl.result import Iteration, Status
from loqo_ampl.solver.chain import Chain
from loqo_ampl.solver.polishing import polished_answer, polished_start
from loqo_ampl.solver.setup import Setup

Callback = Callable[[Iteration, Vector], object]


@dataclass(eq=False)
class Run:
    """How a run ended, and its state then, in the terms of the chain's last model."""

    ending: Ending
    progress: Progress
    position: Position
    polished: Snapshot | None  # a point on its active limits, which passes the stopping test too

    def answer(self) -> Point:
        """The point that goes with the ending."""
        return self.point_of(self.progress.answer(self.ending.status))

    def point_of(self, kept: Snapshot) -> Point:
        n, multipliers = self.position.program.n, kept.multipliers
        return Point(kept.v[:n], multipliers[n:], multipliers[:n])


def run(setup: Setup, model: Model, effort: Effort, log: Log, callback: Callback | None = None) -> Run:
    """Solves `model`: the last of the set-up's chain, or one that differs from it only in its numbers."""
    chain, options = setup.chain, setup.options

    watch = None if callback is None else partial(_watch, callback, chain)
    program = Program(model, chain.units, chain.convex, effort)
    position, progress = Position(program), Progress(program, options, log, watch)
    polished = None
    try:
        if model.n:
            kkt = KKTSystem(setup.structure, program, options)
            log.heading(setup.structure.analysis.nonzeros, setup.structure.analysis.operations)
            if polished := polished_start(setup, position, kkt, progress):
                ending = Ending(Status.OPTIMAL)
            else:
                ending = _iterate(setup, position, kkt, progress)
                if ending.status == Status.OPTIMAL and options.polish:
                    polished = polished_answer(position, kkt, progress)
        else:
            ending = _judge_constants(position, progress)
    except Breakdown:
        ending = progress.stalled("the KKT system cannot be solved")
    except Halt as halt:
        ending = halt.ending
    except MemoryError as error:
        ending = out_of_memory(error)
    return Run(ending, progress, position, polished)


def _watch(callback: Callback, chain: Chain, row: Iteration, x: Vector) -> None:
    if callback(row, chain.restore_x(x)):
        raise Halt(Status.INTERRUPTED)


def out_of_memory(error: MemoryError) -> Ending:
    return Ending(Status.RESOURCE_LIMIT, (str(error) or "out of memory",))


def _iterate(setup: Setup, position: Position, kkt: KKTSystem, progress: Progress) -> Ending:
    first = _begin(setup, position, Directions(position.program, kkt))
    return first if isinstance(first, Ending) else iterate(first, progress, setup.options.iterlim, setup.poll)


def _begin(setup: Setup, position: Position, directions: Directions) -> Strategy | Ending:
    """A process imports only the strategy that it uses."""
    if setup.chain.convex_strategy:
        from loqo_ampl.ipm.convex.strategy import begin_convex

        return begin_convex(position, directions, setup.options, setup.poll)
    from loqo_ampl.ipm.nonconvex.strategy import begin_nonconvex

    return begin_nonconvex(position, directions, setup.options, setup.poll)


def _judge_constants(position: Position, progress: Progress) -> Ending:
    """With every variable fixed, the rows hold or they do not."""
    program, point = position.program, position.point
    program.evaluate(point)
    progress.observe(point, StepReport())
    if program.violations(point.v).any() and not progress.feasible:
        return verdicts.infeasible(program, progress)
    return progress.stalled("the objective overflows")  # or else it is optimal
