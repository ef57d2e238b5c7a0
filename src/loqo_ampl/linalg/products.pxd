cpdef multiply(const int[::1] rows, const int[::1] columns, const double[::1] values,
               const double[::1] x, double[::1] out)
cpdef double largest(const double[::1] x) noexcept
cdef double dot(const double[::1] u, const double[::1] v) noexcept
