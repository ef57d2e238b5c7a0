# The lists and stacks of _splitter.pyx.

from libc.limits cimport INT_MAX

cdef extern from "Python.h":
    int PyByteArray_Resize(object array, Py_ssize_t size) except -1

cdef enum:
    FIRST_ROOM = 32


cdef class _Entries:
    """A growing list of keys with values. From `start` on, `add` keeps one entry for each key."""

    cdef bytearray key_bytes, value_bytes
    cdef int *keys
    cdef double *values
    cdef Py_ssize_t size, room, start
    cdef int[::1] places  # of each key; a stale place is known by the key that it holds

    def __init__(self, Py_ssize_t n_keys=0):
        self.places = np.zeros(n_keys, np.intc)
        self.key_bytes, self.value_bytes = bytearray(), bytearray()

    cdef int resize(self, Py_ssize_t room) except -1:
        if room >= INT_MAX:
            raise MemoryError
        PyByteArray_Resize(self.key_bytes, room * sizeof(int))
        self.keys = <int *><char *>self.key_bytes
        PyByteArray_Resize(self.value_bytes, room * sizeof(double))
        self.values, self.room = <double *><char *>self.value_bytes, room
        return 0

    cdef int push(self, int key, double value) except -1:
        if self.size == self.room:
            self.resize(2 * self.room + FIRST_ROOM)
        self.keys[self.size], self.values[self.size] = key, value
        self.size += 1
        return 0

    cdef bint add(self, int key, double value) except -1:
        """Returns whether the key is new."""
        cdef int place = self.places[key]
        if self.start <= place < self.size and self.keys[place] == key:
            self.values[place] += value
            return False
        self.places[key] = self.size
        self.push(key, value)
        return True

    cdef void drop_zeros(self) noexcept:
        cdef Py_ssize_t k, end = self.size
        self.size = self.start
        for k in range(self.start, end):
            if self.values[k] != 0:
                self.keys[self.size], self.values[self.size] = self.keys[k], self.values[k]
                self.places[self.keys[k]] = self.size
                self.size += 1

    cdef tuple hand_over(self):
        """The keys and the values as arrays, with no copy. The list is left empty."""
        self.resize(self.size)
        arrays = np.frombuffer(self.key_bytes, np.intc), np.frombuffer(self.value_bytes)
        self.key_bytes, self.value_bytes = bytearray(), bytearray()
        self.size = self.room = 0
        return arrays
