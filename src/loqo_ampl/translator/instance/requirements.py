"""Holds the values of sets and parameters to what their declarations require, and orders sets."""

from typing import Any

import numpy as np

from loqo_ampl.translator.instance.algebra import COMPARISONS
from loqo_ampl.translator.instance.compiler import Compiler
from loqo_ampl.translator.instance.families import each_set
from loqo_ampl.translator.instance.frames import Code, Frame
from loqo_ampl.translator.instance.sets import Interval, Set, display_order
from loqo_ampl.translator.instance.store import Finish, Table
from loqo_ampl.translator.instance.values import (
    Key,
    all_hold,
    as_numbers,
    listed,
    member_text,
    quote,
    spread,
    text,
)
from loqo_ampl.translator.syntax.lexer import ModelError, Token
from loqo_ampl.translator.syntax.nodes import POSITION, WHOLE_FLAGS, Operation


def checker(table: Table) -> Finish | None:
    """The `finish` of the table's rule."""
    declaration, compiler = table.declaration, Compiler(table.store, table)
    if declaration.kind not in ("set", "param") or not (declaration.restricted or declaration.order):
        return None
    tests = [(at, compiler.code(operand)) for at, operand in declaration.requirements]
    if declaration.kind == "param":
        return lambda frame, values: _checked_values(table, tests, frame, values)
    return _set_checker(table, compiler, tests)


def is_whole(values: Any, flag: str) -> Any:
    """Whether each value is `integer`, or else `binary` or `logical`. Infinity counts as an integer."""
    numbers = as_numbers(values)
    return np.floor(numbers) == numbers if flag == "integer" else (numbers == 0) | (numbers == 1)


def _compared(values: Any, relation: str, limits: Any, size: int) -> Any:
    """A string and a number are unequal, and in no other relation."""
    comparison = COMPARISONS[relation]
    if spread(values, 1).dtype != object and spread(limits, 1).dtype != object:
        return comparison.value(values, limits)
    pairs = zip(listed(values, size), listed(limits, size), strict=True)
    return np.array([comparison.value(a, b) if type(a) is type(b) else relation == "!=" for a, b in pairs])


def _checked_values(table: Table, tests: list[tuple[Token, Code]], frame: Frame, values: Any) -> Any:
    def require(holds: Any, at: Token, what: str, limits: Any = None) -> None:
        if all_hold(holds):
            return
        row = int(np.argmin(holds))
        position, value = (spread(x, frame.size).item(row) for x in (frame[POSITION], values))
        limit = "" if limits is None else " " + quote(spread(limits, frame.size).item(row))
        raise ModelError(at, f"{table.label(position)} = {quote(value)} is not {what}{limit}")

    for flag in sorted(table.declaration.flags & WHOLE_FLAGS):
        require(is_whole(values, flag), table.declaration.at, flag)
    for at, code in tests:
        operand = code(frame)
        if at.text == "in":
            require(operand.contains([values], frame.size), at, "in this set")
        else:
            require(_compared(values, at.text, operand, frame.size), at, at.text, operand)
    return values


def _set_checker(table: Table, compiler: Compiler, tests: list[tuple[Token, Code]]) -> Finish:
    declaration, order = table.declaration, table.declaration.order
    supersets = [_Superset(at, code) for at, code in tests]
    ordering = _Superset(order.at, compiler.code(order)) if order else None
    as_text = isinstance(order, Operation) and order.name == "ASCII"
    reverse = "reversed" in declaration.flags

    def finish(frame: Frame, sets: Any) -> Any:
        own = listed(sets, frame.size)
        for superset in supersets:
            superset.require(table, frame, own)
        if not ordering:
            return sets
        orders = ordering.require(table, frame, own)
        ordered = [_ordered(*pair, as_text, reverse) for pair in zip(own, orders, strict=True)]
        return np.array(ordered, object) if frame.is_batch else ordered[0]

    return finish


class _Superset:
    """What follows `within` or `ordered by`."""

    def __init__(self, at: Token, code: Code) -> None:
        self._at, self._code = at, code
        self._passed: tuple[Set, Set] | None = None  # the last set that passed, and what it was within

    def require(self, table: Table, frame: Frame, sets: list[Set]) -> list[Set]:
        """Holds the set of each row to its superset, and returns those."""
        supersets = each_set(self._code(frame), frame.size)
        positions = listed(frame[POSITION], frame.size)
        for position, members, superset in zip(positions, sets, supersets, strict=True):
            if (stray := self._stray(members, superset)) is not None:
                cause = f"{table.label(position)} holds {member_text(stray)}, which is not within this set"
                raise ModelError(self._at, cause)
        return supersets

    def _stray(self, members: Set, superset: Set) -> Key | None:
        """Of a set that grows in a loop, only the new members are tested."""
        first = 0
        if self._passed and superset is self._passed[1] and members.extends(self._passed[0]):
            first = self._passed[0].size
        if count := members.size - first:
            inside = superset.contains([values[first:] for values in members.columns], count)
            if not np.all(inside):
                return members.key(first + int(np.argmin(inside)))
        self._passed = members, superset
        return None


def _ordered(members: Set, order: Set, as_text: bool, reverse: bool) -> Set:
    def rank(key: tuple[Any]) -> Any:
        if not isinstance(order, Interval):
            return order.position(key)
        return text(key[0]) if as_text else display_order(key[0])

    return Set.of(sorted(members.keys, key=rank, reverse=reverse), 1)
