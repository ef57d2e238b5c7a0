"""The values of a model's entities, each computed on first use and kept until something it needs changes."""

from collections.abc import Callable, Hashable, Sequence
from random import Random
from typing import Any, NamedTuple

import numpy as np

from loqo_ampl.translator.instance.formulas import Formulas
from loqo_ampl.translator.instance.frames import BATCH_SIZE, Batch, Frame
from loqo_ampl.translator.instance.given import Given, allocate, outside
from loqo_ampl.translator.instance.lookup import ABSENT
from loqo_ampl.translator.instance.progress import ProgressLine
from loqo_ampl.translator.instance.sets import UNIT, Set, check_size
from loqo_ampl.translator.instance.values import Column, Fault, Key, Positions, label, sorted_distinct, spread
from loqo_ampl.translator.syntax.lexer import ModelError
from loqo_ampl.translator.syntax.nodes import POSITION, Declaration

FORMULA_ASPECTS = ("formula", "row", "to_come")
NO_VERSION = -1  # differs from that of every table and store

Finish = Callable[[Frame, Any], Any]  # checks values, given or computed, and returns those to keep


class Rule(NamedTuple):
    """How a table finds the values that it is not given. The functions take a frame of `Table.frame`."""

    compute: Callable[[Frame], Any]
    dtype: Any = float
    finish: Finish | None = None
    needs_batch: bool = False  # whether it must get a batch even for one member
    is_recursive: bool = False  # then members are computed one by one
    is_volatile: bool = False  # whether a single value must be computed anew at each use
    is_whole: bool = False  # whether all members are computed at the first use of any, and in order


class Table(dict[Key, Any]):
    """One aspect of one entity, such as a variable's lower bounds. Any look-up may raise Fault.

    The values lie in an array, by the position of their subscripts in the entity's indexing set. As a
    dictionary, the table remembers those that have been asked for singly.
    """

    def __init__(self, store: "Store", declaration: Declaration, aspect: Hashable) -> None:
        self.store, self.declaration, self.aspect = store, declaration, aspect
        self.given = Given(declaration.name)
        self.readers: dict[int, Table] = {}  # the tables whose rules use this one, by id
        self.version = 0  # rises whenever the table is cleared
        self.revision = 0  # rises then, and also with each assignment
        self.is_open = False  # whether anything has been read from it since it was cleared
        self._rule: Rule | None = None
        self._members = UNIT
        self._values: Any = None
        self._is_known: Any = None
        self._awaits_whole = False
        self._slots: Sequence[int] = ()
        if declaration.indexing and aspect != "domain":
            self._slots = declaration.indexing.slots

    @property
    def rule(self) -> Rule:
        if self._rule is None:
            self._rule = self.store.make_rule(self)
        return self._rule

    @property
    def members(self) -> Set:
        """The subscripts that exist."""
        if not self.is_open:
            self._open()
        return self._members

    def _open(self) -> None:
        if self.declaration.indexing and self.aspect != "domain":
            self._members = self.store.domain(self.declaration, self)
        size, dtype = self._members.size, self.rule.dtype
        self.given.align(self._members, dtype)
        self._values, self._is_known = allocate(size, dtype), allocate(size, bool)
        self.is_open, self._awaits_whole = True, self.rule.is_whole and size > 1

    def clear(self) -> None:
        self.version += 1
        self.revision += 1
        self.is_open = False
        self._values = self._is_known = None
        super().clear()

    def changed(self) -> None:
        """Drops whatever was computed from this table."""
        self.revision += 1
        self.store.invalidate(list(self.readers.values()))

    def position(self, key: Key) -> int:
        if (position := self.members.position(key)) == ABSENT:
            raise Fault(outside(self.declaration.name, key))
        return position

    def positions(self, key: Sequence[Any], size: int) -> Positions:
        positions = self.members.find(key, size)
        if positions.min() == ABSENT:
            row = int(positions.argmin())
            raise Fault(outside(self.declaration.name, tuple(spread(x, size).item(row) for x in key)))
        return positions

    def label(self, position: int) -> str:
        return label(self.declaration.name, self.members.key(position))

    def frame(self, positions: int | Positions) -> Frame:
        """The dummies of the entity's indexing for one member, or for a batch of them."""
        if isinstance(positions, int):
            frame = Frame(zip(self._slots, self.members.key(positions), strict=True))
        else:
            frame = Batch(Frame(), positions)
            frame.update(zip(self._slots, self.members.at(positions), strict=True))
        frame[POSITION] = positions
        return frame

    def __missing__(self, key: Key) -> Any:
        position = self.position(key)
        if self.rule.is_volatile:
            return self.rule.compute(self.frame(position))
        value = self[key] = self.at(position)
        return value

    def at(self, positions: int | Positions) -> Any:
        """The value at one position, or the column at many."""
        if not self.is_open:
            self._open()
        if self._awaits_whole:
            self._awaits_whole = False
            self.whole()
        if isinstance(positions, int):
            if not self._is_known[positions]:
                self.store.resolve(self, positions)
            return self._values.item(positions)
        if len(positions) == 1:  # a model may have thousands of entities with no subscripts
            self.at(positions.item())
        elif len(missing := positions[~self._is_known[positions]]):
            self._resolve_all(sorted_distinct(missing))
        return self._values[positions]

    def of_member(self, frame: Frame) -> Any:
        """The value for a frame of any table with the same indexing set."""
        return self.at(frame[POSITION])

    def known(self) -> Positions:
        """The members that have been computed so far."""
        return self._is_known.nonzero()[0]

    def whole(self) -> Column:
        check_size(self.members.size)
        return self.at(np.arange(self.members.size))

    def _resolve_all(self, positions: Positions) -> None:
        if self.rule.is_recursive or len(positions) == 1:
            for position in positions.tolist():
                if not self._is_known[position]:
                    self.store.resolve(self, position)
            return
        progress = self.store.progress
        outer_task = progress.task
        for first in range(0, len(positions), BATCH_SIZE):
            progress.begin(f"translating {self.declaration.name}, {first / len(positions):.0%}")
            self.store.resolve(self, positions[first : first + BATCH_SIZE])
        progress.task = outer_task

    def fill(self, positions: int | Positions) -> None:
        """Computes values. For the store alone, which keeps track of what is under way."""
        rule, given = self.rule, self.given
        if isinstance(positions, int) and not rule.needs_batch:
            frame = self.frame(positions)
            values = given.values.item(positions) if given.is_present[positions] else given.default
            if values is None:
                values = rule.compute(frame)
        else:
            positions = np.atleast_1d(positions)
            frame, values = self.frame(positions), given.values[positions]
            if len(rest := np.flatnonzero(~given.is_present[positions])):
                others = frame if len(rest) == len(positions) else Batch(frame, rest)
                values[rest] = rule.compute(others) if given.default is None else given.default
        self._values[positions], self._is_known[positions] = values, True
        if rule.finish:  # it may read these very values, as the test `>= p[1]` does for p[1]
            try:
                self._values[positions] = rule.finish(frame, values)
            except Exception:
                self._is_known[positions] = False
                super().clear()
                raise

    def assign(self, positions: Positions, values: Any) -> None:
        if not self.is_open:
            self._open()
        self.given.put(positions, values)
        self._is_known[positions] = False
        super().clear()
        self.changed()

    def assign_one(self, key: Key, value: Any) -> None:
        position = self.position(key)
        self.given.put(position, value)
        self._is_known[position] = False
        if self.rule.finish:
            self.pop(key, None)
        else:
            self[key] = value
        self.changed()

    def other(self, aspect: Hashable) -> "Table":
        """Another aspect of the same entity, for this table's rule to read."""
        return self.store.table(self.declaration, aspect, self)

    def reload(self) -> None:
        """To be called once `given` has been changed directly."""
        self.clear()
        self.changed()


