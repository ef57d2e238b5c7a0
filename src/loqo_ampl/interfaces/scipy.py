"""LOQO as a `method` of scipy.optimize.minimize."""

import inspect
import math
import sys
import warnings
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, OptimizeResult, OptimizeWarning
from scipy.sparse.linalg import LinearOperator

from loqo_ampl.interfaces.python.solving import solve
from loqo_ampl.ipm.log import ITERATIONS
from loqo_ampl.ipopt_options import figures
from loqo_ampl.keywords import is_known
from loqo_ampl.library import arguments
from loqo_ampl.library.arguments import Matrix, Numbers
from loqo_ampl.library.callbacks import Block, Callbacks, gradient_at, to_values, trial_point
from loqo_ampl.library.caller import with_callers_errors
from loqo_ampl.library.differences import STEP
from loqo_ampl.linalg.arrays import Vector
from loqo_ampl.problem import Problem, new_model
from loqo_ampl.result import Iteration

ZERO_TOLERANCE = 1e-12  # what tol=0 stands for: about the least that rounding lets a run reach
_OWN_OPTIONS = ("maxiter", "disp", "warm_start", "executor")
_DIFFERENCES = ("2-point", "3-point", "cs")


class _Rows(NamedTuple):
    """One of SciPy's constraints."""

    block: Block
    lower: Vector
    upper: Vector
    hessian: Callable | None = None  # (x, v) -> the Hessian of v . h


class _Counted:
    """A function with its extra arguments, and the number of calls."""

    def __init__(self, function: Callable, args: Sequence) -> None:
        self._function, self._args, self.calls = function, args, 0

    def __call__(self, *first: Vector) -> Any:
        self.calls += 1
        return self._function(*first, *self._args)


def minimize(
    fun: Callable,
    x0: Numbers,
    args: Any = (),
    *,
    jac: Any = None,
    hess: Any = None,
    hessp: Callable | None = None,
    bounds: Any = None,
    constraints: Any = (),
    tol: float | None = None,
    callback: Callable | None = None,
    **options: Any,
) -> OptimizeResult:
    """Use as `scipy.optimize.minimize(fun, x0, method=loqo_ampl.minimize, ...)`.

    The options are `maxiter`, `disp`, and those of `loqo_ampl.solve`. Any other gives a warning. The result
    also has the multipliers, `y` (an array for each constraint) and `z`, and LOQO's own Result as `details`.
    """
    arguments.require_functions("fun", fun=fun, hessp=hessp, callback=callback)
    if jac is True:
        raise ValueError("jac=True needs the call to go through scipy.optimize.minimize")
    args = args if isinstance(args, tuple) else (args,)
    objective, gradient, second, product = (
        _Counted(function, args) if callable(function) else None for function in (fun, jac, hess, hessp)
    )
    assert objective is not None
    x0 = arguments.first_vector("x0", x0)
    box = _box(bounds, len(x0))
    x = trial_point(x0, *box)
    rows = [_rows(f"constraints[{k}]", each, x) for k, each in enumerate(_listed(constraints))]
    callbacks = Callbacks(
        Block(("fun", "jac"), 1, objective, gradient),
        tuple(each.block for each in rows),
        _lagrangian(second or _operator(product), rows),
        hessian_name="hess",
    )
    lower = np.hstack([[], *(each.lower for each in rows)])
    upper = np.hstack([[], *(each.upper for each in rows)])
    problem = Problem._of(new_model(callbacks, box, (lower, upper), x0))
    result = solve(problem, callback=_watcher(callback), **_keywords(tol, bounds, **_known(options)))
    slopes = with_callers_errors(gradient_at, callbacks.objective, result.x, *box)
    excess = np.hstack((lower - result.rows, result.rows - upper, box[0] - result.x, result.x - box[1]))
    ends = np.cumsum([each.block.size for each in rows], dtype=int)
    return OptimizeResult(
        message="; ".join(filter(None, (result.status.text, *result.notes, result.advice))),
        success=result.success,
        status=int(result.status),
        fun=result.objective,
        x=result.x,
        jac=slopes,
        y=np.split(result.y, ends)[:-1],
        z=result.z,
        maxcv=float(excess.max(initial=0)),
        nit=result.iterations,
        nfev=objective.calls,
        njev=gradient.calls if gradient else 0,
        nhev=sum(function.calls for function in (second, product) if function),
        details=result,
    )


