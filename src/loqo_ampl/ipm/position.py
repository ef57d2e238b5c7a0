"""Where a run stands, and where it is thinking of going."""

from loqo_ampl.ipm.iterate import Step
from loqo_ampl.ipm.program import Program
from loqo_ampl.ipm.vectors import advance_primal
from loqo_ampl.linalg.arrays import Vector

MOST_FRACTION = 1 - 1e-10  # of the way to the boundary, whatever `steplen` says


class Position:
    """The current `point` of a program, and a `trial`. A function that takes this may move the point."""

    def __init__(self, program: Program) -> None:
        self.program = program
        self.point, self.trial = program.new_iterate(), program.new_iterate()
        self.honors_bounds = False  # x is inside its bounds, and is to stay there
        self.earlier_pairs: tuple[Vector, Vector] | None = None  # the slacks and duals before the last move
        self.trials = 0  # since the log last asked

    def try_primal(self, step: Step, length: float) -> None:
        """Moves x and the slacks of `trial` along a step from `point`, and evaluates the functions there."""
        self.trials += 1
        advance_primal(self.point, length, step, self.trial)
        if self.honors_bounds:  # only rounding can have left them
            self.program.conditions.keep_in_bounds(self.trial)
        self.program.evaluate(self.trial)

    def accept(self) -> None:
        """Makes the trial the current point."""
        self.earlier_pairs = self.point.slack.copy(), self.point.slack_dual.copy()
        self.point.swap(self.trial)
