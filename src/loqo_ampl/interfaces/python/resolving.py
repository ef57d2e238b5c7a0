"""Many solves of one structure."""

import copy
from dataclasses import replace
from typing import Any

import numpy as np

from loqo_ampl.interfaces.python.solving import run_once
from loqo_ampl.library.arguments import (
    Matrix,
    flag,
    nonzeros,
    require_functions,
    require_instance,
    to_keys,
    to_options,
    to_pattern,
    vector,
)
from loqo_ampl.library.callbacks import Callbacks
from loqo_ampl.library.workspace import with_own_workspace
from loqo_ampl.linalg.arrays import Vector
from loqo_ampl.model import Model, Pattern
from loqo_ampl.options import OptionError
from loqo_ampl.problem import Problem, lower_triangle
from loqo_ampl.quadratic import Quadratic, in_matrix_form
from loqo_ampl.result import Result, Status
from loqo_ampl.solver import Callback
from loqo_ampl.solver.memory import Memory

_MATRICES = ("c", "Q", "A")
_CHANGES = {"lower", "upper", "row_lower", "row_upper", "x0", "y0", *_MATRICES}


class Solver:
    """Solves a problem again and again as its numbers change, each time from the last solution.

    It keeps the ordering and the room for the factor, and so serves one thread at a time.
    The options are those of `solve`, and hold for every solve.
    """

    def __init__(self, problem: Problem, **options: object) -> None:
        require_instance("problem", problem, Problem)
        model, defaults = with_own_workspace(problem._model), problem._options
        if not isinstance(model.functions, Callbacks) and model.is_quadratic:
            defaults = replace(defaults, presolve=False)  # which would change the pattern with the numbers
        self._options, self._notices = to_options(options, defaults)
        if self._options.multistart > 1:
            raise OptionError('keyword "multistart" does not apply to a Solver, which follows one solution')
        self._problem = _with_model(problem, model)
        self._memory = Memory()
        self._last: tuple[Vector, Vector] | None = None

    @property
    def problem(self) -> Problem:
        """The problem with all the changes so far."""
        return self._problem

    def solve(self, *, warm: bool = True, callback: Callback | None = None, **changes: Any) -> Result:
        """Makes the changes, which stay, and solves.

        They are new values of lower, upper, row_lower and row_upper, and for an LP or QP of c, Q and A.
        x0 and y0 replace the last solution's x and y as the start. Without `warm`, that solution is not used.
        """
        if unknown := changes.keys() - _CHANGES:
            raise TypeError(f"solve() cannot change {', '.join(sorted(unknown))}")
        require_functions(callback=callback)
        problem = self._problem
        x0, y0 = problem._model.x0, problem._model.y0
        if flag("warm", warm) and self._last is not None:
            x0, y0 = self._last
        if (given := changes.pop("x0", None)) is not None:
            x0 = vector("x0", given, problem.n)
        if (given := changes.pop("y0", None)) is not None:
            y0 = vector("y0", given, problem.m)
        if matrices := {name: changes.pop(name) for name in _MATRICES if name in changes}:
            problem = _with_model(problem, _with_matrices(problem._model, matrices))
        if changes:
            problem = problem.replace(**changes)
        self._problem = problem
        result = run_once(replace(problem._model, x0=x0, y0=y0), self._options, callback, self._memory)
        result.notes += problem._notes + self._notices
        if result.status <= Status.SUBOPTIMAL:
            self._last = result.x.copy(), result.y.copy()
        return result


def _with_model(problem: Problem, model: Model) -> Problem:
    problem = copy.copy(problem)
    problem._model = model
    return problem


def _with_matrices(model: Model, given: dict[str, Matrix]) -> Model:
    if isinstance(model.functions, Callbacks) or not replace(model, pairs=None).is_quadratic:
        raise TypeError(
            f"{', '.join(given)} can change only in an LP or QP that is given by matrices or a file"
        )
    form = in_matrix_form(replace(model, pairs=None))
    if not np.array_equal(form.limits(), model.limits()):
        raise ValueError(f"{', '.join(given)} cannot change, since the file's rows hold constants")
    old, n = form.functions, model.n
    assert isinstance(old, Quadratic)
    new: dict[str, Any] = {}
    if "c" in given:
        new["cost"] = vector("c", given["c"], n)
    if "A" in given:
        keys, values = nonzeros("A", given["A"], (model.m, n))
        new["jacobian_pattern"], new["a"] = _on_pattern(old.jacobian_pattern, keys, values, n)
    if "Q" in given:
        pattern, values = lower_triangle(given["Q"], n)
        new["hessian_pattern"], new["q"] = _on_pattern(old.hessian_pattern, to_keys(*pattern, n), values, n)
    return replace(model, functions=replace(old, **new))


def _on_pattern(pattern: Pattern, keys: np.ndarray, values: Vector, n: int) -> tuple[Pattern, Vector]:
    """The values on the old pattern, widened if it must be. An entry that has gone stays as a zero."""
    known = to_keys(*pattern, n)
    if len(added := keys[~np.isin(keys, known)]):
        known = np.sort(np.append(known, added))
        pattern = to_pattern(known, n)
    order, entries = np.argsort(known, kind="stable"), np.zeros(len(known))
    entries[order[np.searchsorted(known, keys, sorter=order)]] = values
    return pattern, entries
