"""A model in which new variables and rows take the place of kinks.

    kink               becomes  with                      in the exact form also
    max(u, 0)          p        u = p - q;  p, q >= 0     p complements q
    max(-u, 0)         q
    max(a, b, c, ...)  t        t >= a;  t >= b;  ...     (instead: a tournament of hinges)
    |u|, a vector      t        w = u;  t >= w'w / t      t = w'w / t

The last row is convex, and it is smooth because a bound keeps t positive.
"""

from collections import Counter, deque
from functools import cached_property
from math import inf
from typing import NamedTuple

import numpy as np

from loqo_ampl.linalg.arrays import Vector
from loqo_ampl.model import EvaluationError, Pairs
from loqo_ampl.reformulate.extension import Added, Extension, extend
from loqo_ampl.reformulate.kinks.pressure import DOWN, UP
from loqo_ampl.reformulate.kinks.shapes import (
    Envelope,
    Hinge,
    Hinged,
    Linear,
    Norm,
    extreme_of_two,
    normalized,
)
from loqo_ampl.reformulate.kinks.survey import Kink, Survey
from nl_reader.evaluator import Evaluator
from nl_reader.operators import LESS, OPERATORS, QUOTIENT, SQUARE
from nl_reader.rewriting import Rewriter


class _Item(NamedTuple):
    """A new variable or row, and the kink that it serves."""

    lower: float
    upper: float
    kink: Kink


