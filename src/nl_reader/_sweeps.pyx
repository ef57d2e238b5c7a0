"""The passes over a graph: values, partial derivatives and adjoints, and the search for a fault."""

cimport cython
from libc.math cimport INFINITY, fabs, isfinite, isnan
from libc.string cimport memcmp, memcpy, memset

from nl_reader._bits cimport all_finite
from nl_reader._calculus cimport (
    AND, CALL, EXISTS, FORALL, IF_ELSE, IMPLIES, LESS, MAX, MIN, OR, PIECEWISE, PRODUCT, QUOTIENT, SQUARE,
    SUM, Partials, differentiate, evaluate, extreme, piecewise_slope,
)

import numpy as np

cdef enum:
    FLAT = -1
    UNUSED = -1

include "_calls.pxi"


@cython.final
cdef class Sweeps:
    """The state of a Graph at one point."""

    cdef int n
    cdef const unsigned char[::1] codes
    cdef const int[::1] starts, operands, carriers, outputs
    cdef const double[::1] constants
    cdef const int[::1] changing  # the nodes whose partials or slope change with x
    cdef const int[:, ::1] descents  # (node, edge) for each edge between two nonlinear nodes, the last first
    cdef readonly double[::1] values
    cdef double[::1] partials  # of a node in the operand of each edge
    cdef double[::1] slopes  # of a node in its carrier
    cdef double[::1] seconds  # the second partial of a node in its first operand
    cdef double[::1] adjoints
    cdef int[::1] users  # for each node, an output that needs it at this point
    cdef unsigned char[::1] fixed  # the nodes that only fixed variables could move from this point
    cdef Calls calls
    cdef bint evaluated
    cdef bint careful  # whether the last derivatives heed `users` and `fixed`
    cdef readonly bint finite  # every node has a value, even those in a branch not taken

    def __init__(self, graph):
        self.n, self.codes, self.starts, self.operands = graph.n, graph.codes, graph.starts, graph.operands
        self.constants, self.carriers, self.outputs = graph.constants, graph.carriers, graph.outputs
        self.partials = graph.coefficients.copy()
        size = len(graph.codes)
        self.values, self.seconds, self.adjoints = np.zeros(size), np.empty(size), np.zeros(size)
        self.users, self.fixed = np.empty(size, np.int32), np.zeros(size, np.uint8)
        self.calls = None if graph.imports is None else Calls(graph)
        varies = graph.carriers != FLAT
        self.slopes = varies.astype(float)
        self.list_work(graph.degrees)

    cdef list_work(self, const unsigned char[::1] degrees):
        cdef int[::1] changing = np.empty(degrees.shape[0], np.int32)
        cdef int[:, ::1] descents = np.empty((self.operands.shape[0], 2), np.int32)
        cdef int k, e, nodes = 0, edges = 0
        for k in range(self.n, degrees.shape[0]):
            if degrees[k] == 1:
                self.chain(k)
            elif self.carriers[k] != FLAT and (self.codes[k] != SUM or self.carriers[k] != k) and degrees[k]:
                changing[nodes] = k
                nodes += 1
        for k in reversed(range(self.n, degrees.shape[0])):
            if degrees[k] > 1 and self.carriers[k] != FLAT:
                for e in range(self.starts[k], self.starts[k + 1]):
                    if degrees[self.operands[e]] > 1:
                        descents[edges, 0], descents[edges, 1] = k, e
                        edges += 1
        self.changing, self.descents = changing[:nodes], descents[:edges]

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
        cdef Py_ssize_t k, e, start, end
        cdef double total
        for k in range(self.n, values.shape[0]):
            start, end = starts[k], starts[k + 1]
            if self.codes[k] == PRODUCT or self.codes[k] == SQUARE:
                values[k] = values[operands[start]] * values[operands[end - 1]]
            elif self.codes[k] == SUM:
                total = 0
                for e in range(start, end):
                    total += coefficients[e] * values[operands[e]]
                values[k] = total + self.constants[k]
            elif self.codes[k] == CALL:
                values[k] = self.calls.call(k, &values[0])
            else:
                values[k] = evaluate(self.codes[k], &values[0], &operands[start], end - start)
        return 0

    def differentiate(self, bint careful):
        """Finds the partials and slopes.

        If `careful`, they are zero where `mark_users` found no user, and so is a partial that does not
        exist in an operand that `mark_fixed` marked.
        """
        cdef Py_ssize_t i
        cdef int k, e, op
        cdef Partials d
        self.careful = careful
        with nogil:
            for i in range(self.changing.shape[0]):
                k = self.changing[i]
                op, e = self.codes[k], self.starts[k]
                if op == SUM:
                    pass
                elif op == PRODUCT and not careful:  # the commonest operators take a short cut
                    self.partials[e] = self.values[self.operands[e + 1]]
                    self.partials[e + 1] = self.values[self.operands[e]]
                elif op == SQUARE and not careful:
                    self.partials[e], self.seconds[k] = 2 * self.values[self.operands[e]], 2
                elif careful and self.users[k] == UNUSED:
                    self.clear(k)
                elif is_choice(op):
                    self.differentiate_choice(k)
                elif op == CALL:
                    self.differentiate_call(k)
                else:
                    d = self.formula(k)
                    self.partials[self.starts[k + 1] - 1] = d.b
                    self.partials[e], self.seconds[k] = d.a, d.aa  # the same edge, if there is one operand
                self.chain(k)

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

    cdef int differentiate_call(self, int k) except -1 nogil:
        cdef int e, start = self.starts[k]
        for e in range(start, self.starts[k + 1]):
            self.partials[e] = self.excused(self.calls.first(k, e - start), self.operands[e])
        return 0

    cdef inline double excused(self, double partial, int operand) noexcept nogil:
        return 0 if self.careful and self.fixed[operand] and not isfinite(partial) else partial

    cdef inline Partials formula(self, int k) noexcept nogil:
        """The partials of a node with one or two operands, and zeros for an operand that is flat."""
        cdef int a = self.operands[self.starts[k]], b = self.operands[self.starts[k + 1] - 1]
        cdef Partials d = differentiate(
            self.codes[k], self.values[a], self.values[b], self.values[k], self.carriers[b] != FLAT
        )
        if self.carriers[a] == FLAT:
            d.a = d.aa = d.ab = 0
        if self.carriers[b] == FLAT:
            d.b = d.ab = d.bb = 0
        if self.careful:
            d.a, d.aa, d.ab = self.excused(d.a, a), self.excused(d.aa, a), self.excused(d.ab, a)
            d.b, d.bb, d.ab = self.excused(d.b, b), self.excused(d.bb, b), self.excused(d.ab, b)
        return d

    cdef inline double curvature(self, int k, int which) noexcept nogil:
        """Second partial aa, ab or bb in the operands' carriers; or the whole, if there is one carrier."""
        if self.codes[k] == CALL:
            return self.curvature_of_call(k, which)
        cdef double a = self.slopes[self.operands[self.starts[k]]]
        cdef double b = self.slopes[self.operands[self.starts[k + 1] - 1]]
        if self.careful:
            pass
        elif self.starts[k + 1] == self.starts[k] + 1:
            return self.seconds[k] * a * a
        elif self.codes[k] == PRODUCT:
            return a * b if self.carriers[k] == k else 2 * a * b
        cdef Partials d = self.formula(k)
        if self.carriers[k] != k:
            return d.aa * a * a + 2 * d.ab * a * b + d.bb * b * b
        if which == 0:
            return d.aa * a * a
        return d.ab * a * b if which == 1 else d.bb * b * b

    cdef double curvature_of_call(self, int k, int which) noexcept nogil:
        """The second partial in the carriers of operands i and j, where which = i * count + j."""
        cdef int start = self.starts[k], count = self.starts[k + 1] - start
        cdef int i = which // count, j = which % count
        cdef int a = self.operands[start + i], b = self.operands[start + j]
        cdef double second = self.excused(self.excused(self.calls.second(k, i, j), a), b)
        if i != j and self.carriers[a] == self.carriers[b]:  # (i, j) and (j, i) fall on one diagonal entry
            second *= 2
        return second * self.slopes[a] * self.slopes[b]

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
        """Runs the steps (target, node, which): cells[target] += adjoint[node] * curvature(node, which).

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
            for i in range(self.descents.shape[0]):
                k, e = self.descents[i, 0], self.descents[i, 1]
                adjoints[self.operands[e]] += adjoints[k] * self.partials[e]
            for i in range(steps.shape[0]):
                k = steps[i, 1]
                if adjoints[k] != 0:
                    cells[steps[i, 0]] += adjoints[k] * self.curvature(k, steps[i, 2])

    # Faults. These passes run only after a result has come out NaN or infinite.

    def mark_users(self, int order, const unsigned char[::1] wanted):
        """Finds the nodes on which the wanted outputs, or their derivatives if `order` > 0, depend here."""
        cdef int i, k, e, end, op, operand
        cdef bint by_choice, skipped
        with nogil:
            self.users[:] = UNUSED
            for i in range(wanted.shape[0]):
                if wanted[i]:
                    self.users[self.outputs[i]] = i
            for k in reversed(range(self.n, self.users.shape[0])):
                if self.users[k] == UNUSED or (order and self.carriers[k] == FLAT):
                    continue
                op, end = self.codes[k], self.starts[k + 1]
                by_choice = order and (is_choice(op) or op == LESS)
                for e in range(self.starts[k], end):
                    operand = self.operands[e]
                    skipped = self.partials[e] == 0 if by_choice else self.is_other_branch(k, e)
                    if skipped:
                        continue
                    if self.users[operand] == UNUSED or self.users[k] < self.users[operand]:
                        self.users[operand] = self.users[k]
                    if self.values[operand] == 0 and (op == AND or op == FORALL):
                        break
                    if self.values[operand] != 0 and (op == OR or op == EXISTS):
                        break

    def mark_fixed(self, const unsigned char[::1] variables):
        """Finds the nodes that stay as they are at this point, so long as the given variables do."""
        cdef int k, e, op, operand
        cdef bint absorbs
        self.fixed[:self.n] = variables
        with nogil:
            for k in range(self.n, self.fixed.shape[0]):
                op, self.fixed[k] = self.codes[k], True
                for e in range(self.starts[k], self.starts[k + 1]):
                    operand = self.operands[e]
                    absorbs = op == PRODUCT or (op == QUOTIENT and e == self.starts[k])
                    if not self.fixed[operand]:
                        self.fixed[k] = False
                    elif absorbs and self.values[operand] == 0:  # 0 * b and 0 / b are 0 whatever b does
                        self.fixed[k] = True
                        break

    def complaint(self, int k):
        """What the imported function of node k had to say at this point."""
        return self.calls.messages.get(k, b"").decode(errors="replace")

    cdef inline bint is_other_branch(self, int k, int e) except -1 nogil:
        cdef int start = self.starts[k]
        if self.codes[k] != IF_ELSE and self.codes[k] != IMPLIES:
            return False
        return e == start + (2 if self.values[self.operands[start]] != 0 else 1)

    def undefined_node(self):
        """The first used node that has no finite value, and its user; or None."""
        cdef int k
        for k in range(self.users.shape[0]):
            if self.users[k] != UNUSED and not isfinite(self.values[k]):
                # An infinite number is a fair operand, as in min(x, Infinity).
                if self.carriers[k] != FLAT or self.starts[k] < self.starts[k + 1] or isnan(self.values[k]):
                    return k, self.users[k]
        return None

    def steepest_node(self, int order):
        """The first used node with the largest derivative up to `order`, its user, and the order."""
        cdef int k, e, count, worst = self.outputs[0]
        cdef double first, second, largest = -1
        for k in range(self.n, self.users.shape[0]):
            if self.users[k] == UNUSED or self.carriers[k] == FLAT:
                continue
            first, second = magnitude(self.slopes[k]), 0
            for e in range(self.starts[k], self.starts[k + 1]):
                first = max(first, magnitude(self.partials[e]))
            if first == INFINITY:
                return k, self.users[k], 1
            if order == 2 and self.codes[k] != SUM and not is_choice(self.codes[k]) and self.adjoints[k] != 0:
                count = self.starts[k + 1] - self.starts[k]
                for e in range(count * count if self.codes[k] == CALL else 3):
                    second = max(second, magnitude(self.curvature(k, e)))
            if max(first, second) > largest:
                worst, largest = k, max(first, second)
        return worst, max(self.users[worst], 0), order


cdef inline bint is_choice(int op) noexcept nogil:
    return op == IF_ELSE or op == MIN or op == MAX or op == PIECEWISE


cdef inline double magnitude(double number) noexcept nogil:
    return fabs(number) if isfinite(number) else INFINITY
