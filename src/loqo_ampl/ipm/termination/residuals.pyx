"""The residuals of the optimality conditions, entry by entry, in natural units and in the user's."""

import numpy as np

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, isfinite, sqrt

from loqo_ampl.ipm.vectors cimport IterateViews
from loqo_ampl.linalg.products cimport largest

cdef double TERM_SHARE = 1e-4  # of the terms of a sum that cancel, against which its error is judged
cdef double SWAMPED = 1e-3  # a term is lost when rounding may be this share of it
cdef double ROUNDING = 32 * DBL_EPSILON  # the most that rounding leaves of a sum, beside its terms


cdef class Residuals:
    """Measures iterates of a model in natural units, whose v[i] times units[i] is the user's.

    A variable's size is s = max(1, |x|). Each relative residual is the larger of two: one in natural
    units, and one in the user's.
    """

    cdef Py_ssize_t n
    cdef object adopted  # the units
    cdef const double[::1] lower, upper, units
    cdef double[::1] ones  # the user's 1, in natural units
    cdef double[::1] terms, least, norms, spans
    cdef double[::1] last_x  # in the user's units
    cdef bint has_moved
    cdef readonly double primal  # the largest relative violation of a limit
    cdef readonly double doubt  # the largest violation that there may be in truth, in the user's units
    cdef readonly bint limit_lost  # some row's limit is lost in the rounding of its terms
    cdef readonly double strain  # the largest |y| over the size by which its row's violation is judged
    cdef readonly double dual  # the largest relative entry of the dual residual
    cdef readonly double natural_dual  # the same in natural units alone, less noise
    cdef readonly double overall_dual  # the largest in the user's units, less noise, beside all forces
    cdef readonly double complementarity  # the largest relative multiplier times distance from its limit
    # In the objective's units:
    cdef readonly double products  # the sum of multiplier times distance, over the inequalities that hold
    cdef readonly double violations  # the same over the other limits, with signs
    cdef readonly double descent  # the dual residual times the last move, in magnitude
    cdef readonly double steepest_row, flattest_row  # how far the rows' natural sizes have strayed from 1

    def __init__(self, Py_ssize_t n, Py_ssize_t m):
        self.n, self.last_x = n, np.empty(n)
        self.terms, self.least, self.norms, self.spans = np.zeros((4, n + m))
        self.least[:] = INFINITY  # for the rows with no entries

    def adopt(self, lower, upper, units):
        """Sets the limits of v and its units. Those are powers of two, and must never change in place."""
        if units is not self.adopted:
            self.lower, self.upper, self.units, self.ones = lower, upper, units, 1 / units
            self.adopted = units

    cdef void _size_terms(self, IterateViews point) noexcept nogil:
        """terms = (|J'||y|, |J||x|). Of each row: its least term, the user's |J|^2, the largest |J| s."""
        cdef const int[::1] rows = point.jacobian_rows, columns = point.jacobian_columns
        cdef const double[::1] v = point.v, multipliers = point.multipliers, jacobian = point.jacobian
        cdef double[::1] terms = self.terms, ones = self.ones
        cdef Py_ssize_t i, j, row, k = 0
        cdef double entry, term, total, least, norm, span, pull
        self.terms[:] = 0
        while k < jacobian.shape[0]:  # the entries of a row lie together
            row = rows[k]
            i = self.n + row
            total, least, norm, span, pull = 0, INFINITY, 0, 0, fabs(multipliers[i])
            while k < jacobian.shape[0] and rows[k] == row:
                j, entry = columns[k], fabs(jacobian[k])
                term = entry * fabs(v[j])
                total += term
                least = min(least, term if term > 0 else INFINITY)
                terms[j] += entry * pull
                norm += (entry * ones[j]) * (entry * ones[j])
                span = max(span, entry, term)
                k += 1
            terms[i], self.least[i], self.norms[i], self.spans[i] = total, least, norm, span

    def measure_primal(self, IterateViews point, double tolerance):
        """Sets `primal`, `strain` and the rows' extremes, if the point is finite. Says whether it is."""
        if not isfinite(largest(point.v) + largest(point.dual_residual)):
            return False
        cdef const double[::1] v = point.v, multipliers = point.multipliers
        cdef const double[::1] lower = self.lower, upper = self.upper, ones = self.ones
        cdef Py_ssize_t i
        cdef double terms, limit, size, violation
        cdef bint lost, limit_lost = False
        cdef double primal = 0, doubt = 0, strain = 0, steepest = 0, flattest = 1
        with nogil:
            self._size_terms(point)
            for i in range(v.shape[0]):
                terms = fabs(v[i]) + (self.terms[i] if i >= self.n else 0)
                limit = fabs(lower[i] if v[i] - lower[i] < upper[i] - v[i] else upper[i])
                size = max(1, terms)
                if i >= self.n and self.spans[i] > 0:
                    # A limit shows the row's size, however small. With none, its slope does.
                    size = max(terms, limit if limit > 0 else min(1, self.spans[i]))
                    steepest = max(steepest, self.spans[i])
                size = min(size, ones[i])
                violation = max(lower[i] - v[i], v[i] - upper[i])
                if violation > ROUNDING * terms:
                    doubt = max(doubt, violation / ones[i])
                if i >= self.n:
                    strain = max(strain, fabs(multipliers[i]) / size)
                    # Rounding can hide a conflict only in a row that has lost a term, or its limit, to it.
                    lost = ROUNDING * terms > SWAMPED * limit > 0
                    limit_lost |= lost
                    if lost or ROUNDING * terms > SWAMPED * self.least[i]:
                        doubt = max(doubt, ROUNDING * terms / ones[i])
                if violation > 0:
                    violation /= max(size, ROUNDING * terms / tolerance)
                    primal = max(primal, violation)
                    if violation > tolerance and i >= self.n:
                        flattest = min(flattest, max(terms, limit, self.spans[i]))
        self.primal, self.doubt, self.strain = primal, doubt, strain
        self.limit_lost = limit_lost
        self.steepest_row, self.flattest_row = steepest, flattest
        return True

    def measure_dual(self, IterateViews point, const double[::1] curvature_terms, double noise_share,
                     double weight, double objective_size):
        """Sets the rest. The objective is `weight` times the user's, and has the given natural size.

        The gradient is known only to within a share of the curvature's terms.
        """
        cdef const double[::1] v = point.v, multipliers = point.multipliers
        cdef const double[::1] gradient = point.gradient, dual_residual = point.dual_residual
        cdef const double[::1] lower = self.lower, upper = self.upper, units = self.units, ones = self.ones
        cdef Py_ssize_t i
        cdef double size, terms, error, noise, before, distance, force, natural, users
        cdef double dual = 0, natural_dual = 0, overall = 0, complementarity = 0, steepest = weight
        cdef double descent = 0, products = 0, violations = 0
        with nogil:
            for i in range(self.n):
                error = fabs(dual_residual[i])
                noise = noise_share * curvature_terms[i] if noise_share else 0
                terms = max(fabs(gradient[i]), fabs(multipliers[i]), TERM_SHARE * self.terms[i])
                natural = max(terms, objective_size / max(1, fabs(v[i])))
                users = max(terms, weight * units[i])
                dual = max(dual, error / min(natural, users))
                natural_dual = max(natural_dual, (error - noise) / natural)
                overall = max(overall, (error - noise) * ones[i])
                before = self.last_x[i] * ones[i] if self.has_moved else v[i] - 1
                descent += dual_residual[i] * (v[i] - before)
                self.last_x[i] = v[i] * units[i]
                steepest = max(steepest, users * ones[i])
            for i in range(v.shape[0]):
                terms = self.terms[i] if i >= self.n else 0
                distance = v[i] - lower[i] if multipliers[i] > 0 else upper[i] - v[i]
                if multipliers[i] == 0 or fabs(distance) <= DBL_EPSILON * (fabs(v[i]) + terms):
                    continue
                size = max(ones[i], fabs(v[i]), TERM_SHARE * terms)
                force = fabs(multipliers[i]) * (sqrt(self.norms[i]) if i >= self.n else ones[i])
                complementarity = max(complementarity, force * min(1, distance / size))
                if distance > 0 and lower[i] < upper[i]:
                    products += fabs(multipliers[i]) * distance
                else:
                    violations += fabs(multipliers[i]) * distance
        self.has_moved = True
        self.dual, self.natural_dual = dual, natural_dual
        self.overall_dual, self.complementarity = overall / steepest, complementarity / steepest
        self.descent = fabs(descent) / weight
        self.products, self.violations = products / weight, violations / weight


def size_curvature(const int[::1] rows, const int[::1] columns, const double[::1] entries,
                   const double[::1] x, double factor, double[::1] terms):
    """For H = factor * entries, a lower triangle: sets terms = |H||x|, and gives max |H_ij| s_i s_j."""
    cdef Py_ssize_t k, i, j
    cdef double entry, most = 0
    with nogil:
        terms[:] = 0
        for k in range(entries.shape[0]):
            i, j, entry = rows[k], columns[k], fabs(factor * entries[k])
            most = max(most, entry * max(1, fabs(x[i])) * max(1, fabs(x[j])))
            terms[i] += entry * fabs(x[j])
            if i != j:
                terms[j] += entry * fabs(x[i])
    return most


def largest_products(const double[::1] u, IterateViews point):
    """Over the variables, the largest |u[j]| max(1, |x[j]|), and the largest |u[j] x[j]|."""
    cdef Py_ssize_t j
    cdef double coarse = 0, fine = 0
    with nogil:
        for j in range(point.x.shape[0]):
            coarse = max(coarse, fabs(u[j]) * max(1, fabs(point.x[j])))
            fine = max(fine, fabs(u[j]) * fabs(point.x[j]))
    return coarse, fine
