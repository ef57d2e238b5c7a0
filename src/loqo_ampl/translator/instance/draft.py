"""A problem while presolve works on it, and the first steps of AMPL's presolve, which models rely on.

A constraint on one variable becomes a bound, and a variable whose bounds meet becomes a constant.
Whatever looks infeasible stays in the problem, so that the verdict is the solver's.
"""

import math
from collections import deque
from functools import cache
from typing import NamedTuple

import numpy as np

from loqo_ampl.translator.instance._splitter import Splitter
from loqo_ampl.translator.instance.assembly import FlatProblem
from loqo_ampl.translator.instance.values import Positions
from nl_reader.arrays import Indices, Mask
from nl_reader.writer import NO_PARTNER, SplitFunctions

TOLERANCE = 1e-12  # relative; allows for rounding in the values put in


class BoundRow(NamedTuple):
    """A row that became a bound, and which of the variable's bounds it set."""

    row: int
    variable: int
    coefficient: float
    sets_lower: bool
    sets_upper: bool


class Draft:
    """The arrays go by the numbers of the flat problem."""

    def __init__(self, flat: FlatProblem) -> None:
        self.flat = flat
        variables, rows = flat.variables, flat.rows
        self.lower = variables.lower.copy()
        self.upper = variables.upper.copy()
        self.start = variables.start.copy()
        self.fixed = variables.held.copy()  # NaN for a free variable
        self.nodes = rows.nodes.copy()
        self.row_lower = rows.lower.copy()
        self.row_upper = rows.upper.copy()
        self.is_kept = np.ones(len(rows.nodes), bool)
        self.partners = np.full(len(rows.nodes), NO_PARTNER, np.intc)
        self.signs = np.ones(len(rows.nodes))  # -1 where a row has been negated
        self.bound_rows: list[BoundRow] = []
        self._kink_sharers: Mask | None = None

    def splitter(self) -> Splitter:
        return self.flat.formulas.splitter(self.flat.variables.nodes, self.fixed)

    def split(self, roots: Indices, n_rows: int) -> SplitFunctions:
        return SplitFunctions(*self.splitter().split(roots, n_rows))

    def fix_where_bounds_meet(self) -> None:
        np.copyto(self.fixed, self.lower, where=(self.lower == self.upper) & np.isnan(self.fixed))

    def eliminate(self, rows: Positions) -> None:
        """Removes those of the rows that it can. Each waits until at most one of its variables is free."""
        splitter = self.splitter()
        functions = SplitFunctions(*splitter.split(self.nodes[rows], len(rows)))
        starts = functions.term_starts[functions.n_defined :]
        columns, counts = functions.columns[starts[0] :], np.diff(starts)
        del functions

        @cache
        def by_column() -> tuple[Positions, list[int]]:
            order = np.argsort(columns, kind="stable")
            ends = columns[order].searchsorted(np.arange(len(self.fixed) + 1))
            return np.repeat(np.arange(len(rows)), counts)[order], ends.tolist()

        queue, free = deque(np.flatnonzero(counts <= 1).tolist()), counts.tolist()
        while queue:
            i = rows.item(queue.popleft())
            if self.is_kept[i] and (j := self._absorb(i, splitter)) is not None:
                users, ends = by_column()
                for user in users[ends[j] : ends[j + 1]].tolist():
                    free[user] -= 1
                    if free[user] <= 1:
                        queue.append(user)

    def _shares_a_kink(self, j: int, splitter: Splitter) -> bool:
        """The slope at such a kink is the solver's choice, and so is the dual of a row that fixes x[j]."""
        if self._kink_sharers is None:
            self._kink_sharers = splitter.kink_sharers()
        return bool(self._kink_sharers[j])

    def _absorb(self, i: int, splitter: Splitter) -> int | None:
        """Removes row i if it is a bound or a true statement. Returns the variable that this fixes."""
        if (line := splitter.line(self.nodes.item(i))) is None:
            return None
        constant, j, a = line
        if not math.isfinite(constant + a):  # the check of the final problem deals with it
            return None
        lower, upper = self.row_lower.item(i) - constant, self.row_upper.item(i) - constant
        if not a:
            self.is_kept[i] = max(lower, -upper) > TOLERANCE * max(1, abs(constant))
            return None
        lower, upper = (lower / a, upper / a) if a > 0 else (upper / a, lower / a)
        old_lower, old_upper = self.lower.item(j), self.upper.item(j)
        new_lower, new_upper = max(old_lower, lower), min(old_upper, upper)
        if self.flat.variables.integer[j] or not new_lower - new_upper <= 0:
            return None
        if new_lower == new_upper and self._shares_a_kink(j, splitter):
            return None
        is_equation = lower == upper
        self.bound_rows.append(
            BoundRow(i, j, a, is_equation or lower > old_lower, is_equation or upper < old_upper)
        )
        self.lower[j], self.upper[j], self.is_kept[i] = new_lower, new_upper, False
        if new_lower < new_upper:
            return None
        self.fixed[j] = new_lower
        splitter.fix(j, new_lower)
        return j
