"""A numbering of the members of several entities, such as all the variables of a problem."""

from collections.abc import Hashable, Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from loqo_ampl.translator.instance.lookup import ABSENT
from loqo_ampl.translator.instance.sets import Set
from loqo_ampl.translator.instance.store import Store, Table
from loqo_ampl.translator.instance.values import Column, Positions, joined, labels, located
from loqo_ampl.translator.syntax.nodes import Declaration


class Stretch(NamedTuple):
    """Some members of one entity."""

    declaration: Declaration
    members: Set  # its indexing set at the time
    positions: Positions

    def labels(self) -> list[str]:
        return labels(self.declaration.name, self.members.at(self.positions), len(self.positions))

    def read(self, store: Store, aspect: Hashable, reader: Table | None = None) -> Column:
        with located(self.declaration.at):
            return store.table(self.declaration, aspect, reader).at(self.positions)


class Listing:
    def __init__(self, stretches: Iterable[Stretch]) -> None:
        """Each entity has one stretch at most, with its positions in rising order."""
        self.stretches = [stretch for stretch in stretches if len(stretch.positions)]
        self._starts = np.cumsum([0, *(len(stretch.positions) for stretch in self.stretches)])
        self._places = {stretch.declaration: k for k, stretch in enumerate(self.stretches)}
        self.size = int(self._starts[-1])

    def __iter__(self) -> Iterator[tuple[Stretch, slice]]:
        """Each stretch, with the numbers that it has."""
        starts = self._starts.tolist()
        return zip(self.stretches, map(slice, starts, starts[1:]), strict=True)

    def read(self, store: Store, aspect: Hashable, dtype: Any = float, reader: Table | None = None) -> Column:
        return joined([stretch.read(store, aspect, reader) for stretch in self.stretches], dtype)

    def labels(self) -> list[str]:
        return [name for stretch in self.stretches for name in stretch.labels()]

    def member(self, number: int) -> tuple[Declaration, str]:
        """The entity that a number belongs to, and the member's label."""
        [(stretch, _)] = self.parts(np.array([number]))
        [name] = stretch.labels()
        return stretch.declaration, name

    def parts(self, numbers: Positions) -> Iterator[tuple[Stretch, Positions]]:
        """The members that have these numbers, entity by entity, each with their places among `numbers`."""
        owners = self._starts.searchsorted(numbers, side="right") - 1
        order = np.argsort(owners, kind="stable")
        for places in np.split(order, np.flatnonzero(np.diff(owners[order])) + 1) if len(order) else ():
            owner = owners[places[0]]
            stretch = self.stretches[owner]
            yield stretch._replace(positions=stretch.positions[numbers[places] - self._starts[owner]]), places

    def numbers(self, wanted: Stretch) -> Positions:
        """The number of each member, or ABSENT. The indexing set may have changed since the listing."""
        if (owner := self._places.get(wanted.declaration)) is None:
            return np.full(len(wanted.positions), ABSENT)
        stretch, positions = self.stretches[owner], wanted.positions
        if stretch.members is not wanted.members:
            positions = stretch.members.find(wanted.members.at(positions), len(positions))
        places = stretch.positions.searchsorted(positions).clip(max=len(stretch.positions) - 1)
        return np.where(stretch.positions[places] == positions, self._starts[owner] + places, ABSENT)
