"""Sets that grow by a few members at a time, as in a loop of `let S := S union {i}`.

Each such set is a prefix of one shared list, so a union costs only as much as the members that it adds.
"""

from functools import cached_property

import numpy as np

from loqo_ampl.translator.instance.lookup import ABSENT
from loqo_ampl.translator.instance.sets import Set, check_size
from loqo_ampl.translator.instance.values import Column, Key, column


class _MemberList:
    """The members of a set, and then those that have been appended."""

    def __init__(self, first: Set) -> None:
        self._first = first
        self._appended: list[Key] = []
        self._positions: dict[Key, int] = {}  # of those
        self._columns: list[Column] = []  # of as many members as have been asked for in that form
        self.dimension, self.size = first.dimension, first.size

    def add(self, key: Key) -> None:
        if self.position(key) == ABSENT:
            self._appended.append(key)
            self._positions[key] = self.size
            self.size += 1

    def position(self, key: Key) -> int:
        return self._positions[key] if key in self._positions else self._first.position(key)

    def key(self, position: int) -> Key:
        if position < self._first.size:
            return self._first.key(position)
        return self._appended[position - self._first.size]

    def columns(self) -> list[Column]:
        columns = self._columns or self._first.columns
        if missing := self._appended[len(columns[0]) - self._first.size :]:
            components = zip(*missing, strict=True)
            columns = [np.append(old, column(new)) for old, new in zip(columns, components, strict=True)]
        self._columns = columns
        return columns


class _Prefix(Set):
    """The members that a list has now."""

    def __init__(self, members: _MemberList) -> None:
        self.shared, self.dimension, self.size = members, members.dimension, members.size

    @cached_property
    def columns(self) -> list[Column]:
        return [values[: self.size] for values in self.shared.columns()]

    def key(self, position: int) -> Key:
        return self.shared.key(position)

    def position(self, key: Key) -> int:
        position = self.shared.position(key)
        return position if position < self.size else ABSENT

    def extends(self, other: Set) -> bool:
        return isinstance(other, _Prefix) and other.shared is self.shared and other.size <= self.size


def grown(members: Set, more: Set) -> Set:
    """The union."""
    if not isinstance(members, _Prefix):
        shared = _MemberList(members)
    elif members.size == members.shared.size:
        shared = members.shared
    else:  # another union has appended to its list. A plain copy keeps lists from nesting.
        shared = _MemberList(Set(members.columns, members.size))
    for key in more.keys:
        shared.add(key)
    check_size(shared.size)
    return _Prefix(shared)
