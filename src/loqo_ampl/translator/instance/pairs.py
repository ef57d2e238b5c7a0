"""Brings complementarity constraints to the form of a .nl file: a row c paired with a variable x.

There c >= 0 where x is at its lower bound, c <= 0 at its upper bound, and c = 0 between. One side of a pair,
called bounded, gives x. If that side is no plain variable, a helper variable is set equal to it.
"""

from typing import NamedTuple

import numpy as np

from loqo_ampl.translator.instance.algebra import MINUS, TIMES
from loqo_ampl.translator.instance.assembly import FlatPairs
from loqo_ampl.translator.instance.draft import TOLERANCE, BoundRow, Draft
from loqo_ampl.translator.instance.values import Positions
from nl_reader.arrays import Mask, Vector


class _Sides(NamedTuple):
    """One side of each pair. Where it is constant + a x[j], `lower` and `upper` are its limits on x[j]."""

    is_constant: Mask
    is_variable: Mask  # and the variable's own bounds are no tighter, so that it can be the partner
    constant: Vector
    j: Positions
    a: Vector
    lower: Vector
    upper: Vector


def _examine(draft: Draft, rows: Positions) -> _Sides:
    functions = draft.split(draft.nodes[rows], len(rows))
    first = functions.n_defined
    starts, constant = functions.term_starts[first:], functions.constants[first:]
    is_linear, counts = np.diff(functions.token_starts[first:]) == 0, np.diff(starts)
    is_plain = is_linear & (counts == 1)
    j, a = np.zeros(len(rows), np.int64), np.ones(len(rows))
    j[is_plain] = functions.columns[starts[:-1][is_plain]]
    a[is_plain] = functions.coefficients[starts[:-1][is_plain]]
    ends = (draft.row_lower[rows] - constant) / a, (draft.row_upper[rows] - constant) / a
    lower, upper = np.minimum(*ends), np.maximum(*ends)
    is_looser = (draft.lower[j] <= lower) & (draft.upper[j] >= upper) & ~draft.flat.variables.integer[j]
    return _Sides(is_linear & (counts == 0), is_plain & is_looser, constant, j, a, lower, upper)


def _chosen(pairs: FlatPairs, chosen: Mask) -> FlatPairs:
    return FlatPairs(*(part[chosen] for part in pairs))


def _swapped(pairs: FlatPairs, is_better: Mask) -> FlatPairs:
    """Two inequalities can change places."""
    swap = is_better & pairs.is_symmetric
    return pairs._replace(
        bounded=np.where(swap, pairs.other, pairs.bounded), other=np.where(swap, pairs.bounded, pairs.other)
    )


def _orientation(draft: Draft, pairs: FlatPairs) -> tuple[Vector, Vector]:
    """The signs and offsets in c = sign * (other side - offset).

    For two inequalities, c is the other side's slack: as it is against a lower limit, and else negated.
    """
    is_upper = [draft.row_upper[rows] < np.inf for rows in (pairs.bounded, pairs.other)]
    limit = np.where(is_upper[1], draft.row_upper[pairs.other], draft.row_lower[pairs.other])
    signs = np.where(pairs.is_symmetric & (is_upper[0] != is_upper[1]), -1.0, 1.0)
    return signs, np.where(pairs.is_symmetric, limit, 0.0)


def _has_no_limit(draft: Draft, rows: Positions) -> Mask:
    return (draft.row_lower[rows] == -np.inf) & (draft.row_upper[rows] == np.inf)


def settle(draft: Draft, pairs: FlatPairs) -> FlatPairs:
    """Makes ordinary rows of each pair with a side that is known to be tight or slack. Returns the rest."""
    is_known = _examine(draft, pairs.other).is_constant & ~_has_no_limit(draft, pairs.bounded)
    pairs = _swapped(pairs, is_known | _has_no_limit(draft, pairs.other))
    sides, (signs, offsets) = _examine(draft, pairs.bounded), _orientation(draft, pairs)
    lower, upper = draft.row_lower[pairs.bounded], draft.row_upper[pairs.bounded]
    margin = TOLERANCE * np.maximum(1, abs(sides.constant))
    at_lower = (lower == upper) | (sides.is_constant & (sides.constant <= lower + margin))
    at_upper = (lower == upper) | (sides.is_constant & (sides.constant >= upper - margin))
    is_free = _has_no_limit(draft, pairs.bounded)
    is_settled = (lower == upper) | sides.is_constant | is_free
    ends = offsets + signs * np.where(at_upper, -np.inf, 0), offsets + signs * np.where(at_lower, np.inf, 0)
    rows = pairs.other[is_settled]
    draft.row_lower[rows] = np.minimum(*ends)[is_settled]
    draft.row_upper[rows] = np.maximum(*ends)[is_settled]
    draft.is_kept[pairs.other[at_lower & at_upper]] = draft.is_kept[pairs.bounded[is_free]] = False
    return _chosen(pairs, ~is_settled)


def link(draft: Draft, pairs: FlatPairs) -> None:
    """Gives each pair its variable and its paired row."""
    is_better = _examine(draft, pairs.other).is_variable & ~_examine(draft, pairs.bounded).is_variable
    pairs = _swapped(pairs, is_better)
    sides, (signs, offsets) = _examine(draft, pairs.bounded), _orientation(draft, pairs)
    first_claims = np.full(len(draft.lower), len(signs))  # a variable can be in one pair only
    np.minimum.at(first_claims, sides.j[sides.is_variable], np.flatnonzero(sides.is_variable))
    is_direct = first_claims[sides.j] == np.arange(len(signs))

    rows, j, a = pairs.bounded[is_direct], sides.j[is_direct], sides.a[is_direct]
    draft.lower[j] = sides.lower[is_direct]
    draft.upper[j] = sides.upper[is_direct]
    draft.is_kept[rows] = False
    draft.bound_rows += [
        BoundRow(row, variable, coefficient, sets_lower=True, sets_upper=True)
        for row, variable, coefficient in zip(rows.tolist(), j.tolist(), a.tolist(), strict=True)
    ]
    signs[is_direct] *= np.sign(a)
    if not is_direct.all():
        _define_helpers(draft, _chosen(pairs, ~is_direct))

    formulas = draft.flat.formulas
    shifted = formulas.operation(MINUS, [draft.nodes[pairs.other], formulas.constant(offsets)])
    draft.nodes[pairs.other] = formulas.operation(TIMES, [formulas.constant(signs), shifted])
    draft.signs[pairs.other] = signs
    draft.partners[pairs.other] = np.where(is_direct, sides.j, pairs.helpers)


def _define_helpers(draft: Draft, pairs: FlatPairs) -> None:
    """The helper takes the side's limits and its value at the start. The side becomes side - helper = 0."""
    rows, helpers, variables = pairs.bounded, pairs.helpers, draft.flat.variables
    point = np.where(np.isnan(draft.fixed), np.nan_to_num(draft.start), draft.fixed)
    values = draft.flat.formulas.evaluator(variables.nodes, point).values_of(draft.nodes[rows])
    draft.lower[helpers], draft.upper[helpers] = draft.row_lower[rows], draft.row_upper[rows]
    draft.start[helpers] = np.where(np.isfinite(values), values, np.nan)
    draft.nodes[rows] = draft.flat.formulas.operation(MINUS, [draft.nodes[rows], variables.nodes[helpers]])
    draft.row_lower[rows] = draft.row_upper[rows] = 0
