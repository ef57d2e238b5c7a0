"""The limits of a model as one list, and the vector steps of the method over it."""

import numpy as np

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, exp, fabs, isfinite

from loqo_ampl.linalg.summation cimport LogSum, add_log, log_total

cdef double NOISE = 4 * DBL_EPSILON  # a residual this small beside its limit is rounding error


cdef class Conditions:
    """Every finite limit on v = (x, h(x)), as  sign[k] * (v[index[k]] - limit[k]) = slack[k].

    First come the `bounds` on x, then the limits of inequality rows. These are the `inequalities`,
    each with slack > 0 and dual > 0. The equality rows follow, with no slack and a free dual.

    Given a residual r and a target t for each product, the Newton equations of an inequality are

        dslack = sign dv + r + delta ddual,        dual dslack + slack ddual = t - slack dual,

    and an equality has 0 = dv + r + delta ddual. The proximal weight delta applies to rows alone.
    """

    cdef readonly Py_ssize_t n, bounds, inequalities, count
    cdef readonly object index, sign, limit
    cdef const int[::1] _index
    cdef const double[::1] _sign, _limit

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

    cdef inline double _distance(self, const double *v, Py_ssize_t k) noexcept nogil:
        return self._sign[k] * (v[self._index[k]] - self._limit[k])

    def distances(self, const double[::1] v, double[::1] out):
        """out = sign * (v - limit), for as many conditions as `out` holds."""
        cdef Py_ssize_t k
        with nogil:
            for k in range(out.shape[0]):
                out[k] = self._distance(&v[0], k)

    def residuals(self, const double[::1] v, double[::1] slack, double[::1] out, double bound_snap=INFINITY,
                  double row_snap=INFINITY):
        """out = distance - slack. Returns its 1-norm.

        A slack first becomes its true distance, if that is at least `snap` times the slack.
        """
        cdef Py_ssize_t k
        cdef double distance, noise, total = 0
        with nogil:
            for k in range(self.inequalities):
                distance, noise = self._distance(&v[0], k), NOISE * fabs(self._limit[k])
                if fabs(distance - slack[k]) <= noise:
                    distance = slack[k]
                elif distance >= slack[k] * (bound_snap if k < self.bounds else row_snap) and distance > 0:
                    slack[k] = distance
                out[k] = distance - slack[k]
                total += fabs(out[k])
            for k in range(self.inequalities, self.count):
                out[k] = self._distance(&v[0], k)
                total += fabs(out[k])
        return total

    def relax(self, double penalty, const double[::1] dual, double[::1] residual):
        """Adds penalty * dual to the residuals of the rows. Returns the 1-norm of all residuals."""
        cdef Py_ssize_t k
        cdef double total = 0
        with nogil:
            for k in range(self.count):
                if k >= self.bounds:
                    residual[k] += penalty * dual[k]
                total += fabs(residual[k])
        return total

    def resist(self, const double[::1] dual_residual, double[::1] dual):
        """Adds to each bound's dual the part of the dual residual that presses against that bound."""
        cdef Py_ssize_t k
        with nogil:
            for k in range(self.bounds):
                dual[k] += max(0.0, self._sign[k] * dual_residual[self._index[k]])

    def multipliers(self, const double[::1] dual, double[::1] out):
        """out[i] = the sum of sign * dual over the conditions on v[i]."""
        cdef Py_ssize_t k
        with nogil:
            out[:] = 0
            for k in range(self.count):
                out[self._index[k]] += self._sign[k] * dual[k]

    cdef inline double _divisor(self, double slack, double dual, double delta, Py_ssize_t k) noexcept nogil:
        return slack if k < self.bounds else slack + delta * dual

    def diagonal(self, const double[::1] slack, const double[::1] dual, double delta, double[::1] out):
        """The diagonal (D, -E) of the reduced system: D and 1/E sum dual / slack, or E = delta."""
        cdef Py_ssize_t k
        with nogil:
            out[:] = 0
            for k in range(self.inequalities):
                out[self._index[k]] += dual[k] / self._divisor(slack[k], dual[k], delta, k)
            for k in range(self.n, out.shape[0]):
                out[k] = -1 / out[k] if out[k] > 0 else -delta

    def reduce(self, const double[::1] slack, const double[::1] dual, double delta,
               const double[::1] diagonal, const double[::1] target, const double[::1] residual,
               const double[::1] dual_residual, double[::1] rhs):
        """The right-hand side of the reduced system, whose unknowns are (dx, -dy)."""
        cdef Py_ssize_t k
        cdef double change
        with nogil:
            rhs[:] = 0
            for k in range(self.inequalities):
                change = target[k] - dual[k] * (slack[k] + residual[k])
                change /= self._divisor(slack[k], dual[k], delta, k)
                rhs[self._index[k]] += self._sign[k] * change
            for k in range(self.n):
                rhs[k] -= dual_residual[k]
            for k in range(self.n, rhs.shape[0]):
                rhs[k] *= -diagonal[k]
            for k in range(self.inequalities, self.count):
                rhs[self._index[k]] = -residual[k]

    def expand(self, const double[::1] slack, const double[::1] dual, double delta,
               const double[::1] diagonal, const double[::1] target, const double[::1] residual,
               const double[::1] rhs, const double[::1] solution, double[::1] dv, double[::1] dslack,
               double[::1] ddual):
        """The whole step from the reduced one. Returns the largest primal and dual lengths."""
        cdef Py_ssize_t k
        cdef double change, divisor
        cdef double primal_rate = 0, dual_rate = 0  # the fastest relative falls
        with nogil:
            for k in range(self.n):
                dv[k] = solution[k]
            for k in range(self.n, dv.shape[0]):
                dv[k] = rhs[k] - diagonal[k] * solution[k]  # J dx, by the system's own row
            for k in range(self.inequalities):
                change = self._sign[k] * dv[self._index[k]] + residual[k]
                divisor = self._divisor(slack[k], dual[k], delta, k)
                ddual[k] = (target[k] - dual[k] * (slack[k] + change)) / divisor
                dslack[k] = change if k < self.bounds else change + delta * ddual[k]
                if -dslack[k] > primal_rate * slack[k]:  # which spares nearly every division
                    primal_rate = -dslack[k] / slack[k]
                if -ddual[k] > dual_rate * dual[k]:
                    dual_rate = -ddual[k] / dual[k]
            for k in range(self.inequalities, self.count):
                ddual[k] = -solution[self._index[k]]
        return _length(primal_rate), _length(dual_rate)


