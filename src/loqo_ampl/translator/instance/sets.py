"""Sets at run time. Every set keeps its order, and holds its members as one column for each component."""

import math
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from loqo_ampl.translator.instance.lookup import ABSENT, Lookup
from loqo_ampl.translator.instance.values import (
    Column,
    Fault,
    Key,
    Positions,
    as_numbers,
    column,
    has_columns,
    spread,
    taken,
)
from loqo_ampl.translator.syntax import limits

_MAX_POSITION = 2**62  # so that arithmetic on positions fits 64 bits
# A dictionary of all members is built once it would have cost no more than the single searches so far.
_MEMBERS_PER_SEARCH = 200


def check_size(size: float) -> None:
    if size > limits.MAX_MEMBERS:
        raise Fault(f"this set is too large: the limit is {limits.MAX_MEMBERS:,} members")


class Runs(NamedTuple):
    """The members that each row of a batch goes through."""

    counts: Positions
    fetch: Callable[[Positions, Positions], list[Column]]  # takes rows, and a place in the run of each


class Set:
    """The methods that take a `key` take a single value or a column for each component."""

    _searches = 0  # for a single tuple, so far
    _positions: dict[Key, int] | None = None

    def __init__(self, columns: Sequence[Column], size: int) -> None:
        """The rows of the columns must be distinct."""
        self.dimension, self.size, self._columns = len(columns), size, list(columns)

    @staticmethod
    def of(keys: Iterable[Key], dimension: int) -> "Set":
        distinct = list(dict.fromkeys(keys))
        members = Set([column([key[k] for key in distinct]) for k in range(dimension)], len(distinct))
        members.keys = distinct
        return members

    @property
    def columns(self) -> list[Column]:
        return self._columns

    @cached_property
    def keys(self) -> list[Key]:
        if not self.dimension:
            return [()] * self.size
        return list(zip(*map(np.ndarray.tolist, self.columns), strict=True))

    def at(self, positions: Positions) -> list[Column]:
        return [values[positions] for values in self.columns]

    def key(self, position: int) -> Key:
        return tuple([values.item(position) for values in self.columns])

    @cached_property
    def _lookups(self) -> dict[tuple[int, ...], Lookup]:
        return {}

    def _lookup(self, places: tuple[int, ...]) -> Lookup:
        if places not in self._lookups:
            self._lookups[places] = Lookup([self.columns[place] for place in places], self.size)
        return self._lookups[places]

    def find(self, key: Sequence[Any], size: int) -> Positions:
        """The position of each of `size` tuples, or ABSENT."""
        return self._lookup(tuple(range(self.dimension))).find(key, size)

    def position(self, key: Key) -> int:
        """That of one tuple, or ABSENT."""
        if self._positions is None:
            self._searches += 1
            if self._searches * _MEMBERS_PER_SEARCH < self.size:
                return self.find(key, 1).item()
            self._positions = {member: position for position, member in enumerate(self.keys)}
        return self._positions.get(key, ABSENT)

    def contains(self, key: Sequence[Any], size: int) -> Any:
        return self.find(key, size) != ABSENT if has_columns(key) else self.position(tuple(key)) != ABSENT

    def extends(self, other: "Set") -> bool:
        """Whether it can be seen at a glance that the other set's members come first in this one."""
        return other is self

    def take(self, rows: Positions) -> "Set":
        """A set is the same for all rows of a batch."""
        return self

    def runs(self, size: int, places: tuple[int, ...] = (), key: Sequence[Any] = ()) -> Runs:
        """The members that have `key` at `places`, less those components."""
        if not places:
            return Runs(np.full(size, self.size), lambda rows, offsets: self.at(offsets))
        grouped, starts, counts = self._lookup(places).matches(key, size)
        others = [values for place, values in enumerate(self.columns) if place not in places]

        def fetch(rows: Positions, offsets: Positions) -> list[Column]:
            positions = grouped[starts[rows] + offsets]
            return [values[positions] for values in others]

        return Runs(counts, fetch)


UNIT = Set([], 1)  # what indexes an entity that has no subscripts


class _Computed(Set):
    """A set whose members follow from their positions, and are stored only if all are asked for."""

    @cached_property
    def columns(self) -> list[Column]:
        check_size(self.size)
        return self.at(np.arange(self.size))


def check_progression(is_proper: bool) -> None:
    if not is_proper:
        raise Fault("a range needs a finite start, and a finite step other than 0")


def progression_position(values: Any, first: Any, step: Any, length: Any) -> Positions:
    """The place of each value among first, first + step and so on, or ABSENT."""
    steps = np.rint((values - first) / step)
    positions = steps.astype(np.int64)
    positions[(steps < 0) | (steps >= length) | (first + steps * step != values)] = ABSENT
    return positions


