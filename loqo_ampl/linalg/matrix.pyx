"""The values of a symmetric matrix, in the layout of its assembly tree."""

from libc.math cimport fabs
from libc.string cimport memset

import numpy as np

cdef struct Row:  # side by side, so that an entry touches one cache line
    double x, product, magnitude


cdef class Matrix:
    def __init__(self, Tree tree):
        self.tree = tree
        self.values = np.zeros(tree.starts[tree.size] + 1)
        self.work = np.empty(3 * tree.size + 1)

    cdef int check(self, Py_ssize_t length) except -1:
        if length != self.tree.size:
            raise ValueError(f"expected a vector of length {self.tree.size}, not {length}")
        return 0

    def load(self, const double[::1] values):
        """Take the values of the entries, in the order in which they were analysed."""
        cdef const int[::1] slots = self.tree.slots
        cdef double* kept = &self.values[0]
        cdef Py_ssize_t p
        if values.shape[0] != slots.shape[0]:
            raise ValueError(f"expected {slots.shape[0]} values, not {values.shape[0]}")
        with nogil:
            memset(kept, 0, self.values.shape[0] * sizeof(double))
            for p in range(slots.shape[0]):
                kept[slots[p]] += values[p]

    def multiply(self, const double[::1] x, double[::1] out, double[::1] magnitude=None):
        """out = M x and, if it is given, magnitude = |M| |x|."""
        cdef const int[::1] order = self.tree.order, starts = self.tree.starts
        cdef const int* entry_rows = &self.tree.entry_rows[0]
        cdef const double* values = &self.values[0]
        cdef Row* rows = <Row*>&self.work[0]
        cdef Row* row
        cdef Row own
        cdef bint wanted = magnitude is not None
        cdef double across, down
        cdef Py_ssize_t j, p
        self.check(x.shape[0])
        self.check(out.shape[0])
        if wanted:
            self.check(magnitude.shape[0])
        with nogil:
            for j in range(order.shape[0]):
                down = values[j] * x[order[j]]
                rows[j] = Row(x[order[j]], down, fabs(down))
            for j in range(order.shape[0]):
                own = rows[j]
                for p in range(starts[j], starts[j + 1]):
                    row = &rows[entry_rows[p]]
                    across, down = values[p] * row.x, values[p] * own.x
                    own.product += across
                    own.magnitude += fabs(across)
                    row.product += down
                    row.magnitude += fabs(down)
                out[order[j]] = own.product
                if wanted:
                    magnitude[order[j]] = own.magnitude
