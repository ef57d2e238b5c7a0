"""Turns postfix expressions into a graph, folding linear operations and sharing equal nodes."""

cimport cython
from libc.math cimport isfinite
from libc.stdint cimport uint64_t
from libc.string cimport memcmp, memcpy

from nl_reader._calculus cimport (
    CODES, IF_ELSE, MINUS, NEGATION, NUMBER, PLUS, POW, PRODUCT, QUOTIENT, SQUARE, SUM, VARIABLE, evaluate,
)
from nl_reader._growth cimport grown

import numpy as np

from nl_reader.operators import OPERATORS

cdef enum:
    NONE = -1
    NONQUADRATIC = 3
    MAX_RESCALINGS = 8  # of a term; then its form becomes a node, so that deep nests take linear time
    TOKENS_PER_BUCKET = 4

cdef uint64_t HASH_MULTIPLIER = 0x9E3779B97F4A7C15
cdef bint[CODES] IS_FLAT = [code in OPERATORS and OPERATORS[code].flat for code in range(CODES)]

cdef struct Term:
    int node
    double coefficient

cdef struct Form:  # a constant, plus the terms from `start` up to the next form's
    int start
    int rescalings
    double constant

TERM = np.dtype([("node", np.intc), ("coefficient", np.double)], align=True)
FORM = np.dtype([("start", np.intc), ("rescalings", np.intc), ("constant", np.double)], align=True)


cdef inline uint64_t mix(uint64_t digest, int node, double number) noexcept nogil:
    cdef uint64_t bits
    memcpy(&bits, &number, sizeof(bits))
    digest = (digest ^ bits ^ (bits >> 32)) * HASH_MULTIPLIER + <uint64_t>node
    return (digest ^ (digest >> 32)) * HASH_MULTIPLIER


