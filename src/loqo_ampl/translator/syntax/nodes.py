"""The typed tree of expressions and declarations, with every name resolved."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import Enum
from functools import cached_property
from typing import NamedTuple

from loqo_ampl.translator.syntax.lexer import ModelError, Token
from loqo_ampl.translator.syntax.limits import MAX_DIMENSION, MAX_NESTING


class Type(Enum):
    NUMBER = "a number"
    SYMBOL = "a number or a string"
    LOGICAL = "a condition"
    TUPLE = "a tuple"
    SET = "a set"
    LIST = "an indexed list"


WHOLE_FLAGS = frozenset({"integer", "binary", "logical"})
TOO_DEEP = f"nested more than {MAX_NESTING} levels deep"

# An expression is evaluated in a frame, which maps the slot of each dummy (a number from 0) to its value.
# These slots belong to no dummy.
CHANCE = -1  # is needed by whatever differs from call to call: a random number, an option, the time
POSITION = -2  # holds the place, within its indexing set, of the member that is being computed
TEST = -3  # holds the formula of the test of an `if`, `and` or `or` that depends on the variables


@dataclass(eq=False)
class Node:
    at: Token
    type: Type
    operands: Sequence["Node"] = ()
    dimension: int = 1  # of a tuple, or of a set's members; 0 for `{}`, which suits any
    varying: bool = False  # whether it depends on the variables
    needs: frozenset[int] = frozenset()  # the slots that it takes from outside
    draws: int = 0  # how many calls of random functions it holds

    def __post_init__(self) -> None:
        self.depth: int = 1
        for operand in self.operands:
            self.varying |= operand.varying
            self.draws += operand.draws
            if operand.needs:
                self.needs = self.needs | operand.needs if self.needs else operand.needs
            if operand.depth >= self.depth:
                self.depth = operand.depth + 1
        if self.depth > MAX_NESTING:
            raise ModelError(self.at, TOO_DEEP)
        if self.dimension > MAX_DIMENSION:
            raise ModelError(self.at, f"a tuple has at most {MAX_DIMENSION} components")


@dataclass(eq=False, kw_only=True)
class Constant(Node):
    value: float | str


def number(at: Token, value: float) -> Constant:
    return Constant(at, Type.NUMBER, value=value)


@dataclass(eq=False, kw_only=True)
class Dummy(Node):
    """An index. Its uses share its `slot`, the key of its value in a frame."""

    slot: int
    over: Node | None = None  # its set, which `next(t)` and its kin imply

    def __post_init__(self) -> None:
        self.depth, self.needs = 1, frozenset({self.slot})


@dataclass(eq=False, kw_only=True)
class Reference(Node):
    """A declared name. The operands are its subscripts."""

    declaration: "Declaration"
    suffix: str | None = None

    @property
    def whole(self) -> bool:
        """Whether it stands for every member of an indexed collection."""
        return len(self.operands) < self.declaration.arity

    @property
    def aspect(self) -> str:
        return self.suffix or self.declaration.bare_suffix


@dataclass(eq=False, kw_only=True)
class Own(Node):
    """An aspect of the very member that is being declared, such as `to_come` in a constraint."""

    declaration: "Declaration"
    aspect: str

    def __post_init__(self) -> None:
        self.depth, self.varying, self.needs = 1, True, frozenset({POSITION})


@dataclass(eq=False, kw_only=True)
class Operation(Node):
    """An operator or a built-in function."""

    name: str


def subtrahend(node: Operation) -> Node | None:
    """The b of a sum that is a - b."""
    last = node.operands[-1]
    is_difference = len(node.operands) == 2 and isinstance(last, Operation) and last.name == "negate"
    return last.operands[0] if is_difference else None


class Binding(NamedTuple):
    """`pattern in members`. A component that the text leaves unnamed has a dummy all the same."""

    members: Node
    pattern: Sequence[Node]
    sliced: tuple[int, ...] = ()  # the places of the pattern that hold expressions, and not new dummies

    @property
    def slots(self) -> list[int]:
        """Those of the dummies that it introduces."""
        return [x.slot for k, x in enumerate(self.pattern) if isinstance(x, Dummy) and k not in self.sliced]


@dataclass(eq=False, kw_only=True)
class Indexing(Node):
    bindings: Sequence[Binding]
    condition: Node | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        self.needs = self.needs.difference(self.slots)

    @cached_property
    def slots(self) -> list[int]:
        """One for each component of its members."""
        return [slot for binding in self.bindings for slot in binding.slots]

    @property
    def named_slots(self) -> dict[str, int]:
        dummies = (
            entry for binding in self.bindings for entry in binding.pattern if isinstance(entry, Dummy)
        )
        return {dummy.at.text: dummy.slot for dummy in dummies if dummy.at.text and dummy.slot in self.slots}


def slots_of(indexing: Indexing | None) -> list[int]:
    return indexing.slots if indexing else []


@dataclass(eq=False, kw_only=True)
class Iterated(Node):
    """`sum`, `setof` and their kin. The operands are an Indexing and the body."""

    name: str

    def __post_init__(self) -> None:
        super().__post_init__()
        self.needs = self.needs.difference(self.indexing.slots)

    @property
    def indexing(self) -> Indexing:
        assert isinstance(self.operands[0], Indexing)
        return self.operands[0]


class Selection(NamedTuple):
    """An item in a command's list, under the indexings that repeat it: `{i in S} x[i]`."""

    indexings: Sequence[Indexing]
    value: Node
    title: str = ""


