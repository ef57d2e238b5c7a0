"""From the Newton equations of all the conditions to the reduced system, and from its solution back."""

cimport cython
from libc.math cimport INFINITY

from loqo_ampl.ipm.conditions cimport Conditions
from loqo_ampl.ipm.vectors cimport IterateViews, UnknownViews


@cython.final
cdef class Reduction:
    """Given a residual r and a target t for each product, the Newton equations of an inequality are

        dslack = sign dv + r + delta ddual,        dual dslack + slack ddual = t - slack dual,

    and an equality has 0 = dv + r + delta ddual. The proximal weight delta applies to rows alone.
    Eliminating dslack and ddual leaves a system in (dx, -dy), whose three vectors the caller provides.
    """

    cdef Conditions conditions  # of which a change of units alters nothing that is read here
    cdef double[::1] diagonal, rhs, solution
    cdef double delta

    def __init__(self, Conditions conditions not None, diagonal, rhs, solution):
        self.conditions, self.diagonal, self.rhs, self.solution = conditions, diagonal, rhs, solution

    cdef inline double divisor(self, IterateViews point, Py_ssize_t k) noexcept nogil:
        return point.slack[k] if k < self.conditions.bounds else point.slack[k] + self.delta * point.dual[k]

    def set_diagonal(self, IterateViews point, double delta):
        """The diagonal is (D, -E): D and 1/E sum dual / slack, or E = delta."""
        cdef Conditions conditions = self.conditions
        cdef double[::1] diagonal = self.diagonal
        cdef Py_ssize_t k
        self.delta = delta
        with nogil:
            diagonal[:] = 0
            for k in range(conditions.inequalities):
                diagonal[conditions._index[k]] += point.dual[k] / self.divisor(point, k)
            for k in range(conditions.n, diagonal.shape[0]):
                diagonal[k] = -1 / diagonal[k] if diagonal[k] > 0 else -delta

    def reduce(self, IterateViews point, const double[::1] target, const double[::1] residual):
        """Sets the right-hand side."""
        cdef Conditions conditions = self.conditions
        cdef double[::1] rhs = self.rhs
        cdef Py_ssize_t k
        cdef double change
        with nogil:
            rhs[:] = 0
            for k in range(conditions.inequalities):
                change = target[k] - point.dual[k] * (point.slack[k] + residual[k])
                rhs[conditions._index[k]] += conditions._sign[k] * (change / self.divisor(point, k))
            for k in range(conditions.n):
                rhs[k] -= point.dual_residual[k]
            for k in range(conditions.n, rhs.shape[0]):
                rhs[k] *= -self.diagonal[k]
            for k in range(conditions.inequalities, conditions.count):
                rhs[conditions._index[k]] = -residual[k]

    def expand(self, IterateViews point, const double[::1] target, const double[::1] residual,
               UnknownViews step):
        """Sets the whole step from the solution. Returns the largest primal and dual lengths."""
        cdef Conditions conditions = self.conditions
        cdef double[::1] slack = point.slack, dual = point.dual
        cdef double[::1] dv = step.v, dslack = step.slack, ddual = step.dual
        cdef Py_ssize_t k
        cdef double change
        cdef double primal_rate = 0, dual_rate = 0  # the fastest relative falls
        with nogil:
            for k in range(conditions.n):
                dv[k] = self.solution[k]
            for k in range(conditions.n, dv.shape[0]):
                dv[k] = self.rhs[k] - self.diagonal[k] * self.solution[k]  # J dx, by the system's own row
            for k in range(conditions.inequalities):
                change = conditions._sign[k] * dv[conditions._index[k]] + residual[k]
                ddual[k] = (target[k] - dual[k] * (slack[k] + change)) / self.divisor(point, k)
                dslack[k] = change if k < conditions.bounds else change + self.delta * ddual[k]
                if -dslack[k] > primal_rate * slack[k]:  # which spares nearly every division
                    primal_rate = -dslack[k] / slack[k]
                if -ddual[k] > dual_rate * dual[k]:
                    dual_rate = -ddual[k] / dual[k]
            for k in range(conditions.inequalities, conditions.count):
                ddual[k] = -self.solution[conditions._index[k]]
        return length(primal_rate), length(dual_rate)


cdef inline double length(double rate) noexcept nogil:
    return 1 / rate if rate > 0 else INFINITY
