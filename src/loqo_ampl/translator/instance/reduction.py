"""The problem that the solver gets, and the way back from its answer to the whole problem."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from loqo_ampl.translator.instance import pairs
from loqo_ampl.translator.instance.assembly import FlatPairs, FlatProblem
from loqo_ampl.translator.instance.draft import Draft
from loqo_ampl.translator.instance.formulas import ZERO
from loqo_ampl.translator.instance.values import Fault, Positions
from loqo_ampl.translator.syntax.lexer import ModelError
from nl_reader.arrays import Mask, Vector
from nl_reader.writer import NO_PARTNER, ON_ROWS, FileOrder, NLProblem, SplitFunctions


class ReducedProblem:
    """`problem` numbers its variables as the flat problem does, and has that problem's `kept` rows."""

    def __init__(self, flat: FlatProblem, presolve: bool) -> None:
        self.flat = flat
        self._finish(_presolved(flat, presolve, fold_fixed=True))
        if not self.problem.present.any():  # a .nl file cannot be without variables
            self._finish(_presolved(flat, presolve=False, fold_fixed=False), keep_all=True)

    def _finish(self, draft: Draft, keep_all: bool = False) -> None:
        flat = self.flat
        self.draft, self.kept = draft, np.flatnonzero(draft.is_kept)
        kept, objective = self.kept, flat.objective_nodes
        if not len(kept) and not len(objective):  # a .nl file needs a constraint or an objective
            objective = np.array([ZERO], np.intc)
        functions = draft.split(np.concatenate([draft.nodes[kept], objective]), len(kept))
        self._require_finite(functions)
        # An unused variable is left out, unless its bounds cross: the solver must give that verdict.
        present = (draft.lower > draft.upper) & np.isnan(draft.fixed)
        present[functions.columns[functions.term_starts[functions.n_defined] :]] = True
        present[draft.partners[draft.partners != NO_PARTNER]] = True
        if keep_all:
            for stretch, numbers in flat.variables.listing:
                present[numbers] |= not stretch.declaration.parent
        suffixes = {
            key: values[kept] if key[1] == ON_ROWS else values for key, values in flat.suffixes.items()
        }
        variables = present, draft.lower, draft.upper, draft.start, flat.variables.integer
        rows = (
            draft.row_lower[kept],
            draft.row_upper[kept],
            (draft.signs * flat.rows.duals)[kept],
            draft.partners[kept],
        )
        self.problem = NLProblem(functions, *variables, *rows, flat.maximize, suffixes)

    def _require_finite(self, functions: SplitFunctions) -> None:
        draft, first, m = self.draft, functions.n_defined, len(self.kept)
        constants = functions.constants
        is_bad = ~np.isfinite(constants)
        # A row with an infinite constant is in order if that leaves it free.
        lower = draft.row_lower[self.kept]
        upper = draft.row_upper[self.kept]
        own = constants[first : first + m]
        is_hopeless = (lower == np.inf) | (upper == -np.inf)
        is_hopeless |= ((own == -np.inf) & (lower > -np.inf)) | ((own == np.inf) & (upper < np.inf))
        is_ordinary = draft.partners[self.kept] == NO_PARTNER
        is_bad[first : first + m] &= np.isnan(own) | ~is_ordinary
        is_bad[_owners(functions.term_starts, ~np.isfinite(functions.coefficients))] = True
        is_bad[_owners(functions.token_starts, np.isnan(functions.payloads))] = True
        if is_bad[first:].any():
            raise self._fault(
                int(is_bad[first:].argmax()), "a coefficient or the constant term of {} is not finite"
            )
        if (is_hopeless & is_ordinary).any():
            raise self._fault(int((is_hopeless & is_ordinary).argmax()), "no finite value can satisfy {}")
        if (is_bad[:first] & (functions.users[functions.n :] != 0)).any():
            raise Fault("a coefficient or the constant term of a defined variable is not finite")

    def _fault(self, function: int, cause: str) -> ModelError:
        is_row = function < len(self.kept)
        declaration, name = (
            self.flat.rows.listing.member(self.kept[function]) if is_row else self.flat.objective.member(0)
        )
        return ModelError(declaration.at, cause.format(name))

    @cached_property
    def order(self) -> FileOrder:
        return FileOrder(self.problem)

    @property
    def rows(self) -> Positions:
        """The flat problem's number for each row of the file."""
        return self.kept[self.order.rows]

    def point(self, x: Vector | None) -> Vector:
        """Every variable's value, given the solver's. The others only move inside their bounds."""
        draft = self.draft
        point = np.minimum(np.maximum(np.nan_to_num(draft.start), draft.lower), draft.upper)
        np.copyto(point, draft.fixed, where=~np.isnan(draft.fixed))
        if x is not None:
            point[self.order.columns] = x
        return point

    def duals(self, y: Vector | None) -> Vector:
        """Every row's dual, given the solver's; 0 for the others."""
        duals = np.zeros(len(self.draft.nodes))
        if y is not None:
            duals[self.rows] = y
        return duals * self.draft.signs + 0.0  # adding 0 turns -0 into 0


