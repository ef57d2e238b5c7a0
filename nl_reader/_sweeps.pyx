"""The passes over a graph: values, partial derivatives and adjoints, and the search for a fault."""

cimport cython
from libc.math cimport INFINITY, fabs, isfinite
from libc.string cimport memcmp, memcpy, memset

from nl_reader._calculus cimport (
    AND, EXISTS, FORALL, IF_ELSE, IMPLIES, LESS, MAX, MIN, OR, PIECEWISE, SUM, Partials, differentiate, evaluate,
    extreme, piecewise_slope,
)
from nl_reader._bits cimport all_finite

import numpy as np

cdef enum:
    FLAT = -1
    UNUSED = -1


@cython.final
cdef class Sweeps:
    """The state of a Graph at one point."""

    cdef int n
    cdef const unsigned char[::1] codes
    cdef const int[::1] starts, operands, carriers, outputs
    cdef const double[::1] constants
    cdef const int[::1] nonlinear  # the nodes whose gradients change with x
    cdef readonly double[::1] values
    cdef readonly double[::1] partials  # of a node in the operand of each edge
    cdef readonly double[::1] slopes  # of a node in its carrier
    cdef double[:, ::1] seconds  # aa, ab and bb, in the carriers of the operands; all in aa if they share one
    cdef double[::1] adjoints
    cdef int[::1] users  # for each node, an output that needs it at this point
    cdef bint evaluated, finite

    def __init__(self, graph):
        self.n, self.codes, self.starts, self.operands = graph.n, graph.codes, graph.starts, graph.operands
        self.constants, self.carriers, self.outputs = graph.constants, graph.carriers, graph.outputs
        self.partials = graph.coefficients.copy()
        size = len(graph.codes)
        self.values, self.adjoints, self.seconds = np.zeros(size), np.zeros(size), np.zeros((size, 3))
        self.users = np.empty(size, np.int32)
        varies = graph.carriers != FLAT
        self.slopes = varies.astype(float)
        self.nonlinear = np.flatnonzero(varies & (graph.degrees > 1)).astype(np.int32)
        cdef const unsigned char[::1] degrees = graph.degrees
        cdef int k
        for k in range(self.n, size):
            if degrees[k] == 1:
                self.chain(k)

    def move(self, const double[::1] x):
        """Evaluates every node at x, unless x is the last point. Returns whether it was a new one."""
        if x.shape[0] != self.n:
            raise ValueError(f"x has {x.shape[0]} entries, not {self.n}")
        if self.evaluated and memcmp(&x[0], &self.values[0], self.n * sizeof(double)) == 0:
            return False
        with nogil:
            memcpy(&self.values[0], &x[0], self.n * sizeof(double))
            self.forward()
            self.evaluated, self.finite = True, all_finite(&self.values[0], self.values.shape[0])
        return True

    @property
    def all_finite(self):
        """Whether every node has a value, even those in a branch not taken."""
        return self.finite

    def read(self, double[::1] rows):
        """Writes the values of the constraints, and returns the objective's."""
        cdef Py_ssize_t i
        self.check_rows(rows.shape[0])
        for i in range(rows.shape[0]):
            rows[i] = self.values[self.outputs[i + 1]]
        return self.values[self.outputs[0]]

    cdef check_rows(self, Py_ssize_t count):
        if count != self.outputs.shape[0] - 1:
            raise ValueError(f"expected {self.outputs.shape[0] - 1} entries, one a constraint, not {count}")

    cdef int forward(self) except -1 nogil:
        cdef double[::1] values = self.values, coefficients = self.partials
        cdef const int[::1] starts = self.starts, operands = self.operands
        cdef Py_ssize_t k, e
        cdef double total
        for k in range(self.n, values.shape[0]):
            if self.codes[k] == SUM:
                total = 0
                for e in range(starts[k], starts[k + 1]):
                    total += coefficients[e] * values[operands[e]]
                values[k] = total + self.constants[k]
            else:
                values[k] = evaluate(self.codes[k], &values[0], &operands[starts[k]], starts[k + 1] - starts[k])
        return 0

    def differentiate(self, bint only_used):
        """Finds partials, slopes and seconds; with `only_used`, zeros where `mark_users` found no user."""
        cdef Py_ssize_t i
        cdef int k, op
        with nogil:
            for i in range(self.nonlinear.shape[0]):
                k = self.nonlinear[i]
                op = self.codes[k]
                if op == SUM:
                    self.chain(k)
                elif only_used and self.users[k] == UNUSED:
                    self.clear(k)
                    self.chain(k)
                elif op == IF_ELSE or op == MIN or op == MAX or op == PIECEWISE:
                    self.differentiate_choice(k)
                    self.chain(k)
                else:
                    self.differentiate_formula(k)

    cdef inline int chain(self, int k) except -1 nogil:
        cdef Py_ssize_t e
        cdef double slope = 0
        if self.carriers[k] != k:
            for e in range(self.starts[k], self.starts[k + 1]):
                slope += self.partials[e] * self.slopes[self.operands[e]]
            self.slopes[k] = slope
        return 0

    cdef inline int clear(self, int k) except -1 nogil:
        memset(&self.partials[self.starts[k]], 0, (self.starts[k + 1] - self.starts[k]) * sizeof(double))
        self.seconds[k, 0] = self.seconds[k, 1] = self.seconds[k, 2] = 0
        return 0

    cdef int differentiate_choice(self, int k) except -1 nogil:
        cdef int op = self.codes[k], start = self.starts[k], count = self.starts[k + 1] - start
        cdef const double* values = &self.values[0]
        cdef const int* operands = &self.operands[start]
        self.clear(k)
        if op == PIECEWISE:
            self.partials[start + count - 1] = piecewise_slope(values, operands, count)
        elif op == IF_ELSE:
            self.partials[start + (1 if values[operands[0]] != 0 else 2)] = 1
        else:
            self.partials[start + extreme(op, values, operands, count)] = 1
        return 0

    cdef inline int differentiate_formula(self, int k) except -1 nogil:
        cdef int first = self.starts[k], last = self.starts[k + 1] - 1
        cdef int a = self.operands[first], b = self.operands[last]
        cdef Partials d = differentiate(
            self.codes[k], self.values[a], self.values[b], self.values[k], self.carriers[b] != FLAT
        )
        if self.carriers[a] == FLAT:
            d.a = d.aa = d.ab = 0
        if self.carriers[b] == FLAT:
            d.b = d.ab = d.bb = 0
        self.partials[last] = d.b
        self.partials[first] = d.a  # the same edge, if there is one operand
        cdef double sa = self.slopes[a], sb = self.slopes[b]
        cdef double aa = d.aa * sa * sa, ab = d.ab * sa * sb, bb = d.bb * sb * sb
        if self.carriers[k] == k:
            self.seconds[k, 0], self.seconds[k, 1], self.seconds[k, 2] = aa, ab, bb
        else:
            self.slopes[k], self.seconds[k, 0] = d.a * sa + d.b * sb, aa + 2 * ab + bb
        return 0

    def transfer(self, const int[:, ::1] steps, double[::1] cells):
        """Runs the steps (target, source, edge): cells[target] += cells[source] * d node / d carrier.

        The targets start from zero.
        """
        cdef Py_ssize_t i
        cdef int e
        with nogil:
            for i in range(steps.shape[0]):
                cells[steps[i, 0]] = 0
            for i in range(steps.shape[0]):
                e = steps[i, 2]
                cells[steps[i, 0]] += cells[steps[i, 1]] * (self.partials[e] * self.slopes[self.operands[e]])

    def weigh(self, double weight, const double[::1] y, const int[:, ::1] steps, double[::1] cells):
        """Runs the steps (target, node, which): cells[target] += adjoint[node] * seconds[node, which].

        The cells start from zero. The adjoints are those of weight * objective + y . constraints.
        """
        cdef double[::1] adjoints = self.adjoints
        cdef Py_ssize_t i, e
        cdef int k
        self.check_rows(y.shape[0])
        with nogil:
            adjoints[:] = 0
            cells[:] = 0
            adjoints[self.outputs[0]] = weight
            for i in range(y.shape[0]):
                adjoints[self.outputs[i + 1]] = y[i]
            for i in reversed(range(self.nonlinear.shape[0])):
                k = self.nonlinear[i]
                weight = adjoints[k]
                for e in range(self.starts[k], self.starts[k + 1]):
                    adjoints[self.operands[e]] += weight * self.partials[e]
            for i in range(steps.shape[0]):
                cells[steps[i, 0]] += adjoints[steps[i, 1]] * self.seconds[steps[i, 1], steps[i, 2]]

    # Faults. These passes run only after a result has come out NaN or infinite.

    def mark_users(self, int order, const unsigned char[::1] wanted):
        """Finds the nodes on which the wanted outputs, or their derivatives if `order` > 0, depend here."""
        cdef int i, k, e, end, op, operand
        cdef bint by_choice
        with nogil:
            self.users[:] = UNUSED
            for i in range(wanted.shape[0]):
                if wanted[i]:
                    self.users[self.outputs[i]] = i
            for k in reversed(range(self.n, self.users.shape[0])):
                if self.users[k] == UNUSED or (order and self.carriers[k] == FLAT):
                    continue
                op, end = self.codes[k], self.starts[k + 1]
                by_choice = order and (op == IF_ELSE or op == MIN or op == MAX or op == LESS)
                for e in range(self.starts[k], end):
                    operand = self.operands[e]
                    if self.partials[e] == 0 if by_choice else self.is_other_branch(k, e):
                        continue
                    if self.users[operand] == UNUSED or self.users[k] < self.users[operand]:
                        self.users[operand] = self.users[k]
                    if self.values[operand] == 0 and (op == AND or op == FORALL):
                        break
                    if self.values[operand] != 0 and (op == OR or op == EXISTS):
                        break

    cdef inline bint is_other_branch(self, int k, int e) except -1 nogil:
        cdef int start = self.starts[k]
        if self.codes[k] != IF_ELSE and self.codes[k] != IMPLIES:
            return False
        return e == start + (2 if self.values[self.operands[start]] != 0 else 1)

    def culprit(self, int order):
        """The first used node that is not finite up to `order`, or else the one with the largest number.

        Returns the node, its user and the order of that number; or None, if all values are finite at order 0.
        """
        cdef int k, e, i, worst = UNUSED, worst_order = order
        cdef double size, largest = -1
        for k in range(self.users.shape[0]):
            if self.users[k] == UNUSED:
                continue
            if order == 0:
                if not isfinite(self.values[k]) and not self.is_literal(k):
                    return k, self.users[k], 0
            elif k >= self.n and self.carriers[k] != FLAT:
                for i in range(1, order + 1):
                    size = magnitude(self.slopes[k])
                    for e in range(self.starts[k], self.starts[k + 1]):
                        size = max(size, magnitude(self.partials[e]))
                    for e in range(3 if i == 2 else 0):
                        size = max(size, magnitude(self.seconds[k, e]))
                    if size > largest:
                        worst, largest, worst_order = k, size, i
        return None if worst == UNUSED else (worst, self.users[worst], worst_order if largest == INFINITY else order)

    cdef inline bint is_literal(self, int k) except -1:
        """An infinite number is a fair operand, as in min(x, Infinity)."""
        return self.carriers[k] == FLAT and self.starts[k] == self.starts[k + 1] and fabs(self.values[k]) > 0


cdef inline double magnitude(double number) noexcept nogil:
    return fabs(number) if isfinite(number) else INFINITY
