"""Which way the model presses each node: whether it could gain from a smaller value, or from a larger one.

A convex kink that is pressed only down may be replaced by any upper bound on it, since nothing is gained by
a value that is too large. That is the epigraph form. The pressure starts at the objective and at the rows'
limits, and passes to each operand in which its user is monotone.
"""

from collections.abc import Iterable

import numpy as np

from loqo_ampl.model import Model
from loqo_ampl.reformulate.kinks.ranges import Ranges
from loqo_ampl.reformulate.kinks.view import View
from nl_reader.operators import (
    ABS,
    IF_ELSE,
    LESS,
    MAX,
    MIN,
    OPERATORS,
    PIECEWISE,
    POW,
    PRODUCT,
    QUOTIENT,
    SQUARE,
)

# The bits of a pressure. A GUARDED node is under an `if` or a step: it need not even be defined everywhere.
DOWN, UP, GUARDED = 1, 2, 4
BOTH = DOWN | UP
REVERSED = (0, UP, DOWN, BOTH)  # indexed by a pressure

_RISING = {
    "sqrt",
    "exp",
    "log",
    "log10",
    "logistic",
    "tanh",
    "sinh",
    "asinh",
    "acosh",
    "atan",
    "atanh",
    "asin",
}
_RISING_CODES = {code for code, operator in OPERATORS.items() if operator.name in _RISING} | {MIN, MAX}
_GUARDS = {code for code, operator in OPERATORS.items() if operator.flat} | {IF_ELSE}


def on_outputs(model: Model) -> np.ndarray:
    """The pressure on the objective and on each row."""
    rows = np.where(model.row_upper < np.inf, DOWN, 0) | np.where(model.row_lower > -np.inf, UP, 0)
    if model.pairs is not None:
        rows[model.pairs.rows] = BOTH
    return np.append(UP if model.maximize else DOWN, rows)


class Pressures:
    """The pressure on some nodes and on all that use them; and for each, an output that it is part of."""

    def __init__(self, view: View, ranges: Ranges, nodes: Iterable[int], on_outputs: np.ndarray) -> None:
        self._view, self._ranges = view, ranges
        outputs = view.graph.outputs.tolist()
        self.on: dict[int, int] = dict(zip(outputs, on_outputs.tolist(), strict=True))
        self.output: dict[int, int] = {node: i for i, node in enumerate(outputs)}
        for node in sorted(self._with_users(nodes), reverse=True):
            self.on[node] = 0
            for user, position in view.uses(node):
                if self.on[user]:
                    self.on[node] |= self._passed(user, position)
                    self.output[node] = self.output[user]

    def _with_users(self, nodes: Iterable[int]) -> set[int]:
        """The nodes, and all between them and the outputs."""
        found = set(nodes)
        pending = list(found)
        while pending:
            for user, _ in self._view.uses(pending.pop()):
                if user not in found and user not in self.on:
                    found.add(user)
                    pending.append(user)
        return found

    def _passed(self, user: int, position: int) -> int:
        pressure = self.on[user]
        if pressure & GUARDED or self._view.codes[user] in _GUARDS:
            return GUARDED
        slope = self._slope(user, position)
        if slope == 0 or self._can_hide(user, position, pressure):
            return BOTH
        return pressure if slope > 0 else REVERSED[pressure]

    def _can_hide(self, node: int, position: int, pressure: int) -> bool:
        """Whether a loose operand could make the node flat where the true one would not.

        In min(t, 1) or in y * (t - 1) with y >= 0, a large t is a local minimum that hides any gain.
        """
        view, code = self._view, self._view.codes[node]
        if code in (MAX, LESS, MIN):
            return pressure != (UP if code == MIN else DOWN)
        if code == PIECEWISE:
            slopes = self._slopes(node)  # a flat piece is harmless if the term has an epigraph form
            return 0 in slopes and slopes != sorted(slopes, reverse=pressure == UP)
        if code == PRODUCT or (code == QUOTIENT and position == 1):
            factor = self._ranges.of(view.operands(node)[1 - position])
            return factor.low <= 0 <= factor.high
        return False

    def _slopes(self, node: int) -> list[float]:
        """The slopes of a piecewise-linear term, which alternate with its breakpoints."""
        return [self._view.constants[operand] for operand in self._view.operands(node)[:-1:2]]

    def _slope(self, node: int, position: int) -> float:
        """A number with the sign of the node's slope in one operand, or 0 if that sign can change."""
        view, code, ranges = self._view, self._view.codes[node], self._ranges
        if view.is_sum(node):
            return view.coefficients[view.starts[node] + position]
        if code in _RISING_CODES:
            return 1
        operands = view.operands(node)
        a, b = operands[0], operands[-1]
        if code == LESS:
            return 1 if position == 0 else -1
        if code in (ABS, SQUARE):
            return ranges.of(a).sign
        if code == PRODUCT:
            return ranges.of(operands[1 - position]).sign
        if code == QUOTIENT:
            if ranges.of(b).sign == 0:  # it may cross its pole
                return 0
            return ranges.of(b).sign if position == 0 else -ranges.of(a).sign
        if code == POW and (exponent := view.number(b)) is not None:
            is_nonnegative = ranges.of(a).sign == 1 or exponent % 1 != 0  # a fractional power needs that
            is_odd = exponent > 0 and exponent % 2 == 1
            return exponent if is_nonnegative or is_odd else 0
        if code == POW and (base := view.number(a)) is not None:
            return base - 1 if base > 0 else 0
        if code == PIECEWISE:
            slopes = self._slopes(node)
            return sum(slopes) if min(slopes) >= 0 or max(slopes) <= 0 else 0
        return 0
