"""The passes of a least-squares fit over its observations: a row of A and a logarithm b each."""

cimport cython
from libc.float cimport DBL_MIN
from libc.math cimport INFINITY, fabs, isfinite

from loqo_ampl.linalg.summation cimport LogSum, add_log, log_total

import numpy as np

cdef enum:
    MOST_TERMS = 3


def distance_from_one(const double[::1] sizes):
    """The sum of |log |size|| over the sizes that are finite and not zero, and their count."""
    cdef Py_ssize_t k, count = 0
    cdef double size
    cdef LogSum logs = LogSum(total=0, product=1)
    with nogil:
        for k in range(sizes.shape[0]):
            size = fabs(sizes[k])
            if 0 < size < INFINITY:
                count += 1
                add_log(&logs, max(size, 1 / max(size, DBL_MIN)))
    return log_total(&logs), count


@cython.final
cdef class Observations:
    """Observations that share the signs of their terms, and their importance. Each also has a weight."""

    cdef Py_ssize_t count
    cdef readonly double importance
    cdef int width
    cdef double[MOST_TERMS] signs
    cdef int[::1] unknowns  # `width` for each observation
    cdef double[::1] logs, weights

    def __init__(self, double[::1] logs, terms, double importance):
        """Keeps the finite logs, in place. A term is the unknown for each log or for all, and a sign."""
        cdef const int[::1] given
        cdef Py_ssize_t k, kept = 0, stride
        cdef int t
        if not 0 < len(terms) <= MOST_TERMS:
            raise ValueError(f"an observation has from 1 to {<int>MOST_TERMS} terms")
        self.width, self.importance = len(terms), importance
        self.unknowns = np.empty(logs.shape[0] * self.width, np.int32)
        for t, (unknowns, sign) in enumerate(terms):
            given, self.signs[t], kept = np.ascontiguousarray(unknowns, np.int32), sign, 0
            stride = 1 if given.shape[0] == logs.shape[0] else 0
            for k in range(logs.shape[0]):
                if isfinite(logs[k]):
                    self.unknowns[kept * self.width + t] = given[k * stride]
                    kept += 1
        for k in range(logs.shape[0]):
            if isfinite(logs[k]):
                logs[self.count] = logs[k]
                self.count += 1
        self.logs, self.weights = logs, np.empty(self.count)

    def reweigh(self, const double[::1] u, double smoothing, double[::1] diagonal, double[::1] residual):
        """Sets W from the errors e = b - Au, and adds to diag(A'WA) and A'We. Returns the sum of |e|.

        An error of up to `smoothing` has the full importance, and a larger one less in proportion.
        """
        cdef Py_ssize_t k
        cdef int t
        cdef const int* own
        cdef double error, weight, total = 0
        with nogil:
            for k in range(self.count):
                own, error = &self.unknowns[k * self.width], self.logs[k]
                for t in range(self.width):
                    error -= self.signs[t] * u[own[t]]
                total += fabs(error)
                weight = self.weights[k] = self.importance / max(1.0, fabs(error) / smoothing)
                for t in range(self.width):
                    diagonal[own[t]] += weight
                    residual[own[t]] += self.signs[t] * weight * error
        return total

    def add_normal(self, const double[::1] x, double[::1] out):
        """out += A'WA x."""
        with nogil:
            if self.width == 1:
                add_normal(self, &x[0], &out[0], 1)
            elif self.width == 2:
                add_normal(self, &x[0], &out[0], 2)
            else:
                add_normal(self, &x[0], &out[0], MOST_TERMS)


cdef inline void add_normal(Observations group, const double* x, double* out, int width) noexcept nogil:
    """`width` is a constant where this is inlined, so its loops unroll."""
    cdef double[MOST_TERMS] signs = group.signs
    cdef const int* own
    cdef Py_ssize_t k
    cdef int t
    cdef double image
    for k in range(group.count):
        own, image = &group.unknowns[k * width], 0
        for t in range(width):
            image += signs[t] * x[own[t]]
        image *= group.weights[k]
        for t in range(width):
            out[own[t]] += signs[t] * image
