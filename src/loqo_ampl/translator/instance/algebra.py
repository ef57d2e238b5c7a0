"""The arithmetic operators: their codes in a .nl file, their values and their slopes."""

import math
import operator
from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

PLUS, MINUS, TIMES, DIVIDE, POWER = 0, 1, 2, 3, 5
NEGATE, OR, AND, IF, SUM, PIECEWISE = 16, 20, 21, 35, 54, 64
UNDEFINED = (ArithmeticError, ValueError)  # what a value raises outside its domain
_MAX_DECIMALS = 400  # more than any double has


class Arithmetic(NamedTuple):
    """`value` is the definition. `on_columns` gives the very same bits, wherever its result is finite.

    NumPy's powers, logarithms and the like can differ from C's in the last place, so they have none.
    """

    opcode: int
    value: Callable[..., Any]
    slopes: Callable[..., Sequence[float]] | None = None  # by each operand; None if they are all zero
    on_columns: Callable[..., Any] | None = None


def _floor(a: float) -> float:
    return a if math.isinf(a) else float(math.floor(a))


def _ceil(a: float) -> float:
    return a if math.isinf(a) else float(math.ceil(a))


def _round(a: float, decimals: float = 0.0) -> float:
    return round(a, int(max(-_MAX_DECIMALS, min(decimals, _MAX_DECIMALS))))


def _trunc(a: float, decimals: float = 0.0) -> float:
    nearest = _round(a, decimals)
    if abs(nearest) <= abs(a):
        return nearest
    return _round(nearest - math.copysign(math.pow(10, -int(decimals)), a), decimals)


def _precision(a: float, digits: float) -> float:
    return float(f"{a:.{int(min(digits, _MAX_DECIMALS))}g}") if digits >= 1 else a


def _power_slopes(a: float, b: float) -> list[float]:
    by_base = b * math.pow(a, b - 1) if b else 0.0
    return [by_base, a**b * math.log(a) if a > 0 else 0.0]


def _extreme(opcode: int, choose: Callable[..., float], of_none: float, pairwise: np.ufunc) -> Arithmetic:
    def slopes(*values: float) -> list[float]:
        winner = values.index(choose(values))
        return [1.0 if k == winner else 0.0 for k in range(len(values))]

    return Arithmetic(opcode, lambda *x: choose(x, default=of_none), slopes, lambda *x: reduce(pairwise, x))


def _piecewise(*operands: float) -> float:
    """The operands are slope, breakpoint, ..., slope, and then x. The value is the integral from 0 to x."""
    *pieces, x = operands
    ends, total = [-math.inf, *pieces[1::2], math.inf], 0.0
    for slope, low, high in zip(pieces[::2], ends, ends[1:], strict=False):
        total += slope * (min(max(x, low), high) - min(max(0.0, low), high))
    return total


def _piecewise_slopes(*operands: float) -> list[float]:
    *pieces, x = operands
    passed = sum(1 for point in pieces[1::2] if point < x or point == x <= 0)  # at a kink, the piece nearer 0
    return [*[0.0] * len(pieces), pieces[2 * passed]]


def _total(*terms: Any) -> Any:
    return reduce(operator.add, terms, 0.0)


def _unary(
    opcode: int, value: Callable[[float], float], slope: Callable[[float], float], on_columns: Any = None
) -> Arithmetic:
    return Arithmetic(opcode, value, lambda a: [slope(a)], on_columns)


