"""The lines of .nl and .sol files. A double becomes a short decimal that reads back exactly."""

from cpython.mem cimport PyMem_Free, PyMem_Malloc
from libc.math cimport fabs, floor, fma, isinf, isnan, log10, nextafter
from libc.stdint cimport int64_t
from libc.string cimport memcpy, strlen

cdef enum:
    FIGURES = 17  # always enough to tell one double from the next
    EXACT_POWER = 22  # of the powers of ten, the last that is a double
    LINE = 48  # room for an index, a blank, a number and a line end
    BLOCK = 1 << 20  # bytes that are handed on at a time
    NUMBER = -1  # the codes of tokens that are no operators
    VARIABLE = -2

cdef double MARGIN = 1e-9  # far above the error of `scale`, so that no near tie is misjudged


cdef void scale(double *high, double *low, int power) noexcept nogil:
    """Multiplies the unevaluated sum high + low by 10^power, to about 30 figures."""
    cdef double factor, old
    cdef int step, _
    while power:
        step, factor, old = min(max(power, -power), EXACT_POWER), 1, high[0]
        for _ in range(step):
            factor *= 10
        if power > 0:
            high[0] = old * factor
            low[0] = fma(low[0], factor, fma(old, factor, -high[0]))
            power -= step
        else:
            high[0] = old / factor
            low[0] = (fma(-high[0], factor, old) + low[0]) / factor
            power += step


cdef int64_t shorten(double value, int *power) noexcept nogil:
    """The fewest digits d, as a rule, for which d * 10^power rounds to `value`, a positive double."""
    cdef double high = value, low = 0, reach
    cdef int64_t whole, digits, unit = 100
    power[0] = <int>floor(log10(value) - MARGIN) - (FIGURES - 1)
    scale(&high, &low, -power[0])  # now at least 10^16, so that `high` is a whole number
    whole = <int64_t>high + <int64_t>floor(low + 0.5)
    low -= floor(low + 0.5)
    reach = (value - nextafter(value, 0)) / value * high / 2 - MARGIN
    while True:
        digits = (whole + (unit - (low < 0)) // 2) // unit * unit
        if unit == 1 or fabs(digits - whole - low) < reach:
            break
        unit //= 10
    while digits % 10 == 0:
        digits //= 10
        power[0] += 1
    return digits


cdef char *put_text(char *out, const char *text) noexcept nogil:
    memcpy(out, text, strlen(text))
    return out + strlen(text)


cdef char *put_digits(char *out, int64_t digits, int decimals) noexcept nogil:
    """Writes digits / 10^decimals, for decimals from 0 to EXACT_POWER, and returns the end."""
    cdef char[LINE] backwards
    cdef int length = 0
    while digits or length <= decimals:
        backwards[length] = <char>(c"0" + digits % 10)
        digits //= 10
        length += 1
    while length:
        if length == decimals:
            out = put_text(out, ".")
        length -= 1
        out[0] = backwards[length]
        out += 1
    return out


cdef char *put_number(char *out, double value) noexcept nogil:
    cdef int power, decimals = 0
    cdef int64_t digits, rest
    if isnan(value) or value == 0:
        return put_text(out, "0") if value == 0 else put_text(out, "NaN")
    if value < 0:
        out = put_text(out, "-")
    if isinf(value):
        return put_text(out, "Infinity")
    digits = shorten(fabs(value), &power)
    if 1e-4 <= fabs(value) < 1e16:
        while power > 0:
            digits, power = 10 * digits, power - 1
        return put_digits(out, digits, -power)
    rest = digits
    while rest >= 10:
        rest, decimals, power = rest // 10, decimals + 1, power + 1
    out = put_text(put_digits(out, digits, decimals), "e")
    return put_digits(put_text(out, "-"), -power, 0) if power < 0 else put_digits(out, power, 0)


def number_lines(const double[::1] values, const unsigned char[::1] listed=None):
    """A line for each value; or, given a mask of as many, a line `index value` for each that is `listed`."""
    cdef Py_ssize_t i
    cdef char *text = <char *>PyMem_Malloc(LINE * values.shape[0] + 1)
    cdef char *out = text
    if not text:
        raise MemoryError
    with nogil:
        for i in range(values.shape[0]):
            if listed is not None:
                if not listed[i]:
                    continue
                out = put_text(put_digits(out, i, 0), " ")
            out = put_text(put_number(out, values[i]), "\n")
    try:
        return text[:out - text].decode("ascii")
    finally:
        PyMem_Free(text)


cdef class LineWriter:
    """Collects lines, and hands them to `write` in blocks. `flush` hands on the rest."""

    cdef object write
    cdef bytearray block
    cdef char *text
    cdef char *out

    def __init__(self, write):
        self.write, self.block = write, bytearray(BLOCK + 2 * LINE)
        self.text = self.out = self.block

    def flush(self):
        text = self.text[:self.out - self.text].decode("ascii")
        self.out = self.text
        self.write(text)

    cdef int end_line(self) except -1:
        self.out = put_text(self.out, "\n")
        if self.out - self.text > BLOCK:
            self.flush()
        return 0

    cdef int integer_line(self, const char *letter, int64_t integer) except -1:
        self.out = put_digits(put_text(self.out, letter), integer, 0)
        return self.end_line()

    cdef int constant_line(self, double value) except -1:
        self.out = put_number(put_text(self.out, "n"), value)
        return self.end_line()

    def line(self, str text):
        self.flush()
        self.write(text + "\n")

    def records(
        self, const int[::1] integers, const int[::1] counts, const double[::1] a, const double[::1] b
    ):
        """A line for each integer, on which it is followed by none, by a, or by a and b, as counted."""
        cdef Py_ssize_t i
        for i in range(integers.shape[0]):
            self.out = put_digits(self.out, integers[i], 0)
            if counts[i] > 0:
                self.out = put_number(put_text(self.out, " "), a[i])
            if counts[i] > 1:
                self.out = put_number(put_text(self.out, " "), b[i])
            self.end_line()

    def segments(self, list headings, terms, expressions):
        """Each heading, which is short, followed by its linear terms and by its expression.

        `terms` is None, or spans (a start and an end for each heading), columns and coefficients.
        `expressions` is None, or spans, codes, payloads, each variable's number, and constants to add.
        """
        cdef const int[:, ::1] term_spans = None, token_spans = None
        cdef const int[::1] columns = None, codes = None, numbers = None
        cdef const double[::1] coefficients = None, payloads = None, constants = None
        cdef Py_ssize_t i, k
        if terms is not None:
            term_spans, columns, coefficients = terms
        if expressions is not None:
            token_spans, codes, payloads, numbers, constants = expressions
        for i in range(len(headings)):
            heading = (<str>headings[i])[:LINE].encode("ascii")
            self.out = put_text(self.out, heading)
            self.end_line()
            if terms is not None:
                for k in range(term_spans[i, 0], term_spans[i, 1]):
                    self.out = put_number(put_text(put_digits(self.out, columns[k], 0), " "), coefficients[k])
                    self.end_line()
            if expressions is None:
                continue
            if token_spans[i, 0] == token_spans[i, 1]:
                self.constant_line(constants[i])
            elif constants[i] != 0:
                self.integer_line("o", 0)
                self.constant_line(constants[i])
            for k in range(token_spans[i, 0], token_spans[i, 1]):
                if codes[k] == NUMBER:
                    self.constant_line(payloads[k])
                elif codes[k] == VARIABLE:
                    self.integer_line("v", numbers[<int>payloads[k]])
                else:
                    self.integer_line("o", codes[k])
                    if payloads[k]:
                        self.integer_line("", <int>payloads[k])