def all_at_once(table: Table, compute_all: Callable[[], Column], dtype: Any = float) -> Rule:
    """The rule for an aspect that is best found for all members together."""
    version, values = NO_VERSION, np.empty(0)

    def compute(frame: Frame) -> Any:
        nonlocal version, values
        if version != table.version:
            values, version = compute_all(), table.version
        return values[frame[POSITION]]

    return Rule(compute, dtype)


class Store:
    """All the tables. `make_rule` says how each one's values are computed."""

    def __init__(
        self, make_rule: Callable[[Table], Rule], option: Callable[[str], str], random: Random
    ) -> None:
        self.make_rule, self.option, self.random = make_rule, option, random
        self.formulas, self.progress = Formulas(), ProgressLine()
        self.version = 0  # rises with every change
        self.tables: dict[tuple[Declaration, Hashable], Table] = {}
        self.watchers: list[Table] = []  # the tables that any change at all may touch
        # The values under way, outermost first. A batch of any positions has the key None.
        self._pending: dict[tuple[int, int | None], tuple[Table, int | Positions]] = {}

    def table(self, declaration: Declaration, aspect: Hashable, reader: Table | None = None) -> Table:
        if (table := self.tables.get((declaration, aspect))) is None:
            table = self.tables[declaration, aspect] = Table(self, declaration, aspect)
        if reader is not None:
            table.readers[id(reader)] = reader
        return table

    def domain(self, declaration: Declaration, reader: Table | None = None) -> Set:
        """The entity's indexing set."""
        if not declaration.indexing:
            return UNIT
        return self.table(declaration.parent_or_self, "domain", reader)[()]

    def invalidate(self, tables: list[Table]) -> None:
        """Clears the tables, the watchers, and all that was computed from them."""
        self.version += 1
        tables += self.watchers
        while tables:
            table = tables.pop()
            if table.is_open:  # else nothing has been computed from it
                tables += table.readers.values()
            table.clear()

    def changed(self) -> None:
        """Takes note of a change that lies in no table, such as that of an option."""
        self.invalidate([])

    def renew_formulas(self) -> None:
        """Leaves behind the nodes of formulas that have since been replaced."""
        self.formulas = Formulas()
        self.invalidate([table for table in self.tables.values() if table.aspect in FORMULA_ASPECTS])

    def resolve(self, table: Table, positions: int | Positions) -> None:
        """Fills part of a table. A recursion too deep for the stack is taken up again from its far end."""
        pending = self._pending
        task = id(table), positions if isinstance(positions, int) else None
        if task in pending:
            raise Fault(f"{table.label(int(np.min(positions)))} is defined in terms of itself")
        pending[task] = table, positions
        if len(pending) > 1:
            self._fill(table, positions)
            return
        try:
            while pending:
                depth, (last, last_positions) = len(pending), next(reversed(pending.values()))
                try:
                    self._fill(last, last_positions)
                except RecursionError:
                    if len(pending) == depth:
                        raise ModelError(
                            last.declaration.at, "this definition is nested too deeply"
                        ) from None
        finally:
            pending.clear()

    def _fill(self, table: Table, positions: int | Positions) -> None:
        try:
            table.fill(positions)
        except (Fault, ModelError):
            self._pending.popitem()
            raise
        self._pending.popitem()
