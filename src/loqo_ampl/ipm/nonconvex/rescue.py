"""What a nonconvex run does when it gets nowhere: it restarts, restores feasibility, or gives its verdict."""

from collections.abc import Callable

import numpy as np

from loqo_ampl.ipm.newton.directions import Directions
from loqo_ampl.ipm.nonconvex.restarts import Restarts
from loqo_ampl.ipm.nonconvex.restoration import Outcome, Restoration
from loqo_ampl.ipm.nonconvex.start import SLIGHT_PUSH, jump_near, reset_duals
from loqo_ampl.ipm.position import Position
from loqo_ampl.ipm.strategy import Strategy
from loqo_ampl.ipm.termination import verdicts
from loqo_ampl.ipm.termination.ending import Ending, Poll
from loqo_ampl.ipm.termination.progress import Progress
from loqo_ampl.options import Options

Decision = Strategy | Ending

CLEARLY_INFEASIBLE = 1e-4
FUNNEL_RATE = 0.5  # each restoration must end at this share of the last one's infeasibility, or they cycle
MOST_RETURNS = 2  # to the start, after x has drifted away
SAME_MINIMUM = 10.0  # a minimum of the violation is evidence only within this factor of the least one seen

RUNS_AWAY = "x runs away, and holds the constraints only far out"
NO_WAY = "no way to a feasible point"


class Rescue:
    """`resume` gives the main strategy, begun anew at the current point. The first point must be set."""

    def __init__(
        self,
        position: Position,
        directions: Directions,
        options: Options,
        poll: Poll,
        resume: Callable[[Progress], Strategy],
    ) -> None:
        self._position, self._directions, self._options = position, directions, options
        self._program, self._poll, self._resume = position.program, poll, resume
        self.restarts = Restarts(position)
        self._funnel = np.inf  # the infeasibility that the next restoration must reach
        self._violation_minimum = np.inf  # the least at which a restoration has ended
        self._returns = 0
        self._linear_rows_settled = False

    def check(self, progress: Progress, began: int, stuck: bool, jammed: bool) -> Decision | None:
        """None if the run may go on. It is `stuck` if it finds no step, and `jammed` if only poor ones."""
        if progress.drifting:
            return self._settle_linear_rows(progress) or self._return_to_start(progress, RUNS_AWAY)
        self.restarts.observe(progress)
        cause = "no step improves the point" if stuck else self.restarts.stall(progress, began)
        if (cause or self.restarts.due) and (decision := self._restart(progress, escaping=False)):
            return decision
        if (cause or jammed) and not progress.feasible:
            return self._restore(progress)
        return progress.stalled(cause) if cause else None

    def _go_on(self, progress: Progress) -> Strategy:
        reset_duals(self._position)
        return self._resume(progress)

    def _return_to_start(self, progress: Progress, cause: str) -> Decision:
        """Looks for a feasible point from there, with no objective to lead x away. Else the run ends."""
        self._returns += 1
        if self._returns > MOST_RETURNS or not jump_near(self._position, self.restarts.first_x(), 0.0):
            return progress.stalled(cause)
        return Restoration(self._position, self._directions, self._options, self._after_restoration, goal=0.0)

    def _settle_linear_rows(self, progress: Progress) -> Decision | None:
        """Once in a run: proves that the linear rows conflict, or goes to a point at which they all hold."""
        if self._linear_rows_settled or progress.feasible_seen:
            return None
        from loqo_ampl.ipm.nonconvex.linear_rows import settle_linear_rows

        self._linear_rows_settled, program = True, self._program
        found = settle_linear_rows(program, self.restarts.start, self._options, self._poll)
        if found is None or isinstance(found, Ending):
            return found
        x = found / program.scale[: program.n]
        if program.linear_rows and jump_near(self._position, x, 0.0, push=SLIGHT_PUSH):
            return self._go_on(progress)
        return None

    def _restore(self, progress: Progress) -> Decision:
        position = self._position
        if not (position.honors_bounds or jump_near(position, position.point.x, 0.0)):
            return progress.stalled("the model is undefined inside its bounds")
        return Restoration(position, self._directions, self._options, self._after_restoration, self._funnel)

    def _after_restoration(self, outcome: Outcome, progress: Progress) -> Decision:
        program = self._program
        if outcome is Outcome.RESTORED:
            self._funnel = FUNNEL_RATE * progress.current.primal
            return self._go_on(progress)
        if decision := self._settle_linear_rows(progress):
            return decision
        if outcome is Outcome.MINIMUM:
            self._violation_minimum = min(self._violation_minimum, progress.current.primal)
        is_global = outcome is Outcome.MINIMUM and program.convex
        if not (is_global or self._returns or progress.feasible_seen):  # Newton's steps may have led astray
            return self._return_to_start(progress, NO_WAY)
        if not is_global and (decision := self._restart(progress, escaping=True)):
            return decision
        at_minimum = self._violation_minimum <= SAME_MINIMUM * progress.best.measures.primal
        if at_minimum and not progress.feasible_seen and not program.linear_rows:
            return verdicts.infeasible(program, progress)
        return progress.stalled(NO_WAY)

    def _restart(self, progress: Progress, escaping: bool) -> Decision | None:
        restart = self.restarts.take(progress, escaping)
        if restart is None:
            return None
        self._funnel = np.inf
        infeasible = escaping or progress.current.primal > CLEARLY_INFEASIBLE
        if infeasible and not restart.from_x0:
            return self._restore(progress)
        return self._go_on(progress)
