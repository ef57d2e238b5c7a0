"""The conditions of `pyomo.mpec`, as the pairs of our model.

Pyomo's own transformation, mpec.nl, changes the caller's model for good, overwrites the bounds of its
variables, and loses the upper limit of a range. Here a block of plain constraints stands in for the
conditions while the .nl file is written, and the pairs are added to the model that is read from it.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from math import inf
from typing import Any, NamedTuple

import numpy as np
from pyomo.common.collections import ComponentMap
from pyomo.common.modeling import unique_component_name
from pyomo.contrib.solver.solvers.asl_sol_reader import ASLSolFileData
from pyomo.core import Block, ConstraintList, VarList, value
from pyomo.core.expr import EqualityExpression, InequalityExpression, RangedExpression, is_fixed
from pyomo.mpec import Complementarity
from pyomo.repn.plugins.nl_writer import NLWriterInfo

from loqo_ampl.model import Model, Pairs


class _Side(NamedTuple):
    """lower <= expression <= upper."""

    lower: float
    expression: Any
    upper: float

    @property
    def is_variable(self) -> bool:
        return not is_fixed(self.expression) and self.expression.is_variable_type()

    @property
    def slack(self) -> Any:
        """The distance from the limit, for a side that has just one."""
        return self.expression - self.lower if self.upper == inf else self.upper - self.expression


class _Pair(NamedTuple):
    name: str
    row: Any  # the constraint whose body is paired
    partner: _Side  # whose expression is a variable
    mention: Any  # a constraint that only makes Pyomo write that variable


class Substitutes:
    """The variables and constraints that stand in for the conditions. `block` holds them."""

    def __init__(self) -> None:
        self.block = Block(concrete=True)
        self.block.variables, self.block.constraints = VarList(), ConstraintList()
        self._pairs: list[_Pair] = []

    def add(self, condition: Any) -> None:
        """Two single inequalities, a range and an expression, or an equation and anything."""
        relations = condition._args  # which Pyomo offers under no other name
        for relation in relations:
            if isinstance(relation, EqualityExpression):
                self.block.constraints.add(relation)
                return
        first, second = sides = [_side(relation, condition.name) for relation in relations]
        signs = [_count_signs(relation) for relation in relations]
        if sum(signs) != 2:
            raise ValueError(f"{condition.name} must have two inequality signs in all, or one equation")
        if signs == [1, 1]:
            partner, other = (second, first) if second.is_variable and not first.is_variable else sides
            body = other.slack if partner.upper == inf else -other.slack
        else:
            partner, other = sides if signs[0] else (second, first)
            body = other.expression
        if not partner.is_variable:
            partner = partner._replace(expression=self._variable_for(partner.expression))
        # The limits of these two are placeholders, which `paired` replaces.
        row = self.block.constraints.add(self._variable_for(body) >= 0)
        mention = self.block.constraints.add(partner.expression >= 0)
        self._pairs.append(_Pair(condition.name, row, partner, mention))

    def _variable_for(self, expression: Any) -> Any:
        variable = self.block.variables.add()
        self.block.constraints.add(expression - variable == 0)
        return variable

    def paired(self, model: Model, info: NLWriterInfo) -> Model:
        """The model that was read from Pyomo's file, with the pairs and the limits that they imply."""
        if not self._pairs:
            return model
        row_of = {constraint: i for i, constraint in enumerate(info.constraints)}
        column_of = ComponentMap((variable, j) for j, variable in enumerate(info.variables))
        pairs = Pairs(
            np.array([row_of[pair.row] for pair in self._pairs], np.int32),
            np.array([column_of[pair.partner.expression] for pair in self._pairs], np.int32),
            np.array([pair.partner.lower for pair in self._pairs], float),
            np.array([pair.partner.upper for pair in self._pairs], float),
        )
        lower, upper = model.lower.copy(), model.upper.copy()
        row_lower, row_upper = model.row_lower.copy(), model.row_upper.copy()
        np.maximum.at(lower, pairs.variables, pairs.lower)
        np.minimum.at(upper, pairs.variables, pairs.upper)
        row_lower[pairs.rows], row_upper[pairs.rows] = pairs.row_limits()
        row_lower[[row_of[pair.mention] for pair in self._pairs]] = -inf
        names = [model.row_name(i) for i in range(model.m)]
        for pair in self._pairs:
            names[row_of[pair.row]] = pair.name
        limited = replace(model, lower=lower, upper=upper, row_lower=row_lower, row_upper=row_upper)
        return replace(limited, row_names=names, pairs=pairs.bounded())

    def remove_from(self, solution: ASLSolFileData, info: NLWriterInfo) -> None:
        """Leaves in both only the caller's own variables and constraints."""
        columns, rows = self._callers_own(info.variables), self._callers_own(info.constraints)
        info.variables = [info.variables[j] for j in columns]
        info.constraints = [info.constraints[i] for i in rows]
        solution.primals = [solution.primals[j] for j in columns]
        solution.duals = [solution.duals[i] for i in rows]
        for name, values in solution.var_suffixes.items():
            solution.var_suffixes[name] = {k: values[j] for k, j in enumerate(columns)}

    def _callers_own(self, components: list[Any]) -> list[int]:
        return [k for k, component in enumerate(components) if component.parent_block() is not self.block]


@contextmanager
def substituted(model: Any) -> Iterator[Substitutes | None]:
    """For the time being, the model has substitutes in place of its conditions, if it has any."""
    conditions = list(model.component_data_objects(Complementarity, active=True))
    if not conditions:
        yield None
        return
    substitutes = Substitutes()
    model.add_component(unique_component_name(model, "complementarity"), substitutes.block)
    try:
        for condition in conditions:
            substitutes.add(condition)
            condition.deactivate()
        yield substitutes
    finally:
        model.del_component(substitutes.block)
        for condition in conditions:
            condition.activate()


def _count_signs(relation: Any) -> int:
    return relation.nargs() - 1 if isinstance(relation, InequalityExpression | RangedExpression) else 0


def _side(relation: Any, name: str) -> _Side:
    if isinstance(relation, RangedExpression):
        lower, expression, upper = relation.args
        if not (is_fixed(lower) and is_fixed(upper)):
            raise ValueError(f"the limits of the range in {name} must not hold variables")
        return _Side(value(lower), expression, value(upper))
    if not isinstance(relation, InequalityExpression):
        return _Side(-inf, relation, inf)
    smaller, larger = relation.args
    if is_fixed(smaller):
        return _Side(value(smaller), larger, inf)
    if is_fixed(larger):
        return _Side(-inf, smaller, value(larger))
    return _Side(0.0, larger - smaller, inf)
