from libc.stdint cimport int64_t, uint32_t

from .team cimport Watch

cdef struct Front:
    int parent  # -1 at a root
    int first, pivots  # it eliminates the columns from first to first + pivots
    int height  # its rows, the pivots among them
    int64_t rows  # where its part of `rows` and `relative` starts
    int64_t values  # where its part of L starts


cdef class Tree:
    cdef readonly int size, count
    cdef readonly int64_t stored
    cdef readonly object parents, pivots, heights
    cdef Front* fronts
    cdef object memory
    cdef int[::1] order, rows, relative, starts, sources, run_rows, run_ends
    cdef const int[::1] columns
    cdef int[:, ::1] folds
    cdef uint32_t[::1] targets

    cdef group(self, order, parent, counts)
    cdef sort_by_row(self, const int[::1] rows)
    cdef measure(self, const int[::1] row_starts, const int[:, ::1] lower, Watch watch)
    cdef lay_out(self, const int[::1] row_starts, const int[:, ::1] lower, Watch watch)


cdef inline int64_t trapezoid(int64_t pivots, int64_t height) noexcept nogil:
    """The entries below the diagonal in the first `pivots` columns of a front."""
    return pivots * height - pivots * (pivots + 1) // 2
