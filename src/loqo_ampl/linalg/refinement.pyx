"""Solves with one matrix through the factor of a nearby one."""

from libc.math cimport INFINITY, fabs, sqrt

from .numeric.matrix cimport Matrix
from .summation cimport LANES

import numpy as np

cdef enum:
    MAX_DIRECTIONS = 8
    CHECKED_FROM = 2  # directions, after which the residual is computed afresh

cdef double STAGNATION = 0.5  # two directions running that leave more of the residual end the refinement
# Rounding alone leaves a residual of eps |K| |x|. This share of |K| |x| is added to the right-hand
# side's size, so that a backward-stable solve meets a tolerance of 1e-9 however large x is.
cdef double ROUNDING_SHARE = 1e-6
cdef double TRUSTED_ERROR = 1e-5  # a factor that left no more in the last solve checked has earned trust


cdef class Refinement:
    """Generalized conjugate residuals on K = M + diag(d), preconditioned by `factor`, which holds M.

    Its first step is one of classical refinement. The later ones also remove the few outlying modes
    that regularization leaves, on which classical refinement crawls.

    Step k takes the direction z_k = inv(L D L') r, and makes its image K z_k orthogonal to the earlier
    ones: K Z = Q R, with R unit upper triangular. The residual is least at x + Z inv(R) c, where c holds its
    components along Q. Inner products have the weights of the error.
    """

    cdef readonly int solves  # with the factor, for the last right-hand side
    cdef readonly double first_error  # that the factor alone left of it, at most
    cdef object factor, residual_array, direction_arrays
    cdef Matrix matrix
    cdef int size, split
    cdef const double[::1] diagonal
    cdef double[::1] balance, residual, magnitude
    cdef double[:, ::1] directions, images  # Z and Q, by rows
    cdef double[2] scales  # of the two blocks
    cdef double[MAX_DIRECTIONS] squares, components  # the diagonal of Q'Q, and c
    cdef double[MAX_DIRECTIONS][MAX_DIRECTIONS] overlaps  # R

    def __init__(self, factor, int size, int split):
        """The rows before `split`, and the rest, are two blocks that may differ widely in scale."""
        self.factor, self.matrix, self.size, self.split = factor, factor.matrix, size, split
        self.matrix.check(size)
        if not 0 <= split <= size:
            raise ValueError(f"expected a split within {size} rows, not {split}")
        self.residual = self.residual_array = np.empty(size)
        self.balance, self.magnitude = np.empty(size), np.empty(size)
        self.directions = self.direction_arrays = np.empty((MAX_DIRECTIONS, size))
        self.images = np.empty((MAX_DIRECTIONS, size))  # pages are touched only when used
        self.first_error = INFINITY
        self.aim_at(np.zeros(size))

    def aim_at(self, const double[::1] diagonal):
        """Sets d. Row i of a residual is weighted by 1 / sqrt(max(1, |d_i|)), as by symmetric scaling."""
        cdef Py_ssize_t i
        self.matrix.check(diagonal.shape[0])
        self.diagonal = diagonal
        with nogil:
            for i in range(self.size):
                self.balance[i] = 1 / max(1.0, fabs(diagonal[i]))  # the weight's square

    def solve(self, rhs, x, double tolerance, floors, bint on_trust=False):
        """Writes the solution of K x = rhs, and returns its error, which is infinite for a NaN.

        Each block's residual is relative to its own right-hand side plus its positive floor.
        A solve `on_trust` is not checked if the factor has earned that. Its error is then the last one seen.
        """
        cdef const double[::1] b = rhs
        cdef double[::1] solution = x
        cdef double[MAX_DIRECTIONS + 1] errors
        cdef double first_floor, second_floor
        cdef int k = 0
        first_floor, second_floor = floors
        self.factor.solve(rhs, x)
        self.solves = 1
        if self.size == 0:
            return 0.0
        if on_trust and self.first_error <= TRUSTED_ERROR and self.is_finite(&solution[0]):
            return self.first_error
        with nogil:
            errors[0] = INFINITY
            if self.first_error <= tolerance:  # so this one, too, may need no allowance for rounding
                errors[0] = self.measure(&b[0], &solution[0], first_floor, second_floor, NULL)
            if errors[0] > tolerance:
                errors[0] = self.measure(&b[0], &solution[0], first_floor, second_floor, &self.magnitude[0])
            self.first_error = errors[0]
        while tolerance < errors[k] < INFINITY and k < MAX_DIRECTIONS:
            if k > 1 and errors[k] > STAGNATION * errors[k - 2]:
                break
            self.factor.solve(self.residual_array, self.direction_arrays[k])
            self.solves += 1
            with nogil:
                if not self.minimize_along(k):
                    break
                k += 1
                errors[k] = self.error()
        with nogil:
            self.move(&solution[0], k)
            if k >= CHECKED_FROM:  # on a singular matrix the recurrence can hide a residual
                self.find_residual(&b[0], &solution[0], NULL)
                errors[k] = self.error()
        return errors[k]

    cdef bint is_finite(self, const double* x) noexcept nogil:
        return dot(x, x, &self.balance[0], 0, self.size) < INFINITY

    cdef void find_residual(self, const double* b, const double* x, double* magnitude) noexcept nogil:
        cdef double* residual = &self.residual[0]
        cdef Py_ssize_t i
        self.matrix.apply(&self.diagonal[0], x, residual, magnitude)
        for i in range(self.size):
            residual[i] = b[i] - residual[i]

    cdef double measure(
        self, const double* b, const double* x, double first_floor, double second_floor, double* magnitude
    ) noexcept nogil:
        """Sets the residual and the scales, and returns the error. With no magnitude it is overstated."""
        self.find_residual(b, x, magnitude)
        self.scales[0] = first_floor + self.scale_of(b, magnitude, 0, self.split)
        self.scales[1] = second_floor + self.scale_of(b, magnitude, self.split, self.size)
        return self.error()

    cdef double scale_of(self, const double* b, const double* magnitude, int begin, int end) noexcept nogil:
        """The size against which the residual of the rows begin:end is measured."""
        cdef double size = sqrt(dot(b, b, &self.balance[0], begin, end))
        if magnitude == NULL:
            return size
        return size + ROUNDING_SHARE * sqrt(dot(magnitude, magnitude, &self.balance[0], begin, end))

    cdef double inner(self, const double* u, const double* v) noexcept nogil:
        return (
            dot(u, v, &self.balance[0], 0, self.split) / self.scales[0] / self.scales[0]
            + dot(u, v, &self.balance[0], self.split, self.size) / self.scales[1] / self.scales[1]
        )

    cdef double error(self) noexcept nogil:
        cdef double square = self.inner(&self.residual[0], &self.residual[0])
        return sqrt(square) if square < INFINITY and self.scales[0] + self.scales[1] < INFINITY else INFINITY

    cdef bint minimize_along(self, int k) noexcept nogil:
        """Takes direction k out of the residual. False if it adds nothing to the earlier ones."""
        cdef double* image = &self.images[k, 0]
        cdef int j
        self.matrix.apply(&self.diagonal[0], &self.directions[k, 0], image, NULL)  # q_k = K z_k
        for j in range(k):
            self.overlaps[j][k] = self.inner(&self.images[j, 0], image) / self.squares[j]
            add(image, -self.overlaps[j][k], &self.images[j, 0], self.size)  # q_k -= R(j, k) q_j
        self.squares[k] = self.inner(image, image)
        if not 0 < self.squares[k] < INFINITY:
            return False
        self.components[k] = self.inner(image, &self.residual[0]) / self.squares[k]
        add(&self.residual[0], -self.components[k], image, self.size)  # r -= c_k q_k
        return True

    cdef void move(self, double* x, int count) noexcept nogil:
        """x += Z inv(R) c, by back substitution in c."""
        cdef int j, k
        for k in range(count - 1, -1, -1):
            add(x, self.components[k], &self.directions[k, 0], self.size)
            for j in range(k):
                self.components[j] -= self.overlaps[j][k] * self.components[k]


cdef double dot(
    const double* u, const double* v, const double* weights, Py_ssize_t begin, Py_ssize_t end
) noexcept nogil:
    cdef double[LANES] sums = [0, 0, 0, 0]
    cdef Py_ssize_t i, lane
    while begin + LANES <= end:
        for lane in range(LANES):
            sums[lane] += weights[begin + lane] * u[begin + lane] * v[begin + lane]
        begin += LANES
    for i in range(begin, end):
        sums[0] += weights[i] * u[i] * v[i]
    return (sums[0] + sums[1]) + (sums[2] + sums[3])


cdef void add(double* x, double factor, const double* step, Py_ssize_t size) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(size):
        x[i] += factor * step[i]
