from .tree cimport Tree


cdef class Matrix:
    cdef Tree tree
    cdef double[::1] values, work

    cdef int check(self, Py_ssize_t length) except -1
