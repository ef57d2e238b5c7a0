"""How the solution of a `Problem` depends on its limits."""

import operator
import warnings
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from loqo_ampl.library.arguments import Numbers, flag, require_instance, vector
from loqo_ampl.library.callbacks import CallbackFunctions, Callbacks
from loqo_ampl.library.caller import Caller, with_callers_errors
from loqo_ampl.library.curvature import WithDifferencedHessian
from loqo_ampl.library.steps import shorten_steps
from loqo_ampl.library.workspace import with_own_workspace
from loqo_ampl.linalg.arrays import Vector
from loqo_ampl.model import EvaluationError, Model
from loqo_ampl.options import Options
from loqo_ampl.problem import Problem
from loqo_ampl.result import Result
from loqo_ampl.solver.sensitivity.analysis import Analysis
from loqo_ampl.solver.sensitivity.estimate import Estimate, estimate

_LIMITS = {"lower", "upper", "row_lower", "row_upper"}


class Derivatives(NamedTuple):
    """Of a solution, by one limit."""

    x: Vector
    y: Vector
    z: Vector
    objective: float


class Gradient(NamedTuple):
    """Of one number, by the limits of each row and the bounds of each variable."""

    rows: Vector
    bounds: Vector


class Sensitivity:
    """The derivatives of an optimal result. Making one costs a factorization, and each question a solve.

    Where derivatives do not exist, a ValueError says why. Where they hold only for some changes, a warning
    does, and stays in `notes`. A variable or row is given by number or by name. For one thread at a time.
    """

    def __init__(self, problem: Problem, result: Result) -> None:
        require_instance("problem", problem, Problem)
        require_instance("result", result, Result)
        if (len(result.x), len(result.y)) != (problem.n, problem.m):
            raise ValueError("the result belongs to a problem of another size")
        self._problem = problem
        self._analysis = with_callers_errors(_analyse, problem, result)
        self.notes = self._analysis.notes
        for note in self.notes:
            warnings.warn(note, stacklevel=2)

    def by_row(self, row: int | str) -> Derivatives:
        """The derivatives by the limit on which a row lies. They are 0 if it lies on neither."""
        moves = np.zeros(self._problem.m)
        moves[self._row(row)] = 1
        return self._derivatives(np.zeros(self._problem.n), moves)

    def by_bound(self, variable: int | str) -> Derivatives:
        """The derivatives by the value of a fixed variable, or by the bound on which a variable lies."""
        moves = np.zeros(self._problem.n)
        moves[self._variable(variable)] = 1
        return self._derivatives(moves, np.zeros(self._problem.m))

    def _derivatives(self, of_bounds: Vector, of_rows: Vector) -> Derivatives:
        analysis, sense = self._analysis, self._analysis.expansion.sense
        change = analysis.change(moves := analysis.joined(of_bounds, of_rows))
        z, y = analysis.parts(sense * change.multipliers)
        return Derivatives(analysis.parts(change.v)[0], y, z, float(sense * moves @ analysis.multipliers))

    def gradient(self, x: Numbers = 0, y: Numbers = 0, objective: float = 0) -> Gradient:
        """The gradient of a function of the solution, given its gradients by x, by y and by the objective.

        This is the transposed product that reverse-mode differentiation needs.
        """
        analysis = self._analysis
        whole = analysis.transposed(vector("x", x, self._problem.n), vector("y", y, self._problem.m))
        whole += vector("objective", objective, 1) * analysis.expansion.sense * analysis.multipliers
        bounds, rows = analysis.parts(whole)
        return Gradient(rows, bounds)

    def estimate(self, *, follow: bool = False, **limits: Any) -> Estimate:
        """The solution for other values of lower, upper, row_lower or row_upper, without a solve.

        Its `share` says for how much of the change the active set stays the same. With `follow`, the
        estimate goes on past that point with the new active set, at the cost of a factorization each time.
        """
        if unknown := limits.keys() - _LIMITS:
            raise TypeError(f"estimate() cannot change {', '.join(sorted(unknown))}")
        changed = self._problem.replace(**limits)._model
        with np.errstate(invalid="ignore", divide="ignore"):  # of infinite limits, in entries not used
            return estimate(self._analysis, changed, flag("follow", follow))

    def inverse_reduced_hessian(self, variables: Iterable[int | str] | None = None) -> np.ndarray:
        """The inverse of the Lagrangian's curvature along the active limits, in these variables or in all.

        If the problem maximizes a log-likelihood, or minimizes its negative, this is their covariance.
        """
        if isinstance(variables, str):
            raise TypeError("variables must be a list, not one name")
        chosen = range(self._problem.n) if variables is None else map(self._variable, variables)
        return self._analysis.inverse_reduced_hessian(list(chosen))

    def _variable(self, given: int | str) -> int:
        return _index("variable", given, self._problem.n, self._problem._model.variable_name)

    def _row(self, given: int | str) -> int:
        return _index("row", given, self._problem.m, self._problem._model.row_name)


def _index(kind: str, given: int | str, count: int, name: Callable[[int], str]) -> int:
    if isinstance(given, str):
        for index in range(count):
            if name(index) == given:
                return index
        raise ValueError(f"no {kind} is named {given!r}")
    if not -count <= (index := operator.index(given)) < count:
        raise IndexError(f"there is no {kind} {index} among {count}")
    return index % count


def _analyse(problem: Problem, result: Result) -> Analysis:
    call = Caller()  # made first, so that it keeps the caller's own error state
    with np.errstate(all="ignore"):
        return Analysis(_with_functions(problem._model, result, call), result, problem._options)


def _with_functions(model: Model, result: Result, call: Caller) -> Model:
    """The model with functions of its own that give second derivatives.

    Differences may not leave the bounds, so for them those of the fixed variables are opened.
    """
    if not isinstance(model.functions, Callbacks):
        return with_own_workspace(model)
    x, fixed = result.x, model.lower == model.upper
    lower, upper = np.where(fixed, -np.inf, model.lower), np.where(fixed, np.inf, model.upper)
    functions = CallbackFunctions(model.functions, call, x, lower, upper)
    opened = replace(
        model, functions=functions, lower=lower, upper=upper, gradient_noise=functions.gradient_noise
    )
    if functions.differenced:
        shorten_steps(functions, opened, x, result.y, Options.inftol)
    with suppress(EvaluationError):  # a sparse derivative may have entries here that it has nowhere near
        functions.derivatives(x, np.empty(model.n), np.empty(len(functions.jacobian_pattern.rows)))
        if functions.hessian_pattern is not None:
            functions.hessian(x, 1.0, -result.y, np.empty(len(functions.hessian_pattern.rows)))
    functions.widen()
    inner = functions if functions.hessian_pattern is not None else WithDifferencedHessian(opened)
    return replace(opened, functions=inner, lower=model.lower, upper=model.upper)
