"""Turns expression trees into closures, which take a frame and return the expression's value in it."""

from collections.abc import Callable, Sequence
from functools import partial
from operator import add, itemgetter, sub
from typing import Any

import numpy as np

from loqo_ampl.translator.instance import builtin, families
from loqo_ampl.translator.instance.algebra import ARITHMETIC, COMPARISONS
from loqo_ampl.translator.instance.elementwise import application, checked_call, choice, drawing
from loqo_ampl.translator.instance.environment import DEFAULTS
from loqo_ampl.translator.instance.families import SET_OPERATIONS, Pooled, SetPool
from loqo_ampl.translator.instance.frames import Batch, Code, Frame
from loqo_ampl.translator.instance.indexing import Walk
from loqo_ampl.translator.instance.iterated import reduction
from loqo_ampl.translator.instance.lookup import Lookup
from loqo_ampl.translator.instance.printing import sprintf
from loqo_ampl.translator.instance.randomness import DISTRIBUTIONS
from loqo_ampl.translator.instance.sets import UNIVERSES
from loqo_ampl.translator.instance.store import NO_VERSION, Store, Table
from loqo_ampl.translator.instance.values import Fault, column, has_columns, listed, quote, sorted_distinct
from loqo_ampl.translator.syntax.lexer import ModelError, Token
from loqo_ampl.translator.syntax.nodes import (
    CHANCE,
    Constant,
    Dummy,
    Indexing,
    Iterated,
    Node,
    Operation,
    Own,
    Reference,
    Type,
    subtrahend,
)
from loqo_ampl.translator.syntax.vocabulary import SIGNATURES


