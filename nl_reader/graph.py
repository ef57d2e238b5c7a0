"""One objective and all constraints as a single graph of operations, with no node repeated."""

from typing import NamedTuple

import numpy as np

from nl_reader._builder import Builder
from nl_reader.arrays import Indices, Vector
from nl_reader.reader import NLFile

FLAT = -1  # the carrier of a node whose gradient is zero wherever it exists


class Graph(NamedTuple):
    """The first n nodes are the variables, and every other node comes after its operands.

    All linear operations are folded into sums, constant + coefficients . operands. A number is a sum
    with no operands. Each output is a sum that no node uses.

    A node whose operands all depend on x through one earlier node has that node as its *carrier*, and
    a gradient that is a multiple of the carrier's: in log(1 + exp(a'x)) the sum a'x carries the rest.
    Any other node, and each output, is its own carrier.
    """

    n: int
    codes: np.ndarray
    starts: Indices  # node k has the edges from starts[k] up to starts[k + 1]
    operands: Indices  # for each edge
    coefficients: Vector  # for each edge of a sum
    constants: Vector
    degrees: np.ndarray  # as a polynomial in x; 3 stands for anything beyond 2
    carriers: Indices
    outputs: Indices  # the objective, then the constraints


def build_graph(nl: NLFile, objective: int | None) -> Graph:
    """The graph of the constraints and one objective. With None, the objective is zero."""
    header = nl.header
    if objective is not None and not 0 <= objective < header.n_objectives:
        raise IndexError(f"no objective {objective}: the file has {header.n_objectives}")
    return Graph(header.n_variables, *Builder(header, nl.expressions).build(objective))
