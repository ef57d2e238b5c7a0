"""The rules that follow from a declaration's own text: its values, its bounds and its formulas."""

import math
from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np

from loqo_ampl.translator.instance.algebra import SUM
from loqo_ampl.translator.instance.compiler import Compiler
from loqo_ampl.translator.instance.families import Sets, each_set
from loqo_ampl.translator.instance.frames import Code, Frame
from loqo_ampl.translator.instance.indexing import nested
from loqo_ampl.translator.instance.instance import NamedProblem
from loqo_ampl.translator.instance.requirements import checker
from loqo_ampl.translator.instance.sets import Interval, Set
from loqo_ampl.translator.instance.store import Rule, Table, all_at_once
from loqo_ampl.translator.instance.symbolic import FormulaCompiler
from loqo_ampl.translator.instance.values import (
    Column,
    Fault,
    Positions,
    all_hold,
    as_numbers,
    joined,
    located,
    spread,
)
from loqo_ampl.translator.syntax.nodes import POSITION, Node, Reference, Type, slots_of

_LOW, _HIGH, _WHOLE = range(3)  # the parts of an extent


def first_position(frame: Frame, is_culprit: Any = True) -> int:
    """The position of the first member of a table's frame that is at fault."""
    return spread(frame[POSITION], frame.size).item(int(np.argmax(is_culprit)))


def domain(table: Table) -> Rule:
    assert table.declaration.indexing
    return Rule(Compiler(table.store, table).code(table.declaration.indexing), object)


def value(table: Table) -> Rule:
    """Of a set, a parameter, a variable or an objective."""
    declaration, compiler = table.declaration, Compiler(table.store, table)
    source = declaration.definition or declaration.default

    def missing(frame: Frame) -> float:
        if declaration.kind != "var":
            raise Fault(f"{table.label(first_position(frame))} has no value")
        return 0.0

    compute: Code = missing
    if declaration.kind == "var" and declaration.default and declaration.default.draws:
        compute = table.other("init0").of_member  # a random start is drawn only once
    elif source:
        compute = compiler.code(source) if declaration.type is Type.SYMBOL else compiler.number(source)
    return Rule(
        _stored_sets(compute) if declaration.kind == "set" else compute,
        float if declaration.type is Type.NUMBER else object,
        checker(table),
        is_recursive="recursive" in declaration.flags,
        is_whole=bool(source and source.draws),  # so that the order of use does not change the values
    )


def _stored_sets(code: Code) -> Code:
    def stored(frame: Frame) -> Any:
        return np.array(each_set(code(frame), frame.size), object) if frame.is_batch else code(frame)

    return stored


def optional(table: Table, source: Node | None, otherwise: float = 0.0) -> Rule:
    """The value of an expression that a declaration may have."""
    if source is None:
        return Rule(lambda frame: otherwise)
    return Rule(Compiler(table.store, table).number(source), is_whole=bool(source.draws))


def _extent(sets: Sets, size: int) -> tuple[Any, ...]:
    """The bounds that `in` gives a variable, and whether it makes it an integer."""
    if isinstance(sets, Interval):
        return sets.low, sets.high, sets.whole
    if not isinstance(sets, Set):
        extents = [_extent(members, 1) for members in each_set(sets, size)]
        return tuple(map(np.array, zip(*extents, strict=True)))
    if sets.size:
        numbers = as_numbers(sets.columns[0])
        low, high = numbers.min().item(), numbers.max().item()
        if low == high or (high - low + 1 == sets.size and (numbers % 1 == 0).all()):
            return low, high, low < high
    raise Fault("a variable can be 'in' an interval or a run of whole numbers, but in no other set")


def _from_sets(table: Table, part: int) -> list[Code]:
    """A part of the extent of each set that the variable is in."""
    compiler = Compiler(table.store, table)

    def part_of(sets: Code) -> Code:
        return lambda frame: _extent(sets(frame), frame.size)[part]

    return [
        part_of(compiler.code(operand)) for at, operand in table.declaration.requirements if at.text == "in"
    ]


