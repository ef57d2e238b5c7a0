# The values and gradients of formulas at a point.


cdef class Evaluator(Folder):
    """Every variable is fixed. `slopes` gives the derivatives of an operator by its operands."""

    cdef object slope_rule

    def __init__(self, formulas, variables, point, value, slopes):
        Folder.__init__(self, formulas, variables, point, value)
        self.slope_rule = slopes

    def values_of(self, const int[::1] roots):
        """The value of each root; NaN where it is undefined."""
        cdef Py_ssize_t i
        cdef double[::1] values = np.full(roots.shape[0], NAN)
        for i in range(roots.shape[0]):
            self.fold(roots[i])
            if self.is_constant(roots[i]):
                values[i] = self.values[roots[i]]
        return np.asarray(values)

    def add_gradient(self, const int[::1] roots, const double[::1] weights, double[::1] gradient):
        """Adds the gradient of a weighted sum. An undefined slope gives NaN."""
        cdef _Entries stack = self.pending
        cdef Py_ssize_t i, edge
        cdef int node
        cdef double weight, slope
        for i in range(roots.shape[0]):
            self.fold(roots[i])
        stack.size = 0
        for i in range(roots.shape[0]):
            stack.push(roots[i], weights[i])
        heap, adjoints = [], {}  # of the defined variables, each of which waits until all its users are done
        while stack.size or heap:
            if not stack.size:
                node = -heappop(heap)
                stack.push(self.operands[self.starts[node]], adjoints.pop(node))
            stack.size -= 1
            node, weight = stack.keys[stack.size], stack.values[stack.size]
            if weight == 0 or self.codes[node] == NUMBER:
                continue
            if self.codes[node] == VARIABLE:
                gradient[self.columns[node]] += weight
            elif self.codes[node] == SHIELDED:
                stack.push(self.operands[self.starts[node]], weight)
            elif self.codes[node] == DEFINED:
                if node not in adjoints:
                    heappush(heap, -node)
                adjoints[node] = adjoints.get(node, 0.0) + weight
            else:
                edge = self.starts[node]
                for slope in self.slope_rule(self.codes[node], self.operand_values(node)):
                    if slope != 0:
                        stack.push(self.operands[edge], weight * slope)
                    edge += 1