@cython.final
cdef class Builder:
    """A stack machine whose values are linear forms in the nodes made so far."""

    cdef object expressions
    cdef const unsigned char[::1] tokens
    cdef const double[::1] payloads, linear_coefficients
    cdef const int[::1] linear_columns
    cdef const int[:, ::1] token_spans, term_spans
    cdef int n, m, first_defined
    cdef int[::1] defined_nodes

    cdef Form[::1] forms
    cdef Term[::1] terms
    cdef int[::1] arguments
    cdef int n_forms, n_terms

    cdef unsigned char[::1] codes, degrees
    cdef int[::1] starts, operands, carriers
    cdef double[::1] coefficients, constants
    cdef int n_nodes
    cdef int[::1] buckets, next_in_bucket
    cdef int[::1] last_edge  # where a node was last put in a sum

    def __init__(self, header, expressions):
        self.expressions = expressions
        self.tokens, self.payloads, self.token_spans = expressions[:3]
        self.linear_columns, self.linear_coefficients, self.term_spans = expressions[3:6]
        self.n = self.n_nodes = n = header.n_variables
        self.m = header.n_constraints
        self.first_defined = self.m + header.n_objectives
        self.defined_nodes = np.empty(header.n_defined, np.int32)
        self.forms, self.terms, self.arguments = np.empty(0, FORM), np.empty(0, TERM), np.empty(0, np.int32)
        self.codes, self.degrees = np.full(n, VARIABLE, np.uint8), np.ones(n, np.uint8)
        self.starts, self.carriers = np.zeros(n + 1, np.int32), np.arange(n, dtype=np.int32)
        self.constants = np.zeros(n)
        self.next_in_bucket, self.last_edge = np.zeros((2, n), np.int32)
        edges = len(self.linear_columns) + len(self.tokens) + 1
        self.operands, self.coefficients = np.empty(edges, np.int32), np.empty(edges)
        self.buckets = np.zeros(len(self.tokens) // TOKENS_PER_BUCKET + 1, np.int32)  # node 0 ends a list

    def build(self, objective):
        """Returns the arrays of a Graph."""
        cdef int[::1] outputs = np.empty(self.m + 1, np.int32)
        cdef const int[::1] defined = self.expressions.defined
        cdef int i, first = NONE if objective is None else self.m + objective
        with nogil:
            for i in range(defined.shape[0]):
                self.push_function(defined[i])
                self.defined_nodes[defined[i] - self.first_defined] = self.pop_node()
            for i in range(self.m + 1):
                self.push_function(i - 1 if i else first)
                outputs[i] = self.append_node(SUM, self.pop_sum())
                self.carriers[outputs[i]] = outputs[i]
        nodes, edges = self.n_nodes, self.starts[self.n_nodes]
        return [np.asarray(view) for view in (
            self.codes[:nodes], self.starts[:nodes + 1], self.operands[:edges], self.coefficients[:edges],
            self.constants[:nodes], self.degrees[:nodes], self.carriers[:nodes], outputs,
        )]

    # The stack

    cdef int push_function(self, int function) except -1 nogil:
        if function == NONE:
            return self.push_number(0)
        cdef int t
        for t in range(self.token_spans[function, 0], self.token_spans[function, 1]):
            if self.tokens[t] == NUMBER:
                self.push_number(self.payloads[t])
            elif self.tokens[t] == VARIABLE:
                self.push_node(self.node_of(<int>self.payloads[t]), 1)
            else:
                self.apply(self.tokens[t], <int>self.payloads[t])
        for t in range(self.term_spans[function, 0], self.term_spans[function, 1]):
            self.add_term(self.node_of(self.linear_columns[t]), self.linear_coefficients[t])
        return 0

    cdef inline int node_of(self, int variable) except -1 nogil:
        return variable if variable < self.n else self.defined_nodes[variable - self.n]

    cdef inline int push_number(self, double number) except -1 nogil:
        if self.n_forms == self.forms.shape[0]:
            with gil:
                self.forms = grown(self.forms, self.n_forms + 1)
        self.forms[self.n_forms] = Form(self.n_terms, 0, number)
        self.n_forms += 1
        return 0

    cdef inline int add_term(self, int node, double coefficient) except -1 nogil:
        if node >= self.n and self.degrees[node] == 0:
            self.forms[self.n_forms - 1].constant += coefficient * self.constants[node]
            return 0
        if self.n_terms == self.terms.shape[0]:
            with gil:
                self.terms = grown(self.terms, self.n_terms + 1)
        self.terms[self.n_terms] = Term(node, coefficient)
        self.n_terms += 1
        return 0

    cdef inline int push_node(self, int node, double coefficient) except -1 nogil:
        self.push_number(0)
        return self.add_term(node, coefficient)

    cdef inline Form* top(self) except NULL nogil:
        return &self.forms[self.n_forms - 1]

    cdef inline double pop_number(self) except? -1 nogil:
        self.n_forms -= 1
        return self.forms[self.n_forms].constant

    cdef inline int scale(self, double multiplier, double divisor) except -1 nogil:
        if self.top().rescalings == MAX_RESCALINGS:
            self.push_node(self.pop_node(), 1)
        cdef Form* form = self.top()
        cdef int t
        for t in range(form.start, self.n_terms):
            self.terms[t].coefficient = self.terms[t].coefficient * multiplier / divisor
        form.constant = form.constant * multiplier / divisor
        form.rescalings += form.start < self.n_terms
        return 0

    cdef inline int add(self, int count) except -1 nogil:
        cdef Form* total = &self.forms[self.n_forms - count]
        cdef int i
        for i in range(1, count):
            total.constant += total[i].constant
            total.rescalings = max(total.rescalings, total[i].rescalings)
        self.n_forms -= count - 1
        return 0

    cdef int apply(self, int op, int count) except -1 nogil:
        cdef Form* last = self.top()
        cdef bint by_number = last.start == self.n_terms and isfinite(last.constant)
        if op == MINUS or op == NEGATION:
            self.scale(-1, 1)
        if op == PLUS or op == MINUS or op == NEGATION or op == SUM:
            return self.add(count)
        if op == PRODUCT and by_number:
            return self.scale(self.pop_number(), 1)
        if op == PRODUCT and last[-1].start == last.start and isfinite(last[-1].constant):
            last[-1], last[0] = last[0], last[-1]
            return self.scale(self.pop_number(), 1)
        if op == QUOTIENT and by_number and last.constant != 0:
            return self.scale(1, self.pop_number())
        if op == POW and by_number:
            if last.constant == 0:  # a^0 = 1 for every a
                self.n_forms, self.n_terms = self.n_forms - 2, last[-1].start
                return self.push_number(1)
            if last.constant == 1 or last.constant == 2:
                return self.apply_nonlinear(SQUARE, 1) if self.pop_number() == 2 else 0
        return self.apply_nonlinear(op, count)

    cdef int apply_nonlinear(self, int op, int count) except -1 nogil:
        if count > self.arguments.shape[0]:
            with gil:
                self.arguments = grown(self.arguments, count)
        cdef int* arguments = &self.arguments[0]
        cdef int i, degree = 0
        cdef double value, factor = 1
        for i in reversed(range(count)):
            if op == PRODUCT or (op == QUOTIENT and i == 0):
                factor *= self.take_factor()
            arguments[i] = self.pop_node()
            degree |= self.degrees[arguments[i]]
        if degree == 0:
            value = evaluate(op, &self.constants[0], arguments, count)
            if isfinite(value):  # otherwise the node stays, to be reported if it is ever needed
                return self.push_number(factor * value)
        if op == IF_ELSE and self.degrees[arguments[0]] == 0:
            return self.push_node(arguments[1 if self.constants[arguments[0]] != 0 else 2], 1)
        if op == PRODUCT and arguments[0] == arguments[1]:
            op, count = SQUARE, 1
        elif op == PRODUCT and arguments[0] > arguments[1]:
            arguments[0], arguments[1] = arguments[1], arguments[0]
        cdef int start = self.open_node(count, 0)
        for i in range(count):
            self.operands[start + i], self.coefficients[start + i] = arguments[i], 0
        return self.push_node(self.shared_node(op, start + count), factor)

    cdef inline Term* lone_term(self) except? NULL nogil:
        cdef Form* form = self.top()
        return &self.terms[form.start] if form.start + 1 == self.n_terms and form.constant == 0 else NULL

    cdef inline double take_factor(self) except? -1 nogil:
        """Moves c out of a form c * node, which saves a sum."""
        cdef Term* term = self.lone_term()
        cdef double factor = 1
        if term:
            factor, term.coefficient = term.coefficient, 1
        return factor

    cdef int pop_node(self) except -1 nogil:
        cdef Term* term = self.lone_term()
        if term and term.coefficient == 1:
            self.n_forms, self.n_terms = self.n_forms - 1, self.n_terms - 1
            return term.node
        return self.shared_node(SUM, self.pop_sum())

    # The graph. A node is drafted past the end of the arrays, and kept if it is new.

    cdef inline int open_node(self, int edges, double constant) except -1 nogil:
        """Makes room for a draft, and returns its first edge."""
        cdef Py_ssize_t k = self.n_nodes, start = self.starts[k]
        if k + 1 >= self.codes.shape[0] or start + edges >= self.operands.shape[0]:
            self.grow(k + 2, start + edges + 1)
        self.constants[k], self.last_edge[k] = constant, 0
        return start

    cdef int grow(self, Py_ssize_t nodes, Py_ssize_t edges) except -1 with gil:
        if edges > self.operands.shape[0]:
            self.operands, self.coefficients = grown(self.operands, edges), grown(self.coefficients, edges)
        if nodes > self.codes.shape[0]:
            self.codes, self.degrees = grown(self.codes, nodes), grown(self.degrees, nodes)
            self.starts, self.carriers = grown(self.starts, nodes), grown(self.carriers, nodes)
            self.constants, self.last_edge = grown(self.constants, nodes), grown(self.last_edge, nodes)
            self.next_in_bucket = grown(self.next_in_bucket, nodes)
        return 0

    cdef int pop_sum(self) except -1 nogil:
        """Drafts the top form with equal terms merged and zeros dropped. Returns the end of its edges."""
        cdef Form form = self.top()[0]
        cdef int start = self.open_node(self.n_terms - form.start, form.constant), end = start, t, e, node
        for t in range(form.start, self.n_terms):
            node = self.terms[t].node
            e = self.last_edge[node]
            if start <= e < end and self.operands[e] == node:
                self.coefficients[e] += self.terms[t].coefficient
            else:
                self.operands[end], self.coefficients[end] = node, self.terms[t].coefficient
                self.last_edge[node] = end
                end += 1
        self.n_forms, self.n_terms, t = self.n_forms - 1, form.start, start
        for e in range(start, end):
            self.operands[t], self.coefficients[t] = self.operands[e], self.coefficients[e]
            t += self.coefficients[e] != 0
        return t

    cdef int shared_node(self, int op, int end) except -1 nogil:
        """The node that equals the draft."""
        cdef int e, start = self.starts[self.n_nodes], count = end - start
        cdef double constant = self.constants[self.n_nodes]
        cdef uint64_t digest = mix(0, op, constant)
        for e in range(start, end):
            digest = mix(digest, self.operands[e], self.coefficients[e])
        cdef int* bucket = &self.buckets[(digest >> 32) * self.buckets.shape[0] >> 32]
        cdef int k = bucket[0]
        while k:
            e = self.starts[k]
            if (
                self.codes[k] == op and self.starts[k + 1] - e == count
                and memcmp(&self.operands[e], &self.operands[start], count * sizeof(int)) == 0
                and memcmp(&self.coefficients[e], &self.coefficients[start], count * sizeof(double)) == 0
                and memcmp(&self.constants[k], &constant, sizeof(double)) == 0
            ):
                return k
            k = self.next_in_bucket[k]
        self.next_in_bucket[self.n_nodes], bucket[0] = bucket[0], self.n_nodes
        return self.append_node(op, end)

    cdef int append_node(self, int op, int end) except -1 nogil:
        """Keeps the draft, and finds its degree and carrier."""
        cdef int k = self.n_nodes, e, operand, degree = 0, carrier = NONE
        for e in range(self.starts[k], end):
            operand = self.operands[e]
            degree = max(degree, self.degrees[operand]) if op == SUM else degree + self.degrees[operand]
            if self.carriers[operand] != NONE and self.carriers[operand] != carrier:
                carrier = self.carriers[operand] if carrier == NONE else k
        if op == SQUARE:
            degree *= 2
        if op != SUM and (degree < 2 or op != PRODUCT and op != SQUARE):
            degree = NONQUADRATIC
        self.codes[k], self.degrees[k] = op, min(degree, NONQUADRATIC)
        self.carriers[k], self.starts[k + 1] = NONE if IS_FLAT[op] else carrier, end
        self.n_nodes += 1
        return k
