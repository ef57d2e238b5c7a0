cdef class UnknownViews:
    cdef double[::1] v, x, slack, dual


cdef class IterateViews(UnknownViews):
    cdef double[::1] gradient, jacobian, residual, multipliers, dual_residual
    cdef const int[::1] jacobian_rows, jacobian_columns
