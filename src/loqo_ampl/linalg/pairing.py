"""Orders with 2x2 pivots, for a matrix whose zero diagonal entries make a plain order inaccurate.

In [H J'; J 0], a row i of J that is eliminated before its variables has only its regularization for a pivot.
Dividing by that swamps H in rounding error, which costs further solves or a factor with pivoting. If the row
is matched with a variable j and eliminated with it, the pivot is [H_jj J_ij; J_ij 0] instead. That is
accurate with next to no regularization, but it often causes more fill.
"""

import math

import numpy as np

from .analysis import Analysis, analyse
from .arrays import Indices, Mask, Vector
from .machine.threads import Poll
from .ordering.choice import CROWDED_FACTOR
from .products import row_maxima

NEGLIGIBLE_ENTRY = 1e-8  # beside its row's largest: it gives no partner
GRADES = 2**16 - 1  # of the sizes from there up, on a log scale

# Nanoseconds for each call, row, entry of the matrix, entry of L and operation. Only their ratios matter.
FACTOR_RATES = (1e4, 50, 0, 8, 0.04)
SOLVE_RATES = (1e4, 20, 2, 2, 0)
TRIAL_RATES = (2e5, 80, 10, 0, 0)  # the waste that prompts a second ordering: about a tenth of its cost
PIVOTING_COST = 4  # of a factorization with pivoting, beside one in fixed order
LATER_SOLVES = 2  # more for each right-hand side, on average, once an order has begun to lose accuracy
SYSTEMS = 2  # for each factorization: a predictor and a corrector
CHEAP_ORDERING = 20_000  # entries; with fewer, pairs may as well wait for the values of a later matrix
HEAVY = 4000  # operations for each entry, from which a cheaper factor would soon repay another ordering


class Pairing:
    """Counts the work done in the order of `analysis`, and offers one with pairs if that should be faster.

    `unsupported` marks the rows with no diagonal entry of their own. No clock is read, so runs repeat.
    """

    def __init__(self, analysis: Analysis, unsupported: Mask) -> None:
        self._first, self._unsupported = analysis, unsupported
        self.paired: Analysis | None = None
        self._factor_cost, self._solve_cost = _cost(analysis, FACTOR_RATES), _cost(analysis, SOLVE_RATES)
        self._tolerated = _cost(analysis, TRIAL_RATES)
        self._factorizations = self._systems = 0
        self._waste = 0.0  # beyond a factor in fixed order, and one solve for each right-hand side

    def count_factorization(self, pivoting: bool) -> None:
        self._factorizations += 1
        if pivoting:
            self._waste += (PIVOTING_COST - 1) * self._factor_cost

    def count_system(self, solves: int) -> None:
        """Notes a right-hand side that took so many solves with the factor."""
        self._systems += 1
        self._waste += (solves - 1) * self._solve_cost

    @property
    def due(self) -> bool:
        """Whether the first order has wasted enough to consider another."""
        return self._waste >= self._tolerated

    def order(self, values: Vector) -> None:
        """Sets `paired`, if the matrix's present entries give any pairs."""
        pairs = choose_pairs(self._first.rows, self._first.columns, values, self._unsupported)
        if len(pairs):
            self.paired = self._first.with_pairs(pairs)
        else:
            self._tolerated += self._waste  # later values may give some

    def offer(self) -> Analysis | None:
        """The analysis with pairs, once there is one that saves more than its fill costs."""
        if self.paired is None:
            return None
        saves = _saves(self._first, self.paired, self._factorizations, self._systems, self._waste)
        return self.paired if saves else None


def paired_from_the_start(
    rows: Indices, columns: Indices, values: Vector, unsupported: Mask, poll: Poll
) -> Analysis | None:
    """The order with pairs, for a matrix that is expected to need it. None if its fill costs too much."""
    pairs = choose_pairs(rows, columns, values, unsupported)
    if not expects_pairs(len(pairs), len(unsupported), len(rows)):
        return None
    paired = analyse(len(unsupported), rows, columns, pairs=pairs, poll=poll)
    if paired.operations <= HEAVY * paired.entries:
        return paired
    plain = analyse(len(unsupported), rows, columns, ordering="minlocfil", poll=poll)
    return paired if _saves(plain, paired, 1, SYSTEMS, waste=0.0) else None


def expects_pairs(pairs: int, size: int, entries: int) -> bool:
    """Whether the pairs would hold most rows, and a second ordering would take noticeable time."""
    return 2 * pairs > size - 2 * pairs and entries >= CHEAP_ORDERING


def _saves(plain: Analysis, paired: Analysis, factorizations: int, systems: int, waste: float) -> bool:
    solve = _cost(plain, SOLVE_RATES)
    surcharge = factorizations * (_cost(paired, FACTOR_RATES) - _cost(plain, FACTOR_RATES))
    surcharge += systems * (_cost(paired, SOLVE_RATES) - solve)
    return surcharge < waste + LATER_SOLVES * systems * solve


def choose_pairs(rows: Indices, columns: Indices, values: Vector, unsupported: Mask) -> Indices:
    """Lines of (partner, row), for as many `unsupported` rows as have a partner among the others.

    Each row prefers its largest entries. A partner of unusually many rows is passed over: it is a
    parameter of them all, and to solve one row for it would leave some state without its own equation.
    """
    from .ordering.matching import match_rows

    size, links = len(unsupported), np.flatnonzero(unsupported[rows] != unsupported[columns])
    rows, columns, sizes = rows[links], columns[links], np.abs(values[links])
    rows, partners = np.where(unsupported[rows], (rows, columns), (columns, rows))
    degrees = np.bincount(partners)
    usual = len(partners) / max(1, int(np.count_nonzero(degrees)))
    sizes[degrees[partners] > CROWDED_FACTOR * max(math.sqrt(size), usual)] = 0
    largest = np.empty(size)
    row_maxima(rows, sizes, largest)
    usable = np.flatnonzero(sizes > NEGLIGIBLE_ENTRY * largest[rows])
    grades = GRADES * np.log(sizes[usable] / largest[rows[usable]]) / math.log(NEGLIGIBLE_ENTRY)
    ranked = usable[grades.astype(np.uint16).argsort(kind="stable")]  # NumPy sorts these by radix
    partner_of = match_rows(size, rows[ranked], partners[ranked])
    matched = np.flatnonzero(partner_of >= 0).astype(np.int32)
    return np.column_stack((partner_of[matched], matched))


def _cost(analysis: Analysis, rates: tuple[float, ...]) -> float:
    call, row, entry, nonzero, operation = rates
    matrix = row * analysis.size + entry * analysis.entries
    return call + matrix + nonzero * analysis.nonzeros + operation * analysis.operations
