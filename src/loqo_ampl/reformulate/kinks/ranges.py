"""The values that a node can take within the variables' bounds, by interval arithmetic."""

from math import inf
from typing import NamedTuple

from loqo_ampl.linalg.arrays import Vector
from loqo_ampl.reformulate.kinks.view import MOST_DEPTH, View
from nl_reader.operators import ABS, EXP, LESS, MAX, MIN, POW, PRODUCT, QUOTIENT, SQRT, SQUARE
from nl_reader.rewriting import Terms


class Range(NamedTuple):
    low: float
    high: float

    @property
    def sign(self) -> int:
        """1 if never negative, -1 if never positive, and otherwise 0."""
        if self.low >= 0:
            return 1
        return -1 if self.high <= 0 else 0


ANY, NONNEGATIVE, NONPOSITIVE = Range(-inf, inf), Range(0, inf), Range(-inf, 0)
_OF_SIGN = {1: NONNEGATIVE, -1: NONPOSITIVE, 0: ANY}


class Ranges:
    """They hold in the epigraph form too, where a maximum may be too large and a minimum too small."""

    def __init__(self, view: View, lower: Vector, upper: Vector) -> None:
        self._view, self._lower, self._upper = view, lower.data, upper.data
        self._known: dict[int, Range] = {}

    def of(self, node: int, depth: int = 0) -> Range:
        if node not in self._known:
            self._known[node] = self._find(node, depth + 1) if depth < MOST_DEPTH else ANY
        return self._known[node]

    def of_sum(self, terms: Terms, constant: float, depth: int = 0) -> Range:
        low = high = constant
        for coefficient, node in terms:
            least, most = self.of(node, depth)
            low += coefficient * (least if coefficient > 0 else most)
            high += coefficient * (most if coefficient > 0 else least)
            if low == -inf and high == inf:
                return ANY
        return Range(low, high)

    def _find(self, node: int, depth: int) -> Range:
        view, code = self._view, self._view.codes[node]
        if node < view.n:
            return Range(self._lower[node], self._upper[node])
        if view.is_sum(node):
            return self.of_sum(view.terms(node), view.constants[node], depth)
        if code in (ABS, LESS, SQRT, SQUARE, EXP):
            return NONNEGATIVE
        if code not in (PRODUCT, QUOTIENT, POW, MAX, MIN):
            return ANY
        operands = [self.of(operand, depth) for operand in view.operands(node)]
        if code == MAX:
            return Range(max(operand.low for operand in operands), inf)
        if code == MIN:
            return Range(-inf, min(operand.high for operand in operands))
        a, b = operands
        if code == POW:
            may_be_odd = b.low != b.high or b.low % 2 == 1
            return ANY if may_be_odd and a.sign != 1 else NONNEGATIVE
        return _OF_SIGN[a.sign * b.sign]
