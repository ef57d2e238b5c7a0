"""Products with a matrix in coordinate form. The caller vouches for the indices."""

from libc.math cimport fabs


def multiply(const int[::1] rows, const int[::1] columns, const double[::1] values,
             const double[::1] x, double[::1] out):
    """out = A x. Exchange `rows` and `columns` for the transpose."""
    cdef Py_ssize_t k
    cdef int row = 0
    cdef double total = 0
    with nogil:
        out[:] = 0
        # A run of entries in one row is summed in a register.
        for k in range(values.shape[0]):
            if rows[k] != row:
                out[row] += total
                row, total = rows[k], 0
            total += values[k] * x[columns[k]]
        if values.shape[0]:
            out[row] += total


def multiply_symmetric(const int[::1] rows, const int[::1] columns, const double[::1] values,
                       const double[::1] x, double[::1] out):
    """out = A x, for a symmetric A given by one triangle."""
    cdef Py_ssize_t k
    with nogil:
        out[:] = 0
        for k in range(values.shape[0]):
            out[rows[k]] += values[k] * x[columns[k]]
            if rows[k] != columns[k]:
                out[columns[k]] += values[k] * x[rows[k]]


def multiply_normal(const int[::1] rows, const int[::1] columns, const double[::1] values,
                    const double[::1] weights, const double[::1] x, double[::1] out):
    """out = A' diag(weights) A x, in one pass. The entries of each row must lie together."""
    cdef Py_ssize_t k, begin, end = 0
    cdef double total
    with nogil:
        out[:] = 0
        while end < values.shape[0]:
            begin, total = end, 0
            while end < values.shape[0] and rows[end] == rows[begin]:
                total += values[end] * x[columns[end]]
                end += 1
            total *= weights[rows[begin]]
            for k in range(begin, end):
                out[columns[k]] += values[k] * total


def row_maxima(const int[::1] rows, const double[::1] values, double[::1] out):
    """out[i] = the largest magnitude in row i."""
    cdef Py_ssize_t k
    with nogil:
        out[:] = 0
        for k in range(values.shape[0]):
            out[rows[k]] = max(out[rows[k]], fabs(values[k]))


def scaled_maxima(const int[::1] rows, const int[::1] columns, const double[::1] values,
                  const double[::1] scale, double[::1] out):
    """out[i] = the largest magnitude in row i of S A S, for a symmetric A given by one triangle."""
    cdef Py_ssize_t k
    cdef double size
    with nogil:
        out[:] = 0
        for k in range(values.shape[0]):
            size = fabs(values[k]) * scale[rows[k]] * scale[columns[k]]
            out[rows[k]] = max(out[rows[k]], size)
            out[columns[k]] = max(out[columns[k]], size)


def largest(const double[::1] x):
    """The largest magnitude in x: 0 if x is empty, NaN if it holds one."""
    cdef Py_ssize_t k
    cdef double most = 0
    with nogil:
        for k in range(x.shape[0]):
            if not fabs(x[k]) <= most:
                most = fabs(x[k])
                if most != most:  # NaN
                    break
    return most
