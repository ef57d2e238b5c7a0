"""Gathers the current problem from the tables into flat arrays."""

from typing import NamedTuple

import numpy as np

from loqo_ampl.translator.instance.formulas import Formulas
from loqo_ampl.translator.instance.instance import Instance
from loqo_ampl.translator.instance.listing import Listing, Stretch
from loqo_ampl.translator.instance.values import Positions, joined, located
from loqo_ampl.translator.syntax.nodes import Declaration
from nl_reader.arrays import Indices, Mask, Vector
from nl_reader.writer import ON_OBJECTIVES, ON_PROBLEM, ON_ROWS, ON_VARIABLES


class FlatVariables(NamedTuple):
    listing: Listing
    nodes: Indices
    lower: Vector
    upper: Vector
    start: Vector  # NaN where there is none
    integer: Mask
    held: Vector  # the value of each that is fixed, or is outside the problem; NaN for the others


class FlatRows(NamedTuple):
    listing: Listing
    nodes: Indices
    lower: Vector
    upper: Vector
    duals: Vector  # NaN where there is none


class FlatPairs(NamedTuple):
    """The complementarity constraints. The first three hold numbers of rows and of variables."""

    bounded: Positions  # the side that has both limits, or else the left one
    other: Positions
    helpers: Positions
    is_symmetric: Mask  # whether each side is one inequality


class FlatProblem(NamedTuple):
    formulas: Formulas
    variables: FlatVariables
    rows: FlatRows
    pairs: FlatPairs
    objective: Listing  # of one member, or of none
    objective_nodes: Indices
    maximize: bool
    suffixes: dict[tuple[str, int], np.ndarray]  # for the solver, by name and target


def assemble(instance: Instance) -> FlatProblem:
    """Entities are computed in the order of their declarations, which fixes that of the random numbers."""
    instance.check()
    store, included = instance.store, []
    for declaration in filter(instance.is_in_problem, instance.of_kind("var", "constraint")):
        store.progress.begin(f"translating {declaration.name}")
        if declaration.kind == "constraint":
            included += _constraint(instance, declaration)
        elif not declaration.definition:
            stretch = instance.stretch(declaration)
            for aspect in ("val", "lb", "ub"):
                stretch.read(store, aspect)
    store.progress.begin("translating the objective")
    objective = _objective(instance)
    objective_nodes = objective.read(store, "row", np.intc)
    maximize = any(stretch.declaration.sense == "maximize" for stretch in objective.stretches)
    rows = _rows(instance, Listing(included))
    variables = _variables(instance, rows.listing)
    suffixes = _suffixes(
        instance, {ON_VARIABLES: variables.listing, ON_ROWS: rows.listing, ON_OBJECTIVES: objective}
    )
    pairs = _pairs(rows.listing, variables.listing)
    return FlatProblem(store.formulas, variables, rows, pairs, objective, objective_nodes, maximize, suffixes)


def included_members(instance: Instance, declaration: Declaration) -> Stretch:
    """Those that are not dropped."""
    stretch = instance.stretch(declaration)
    return stretch._replace(positions=stretch.positions[~instance.left_out(stretch)])


def _constraint(instance: Instance, declaration: Declaration) -> list[Stretch]:
    """Computes a constraint, or both sides of a pair, from left to right."""
    stretches = [included_members(instance, side) for side in declaration.sides_or_self]
    for stretch in stretches:
        row = stretch.declaration.row
        if row and row.lower and row.upper and row.lower is not row.upper:
            stretch.read(instance.store, "lower_limit")
        for aspect in ("row", "lower_limit", "upper_limit"):
            stretch.read(instance.store, aspect)
    return stretches


def _objective(instance: Instance) -> Listing:
    """The first that is not dropped."""
    for declaration in filter(instance.is_in_problem, instance.of_kind("objective")):
        stretch = included_members(instance, declaration)
        if len(stretch.positions):
            return Listing([stretch._replace(positions=stretch.positions[:1])])
    return Listing([])


def _starts(instance: Instance, stretch: Stretch) -> Vector:
    """The values of a variable or the duals of a constraint, with NaN where there is no start to give."""
    declaration, store = stretch.declaration, instance.store
    starts = np.full(len(stretch.positions), np.nan)
    aspect: str | None = declaration.bare_suffix
    if instance.options.count("reset_initial_guesses"):
        aspect = declaration.start_suffix
    elif (declaration, aspect) not in store.tables and not declaration.default:
        return starts
    table = store.table(declaration, aspect)
    with located(declaration.at):
        table.at(stretch.positions[:0])  # lays out what it has been given
    is_set = table.given.is_present[stretch.positions]
    # A dual that the translator would have to recover is costly, and of no use as a start.
    is_recovered = aspect == "dual" and declaration in instance.multipliers
    if (declaration.default or table.given.default is not None) and not is_recovered:
        is_set[:] = True
    starts[is_set] = stretch._replace(positions=stretch.positions[is_set]).read(store, aspect)
    starts[np.isinf(starts)] = np.nan  # as a script may set to pass the first test of its loop
    return starts


