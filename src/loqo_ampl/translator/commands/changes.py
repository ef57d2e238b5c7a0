"""The commands that change values or the current problem: let, read, fix, drop, reset and their kin."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from loqo_ampl.translator.commands.selections import real_stretches
from loqo_ampl.translator.instance.algebra import COMPARISONS
from loqo_ampl.translator.instance.assembly import stored_aspect
from loqo_ampl.translator.instance.compiler import Compiler
from loqo_ampl.translator.instance.environment import Environment
from loqo_ampl.translator.instance.families import each_set
from loqo_ampl.translator.instance.frames import Code, Frame
from loqo_ampl.translator.instance.indexing import nested
from loqo_ampl.translator.instance.instance import Instance, NamedProblem
from loqo_ampl.translator.instance.requirements import is_whole
from loqo_ampl.translator.instance.values import (
    Column,
    Fault,
    Positions,
    column,
    joined,
    label,
    located,
    quote,
    spread,
)
from loqo_ampl.translator.syntax.lexer import ModelError, Token
from loqo_ampl.translator.syntax.nodes import Declaration, Reference, SuffixDeclaration, Type
from loqo_ampl.translator.syntax.script import Assignment, ItemStatement, NameStatement

_LEAVES_OUT = {"fix": True, "drop": True, "unfix": False, "restore": False, "objective": False}
_LARGEST_INTEGER = 2**31 - 1  # that a suffix can hold in a .nl file


def compile_assignment(instance: Instance, command: Assignment) -> Code:
    verb, target = command.at.text, command.target
    declaration = target.declaration
    # Whether the target is the very table that changes, with no suffix's declaration to hold it to.
    is_direct = not declaration.is_generic and target.suffix not in instance.names.suffixes
    if verb == "let" and not command.indexing and is_direct:
        return _single_let(instance, command)
    members_and_values = _members_and_values(instance, command)

    def assignment(frame: Frame) -> None:
        with located(target.at):
            parts = list(members_and_values(frame))  # all values are computed before any is assigned
            positions = joined([part[0] for part in parts], np.int64)
            if command.arguments:
                _assign(instance, target, positions, joined([part[1] for part in parts]))
            if verb == "let":
                return
            if verb == "objective":
                for objective in instance.of_kind("objective"):
                    _mark_all(instance, objective, is_left_out=True)
            if target.whole and not command.indexing and is_direct:
                _mark_all(instance, declaration, _LEAVES_OUT[verb])
            else:
                _mark(instance, declaration, positions, _LEAVES_OUT[verb])

    return assignment


def _new_value(command: Assignment, compiler: Compiler) -> Code:
    [node] = command.arguments
    return compiler.code(node) if command.target.type is Type.SYMBOL else compiler.number(node)


def _single_let(instance: Instance, command: Assignment) -> Code:
    """With no arrays and no context manager, since a loop may run it very often."""
    target, compiler = command.target, Compiler(instance.store)
    table = instance.store.table(target.declaration, target.aspect)
    subscripts, value = compiler.key(target.operands), _new_value(command, compiler)

    def let(frame: Frame) -> None:
        try:
            table.assign_one(subscripts(frame), value(frame))
        except Fault as fault:
            raise ModelError(target.at, str(fault)) from None

    return let


def _members_and_values(
    instance: Instance, command: Assignment
) -> Callable[[Frame], Iterator[tuple[Positions, Any]]]:
    """Code for the members that a command is aimed at, batch by batch, with their new values or None."""
    target, compiler = command.target, Compiler(instance.store)
    table = instance.store.table(target.declaration, target.aspect)
    subscripts = compiler.key(target.operands)
    value = _new_value(command, compiler) if command.arguments else None
    walks = [compiler.walk(command.indexing, *command.arguments)] if command.indexing else []

    def subscripted(frame: Frame) -> Iterator[tuple[Positions, Any]]:
        for inner in nested(walks, frame):
            positions = table.positions(subscripts(inner), inner.size)
            yield positions, _as_column(value, inner, target) if value else None

    def whole(frame: Frame) -> Iterator[tuple[Positions, Any]]:
        for inner in nested(walks, frame):
            if len(positions := instance.stretch(target.declaration).positions):
                for single in inner.singles(command.arguments[0].needs if value else ()):
                    yield positions, column([value(single) for _ in positions]) if value else None

    return whole if target.whole else subscripted


def _as_column(value: Code, frame: Frame, target: Reference) -> Column:
    if target.type is Type.SET:
        return np.array(each_set(value(frame), frame.size), object)
    return spread(value(frame), frame.size)


def _assign(instance: Instance, target: Reference, positions: Positions, values: Column) -> None:
    aspect = target.aspect
    if suffix := instance.names.suffixes.get(aspect):
        aspect = stored_aspect(instance, aspect)
        values = _suffix_values(instance, suffix, values)
    for stretch, places in real_stretches(instance, target.declaration, positions):
        if stretch.declaration.definition and not suffix:
            raise Fault(f"{stretch.declaration.name} is defined in the model, so it cannot be changed")
        instance.store.table(stretch.declaration, aspect).assign(stretch.positions, values[places])


def _suffix_values(instance: Instance, suffix: SuffixDeclaration, values: Column) -> Column:
    """As numbers, and held to the suffix's declaration."""
    if "symbolic" in suffix.flags:
        numbers = {word: number for number, word in instance.options.suffix_words(suffix.name).items()}
        for value in values.tolist():
            if type(value) is str and value not in numbers:
                raise Fault(f"{quote(value)} is not in the option {suffix.name}_table")
        values = np.array([numbers.get(value, value) for value in values.tolist()], float)
    tests = [(np.isfinite(values), "finite")]
    for flag in suffix.flags & {"integer", "binary"}:
        tests.append((is_whole(values, flag) & (abs(values) <= _LARGEST_INTEGER), flag))
    for at, operand in suffix.requirements:
        limit = Compiler(instance.store).number(operand)(Frame())
        tests.append((COMPARISONS[at.text].value(values, limit), f"{at.text} {quote(limit)}"))
    for holds, what in tests:
        if not holds.all():
            raise Fault(
                f"the suffix {suffix.name} must be {what}, and {quote(values.item(holds.argmin()))} is not"
            )
    return values


