"""The three shapes to which every kink is reduced, and how to recognize them."""

import math
from collections import defaultdict
from typing import NamedTuple

from loqo_ampl.reformulate.kinks.view import MOST_DEPTH, View
from nl_reader.operators import ABS, LESS, MAX, MIN, PIECEWISE, SQUARE
from nl_reader.rewriting import Terms


class Linear(NamedTuple):
    """A linear form in nodes."""

    terms: Terms = ()
    constant: float = 0.0


class Hinge(NamedTuple):
    """above * max(offset, 0) + below * max(-offset, 0)."""

    offset: Linear
    above: float
    below: float = 0.0

    @property
    def is_convex(self) -> bool:
        return self.above + self.below > 0


class Hinged(NamedTuple):
    """The base plus the hinges."""

    base: Linear
    hinges: list[Hinge]


class Envelope(NamedTuple):
    """The largest of three or more nodes if `sign` is 1, and the smallest if it is -1."""

    sign: float
    pieces: list[int]


class Norm(NamedTuple):
    """The Euclidean norm of a vector, whose entries are multiples of nodes."""

    entries: Terms


Shape = Hinged | Envelope | Norm


def extreme_of_two(sign: float, a: int, b: int) -> Hinged:
    """max(a, b) = b + max(a - b, 0) if `sign` is 1, and min(a, b) = b - max(b - a, 0) if it is -1."""
    return Hinged(Linear([(1.0, b)]), [Hinge(Linear([(sign, a), (-sign, b)]), sign)])


def normalized(view: View, form: Linear) -> tuple[float, Linear]:
    """A scale, and the form over that scale. Its first coefficient is 1, so all multiples give the same."""
    coefficients: defaultdict[int, float] = defaultdict(float)
    constant = form.constant
    for weight, node in form.terms:
        if view.is_sum(node):
            constant += weight * view.constants[node]
        for coefficient, operand in view.terms(node) if view.is_sum(node) else [(1.0, node)]:
            coefficients[operand] += weight * coefficient
    nodes = sorted(node for node, coefficient in coefficients.items() if coefficient)
    scale = coefficients[nodes[0]] if nodes else 1.0
    return scale, Linear(tuple((coefficients[node] / scale, node) for node in nodes), constant / scale)


def shape_of(view: View, node: int) -> Hinged | Envelope | Norm | None:
    """The shape of a candidate other than an `if`, or None if it has none."""
    code, operands = view.codes[node], view.operands(node)
    if not all(math.isfinite(view.constants[operand]) for operand in operands):
        return None
    if code == ABS:
        return _absolute(1.0, operands[0])
    if code == LESS:
        return Hinged(Linear(), [Hinge(Linear([(1.0, operands[0]), (-1.0, operands[1])]), 1.0)])
    if code == PIECEWISE:
        numbers = [view.constants[operand] for operand in operands[:-1]]
        return _piecewise(numbers[::2], numbers[1::2], operands[-1])
    if code in (MIN, MAX):
        sign = 1.0 if code == MAX else -1.0
        if len(operands) > 2:
            return Envelope(sign, operands)
        if len(operands) == 1:
            return Hinged(Linear([(1.0, operands[0])]), [])
        a, b = operands
        if view.number(a) is not None and view.number(b) is None:
            a, b = b, a  # with a number as the base, no iterate of max(a, 0) is below 0
        return extreme_of_two(sign, a, b)
    return _root(view, operands[0])


def _absolute(weight: float, node: int) -> Hinged:
    return Hinged(Linear(), [Hinge(Linear([(1.0, node)]), weight, weight)])


def _piecewise(slopes: list[float], breakpoints: list[float], argument: int) -> Hinged:
    """The term is zero at 0, so each hinge opens away from there."""
    hinges = []
    for left, right, point in zip(slopes, slopes[1:], breakpoints, strict=False):
        offset, bend = Linear([(1.0, argument)], -point), right - left
        if bend:
            hinges.append(Hinge(offset, bend) if point > 0 else Hinge(offset, 0.0, bend))
    slope_at_zero = slopes[sum(1 for point in breakpoints if point <= 0)]
    return Hinged(Linear([(slope_at_zero, argument)]), hinges)


def _root(view: View, radicand: int) -> Hinged | Norm | None:
    """A norm, or an absolute value if there is only one square."""
    squares: dict[int, float] = {}
    pending = {radicand: 1.0}
    for _ in range(MOST_DEPTH):
        inner: dict[int, float] = {}
        for node, weight in pending.items():
            if weight > 0 and view.codes[node] == SQUARE:
                squares[node] = squares.get(node, 0.0) + weight
            elif weight > 0 and view.is_sum(node) and view.constants[node] == 0:
                for coefficient, operand in view.terms(node):
                    inner[operand] = inner.get(operand, 0.0) + weight * coefficient
            else:
                return None
        if not (pending := inner):
            break
    if pending:
        return None
    entries = [(math.sqrt(weight), view.operands(square)[0]) for square, weight in squares.items()]
    return Norm(entries) if len(entries) > 1 else _absolute(*entries[0])