cdef inline double _length(double rate) noexcept nogil:
    return 1 / rate if rate > 0 else INFINITY


def advance(const double[::1] start, double length, const double[::1] step, double[::1] out):
    """out = start + length * step."""
    cdef Py_ssize_t k
    with nogil:
        for k in range(out.shape[0]):
            out[k] = start[k] + length * step[k]


def bend_inside(const double[::1] start, const double[::1] goal, const double[::1] lower,
                const double[::1] upper, double least_share, double[::1] out):
    """out = goal, for an entry that moves from `start` by up to half its slack.

    A longer move goes on geometrically, since on a log scale the bound is far away. It leaves at least
    `least_share` of the slack.
    """
    cdef Py_ssize_t j
    cdef double move, bound, slack
    with nogil:
        for j in range(out.shape[0]):
            move = goal[j] - start[j]
            bound = lower[j] if move < 0 else upper[j]
            slack = fabs(bound - start[j])
            if 2 * fabs(move) > slack:
                out[j] = bound + (start[j] - bound) * max(exp(1 - 2 * fabs(move) / slack) / 2, least_share)
            else:
                out[j] = goal[j]


def complementarity_after(const double[::1] slack, double primal_length, const double[::1] dslack,
                          const double[::1] dual, double dual_length, const double[::1] ddual):
    """The mean of slack * dual after steps of the given lengths."""
    cdef Py_ssize_t k
    cdef double total = 0
    with nogil:
        for k in range(slack.shape[0]):
            total += (slack[k] + primal_length * dslack[k]) * (dual[k] + dual_length * ddual[k])
    return total / max(1, slack.shape[0])


def sum_of_logs(const double[::1] slack):
    """The sum of log(slack)."""
    cdef Py_ssize_t k
    cdef LogSum logs = LogSum(total=0, product=1)
    with nogil:
        for k in range(slack.shape[0]):
            add_log(&logs, slack[k])
    return log_total(&logs)


def sum_of_ratios(const double[::1] dslack, const double[::1] slack):
    """The slope of `sum_of_logs` along dslack."""
    cdef Py_ssize_t k
    cdef double total = 0
    with nogil:
        for k in range(slack.shape[0]):
            total += dslack[k] / slack[k]
    return total


def centre_targets(const double[::1] slack, double primal_length, const double[::1] dslack,
                   const double[::1] dual, double dual_length, const double[::1] ddual, double low,
                   double high, double[::1] target):
    """Gondzio's corrector: adds to `target` what would bring the products after a step into [low, high]."""
    cdef Py_ssize_t k
    cdef double product
    with nogil:
        for k in range(slack.shape[0]):
            product = (slack[k] + primal_length * dslack[k]) * (dual[k] + dual_length * ddual[k])
            target[k] += max(min(max(product, low), high) - product, -high)


def hold_violated(const double[::1] slack, const double[::1] residual, const double[::1] earlier,
                  double share, double[::1] dual):
    """Keeps the dual of each violated inequality from falling below a share of the `earlier` one."""
    cdef Py_ssize_t k
    with nogil:
        for k in range(slack.shape[0]):
            if slack[k] + residual[k] < 0:
                dual[k] = max(dual[k], share * earlier[k])


def confine(const double[::1] slack, double low, double high, double[::1] dual):
    """Changes dual as little as will put each slack * dual in [low, high]."""
    cdef Py_ssize_t k
    cdef double product
    with nogil:
        for k in range(slack.shape[0]):
            product = slack[k] * dual[k]
            if not low <= product <= high:
                dual[k] = (high if product > high else low) / slack[k]
