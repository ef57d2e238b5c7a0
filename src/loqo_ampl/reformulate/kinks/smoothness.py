"""Kinks that their surroundings smooth away, as in q * abs(q)^0.85 and max(x, 0)^2."""

import math

from loqo_ampl.reformulate.kinks.shapes import Hinged, Norm, Shape
from loqo_ampl.reformulate.kinks.view import MOST_DEPTH, View
from nl_reader.operators import POW, PRODUCT, QUOTIENT, SQUARE

TWICE_DIFFERENTIABLE = 2.0  # the order from which the second derivatives are bounded


def order_at_kink(view: View, node: int, shape: Shape) -> float:
    """The least p such that the node enters the model through terms that vanish like distance^p at the kink.

    It is 1 for a true kink. Above 1, the model has first derivatives there.
    """
    zeros = {node: 1.0}
    if isinstance(shape, Hinged) and len(shape.hinges) == 1 and _has_no_base(view, shape):
        offset = shape.hinges[0].offset
        varying = [term for _, term in offset.terms if view.number(term) != 0]
        if len(varying) == 1 and offset.constant == 0:
            zeros[varying[0]] = 1.0
    elif isinstance(shape, Norm):
        zeros |= {entry: 1.0 for _, entry in shape.entries}
    else:
        return 1.0
    return _order_above(view, node, zeros, 0)


def _has_no_base(view: View, shape: Hinged) -> bool:
    base = shape.base
    return base.constant == 0 and all(weight == 0 or view.number(node) == 0 for weight, node in base.terms)


def _order_above(view: View, node: int, zeros: dict[int, float], depth: int) -> float:
    """Follows the products and powers that contain the node, up to where each is used in another way."""
    least = math.inf
    for user, _ in view.uses(node):
        if depth < MOST_DEPTH and _factors(view, user) and _order(view, user, zeros, 0) > 0:
            least = min(least, _order_above(view, user, zeros, depth + 1))
        else:
            least = min(least, zeros[node])
    return zeros[node] if least == math.inf else least


def _order(view: View, node: int, zeros: dict[int, float], depth: int) -> float:
    """The order to which a node vanishes at the kink. `zeros` has those already known."""
    if node not in zeros:
        factors = _factors(view, node) if depth < MOST_DEPTH else []
        zeros[node] = sum(power * _order(view, factor, zeros, depth + 1) for power, factor in factors)
    return zeros[node]


def _factors(view: View, node: int) -> list[tuple[float, int]]:
    """The powers and the nodes of which a node is a multiple; none if it is no such product."""
    code = view.codes[node]
    if view.starts[node + 1] - view.starts[node] > 2:  # spares listing a long sum
        return []
    operands = view.operands(node)
    if view.is_sum(node):
        return [(1.0, operands[0])] if len(view.terms(node)) == 1 and view.constants[node] == 0 else []
    if code == SQUARE:
        return [(2.0, operands[0])]
    if code in (PRODUCT, QUOTIENT):
        return [(1.0, operands[0]), (1.0 if code == PRODUCT else -1.0, operands[1])]
    if code == POW and (exponent := view.number(operands[1])) is not None:
        return [(exponent, operands[0])]
    return []
