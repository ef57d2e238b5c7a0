"""Long sums, as several kernels form them."""

from libc.math cimport log

cdef enum:
    LANES = 4  # partial results, which a compiler may not introduce by itself


ctypedef struct LogSum:  # total + log(product), which takes one logarithm for each long run of terms
    double total, product


cdef inline bint _multiplies_safely(double size) noexcept nogil:
    """Whether the product of two such sizes is far from overflow and underflow."""
    cdef double most = 1e100
    return 1 / most < size < most


cdef inline void add_log(LogSum* logs, double size) noexcept nogil:
    if not _multiplies_safely(size):
        logs.total += log(size)
        return
    logs.product *= size
    if not _multiplies_safely(logs.product):
        logs.total += log(logs.product)
        logs.product = 1


cdef inline double log_total(const LogSum* logs) noexcept nogil:
    return logs.total + log(logs.product)
