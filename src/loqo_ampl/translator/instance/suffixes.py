"""The rules of the suffixes that follow from other tables, from presolve or from the last solve."""

from collections.abc import Callable
from typing import Any

import numpy as np

from loqo_ampl.translator.instance import rules
from loqo_ampl.translator.instance.assembly import assemble
from loqo_ampl.translator.instance.frames import Frame
from loqo_ampl.translator.instance.instance import Instance
from loqo_ampl.translator.instance.listing import Stretch
from loqo_ampl.translator.instance.lookup import ABSENT
from loqo_ampl.translator.instance.reduction import ReducedProblem
from loqo_ampl.translator.instance.store import Rule, Table, all_at_once
from loqo_ampl.translator.instance.values import Column, Fault, Positions, column, listed
from loqo_ampl.translator.syntax.nodes import POSITION
from nl_reader.writer import SplitFunctions


def derived(table: Table, combine: Callable[..., Any], *aspects: str, dtype: Any = float) -> Rule:
    """A function of other aspects of the same member."""
    others = [table.other(aspect) for aspect in aspects]
    return Rule(lambda frame: combine(*(other.of_member(frame) for other in others)), dtype)


def synonym(table: Table, aspect: str) -> Rule:
    return Rule(table.other(aspect).of_member)


def watch(table: Table) -> None:
    """Has the table cleared at any change."""
    table.store.watchers.append(table)


def reduction(instance: Instance, table: Table) -> Rule:
    def reduce(frame: Frame) -> ReducedProblem:
        flat = assemble(instance)
        instance.store.progress.begin("presolving")
        return ReducedProblem(flat, instance.options.count("presolve") > 0)

    watch(table)
    return Rule(reduce, object)


def reduced_problem(instance: Instance, reader: Table | None = None) -> ReducedProblem:
    """What a solver would get now."""
    return instance.store.table(instance.initial, "reduction", reader)[()]


def _defined(table: Table, rule: Rule, fault: str) -> Rule:
    """The rule, with a fault in place of any NaN."""

    def finish(frame: Frame, values: Any) -> Any:
        if np.any(is_undefined := np.isnan(values)):
            raise Fault(fault.format(table.label(rules.first_position(frame, is_undefined))))
        return values

    return rule._replace(finish=finish)


def current_value(instance: Instance, table: Table, aspect: str) -> Rule:
    """The value of a formula at the variables' current values."""

    def evaluate() -> Column:
        store, nodes = table.store, table.other(aspect).whole()
        variables = instance.variables_in_formulas(table)
        point = variables.read(store, "val", reader=table)
        evaluator = store.formulas.evaluator(variables.read(store, "formula", np.intc), point)
        return evaluator.values_of(nodes)

    return _defined(
        table, all_at_once(table, evaluate), "cannot evaluate {} at the variables' current values"
    )


def constant_term(instance: Instance, table: Table) -> Rule:
    """Of a constraint's body. AMPL counts it among the limits."""

    def constants() -> Column:
        store, nodes = table.store, table.other("row").whole()
        variables = instance.variables_in_formulas().read(store, "formula", np.intc)
        splitter = store.formulas.splitter(variables, np.full(len(variables), np.nan))
        functions = SplitFunctions(*splitter.split(nodes, len(nodes)))
        return functions.constants[functions.n_defined :]

    return _defined(table, all_at_once(table, constants), "the constant term of {} is undefined")


def shifted(limits: Any, constants: Any) -> Any:
    return np.where(np.isfinite(limits), limits - constants, limits)


def distance(low: Any, high: Any) -> Any:
    """high - low, which an infinite limit makes infinite even if the body is so too."""
    return np.where((low == -np.inf) | (high == np.inf), np.inf, high - low)


def multiplier(instance: Instance, table: Table) -> Rule:
    """.rc, and each .dual that the solver did not give."""
    declaration = table.declaration
    start = rules.optional(table, declaration.default if declaration.kind == "constraint" else None).compute

    def compute(frame: Frame) -> Any:
        if declaration not in instance.multipliers:
            return start(frame)
        return instance.multipliers[declaration](Stretch(declaration, table.members, frame[POSITION]))

    return _defined(
        table, Rule(compute, needs_batch=True), "the multiplier of {} needs an undefined derivative"
    )


def one_sided(table: Table, aspect: str, is_upper: bool) -> Rule:
    """A multiplier belongs to the nearer limit."""

    def share(values: Any, below: Any, above: Any) -> Any:
        return np.where(above < below if is_upper else below <= above, values, 0.0)

    return derived(table, share, aspect, "lslack", "uslack")


def pair_slack(table: Table) -> Rule:
    """Zero if the pair holds exactly, and otherwise how far it is from that."""
    store, sides = table.store, table.declaration.sides
    bounded, other = sides if sides[0].has_limits else reversed(sides)
    below, above = (store.table(bounded, aspect, table) for aspect in ("lslack", "uslack"))
    last = store.table(other, "slack" if other.has_limits else "row_value", table)

    def slack(frame: Frame) -> Any:
        lower, upper, value = (source.of_member(frame) for source in (below, above, last))
        if not other.has_limits:
            value = np.where(lower <= upper, value, -value)
            value = np.where(lower + upper == 0, np.inf, value)  # an equation leaves the other side free
            has_no_limit = np.minimum(lower, upper) == np.inf  # then the other side must be 0
            value = np.where(has_no_limit, -abs(value), value)
        return np.minimum(np.minimum(lower, upper), value)

    return Rule(slack)


