"""A set for each row of a batch, and the operations on sets and on such families alike."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from loqo_ampl.translator.instance.frames import FEW
from loqo_ampl.translator.instance.growing import grown
from loqo_ampl.translator.instance.lookup import ABSENT, Lookup
from loqo_ampl.translator.instance.sets import (
    Interval,
    Product,
    Progression,
    Runs,
    Set,
    check_progression,
    check_size,
    progression_position,
)
from loqo_ampl.translator.instance.values import (
    Column,
    Positions,
    as_numbers,
    has_columns,
    joined,
    listed,
    places_in_runs,
    spread,
)

_LISTED_INTEGERS = 10**6  # integer[a, b] can be gone through like a .. b, if it is shorter than this


class Progressions:
    """A range for each row."""

    dimension = 1

    def __init__(self, first: Column, step: Column, size: Positions) -> None:
        self.first, self.step, self.size = first, step, size

    def contains(self, key: Sequence[Any], size: int) -> Column:
        return (
            progression_position(spread(as_numbers(key[0]), size), self.first, self.step, self.size) != ABSENT
        )

    def take(self, rows: Positions) -> "Progressions":
        return Progressions(self.first[rows], self.step[rows], self.size[rows])

    def runs(self, size: int, places: tuple[int, ...] = (), key: Sequence[Any] = ()) -> Runs:
        return Runs(self.size, lambda rows, offsets: [self.first[rows] + offsets * self.step[rows]])


class SetPool:
    """Numbered sets, one after another. The first column of `members` holds the numbers."""

    def __init__(self, count: int, numbers: Positions, columns: Sequence[Column]) -> None:
        self.sizes = np.bincount(numbers, minlength=count)
        self.starts = np.cumsum(self.sizes) - self.sizes
        self.members = Set([numbers, *columns], len(numbers))

    @staticmethod
    def of(sets: Sequence[Set]) -> "SetPool":
        numbers = np.repeat(np.arange(len(sets)), [members.size for members in sets])
        columns = [joined(parts) for parts in zip(*(members.columns for members in sets), strict=True)]
        return SetPool(len(sets), numbers, columns)


class Pooled:
    """For each row, the number of a set in a pool."""

    def __init__(self, pool: SetPool, numbers: Positions) -> None:
        self._pool, self._numbers, self.dimension = pool, numbers, pool.members.dimension - 1

    @cached_property
    def size(self) -> Positions:
        return self._pool.sizes[self._numbers]

    def contains(self, key: Sequence[Any], size: int) -> Column:
        return self._pool.members.contains([self._numbers, *key], size)

    def take(self, rows: Positions) -> "Pooled":
        return Pooled(self._pool, self._numbers[rows])

    def runs(self, size: int, places: tuple[int, ...] = (), key: Sequence[Any] = ()) -> Runs:
        members = self._pool.members
        if places:
            return members.runs(size, (0, *(place + 1 for place in places)), [self._numbers, *key])
        starts = self._pool.starts[self._numbers]
        return Runs(self.size, lambda rows, offsets: [x[starts[rows] + offsets] for x in members.columns[1:]])


Sets: TypeAlias = Set | Progressions | Pooled


class Memberships(NamedTuple):
    """The members of a set for each row: the row that owns each, and its components."""

    owners: Positions
    columns: list[Column]

    def where(self, chosen: Any) -> "Memberships":
        return Memberships(self.owners[chosen], [values[chosen] for values in self.columns])

    def are_in(self, sets: Sets) -> Column:
        size = len(self.owners)
        return spread(sets.take(self.owners).contains(self.columns, size), size)

    def distinct(self) -> "Memberships":
        return self.where(Lookup([self.owners, *self.columns], len(self.owners)).distinct()[0])

    def as_sets(self, size: int) -> Sets:
        """The owners must be in order, and the members of each distinct."""
        check_size(np.bincount(self.owners).max(initial=0))
        if size == 1:
            return Set(self.columns, len(self.owners))
        return Pooled(SetPool(size, self.owners, self.columns), np.arange(size))


def merged(parts: Sequence[Memberships], dimension: int) -> Memberships:
    """In the order of the owners, and for each owner in that of the parts."""
    owners = joined([part.owners for part in parts], np.int64)
    columns = [joined([part.columns[k] for part in parts]) for k in range(dimension)]
    return Memberships(owners, columns).where(np.argsort(owners, kind="stable"))


def memberships(sets: Sets, size: int) -> Memberships:
    counts, fetch = sets.runs(size)
    check_size(counts.max())
    owners = np.repeat(np.arange(size), counts)
    return Memberships(owners, fetch(owners, places_in_runs(counts)))


def each_set(sets: Sets, size: int) -> list[Set]:
    """The set of each row."""
    if isinstance(sets, Interval):
        ends = zip(listed(sets.low, size), listed(sets.high, size), strict=True)
        return [Interval(low, high, sets.brackets, sets.whole, sets.strings) for low, high in ends]
    if isinstance(sets, Set):
        return [sets] * size
    columns, ends = memberships(sets, size).columns, np.cumsum(sets.size).tolist()
    spans = zip([0, *ends], ends, strict=False)
    return [Set([values[start:end] for values in columns], end - start) for start, end in spans]


def family_of(sets: Sequence[Set]) -> Pooled:
    return Pooled(SetPool.of(sets), np.arange(len(sets)))


def ranges(size: int, first: Any, last: Any, step: Any = 1.0) -> Sets:
    if not has_columns((first, last, step)):
        return Progression(first, last, step)
    check_progression(bool(np.all(step != 0) and np.isfinite(first + step).all()))
    length = np.maximum(np.floor((last - first) / step) + 1, 0)
    check_size(length.max())
    return Progressions(spread(first, size), spread(step, size), length.astype(np.int64))


def integers(size: int, low: Any, high: Any, brackets: str) -> Sets:
    first = np.ceil(low) if brackets[0] == "[" else np.floor(low) + 1
    last = np.floor(high) if brackets[1] == "]" else np.ceil(high) - 1
    if not has_columns((low, high)):
        first, last = float(first), float(last)
    is_short = np.all(last - first < _LISTED_INTEGERS)
    return ranges(size, first, last) if is_short else Interval(first, last, whole=True)


def literal(size: int, dimension: int, keys: Sequence[Sequence[Any]]) -> Sets:
    if not any(map(has_columns, keys)):
        return Set.of(map(tuple, keys), dimension)
    parts = [Memberships(np.arange(size), [spread(values, size) for values in key]) for key in keys]
    return merged(parts, dimension).distinct().as_sets(size)


def _rows(size: int, a: Sets, b: Sets) -> int:
    """Two sets that are the same for all rows need only one."""
    is_uniform = isinstance(a, Set) and isinstance(b, Set)
    varies = isinstance(b, Interval) and has_columns((b.low, b.high))
    return 1 if is_uniform and not varies else size


def _outside(size: int, a: Sets, b: Sets) -> Memberships:
    members = memberships(a, size)
    return members.where(~members.are_in(b))


def _union(size: int, a: Sets, b: Sets) -> Sets:
    if isinstance(a, Set) and isinstance(b, Set) and a.dimension and b.size <= FEW:
        return grown(a, b)
    size = _rows(size, a, b)
    return merged([memberships(a, size), _outside(size, b, a)], a.dimension).as_sets(size)


def _intersection(size: int, a: Sets, b: Sets) -> Memberships:
    members = memberships(a, size)
    return members.where(members.are_in(b))


def _symmetric_difference(size: int, a: Sets, b: Sets) -> Memberships:
    return merged([_outside(size, a, b), _outside(size, b, a)], a.dimension)


def _on_members(operation: Callable[[int, Sets, Sets], Memberships]) -> Callable[[int, Sets, Sets], Sets]:
    def on_sets(size: int, a: Sets, b: Sets) -> Sets:
        size = _rows(size, a, b)
        return operation(size, a, b).as_sets(size)

    return on_sets


def _cross(size: int, a: Sets, b: Sets) -> Sets:
    if isinstance(a, Set) and isinstance(b, Set):
        return Product([a, b])
    check_size(np.max(a.size * b.size))
    left = memberships(a, size)
    if not len(left.owners):
        return Set.of([], a.dimension + b.dimension)
    right = memberships(b.take(left.owners), len(left.owners))
    left = left.where(right.owners)
    return Memberships(left.owners, left.columns + right.columns).as_sets(size)


def _within(size: int, a: Sets, b: Sets) -> Any:
    size = _rows(size, a, b)
    holds = np.bincount(_outside(size, a, b).owners, minlength=size) == 0
    return holds.item() if size == 1 else holds


def _card(size: int, a: Sets) -> Any:
    return float(a.size) if isinstance(a, Set) else a.size.astype(float)


# Each takes the size of the batch, and then the operands.
SET_OPERATIONS: dict[str, Callable[..., Any]] = {
    "..": ranges,
    "integer": integers,
    "interval": lambda size, low, high, brackets: Interval(low, high, brackets),
    "cross": _cross,
    "union": _union,
    "inter": _on_members(_intersection),
    "diff": _on_members(_outside),
    "symdiff": _on_members(_symmetric_difference),
    "in": lambda size, key, sets: sets.contains(key, size),
    "within": _within,
    "card": _card,
}
