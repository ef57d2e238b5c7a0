"""Products with a matrix in coordinate form. The caller vouches for the indices."""

from libc.math cimport NAN, fabs, isnan

from .summation cimport LANES


cpdef multiply(const int[::1] rows, const int[::1] columns, const double[::1] values,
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


cpdef double largest(const double[::1] x) noexcept:
    """The largest magnitude in x: 0 if x is empty, NaN if it holds one."""
    cdef double[LANES] most = [0, 0, 0, 0], total = [0, 0, 0, 0]
    cdef Py_ssize_t lane, k = 0
    with nogil:
        while k + LANES <= x.shape[0]:
            for lane in range(LANES):
                most[lane] = max(most[lane], fabs(x[k + lane]))
                total[lane] += fabs(x[k + lane])  # which only a NaN makes a NaN
            k += LANES
        for k in range(k, x.shape[0]):
            most[0] = max(most[0], fabs(x[k]))
            total[0] += fabs(x[k])
    if isnan(total[0] + total[1] + total[2] + total[3]):
        return NAN
    return max(most[0], most[1], most[2], most[3])


def mean_magnitude(const double[::1] x):
    """The mean of |x|, which must not be empty."""
    cdef double[LANES] total = [0, 0, 0, 0]
    cdef Py_ssize_t lane, k = 0
    with nogil:
        while k + LANES <= x.shape[0]:
            for lane in range(LANES):
                total[lane] += fabs(x[k + lane])
            k += LANES
        for k in range(k, x.shape[0]):
            total[0] += fabs(x[k])
    return ((total[0] + total[1]) + (total[2] + total[3])) / x.shape[0]


cdef double dot(const double[::1] u, const double[::1] v) noexcept:
    """The inner product over the length of u."""
    cdef double[LANES] total = [0, 0, 0, 0]
    cdef Py_ssize_t lane, k = 0
    with nogil:
        while k + LANES <= u.shape[0]:
            for lane in range(LANES):
                total[lane] += u[k + lane] * v[k + lane]
            k += LANES
        for k in range(k, u.shape[0]):
            total[0] += u[k] * v[k]
    return (total[0] + total[1]) + (total[2] + total[3])