def _mark(instance: Instance, declaration: Declaration, positions: Positions, is_left_out: bool) -> None:
    for stretch, _ in real_stretches(instance, declaration, positions):
        owner = stretch.declaration.parent_or_self
        instance.store.table(owner, instance.problem).assign(stretch.positions, is_left_out)


def _mark_all(instance: Instance, declaration: Declaration, is_left_out: bool) -> None:
    """This holds for members that the entity gains later, too."""
    table = instance.store.table(declaration, instance.problem)
    table.given.forget()
    table.given.default = is_left_out
    table.reload()


def compile_read(instance: Instance, command: ItemStatement) -> Callable[[Frame, Callable[[], Token]], None]:
    """Each value is assigned at once, so that it can decide how many more are read."""
    compiler, items = Compiler(instance.store), []
    for indexings, target, _ in command.items:
        assert isinstance(target, Reference)
        items.append((list(map(compiler.walk, indexings)), target, compiler.key(target.operands)))

    def read(frame: Frame, next_token: Callable[[], Token]) -> None:
        for walks, target, subscripts in items:
            table = instance.store.table(target.declaration, target.aspect)
            kinds = ("number", "name", "string") if target.type is Type.SYMBOL else ("number",)
            for single in [one for inner in nested(walks, frame) for one in inner.singles(target.needs)]:
                key, token = subscripts(single), next_token()
                if token.text == instance.default_symbol:
                    continue
                if token.kind not in kinds:
                    name = label(target.at.text, key)
                    raise ModelError(token, f"expected a value for {name}, found {token.description}")
                with located(target.at):
                    _assign(instance, target, np.array([table.position(key)]), column([token.value]))

    return read


def reset_or_update(instance: Instance, command: NameStatement) -> None:
    """All but the bare `reset;`."""
    store = instance.store
    if command.subject == "options":
        instance.problem.options = Environment()
        store.changed()
        return
    if command.subject == "suffix":
        aspects = {stored_aspect(instance, _declared_suffix(instance, name)) for name in command.names}
        tables = [table for table in store.tables.values() if table.aspect in aspects]
    elif command.subject == "problem":
        problems = _named(instance, command.names, ("problem",)) or [instance.problem.declaration]
        tables = [
            table
            for table in store.tables.values()
            if isinstance(table.aspect, NamedProblem) and table.aspect.declaration in problems
        ]
    else:
        kinds = ("set", "param", "var", "constraint")
        entities = _named(instance, command.names, kinds) or instance.of_kind(*kinds)
        entities = [side for entity in entities for side in entity.sides_or_self]
        tables = [store.table(entity, entity.bare_suffix) for entity in entities]
        tables += [store.table(entity, entity.start_suffix) for entity in entities if entity.start_suffix]
        tables += [store.table(entity, "rc") for entity in entities if entity.kind == "var"]
    for table in tables:
        if command.at.text == "update":
            table.given.allow_update()
            continue
        if command.subject == "data":
            instance.multipliers.pop(table.declaration, None)
        table.given.forget()
        table.reload()


def _declared_suffix(instance: Instance, name: Token) -> str:
    if name.text not in instance.names.suffixes:
        raise ModelError(name, f"the suffix {name.text} is not declared")
    return name.text


def _named(instance: Instance, names: Sequence[Token], kinds: tuple[str, ...]) -> list[Declaration]:
    for name in names:
        declaration = instance.declarations.get(name.text)
        is_own = declaration and (not declaration.is_builtin or declaration is instance.initial)
        if not declaration or not is_own or declaration.kind not in kinds:
            raise ModelError(name, f"{name.text} is not declared as a {' or a '.join(kinds)}")
    return [instance.declarations[name.text] for name in names]
