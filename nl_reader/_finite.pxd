from libc.stdint cimport uint64_t
from libc.string cimport memcpy


cdef inline bint all_finite(const double* numbers, Py_ssize_t count) noexcept nogil:
    """In integers, so that the loop vectorizes: adding 1 to a full exponent carries into the sign bit."""
    cdef uint64_t bits, carries = 0, unit = (<uint64_t>1) << 52
    cdef Py_ssize_t i
    for i in range(count):
        memcpy(&bits, numbers + i, sizeof(bits))
        carries |= (bits & (0x7FF * unit)) + unit
    return carries >> 63 == 0
