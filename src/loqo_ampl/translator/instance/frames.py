"""The values of the dummies: for one member, or for a batch of members at once.

Compiled code takes a frame. Given a batch, it returns a column, or a single value if all rows share it.
Given a single frame, it returns a single value. No code is ever run on an empty batch.
"""

from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeAlias

from loqo_ampl.translator.instance.values import Positions, listed, taken
from loqo_ampl.translator.syntax.nodes import CHANCE

BATCH_SIZE = 1 << 15  # large enough to hide Python's overhead, and small enough to stay in the cache
FEW = 40  # so many members cost less one by one than as a batch


class Frame(dict[int, Any]):
    """By slot."""

    size = 1
    is_batch = False

    def extended(self, slots: Iterable[int], values: Iterable[Any]) -> "Frame":
        frame = Frame(self)
        frame.update(zip(slots, values, strict=True))
        return frame

    def singles(self, needs: Iterable[int]) -> Iterator["Frame"]:
        """A single frame for each row, with these slots."""
        yield self


class Batch(Frame):
    """Some rows of another frame, which may repeat. A dummy's column is taken from there at first use."""

    is_batch = True

    def __init__(self, parent: Frame, rows: Positions) -> None:
        self._parent, self._rows, self.size = parent, rows, len(rows)

    def __missing__(self, slot: int) -> Any:
        values = self[slot] = taken(self._parent[slot], self._rows)
        return values

    def singles(self, needs: Iterable[int]) -> Iterator[Frame]:
        slots = [slot for slot in needs if slot != CHANCE]
        if not slots:
            return (Frame() for _ in range(self.size))
        rows = zip(*(listed(self[slot], self.size) for slot in slots), strict=True)
        return (Frame(zip(slots, row, strict=True)) for row in rows)


Code: TypeAlias = Callable[[Frame], Any]
