"""The symbolic half of a factorization, which is done once for a pattern."""

from functools import cached_property, lru_cache

import numpy as np

from .arrays import Indices
from .machine.threads import Poll
from .numeric.schedule import Schedule
from .ordering.choice import Order, PivotGraph, choose_order
from .symbolic.fronts import group_columns
from .symbolic.tree import Tree

MAX_SIZE = 2**28
MAX_ENTRIES = 2**30 - 1  # both directions of every edge are counted in 32 bits
# A program may solve thousands of small models with one pattern, and the analysis is much of each solve.
REMEMBERED, SMALL = 16, 1000  # patterns are kept, if they have at most so many rows and entries
BYTES_PER_ROW = 48  # of the diagonal, the pivots and the work vectors


class Analysis:
    """An elimination order and what it will cost. It never changes, so any number of factors may share it.

    nonzeros: of L below its diagonal, without the zeros that fronts store. operations: multiplications and
    additions, the sum of the squared column counts. permutation: the node that each step eliminates.
    """

    def __init__(self, rows: Indices, columns: Indices, order: Order, poll: Poll | None) -> None:
        self.rows, self.columns, self.size, self.entries = rows, columns, len(order.permutation), len(rows)
        self.ordering, self.permutation = order.name, order.permutation
        self.nonzeros, self.operations = int(order.counts.sum(dtype=np.int64)), order.operations
        self._order, self._poll = order, poll

    @cached_property
    def paired(self) -> Indices:
        """The rows that lie in 2x2 pivots."""
        leaders = self._order.leads_pair.nonzero()[0]
        return self.permutation[np.concatenate((leaders, leaders + 1))]

    def with_pairs(self, pairs: Indices) -> "Analysis":
        """The best order of the same pattern with these 2x2 pivots: see `analyse`."""
        return analyse(self.size, self.rows, self.columns, pairs=pairs, poll=self._poll)

    @cached_property
    def tree(self) -> Tree:
        """Built on first use, so that comparing the costs of two orders takes only their orderings."""
        order = self._order
        fronts = group_columns(order.permutation, order.parent, order.counts, order.leads_pair)
        return Tree(self.rows, self.columns, fronts, self._poll)

    @cached_property
    def bytes(self) -> int:
        """The memory that a Factor on one thread adds: values, factor and workspace."""
        return self.bytes_with(Schedule(self.tree, 1))

    def bytes_with(self, schedule: Schedule) -> int:
        return 8 * (self.entries + self.tree.stored + schedule.workspace) + BYTES_PER_ROW * self.size


def analyse(
    size: int,
    rows: Indices,
    columns: Indices,
    *,
    ordering: str | None = None,
    tiers: np.ndarray | None = None,
    tier_weight: float = 1.0,
    dense: int | None = None,
    pairs: Indices | None = None,
    poll: Poll | None = None,
) -> Analysis:
    """Order the symmetric matrix with entries at (rows, columns), which must not change afterwards.

    Each off-diagonal entry is given in either triangle; repeats add up; the diagonal is always present.
    ordering: "mindeg", "minlocfil", "noreord", or None for the best that is worth its time.
    tiers: 0 or 1 for each node; a node's key is its degree + tier * tier_weight * size.
    dense: the degree above which a node of tier 0 moves to tier 1.
    pairs: lines of two rows that form a 2x2 pivot. They must share an entry, and lie in no other pair.
    poll: called now and then; what it raises ends the analysis.
    """
    if len(rows) != len(columns) or (tiers is not None and len(tiers) != size):
        raise ValueError("rows and columns, or tiers and size, differ in length")
    if size > MAX_SIZE or len(rows) > MAX_ENTRIES:
        raise MemoryError(f"a matrix may have at most {MAX_SIZE} rows and {MAX_ENTRIES} entries")
    rows, columns = np.ascontiguousarray(rows, np.int32), np.ascontiguousarray(columns, np.int32)
    if max(size, len(rows)) <= SMALL and ordering is None and tiers is None and pairs is None:
        return _remembered(size, rows.tobytes(), columns.tobytes())
    graph = PivotGraph(size, rows, columns, pairs)
    order = choose_order(graph, ordering, tiers, tier_weight, dense, poll)
    leaders = order.leads_pair.nonzero()[0]
    if (order.parent[leaders] != leaders + 1).any():
        raise ValueError("the rows of a pair share no entry")
    return Analysis(rows, columns, order, poll)


@lru_cache(REMEMBERED)
def _remembered(size: int, row_bytes: bytes, column_bytes: bytes) -> Analysis:
    rows, columns = np.frombuffer(row_bytes, np.int32), np.frombuffer(column_bytes, np.int32)
    order = choose_order(PivotGraph(size, rows, columns), None, None, 1.0, None, None)
    return Analysis(rows, columns, order, None)
