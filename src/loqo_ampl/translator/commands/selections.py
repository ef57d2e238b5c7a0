"""Compiles the items of `display` and `expand`, each of which may stand for many members."""

import re
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from loqo_ampl.translator.commands.display import Item
from loqo_ampl.translator.instance.compiler import Compiler
from loqo_ampl.translator.instance.families import each_set
from loqo_ampl.translator.instance.frames import Frame
from loqo_ampl.translator.instance.generic import real_members
from loqo_ampl.translator.instance.indexing import nested
from loqo_ampl.translator.instance.instance import Instance
from loqo_ampl.translator.instance.listing import Stretch
from loqo_ampl.translator.instance.sets import Set
from loqo_ampl.translator.instance.values import Key, Positions, joined, listed, located, quote
from loqo_ampl.translator.syntax.nodes import (
    Declaration,
    Indexing,
    Node,
    Operation,
    Reference,
    Selection,
    Type,
)

_WORD_OR_STRING = re.compile(r"""('[^']*'|"[^"]*"|\.?\w+)""")


def _is_ordered(members: Node) -> bool:
    if isinstance(members, Indexing):
        return len(members.bindings) == 1 and _is_ordered(members.bindings[0].members)
    if isinstance(members, Reference):
        return bool(members.declaration.flags & {"ordered", "circular"})
    return isinstance(members, Operation) and members.name == ".." and len(members.operands) == 3


def _factors(members: Node) -> list[Node | None]:
    """For each component of a set's members, the set that it comes from, if that is known."""
    if members.dimension == 1:
        return [members]
    if isinstance(members, Indexing):
        return [
            factor
            for binding in members.bindings
            for place, factor in enumerate(_factors(binding.members))
            if place not in binding.sliced
        ]
    if isinstance(members, Operation) and members.name == "cross":
        return [factor for operand in members.operands for factor in _factors(operand)]
    if isinstance(members, Reference) and "recursive" not in members.declaration.flags:
        declaration = members.declaration
        for source in (*(operand for _, operand in declaration.requirements), declaration.definition):
            if source:
                return _factors(source)
    return [None] * members.dimension


def _orders(instance: Instance, indexings: Sequence[Indexing]) -> list[Set | None]:
    compiler = Compiler(instance.store)
    return [
        compiler.code(factor)(Frame()) if factor and not factor.needs and _is_ordered(factor) else None
        for indexing in indexings
        for factor in _factors(indexing)
    ]


def whole_item(instance: Instance, title: str, declaration: Declaration, aspect: str) -> Item:
    """All of an entity, less the members that have no value."""
    table = instance.store.table(declaration, aspect)
    with located(declaration.at):
        members, given = table.members, table.given
        has_rule = declaration.definition or declaration.default or given.default is not None
        is_partial = declaration.kind in ("set", "param") and not has_rule and not declaration.is_generic
        positions = given.present() if is_partial else instance.stretch(declaration).positions
        values = table.at(positions).tolist()
    columns = [subscripts.tolist() for subscripts in members.at(positions)] if len(positions) else []
    keys: Iterator[Key] = zip(*columns, strict=True) if columns else iter([()] * len(values))
    orders = _orders(instance, [declaration.indexing] if declaration.indexing and values else [])
    return Item(
        title,
        dict(zip(keys, values, strict=True)),
        orders or [None] * declaration.arity,
        declaration.kind == "set",
    )


def _titles(title: str, slots: dict[str, int], frame: Frame) -> list[str]:
    """The title for each row of the frame, with the values of these dummies in place of their names."""
    if not slots:
        return [title] * frame.size
    pieces = _WORD_OR_STRING.split(title)
    return [
        "".join(quote(single[slots[piece]]) if piece in slots else piece for piece in pieces)
        for single in frame.singles(slots.values())
    ]


def compile_items(
    instance: Instance, selection: Selection, repeating: Indexing | None
) -> Callable[[Frame], list[Item]]:
    """What `display` shows for one of its arguments. `repeating` is the indexing of the whole command."""
    indexings, node, title = selection
    if isinstance(node, Reference) and node.declaration.indexing and not node.operands:
        return lambda frame: [whole_item(instance, title, node.declaration, node.aspect)]
    compiler = Compiler(instance.store)
    walks, code = list(map(compiler.walk, indexings)), compiler.code(node)
    slots = [slot for indexing in indexings for slot in indexing.slots]
    outer = repeating.named_slots if repeating else {}
    own = {name: slot for indexing in indexings for name, slot in indexing.named_slots.items()}

    def sets(frame: Frame) -> list[Item]:
        return [
            Item(name, {(): members}, [], holds_sets=True)
            for inner in nested(walks, frame)
            for name, members in zip(
                _titles(title, outer | own, inner), each_set(code(inner), inner.size), strict=True
            )
        ]

    def values(frame: Frame) -> list[Item]:
        found: dict[Key, object] = {}
        for inner in nested(walks, frame):
            keys = zip(*(listed(inner[slot], inner.size) for slot in slots), strict=True) if slots else [()]
            found.update(zip(keys, listed(code(inner), inner.size), strict=True))
        [name] = _titles(title, {name: slot for name, slot in outer.items() if name not in own}, frame)
        return [Item(name, found, _orders(instance, indexings) if found else [None] * len(slots))]

    return sets if node.type is Type.SET else values


def real_stretches(
    instance: Instance, declaration: Declaration, positions: Positions
) -> list[tuple[Stretch, Positions]]:
    """Members of an entity, or those that a generic name stands for, with their places among `positions`."""
    if declaration.is_generic:
        return list(real_members(instance, declaration, positions))
    return [(Stretch(declaration, instance.store.domain(declaration), positions), np.arange(len(positions)))]


def compile_members(instance: Instance, selection: Selection) -> Callable[[Frame], list[Stretch]]:
    """For a selection whose value is a reference."""
    node, compiler = selection.value, Compiler(instance.store)
    assert isinstance(node, Reference)
    walks = list(map(compiler.walk, selection.indexings))
    subscripts = compiler.key(node.operands)
    table = instance.store.table(node.declaration, "result")  # any aspect knows which members exist

    def members(frame: Frame) -> list[Stretch]:
        with located(node.at):
            if node.whole:
                positions = instance.stretch(node.declaration).positions
            else:
                found = [table.positions(subscripts(inner), inner.size) for inner in nested(walks, frame)]
                positions = joined(found, np.int64)
        return [stretch for stretch, _ in real_stretches(instance, node.declaration, positions)]

    return members
