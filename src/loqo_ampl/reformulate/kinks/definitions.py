"""Equations that define a variable, such as d = abs(x), and so pass on the pressure on that variable.

If the rest of the model presses d only down, the equation acts as d >= abs(x). This is a guess, since a
bound on d may stop it short: the answer has to be checked.
"""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from loqo_ampl.linalg.arrays import Vector
from loqo_ampl.model import EvaluationError, Model
from loqo_ampl.reformulate.kinks.pressure import REVERSED, on_outputs
from nl_reader.graph import Graph

MOST_LINKS = 10  # in a chain of definitions that use one another


class _Entries(NamedTuple):
    """Linear terms of the outputs: the objective is output 0, and row i is output i + 1."""

    outputs: np.ndarray
    variables: np.ndarray
    coefficients: Vector

    def select(self, chosen: np.ndarray) -> "_Entries":
        return _Entries(*(field[chosen] for field in self))

    def passed(self, pressures: np.ndarray) -> np.ndarray:
        """The pressures on the variables that match those on the terms, or the other way round."""
        return np.where(self.coefficients > 0, pressures, np.take(REVERSED, pressures))


class Definitions:
    """`pressures` are those on the outputs, with one side of each definition released."""

    def __init__(self, model: Model, graph: Graph) -> None:
        self._model, self.pressures = model, on_outputs(model)
        self._links: list[_Entries] = []  # for each round, the terms of the variables that it defines
        entries = _linear_variables(model, graph)
        is_open = np.append(False, model.row_lower == model.row_upper)  # equations that define nothing yet
        while len(self._links) < MOST_LINKS:
            settled = entries.select(~is_open[entries.outputs])
            unsettled = entries.select(is_open[entries.outputs])
            on_variables = np.zeros(model.n, int)
            np.bitwise_or.at(on_variables, settled.variables, settled.passed(self.pressures[settled.outputs]))
            in_one_equation = np.bincount(unsettled.variables, minlength=model.n) == 1
            link = unsettled.select((in_one_equation & (on_variables != 0))[unsettled.variables])
            if not len(link.outputs):
                break
            # In d + rest = b, to press d down is to press the rest up.
            on_rest = np.take(REVERSED, link.passed(on_variables[link.variables]))
            self.pressures[link.outputs], is_open[link.outputs] = 0, False
            np.bitwise_or.at(self.pressures, link.outputs, on_rest)
            self._links.append(link.select(np.unique(link.outputs, return_index=True)[1]))

    def enforce(self, x: Vector) -> Vector:
        """x with each defined variable at the value that its equation gives it."""
        model, x, rows = self._model, x.copy(), np.empty(self._model.m)
        for outputs, variables, coefficients in reversed(self._links):
            model.functions.values(x, rows)
            x[variables] += (model.row_lower - rows)[outputs - 1] / coefficients
        return np.clip(x, model.lower, model.upper)

    def miss(self, x: Vector) -> float:
        """The largest error of a definition, as a share of its terms, so that no units can hide it."""
        model, (rows, columns) = self._model, self._model.functions.jacobian_pattern
        values, jacobian = np.empty(model.m), np.empty(len(rows))
        model.functions.values(x, values)
        terms = np.abs(values)
        with suppress(EvaluationError):  # as at a norm's tip
            model.functions.derivatives(x, np.empty(model.n), jacobian)
            terms += np.bincount(rows, np.abs(jacobian * x[columns]), model.m)
        defining = np.concatenate([link.outputs - 1 for link in self._links])
        errors = np.abs(values - model.row_lower)[defining]
        return float(np.divide(errors, terms[defining], out=errors, where=errors > 0).max())


def _linear_variables(model: Model, graph: Graph) -> _Entries:
    """The terms of the variables that can move, and that occur in linear terms only."""
    output_of = np.full(len(graph.codes), -1)
    output_of[graph.outputs] = np.arange(len(graph.outputs))
    entries = _Entries(np.repeat(output_of, np.diff(graph.starts)), graph.operands, graph.coefficients)
    chosen = np.zeros(len(graph.codes), bool)
    chosen[: model.n] = model.lower < model.upper
    chosen[graph.operands[entries.outputs < 0]] = False
    if model.pairs is not None:
        chosen[model.pairs.variables] = False
    return entries.select(chosen[graph.operands])
