"""LOQO in the shape of cyipopt: `from loqo_ampl.interfaces import cyipopt` in place of `import cyipopt`.

It needs neither cyipopt nor Ipopt.
"""

import math
import time
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from loqo_ampl.ipm.log import ITERATIONS
from loqo_ampl.keywords import expanded, with_usual_file
from loqo_ampl.library.arguments import Numbers, limits, require_functions, to_options, vector
from loqo_ampl.library.caller import Caller, with_callers_errors
from loqo_ampl.library.precision import SINGLE_EPSILON, SINGLE_NOTICE, gradient_noise
from loqo_ampl.library.triplets import TripletFunctions
from loqo_ampl.library.triplets import UndefinedError as CyIpoptEvaluationError
from loqo_ampl.linalg.arrays import Vector
from loqo_ampl.model import Model, ScalingFactors
from loqo_ampl.options import Options, to_number
from loqo_ampl.problem import new_model
from loqo_ampl.result import Iteration, Result, Status
from loqo_ampl.solver import solve_model

__all__ = ["CyIpoptEvaluationError", "Problem"]

INF = 1e19  # from which a limit is no limit: the default of nlp_lower_bound_inf and nlp_upper_bound_inf
_DEFAULTS = Options(verbose=ITERATIONS)  # Ipopt shows its iterations unless told not to
# Ipopt's return codes. Its 1, "acceptable", passes for solved, which a suboptimal point must not.
_CODES = {
    Status.OPTIMAL: 0,  # Solve_Succeeded
    Status.SUBOPTIMAL: 3,  # Search_Direction_Becomes_Too_Small
    Status.INFEASIBLE: 2,  # Infeasible_Problem_Detected
    Status.INCONSISTENT: 2,
    Status.DUAL_INFEASIBLE: 4,  # Diverging_Iterates
    Status.UNBOUNDED: 4,
    Status.ITERATION_LIMIT: -1,  # Maximum_Iterations_Exceeded
    Status.TIME_LIMIT: -4,  # Maximum_CpuTime_Exceeded
    Status.INTERRUPTED: 5,  # User_Requested_Stop
    Status.RESOURCE_LIMIT: -102,  # Insufficient_Memory
    Status.UNDEFINED_START: -13,  # Invalid_Number_Detected
    Status.NUMERICAL_FAILURE: -3,  # Error_In_Step_Computation
}


