"""The assembly tree: everything about a multifrontal factorization that depends on the pattern alone."""

import numpy as np

from .elimination import amalgamate, front_costs, inverse, postorder, subtree_sums

cdef enum:
    NONE = -1


cdef class Tree:
    """Fronts in postorder, the costliest child first, and the places of the matrix's entries in them.

    Rows and columns are numbered by `order`, which has the fill of the order given.
    - rows: each front's rows, ascending. relative: where those below the pivots lie in the parent.
    - The matrix is kept as its diagonal followed by its strict lower triangle, column j from starts[j].
      slots: where each of the caller's entries goes. entry_rows: the row of each kept entry.
      targets: its offset in its front, a square stored by columns.
    """

    def __init__(self, rows, columns, order, parent, counts, poll):
        cdef Watch watch = Watch(poll)
        cdef int[::1] lower
        cdef int p
        self.size = len(order)
        self.group(order, parent, counts)
        row_starts, lower = self.sort_by_row(rows, columns)
        self.measure(row_starts, lower, watch)
        watch.finish()
        self.lay_out(row_starts, lower, watch)
        watch.finish()
        for p in range(self.slots.shape[0]):
            self.slots[p] = lower[self.slots[p]]

    cdef group(self, order, parent, counts):
        """Decide the fronts and their sequence."""
        leader = amalgamate(parent, counts)
        leads = leader == np.arange(self.size)
        heads, front = np.flatnonzero(leads), (np.cumsum(leads, dtype=np.int32) - 1)[leader]
        parents = np.append(front, np.int32(NONE))[parent[heads]]
        pivots = np.bincount(front).astype(np.int32)
        costs = subtree_sums(parents, front_costs(pivots, counts[heads]))
        rank = postorder(parents, np.argsort(costs, kind="stable")[::-1].astype(np.int32))[1]
        sequence = inverse(rank)
        self.count = len(heads)
        self.parents, self.pivots = np.append(rank, np.int32(NONE))[parents[sequence]], pivots[sequence]
        self.order = order[np.argsort(rank[front], kind="stable")]

    cdef sort_by_row(self, const int[::1] rows, const int[::1] columns):
        """The lower triangle by rows, after one place for each diagonal entry. `slots` points into it."""
        cdef int[::1] position = inverse(self.order), starts = np.zeros(self.size + 2, np.int32)
        cdef int[::1] lower = np.empty(self.size + rows.shape[0], np.int32)
        cdef int i, j, p
        self.slots = np.empty(rows.shape[0], np.int32)
        with nogil:
            for p in range(rows.shape[0]):
                i, j = position[rows[p]], position[columns[p]]
                starts[max(i, j) + 2] += i != j
            starts[0] = starts[1] = self.size
            for i in range(self.size):
                starts[i + 2] += starts[i + 1]
                lower[i] = i
            for p in range(rows.shape[0]):
                i, j = position[rows[p]], position[columns[p]]
                i, j = max(i, j), min(i, j)
                if i == j:
                    self.slots[p] = i
                else:
                    self.slots[p], lower[starts[i + 1]] = starts[i + 1], j
                    starts[i + 1] += 1
        return starts, lower

    cdef void measure(self, const int[::1] row_starts, const int[::1] columns, Watch watch):
        """Count rows and entries. Row i lies in each front on the way from one of its entries to its own."""
        cdef int[::1] owner = np.repeat(np.arange(self.count, dtype=np.int32), self.pivots)
        cdef int[::1] parents = self.parents, pivots = self.pivots, heights = self.pivots.copy()
        cdef int[::1] last_row = np.full(self.count, NONE, np.int32), seen = np.full(self.size, NONE, np.int32)
        cdef unsigned char[::1] memory = np.zeros((self.count + 1) * sizeof(Front), np.uint8)
        cdef int i, j, p, f, first = 0
        cdef int64_t rows = 0
        self.memory, self.fronts, self.heights = memory, <Front*>&memory[0], np.asarray(heights)
        self.starts = np.zeros(self.size + 2, np.int32)
        with nogil:
            for i in range(self.size):
                last_row[owner[i]] = i
                for p in range(row_starts[i], row_starts[i + 1]):
                    j = columns[p]
                    self.starts[j + 2] += seen[j] != i
                    seen[j], f = i, owner[j]
                    while last_row[f] != i:
                        heights[f] += 1
                        last_row[f] = i
                        f = parents[f]
                if watch.stop(10.0 * (row_starts[i + 1] - row_starts[i])):
                    break
            self.starts[0] = self.starts[1] = self.size
            for j in range(self.size):
                self.starts[j + 2] += self.starts[j + 1]
            for f in range(self.count):
                self.fronts[f] = Front(parents[f], first, pivots[f], heights[f], rows, self.stored)
                first += pivots[f]
                rows += heights[f]
                self.stored += trapezoid(pivots[f], heights[f])
            self.fronts[self.count] = Front(NONE, first, 0, 0, rows, self.stored)

    cdef void lay_out(self, const int[::1] row_starts, int[::1] columns, Watch watch):
        """Walk as `measure` did and fill the lists. Each of `columns` is replaced by its entry's slot."""
        cdef int[::1] owner = np.repeat(np.arange(self.count, dtype=np.int32), self.pivots)
        cdef int[::1] filled = self.pivots.copy(), place = np.empty(self.count, np.int32)
        cdef int[::1] last_row = np.full(self.count, NONE, np.int32), seen = np.full(self.size, NONE, np.int32)
        cdef int i, j, p, f, slot, entries = self.starts[self.size + 1]
        cdef Front* front
        self.rows = np.empty(self.fronts[self.count].rows + 1, np.int32)
        self.relative = np.empty(self.fronts[self.count].rows + 1, np.int32)
        self.entry_rows, self.targets = np.empty(entries + 1, np.int32), np.empty(entries + 1, np.uint32)
        with nogil:
            for i in range(self.size):
                f = owner[i]
                last_row[f], place[f] = i, i - self.fronts[f].first
                self.rows[self.fronts[f].rows + place[f]] = i
                for p in range(row_starts[i], row_starts[i + 1]):
                    j = columns[p]
                    f = owner[j]
                    while last_row[f] != i:
                        front = &self.fronts[f]
                        last_row[f], place[f] = i, filled[f]
                        filled[f] += 1
                        self.rows[front.rows + place[f]] = i
                        self.relative[front.rows + place[f]] = (
                            place[front.parent] if last_row[front.parent] == i else filled[front.parent]
                        )
                        f = front.parent
                    self.starts[j + 1] += seen[j] != i
                    seen[j], front = i, &self.fronts[owner[j]]
                    slot = columns[p] = self.starts[j + 1] - 1
                    self.entry_rows[slot] = i
                    self.targets[slot] = <uint32_t>(j - front.first) * front.height + place[owner[j]]
                if watch.stop(20.0 * (row_starts[i + 1] - row_starts[i])):
                    break
