"""Goes through the members of an indexing expression, in batches and in order."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from loqo_ampl.translator.instance.families import Memberships, Progressions, Sets, merged
from loqo_ampl.translator.instance.frames import BATCH_SIZE, FEW, Batch, Code, Frame
from loqo_ampl.translator.instance.sets import Product, Progression, Runs, Set, check_size
from loqo_ampl.translator.instance.values import Fault, Positions, as_numbers, spread
from loqo_ampl.translator.syntax import limits
from loqo_ampl.translator.syntax.lexer import ModelError
from loqo_ampl.translator.syntax.nodes import CHANCE, Binding, Dummy, Indexing, Node, Operation

_ONLY_ROW = np.zeros(1, np.int64)
_MIRRORED = {"<": ">", "<=": ">=", "=": "=", ">=": "<=", ">": "<"}


class _Limit(NamedTuple):
    """What the condition requires of a dummy: `dummy relation value`."""

    relation: str
    value: Code


class _Stage(NamedTuple):
    """One binding of an indexing."""

    binding: Binding
    slots: list[int]
    members: Code
    key: list[Code]  # the values at its sliced places
    limits: list[_Limit]
    is_independent: bool  # of the other bindings


class Walk:
    """`compile_part` gives the code of a set, a subscript or a condition. `tick` is called at each batch.

    `body` is what will be computed for each member, if that is known.
    """

    def __init__(
        self,
        indexing: Indexing,
        compile_part: Callable[[Node], Code],
        tick: Callable[[], None],
        body: Node | None,
    ) -> None:
        self._indexing, self._tick = indexing, tick
        is_simple = len(indexing.bindings) == 1 and not indexing.bindings[0].sliced
        self._may_go_singly = is_simple and (body is None or _is_plain(body))
        self._condition = compile_part(indexing.condition) if indexing.condition else None
        self._stages: list[_Stage] = []
        own = {CHANCE, *indexing.slots}
        unbound = set(own)
        for binding in indexing.bindings:
            slots = binding.slots
            required = (
                _comparisons(indexing.condition, slots[0]) if len(binding.pattern) == len(slots) == 1 else ()
            )
            narrowing = [_Limit(mark, compile_part(x)) for mark, x in required if x.needs.isdisjoint(unbound)]
            key = [compile_part(binding.pattern[place]) for place in binding.sliced]
            is_independent = not key and not narrowing and binding.members.needs.isdisjoint(own)
            members = compile_part(binding.members)
            self._stages.append(_Stage(binding, slots, members, key, narrowing, is_independent))
            unbound.difference_update(slots)
        self._is_product = not self._condition and all(stage.is_independent for stage in self._stages)

    def __call__(self, frame: Frame) -> Iterator[tuple[Frame, Positions]]:
        """Frames with the dummies bound, each with the row of `frame` that each of its rows belongs to."""
        if not frame.is_batch and len(self._stages) > 1:
            self._refuse_huge_product(frame)
        return self._descend(0, frame, np.arange(frame.size) if frame.is_batch else _ONLY_ROW)

    def _refuse_huge_product(self, frame: Frame) -> None:
        size = 1
        for stage in self._stages:
            if stage.is_independent and size:
                size *= stage.members(frame).size
        if size > limits.MAX_COMBINATIONS:
            cause = f"this indexing is too large: the limit is {limits.MAX_COMBINATIONS:,} members"
            raise ModelError(self._indexing.at, cause)

    def _descend(self, level: int, frame: Frame, owners: Positions) -> Iterator[tuple[Frame, Positions]]:
        if level == len(self._stages):
            yield from self._filtered(frame, owners)
            return
        stage = self._stages[level]
        try:
            sets = stage.members(frame)
            is_few = not frame.is_batch and self._may_go_singly and sets.size <= FEW
            runs = None if is_few else _runs(stage, sets, frame)
        except Fault as fault:
            raise ModelError(stage.binding.members.at, str(fault)) from None
        if runs is None:
            self._tick()
            for key in sets.keys:
                yield from self._filtered(frame.extended(stage.slots, key), owners)
            return
        ends = np.cumsum(runs.counts)
        starts, total = ends - runs.counts, int(ends[-1])
        for first in range(0, total, BATCH_SIZE):
            self._tick()
            places = np.arange(first, min(first + BATCH_SIZE, total))
            rows = ends.searchsorted(places, side="right")
            batch = Batch(frame, rows)
            batch.update(zip(stage.slots, runs.fetch(rows, places - starts[rows]), strict=True))
            yield from self._descend(level + 1, batch, owners[rows])

    def _filtered(self, frame: Frame, owners: Positions) -> Iterator[tuple[Frame, Positions]]:
        holds = self._condition(frame) if self._condition else True
        if type(holds) is not np.ndarray:
            if holds:
                yield frame, owners
        elif len(rows := np.flatnonzero(holds)):
            yield Batch(frame, rows), owners[rows]

    def members(self, frame: Frame) -> Sets:
        """The indexing as a set. Raises Fault if that is too large."""
        indexing = self._indexing
        if self._is_product and (len(self._stages) == 1 or not frame.is_batch):
            factors = []
            for stage in self._stages:
                factors.append(stage.members(frame))
                if len(self._stages) > 1 and not factors[-1].size:  # the later sets may have no value
                    return Set.of([], indexing.dimension)
            return factors[0] if len(factors) == 1 else Product(factors)
        parts, size = [], 0
        for batch, owners in self(frame):
            parts.append(Memberships(owners, [spread(batch[slot], batch.size) for slot in indexing.slots]))
            size += batch.size
            check_size(size / frame.size)
        return merged(parts, indexing.dimension).as_sets(frame.size)


def nested(walks: Sequence[Walk], frame: Frame) -> Iterator[Frame]:
    """The frames of indexings that stand one inside another."""
    if not walks:
        yield frame
        return
    for inner, _ in walks[0](frame):
        yield from nested(walks[1:], inner)


def _runs(stage: _Stage, sets: Sets, frame: Frame) -> Runs:
    key = [code(frame) for code in stage.key]
    if key and not stage.slots:
        counts = spread(sets.contains(key, frame.size), frame.size).astype(np.int64)
        return Runs(counts, lambda rows, offsets: [])
    runs = sets.runs(frame.size, stage.binding.sliced, key)
    if stage.limits and isinstance(sets, Progression | Progressions):
        return _narrowed(runs, sets, stage.limits, frame)
    return runs


def _narrowed(runs: Runs, sets: Progression | Progressions, required: list[_Limit], frame: Frame) -> Runs:
    """Skips the part of a range that the condition rules out, as in `{j in 1..n: i-1 <= j <= i+1}`."""
    low: Any = -math.inf
    high: Any = math.inf
    for relation, code in required:
        try:
            value = as_numbers(code(frame))
        except ModelError:  # an earlier part of the condition may be there to prevent this
            continue
        if "<" not in relation:
            low = np.fmax(low, value)
        if ">" not in relation:
            high = np.fmin(high, value)
    ends = (low - sets.first) / sets.step, (high - sets.first) / sets.step
    # Rounded outwards, since the condition is tested all the same.
    starts = np.clip(np.floor(np.minimum(*ends)), 0, runs.counts).astype(np.int64)
    stops = np.clip(np.ceil(np.maximum(*ends)) + 1, 0, runs.counts).astype(np.int64)
    counts = np.where(low <= high, stops - starts, 0)
    return Runs(counts, lambda rows, offsets: runs.fetch(rows, starts[rows] + offsets))


def _comparisons(condition: Node | None, slot: int) -> Iterator[tuple[str, Node]]:
    """Each `dummy relation other` that the condition requires, where `other` is plain arithmetic."""
    if not isinstance(condition, Operation):
        return
    if condition.name == "and":
        for operand in condition.operands:
            yield from _comparisons(operand, slot)
    elif condition.name in _MIRRORED:
        left, right = condition.operands
        for dummy, relation, other in (
            (left, condition.name, right),
            (right, _MIRRORED[condition.name], left),
        ):
            if isinstance(dummy, Dummy) and dummy.slot == slot and _is_plain(other):
                yield relation, other


def _is_plain(node: Node) -> bool:
    return not isinstance(node, Indexing) and all(map(_is_plain, node.operands))
