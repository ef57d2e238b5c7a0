"""The base of the parsers: the scopes of dummies, references to declared names, and indexings."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from enum import IntEnum, auto
from itertools import count

from loqo_ampl.translator.syntax.lexer import Lexer, ModelError, Token
from loqo_ampl.translator.syntax.limits import MAX_NESTING
from loqo_ampl.translator.syntax.nodes import (
    CHANCE,
    TOO_DEEP,
    Binding,
    Declaration,
    Dummy,
    Indexing,
    Names,
    Node,
    Operation,
    Reference,
    Type,
    number,
)
from loqo_ampl.translator.syntax.vocabulary import PAIR_SUFFIXES, SUFFIXES, TIME_PARAMETERS


class Level(IntEnum):
    """How tightly an operator binds, loosest first."""

    IMPLICATION = auto()
    OR = auto()
    AND = auto()
    COMPARISON = auto()
    UNION = auto()
    INTER = auto()
    CROSS = auto()
    RANGE = auto()
    JOIN = auto()
    SUM = auto()
    PRODUCT = auto()
    SIGN = auto()
    POWER = auto()


def typed(node: Node, wanted: Type, dimension: int = 0) -> Node:
    """The node as a `wanted`: a number counts as a condition, and a single value as a tuple."""
    single = node.type in (Type.NUMBER, Type.SYMBOL)
    if single and wanted in (Type.NUMBER, Type.SYMBOL):
        return node
    if single and wanted is Type.LOGICAL:
        return Operation(node.at, wanted, [node, number(node.at, 0.0)], name="!=")
    if single and wanted is Type.TUPLE:
        node = Operation(node.at, wanted, [node], name="tuple")
    if node.type is not wanted:
        raise ModelError(node.at, f"expected {wanted.value}, found {node.type.value}")
    if dimension and not node.dimension:  # `{}` takes the dimension that is asked of it
        return Operation(node.at, wanted, [], dimension, name="literal")
    if dimension and node.dimension != dimension:
        raise ModelError(node.at, f"expected {wanted.value} of dimension {dimension}, not {node.dimension}")
    return node


class ScopeParser(ABC):
    def __init__(self, lexer: Lexer, names: Names) -> None:
        self.lexer = lexer
        self.declarations, self.suffixes = names
        self.dummies: dict[str, Dummy] = {}
        self.first_uses: dict[Declaration, Reference] = {}
        self._slots = count()
        self._depth = 0

    @abstractmethod
    def expression(self, level: int = Level.IMPLICATION) -> Node:
        """The longest expression whose operators bind at least as tightly as `level`."""

    def value(self, wanted: Type = Type.NUMBER) -> Node:
        """An expression of one type. Only a condition reaches past a comparison."""
        return typed(self.expression(Level.IMPLICATION if wanted is Type.LOGICAL else Level.UNION), wanted)

    @contextmanager
    def scope(self) -> Iterator[None]:
        """The dummies that are introduced inside are forgotten at the end."""
        outer, self.dummies = self.dummies, dict(self.dummies)
        yield
        self.dummies = outer

    def descend(self, levels: int) -> None:
        self._depth += levels
        if self._depth > MAX_NESTING:
            raise ModelError(self.lexer.peek(), TOO_DEEP)

    def declared(self, at: Token) -> Declaration:
        if at.text not in self.declarations:
            raise ModelError(at, f"{at.text} is not declared")
        return self.declarations[at.text]

    def reference(self, whole: bool = False) -> Reference:
        """A declared name with its subscripts, which `whole` makes optional, and its suffix."""
        lexer = self.lexer
        at = lexer.name()
        declaration = self.declared(at)
        subscripts: list[Node] = []
        if lexer.accept("["):
            subscripts = lexer.listed(lambda: self.value(Type.SYMBOL))
            lexer.expect("]")
        if len(subscripts) != declaration.arity and (subscripts or not whole):
            raise ModelError(at, f"{at.text} takes {declaration.arity} subscript(s), not {len(subscripts)}")
        suffix = lexer.name("a suffix") if lexer.accept(".") else None
        node = Reference(
            at,
            self._suffix_type(declaration, suffix) if suffix else declaration.type,
            subscripts,
            declaration.dimension,
            varying=declaration.kind in ("var", "objective") and not suffix,
            needs=frozenset({CHANCE} if at.text in TIME_PARAMETERS else ()),
            declaration=declaration,
            suffix=suffix.text if suffix else None,
        )
        self.first_uses.setdefault(declaration, node)
        return node

    def _suffix_type(self, declaration: Declaration, suffix: Token) -> Type:
        built_in = PAIR_SUFFIXES if declaration.is_pair else SUFFIXES.get(declaration.kind, {})
        if suffix.text in built_in:
            return built_in[suffix.text]
        if built_in and suffix.text in self.suffixes:
            return Type.SYMBOL if "symbolic" in self.suffixes[suffix.text].flags else Type.NUMBER
        raise ModelError(suffix, f"the {declaration.kind} {declaration.name} has no suffix .{suffix.text}")

    def optional_indexing(self) -> Indexing | None:
        return self.indexing() if self.lexer.at("{") else None

    def indexing(self) -> Indexing:
        """Anything in braces. Its dummies stay in the current scope."""
        lexer = self.lexer
        at = lexer.expect("{")
        bindings: list[Binding] = []
        condition = None
        if lexer.at("if") and not self._is_conditional_member():
            lexer.next()
            condition = self.value(Type.LOGICAL)
        else:
            bindings = [] if lexer.at("}") else lexer.listed(self._binding)
            if not bindings or bindings[0].members.type is not Type.SET:
                bindings = [self._literal(at, [binding.members for binding in bindings])]
            elif lexer.accept(":"):
                condition = self.value(Type.LOGICAL)
        lexer.expect("}")
        operands = [typed(binding.members, Type.SET) for binding in bindings]
        operands += [binding.pattern[place] for binding in bindings for place in binding.sliced]
        if condition:
            operands.append(condition)
        dimension = sum(len(binding.slots) for binding in bindings)
        return Indexing(at, Type.SET, operands, dimension, bindings=bindings, condition=condition)

    def _is_conditional_member(self) -> bool:
        """Tells `{if c then a else b}`, which is a set, from the indexing `{if c}`."""
        unmatched = 1
        for token in self.lexer.upcoming():
            unmatched += {"if": 1, "then": -1}.get(token.text, 0)
            if not unmatched or token.text in ("}", ";", ""):
                break
        return not unmatched

    def _literal(self, at: Token, members: list[Node]) -> Binding:
        """`{a, b}` or `{(a, b), (c, d)}`."""
        dimension = members[0].dimension if members else 0
        tuples = [typed(member, Type.TUPLE, dimension) for member in members]
        return self._unnamed(Operation(at, Type.SET, tuples, dimension, name="literal"))

    def _unnamed(self, members: Node) -> Binding:
        nameless = members.at._replace(text="")
        dummies = [Dummy(nameless, Type.SYMBOL, slot=next(self._slots)) for _ in range(members.dimension)]
        return Binding(members, dummies)

    def _binding(self) -> Binding:
        lexer = self.lexer
        entries: Sequence[Token | Node]
        if lexer.peek().kind == "name" and lexer.ahead(1).text == "in":
            entries = [lexer.next()]
        elif lexer.at("(") and lexer.after_brackets().text == "in":
            lexer.next()
            entries = lexer.listed(self._pattern_entry)
            lexer.expect(")")
        else:
            return self._unnamed(self.expression(Level.UNION))
        lexer.expect("in")
        members = typed(self.expression(Level.UNION), Type.SET, len(entries))
        pattern: list[Node] = []
        for entry in entries:
            if isinstance(entry, Token):
                if any(isinstance(x, Dummy) and x.at.text == entry.text for x in pattern):
                    raise ModelError(entry, f"{entry.text} names two components of this tuple")
                over = members if len(entries) == 1 else None
                entry = Dummy(entry, Type.SYMBOL, slot=next(self._slots), over=over)
                self.dummies[entry.at.text] = entry
            pattern.append(entry)
        sliced = tuple(place for place, entry in enumerate(entries) if isinstance(entry, Node))
        return Binding(members, pattern, sliced)

    def _pattern_entry(self) -> Token | Node:
        """A new dummy's name, or an expression that slices the set."""
        token = self.lexer.peek()
        known = token.text in self.dummies or token.text in self.declarations
        if token.kind == "name" and not known and self.lexer.ahead(1).text in (",", ")"):
            return self.lexer.next()
        return self.value(Type.SYMBOL)