def _known(options: dict[str, Any]) -> dict[str, Any]:
    """SciPy asks a method to accept any option, and its own methods warn of those that they do not use."""
    known = {name: value for name, value in options.items() if name in _OWN_OPTIONS or is_known(name)}
    if unknown := [name for name in options if name not in known]:
        warnings.warn(f"Unknown solver options: {', '.join(unknown)}", OptimizeWarning, stacklevel=4)
    return known


def _keywords(
    tol: float | None, bounds: Any, /, maxiter: float | None = None, disp: bool = False, **options: Any
) -> dict[str, Any]:
    """SciPy's settings as LOQO's keywords, and then those that were given as such."""
    keywords: dict[str, Any] = {"verbose": ITERATIONS} if disp else {}
    if maxiter is not None:
        keywords["iterlim"] = sys.maxsize if maxiter == math.inf else maxiter
    if tol is not None:
        if not 0 <= tol < math.inf:
            raise ValueError(f"tol must be finite and not negative, but is {tol}")
        tol = tol or ZERO_TOLERANCE
        keywords.update(inftol=tol, sigfig=figures(tol))
    if np.any(getattr(bounds, "keep_feasible", False)):
        keywords["honor_bnds"] = True
    return keywords | options


def _box(bounds: Any, n: int) -> tuple[Vector, Vector]:
    if bounds is None:
        bounds = Bounds()
    if isinstance(bounds, Bounds):
        return _limits(("bounds.lb", "bounds.ub"), bounds.lb, bounds.ub, n)
    try:
        lower, upper = zip(*bounds, strict=True)
    except (TypeError, ValueError):
        raise ValueError("bounds must be a Bounds, or a (min, max) pair for each variable") from None
    return _limits(("lower bounds", "upper bounds"), lower, upper, n)


def _limits(names: tuple[str, str], lower: Numbers, upper: Numbers, size: int) -> tuple[Vector, Vector]:
    """As in SciPy, an array of one number stands for all."""
    lower, upper = (np.squeeze(np.asarray(side, object)) for side in (lower, upper))
    return arguments.limits(names, lower, upper, size)


def _listed(constraints: Any) -> list:
    if isinstance(constraints, dict | LinearConstraint | NonlinearConstraint):
        return [constraints]
    return [] if constraints is None else list(constraints)


def _rows(name: str, constraint: Any, x: Vector) -> _Rows:
    if isinstance(constraint, dict):
        constraint = _from_dict(name, constraint)
    if not isinstance(constraint, LinearConstraint | NonlinearConstraint):
        raise TypeError(f"{name} must be a dict, a LinearConstraint or a NonlinearConstraint")
    linear = isinstance(constraint, LinearConstraint)
    block = _linear(name, constraint.A, len(x)) if linear else _nonlinear(name, constraint, x)
    lower, upper = _limits((f"{name}.lb", f"{name}.ub"), constraint.lb, constraint.ub, block.size)
    if np.any(np.logical_and(constraint.keep_feasible, lower < upper)):  # SciPy's has no effect on equalities
        raise ValueError(f"{name}.keep_feasible is not supported: only bounds hold at every iterate")
    has_hessian = not linear and callable(constraint.hess)
    return _Rows(block, lower, upper, constraint.hess if has_hessian else None)


def _from_dict(name: str, entries: dict) -> NonlinearConstraint:
    kind, fun, jac = str(entries.get("type")).lower(), entries.get("fun"), entries.get("jac")
    if kind not in ("eq", "ineq") or not callable(fun):
        raise ValueError(f'{name} needs a "type" of "eq" or "ineq", and a function as its "fun"')
    args = entries.get("args", ())
    derivative = _Counted(jac, args) if callable(jac) else jac
    return NonlinearConstraint(_Counted(fun, args), 0, 0 if kind == "eq" else np.inf, jac=derivative)