def _owners(starts: Positions, is_chosen: Mask) -> Positions:
    return starts.searchsorted(np.flatnonzero(is_chosen), side="right") - 1


def _presolved(flat: FlatProblem, presolve: bool, fold_fixed: bool) -> Draft:
    draft = Draft(flat)
    if not fold_fixed:
        is_held = ~np.isnan(draft.fixed)
        draft.lower[is_held] = draft.upper[is_held] = draft.fixed[is_held]
        draft.fixed[:] = np.nan
    # A row that carries a suffix for the solver must reach the solver.
    is_protected = np.zeros(len(draft.nodes), bool)
    for (_, target), values in flat.suffixes.items():
        if target == ON_ROWS:
            is_protected |= values != 0

    def eliminate(open_pairs: FlatPairs) -> None:
        is_candidate = draft.is_kept & ~is_protected
        is_candidate[open_pairs.bounded] = is_candidate[open_pairs.other] = False
        if presolve:
            draft.fix_where_bounds_meet()
            draft.eliminate(np.flatnonzero(is_candidate))

    eliminate(flat.pairs)
    if len(flat.pairs.bounded):
        unsettled = pairs.settle(draft, flat.pairs)
        if len(unsettled.bounded) < len(flat.pairs.bounded):
            eliminate(unsettled)
        if len(unsettled.bounded):
            pairs.link(draft, unsettled)
    return draft


class Multipliers(NamedTuple):
    reduced_costs: Vector
    duals: Vector


def recover_multipliers(
    reduced: ReducedProblem, point: Vector, duals: Vector, solvers_z: Vector | None, maximize: bool
) -> Multipliers:
    """The reduced costs z = g - J'y, and the duals with those of the rows that became bounds.

    The solver's own z comes first, since g is not unique at a kink. `maximize` is the sense in which the
    solver took the objective. An undefined slope gives NaN.
    """
    draft = reduced.draft
    flat = reduced.flat
    z = np.zeros(len(point))
    duals = duals.copy()
    evaluator = flat.formulas.evaluator(flat.variables.nodes, point)
    nodes = flat.rows.nodes
    active = np.flatnonzero(duals)
    weights = np.concatenate([np.ones(len(flat.objective_nodes)), -duals[active]])
    evaluator.add_gradient(np.concatenate([flat.objective_nodes, nodes[active]]), weights, z)
    if solvers_z is not None:
        z[reduced.order.columns] = solvers_z
    for i, j, a, sets_lower, sets_upper in reversed(draft.bound_rows):  # the last row to set a bound holds it
        presses_on_lower = z[j] < 0 if maximize else z[j] > 0
        if sets_lower if presses_on_lower else sets_upper:
            duals[i] = z[j] / a + 0.0
            evaluator.add_gradient(nodes[i : i + 1], -duals[i : i + 1], z)
            z[j] = 0.0
    return Multipliers(z, duals)