class Compiler:
    """In its code, a variable stands for its current value.

    `owner` is the table whose values the code computes; it is cleared when a table that it reads changes.
    """

    def __init__(self, store: Store, owner: Table | None = None) -> None:
        self.store, self.owner = store, owner

    def code(self, node: Node) -> Code:
        match node:
            case Dummy():
                return itemgetter(node.slot)
            case Constant(value=value):
                return lambda frame: value
            case Own():
                return self._column_terms(node)
            case Reference():
                code = self.reference(node, node.aspect)
            case Operation():
                code = self._operation(node)
            case Indexing():
                code = _placed(node.at, self.walk(node).members)
            case Iterated():
                code = self._iterated(node)
        if not node.needs:
            return self._once(code)
        if node.draws > 1:
            return one_by_one(node, code)
        return hoisted(node, code) if isinstance(node, Iterated) or _builds_sets(node) else code

    def _once(self, code: Code) -> Code:
        """Code that needs no dummy runs again only after a change to what its owner reads."""
        clock = self.store if self.owner is None else self.owner
        version, value = NO_VERSION, None

        def once(frame: Frame) -> Any:
            nonlocal version, value
            if version != clock.version:
                value, version = code(Frame()), clock.version
            return value

        return once

    def number(self, node: Node) -> Code:
        code = self.code(node)
        if node.type is not Type.SYMBOL:
            return code

        def checked(frame: Frame) -> Any:
            value = code(frame)
            if type(value) is float or (type(value) is np.ndarray and value.dtype != object):
                return value
            for single in listed(value, 1):
                if type(single) is str:
                    raise ModelError(node.at, f"expected a number, found the string {quote(single)}")
            return value.astype(float)

        return checked

    def key(self, nodes: Sequence[Node]) -> Code:
        """Code for a tuple, which holds a single value or a column for each component."""
        slots = [node.slot for node in nodes if isinstance(node, Dummy)]
        codes = [self.code(node) for node in nodes]
        match codes:
            case []:
                return lambda frame: ()
            case [only]:
                return lambda frame: (only(frame),)
            case _ if len(slots) == len(codes):
                return itemgetter(*slots)
            case [first, second]:
                return lambda frame: (first(frame), second(frame))
        return lambda frame: tuple([code(frame) for code in codes])

    def values(self, nodes: Sequence[Node], numeric: bool = False) -> Code:
        """Code that takes a single frame, and lists the values, with indexed lists and sets spread out."""
        codes = [self._listing(node, numeric) for node in nodes]
        return lambda frame: [value for code in codes for value in code(frame)]

    def _listing(self, node: Node, numeric: bool) -> Code:
        if isinstance(node, Iterated) and node.type is Type.LIST:
            walk, items = self.walk(node.indexing), self.values(node.operands[1:], numeric)
            needs = frozenset().union(*(item.needs for item in node.operands[1:]))
            return lambda frame: [
                x for inner, _ in walk(frame) for one in inner.singles(needs) for x in items(one)
            ]
        code = self.number(node) if numeric else self.code(node)
        if node.type is Type.SET:
            return _placed(node.at, lambda frame: [value for key in code(frame).keys for value in key])
        return lambda frame: [code(frame)]

    def walk(self, indexing: Indexing, body: Node | None = None) -> Walk:
        return Walk(indexing, self.code, self.store.progress.tick, body)

    def reference(self, node: Reference, aspect: str) -> Code:
        table = self.store.table(node.declaration, aspect, self.owner)
        subscripts = self.key(node.operands)
        look_up = _pooled(table) if node.type is Type.SET else table.at

        def reference(frame: Frame) -> Any:
            key = subscripts(frame)
            try:
                if frame.is_batch and has_columns(key):
                    return look_up(table.positions(key, frame.size))
                return table[key]
            except Fault as fault:
                raise ModelError(node.at, str(fault)) from None

        return reference

    def _column_terms(self, node: Own) -> Code:
        """The value of `to_come` in an objective."""
        table = self.store.table(node.declaration, "to_come_value", self.owner)
        return lambda frame: table.of_member(frame) if node.declaration.column_terms else 0.0

    def _operation(self, node: Operation) -> Code:
        name, operands, at = node.name, node.operands, node.at
        match name:
            case "tuple":
                return self.key(operands)
            case "if":
                return choice(at, *map(self.code, operands))
            case "and":
                return choice(at, self.code(operands[0]), self.code(operands[1]), lambda frame: False)
            case "or":
                return choice(at, self.code(operands[0]), lambda frame: True, self.code(operands[1]))
            case "+" if len(operands) == 2:  # most subscripts are of this kind
                return self._sum_of_two(node)
            case "<<":
                return self._piecewise(node)
        if arithmetic := ARITHMETIC.get(name):
            codes = list(map(self.code if name in COMPARISONS else self.number, operands))
            return application(at, arithmetic.value, codes, arithmetic.on_columns)
        if name in SET_OPERATIONS or node.type is Type.SET:
            return _placed(at, self._set_operation(node))
        return self._function(node)

    def _sum_of_two(self, node: Operation) -> Code:
        left, right = node.operands
        if subtracted := subtrahend(node):
            return application(node.at, sub, [self.number(left), self.number(subtracted)], np.subtract)
        return application(node.at, add, [self.number(left), self.number(right)], np.add)

    def pieces(self, node: Operation) -> Code:
        """Code that takes a single frame, and lists the slopes and breakpoints of a piecewise-linear term."""
        breakpoints, slopes = (self.values(part.operands, numeric=True) for part in node.operands[:2])
        return lambda frame: checked_call(node.at, builtin.pieces, (breakpoints(frame), slopes(frame)))

    def _piecewise(self, node: Operation) -> Code:
        pieces = self.pieces(node)
        argument = self.number(node.operands[2])
        value = ARITHMETIC["<<"].value
        return one_by_one(node, lambda frame: checked_call(node.at, value, [*pieces(frame), argument(frame)]))

    def _set_operation(self, node: Operation) -> Code:
        if node.name in UNIVERSES:
            return lambda frame: UNIVERSES[node.name]
        if node.name in ("interval", "integer"):
            low, high, brackets = node.operands
            codes = [self.number(low), self.number(high), self.code(brackets)]
        else:
            codes = [self.number(operand) for operand in node.operands]  # a set or a tuple passes as it is
        if node.name == "literal":
            return lambda frame: families.literal(frame.size, node.dimension, [code(frame) for code in codes])
        operation = SET_OPERATIONS[node.name]
        return lambda frame: operation(frame.size, *[code(frame) for code in codes])

    def _function(self, node: Operation) -> Code:
        """Strings, ordered sets, options and random numbers."""
        name, at = node.name, node.at
        if name == "sprintf":
            arguments = self.values(node.operands)
            return one_by_one(node, lambda frame: checked_call(at, sprintf, arguments(frame)))
        kinds = SIGNATURES[name].parameters if name in SIGNATURES else (Type.SYMBOL, Type.SYMBOL)
        pairs = zip(node.operands, kinds, strict=False)
        codes = [self.number(x) if kind is Type.NUMBER else self.code(x) for x, kind in pairs]
        if name in DISTRIBUTIONS:
            return drawing(at, partial(DISTRIBUTIONS[name], self.store.random), codes)
        options = {"$": self.store.option, "$$": lambda option: DEFAULTS.get(option, "")}
        return application(at, options.get(name) or builtin.FUNCTIONS[name], codes)

    def _iterated(self, node: Iterated) -> Code:
        body = node.operands[1]
        code = self.number(body) if node.type is Type.NUMBER else self.code(body)
        return _placed(node.at, reduction(node, self.walk(node.indexing, body), code))


