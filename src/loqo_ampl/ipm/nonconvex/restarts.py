"""Notices a nonconvex run that has stopped getting anywhere, and gives it a fresh start."""

from typing import NamedTuple

import numpy as np

from loqo_ampl.ipm.nonconvex.start import jump_near
from loqo_ampl.ipm.position import Position
from loqo_ampl.ipm.termination.progress import Progress
from loqo_ampl.linalg.arrays import Vector
from loqo_ampl.linalg.products import largest

GAIN = 0.5  # progress is a fall to this share of the least error, or of the least violation,
STEADY_FALL = 1e-3  # or, while feasible, a fall in the objective by this share of its size,
ROUGH_FALL = 1e-2  # or by this share while roughly feasible:
ROUGH_SHARE, ROUGH_MISS = 0.5, 100.0  # no row is missed by this share of its terms, or by this much
DOUBT = 10  # iterations without progress, before that is worth a look
WINDOW = 50  # iterations without progress before the first restart
WINDOW_GROWTH = 1.5
NEAR_PATIENCE, FAR_PATIENCE = 30, 100  # iterations without a better point: near a solution, and elsewhere


class Restart(NamedTuple):
    from_x0: bool  # or else from the current point
    move: float  # the size of a random move, relative to x
    escape: float  # the same, after a minimum of the violation
    as_written: bool = False  # in the modeller's units, in case those found for the variables have misled


# First only the duals are reset. Later restarts go further afield.
PLAN = (
    Restart(from_x0=False, move=0.0, escape=0.3),
    Restart(from_x0=True, move=0.0, escape=0.1, as_written=True),
    Restart(from_x0=False, move=0.0, escape=3.0),
    Restart(from_x0=True, move=1.0, escape=1.0),
    Restart(from_x0=False, move=1.0, escape=1.0),
)


class Restarts:
    def __init__(self, position: Position) -> None:
        """The position is at the run's first point."""
        self._position, self._first_scale = position, position.program.scale
        self.start = position.point.x * self._first_scale[: position.program.n]  # of the given model
        self._fitted = bool((self._first_scale[: position.program.n] != 1).any())
        self.count = 0
        self._watch()

    def _watch(self) -> None:
        self._error = self._violation = np.inf
        self._objective = self._rough_objective = np.inf  # the least at feasible points, and at others
        self._idle = 0  # iterations without progress

    def observe(self, progress: Progress) -> None:
        now = progress.current
        self._idle += 1
        if now.error < GAIN * self._error or (not progress.feasible and now.primal < GAIN * self._violation):
            self._error, self._violation = min(self._error, now.error), min(self._violation, now.primal)
            self._idle = 0
        objective = self._position.program.sense * now.objective
        size = progress.test.gap_unit(now.objective)
        if progress.feasible:
            if objective < self._objective - STEADY_FALL * size:
                self._objective, self._idle = objective, 0
        elif objective < self._rough_objective - ROUGH_FALL * size and self._roughly_feasible(progress):
            self._rough_objective, self._idle = objective, 0

    def _roughly_feasible(self, progress: Progress) -> bool:
        """A trajectory on a fine grid may improve for hundreds of steps, and never be quite feasible."""
        if self._idle <= DOUBT or progress.current.primal > ROUGH_MISS:
            return False
        return largest(self._position.program.violation_shares(self._position.point)) <= ROUGH_SHARE

    @property
    def due(self) -> bool:
        return self._idle > WINDOW * WINDOW_GROWTH**self.count

    def stall(self, progress: Progress, since: int) -> str | None:
        """Why the run should not go on as it is, if it has found no better point for long."""
        quiet = min(self._idle, progress.fruitless(since))
        if progress.current.near:
            stalled = quiet > NEAR_PATIENCE
        else:
            stalled = min(quiet, progress.best.age) > FAR_PATIENCE
        return "no more progress" if stalled else None

    def first_x(self, as_written: bool = False) -> Vector:
        """Goes back to the first units, and gives the start in them."""
        program, scale = self._position.program, self._first_scale
        if as_written and self._fitted:
            scale = np.ones(len(scale))
        program.rescale(self._position.point, scale / program.scale)
        return self.start / program.scale[: program.n]

    def take(self, progress: Progress, escaping: bool) -> Restart | None:
        """Moves x as the next restart asks. None if there is no other."""
        position, program = self._position, self._position.program
        if progress.closest.measures.optimal:
            return None
        for restart in PLAN[self.count :]:
            self.count += 1
            if not (program.conditions.count or (restart.as_written and self._fitted)):
                continue  # with no duals to reset, the run would only repeat itself
            x = self.first_x(restart.as_written) if restart.from_x0 else position.point.x
            if jump_near(position, x, restart.escape if escaping else restart.move, self.count):
                self._watch()
                return restart
        return None
