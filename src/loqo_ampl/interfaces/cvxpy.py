"""LOQO in CVXPY. Importing this module registers the solver "LOQO", for LP and QP and for `nlp=True`."""

import time
from typing import Any

import cvxpy.settings as names
import numpy as np
from cvxpy.constraints import Zero
from cvxpy.reductions.solution import Solution, failure_solution
from cvxpy.reductions.solvers import defines
from cvxpy.reductions.solvers.nlp_solvers.nlp_solver import NLPsolver, Oracles
from cvxpy.reductions.solvers.qp_solvers.qp_solver import QpSolver
from scipy import sparse

from loqo_ampl.interfaces import cyipopt
from loqo_ampl.interfaces.python.solving import solve_qp
from loqo_ampl.keywords import OPTION_FILE
from loqo_ampl.linalg.arrays import Vector
from loqo_ampl.result import Result, Status

__all__ = ["LOQO"]

LOQO = "LOQO"
_CITATION = """@article{vanderbei1999loqo,
  author = {Robert J. Vanderbei},
  title = {{LOQO}: an interior point code for quadratic programming},
  journal = {Optimization Methods and Software},
  volume = {11},
  pages = {451--484},
  year = {1999},
}"""
_STATUSES = {
    Status.OPTIMAL: names.OPTIMAL,
    Status.SUBOPTIMAL: names.OPTIMAL_INACCURATE,
    Status.INFEASIBLE: names.INFEASIBLE,
    Status.INCONSISTENT: names.INFEASIBLE,
    Status.DUAL_INFEASIBLE: names.INFEASIBLE_OR_UNBOUNDED,
    Status.UNBOUNDED: names.UNBOUNDED,
    Status.ITERATION_LIMIT: names.USER_LIMIT,
    Status.TIME_LIMIT: names.USER_LIMIT,
    Status.INTERRUPTED: names.USER_LIMIT,
    Status.RESOURCE_LIMIT: names.SOLVER_ERROR,
    Status.UNDEFINED_START: names.SOLVER_ERROR,
    Status.NUMERICAL_FAILURE: names.SOLVER_ERROR,
}
_SHOW_ITERATIONS = {"print_level": 5}  # by Ipopt's name, which a setting by either name overrides
_CVXPY_OPTIONS = ("use_quad_obj",)  # which CVXPY reads itself, and passes on with the solver's


class _Named:
    """What the two solvers tell CVXPY about themselves."""

    BOUNDED_VARIABLES = True

    def name(self) -> str:
        return LOQO

    def import_solver(self) -> None:
        """It is imported already."""

    def cite(self, data: Any) -> str:
        return _CITATION


class _Quadratic(_Named, QpSolver):
    """Minimizes q . x + x'Px / 2 subject to Ax = b, Fx <= g and bounds."""

    def solve_via_data(
        self, data: dict, warm_start: bool, verbose: bool, solver_opts: dict, solver_cache: Any = None
    ) -> dict[str, Any]:
        started = time.perf_counter()
        b, g = data[names.B], data[names.G]
        keywords = {"convex": True} | _keywords(verbose, solver_opts)  # CVXPY has proved it
        result = solve_qp(
            (data[names.P] + data[names.P].T) / 2,
            data[names.Q],
            sparse.vstack((data[names.A], data[names.F])),
            np.concatenate((b, np.full(len(g), -np.inf))),
            np.concatenate((b, g)),
            data[names.LOWER_BOUNDS],
            data[names.UPPER_BOUNDS],
            **keywords,
        )
        return {"details": result, "seconds": time.perf_counter() - started}

    def invert(self, solution: dict[str, Any], inverse_data: Any) -> Solution:
        result = solution["details"]
        constraints = [*inverse_data[self.EQ_CONSTR], *inverse_data[self.NEQ_CONSTR]]
        primals = {inverse_data[self.VAR_ID]: result.x}
        duals = _by_constraint(-result.y, constraints)
        return _solution(solution, inverse_data[names.OFFSET], primals, duals)


class _Nonlinear(_Named, NLPsolver):
    """Minimizes a smooth function subject to rows that are zero or nonnegative, and bounds."""

    def apply(self, problem: Any) -> tuple[dict, Any]:
        data, inverse_data = super().apply(problem)
        inverse_data.constraints = data["problem"].constraints
        return data, inverse_data

    def solve_via_data(
        self, data: dict, warm_start: bool, verbose: bool, solver_opts: dict, solver_cache: Any = None
    ) -> dict[str, Any]:
        started = time.perf_counter()
        oracles = Oracles(data["problem"], verbose=verbose)
        problem = cyipopt.Problem(
            len(data["x0"]), len(data["cl"]), oracles, data["lb"], data["ub"], data["cl"], data["cu"]
        )
        defaults = {"print_level": 0, OPTION_FILE: None}  # the cyipopt class would read ipopt.opt unasked
        for name, value in (defaults | _keywords(verbose, solver_opts)).items():
            problem.add_option(name, value)
        _, info = problem.solve(data["x0"])
        return {"details": info["details"], "seconds": time.perf_counter() - started}

    def invert(self, solution: dict[str, Any], inverse_data: Any) -> Solution:
        result = solution["details"]
        primals = {
            key: result.x[start : start + size].reshape(inverse_data.var_shapes[key], order="F")
            for key, (start, size) in inverse_data.id_map.items()
        }
        duals = _by_constraint(result.y, inverse_data.constraints)
        for constraint in inverse_data.constraints:
            # CVXPY adds an equation's term to the Lagrangian, and subtracts the others.
            if isinstance(constraint, Zero):
                duals[constraint.id] *= -1
        return _solution(solution, inverse_data.offset, primals, duals)


def _keywords(verbose: bool, solver_opts: dict) -> dict[str, Any]:
    keywords = {name: value for name, value in solver_opts.items() if name not in _CVXPY_OPTIONS}
    return _SHOW_ITERATIONS | keywords if verbose else keywords


def _by_constraint(multipliers: Vector, constraints: list) -> dict[int, Any]:
    """The multipliers of each constraint, in its own shape."""
    duals, start = {}, 0
    for constraint in constraints:
        part = multipliers[start : start + constraint.size]
        duals[constraint.id] = part.reshape(constraint.shape, order="F").copy()
        start += constraint.size
    return duals


def _solution(solution: dict[str, Any], offset: float, primals: dict, duals: dict) -> Solution:
    result: Result = solution["details"]
    status = _STATUSES[result.status]
    # CVXPY may have added entries of its own, as it does for `best_of`.
    extras = {name: value for name, value in solution.items() if name != "seconds"}
    stats = {
        names.NUM_ITERS: result.iterations,
        names.SOLVE_TIME: solution["seconds"],
        names.EXTRA_STATS: extras,
    }
    if status not in names.SOLUTION_PRESENT:
        return failure_solution(status, stats)
    return Solution(status, result.objective + offset, primals, duals, stats)


# Last in each order of preference, so that CVXPY picks LOQO unasked only if it has no other solver.
defines.SOLVER_MAP_QP[LOQO] = _Quadratic()
defines.SOLVER_MAP_NLP[LOQO] = _Nonlinear()
for _solvers in (defines.QP_SOLVERS, defines.NLP_SOLVERS, defines.INSTALLED_SOLVERS):
    _solvers.append(LOQO)
