"""The values that an entity is given by data, by `let` or by a solve. They outlast changes to its sets."""

from typing import Any

import numpy as np

from loqo_ampl.translator.instance.lookup import ABSENT
from loqo_ampl.translator.instance.sets import Set
from loqo_ampl.translator.instance.values import Key, Positions, column, label
from loqo_ampl.translator.syntax import limits
from loqo_ampl.translator.syntax.lexer import ModelError, Token


class _SparseArray(dict[int, Any]):
    """Stands in for the array of a parameter whose indexing set is too large to list."""

    def __init__(self, dtype: Any) -> None:
        self._dtype = dtype

    def item(self, position: int) -> Any:
        return self.get(position, 0)

    def __getitem__(self, positions: Any) -> Any:
        if isinstance(positions, int):
            return self.item(positions)
        return np.array(list(map(self.item, positions.tolist())), self._dtype)

    def __setitem__(self, positions: Any, values: Any) -> None:
        if isinstance(positions, int):
            super().__setitem__(positions, values)
            return
        values = np.broadcast_to(np.asarray(values, self._dtype), positions.shape)
        self.update(zip(positions.tolist(), values.tolist(), strict=True))

    def nonzero(self) -> tuple[Positions]:
        return (np.array(sorted(position for position, value in self.items() if value), np.int64),)


def allocate(size: int, dtype: Any) -> Any:
    return np.zeros(size, dtype) if size <= limits.MAX_MEMBERS else _SparseArray(dtype)


def outside(name: str, key: Key) -> str:
    return f"{label(name, key)} does not exist: its subscript is outside the indexing set"


class Given:
    def __init__(self, name: str) -> None:
        self._name = name
        self.forget()

    def forget(self) -> None:
        self.default: Any = None  # from a data statement
        self.values: Any = None  # these two go by the positions in `_members`
        self.is_present: Any = None
        self._members: Set | None = None
        self._data: dict[Key, tuple[Any, Token]] = {}  # read before the indexing set need be known
        self._strays: dict[Key, Any] = {}  # whose subscripts have since left that set
        self._replaceable: set[Key] = set()

    @property
    def is_empty(self) -> bool:
        return not self._data and not self._strays and (self._members is None or not len(self.present()))

    def present(self) -> Positions:
        return self.is_present.nonzero()[0]

    def put(self, positions: int | Positions, values: Any) -> None:
        self.values[positions] = values
        self.is_present[positions] = True

    def _held(self) -> dict[Key, Any]:
        if self._members is None:
            return {}
        return {
            self._members.key(position): self.values.item(position) for position in self.present().tolist()
        }

    def allow_update(self) -> None:
        """Each value so far may be replaced once by data."""
        self._replaceable = {*self._data, *self._held()}

    def read(self, key: Key, value: Any, at: Token, may_replace: bool) -> None:
        """Takes a value from a data statement."""
        if key in self._replaceable:
            self._replaceable.remove(key)
        elif not may_replace and self._has(key):
            raise ModelError(at, f"{label(self._name, key)} already has a value")
        self._data[key] = value, at

    def _has(self, key: Key) -> bool:
        position = ABSENT if self._members is None else self._members.position(key)
        return key in self._data or (position != ABSENT and self.is_present[position])

    def align(self, members: Set, dtype: Any) -> None:
        """Lays the values out by the positions in `members`. Data for other subscripts are a fault."""
        if members is not self._members:
            self._move(members, dtype)
        if self._data:
            strays = self._place({key: value for key, (value, _) in self._data.items()})
            if strays:
                key = next(iter(strays))
                raise ModelError(self._data[key][1], outside(self._name, key))
            self._data = {}

    def _move(self, members: Set, dtype: Any) -> None:
        old_members, old_values, was_present = self._members, self.values, self.is_present
        self._members = members
        self.values = allocate(members.size, dtype)
        self.is_present = allocate(members.size, bool)
        if old_members and members.extends(old_members) and members.size <= limits.MAX_MEMBERS:
            kept = slice(old_members.size)  # a script may add one member at each pass of a long loop
            self.values[kept], self.is_present[kept] = old_values, was_present
        elif old_members and len(held := was_present.nonzero()[0]):
            positions = members.find(old_members.at(held), len(held))
            stays = positions != ABSENT
            self.put(positions[stays], old_values[held[stays]])
            self._strays |= {old_members.key(k): old_values.item(k) for k in held[~stays].tolist()}
        if self._strays:
            self._strays = self._place(self._strays)

    def _place(self, values: dict[Key, Any]) -> dict[Key, Any]:
        """Puts in the values whose subscripts exist, and returns the others."""
        assert self._members is not None
        subscripts = [column(component) for component in zip(*values, strict=True)]
        positions = self._members.find(subscripts, len(values))
        stays = positions != ABSENT
        self.put(positions[stays], np.array(list(values.values()), object)[stays])
        return {
            key: values[key] for key, is_placed in zip(values, stays.tolist(), strict=True) if not is_placed
        }
