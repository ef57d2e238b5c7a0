"""Reference derivatives for nl_files' expressions: dense forward mode, with no table of derivatives.

An elementary function is differentiated by Cauchy's integral formula.
"""

import cmath
import math
from typing import NamedTuple

import nl_files as nl
import numpy as np

ANALYTIC = {
    37: cmath.tanh, 38: cmath.tan, 39: cmath.sqrt, 40: cmath.sinh, 41: cmath.sin, 42: cmath.log10,
    43: cmath.log, 44: cmath.exp, 45: cmath.cosh, 46: cmath.cos, 47: cmath.atanh, 49: cmath.atan,
    50: cmath.asinh, 51: cmath.asin, 52: cmath.acosh, 53: cmath.acos, 77: lambda z: z * z,
    79: lambda z: 1 / (1 + cmath.exp(-z)),
}  # fmt: skip
CIRCLE = 0.1 * np.exp(2j * np.pi * np.arange(32) / 32)  # singularities must be 0.3 away or more
LARGEST = 1e3


class IllConditioned(Exception):
    """The point is so near a kink, or a value so large, that rounding decides the answer."""


class Jet(NamedTuple):
    value: float
    gradient: np.ndarray
    hessian: np.ndarray


def combine(*terms):
    return Jet(*(sum(factor * jet[order] for factor, jet in terms) for order in range(3)))


def multiply(a, b):
    cross = np.outer(a.gradient, b.gradient)
    _, gradient, hessian = combine((a.value, b), (b.value, a))
    return Jet(a.value * b.value, gradient, hessian + cross + cross.T)


def compose(function, a):
    around = np.array([function(a.value + z) for z in CIRCLE])
    first, second = (around / CIRCLE).mean().real, 2 * (around / CIRCLE**2).mean().real
    hessian = first * a.hessian + second * np.outer(a.gradient, a.gradient)
    return Jet(function(a.value).real, first * a.gradient, hessian)


def exceeds(a, b):
    if abs(a - b) < 1e-6:
        raise IllConditioned
    return a > b


def apply(code, operands, constant):
    a, b = operands[0], operands[-1]
    if code in ANALYTIC:
        return compose(ANALYTIC[code], a)
    match code:
        case nl.PLUS | nl.SUM:
            return combine(*((1, operand) for operand in operands))
        case nl.MINUS:
            return combine((1, a), (-1, b))
        case nl.NEGATE:
            return combine((-1, a))
        case nl.TIMES:
            return multiply(a, b)
        case nl.OVER:
            return multiply(a, compose(lambda z: 1 / z, b))
        case nl.POW if not b.gradient.any() and not b.hessian.any() and b.value in (0, 1, 2, 3, 4):
            return compose(lambda z: z ** int(b.value), a)
        case nl.POW | nl.SIGNPOW:
            sign = math.copysign(1, a.value)
            return combine((sign, compose(cmath.exp, multiply(b, compose(cmath.log, combine((sign, a)))))))
        case nl.ATAN2:
            angle = compose(cmath.atan, apply(nl.OVER, operands, constant))
            exceeds(a.value, 0)
            return angle._replace(value=math.atan2(a.value, b.value))
        case nl.MOD:
            exceeds(a.value / b.value, round(a.value / b.value))
            return combine((1, a), (-math.trunc(a.value / b.value), b))
        case nl.ABS:
            return combine((1 if exceeds(a.value, 0) else -1, a))
        case nl.LESS:
            return combine((1, a), (-1, b)) if exceeds(a.value, b.value) else constant(0)
        case nl.MIN | nl.MAX:
            ranked = sorted(operands, key=lambda jet: jet.value, reverse=code == nl.MAX)
            exceeds(ranked[0].value, ranked[1].value)
            return ranked[0]
        case nl.FLOOR:
            exceeds(a.value, round(a.value))
            return constant(math.floor(a.value))
        case nl.GT:
            return constant(float(exceeds(a.value, b.value)))
        case nl.IF:
            return operands[1 if a.value else 2]
    raise NotImplementedError(code)


def reference(problem, x, weight=1.0, y=None):
    """What `nl_files.evaluate` should give."""
    n, m = problem.n, len(problem.rows)

    def constant(value):
        return Jet(value, np.zeros(n), np.zeros((n, n)))

    def walk(node):
        if not isinstance(node, tuple):
            return constant(node)
        if node[0] in ("v", "l", "s"):
            return variables[node[1]] if node[0] == "v" else constant(node[1])
        jet = apply(node[0], [walk(operand) for operand in node[1:]], constant)
        if node[0] in ANALYTIC and abs(jet.value) > LARGEST:
            raise IllConditioned
        return jet

    def function(key, i, expression):
        terms = problem.linear.get((key, i), {}).items()
        return combine((1, walk(expression)), *((a, variables[j]) for j, a in terms))

    variables = [constant(float(x[j]))._replace(gradient=np.eye(n)[j]) for j in range(n)]
    for i, expression in enumerate(problem.defined):
        variables.append(function("V", i, expression))
    f = function("G", 0, problem.objectives[0]) if problem.objectives else constant(0)
    rows = [function("J", i, expression) for i, expression in enumerate(problem.rows)]
    hessian = combine((weight, f), *zip(np.ones(m) if y is None else y, rows, strict=True)).hessian
    jacobian = np.reshape([row.gradient for row in rows], (m, n))
    return f.value, np.array([row.value for row in rows]), f.gradient, jacobian, hessian


def assert_close(found, expected, tolerance=1e-9):
    for a, b in zip(found, expected, strict=True):
        np.testing.assert_allclose(a, b, rtol=0, atol=tolerance * max(1, np.max(np.abs(b), initial=0)))
