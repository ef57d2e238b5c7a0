from .tree cimport Front

cdef void forward(const Front* fronts, int count, const int* rows, const double* factor, double* x) noexcept nogil
cdef void backward(const Front* fronts, int count, const int* rows, const double* factor, double* x) noexcept nogil
