"""Reads AMPL's data statements: lists, slices and tables of sets, parameters and starting values."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

from loqo_ampl.translator.instance.instance import Instance
from loqo_ampl.translator.instance.sets import Set
from loqo_ampl.translator.instance.store import Table
from loqo_ampl.translator.instance.values import Key, label, member_text
from loqo_ampl.translator.syntax.lexer import Lexer, ModelError, Token

_SYMBOL_KEYWORDS = ("defaultsym", "nodefaultsym")
KEYWORDS = ("set", "param", "var", *_SYMBOL_KEYWORDS)

Template = Sequence[Any]  # a key with None for each `*`
_COMMA_INSIDE = re.compile(r"(?<=[\s=])[-+]?[0-9]+,[0-9]+(?:[eEdD][-+]?[0-9]+)?(?=[\s;])")


def continues(lexer: Lexer, instance: Instance) -> bool:
    """Whether data go on after a command: the next statement could not be a declaration."""
    if lexer.at(*_SYMBOL_KEYWORDS):
        return True
    if not lexer.at(*KEYWORDS):
        return False
    word = lexer.ahead(1).text
    return word in (":", "default") or word in instance.declarations


class DataReader:
    """Reads one statement."""

    def __init__(self, lexer: Lexer, instance: Instance) -> None:
        self._lexer, self._instance = lexer, instance
        self._tables: list[Table] = []  # that the statement has named

    def statement(self) -> None:
        lexer = self._lexer
        keyword = lexer.next().text
        if keyword in _SYMBOL_KEYWORDS:
            self._instance.default_symbol = self._item("a symbol").text if keyword == "defaultsym" else None
        elif keyword == "set":
            self._set()
        elif lexer.at(":") or (lexer.at("default") and lexer.ahead(2).text == ":"):
            self._columns()
        else:
            self._parameter()
        lexer.expect(";")
        for table in self._tables:
            for receiver in self._receivers(table):
                receiver.reload()

    def _table(self, is_set: bool = False) -> Table:
        at = self._lexer.name()
        declaration = self._instance.declarations.get(at.text)
        kinds = ("set",) if is_set else ("param", "var", "constraint")
        if not declaration or declaration.kind not in kinds or declaration.sides or declaration.is_generic:
            wanted = "a set" if is_set else "a parameter or a variable"
            raise ModelError(at, f"{at.text} is not declared as {wanted}")
        if declaration.definition:
            raise ModelError(at, f"{at.text} is defined in the model, so it takes no data")
        self._tables.append(self._instance.store.table(declaration, declaration.bare_suffix))
        return self._tables[-1]

    def _at_item(self) -> bool:
        while self._lexer.accept(","):
            pass
        return self._lexer.peek().kind in ("name", "number", "string")

    def _item(self, what: str) -> Token:
        if not self._at_item():
            raise self._lexer.expected(what)
        return self._lexer.next()

    def _template(self, size: int) -> Template:
        """`[a,*]` or `(a,*)`."""
        lexer = self._lexer
        template: list[Any] = []
        at = lexer.next()
        while self._at_item() or lexer.at("*"):
            template.append(None if lexer.accept("*") else lexer.next().value)
        lexer.expect("]" if at.text == "[" else ")")
        if len(template) != size:
            raise ModelError(at, f"expected {size} component(s) here, found {len(template)}")
        return template

    def _records(self, size: int, is_set: bool = False) -> Iterator[tuple[Key, bool]]:
        """Each key up to the `;`, and whether it is a table's cell. The caller then reads its values."""
        lexer = self._lexer
        template: Template = [None] * size
        transposed = False
        while self._at_item() or not lexer.at(";"):
            if lexer.accept(":=", "="):
                continue
            if size > 1 and self._at_transposition():
                for word in ["(", "tr", ")"] if lexer.at("(") else ["[", "tr", "]"]:
                    lexer.expect(word)
                transposed = True
                yield from self._grid(template, transposed)
            elif lexer.at(":"):
                yield from self._grid(template, transposed)
            elif is_set and lexer.at("("):
                if None in (members := self._template(size)):
                    template, transposed = members, False
                else:
                    yield tuple(members), False
            elif lexer.at("[") and not is_set:
                template, transposed = self._template(size), False
            elif self._at_item():
                what = "the rest of this member" if is_set else "another subscript"
                yield _filled(template, [self._item(what).value for _ in range(template.count(None))]), False
            else:
                raise lexer.expected("data or ';'")

    def _at_transposition(self) -> bool:
        lexer = self._lexer
        return lexer.at("(", "[") and lexer.ahead(1).text == "tr" and lexer.ahead(2).text in (")", "]")

    def _grid(self, template: Template, transposed: bool) -> Iterator[tuple[Key, bool]]:
        """`: columns := rows`. Each further line of headings takes one more subscript."""
        lexer, at = self._lexer, self._lexer.peek()
        headings = [self._heading()] if not lexer.at(":") else []
        while lexer.accept(":"):
            headings.append(self._heading())
        self._end_of_headings()
        labels = template.count(None) - len(headings)
        if labels < 1 or not headings[0] or any(len(line) != len(headings[0]) for line in headings):
            raise ModelError(at, f"this table's headings do not fit {template.count(None)} free subscript(s)")
        while self._at_item():
            row = [self._item("a row's label").value for _ in range(labels)]
            for column in zip(*headings, strict=True):
                yield _filled(template, [*column, *row] if transposed else [*row, *column]), True

    def _end_of_headings(self) -> None:
        if not self._lexer.accept(":=", "="):
            raise self._lexer.expected("':='")

    def _heading(self) -> list[float | str]:
        heading = []
        while self._at_item():
            heading.append(self._lexer.next().value)
        return heading

    def _set(self) -> None:
        at, table = self._lexer.peek(), self._table(is_set=True)
        declaration = table.declaration
        if declaration.arity and not self._lexer.at("["):
            raise self._lexer.expected(f"a subscript of {at.text}")
        index = tuple(self._template(declaration.arity)) if declaration.arity else ()
        if None in index or not declaration.dimension:
            raise ModelError(at, "expected one set of known dimension, with no '*' in its subscript")
        members: dict[Key, None] = {}
        for member, in_table in self._records(declaration.dimension, is_set=True):
            if not in_table or self._lexer.expect("+", "-").text == "+":
                self._add(members, member, at)
        self._give(table, index, Set.of(members, declaration.dimension), at)

    def _add(self, members: dict[Key, None], member: Key, at: Token) -> None:
        if member in members:
            raise ModelError(self._lexer.last, f"{member_text(member)} is given twice for the set {at.text}")
        members[member] = None

    def _parameter(self) -> None:
        table = self._table()
        if self._lexer.accept("default"):
            self._set_default(table, self._item("a default value"))
        for key, _ in self._records(table.declaration.arity):
            self._value(table, key)

    def _columns(self) -> None:
        """`param : [SET :] a b c := rows`."""
        lexer = self._lexer
        default = self._item("a default value") if lexer.accept("default") else None
        lexer.expect(":")
        at = lexer.peek()
        members: dict[Key, None] = {}
        index = self._table(is_set=True) if lexer.ahead(1).text == ":" else None
        lexer.accept(":")
        tables = [self._table()]
        while self._at_item():
            tables.append(self._table())
        self._end_of_headings()
        size = tables[0].declaration.arity
        index_fits = index is None or (not index.declaration.arity and index.declaration.dimension == size)
        if not index_fits or any(table.declaration.arity != size for table in tables):
            raise ModelError(at, "the names of this table must all take the same number of subscripts")
        if default:
            for table in tables:
                self._set_default(table, default)
        for key, _ in self._records(size):
            if index is not None:
                self._add(members, key, at)
            for table in tables:
                self._value(table, key)
        if index is not None:
            self._give(index, (), Set.of(members, size), at)

    def _set_default(self, table: Table, at: Token) -> None:
        for receiver in self._receivers(table):
            receiver.given.default = _checked(table, at, ())

    def _value(self, table: Table, key: Key) -> None:
        if not self._at_item():
            raise self._lexer.expected(f"a value for {label(table.declaration.name, key)}")
        at = self._lexer.next()
        if at.text != self._instance.default_symbol:
            self._give(table, key, _checked(table, at, key), at)

    def _give(self, table: Table, key: Key, value: Any, at: Token) -> None:
        is_start = table.declaration.start_suffix is not None
        for receiver in self._receivers(table):
            receiver.given.read(key, value, at, may_replace=is_start)

    def _receivers(self, table: Table) -> list[Table]:
        """The tables that take an entity's data: a start goes to two."""
        suffix = table.declaration.start_suffix
        return [table, table.store.table(table.declaration, suffix)] if suffix else [table]


def _checked(table: Table, at: Token, key: Key) -> float | str:
    if found := _COMMA_INSIDE.match(at.source.text, at.offset):
        raise ModelError(
            at, f"{found[0]} may have a decimal comma: write a point, or a blank after the comma"
        )
    if at.kind != "number" and "symbolic" not in table.declaration.flags:
        raise ModelError(at, f"expected a number for {label(table.declaration.name, key)}, found {at.text!r}")
    return at.value


def _filled(template: Template, values: list[Any]) -> Key:
    rest = iter(values)
    return tuple([next(rest) if part is None else part for part in template])
