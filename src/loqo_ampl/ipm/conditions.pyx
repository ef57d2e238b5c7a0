"""The limits of a model as one list, with their residuals and multipliers."""

import numpy as np

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, isfinite

from loqo_ampl.ipm.vectors cimport IterateViews

cdef double NOISE = 4 * DBL_EPSILON  # a residual this small beside its limit is rounding error


cdef class Conditions:
    """Every finite limit on v = (x, h(x)), as  sign[k] * (v[index[k]] - limit[k]) = slack[k].

    First come the `bounds` on x, then the limits of inequality rows. These are the `inequalities`,
    each with slack > 0 and dual > 0. The equality rows follow, with no slack and a free dual.
    """

    def __init__(self, Py_ssize_t n, const double[::1] lower, const double[::1] upper):
        """`lower` and `upper` are the limits on v. No variable may be fixed, and no row free."""
        cdef Py_ssize_t i, size = lower.shape[0], k = 0
        index_array = np.empty(2 * size, np.int32)
        sign_array, limit_array = np.ones(2 * size), np.empty(2 * size)
        cdef int[::1] index = index_array
        cdef double[::1] sign = sign_array, limit = limit_array
        for i in range(size):
            if lower[i] != upper[i] and isfinite(lower[i]):
                index[k], limit[k], k = i, lower[i], k + 1
            if lower[i] != upper[i] and isfinite(upper[i]):
                index[k], limit[k], sign[k], k = i, upper[i], -1, k + 1
            if i < n:
                self.bounds = k
        self.n, self.inequalities = n, k
        for i in range(size):
            if lower[i] == upper[i]:
                index[k], limit[k], k = i, lower[i], k + 1
        self.count = k
        self._index = self.index = index_array[:k]
        self._sign = self.sign = sign_array[:k]
        self._limit = self.limit = limit_array[:k]

    def distances(self, const double[::1] v, double[::1] out):
        """out = sign * (v - limit), for as many conditions as `out` holds."""
        cdef Py_ssize_t k
        with nogil:
            for k in range(out.shape[0]):
                out[k] = self._distance(&v[0], k)

    def keep_in_bounds(self, IterateViews point):
        """Moves each x that lies outside a bound onto it."""
        cdef Py_ssize_t k
        with nogil:
            for k in range(self.bounds):
                if self._distance(&point.v[0], k) < 0:
                    point.v[self._index[k]] = self._limit[k]

    def residuals(self, IterateViews point, double bound_snap=INFINITY, double row_snap=INFINITY):
        """Sets residual = distance - slack. Returns its 1-norm.

        A slack first becomes its true distance, if that is at least `snap` times the slack.
        """
        cdef Py_ssize_t k
        cdef double[::1] slack = point.slack, residual = point.residual
        cdef double distance, noise, total = 0
        with nogil:
            for k in range(self.inequalities):
                distance, noise = self._distance(&point.v[0], k), NOISE * fabs(self._limit[k])
                if fabs(distance - slack[k]) <= noise:
                    distance = slack[k]
                elif distance >= slack[k] * (bound_snap if k < self.bounds else row_snap) and distance > 0:
                    slack[k] = distance
                residual[k] = distance - slack[k]
                total += fabs(residual[k])
            for k in range(self.inequalities, self.count):
                residual[k] = self._distance(&point.v[0], k)
                total += fabs(residual[k])
        return total

    def relax(self, IterateViews point, double penalty):
        """Adds penalty * dual to the residuals of the rows. Returns the 1-norm of all residuals."""
        cdef Py_ssize_t k
        cdef double total = 0
        with nogil:
            for k in range(self.count):
                if k >= self.bounds:
                    point.residual[k] += penalty * point.dual[k]
                total += fabs(point.residual[k])
        return total

    def resist(self, IterateViews point):
        """Adds to each bound's dual the part of the dual residual that presses against that bound."""
        cdef Py_ssize_t k
        with nogil:
            for k in range(self.bounds):
                point.dual[k] += max(0.0, self._sign[k] * point.dual_residual[self._index[k]])

    def multipliers(self, const double[::1] dual, double[::1] out):
        """out[i] = the sum of sign * dual over the conditions on v[i]."""
        cdef Py_ssize_t k
        with nogil:
            out[:] = 0
            for k in range(self.count):
                out[self._index[k]] += self._sign[k] * dual[k]
