"""Splits the formulas of a model into linear and nonlinear parts, once their constants are folded.

formulas.py describes the input, and `SplitFunctions` in nl_reader/writer.py the output. Every walk has
a stack of its own, so that no depth is too great.
"""

from libc.math cimport isfinite

from heapq import heappop, heappush

import numpy as np

include "_entries.pxi"
include "_folder.pxi"
include "_evaluator.pxi"

cdef enum:
    NO_COLUMN = -1
    BY_ROWS = 1  # the bits of `users`
    BY_OBJECTIVE = 2
    # A defined variable with more terms than this is referred to, and not copied, by those that use it.
    # That keeps the work on a chain of them in proportion to its length.
    SHORT = 32


cdef class Splitter(Folder):
    """A function is a defined variable or a root: a constant, linear terms, and tokens for the rest."""

    # By function, of which the defined variables come first. Function f has the column n + f.
    cdef _Entries heads  # its node and its constant
    cdef int[::1] term_starts, token_starts, leaf_starts
    cdef unsigned char[::1] is_linear
    cdef _Entries terms, tokens
    cdef _Entries leaves  # the columns that a defined variable depends on
    cdef _Entries walk  # a stack
    cdef _Entries rest  # the nonlinear nodes of the function under way, with their factors

    def __init__(self, formulas, variables, fixed, value):
        Folder.__init__(self, formulas, variables, fixed, value)
        defined = formulas.n_defined
        self.term_starts, self.token_starts, self.leaf_starts = np.zeros((3, defined + 1), np.intc)
        self.is_linear = np.zeros(defined, np.uint8)
        self.terms, self.leaves = _Entries(self.n + defined), _Entries(self.n + defined)
        self.heads, self.tokens = _Entries(), _Entries()
        self.walk, self.rest = _Entries(), _Entries()

    cdef void begin_round(self) noexcept:
        """Forgets all but the constants, which no further fixing can change."""
        self.round += 1
        self.heads.size = self.terms.size = self.tokens.size = self.leaves.size = 0

    cdef int define(self, int node, int body) except -1:
        """Makes a function of a defined variable, unless it is a constant or another variable."""
        cdef Py_ssize_t k, f = self.heads.size
        if self.codes[body] == VARIABLE or self.codes[body] == DEFINED:
            self.set_same(node, body)
            return 0
        cdef double constant = self.gather(body)
        self.terms.drop_zeros()
        if not self.rest.size and self.terms.size == self.terms.start and not isnan(constant):
            self.set_constant(node, constant)
            return 0
        self.is_linear[f] = not self.rest.size
        self.leaves.start = self.leaves.size
        for k in range(self.terms.start, self.terms.size):
            if self.terms.keys[k] < self.n:
                self.leaves.add(self.terms.keys[k], 0)
            else:  # in a file, only true variables can stand among the linear terms
                self.rest.push(self.heads.keys[self.terms.keys[k] - self.n], self.terms.values[k])
        self.emit_rest()
        self.heads.push(node, constant)
        self.columns[node] = self.n + f
        self.term_starts[f + 1], self.token_starts[f + 1] = self.terms.size, self.tokens.size
        self.leaf_starts[f + 1] = self.leaves.size
        return 0

    cdef double gather(self, int root) except? -1:
        """Begins a function: root = constant + new `terms` + scaled nodes in `rest`. Returns the constant."""
        cdef _Entries stack = self.walk
        cdef double constant = 0, scale
        cdef Py_ssize_t edge, first, f
        cdef int node, code
        self.terms.start, self.rest.size, stack.size = self.terms.size, 0, 0
        stack.push(self.targets[root], 1)
        while stack.size:
            stack.size -= 1
            node, scale = stack.keys[stack.size], stack.values[stack.size]
            code, first = self.codes[node], self.starts[node]
            if self.is_constant(node):
                constant += scale * self.values[node]
            elif self.stamps[node] == FREE:
                self.terms.add(self.columns[node], scale)
            elif code == SUM:
                for edge in range(self.starts[node + 1] - 1, first - 1, -1):
                    stack.push(self.operand(edge), scale)
            elif code == MINUS:
                stack.push(self.operand(first + 1), -scale)
                stack.push(self.operand(first), scale)
            elif code == NEGATE:
                stack.push(self.operand(first), -scale)
            elif code == TIMES and self.is_constant(self.operands[first]):
                stack.push(self.operand(first + 1), scale * self.values[self.operands[first]])
            elif code == TIMES and self.is_constant(self.operands[first + 1]):
                stack.push(self.operand(first), scale * self.values[self.operands[first + 1]])
            elif code == DIVIDE and self.is_divisor(self.operands[first + 1]):
                stack.push(self.operand(first), scale / self.values[self.operands[first + 1]])
            elif code == DEFINED and self.is_linear[self.columns[node] - self.n]:
                f = self.columns[node] - self.n
                if self.term_starts[f + 1] - self.term_starts[f] > SHORT:
                    self.terms.add(self.n + f, scale)
                else:
                    constant += self.copy_terms(f, scale, None)
            elif isfinite(scale):
                self.rest.push(node, scale)
            else:
                constant = NAN
        return constant

    cdef double copy_terms(self, Py_ssize_t f, double scale, list heap) except? -1:
        """Adds a multiple of a linear defined variable, and returns that of its constant."""
        cdef Py_ssize_t k
        cdef int column
        for k in range(self.term_starts[f], self.term_starts[f + 1]):
            column = self.terms.keys[k]
            if self.terms.add(column, scale * self.terms.values[k]) and column >= self.n and heap is not None:
                heappush(heap, -column)
        return scale * self.heads.values[f]

    cdef double gather_in_full(self, int root) except? -1:
        """As `gather`, with true variables alone. Taken last first, each definition is copied just once."""
        cdef double scale, constant = self.gather(root)
        cdef Py_ssize_t k
        cdef int column
        heap = []
        for k in range(self.terms.start, self.terms.size):
            if self.terms.keys[k] >= self.n:
                heappush(heap, -self.terms.keys[k])
        while heap:
            column = -heappop(heap)
            k = self.terms.places[column]
            scale, self.terms.values[k] = self.terms.values[k], 0
            constant += self.copy_terms(column - self.n, scale, heap)
        self.terms.drop_zeros()
        return constant

    cdef int emit_sum(self, Py_ssize_t count) except -1:
        if count > 2:
            self.tokens.push(SUM, count)
        elif count == 2:  # the AMPL Solver Library refuses so short a list
            self.tokens.push(PLUS, 0)
        return 0

    cdef int emit_rest(self) except -1:
        cdef Py_ssize_t k
        self.emit_sum(self.rest.size)
        for k in range(self.rest.size):
            if self.rest.values[k] == -1:
                self.tokens.push(NEGATE, 0)
            elif self.rest.values[k] != 1:
                self.tokens.push(TIMES, 0)
                self.tokens.push(NUMBER, self.rest.values[k])
            self.emit(self.rest.keys[k])
        return 0

    cdef int emit(self, int root) except -1:
        """Appends the tokens of a node in prefix order, and its columns to the leaves."""
        cdef _Entries stack = self.walk
        cdef Py_ssize_t edge, count, below
        cdef int node, code
        cdef double total
        stack.size = 0
        stack.push(root, 0)
        while stack.size:
            stack.size -= 1
            node = stack.keys[stack.size]
            code, count = self.codes[node], self.starts[node + 1] - self.starts[node]
            if self.is_constant(node):
                self.tokens.push(NUMBER, self.values[node])
                continue
            if code == VARIABLE or code == DEFINED:
                self.tokens.push(VARIABLE, self.columns[node])
                self.add_leaf(self.columns[node])
                continue
            if code == SHIELDED:  # as `if 1 then operand else 0`
                self.tokens.push(CHOICE, 0)
                self.tokens.push(NUMBER, 1)
                stack.push(ZERO, 0)
                stack.push(self.operand(self.starts[node]), 0)
                continue
            total, below = 0, stack.size
            for edge in range(self.starts[node + 1] - 1, self.starts[node] - 1, -1):
                if code == SUM and self.is_constant(self.operands[edge]):
                    total += self.values[self.operands[edge]]
                else:
                    stack.push(self.operand(edge), 0)
            if code == SUM and total != 0:
                self.emit_sum(stack.size - below + 1)
                self.tokens.push(NUMBER, total)
            elif code == SUM:
                self.emit_sum(stack.size - below)
            elif code == PIECEWISE:
                self.tokens.push(code, count // 2)  # the number of slopes
            else:
                self.tokens.push(code, count if code == MIN or code == MAX else 0)
        return 0

    cdef int add_leaf(self, int column) except -1:
        cdef Py_ssize_t f = column - self.n
        if f < 0 or self.leaf_starts[f + 1] - self.leaf_starts[f] > SHORT:
            self.leaves.add(column, 0)
        else:
            self.copy_leaves(f)
        return 0

    cdef int copy_leaves(self, Py_ssize_t f) except -1:
        cdef Py_ssize_t k
        for k in range(self.leaf_starts[f], self.leaf_starts[f + 1]):
            self.leaves.add(self.leaves.keys[k], 0)
        return 0

    cdef int finish_root(self, int user, unsigned char[::1] users) except -1:
        """Writes the nonlinear part of a root, and gives each of its variables a term, if need be of 0."""
        cdef Py_ssize_t k = self.leaves.size
        cdef int column
        self.leaves.start = k
        self.emit_rest()
        while k < self.leaves.size:
            column = self.leaves.keys[k]
            if column < self.n:
                self.terms.add(column, 0)
                users[column] |= user
            else:
                self.copy_leaves(column - self.n)
            k += 1
        self.leaves.size = self.leaves.start
        return 0

    cdef void mark_users(self, Py_ssize_t start, Py_ssize_t end, int user, unsigned char *users) noexcept:
        cdef Py_ssize_t k
        for k in range(start, end):
            if self.tokens.keys[k] == VARIABLE:
                users[<int>self.tokens.values[k]] |= user

    def split(self, const int[::1] roots, Py_ssize_t n_rows):
        """The fields of `SplitFunctions`. The roots after the first `n_rows` are objectives."""
        cdef Py_ssize_t i, f, defined
        cdef int user
        self.begin_round()
        for i in range(roots.shape[0]):
            self.fold(roots[i])
        defined = self.heads.size
        term_starts, token_starts = np.zeros((2, defined + roots.shape[0] + 1), np.intc)
        term_starts[:defined + 1] = self.term_starts[:defined + 1]
        token_starts[:defined + 1] = self.token_starts[:defined + 1]
        cdef int[::1] terms = term_starts, tokens = token_starts
        cdef unsigned char[::1] users = np.zeros(self.n + defined + 1, np.uint8)
        for i in range(roots.shape[0]):
            f, user = defined + i, BY_ROWS if i < n_rows else BY_OBJECTIVE
            self.heads.push(roots[i], self.gather_in_full(roots[i]))
            self.finish_root(user, users)
            terms[f + 1], tokens[f + 1] = self.terms.size, self.tokens.size
            self.mark_users(tokens[f], tokens[f + 1], user, &users[0])
        for f in range(defined - 1, -1, -1):  # whoever uses a defined variable uses those in it
            self.mark_users(tokens[f], tokens[f + 1], users[self.n + f], &users[0])
        constants = self.heads.hand_over()[1]
        linear, nonlinear = (term_starts, *self.terms.hand_over()), (token_starts, *self.tokens.hand_over())
        self.begin_round()
        return self.n, defined, constants, *linear, *nonlinear, np.asarray(users[:self.n + defined])

    def fix(self, Py_ssize_t column, double value):
        self.set_constant(self.variables[column], value)
        self.begin_round()

    def line(self, int root):
        """(c, j, a) if the root is c + a x[j], with a = 0 if it is the constant c. Otherwise None."""
        self.fold(root)
        cdef double constant = self.gather_in_full(root)
        cdef Py_ssize_t first = self.terms.start, count = self.terms.size - first
        self.terms.size = first
        if self.rest.size or count > 1:
            return None
        if not count:
            return constant, NO_COLUMN, 0.0
        return constant, self.terms.keys[first], self.terms.values[first]
