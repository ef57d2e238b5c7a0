"""The kinks of a model, and what is known of each."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from loqo_ampl.model import Model
from loqo_ampl.reformulate.kinks.conditionals import hinged_conditional
from loqo_ampl.reformulate.kinks.pressure import BOTH, DOWN, UP, Pressures
from loqo_ampl.reformulate.kinks.ranges import Ranges
from loqo_ampl.reformulate.kinks.shapes import Shape, shape_of
from loqo_ampl.reformulate.kinks.smoothness import TWICE_DIFFERENTIABLE, order_at_kink
from loqo_ampl.reformulate.kinks.view import View
from nl_reader.evaluator import Evaluator
from nl_reader.operators import IF_ELSE


class Kink(NamedTuple):
    node: int
    shape: Shape
    pressure: int
    output: int  # 0 if it is part of the objective, or i + 1 if of row i
    has_slope: bool  # the model has first derivatives there, though not second ones


class Survey:
    """A closer look at some candidates, taken only when it is asked for."""

    def __init__(self, model: Model, candidates: list[int]) -> None:
        assert isinstance(model.functions, Evaluator)
        self.model, self.functions, self._candidates = model, model.functions, candidates

    @cached_property
    def view(self) -> View:
        return View(self.functions.graph)

    @cached_property
    def ranges(self) -> Ranges:
        return Ranges(self.view, self.model.lower, self.model.upper)

    @cached_property
    def _found(self) -> dict[int, tuple[Shape, float]]:
        """The shape and the order of each candidate that is a kink."""
        found = {}
        for node in self._candidates:
            view = self.view
            shape = hinged_conditional(view, node) if view.codes[node] == IF_ELSE else shape_of(view, node)
            if shape is not None and (order := order_at_kink(view, node, shape)) < TWICE_DIFFERENTIABLE:
                found[node] = shape, order
        return found

    def kinks(self, on_outputs: np.ndarray) -> list[Kink]:
        """Those that may be rewritten, given the pressure on the objective and the rows."""
        if not self._found:
            return []
        pressures = Pressures(self.view, self.ranges, self._found, on_outputs)
        return [
            Kink(node, shape, pressures.on[node], pressures.output[node], order > 1)
            for node, (shape, order) in self._found.items()
            if pressures.on[node] in (DOWN, UP, BOTH)  # not GUARDED, and not unused
        ]
