"""Compiles objectives, constraints and defined variables to closures that build their formulas."""

from typing import Any

import numpy as np

from loqo_ampl.translator.instance.algebra import AND, ARITHMETIC, IF, MINUS, OR, PIECEWISE, SUM, TIMES
from loqo_ampl.translator.instance.compiler import Compiler, hoisted, one_by_one
from loqo_ampl.translator.instance.elementwise import choice
from loqo_ampl.translator.instance.formulas import ZERO
from loqo_ampl.translator.instance.frames import Batch, Code, Frame
from loqo_ampl.translator.instance.store import Table
from loqo_ampl.translator.instance.values import all_hold, column, joined, listed, spread
from loqo_ampl.translator.syntax.lexer import ModelError, unsupported
from loqo_ampl.translator.syntax.nodes import (
    TEST,
    Iterated,
    Node,
    Operation,
    Own,
    Reference,
    Type,
    subtrahend,
)

# The iterated operators that a .nl file has only in binary form, and their values over an empty set.
_BINARY = {"prod": (TIMES, 1.0), "exists": (OR, 0.0), "forall": (AND, 1.0)}
_LISTS = {"sum": SUM, "min": ARITHMETIC["min"].opcode, "max": ARITHMETIC["max"].opcode}


class FormulaCompiler:
    """In its code, a variable stands for itself. What holds no variable is left to the compiler of values."""

    def __init__(self, owner: Table) -> None:
        self._store, self._owner = owner.store, owner
        self.values = Compiler(owner.store, owner)

    def code(self, node: Node) -> Code:
        store = self._store
        if not node.varying:
            value = self.values.number(node)
            return lambda frame: store.formulas.constant(value(frame))
        match node:
            case Own():
                return self._own(node)
            case Reference():
                _require_constant(*node.operands)
                return self.values.reference(node, "formula")
            case Iterated() if node.type is not Type.SET:
                code = hoisted(node, self._iterated(node))
            case Operation() if node.name in ARITHMETIC and node.type is not Type.SET:
                code = self._operation(node)
            case _:
                raise unsupported(node.at, f"{node.at.text!r} applied to variables")
        return one_by_one(node, code) if node.draws > 1 else code

    def _own(self, node: Own) -> Code:
        table = self._store.table(node.declaration, node.aspect, self._owner)
        if node.aspect != "to_come":
            return table.of_member
        return lambda frame: table.of_member(frame) if node.declaration.column_terms else ZERO

    def _operation(self, node: Operation) -> Code:
        name, operands, store = node.name, node.operands, self._store
        if name == "+":
            return self._sum(node)
        if name == "<<":
            return self._piecewise(node)
        if name in ("if", "and", "or"):
            return self._choice(node)
        if name == "/" and not operands[1].varying:
            codes = [self.code(operands[0]), self._divisor(node)]
        else:
            codes = [self.code(operand) for operand in operands]
        opcode = ARITHMETIC[name].opcode
        return lambda frame: store.formulas.operation(opcode, [code(frame) for code in codes])

    def _divisor(self, node: Operation) -> Code:
        value = self.values.number(node.operands[1])

        def divisor(frame: Frame) -> Any:
            values = value(frame)
            if not all_hold(values != 0):
                raise ModelError(node.at, "cannot evaluate ... / 0")
            return self._store.formulas.constant(values)

        return divisor

    def _sum(self, node: Operation) -> Code:
        store = self._store
        if subtracted := subtrahend(node):
            left, right = self.code(node.operands[0]), self.code(subtracted)
            return lambda frame: store.formulas.operation(MINUS, [left(frame), right(frame)])
        codes = [self.code(operand) for operand in node.operands]

        def total(frame: Frame) -> Any:
            terms = [code(frame) for code in codes]
            if len(terms) == 2 and type(terms[1]) is int and terms[1] == ZERO:  # as `to_come` usually is
                return terms[0]
            return store.formulas.operation(SUM, terms)

        return total

    def _choice(self, node: Operation) -> Code:
        """if, and, or: an operand is built only if it counts, or if the test depends on the variables."""
        store, test = self._store, node.operands[0]
        branches = [self.code(operand) for operand in node.operands[1:]]
        if node.name == "or":
            branches.insert(0, lambda frame: store.formulas.constant(1.0))
        elif node.name == "and":
            branches.append(lambda frame: ZERO)
        if not test.varying:
            return choice(node.at, self.values.code(test), *branches)
        condition, opcode = self.code(test), ARITHMETIC[node.name].opcode
        operands = {IF: branches, AND: branches[:1], OR: branches[1:]}[opcode]

        def undecided(frame: Frame) -> Any:
            return store.formulas.operation(opcode, [frame[TEST], *(code(frame) for code in operands)])

        def outcome(frame: Frame) -> Any:
            """A test such as `i > 1 and x[i-1] > 0` is a plain number for some members."""
            values = store.formulas.known_values(frame[TEST])
            return values if type(frame[TEST]) is np.ndarray else values.item()

        decided = choice(node.at, lambda frame: outcome(frame) != 0, *branches)
        either = choice(node.at, lambda frame: np.isnan(outcome(frame)), undecided, decided)

        def choose(frame: Frame) -> Any:
            inner = Batch(frame, np.arange(frame.size)) if frame.is_batch else Frame(frame)
            inner[TEST] = condition(frame)
            return either(inner)

        return choose

    def _piecewise(self, node: Operation) -> Code:
        store, lists = self._store, node.operands[:2]
        if any(part.varying for part in lists):
            raise ModelError(node.at, "breakpoints and slopes cannot depend on variables")
        pieces, argument = self.values.pieces(node), self.code(node.operands[2])
        needs = lists[0].needs | lists[1].needs

        def term(frame: Frame, x: Any) -> Any:
            formulas = store.formulas
            numbers = [formulas.constant(value) for value in pieces(frame)]
            if len(numbers) == 1:
                return formulas.operation(TIMES, [numbers[0], x])
            return formulas.operation(PIECEWISE, [*numbers, formulas.piecewise_argument(x)])

        def piecewise(frame: Frame) -> Any:
            x = argument(frame)
            if not needs or not frame.is_batch:
                return term(Frame() if frame.is_batch else frame, x)
            return column(list(map(term, frame.singles(needs), listed(x, frame.size))))

        return piecewise

    def _iterated(self, node: Iterated) -> Code:
        _require_constant(node.indexing)
        walk = self.values.walk(node.indexing, node.operands[1])
        body = self.code(node.operands[1])

        def iterated(frame: Frame) -> Any:
            parts, counts = [], np.zeros(frame.size, np.int64)
            for inner, owners in walk(frame):
                parts.append(spread(body(inner), inner.size))
                np.add.at(counts, owners, 1)
            formulas, operands = self._store.formulas, joined(parts, np.intc)
            if node.name in _LISTS:
                result = formulas.lists(_LISTS[node.name], counts, operands)
            else:
                opcode, of_none = _BINARY[node.name]
                result = formulas.balanced(opcode, counts, operands, of_none)
            return result if frame.is_batch else result.item()

        return iterated


def _require_constant(*nodes: Node) -> None:
    for node in nodes:
        if node.varying:
            raise unsupported(node.at, "a variable in this place")
