"""What one solve leaves for the next, so that a model with new numbers needs no new set-up."""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import numpy as np

from loqo_ampl.solver.alarm import Alarm

T = TypeVar("T")


class Memory:
    """The last result of each costly part of a set-up. For one solve at a time, with the same options."""

    def __init__(self, lasting: bool = True) -> None:
        self.lasting = lasting  # another solve may follow
        self.alarm = Alarm()  # which a kept factor goes on polling
        self._kept: dict[str, tuple[Sequence[object], Any]] = {}

    def recall(self, part: str, inputs: Sequence[object], work: Callable[[], T]) -> T:
        """The result of `work`, which depends on nothing but the inputs. They must never change in place."""
        if part not in self._kept or not _same(self._kept[part][0], inputs):
            self._kept.pop(part, None)  # two factors need not fit in memory
            self._kept[part] = inputs, work()
        return self._kept[part][1]


def _same(old: Sequence[Any], new: Sequence[Any]) -> bool:
    return len(old) == len(new) and all(map(_equal, old, new))


def _equal(a: Any, b: Any) -> bool:
    return a is b or (np.array_equal(a, b) if isinstance(a, np.ndarray) else a == b)
