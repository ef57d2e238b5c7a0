"""The method's steps on the vectors of an iterate.

On a small model, taking in an array costs a kernel more than its arithmetic. So a `Step` and an `Iterate`
keep typed views of their arrays, under the same names, and the kernels of each iteration take them whole.
"""

from libc.float cimport DBL_MIN
from libc.math cimport exp, fabs

from loqo_ampl.linalg.products cimport dot, multiply
from loqo_ampl.linalg.summation cimport LogSum, add_log, log_total


cdef class UnknownViews:
    def __init__(self, Py_ssize_t n, v, slack, dual):
        self.v, self.slack, self.dual = v, slack, dual
        self.x = self.v[:n]


cdef class IterateViews(UnknownViews):
    def view_functions(self, gradient, pattern, jacobian, residual, multipliers, dual_residual):
        self.gradient, self.jacobian = gradient, jacobian
        self.jacobian_rows, self.jacobian_columns = pattern
        self.residual, self.multipliers, self.dual_residual = residual, multipliers, dual_residual

    @property
    def complementarity(self):
        """The sum of slack * dual."""
        return dot(self.slack, self.dual)

    @property
    def mean_complementarity(self):
        """Their mean, which is mu on the central path. It is 0 only if there are no pairs."""
        cdef Py_ssize_t pairs = self.slack.shape[0]
        return max(dot(self.slack, self.dual) / pairs, DBL_MIN) if pairs else 0.0

    def swap_views(self, IterateViews other not None):
        self.v, other.v = other.v, self.v
        self.x, other.x = other.x, self.x
        self.slack, other.slack = other.slack, self.slack
        self.dual, other.dual = other.dual, self.dual
        self.gradient, other.gradient = other.gradient, self.gradient
        self.jacobian, other.jacobian = other.jacobian, self.jacobian
        self.residual, other.residual = other.residual, self.residual
        self.multipliers, other.multipliers = other.multipliers, self.multipliers
        self.dual_residual, other.dual_residual = other.dual_residual, self.dual_residual


cpdef advance(const double[::1] start, double length, const double[::1] step, double[::1] out):
    """out = start + length * step."""
    cdef Py_ssize_t k
    with nogil:
        for k in range(out.shape[0]):
            out[k] = start[k] + length * step[k]


def advance_primal(UnknownViews start, double length, UnknownViews step, UnknownViews out):
    """The same for x and the slacks."""
    advance(start.x, length, step.x, out.x)
    advance(start.slack, length, step.slack, out.slack)


def advance_dual(UnknownViews start, double length, UnknownViews step, UnknownViews out):
    """The same for all the duals."""
    advance(start.dual, length, step.dual, out.dual)


def balance_forces(IterateViews point):
    """Sets the dual residual, gradient - J'y - z, from the multipliers (z, y)."""
    cdef Py_ssize_t j, n = point.x.shape[0]
    cdef double[::1] out = point.dual_residual
    multiply(point.jacobian_columns, point.jacobian_rows, point.jacobian, point.multipliers[n:], out)
    with nogil:
        for j in range(n):
            out[j] = point.gradient[j] - out[j] - point.multipliers[j]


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


cdef inline double product_after(
    UnknownViews point, UnknownViews step, double primal_length, double dual_length, Py_ssize_t k
) noexcept nogil:
    return (point.slack[k] + primal_length * step.slack[k]) * (point.dual[k] + dual_length * step.dual[k])


def complementarity_after(UnknownViews point, UnknownViews step, double primal_length, double dual_length):
    """The mean of slack * dual after a step with the given lengths."""
    cdef Py_ssize_t k
    cdef double total = 0
    with nogil:
        for k in range(point.slack.shape[0]):
            total += product_after(point, step, primal_length, dual_length, k)
    return total / max(1, point.slack.shape[0])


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


def correct_targets(UnknownViews predictor, double trust, double mu, double[::1] target):
    """Mehrotra's corrector: target = mu - trust * dslack * ddual."""
    cdef Py_ssize_t k
    with nogil:
        for k in range(target.shape[0]):
            target[k] = mu - predictor.slack[k] * predictor.dual[k] * trust


def centre_targets(UnknownViews point, UnknownViews step, double primal_length, double dual_length,
                   double low, double high, double[::1] target):
    """Gondzio's corrector: adds to `target` what would bring the products after a step into [low, high]."""
    cdef Py_ssize_t k
    cdef double product
    with nogil:
        for k in range(target.shape[0]):
            product = product_after(point, step, primal_length, dual_length, k)
            target[k] += max(min(max(product, low), high) - product, -high)


def hold_violated(IterateViews point, UnknownViews earlier, double share):
    """Keeps the dual of each violated inequality from falling below a share of the `earlier` one."""
    cdef Py_ssize_t k
    with nogil:
        for k in range(point.slack.shape[0]):
            if point.slack[k] + point.residual[k] < 0:
                point.dual[k] = max(point.dual[k], share * earlier.dual[k])


def confine(const double[::1] slack, double low, double high, double[::1] dual):
    """Changes dual as little as will put each slack * dual in [low, high]."""
    cdef Py_ssize_t k
    cdef double product
    with nogil:
        for k in range(slack.shape[0]):
            product = slack[k] * dual[k]
            if not low <= product <= high:
                dual[k] = (high if product > high else low) / slack[k]