class Requirement(NamedTuple):
    at: Token  # a comparison, `in` or `within`
    operand: Node


class ColumnTerm(NamedTuple):
    """What a variable's declaration adds to a constraint or an objective: `coeff`, `obj`, `from` or `to`."""

    variable: "Declaration"
    indexing: Indexing | None
    target: Reference
    term: Node


class Row(NamedTuple):
    """lower <= body <= upper. A limit that is None is infinite."""

    body: Node
    lower: Node | None = None
    upper: Node | None = None


@dataclass(eq=False)
class Declaration:
    kind: str  # set, param, var, objective, constraint or problem
    at: Token
    indexing: Indexing | None = None
    definition: Node | None = None
    default: Node | None = None  # for a variable, its start; for a constraint, its starting dual
    requirements: list[Requirement] = field(default_factory=list)  # for a variable, its bounds
    # From its text: integer, binary, logical, symbolic, ordered, circular, reversed, maximize, node, arc.
    # From the translator: recursive, builtin, generic, complementarity.
    flags: set[str] = field(default_factory=set)
    dimension: int = 1  # of a set's members
    order: Node | None = None  # the set after `ordered by`
    row: Row | None = None  # of a constraint
    sides: Sequence["Declaration"] = ()  # of a complementarity constraint: the constraints .L and .R
    helper: "Declaration | None" = None  # of the same: a variable to stand for a side, if need be
    parent: "Declaration | None" = None  # of a side or a helper: its complementarity constraint
    column_terms: list[ColumnTerm] = field(default_factory=list)  # that later variables add to it
    targets: list["Declaration"] = field(default_factory=list)  # to which a variable adds terms
    suffix_defaults: dict[str, Node] = field(default_factory=dict)
    items: Sequence[Selection] = ()  # of a problem
    alias: str = ""
    last: Token | None = None  # where its text ends

    @property
    def name(self) -> str:
        return self.at.text

    @cached_property
    def arity(self) -> int:
        return self.indexing.dimension if self.indexing else 0

    @property
    def type(self) -> Type:
        if self.kind == "set":
            return Type.SET
        return Type.SYMBOL if "symbolic" in self.flags else Type.NUMBER

    @property
    def is_builtin(self) -> bool:
        return "builtin" in self.flags

    @property
    def is_pair(self) -> bool:
        """Whether it is a complementarity constraint, or `_ccon`."""
        return bool(self.sides) or "complementarity" in self.flags

    @property
    def sides_or_self(self) -> Sequence["Declaration"]:
        return self.sides or [self]

    @property
    def parent_or_self(self) -> "Declaration":
        return self.parent or self

    @property
    def sense(self) -> str:
        """Of an objective."""
        return "maximize" if "maximize" in self.flags else "minimize"

    @property
    def is_generic(self) -> bool:
        """Whether it is a built-in view of the model's own entities, such as `_var`."""
        return "generic" in self.flags

    @property
    def bare_suffix(self) -> str:
        """What the name means when it has no suffix."""
        if self.kind != "constraint":
            return "val"
        return "slack" if self.is_pair else "dual"

    @property
    def start_suffix(self) -> str | None:
        """The suffix that keeps a variable's or a dual's start, once a solve has replaced it."""
        return {"var": "init0", "constraint": "dinit0"}.get(self.kind)

    @property
    def has_limits(self) -> bool:
        """False for the side of a complementarity constraint that is a bare expression."""
        return self.row is not None and (self.row.lower is not None or self.row.upper is not None)

    @property
    def restricted(self) -> bool:
        return bool(self.requirements or self.flags & WHOLE_FLAGS)


@dataclass(eq=False)
class SuffixDeclaration:
    name: str
    direction: str = "INOUT"  # IN goes to the solver, OUT comes from it, and LOCAL does neither
    flags: set[str] = field(default_factory=set)  # integer, binary or symbolic
    requirements: list[Requirement] = field(default_factory=list)


class Names(NamedTuple):
    """All that has been declared, in order."""

    entities: dict[str, Declaration]
    suffixes: dict[str, SuffixDeclaration]
