"""The quick look, which every model gets, for nodes that may be kinks."""

from typing import NamedTuple

import numpy as np

from loqo_ampl.model import Model
from nl_reader import operators as op
from nl_reader.graph import FLAT, Graph

_MAY_KINK = np.zeros(op.CALL + 1, bool)
_MAY_KINK[[op.ABS, op.LESS, op.MIN, op.MAX, op.PIECEWISE, op.IF_ELSE, op.SQRT, op.POW]] = True


class Candidates(NamedTuple):
    """Nodes of a model's graph that deserve a closer look."""

    corners: list[int]  # abs, min, max, less, if and piecewise-linear terms
    roots: list[int]  # square roots of what may be sums of squares


def find_candidates(model: Model) -> Candidates | None:
    """None if there are none, as for all functions that have no graph."""
    graph = getattr(model.functions, "graph", None)
    if graph is None or model.is_quadratic:
        return None
    nodes = np.flatnonzero(_MAY_KINK[graph.codes])
    nodes = nodes[graph.carriers[nodes] != FLAT]
    if not len(nodes):
        return None
    is_root_or_power = (graph.codes[nodes] == op.SQRT) | (graph.codes[nodes] == op.POW)
    powers = nodes[graph.codes[nodes] == op.POW]
    exponents = _last(graph, powers)
    numbers = np.where(graph.degrees[exponents] == 0, graph.constants[exponents], np.nan)
    roots = _of_squares(graph, np.append(nodes[graph.codes[nodes] == op.SQRT], powers[numbers == 0.5]))
    corners = _not_smoothed(graph, nodes[~is_root_or_power], powers[numbers >= 2])
    return Candidates(corners.tolist(), roots.tolist()) if len(corners) or len(roots) else None


def _first(graph: Graph, nodes: np.ndarray) -> np.ndarray:
    """The first operand of each node."""
    return np.asarray(graph.operands[graph.starts[nodes]])


def _last(graph: Graph, nodes: np.ndarray) -> np.ndarray:
    return np.asarray(graph.operands[graph.starts[nodes + 1] - 1])


def _of_squares(graph: Graph, roots: np.ndarray) -> np.ndarray:
    """The roots whose radicands may be sums of squares, with no constant to keep them from zero."""
    radicands = _first(graph, roots)
    codes = graph.codes[radicands]
    is_sum = (codes == op.SUM) | (codes == op.QUOTIENT) | (codes == op.SQUARE)
    return np.asarray(roots[is_sum & (graph.degrees[radicands] > 1) & (graph.constants[radicands] == 0)])


def _not_smoothed(graph: Graph, corners: np.ndarray, high_powers: np.ndarray) -> np.ndarray:
    """Leaves out each abs(q) that occurs only in q * abs(q) or in abs(q)^p with p >= 2.

    These are smooth, and networks have them by the thousand.
    """
    if not len(corners):
        return corners
    codes = graph.codes
    products = np.flatnonzero(codes == op.PRODUCT)
    products = products[codes[_last(graph, products)] == op.ABS]
    factors = _last(graph, products)
    factors = factors[_first(graph, factors) == _first(graph, products)]
    bases = _first(graph, np.append(np.flatnonzero(codes == op.SQUARE), high_powers))
    smooth_uses = np.bincount(np.append(factors, bases[codes[bases] == op.ABS]), minlength=len(codes))
    uses = np.bincount(graph.operands, minlength=len(codes))
    return np.asarray(corners[uses[corners] > smooth_uses[corners]])
