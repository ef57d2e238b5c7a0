"""Piecewise-linear functions that are written with `if`, as in `if x > 1 then 2 * (x - 1) else 1 - x`.

Every condition must compare one and the same linear form u with a number, the branches must differ by
multiples of u and by numbers, and the pieces must meet.
"""

import math
from itertools import pairwise
from typing import NamedTuple

from loqo_ampl.reformulate.kinks.shapes import Hinge, Hinged, Linear
from loqo_ampl.reformulate.kinks.view import MOST_DEPTH, View
from nl_reader.operators import GE, GT, IF_ELSE, LE, LT

ROUNDING = 1e-12  # numbers that differ by no more than this share are equal
ONE = -1  # the key of a form's constant

_Sum = dict[int, float]  # a linear form, as coefficients by node


class _Piece(NamedTuple):
    start: float  # the least u for which it holds
    value: _Sum


class _OtherKind(Exception):
    """The `if` is not of the kind above."""


def hinged_conditional(view: View, node: int) -> Hinged | None:
    try:
        u = _comparison(view, view.operands(node)[0])
        u.pop(ONE, None)
        pieces = _pieces(view, node, u, -math.inf, math.inf, 0)
        hinges = [_hinge(left, right, u) for left, right in pairwise(pieces)]
    except _OtherKind:
        return None
    return Hinged(_linear(pieces[0].value), [hinge for hinge in hinges if hinge.above])


def _pieces(view: View, node: int, u: _Sum, low: float, high: float, depth: int) -> list[_Piece]:
    """The node's pieces for low < u < high, in order."""
    if low >= high:
        return []
    if view.codes[node] != IF_ELSE:
        return [_Piece(low, _form(view, node))]
    if depth == MOST_DEPTH:
        raise _OtherKind
    condition, if_true, if_false = view.operands(node)
    excess = _comparison(view, condition)
    slope = _multiple(excess, u)
    if slope == 0:
        raise _OtherKind
    point = -excess.get(ONE, 0.0) / slope
    left, right = (if_false, if_true) if slope > 0 else (if_true, if_false)
    before = _pieces(view, left, u, low, min(point, high), depth + 1)
    return before + _pieces(view, right, u, max(point, low), high, depth + 1)


def _hinge(left: _Piece, right: _Piece, u: _Sum) -> Hinge:
    change = _difference(right.value, left.value)
    bend = _multiple(change, u)
    if not math.isclose(change.get(ONE, 0.0), -bend * right.start, rel_tol=ROUNDING):
        raise _OtherKind  # a jump
    return Hinge(_linear(u | {ONE: -right.start}), bend)


def _comparison(view: View, condition: int) -> _Sum:
    """The form that is positive where the condition holds."""
    if view.codes[condition] not in (LT, LE, GE, GT):
        raise _OtherKind
    a, b = (_form(view, operand) for operand in view.operands(condition))
    return _difference(a, b) if view.codes[condition] in (GE, GT) else _difference(b, a)


def _form(view: View, node: int) -> _Sum:
    if not view.is_sum(node):
        return {node: 1.0}
    if not math.isfinite(view.constants[node]):
        raise _OtherKind
    return {operand: coefficient for coefficient, operand in view.terms(node)} | {ONE: view.constants[node]}


def _difference(a: _Sum, b: _Sum) -> _Sum:
    pairs = {key: (a.get(key, 0.0), b.get(key, 0.0)) for key in a | b}
    return {key: x - y for key, (x, y) in pairs.items() if not math.isclose(x, y, rel_tol=ROUNDING)}


def _multiple(form: _Sum, u: _Sum) -> float:
    """The c for which form - c u is a number."""
    if not u:
        raise _OtherKind
    key = next(iter(u))
    factor = form.get(key, 0.0) / u[key]
    if _difference(form, {node: factor * coefficient for node, coefficient in u.items()}).keys() - {ONE}:
        raise _OtherKind
    return factor


def _linear(form: _Sum) -> Linear:
    return Linear([(coefficient, key) for key, coefficient in form.items() if key != ONE], form.get(ONE, 0.0))
