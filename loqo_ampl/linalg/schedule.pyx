"""Where each front lives during a factorization in fixed order, and which subtrees threads may share.

A front is opened when its first child is done, and each child is added to it at once. So only a path of
the tree is ever open, and no update is copied. Fronts of even depth are stacked from the start of an arena
and those of odd depth from its end, which lets a parent open while its child still stands.
"""

from libc.stdint cimport int64_t

from .dense cimport PANEL
from .tree cimport Tree

import numpy as np

from .elimination import front_costs, subtree_sums

cdef enum:
    SHARED_NANOSECONDS = 1500000  # a factorization this long repays threads
    PIECES = 12  # a subtree has at most this fraction of the work
    SMALLEST_PIECE = 1000  # and at least this fraction
    KEPT_COST = 8  # nanoseconds of work in a subtree, at least, for each entry of the root that waits


cdef class Schedule:
    """subtrees: the first front and the root of each, costliest first. places: each front's offset in its
    arena, from the end if negative; a subtree's root has its offset among the `kept` entries instead.
    """

    cdef readonly object subtrees, places
    cdef readonly int64_t arena, subtree_arena, kept, panel
    cdef readonly int threads

    def __init__(self, Tree tree, int threads):
        costs = front_costs(tree.pivots, tree.heights - tree.pivots)
        self.threads = threads if costs.sum() >= SHARED_NANOSECONDS else 1
        self.subtrees = np.empty((0, 2), np.int32)
        if self.threads > 1:
            self.choose_subtrees(tree, costs)
        self.panel = (tree.heights.astype(np.int64) * np.minimum(tree.pivots, PANEL)).max(initial=1)
        self.place(tree)

    cdef choose_subtrees(self, Tree tree, costs):
        total, sums = costs.sum(), subtree_sums(tree.parents, costs)
        small = np.append(sums <= total / PIECES, False)
        large = sums >= np.maximum(total / SMALLEST_PIECE, KEPT_COST * tree.heights.astype(float) ** 2)
        roots = np.flatnonzero(small[:tree.count] & ~small[tree.parents] & large)
        roots = roots[np.argsort(-sums[roots], kind="stable")]
        sizes = subtree_sums(tree.parents, np.ones(tree.count))[roots]
        self.subtrees = np.column_stack((roots + 1 - sizes, roots)).astype(np.int32)

    cdef place(self, Tree tree):
        cdef int64_t[::1] places = np.zeros(tree.count + 1, np.int64)
        cdef int64_t[::1] areas = tree.heights.astype(np.int64) ** 2
        cdef unsigned char[::1] side = np.zeros(tree.count + 1, np.uint8)
        cdef unsigned char[::1] placed = np.zeros(tree.count + 1, np.uint8)
        cdef int f, first, root
        for f in range(tree.count - 1, -1, -1):
            side[f] = tree.fronts[f].parent >= 0 and not side[tree.fronts[f].parent]
        for first, root in self.subtrees:
            places[root], placed[root] = self.kept, True
            self.kept += areas[root]
            areas[root] = 0
            self.subtree_arena = max(self.subtree_arena, stack(tree, first, root, areas, side, placed, places))
            areas[first:root] = 0
        self.arena = stack(tree, 0, tree.count, areas, side, placed, places)
        self.places = np.asarray(places)

    @property
    def workspace(self):
        """Entries for all arenas, kept roots and panels. The threads' arenas reuse the main one."""
        return max(self.arena, self.threads * self.subtree_arena) + self.kept + self.threads * self.panel


cdef int64_t stack(
    Tree tree, int begin, int end, const int64_t[::1] areas, const unsigned char[::1] side,
    unsigned char[::1] placed, int64_t[::1] places,
) noexcept:
    """Play the factorization of some fronts, place those not yet placed, and return the arena's size."""
    cdef int64_t[2] used = [0, 0]
    cdef int64_t peak = 0
    cdef int f, opened
    for f in range(begin, end):
        for opened in (f, tree.fronts[f].parent):
            if opened >= 0 and not placed[opened]:
                placed[opened] = True
                places[opened] = -used[1] - areas[opened] if side[opened] else used[0]
                used[side[opened]] += areas[opened]
        peak = max(peak, used[0] + used[1])
        used[side[f]] -= areas[f]
    return peak
