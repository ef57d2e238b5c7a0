# Folds the constants in formulas, given the values of the variables that are fixed.

from libc.math cimport NAN, isnan

cdef enum:
    NUMBER = -1  # these two are codes of tokens as well as of nodes
    VARIABLE = -2
    DEFINED = -3
    SHIELDED = -4
    PLUS = 0
    MINUS = 1
    TIMES = 2
    DIVIDE = 3
    POWER = 5
    LESS = 6
    MIN = 11
    MAX = 12
    ABS = 15
    NEGATE = 16
    OR = 20
    AND = 21
    CHOICE = 35
    SUM = 54
    PIECEWISE = 64

cdef enum:  # what is known of a node for good. Otherwise its stamp is the round in which it was last folded.
    CONSTANT = -1
    FREE = -2

cdef enum:  # of a node on the stack: whether its operands have been put above it
    UNOPENED = 0
    OPENED = 1

cdef enum:
    ZERO = 0  # the first node
    SEVERAL = -1  # in place of the one free variable that a node depends on


cdef class Folder:
    """`variables` are the nodes of the variables, in the order of their columns. `fixed` holds the value of
    each, or NaN if it is free. A defined variable may be among them, and its definition is then ignored.
    `value` is called for the operators that are not built in here.
    """

    cdef const signed char[::1] codes
    cdef const int[::1] starts, operands, variables
    cdef const double[::1] numbers
    cdef object value_rule
    cdef int n
    cdef int round  # rises when a variable is fixed, since nodes may then fold further
    # By node: when it was folded; what it simplifies to; its column, if a variable or a defined one.
    cdef int[::1] stamps, targets, columns
    cdef double[::1] values  # of the constant nodes
    cdef _Entries pending

    def __init__(self, formulas, variables, const double[::1] fixed, value):
        cdef Py_ssize_t j, size = len(formulas.codes)
        self.codes, self.starts, self.operands = formulas.codes, formulas.starts, formulas.operands
        self.numbers, self.variables, self.n = formulas.numbers, variables, len(variables)
        self.value_rule, self.round, self.pending = value, 1, _Entries()
        self.stamps, self.targets, self.columns = np.zeros((3, size), np.intc)
        self.values = np.zeros(size)
        for j in range(self.n):
            self.columns[self.variables[j]] = j
            self.targets[self.variables[j]] = self.variables[j]
            self.stamps[self.variables[j]] = FREE
            if not isnan(fixed[j]):
                self.set_constant(self.variables[j], fixed[j])
        self.set_constant(ZERO, 0)

    cdef inline bint is_constant(self, int node) noexcept:
        return self.stamps[node] == CONSTANT

    cdef inline bint equals(self, int node, double value) noexcept:
        return self.stamps[node] == CONSTANT and self.values[node] == value

    cdef inline bint is_divisor(self, int node) noexcept:
        return self.stamps[node] == CONSTANT and self.values[node] != 0

    cdef inline bint is_folded(self, int node) noexcept:
        return self.stamps[node] < 0 or self.stamps[node] == self.round

    cdef inline int operand(self, Py_ssize_t edge) noexcept:
        return self.targets[self.operands[edge]]

    cdef void set_constant(self, int node, double value) noexcept:
        self.stamps[node], self.targets[node], self.values[node] = CONSTANT, node, value

    cdef void set_same(self, int node, int other) noexcept:
        if self.is_constant(other):
            self.set_constant(node, self.values[other])
        else:
            self.targets[node] = other

    cdef int fold(self, int root) except -1:
        """Simplifies each node below the root, after its operands."""
        cdef _Entries stack = self.pending
        cdef Py_ssize_t edge, top
        cdef int node
        stack.size = 0
        stack.push(root, UNOPENED)
        while stack.size:
            top = stack.size - 1
            node = stack.keys[top]
            if self.is_folded(node):
                stack.size = top
            elif self.codes[node] == NUMBER:
                self.set_constant(node, self.numbers[self.operands[self.starts[node]]])
            elif self.codes[node] == VARIABLE:
                raise ValueError("a formula holds a variable that has no column")
            elif stack.values[top] == OPENED:
                self.simplify(node)
            else:
                stack.values[top] = OPENED
                for edge in range(self.starts[node], self.starts[node + 1]):
                    if not self.is_folded(self.operands[edge]):
                        stack.push(self.operands[edge], UNOPENED)
        return 0

    cdef list operand_values(self, int node):
        cdef Py_ssize_t edge
        values = []
        for edge in range(self.starts[node], self.starts[node + 1]):
            values.append(self.values[self.operands[edge]] if self.is_constant(self.operands[edge]) else NAN)
        return values

    cdef double evaluate(self, int node, double total) except? -1:
        """The value of a node whose operands are constant and add up to `total`; NaN if it is undefined."""
        cdef int code = self.codes[node]
        cdef Py_ssize_t first = self.starts[node]
        if code == SUM or code == DEFINED or code == SHIELDED:
            return total
        if code == NEGATE:
            return -total
        if code == MINUS:
            return self.values[self.operands[first]] - self.values[self.operands[first + 1]]
        if code == TIMES:
            return self.values[self.operands[first]] * self.values[self.operands[first + 1]]
        return self.value_rule(code, self.operand_values(node))

    cdef int simplify(self, int node) except -1:
        cdef int code = self.codes[node], unknown = 0, a, b, other = 0
        cdef Py_ssize_t edge, first = self.starts[node], last = self.starts[node + 1] - 1
        cdef double total = 0
        self.stamps[node], self.targets[node] = self.round, node
        for edge in range(first, last + 1):
            if self.is_constant(self.operands[edge]):
                total += self.values[self.operands[edge]]
            else:
                unknown, other = unknown + 1, self.operand(edge)
        if not unknown:
            total = self.evaluate(node, total)
            if not isnan(total):  # else it stays as it is, since it may lie in a branch that is never taken
                self.set_constant(node, total)
            return 0
        a, b = self.operand(first), self.operand(last)
        if code == DEFINED:
            self.define(node, a)
        elif code == SHIELDED and self.stamps[a] == FREE:
            self.set_same(node, a)
        elif code == CHOICE and self.is_constant(a):
            self.set_same(node, self.operand(first + 1) if self.values[a] != 0 else b)
        elif (code == TIMES or code == AND) and (self.equals(a, 0) or self.equals(b, 0)):
            self.set_constant(node, 0)
        elif (code == POWER and self.equals(b, 0)) or (code == OR and total != 0):
            self.set_constant(node, 1)
        elif (code == POWER or code == DIVIDE) and self.equals(b, 1):
            self.set_same(node, a)
        elif unknown == 1 and ((code == SUM and total == 0) or (code == TIMES and total == 1)):
            self.set_same(node, other)
        elif first == last and (code == MIN or code == MAX):
            self.set_same(node, a)
        return 0

    cdef int define(self, int node, int body) except -1:
        """Called for each defined variable that is not constant, once its body is folded."""
        return 0

    def kink_sharers(self):
        """Whether each variable is inside a kink that holds two or more free variables."""
        cdef Py_ssize_t j, node, edge, size = self.codes.shape[0]
        cdef int own, other
        cdef int[::1] sole = np.zeros(size, np.intc)  # the node of that variable, or ZERO for none
        cdef unsigned char[::1] is_inside = np.zeros(size, np.uint8)
        for j in range(self.n):
            if not self.is_constant(self.variables[j]):
                sole[self.variables[j]] = self.variables[j]
        for node in range(size):  # operands come first
            if self.codes[node] != NUMBER:
                for edge in range(self.starts[node], self.starts[node + 1]):
                    own, other = sole[node], sole[self.operands[edge]]
                    if other != ZERO:
                        sole[node] = other if own in (ZERO, other) else SEVERAL
        for node in reversed(range(size)):
            if sole[node] == SEVERAL and self.codes[node] in (ABS, MIN, MAX, LESS, PIECEWISE):
                is_inside[node] = True
            if is_inside[node] and self.codes[node] != NUMBER:
                for edge in range(self.starts[node], self.starts[node + 1]):
                    is_inside[self.operands[edge]] = True
        return np.asarray(is_inside).view(bool)[np.asarray(self.variables)]