def variable_bound(table: Table, is_upper: bool) -> Rule:
    declaration, compiler = table.declaration, Compiler(table.store, table)
    mark, tighter, infinity = ("<=", np.minimum, math.inf) if is_upper else (">=", np.maximum, -math.inf)
    codes = [compiler.number(operand) for at, operand in declaration.requirements if at.text == mark]
    codes += _from_sets(table, _HIGH if is_upper else _LOW)
    if "binary" in declaration.flags:
        codes.append(lambda frame: 1.0 if is_upper else 0.0)

    def bound(frame: Frame) -> Any:
        values = reduce(tighter, [code(frame) for code in codes] or [infinity])
        if not all_hold(values != -infinity):
            name = table.label(first_position(frame, values == -infinity))
            raise Fault(f"no finite value is within the bounds of {name}")
        return values

    return Rule(bound)


def integrality(table: Table) -> Rule:
    is_declared = bool(table.declaration.flags & {"integer", "binary"})
    codes = _from_sets(table, _WHOLE)
    return Rule(lambda frame: reduce(np.logical_or, (code(frame) for code in codes), is_declared), bool)


def formula(table: Table) -> Rule:
    """What a name stands for in an objective or a constraint."""
    declaration, store = table.declaration, table.store
    if not declaration.definition:
        return Rule(lambda frame: store.formulas.variable(frame[POSITION]), np.intc, is_whole=True)
    if declaration.kind == "objective":
        rows = table.other("row")
        return Rule(lambda frame: store.formulas.defined(rows.of_member(frame)), np.intc)
    code = FormulaCompiler(table).code(declaration.definition)
    is_recursive = "recursive" in declaration.flags
    return Rule(lambda frame: store.formulas.defined(code(frame)), np.intc, is_recursive=is_recursive)


def row(table: Table) -> Rule:
    """The formula of an objective, or of a constraint's body."""
    declaration = table.declaration
    body = declaration.row.body if declaration.row else declaration.definition
    assert body
    return Rule(FormulaCompiler(table).code(body), np.intc)


def row_limit(table: Table, is_upper: bool) -> Rule:
    """On the body as it is written, with any constant that it holds."""
    assert table.declaration.row
    _, lower, upper = table.declaration.row
    if is_upper and upper and upper is lower:
        return Rule(table.other("lower_limit").of_member)
    return optional(table, upper, math.inf) if is_upper else optional(table, lower, -math.inf)


def _subscripted(table: Table, node: Reference) -> Callable[[Frame], Positions]:
    """Code for the positions in `table` that a reference names."""
    subscripts = Compiler(table.store, table).key(node.operands)

    def positions(frame: Frame) -> Positions:
        with located(node.at):
            return table.positions(subscripts(frame), frame.size)

    return positions


def column_terms(table: Table) -> Rule:
    """The formula of `to_come`: the sum of the terms that later variables add."""
    store, compiler = table.store, FormulaCompiler(table)

    def sums() -> Column:
        targets, terms = [], []
        for variable, indexing, target, term in table.declaration.column_terms:
            members = store.table(variable, "formula", table)
            if not members.members.size:
                continue
            walks = [compiler.values.walk(indexing)] if indexing else []
            positions, code = _subscripted(table, target), compiler.code(term)
            for frame in nested(walks, members.frame(np.arange(members.members.size))):
                targets.append(positions(frame))
                terms.append(spread(code(frame), frame.size))
        owners = joined(targets, np.int64)
        operands = joined(terms, np.intc)[np.argsort(owners, kind="stable")]
        return store.formulas.lists(SUM, np.bincount(owners, minlength=table.members.size), operands)

    return all_at_once(table, sums, np.intc)


def left_out(table: Table, problem: NamedProblem) -> Rule:
    """Whether a problem's declaration leaves each member out. `fix`, `drop` and their kin overrule it."""
    if problem.holds_all_of(table.declaration):
        return Rule(lambda frame: False, bool)
    compiler, indexing = Compiler(table.store, table), problem.declaration.indexing
    outer = Frame(zip(slots_of(indexing), problem.key, strict=True))

    def all_members() -> Column:
        is_out = np.ones(table.members.size, bool)
        for indexings, part, _ in problem.declaration.items:
            if isinstance(part, Reference) and part.declaration is table.declaration:
                positions = None if part.whole else _subscripted(table, part)
                for frame in nested(list(map(compiler.walk, indexings)), outer):
                    is_out[positions(frame) if positions else slice(None)] = False
        return is_out

    return all_at_once(table, all_members, bool)