def of_side(table: Table, aspect: str) -> Rule:
    """.Lbody and its kin."""
    side = table.store.table(table.declaration.sides["LR".index(aspect[0])], aspect[1:], table)
    return Rule(side.of_member, side.rule.dtype)


class _Placement:
    """Where presolve has left the members of a variable, a constraint or an objective."""

    def __init__(self, instance: Instance, table: Table) -> None:
        self.reduced = reduced = reduced_problem(instance, table)
        declaration, flat = table.declaration, reduced.flat
        stretch = instance.stretch(declaration)
        if declaration.kind == "var":
            listing, written = flat.variables.listing, reduced.order.columns
        elif declaration.kind == "constraint":
            listing, written = flat.rows.listing, reduced.rows
        else:
            listing, written = flat.objective, np.arange(flat.objective.size)
        places = np.full(listing.size + 1, ABSENT)  # the last entry serves the number ABSENT
        places[written] = np.arange(len(written))
        self.numbers = listing.numbers(stretch)  # in the flat problem
        self.places: Positions = places[self.numbers]  # in the file
        self.is_left_out = instance.left_out(stretch)

    def picked(self, values: Column, otherwise: Any) -> Column:
        """From an array of the flat problem."""
        return np.where(self.numbers == ABSENT, otherwise, np.append(values, 0)[self.numbers])


def solver_number(instance: Instance, table: Table) -> Rule:
    """.sno counts from 1, and is 0 for a member that the solver does not get."""
    return all_at_once(table, lambda: _Placement(instance, table).places + 1.0)


def presolved_bound(instance: Instance, table: Table, is_upper: bool) -> Rule:
    def bounds() -> Column:
        placement = _Placement(instance, table)
        draft = placement.reduced.draft
        declared = table.other("ub" if is_upper else "lb").whole()
        return placement.picked(draft.upper if is_upper else draft.lower, declared)

    return all_at_once(table, bounds)


def solver_limit(instance: Instance, table: Table, is_upper: bool) -> Rule:
    """.lbs and .ubs: with the terms of fixed variables taken off too."""

    def limits() -> Column:
        placement = _Placement(instance, table)
        limits = table.other("ub" if is_upper else "lb").whole()
        problem, is_written = placement.reduced.problem, placement.places != ABSENT
        rows = placement.reduced.order.rows[placement.places[is_written]]
        constants = problem.functions.constants[problem.functions.n_defined + rows]
        limits[is_written] = shifted((problem.row_upper if is_upper else problem.row_lower)[rows], constants)
        return limits

    return all_at_once(table, limits)


def ampl_status(instance: Instance, table: Table) -> Rule:
    """.astatus"""
    declaration = table.declaration
    if declaration.sides:
        left, right = (table.store.table(side, "astatus", table) for side in declaration.sides)
        return all_at_once(table, lambda: np.where(left.whole() == "in", "in", right.whole()), object)
    if declaration.kind == "var" and declaration.definition:
        return Rule(lambda frame: "sub", object)

    def statuses() -> Column:
        placement = _Placement(instance, table)
        if declaration.kind == "var":
            is_fixed = placement.picked(~np.isnan(placement.reduced.draft.fixed), False)
            absent, left_out = np.where(is_fixed, "pre", "unused"), "fix"
        else:
            absent = np.array("pre" if declaration.kind == "constraint" else "drop")
            left_out = "drop"
        cases = [placement.is_left_out, placement.places != ABSENT]
        return np.select(cases, [left_out, "in"], absent).astype(object)

    return all_at_once(table, statuses, object)


def status(table: Table) -> Rule:
    """The solver's status for a member that it gets, and otherwise the translator's."""

    def merged(own: Any, solvers: Any) -> Any:
        if isinstance(own, str):
            return solvers if own == "in" else own
        return np.where(own == "in", solvers, own)

    return derived(table, merged, "astatus", "sstatus", dtype=object)


def _numeric_suffix(instance: Instance, table: Table, name: str) -> Rule:
    """A script that waits for a ray or a sensitivity must not take zeros for the solver's answer."""
    default = rules.optional(table, table.declaration.suffix_defaults.get(name)).compute

    def compute(frame: Frame) -> Any:
        if name in instance.unanswered:
            raise Fault(f"the solver has not returned the suffix {name}")
        return default(frame)

    return Rule(compute)


def declared(instance: Instance, table: Table, name: str) -> Rule:
    """A suffix that is declared. A symbolic one is kept as numbers, and the option NAME_table has words."""
    if "symbolic" not in instance.names.suffixes[name].flags:
        return _numeric_suffix(instance, table, name)
    watch(table)
    numbers = table.other(f"{name}_num")

    def words(frame: Frame) -> Column:
        values = listed(numbers.of_member(frame), frame.size)
        found = {value: instance.options.suffix_word(name, value) or value for value in set(values)}
        return column([found[value] for value in values])

    return Rule(words, object, needs_batch=True)