def _rows(instance: Instance, listing: Listing) -> FlatRows:
    store = instance.store
    lower = listing.read(store, "lower_limit")
    upper = listing.read(store, "upper_limit")
    duals = joined([_starts(instance, stretch) for stretch in listing.stretches])
    return FlatRows(listing, listing.read(store, "row", np.intc), lower, upper, duals)


def _variables(instance: Instance, rows: Listing) -> FlatVariables:
    """Those of the problem, those outside it that its formulas may hold, and a helper for each pair."""
    store = instance.store
    used = {stretch.declaration for stretch in instance.variables_in_formulas().stretches}
    declarations = [x for x in instance.of_kind("var") if not x.definition]
    stretches = [instance.stretch(x) for x in declarations if x in used or instance.is_in_problem(x)]
    for stretch in rows.stretches:
        parent = stretch.declaration.parent
        if parent and parent.helper and stretch.declaration is parent.sides[0]:
            stretches.append(stretch._replace(declaration=parent.helper))
    listing = Listing(stretches)
    lower, upper, start, held = np.full((4, listing.size), np.nan)
    integer = np.zeros(listing.size, bool)
    for stretch, numbers in listing:
        if not instance.is_in_problem(stretch.declaration):
            lower[numbers] = upper[numbers] = held[numbers] = stretch.read(store, "val")
            continue
        start[numbers] = _starts(instance, stretch)
        lower[numbers] = stretch.read(store, "lb")
        upper[numbers] = stretch.read(store, "ub")
        if (is_fixed := instance.left_out(stretch)).any():
            held[numbers] = np.where(is_fixed, stretch.read(store, "val"), np.nan)
        if stretch.declaration.restricted and not instance.options.count("relax_integrality"):
            integer[numbers] = stretch.read(store, "integer")
    if integer.any():
        integer &= listing.read(store, "relax") <= 0
    return FlatVariables(listing, listing.read(store, "formula", np.intc), lower, upper, start, integer, held)


def _pairs(rows: Listing, variables: Listing) -> FlatPairs:
    bounded, other, helpers, is_symmetric = [], [], [], []
    for stretch in rows.stretches:
        parent = stretch.declaration.parent
        if not parent or not parent.helper or stretch.declaration is not parent.sides[0]:
            continue
        has_limits = [side.has_limits for side in parent.sides]
        first, second = parent.sides if has_limits[0] else reversed(parent.sides)
        bounded.append(rows.numbers(stretch._replace(declaration=first)))
        other.append(rows.numbers(stretch._replace(declaration=second)))
        helpers.append(variables.numbers(stretch._replace(declaration=parent.helper)))
        is_symmetric.append(np.full(len(stretch.positions), all(has_limits)))
    return FlatPairs(
        joined(bounded, np.int64),
        joined(other, np.int64),
        joined(helpers, np.int64),
        joined(is_symmetric, bool),
    )


def stored_aspect(instance: Instance, suffix: str) -> str:
    """A symbolic suffix is kept, and sent, as numbers."""
    return f"{suffix}_num" if "symbolic" in instance.names.suffixes[suffix].flags else suffix


def _suffixes(instance: Instance, listings: dict[int, Listing]) -> dict[tuple[str, int], np.ndarray]:
    store = instance.store
    listings = listings | {ON_PROBLEM: Listing([instance.problem_stretch()])}
    found = {}
    for name, suffix in instance.names.suffixes.items():
        if suffix.direction not in ("IN", "INOUT"):
            continue
        aspect = stored_aspect(instance, name)
        for target, listing in listings.items():
            values = np.zeros(listing.size)
            for stretch, numbers in listing:
                # A pair's suffix goes to both its sides, but not to its helper.
                owner = stretch.declaration.parent_or_self if target == ON_ROWS else stretch.declaration
                if (owner, aspect) in store.tables or name in owner.suffix_defaults:
                    values[numbers] = stretch._replace(declaration=owner).read(store, aspect)
            if values.any():
                is_whole = suffix.flags & {"integer", "binary", "symbolic"}
                found[name, target] = values.astype(np.int64) if is_whole else values
    return found