class Progression(_Computed):
    """first .. last by step."""

    def __init__(self, first: float, last: float, step: float = 1.0) -> None:
        check_progression(step != 0 and math.isfinite(first + step))
        steps = (last - first) / step
        check_size(steps + 1)
        self.first, self.step = first, step
        self.dimension, self.size = 1, math.floor(steps) + 1 if steps >= 0 else 0

    def at(self, positions: Positions) -> list[Column]:
        return [self.first + positions * self.step]

    def key(self, position: int) -> Key:
        return (self.first + position * self.step,)

    def find(self, key: Sequence[Any], size: int) -> Positions:
        return progression_position(spread(as_numbers(key[0]), size), self.first, self.step, self.size)

    def position(self, key: Key) -> int:
        value = key[0]
        if type(value) is str:
            return ABSENT
        steps = (value - self.first) / self.step
        if not -0.5 < steps < self.size - 0.5:
            return ABSENT
        return round(steps) if self.first + round(steps) * self.step == value else ABSENT

    def extends(self, other: Set) -> bool:
        is_alike = isinstance(other, Progression) and (other.first, other.step) == (self.first, self.step)
        return is_alike and other.size <= self.size


class Product(_Computed):
    """The Cartesian product. The last factor varies fastest."""

    def __init__(self, factors: Sequence[Set]) -> None:
        self.dimension = sum(factor.dimension for factor in factors)
        self.size = math.prod(factor.size for factor in factors)
        if self.size > _MAX_POSITION:
            check_size(self.size)
        # Each factor, with its components and the distance between positions that differ in it alone.
        self._parts: list[tuple[Set, slice, int]] = []
        start, stride = 0, self.size
        for factor in factors:
            stride //= max(factor.size, 1)
            self._parts.append((factor, slice(start, start + factor.dimension), stride))
            start += factor.dimension

    @cached_property
    def keys(self) -> list[Key]:
        check_size(self.size)
        return [sum(parts, ()) for parts in product(*(factor.keys for factor, _, _ in self._parts))]

    def at(self, positions: Positions) -> list[Column]:
        return [x for factor, _, stride in self._parts for x in factor.at(positions // stride % factor.size)]

    def key(self, position: int) -> Key:
        key: Key = ()
        for factor, _, stride in self._parts:
            key += factor.key(position // stride % factor.size)
        return key

    def find(self, key: Sequence[Any], size: int) -> Positions:
        positions, is_absent = np.zeros(size, np.int64), np.zeros(size, bool)
        for factor, components, stride in self._parts:
            part = key[components]
            own = factor.find(part, size) if has_columns(part) else factor.position(tuple(part))
            positions += own * stride
            is_absent |= own == ABSENT
        positions[is_absent] = ABSENT
        return positions

    def position(self, key: Key) -> int:
        position = 0
        for factor, components, stride in self._parts:
            if (own := factor.position(key[components])) == ABSENT:
                return ABSENT
            position += own * stride
        return position

    def extends(self, other: Set) -> bool:
        """Equal strides mean that no factor but the first has grown."""
        if not isinstance(other, Product) or len(other._parts) != len(self._parts):
            return False
        pairs = zip(self._parts, other._parts, strict=True)
        return all(
            new.extends(old) and stride == old_stride for (new, _, stride), (old, _, old_stride) in pairs
        )


class Interval(Set):
    """Infinitely many values, which can be tested but not listed. The ends may be columns."""

    def __init__(
        self, low: Any, high: Any, brackets: str = "[]", whole: bool = False, strings: bool = False
    ) -> None:
        self.dimension = 1
        self.low, self.high, self.brackets, self.whole, self.strings = low, high, brackets, whole, strings

    def __getattr__(self, name: str) -> Any:
        """Whatever else a set has rests on a list of its members."""
        raise Fault("an interval has infinitely many members, so it must stand alone after 'in' or 'within'")

    def contains(self, key: Sequence[Any], size: int) -> Any:
        values = as_numbers(key[0])
        above = values >= self.low if self.brackets[0] == "[" else values > self.low
        below = values <= self.high if self.brackets[1] == "]" else values < self.high
        inside = above & below & (values % 1 == 0) if self.whole else above & below
        is_string = values != values  # as_numbers has made it NaN
        return inside | is_string if self.strings else inside

    def take(self, rows: Positions) -> "Interval":
        return Interval(
            taken(self.low, rows), taken(self.high, rows), self.brackets, self.whole, self.strings
        )


UNIVERSES = {
    "Reals": Interval(-math.inf, math.inf),
    "Integers": Interval(-math.inf, math.inf, whole=True),
    **dict.fromkeys(["ASCII", "Display"], Interval(-math.inf, math.inf, strings=True)),
}


def display_order(value: float | str) -> tuple[bool, float | str]:
    """A key for sorting: the numbers in rising order, and then the strings."""
    return type(value) is str, value