class Splitting:
    """Gives the epigraph form to each kink that is convex in the direction of its pressure.

    The others get the exact form if `exact`, and are otherwise left alone.
    """

    def __init__(self, survey: Survey, kinks: list[Kink], exact: bool) -> None:
        self._survey, self._exact = survey, exact
        self._rewriter = Rewriter(survey.functions.graph)
        self._variables: list[_Item] = []
        self._rows: list[_Item] = []
        self._pairs: list[tuple[int, int]] = []  # a new row and a new variable
        self._splits: dict[Linear, tuple[float, int, int]] = {}  # the first offset's scale, and its p and q
        self._start: list[float] = []
        model = survey.model
        self._x0 = np.zeros(model.n) if model.x0 is None else model.x0
        at_start = survey.functions.node_values(np.clip(self._x0, model.lower, model.upper))
        self._values = _Values(at_start)
        self.counts: Counter[str] = Counter()  # of the kinks that were rewritten, by operator
        self.rewritten: set[int] = set()  # their nodes
        self.norms_left: set[int] = set()
        self.has_cones = False
        self.incomplete = False  # whether the exact form would be another model
        self.edges: list[list[Linear]] = []  # for each kink left alone, forms whose signs change there
        for kink in kinks:
            if (new := self._rewrite(kink)) is not None:
                self._rewriter.replace(kink.node, new)
                self.rewritten.add(kink.node)
                self.counts[self._operator(kink)] += 1

    @property
    def size(self) -> int:
        """The number of new variables and rows."""
        return len(self._variables) + len(self._rows)

    def blame(self, fault: EvaluationError) -> None:
        """Moves a fault in a new row to the user's function that has the kink."""
        if fault.row is not None and fault.row >= self.extension.m:
            output = self._rows[fault.row - self.extension.m].kink.output
            fault.row = output - 1 if output else None

    def _rewrite(self, kink: Kink) -> int | None:
        match kink.shape:
            case Hinged():
                return self._hinged(kink, kink.shape)
            case Envelope():
                return self._envelope(kink, kink.shape)
            case Norm():
                return self._norm(kink, kink.shape)

    def _is_rewritten(self, kink: Kink, is_convex: bool, edges: list[Linear]) -> bool:
        """Decides on one hinge, envelope or norm, and takes note of it if it is left alone."""
        if _is_relaxable(kink, is_convex):
            return True
        if kink.has_slope:
            return False
        if not self._exact:
            self.incomplete = True
            if edges:
                self.edges.append(edges)
        return self._exact

    # Hinges

    def _hinged(self, kink: Kink, shape: Hinged) -> int | None:
        terms, constant, left_alone = list(shape.base.terms), shape.base.constant, []
        for hinge in shape.hinges:
            if side := self._survey.ranges.of_sum(*hinge.offset).sign:  # the bounds keep it to one side
                slope = hinge.above if side > 0 else -hinge.below
                terms += [(slope * coefficient, node) for coefficient, node in hinge.offset.terms]
                constant += slope * hinge.offset.constant
            elif self._is_rewritten(kink, hinge.is_convex, [hinge.offset]):
                split = self._split if _is_relaxable(kink, hinge.is_convex) else self._split_once
                terms += split(kink, hinge)
            else:
                left_alone.append(hinge)
        if left_alone and len(left_alone) == len(shape.hinges):
            return None
        for hinge in left_alone:
            offset, zero = self._rewriter.sum(*hinge.offset), self._rewriter.sum(())
            terms.append((hinge.above, self._rewriter.apply(LESS, offset, zero)))
            terms.append((hinge.below, self._rewriter.apply(LESS, zero, offset)))
        return self._rewriter.sum(terms, constant)

    def _split(self, kink: Kink, hinge: Hinge) -> list[tuple[float, int]]:
        value = self._values.of_sum(hinge.offset)
        p = self._variable(kink, 0.0, inf, start=max(value, 0.0))
        q = self._variable(kink, 0.0, inf, start=max(-value, 0.0))
        self._row(kink, [*hinge.offset.terms, (-1.0, p), (1.0, q)], hinge.offset.constant, 0.0)
        if not _is_relaxable(kink, hinge.is_convex):  # the row p >= 0 complements the variable q
            self._pairs.append((len(self._rows), len(self._variables) - 1))
            self._row(kink, [(1.0, p)], 0.0, inf)
        return [(hinge.above, p), (hinge.below, q)]

    def _split_once(self, kink: Kink, hinge: Hinge) -> list[tuple[float, int]]:
        """Hinges at one place, as max(u, 0) and min(u, 0) are, share a pair. Two would be dependent."""
        scale, place = normalized(self._survey.view, hinge.offset)
        if place not in self._splits:
            (_, p), (_, q) = self._split(kink, hinge)
            self._splits[place] = scale, p, q
        first_scale, p, q = self._splits[place]
        ratio = scale / first_scale
        if ratio < 0:
            p, q = q, p
        return [(abs(ratio) * hinge.above, p), (abs(ratio) * hinge.below, q)]

    # Envelopes and norms

    def _envelope(self, kink: Kink, shape: Envelope) -> int | None:
        sign, pieces = shape
        edges = [Linear([(sign, piece), (-sign, kink.node)]) for piece in pieces]
        if not self._is_rewritten(kink, sign > 0, edges):
            return None
        if not _is_relaxable(kink, sign > 0):
            return self._tournament(kink, shape)
        numbers = {piece: self._survey.view.number(piece) for piece in pieces}
        limit = max((sign * number for number in numbers.values() if number is not None), default=-inf)
        lower, upper = sorted((sign * limit, sign * inf))
        t = self._variable(kink, lower, upper, self._values[kink.node])
        for piece, number in numbers.items():
            if number is None:
                self._row(kink, [(sign, t), (-sign, piece)], 0.0, inf)
        return t

    def _tournament(self, kink: Kink, shape: Envelope) -> int:
        """Takes the pieces two at a time, so that no row gets long."""
        players = deque(shape.pieces)
        while len(players) > 1:
            base, (hinge,) = extreme_of_two(shape.sign, players.popleft(), players.popleft())
            winner = Linear([*base.terms, *self._split(kink, hinge)])
            players.append(self._rewriter.sum(*winner))
            self._values.new[players[-1]] = self._values.of_sum(winner)
        return players[0]

    def _norm(self, kink: Kink, shape: Norm) -> int | None:
        if not self._is_rewritten(kink, is_convex=True, edges=[]):
            if not kink.has_slope:
                self.norms_left.add(kink.node)
            return None
        self.has_cones = True
        start = self._values[kink.node] or 1.0  # t divides, so it cannot start at 0
        t = self._variable(kink, 0.0, inf, start)
        squares = [(1.0, self._rewriter.apply(SQUARE, self._entry(kink, *entry))) for entry in shape.entries]
        quotient = self._rewriter.apply(QUOTIENT, self._rewriter.sum(squares), t)
        upper = inf if _is_relaxable(kink, is_convex=True) else 0.0
        self._row(kink, [(1.0, t), (-1.0, quotient)], 0.0, upper)
        return t

    def _entry(self, kink: Kink, weight: float, node: int) -> int:
        """A variable for an entry of a norm. Near the tip, an expression would be all rounding error."""
        w = self._variable(kink, -inf, inf, weight * self._values[node])
        self._row(kink, [(weight, node), (-1.0, w)], 0.0, 0.0)
        return w

    # The new model

    def _variable(self, kink: Kink, lower: float, upper: float, start: float) -> int:
        node = self._rewriter.variable()
        self._variables.append(_Item(lower, upper, kink))
        self._start.append(start)
        self._values.new[node] = start
        return node

    def _row(self, kink: Kink, terms: list[tuple[float, int]], constant: float, upper: float) -> None:
        """Adds 0 <= terms + constant <= upper."""
        self._rewriter.add_row(terms, constant)
        self._rows.append(_Item(0.0, upper, kink))

    def _operator(self, kink: Kink) -> str:
        name = OPERATORS[self._survey.view.codes[kink.node]].name
        return "norm" if name in ("sqrt", "pow") else name

    def _added(self, items: list[_Item]) -> Added:
        def name(k: int) -> str:
            kink = items[k].kink
            place = self._survey.model.row_name(kink.output - 1) if kink.output else "the objective"
            return f"the {self._operator(kink)} term in {place}"

        return Added([item.lower for item in items], [item.upper for item in items], name)

    @cached_property
    def extension(self) -> Extension:
        """The smooth model. It has no starting duals, since the user has given none for the new rows."""
        model = self._survey.model
        if not self.rewritten:
            return Extension(model, model.n, model.m)
        functions = Evaluator.from_graph(self._rewriter.build())
        x0: Vector | None = np.append(self._x0, np.nan_to_num(self._start, posinf=0, neginf=0))
        if model.x0 is None and functions.objective_degree <= 2 and functions.linear_rows.all():
            x0 = None  # an LP or QP finds its own
        variables, rows = self._added(self._variables), self._added(self._rows)
        return extend(model, functions, variables, rows, x0=x0, y0=None, pairs=self._all_pairs())

    def _all_pairs(self) -> Pairs | None:
        model = self._survey.model
        if not self._pairs:
            return model.pairs
        rows, variables = np.array(self._pairs, np.int32).T
        new = Pairs(model.m + rows, model.n + variables, np.zeros(len(rows)), np.full(len(rows), inf))
        if model.pairs is None:
            return new
        return Pairs._make(np.append(model.pairs[k], new[k]) for k in range(len(new)))


class _Values:
    """The values of the old nodes and of some new ones, at the start."""

    def __init__(self, old: Vector) -> None:
        self._old = old
        self.new: dict[int, float] = {}

    def __getitem__(self, node: int) -> float:
        return float(self._old[node]) if node < len(self._old) else self.new[node]

    def of_sum(self, form: Linear) -> float:
        return form.constant + sum(coefficient * self[node] for coefficient, node in form.terms)


def _is_relaxable(kink: Kink, is_convex: bool) -> bool:
    return kink.pressure == (DOWN if is_convex else UP)
