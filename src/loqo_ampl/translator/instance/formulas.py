"""The expressions in the variables, as nodes in flat arrays. A formula is the number of its top node.

Nothing is simplified here. A node comes after its operands, and is never changed. Each method takes single
formulas or columns of them, and gives a single formula unless it is given a column.
"""

from array import array
from collections.abc import Sequence
from typing import Any

import numpy as np

from loqo_ampl.translator.instance import algebra
from loqo_ampl.translator.instance._splitter import Evaluator, Splitter
from loqo_ampl.translator.instance.values import Positions, has_columns, places_in_runs
from nl_reader.arrays import Indices, Vector
from nl_reader.writer import NUMBER, VARIABLE

DEFINED = -3  # the code of a defined variable, whose one operand is its definition
SHIELDED = -4  # that of a node which equals its one operand, but hides whether that is linear
ZERO = 0  # the first node

_MAX_ENTRIES = np.iinfo(np.intc).max


class Formulas:
    def __init__(self) -> None:
        self.codes = array("b")  # an opcode, NUMBER, VARIABLE, DEFINED or SHIELDED
        self.starts = array("i", [0])  # node k has the operands from starts[k] up to starts[k + 1]
        self.operands = array("i")  # that of a NUMBER is its place in `numbers`
        self.numbers = array("d")
        self.n_defined = 0
        self.constant(0.0)

    def __len__(self) -> int:
        return len(self.codes)

    @property
    def is_empty(self) -> bool:
        """Whether it holds only the node ZERO."""
        return len(self) == 1

    def _node(self, code: int, operands: Sequence[int]) -> int:
        self.operands.extend(operands)
        self.starts.append(len(self.operands))
        self.codes.append(code)
        return len(self.codes) - 1

    def lists(self, code: int, counts: Positions, operands: np.ndarray) -> Indices:
        """A node for each count, which takes that many of the operands."""
        first, size = len(self.codes), len(counts)
        if max(first + size, len(self.operands) + operands.size) >= _MAX_ENTRIES:
            raise MemoryError
        self.starts.frombytes((len(self.operands) + np.cumsum(counts)).astype(np.intc).tobytes())
        self.operands.frombytes(operands.astype(np.intc, copy=False).tobytes())
        self.codes.frombytes(np.full(size, code, np.int8).tobytes())
        return np.arange(first, first + size, dtype=np.intc)

    def operation(self, code: int, operands: Sequence[Any]) -> Any:
        if not has_columns(operands):
            return self._node(code, operands)
        size = next(len(values) for values in operands if type(values) is np.ndarray)
        table = np.empty((size, len(operands)), np.intc)
        for k, values in enumerate(operands):
            table[:, k] = values
        return self.lists(code, np.full(size, len(operands)), table)

    def constant(self, value: Any) -> Any:
        first = len(self.numbers)
        if type(value) is not np.ndarray:
            self.numbers.append(value)
            return self._node(NUMBER, [first])
        self.numbers.frombytes(value.astype(float, copy=False).tobytes())
        return self.operation(NUMBER, [np.arange(first, len(self.numbers))])

    def variable(self, members: int | Positions) -> Any:
        """A new variable for a member, or for each of many."""
        if isinstance(members, int):
            return self._node(VARIABLE, [])
        return self.lists(VARIABLE, np.zeros(len(members), np.int64), np.empty(0, np.intc))

    def defined(self, body: Any) -> Any:
        """A defined variable: it is written once, however often it is used."""
        self.n_defined += len(body) if type(body) is np.ndarray else 1
        return self.operation(DEFINED, [body])

    def piecewise_argument(self, body: Any) -> Any:
        """In a .nl file, the argument of a piecewise-linear term must be a variable or a defined one.

        The AMPL Solver Library gives wrong values if it can see that such a definition is linear.
        """
        return self.defined(self.operation(SHIELDED, [body]))

    def balanced(self, code: int, counts: Positions, operands: Indices, of_none: float) -> Indices:
        """As `lists`, for a binary operator. A balanced product has far cheaper Hessians than a chain."""
        while counts.max() > 1:
            second = np.flatnonzero(places_in_runs(counts) % 2 == 1)
            operands = operands.copy()
            operands[second - 1] = self.operation(code, [operands[second - 1], operands[second]])
            operands, counts = np.delete(operands, second), (counts + 1) // 2
        result = np.full(len(counts), self.constant(of_none), np.intc)
        result[counts > 0] = operands
        return result

    def known_values(self, nodes: Any) -> Vector:
        """The value of each node that is a plain number, and NaN for any other."""
        nodes = np.atleast_1d(nodes)
        is_number = np.frombuffer(self.codes, np.int8)[nodes] == NUMBER
        edges = np.frombuffer(self.starts, np.intc)[nodes[is_number]]
        values = np.full(len(nodes), np.nan)
        values[is_number] = np.frombuffer(self.numbers)[np.frombuffer(self.operands, np.intc)[edges]]
        return values

    def splitter(self, variables: Indices, fixed: Vector) -> Splitter:
        """No node can be added for as long as the result lives."""
        return Splitter(self, variables, fixed, algebra.value_of)

    def evaluator(self, variables: Indices, point: Vector) -> Evaluator:
        """No node can be added for as long as the result lives."""
        return Evaluator(self, variables, point, algebra.value_of, algebra.slopes_of)
