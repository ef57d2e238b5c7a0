"""Which rule gives each aspect of an entity. An aspect is a suffix, a `NamedProblem`, or one of these:

domain                      the entity's indexing set
formula                     the node that its name stands for in an objective or a constraint
row, row_value              the formula of an objective or of a constraint's body, and its present value
to_come, to_come_value      the same for the terms that later variables add
lower_limit, upper_limit    a constraint's limits on its body as that is written
constant_term               the constant in that body, which .lb, .ub and .body leave out
integer                     whether a variable is an integer
reduction                   of the problem Initial: the current problem as a solver gets it
listing                     of a count such as _nvars: the members that it counts
"""

from operator import sub

import numpy as np

from loqo_ampl.translator.instance import rules, suffixes
from loqo_ampl.translator.instance.generic import generic_rule
from loqo_ampl.translator.instance.instance import Instance, NamedProblem
from loqo_ampl.translator.instance.store import Rule, Table
from loqo_ampl.translator.instance.suffixes import derived, synonym
from loqo_ampl.translator.syntax.vocabulary import PAIR_SUFFIXES, SOLVE_PARAMETERS


def make_rule(instance: Instance, table: Table) -> Rule:
    declaration, aspect = table.declaration, table.aspect
    if aspect == "domain":
        return rules.domain(table)
    if declaration.is_generic:
        return generic_rule(instance, table)
    if isinstance(aspect, NamedProblem):
        return rules.left_out(table, aspect)
    assert isinstance(aspect, str)
    if declaration.sides and aspect in PAIR_SUFFIXES and aspect != "astatus":
        return suffixes.pair_slack(table) if aspect == "slack" else suffixes.of_side(table, aspect)
    rule = None
    if declaration.kind == "var":
        rule = _of_variable(instance, table)
    elif declaration.kind == "constraint":
        rule = _of_constraint(instance, table)
    return rule or _of_any(instance, table, aspect)


def _of_variable(instance: Instance, table: Table) -> Rule | None:
    match table.aspect:
        case "lb" | "ub" as aspect:
            return rules.variable_bound(table, is_upper=aspect == "ub")
        case "lb0" | "ub0" as aspect:
            return synonym(table, aspect[:2])
        case "lb1" | "ub1" | "lb2" | "ub2" as aspect:
            return suffixes.presolved_bound(instance, table, is_upper=aspect.startswith("u"))
        case "integer":
            return rules.integrality(table)
        case "init":
            return synonym(table, "val")
        case "init0":
            return rules.optional(table, table.declaration.default)
        case "lslack":
            return derived(table, sub, "val", "lb")
        case "uslack":
            return derived(table, sub, "ub", "val")
        case "rc":
            return suffixes.multiplier(instance, table)
        case "lrc" | "urc" as aspect:
            return suffixes.one_sided(table, "rc", is_upper=aspect == "urc")
    return None


def _of_constraint(instance: Instance, table: Table) -> Rule | None:
    match table.aspect:
        case "lower_limit" | "upper_limit" as aspect:
            return rules.row_limit(table, is_upper=aspect == "upper_limit")
        case "row_value":
            return suffixes.current_value(instance, table, "row")
        case "constant_term":
            return suffixes.constant_term(instance, table)
        case "body":
            return derived(table, sub, "row_value", "constant_term")
        case "lb":
            return derived(table, suffixes.shifted, "lower_limit", "constant_term")
        case "ub":
            return derived(table, suffixes.shifted, "upper_limit", "constant_term")
        case "lbs" | "ubs" | "lbs1" | "ubs1" | "lbs2" | "ubs2" as aspect:
            return suffixes.solver_limit(instance, table, is_upper=aspect.startswith("u"))
        case "lslack":
            return derived(table, suffixes.distance, "lower_limit", "row_value")
        case "uslack":
            return derived(table, suffixes.distance, "row_value", "upper_limit")
        case "dual":
            return suffixes.multiplier(instance, table)
        case "ldual" | "udual" as aspect:
            return suffixes.one_sided(table, "dual", is_upper=aspect == "udual")
        case "dinit":
            return synonym(table, "dual")
        case "dinit0":
            return rules.optional(table, table.declaration.default)
    return None


def _of_any(instance: Instance, table: Table, aspect: str) -> Rule:
    match aspect:
        case "val":
            return rules.value(table)
        case "formula":
            return rules.formula(table)
        case "row":
            return rules.row(table)
        case "to_come":
            return rules.column_terms(table)
        case "to_come_value":
            return suffixes.current_value(instance, table, "to_come")
        case "reduction":
            return suffixes.reduction(instance, table)
        case "slack":
            return derived(table, np.minimum, "lslack", "uslack")
        case "sno":
            return suffixes.solver_number(instance, table)
        case "astatus":
            return suffixes.ampl_status(instance, table)
        case "status":
            return suffixes.status(table)
        case "sense":
            return Rule(lambda frame: table.declaration.sense, object)
        case "result" | "result_num" | "message" | "exitcode":
            return Rule(lambda frame: SOLVE_PARAMETERS[f"solve_{aspect}"], object)
    return suffixes.declared(instance, table, aspect)