def _placed(at: Token, code: Code) -> Code:
    """Gives a place to any Fault of the code."""

    def placed(frame: Frame) -> Any:
        try:
            return code(frame)
        except Fault as fault:
            raise ModelError(at, str(fault)) from None

    return placed


def _pooled(table: Table) -> Callable[[np.ndarray], Pooled]:
    """Looks up sets in an indexed collection. The last pool is kept, with the look-ups that it has built."""
    version, held, pool = NO_VERSION, np.empty(0, np.int64), None

    def look_up(positions: np.ndarray) -> Pooled:
        nonlocal version, held, pool
        wanted = sorted_distinct(positions)
        if version != table.revision or not np.isin(wanted, held, assume_unique=True).all():
            pool, held, version = SetPool.of(table.at(wanted).tolist()), wanted, table.revision
        assert pool is not None
        return Pooled(pool, held.searchsorted(positions))

    return look_up


def _builds_sets(node: Node) -> bool:
    """Whether it lists the members of a new set, which a range and a reference do not."""
    if isinstance(node, Indexing):
        return node.condition is not None or len(node.bindings) > 1 or bool(node.bindings[0].sliced)
    return isinstance(node, Operation) and node.name in ("union", "inter", "diff", "symdiff", "cross")


def one_by_one(node: Node, code: Code) -> Code:
    """Runs the code for each row of a batch in turn.

    That is the only way for an expression with several random calls, since they share one stream.
    """

    def in_turn(frame: Frame) -> Any:
        if not frame.is_batch:
            return code(frame)
        values = [code(single) for single in frame.singles(node.needs)]
        if node.type is Type.TUPLE:
            return tuple(map(column, zip(*values, strict=True)))
        return families.family_of(values) if node.type is Type.SET else column(values)

    return _placed(node.at, in_turn)


def hoisted(node: Node, code: Code) -> Code:
    """Runs costly code just once for all the rows of a batch that agree in the dummies that it needs."""
    if CHANCE in node.needs:
        return code
    slots = sorted(node.needs)

    def once_each(frame: Frame) -> Any:
        if not frame.is_batch:
            return code(frame)
        values = [frame[slot] for slot in slots]
        if not has_columns(values):
            return code(Frame(zip(slots, values, strict=True)))
        firsts, groups = Lookup([x for x in values if type(x) is np.ndarray], frame.size).distinct()
        if len(firsts) == frame.size:
            return code(frame)
        result = code(Batch(frame, firsts))
        return result if isinstance(result, float | int | str) else result.take(groups)

    return once_each