def _linear(name: str, given: Matrix, n: int) -> Block:
    shape = given.shape[0], n
    keys, values = arguments.nonzeros(f"{name}.A", given, shape)
    matrix = sparse.coo_array((values, arguments.to_pattern(keys, n)), shape)
    return Block((f"{name}.A", f"{name}.A"), shape[0], matrix.tocsr().dot, lambda _: matrix, linear=True)


def _nonlinear(name: str, constraint: NonlinearConstraint, x: Vector) -> Block:
    names, fun = (f"{name}.fun", f"{name}.jac"), constraint.fun
    jac = None if constraint.jac in _DIFFERENCES else constraint.jac
    arguments.require_functions(names[0], **dict(zip(names, (fun, jac), strict=True)))
    shape = len(to_values(names[0], fun(x.copy()), None)), len(x)
    keys = arguments.sparsity(f"{name}.finite_diff_jac_sparsity", constraint.finite_diff_jac_sparsity, shape)
    step = STEP if constraint.finite_diff_rel_step is None else constraint.finite_diff_rel_step
    if (step := arguments.vector(f"{name}.finite_diff_rel_step", step, len(x))).min() <= 0:
        raise ValueError(f"{name}.finite_diff_rel_step must be positive")
    return Block(names, shape[0], fun, jac, keys, step=step)


def _operator(hessp: Callable | None) -> Callable | None:
    """The Hessian as a function of x, from its products with vectors."""
    if hessp is None:
        return None
    return lambda x: LinearOperator((len(x), len(x)), lambda p: hessp(x.copy(), p), dtype=float)


def _lagrangian(objective: Callable | None, rows: list[_Rows]) -> Callable | None:
    """The Hessian of f - y . h, if every nonlinear function has its own."""
    ends = np.cumsum([each.block.size for each in rows], dtype=int)
    curved = {k: each.hessian for k, each in enumerate(rows) if not each.block.linear}
    known = {k: hessian for k, hessian in curved.items() if hessian}
    if objective is None or len(known) < len(curved):
        if objective or known:
            message = "LOQO uses no hess unless the objective and every nonlinear constraint have one"
            warnings.warn(message, RuntimeWarning, stacklevel=4)
        return None

    def hessian(x: Vector, y: Vector) -> Matrix:
        total, weights = _matrix("hess", objective(x.copy()), len(x)), np.split(-y, ends)
        for k, function in known.items():
            total = total + _matrix(f"constraints[{k}].hess", function(x.copy(), weights[k]), len(x))
        return total

    return hessian


def _matrix(name: str, given: Any, n: int) -> Matrix:
    """An operator is written out, one product for each column."""
    if isinstance(given, LinearOperator) and given.shape == (n, n):
        given = sparse.vstack([sparse.coo_array([given @ np.eye(1, n, j)[0]]) for j in range(n)])
    return arguments.shaped(f"the value of {name}", given, (n, n))


def _watcher(callback: Callable | None) -> Callable[[Iteration, Vector], bool] | None:
    """Calls callback(x), callback(intermediate_result) or callback(x, state), as its signature asks."""
    if callback is None:
        return None
    try:
        parameters = inspect.signature(callback).parameters
    except ValueError:  # some built-in functions have none
        parameters = inspect.Signature().parameters
    needed = [p for p in parameters.values() if p.default is p.empty and p.kind <= p.POSITIONAL_OR_KEYWORD]

    def watch(row: Iteration, x: Vector) -> bool:
        if not row.number:
            return False
        state = OptimizeResult(x=x, fun=row.objective, nit=row.number)
        try:
            if len(needed) == 2:
                return bool(callback(x, state))
            if parameters.keys() == {"intermediate_result"}:
                callback(intermediate_result=state)
            else:
                callback(x)
        except StopIteration:
            return True
        return False

    return watch
