"""Takes a solver's answer into the tables."""

import math
from collections.abc import Callable, Mapping
from functools import cache, partial

import numpy as np

from loqo_ampl.translator.instance.algebra import ARITHMETIC
from loqo_ampl.translator.instance.assembly import stored_aspect
from loqo_ampl.translator.instance.environment import Environment
from loqo_ampl.translator.instance.instance import Instance
from loqo_ampl.translator.instance.listing import Listing, Stretch
from loqo_ampl.translator.instance.lookup import ABSENT
from loqo_ampl.translator.instance.reduction import ReducedProblem, recover_multipliers
from loqo_ampl.translator.instance.values import Column, Fault, Positions
from loqo_ampl.translator.syntax.nodes import Declaration, SuffixDeclaration
from loqo_ampl.translator.syntax.vocabulary import NO_RESULT, SUFFIXES
from nl_reader.arrays import Vector
from nl_reader.sol import REAL, Solution
from nl_reader.writer import ON_OBJECTIVES, ON_ROWS, ON_VARIABLES


def accept(instance: Instance, reduced: ReducedProblem, solution: Solution, maximize: bool) -> None:
    """`maximize` is the sense in which the solver took the objective."""
    flat, options = reduced.flat, instance.options.copy()
    n, m = len(reduced.order.columns), len(reduced.kept)
    if len(solution.x or ()) not in (0, n) or len(solution.y or ()) not in (0, m):
        counts = f"{len(solution.x or ())} and {len(solution.y or ())}"
        raise Fault(f"the solver gave {counts} values for {n} variables and {m} constraints")
    x, y = _usable(solution.x), _usable(solution.y)
    point, duals = reduced.point(x), reduced.duals(y)
    kind, entries = solution.suffixes.get("rc", (None, {}))
    z = _dense(entries, n) if kind == ON_VARIABLES | REAL else None
    recover = cache(partial(recover_multipliers, reduced, point, duals, z, maximize))

    def multipliers(listing: Listing, all_values: Callable[[], Vector], wanted: Stretch) -> Column:
        numbers = listing.numbers(wanted)
        if (numbers == ABSENT).all():
            return np.zeros(len(numbers))
        return _rounded(np.where(numbers == ABSENT, 0.0, all_values()[numbers]), options)

    reduced_costs_of = partial(multipliers, flat.variables.listing, lambda: recover().reduced_costs)
    duals_of = partial(multipliers, flat.rows.listing, lambda: recover().duals)

    is_solved_for = np.isnan(flat.variables.held)
    for stretch, numbers in flat.variables.listing:
        if instance.is_in_problem(stretch.declaration):
            values = np.where(is_solved_for[numbers], _rounded(point[numbers], options), point[numbers])
            instance.store.table(stretch.declaration, "val").assign(stretch.positions, values)
            instance.multipliers[stretch.declaration] = reduced_costs_of
            _forget(instance, stretch.declaration, "rc")
    for constraint in filter(instance.is_in_problem, instance.of_kind("constraint")):
        for side in constraint.sides_or_self:
            instance.multipliers[side] = duals_of
            _forget(instance, side, "dual")
    if y is not None:
        _assign(instance, flat.rows.listing, reduced.rows, "dual", _rounded(duals[reduced.rows], options))
    _take_suffixes(instance, reduced, solution)
    _take_status(instance, flat.objective, solution)


def _usable(values: list[float] | None) -> Vector | None:
    """A failed run may hold NaNs."""
    return np.array(values) if values and np.isfinite(values).all() else None


def _dense(entries: Mapping[int, float], size: int) -> Vector:
    """A suffix of a .sol file, which leaves out its zeros."""
    values = np.zeros(size)
    for index, value in entries.items():
        if 0 <= index < size and not math.isnan(value):
            values[index] = value
    return values


def _rounded(values: Vector, options: Environment) -> Vector:
    """As the options solution_round and solution_precision ask."""
    decimals = options.decimals("solution_round")
    figures = options.count("solution_precision")
    if decimals is None and not figures:
        return values
    rule, size = (ARITHMETIC["precision"], figures) if decimals is None else (ARITHMETIC["round"], decimals)
    return np.array([rule.value(value, size) + 0.0 for value in values.tolist()])


def _forget(instance: Instance, declaration: Declaration, aspect: str) -> None:
    if (table := instance.store.tables.get((declaration, aspect))) is not None:
        table.given.forget()
        table.reload()


def _assign(instance: Instance, listing: Listing, numbers: Positions, aspect: str, values: Vector) -> None:
    for stretch, places in listing.parts(numbers):
        instance.store.table(stretch.declaration, aspect).assign(stretch.positions, values[places])


def _take_suffixes(instance: Instance, reduced: ReducedProblem, solution: Solution) -> None:
    """A suffix that is new is declared, as in AMPL."""
    flat, declared = reduced.flat, instance.names.suffixes
    targets = {
        ON_VARIABLES: (flat.variables.listing, reduced.order.columns),
        ON_ROWS: (flat.rows.listing, reduced.rows),
        ON_OBJECTIVES: (flat.objective, np.arange(flat.objective.size)),
    }
    awaited = {name for name, suffix in declared.items() if suffix.direction == "OUT"}
    instance.unanswered = awaited.difference(solution.suffixes)
    for name, (kind, entries) in solution.suffixes.items():
        if any(name in built_in for built_in in SUFFIXES.values()):
            continue
        if declared.setdefault(name, SuffixDeclaration(name, "OUT")).direction not in ("OUT", "INOUT"):
            continue
        listing, numbers = targets.get(kind & ~REAL, (Listing([instance.problem_stretch()]), np.arange(1)))
        values = np.zeros(listing.size)  # what presolve has removed must not keep an earlier solve's value
        values[numbers] = _dense(entries, len(numbers))
        for stretch, places in listing:
            if stretch.declaration.kind == "problem" or instance.is_in_problem(stretch.declaration):
                table = instance.store.table(stretch.declaration, stored_aspect(instance, name))
                table.assign(stretch.positions, values[places])


def _take_status(instance: Instance, objective: Listing, solution: Solution) -> None:
    code = NO_RESULT if solution.code is None else solution.code
    status: dict[str, float | str] = {
        "result": instance.options.suffix_word("solve_result", code) or "?",
        "result_num": float(code),
        "message": solution.message,
        "exitcode": 0.0,
    }
    for name, value in status.items():
        instance.set_parameter(f"solve_{name}", value)
        for stretch in [*objective.stretches, instance.problem_stretch()]:
            instance.store.table(stretch.declaration, name).assign(stretch.positions, value)