COMPARISONS = {
    "<": Arithmetic(22, operator.lt, None, np.less),
    "<=": Arithmetic(23, operator.le, None, np.less_equal),
    "=": Arithmetic(24, operator.eq, None, np.equal),
    ">=": Arithmetic(28, operator.ge, None, np.greater_equal),
    ">": Arithmetic(29, operator.gt, None, np.greater),
    "!=": Arithmetic(30, operator.ne, None, np.not_equal),
}
ARITHMETIC = {
    **COMPARISONS,
    "+": Arithmetic(SUM, _total, lambda *terms: [1.0] * len(terms), _total),
    "-": Arithmetic(MINUS, operator.sub, lambda a, b: [1.0, -1.0], np.subtract),
    "negate": _unary(NEGATE, operator.neg, lambda a: -1.0, np.negative),
    "*": Arithmetic(TIMES, operator.mul, lambda a, b: [b, a], np.multiply),
    "/": Arithmetic(DIVIDE, operator.truediv, lambda a, b: [1 / b, -a / b / b], np.divide),
    "^": Arithmetic(POWER, math.pow, _power_slopes),
    "mod": Arithmetic(4, math.fmod, lambda a, b: [1.0, -math.trunc(a / b)], np.fmod),
    "div": Arithmetic(55, lambda a, b: float(math.trunc(a / b)), None, lambda a, b: np.trunc(a / b)),
    "less": Arithmetic(6, lambda a, b: max(a - b, 0.0), lambda a, b: [1.0, -1.0] if a >= b else [0.0, 0.0]),
    "min": _extreme(11, min, math.inf, np.minimum),
    "max": _extreme(12, max, -math.inf, np.maximum),
    "floor": Arithmetic(13, _floor, None, np.floor),
    "ceil": Arithmetic(14, _ceil, None, np.ceil),
    "abs": _unary(15, abs, lambda a: 1 if a >= 0 else -1, np.abs),
    "tanh": _unary(37, math.tanh, lambda a: 1 - math.tanh(a) ** 2),
    "tan": _unary(38, math.tan, lambda a: 1 + math.tan(a) ** 2),
    "sqrt": _unary(39, math.sqrt, lambda a: 0.5 / math.sqrt(a), np.sqrt),
    "sinh": _unary(40, math.sinh, math.cosh),
    "sin": _unary(41, math.sin, math.cos),
    "log10": _unary(42, math.log10, lambda a: 1 / (a * math.log(10))),
    "log": _unary(43, math.log, lambda a: 1 / a),
    "exp": _unary(44, math.exp, math.exp),
    "cosh": _unary(45, math.cosh, math.sinh),
    "cos": _unary(46, math.cos, lambda a: -math.sin(a)),
    "atanh": _unary(47, math.atanh, lambda a: 1 / (1 - a * a)),
    "atan2": Arithmetic(48, math.atan2, lambda a, b: [b / (a * a + b * b), -a / (a * a + b * b)]),
    "atan": _unary(49, math.atan, lambda a: 1 / (1 + a * a)),
    "asinh": _unary(50, math.asinh, lambda a: 1 / math.hypot(a, 1)),
    "asin": _unary(51, math.asin, lambda a: 1 / math.sqrt(1 - a * a)),
    "acosh": _unary(52, math.acosh, lambda a: 1 / math.sqrt(a * a - 1)),
    "acos": _unary(53, math.acos, lambda a: -1 / math.sqrt(1 - a * a)),
    "precision": Arithmetic(56, _precision),
    "round": Arithmetic(57, _round),
    "trunc": Arithmetic(58, _trunc),
    "<<": Arithmetic(PIECEWISE, _piecewise, _piecewise_slopes),
    "or": Arithmetic(OR, lambda a, b: bool(a or b)),
    "and": Arithmetic(AND, lambda a, b: bool(a and b)),
    "not": Arithmetic(34, operator.not_, None, np.logical_not),
    "if": Arithmetic(
        IF, lambda test, a, b: a if test else b, lambda test, a, b: [0, 1, 0] if test else [0, 0, 1]
    ),
}
_BY_OPCODE = {entry.opcode: entry for entry in ARITHMETIC.values()}


def value_of(opcode: int, operands: list[float]) -> float:
    """NaN where the operation is undefined."""
    try:
        return float(_BY_OPCODE[opcode].value(*operands))
    except UNDEFINED:
        return math.nan


def slopes_of(opcode: int, operands: list[float]) -> Sequence[float]:
    """NaN where they are undefined."""
    rule = _BY_OPCODE[opcode].slopes
    try:
        return rule(*operands) if rule else ()
    except UNDEFINED:
        return [math.nan] * len(operands)
