"""Where a run stands, and where it is thinking of going."""

from loqo_ampl.ipm.iterate import Step
from loqo_ampl.ipm.program import Program
from loqo_ampl.ipm.vectors import advance_primal, bend_inside
from loqo_ampl.linalg.arrays import Vector
from loqo_ampl.model import EvaluationError

MOST_FRACTION = 1 - 1e-10  # of the way to the boundary, whatever `steplen` says
LEAST_SLACK = 1e-14  # the share of its slack that a bent move leaves to each bound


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

    def try_inside(self, x: Vector, start: Vector | None = None) -> bool:
        """Evaluates `trial` at x, bent back inside the bounds. Says whether the model is defined there.

        The move that is bent begins at `start`, or else at the point.
        """
        model = self.program.model
        start = self.point.x if start is None else start
        bend_inside(start, x, model.lower, model.upper, LEAST_SLACK, self.trial.x)
        try:
            self.program.evaluate(self.trial)
        except EvaluationError:
            return False
        return True

    def accept(self) -> None:
        """Makes the trial the current point."""
        self.earlier_pairs = self.point.slack.copy(), self.point.slack_dual.copy()
        self.point.swap(self.trial)