class Problem:
    """Minimize objective(x) subject to cl <= constraints(x) <= cu and lb <= x <= ub.

    The functions are methods of `problem_obj`, or else of a subclass, with the names and arguments that
    cyipopt gives them. The multipliers have Ipopt's signs.
    """

    # Private names are mangled, since the subclass that holds a user's model may use any others.

    def __init__(
        self,
        n: int,
        m: int,
        problem_obj: Any = None,
        lb: Numbers = None,
        ub: Numbers = None,
        cl: Numbers = None,
        cu: Numbers = None,
    ) -> None:
        if n < 1 or m < 0:
            raise ValueError(f"n must be positive and m not negative, but they are {n} and {m}")
        if m and cl is None and cu is None:
            raise ValueError("the constraints need cl or cu")
        self.__source: Any = self if problem_obj is None else problem_obj
        needed = ("objective", "gradient", "constraints", "jacobian") if m else ("objective", "gradient")
        require_functions(*needed, **{name: getattr(self.__source, name, None) for name in needed})
        self.__bounds = limits(("lb", "ub"), lb, ub, n)
        self.__row_limits = limits(("cl", "cu"), cl, cu, m)
        self.__settings: dict[str, object] = {}
        self.__factors: ScalingFactors | None = None

    def add_option(self, keyword: str | bytes, val: object) -> None:
        """Sets an option of Ipopt's or a keyword of LOQO's. A bad one is an error at once."""
        settings = self.__settings | {str(_decoded(keyword)): _decoded(val)}
        _Setup(settings, None)
        self.__settings = settings

    def set_problem_scaling(
        self, obj_scaling: float = 1.0, x_scaling: Numbers = None, g_scaling: Numbers = None
    ) -> None:
        """As in Ipopt, the factors count only under nlp_scaling_method=user-scaling."""
        n, m = len(self.__bounds[0]), len(self.__row_limits[0])
        self.__factors = ScalingFactors(
            float(vector("obj_scaling", obj_scaling, 1)[0]),
            np.ones(n) if x_scaling is None else vector("x_scaling", x_scaling, n),
            np.ones(m) if g_scaling is None else vector("g_scaling", g_scaling, m),
        )

    addOption, setProblemScaling = add_option, set_problem_scaling  # cyipopt's older names

    def close(self) -> None:
        """There is nothing to release."""

    def solve(
        self, x: Numbers, lagrange: Numbers = (), zl: Numbers = (), zu: Numbers = ()
    ) -> tuple[Vector, dict[str, Any]]:
        """Solves from x, and returns the solution and cyipopt's `info`, with LOQO's Result as "details".

        Any multipliers ask for a warm start, in which those of the bounds follow from x and `lagrange`.
        """
        started = time.monotonic()
        setup = _Setup(with_usual_file(self.__settings), self.__factors)
        n, m = len(self.__bounds[0]), len(self.__row_limits[0])
        x0 = vector("x", x, n)
        y0 = None
        if any(np.size(multipliers) for multipliers in (lagrange, zl, zu)):
            y0 = -vector("lagrange", lagrange if np.size(lagrange) else 0, m)
        result = with_callers_errors(self.__run, x0, y0, setup, started)
        result.notes += setup.notices
        if setup.options.verbose:
            print(result.message)
        return result.x, _info(result, setup.sign)

    def __run(self, x0: Vector, y0: Vector | None, setup: "_Setup", started: float) -> Result:
        call = Caller()
        watch = partial(call, self.__report) if hasattr(self.__source, "intermediate") else None
        model = replace(self.__model(x0, setup, call), y0=y0, users_derivatives=True)
        result = solve_model(model, setup.options, callback=watch, started=started)
        if model.gradient_noise:
            result.notes += (SINGLE_NOTICE,)
        return result

    def __model(self, x0: Vector, setup: "_Setup", call: Caller) -> Model:
        bounds, row_limits = setup.widened(*self.__bounds), setup.widened(*self.__row_limits)
        with_hessian = hasattr(self.__source, "hessian") and not setup.options.lp_only
        functions = TripletFunctions(self.__source, len(x0), len(row_limits[0]), call, with_hessian)
        model = replace(new_model(functions, bounds, row_limits, x0), scaling=setup.scaling)
        if functions.is_single(x0, *bounds):
            model = replace(model, gradient_noise=gradient_noise(SINGLE_EPSILON))
        return model

    def __report(self, row: Iteration, _x: Vector) -> bool:
        """Calls `intermediate`, and says whether it asks to stop. What LOQO does not record is NaN or 0."""
        answer = self.__source.intermediate(
            0,  # alg_mod
            row.number,
            row.objective,
            row.primal_infeasibility,
            row.dual_infeasibility,
            row.mu,
            math.nan,  # d_norm
            math.nan,  # regularization_size
            math.nan,  # alpha_du
            row.step,
            0,  # ls_trials
        )
        return answer is not None and not answer


class _Setup:
    """The settings of one solve: those that shape the model here, and the solver's."""

    def __init__(self, settings: dict[str, object], factors: ScalingFactors | None) -> None:
        settings = {name.lower(): value for name, value in expanded(settings.items())}
        self._no_lower = _number(settings.pop("nlp_lower_bound_inf", -INF), "nlp_lower_bound_inf")
        self._no_upper = _number(settings.pop("nlp_upper_bound_inf", INF), "nlp_upper_bound_inf")
        weight = _number(settings.get("obj_scaling_factor", 1), "obj_scaling_factor")
        if weight < 0:
            del settings["obj_scaling_factor"]
        self.scaling: ScalingFactors | None = None
        if factors is not None and str(settings.get("nlp_scaling_method")).lower() == "user-scaling":
            settings.pop("obj_scaling_factor", None)  # it has its effect here
            weight *= factors.objective
            self.scaling = ScalingFactors(abs(weight), np.abs(factors.variables), np.abs(factors.rows))
        if weight < 0:  # Ipopt's way to maximize
            settings["max"] = True
        self.options, self.notices = to_options(settings, _DEFAULTS)
        self.sign = -1 if self.options.sense == "max" else 1

    def widened(self, lower: Vector, upper: Vector) -> tuple[Vector, Vector]:
        """The limits, with infinity in place of the large numbers that stand for it."""
        lower = np.where(lower <= self._no_lower, -np.inf, lower)
        upper = np.where(upper >= self._no_upper, np.inf, upper)
        return lower, upper


def _decoded(given: object) -> object:
    return given.decode() if isinstance(given, bytes) else given


def _number(given: object, name: str) -> float:
    return to_number(name, str(given))


def _info(result: Result, sign: int) -> dict[str, Any]:
    """Ipopt's multipliers satisfy grad f + J' mult_g - mult_x_L + mult_x_U = 0."""
    return {
        "x": result.x,
        "g": result.rows,
        "obj_val": result.objective,
        "mult_g": -result.y,
        "mult_x_L": sign * np.maximum(sign * result.z, 0),
        "mult_x_U": sign * np.maximum(-sign * result.z, 0),
        "status": _CODES[result.status],
        "status_msg": result.message.encode(),
        "details": result,
    }
