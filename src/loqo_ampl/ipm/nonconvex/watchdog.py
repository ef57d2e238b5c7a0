"""Full steps on probation, when the line search crawls: the watchdog of Chamberlain and Powell.

Near a singular Jacobian a Newton step adds far more violation than it removes, and the next one takes that
away again. A line search sees only the first half, and cuts each step to a sliver.
"""

from loqo_ampl.ipm.iterate import Iterate
from loqo_ampl.ipm.position import Position

CRAWL = 6  # halvings of one step
FIRST_PATIENCE = 2  # such steps in a row. It doubles with each probation that fails.
PROBATION = 3  # full steps, after which the next must pass
GAIN = 0.9  # a point passes with this share of the checkpoint's violation


class Watchdog:
    """Keeps the point from which the full steps set out, so that the run can return to it."""

    def __init__(self, position: Position) -> None:
        self._position = position
        self._checkpoint: Iterate | None = None
        self._crawls = self._steps = 0
        self._patience = FIRST_PATIENCE

    @property
    def watching(self) -> bool:
        return self._checkpoint is not None

    def note_search(self, halvings: int, nearly_feasible: bool) -> None:
        """Follows an ordinary step, and begins a probation if it is due."""
        self._crawls = self._crawls + 1 if halvings >= CRAWL else 0
        if nearly_feasible and self._crawls >= self._patience:
            self._checkpoint = self._position.program.new_iterate()
            self._checkpoint.assign(self._position.point)
            self._crawls = self._steps = 0

    def passes(self, point: Iterate) -> bool:
        return self._checkpoint is not None and point.violation < GAIN * self._checkpoint.violation

    def allows(self, trial: Iterate) -> bool:
        return self._steps < PROBATION or self.passes(trial)

    def note_full_step(self) -> None:
        self._steps += 1
        if self.passes(self._position.point):
            self.release()

    def give_up(self) -> bool:
        """Returns to the checkpoint. False if the run had not yet left it."""
        checkpoint, self._checkpoint = self._checkpoint, None
        self._patience *= 2
        if checkpoint is None or not self._steps:
            return False
        self._position.point.swap(checkpoint)
        return True

    def release(self) -> None:
        self._checkpoint = None
