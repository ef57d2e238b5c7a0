"""The solve of a model with kinks: its smooth forms in turn, until one gives an answer that holds."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from loqo_ampl.ipm.log import SIZES
from loqo_ampl.linalg.arrays import Vector
from loqo_ampl.model import EvaluationError, Model
from loqo_ampl.options import Options
from loqo_ampl.reformulate.base import Point
from loqo_ampl.reformulate.kinks.forms import Form, smooth_forms
from loqo_ampl.reformulate.kinks.search import Candidates
from loqo_ampl.result import Result, Status
from loqo_ampl.solver.attempts import Attempts, values_or_nan
from loqo_ampl.solver.pairs import solve_with_pairs

ROUNDING = 1e-13  # of a row's value, which no tolerance can undercut
GAP_MARGIN = 10.0  # times the duality gap allowed, by which the two models' objectives may differ
CONE_STEP = 0.9  # of the way to the boundary: a longer step towards a cone's tip loses the direction


def solve_with_kinks(model: Model, candidates: Candidates, attempts: Attempts) -> Result:
    """If no form gives an optimum, the first that ran to its end gives the verdict."""
    failures: list[Result] = []
    for form in smooth_forms(model, candidates):
        result = _in_users_terms(model, form, _solve(form, attempts), attempts.options)
        if attempts.met_kink:
            continue
        if result.status == Status.ITERATION_LIMIT and failures:  # the earlier verdict says more
            break
        if attempts.exhausted or _is_final(form, result):
            return result
        if result.success:  # on a kink, which may hide a way down
            result = replace(result, status=Status.SUBOPTIMAL, notes=("the point is on a kink",))
        if form.guess is None:
            failures.append(result)
    return failures[0] if failures else result


def _solve(form: Form, attempts: Attempts) -> Result:
    splitting = form.splitting
    extension = splitting.extension
    if splitting.rewritten:
        terms = ", ".join(f"{count} {name}" for name, count in sorted(splitting.counts.items()))
        attempts.log.say(SIZES, f"kinks: reformulated {terms}; {extension.summary}")
    attempts.meets_kink = None if form.is_complete else form.meets_kink
    attempts.steplen = CONE_STEP if splitting.has_cones else None
    try:
        return solve_with_pairs(extension.model, attempts)
    except EvaluationError as fault:
        splitting.blame(fault)
        raise


def _is_final(form: Form, result: Result) -> bool:
    """Whether the form's verdict holds for the user's model.

    An epigraph only widens the feasible set, so infeasibility carries over. A guess may widen it so far that
    a bounded model becomes unbounded.
    """
    if result.status == Status.OPTIMAL:
        return not form.rests_on_kink(result.x)
    if result.status == Status.UNBOUNDED:
        return form.guess is None
    return result.status in (Status.INFEASIBLE, Status.INCONSISTENT) and (result.proven or form.is_complete)


def _in_users_terms(model: Model, form: Form, result: Result, options: Options) -> Result:
    """The smooth form's optimum stands only if the user's own functions bear it out."""
    if not form.splitting.rewritten:
        return result
    x, y, z = form.splitting.extension.restore(Point(result.x, result.y, result.z))
    miss = 0.0
    if form.guess is not None:
        with suppress(EvaluationError):
            x = form.guess.enforce(x)
            miss = form.guess.miss(x)
    objective, rows = values_or_nan(model, x)
    excess = _violations(model, rows) - _violations(model, result.rows[: model.m]) - ROUNDING * np.abs(rows)
    violation = float(excess.max(initial=0))
    change = abs(objective - result.objective)
    allowed = max(options.inftol, GAP_MARGIN * 10.0**-options.sigfig) * max(1, abs(objective))
    primal = max(violation, result.primal_infeasibility)
    result = replace(result, x=x, y=y, z=z, rows=rows, objective=objective, primal_infeasibility=primal)
    if result.success and not (max(violation, miss) <= options.inftol and change <= allowed):
        note = (
            f"the smooth form's optimum misses a limit by {violation:.1e}, and its objective by {change:.1e}"
        )
        return replace(result, status=Status.NUMERICAL_FAILURE, notes=(note,))
    return result


def _violations(model: Model, rows: Vector) -> Vector:
    return np.abs(rows - np.clip(rows, model.row_lower, model.row_upper))
