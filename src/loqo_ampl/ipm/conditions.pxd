cdef class Conditions:
    cdef readonly Py_ssize_t n, bounds, inequalities, count
    cdef readonly object index, sign, limit
    cdef const int[::1] _index
    cdef const double[::1] _sign, _limit

    cdef inline double _distance(self, const double *v, Py_ssize_t k) noexcept nogil:
        return self._sign[k] * (v[self._index[k]] - self._limit[k])
