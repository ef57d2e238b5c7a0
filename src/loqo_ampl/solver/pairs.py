"""The solve of a model with complementarity conditions. docs/complementarity.md has the method."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from loqo_ampl.ipm.log import ITERATIONS, SIZES
from loqo_ampl.linalg.arrays import Vector
from loqo_ampl.linalg.box import nearby_points
from loqo_ampl.model import EvaluationError, Model, Pairs
from loqo_ampl.reformulate.base import Point
from loqo_ampl.reformulate.complementarity.energy import find_energy
from loqo_ampl.reformulate.complementarity.gauge import Gauge
from loqo_ampl.reformulate.complementarity.penalty import Penalty
from loqo_ampl.reformulate.extension import counted
from loqo_ampl.result import Iteration, Result, Status
from loqo_ampl.solver.attempts import Attempts, values_or_nan
from loqo_ampl.solver.branches import UNTRIED, Branches, solve_branch
from loqo_ampl.solver.pair_units import natural_units

FIRST_WEIGHT = 0.3  # of the penalty, in natural units
GROWTH = 10.0  # of the weight, from one run to the next
MOST_WEIGHTS = 20  # from one start
RUNAWAY = 1e3  # a growth of the products that shows a weight too small to hold the objective back
DOMINANCE = 1e4  # of the penalty's slope over the objective's, from which a larger weight changes nothing
PROGRESS = 0.9  # the share of the residual that may be left when the weight has grown
SQUARE_FIGURES = 12  # with no objective, the products must fall to the square of the residual wanted
MOST_RESTARTS = 20
RESTART_DISTANCE = 3.0  # from the first start, in natural units
RESTART_BUDGET = 500  # iterations of all runs, after which no new start is tried
MOST_NAMED = 5

_STANDING = (Status.OPTIMAL, Status.UNBOUNDED, Status.TIME_LIMIT, Status.INTERRUPTED)


def solve_with_pairs(model: Model, attempts: Attempts) -> Result:
    """A model without pairs takes one run."""
    if model.pairs is None:
        return attempts.solve(model)
    pairs = model.pairs
    result = _solve_by_energy(model, pairs, attempts) or _Search(model, pairs, attempts).solve()
    return with_residuals(model, pairs, result, attempts.options.inftol)


def _solve_by_energy(model: Model, pairs: Pairs, attempts: Attempts) -> Result | None:
    """None if the pairs are not the optimality conditions of a QP, or its optimum is no solution.

    A caller who sets the penalty's weight gets the penalty.
    """
    if attempts.options.penalty or (energy := find_energy(model, pairs)) is None:
        return None
    attempts.log.say(SIZES, f"complementarity: {counted(len(pairs.rows), 'pair')}, as the conditions of a QP")
    result, _ = attempts.run(energy.model, attempts.set_up(energy.model), figures=SQUARE_FIGURES)
    choices = energy.choices(result.x, result.z)
    result = _at(model, Point(energy.restore_x(result.x), np.zeros(model.m), np.zeros(model.n)), result)
    if not result.success:
        return result if attempts.must_stop else None
    result = solve_branch(model, pairs, choices, result, attempts, is_guess=True)
    return result if result.success or attempts.must_stop else None


def _at(model: Model, point: Point, result: Result) -> Result:
    """The result of a model that stood in for this one, at the point that matches its own."""
    objective, rows = values_or_nan(model, point.x)
    return replace(result, x=point.x, y=point.y, z=point.z, rows=rows, objective=objective)


def _stands(result: Result) -> bool:
    """Whether this is the answer, whatever the earlier starts have found."""
    return result.status in _STANDING or UNTRIED in result.notes


class _Search:
    """The penalty method. The weight only grows, so a restart has the one at which the last start failed."""

    def __init__(self, model: Model, pairs: Pairs, attempts: Attempts) -> None:
        self._model, self._pairs, self._attempts = model, pairs, attempts
        self._units = natural_units(model, attempts.options, attempts.poll)
        self._gauge = Gauge(model, pairs, self._units)
        self._branches = Branches(model, pairs, self._gauge, attempts)
        self._weight = attempts.options.penalty or FIRST_WEIGHT
        self._near = math.sqrt(attempts.options.inftol)  # a residual from which a branch is worth a run

    def solve(self) -> Result:
        """Descends from one start after another, while each leaves some pair open."""
        pairs = counted(len(self._pairs.rows), "pair")
        self._attempts.log.say(SIZES, f"complementarity: {pairs}, with a penalty on the products")
        failures: list[Result] = []
        for model in self._starts():
            try:
                result, is_final = self._descend(model)
            except EvaluationError:
                if not failures:  # at the user's own start
                    raise
                continue
            if is_final and _stands(result):
                return result
            if is_final:
                break
            failures.append(self._as_failure(result))
        return min(failures, key=self._residual, default=result)

    def _starts(self) -> Iterator[Model]:
        model, units = self._model, self._units.variables
        yield model
        centre = np.zeros(model.n) if model.x0 is None else model.x0 / units
        for x in nearby_points(centre, RESTART_DISTANCE, MOST_RESTARTS):
            if self._attempts.iterations >= RESTART_BUDGET:
                return
            yield replace(model, x0=x * units, y0=None)

    def _descend(self, model: Model) -> tuple[Result, bool]:
        """Raises the weight, each run starting where the last has ended. True if that ends the search."""
        attempts, penalty = self._attempts, Penalty(model, self._pairs, self._units)
        setup, start, previous = attempts.set_up(penalty.model), None, math.inf
        figures = None if model.functions.objective_degree else SQUARE_FIGURES
        for _ in range(MOST_WEIGHTS):
            penalty.functions.weight = self._weight
            attempts.log.say(ITERATIONS, f"penalty {self._weight:g}")
            penalized, end = attempts.run(penalty.model, setup, start, _Runaway(penalty), figures)
            result = _at(model, penalty.restore(Point(penalized.x, penalized.y, penalized.z)), penalized)
            if attempts.must_stop or result.status in (Status.INFEASIBLE, Status.INCONSISTENT):
                return result, True
            residual = self._residual(result)
            if residual <= self._near:
                finished = self._branches.finish(result)
                if attempts.must_stop or _stands(finished):
                    return finished, True
            if residual > PROGRESS * previous and penalty.dominance(penalized.x) >= DOMINANCE:
                break
            start = end if result.status <= Status.SUBOPTIMAL else None
            previous = residual
            self._weight *= GROWTH
        return result, False

    def _as_failure(self, result: Result) -> Result:
        """The penalized model's verdict is not one on the pairs."""
        if result.success and self._residual(result) > self._near:
            status, note = Status.INFEASIBLE, "no point at which the pairs hold is near"
        else:
            status, note = Status.NUMERICAL_FAILURE, "the penalty does not close the pairs"
        return replace(result, status=status, notes=(note,))

    def _residual(self, result: Result) -> float:
        return float(self._gauge.residuals(result.x, result.rows).max())


class _Runaway:
    """Gives a run up if the objective gains more than the penalty costs, while the products grow and grow."""

    def __init__(self, penalty: Penalty) -> None:
        self._penalty, self._sense = penalty, penalty.model.sense
        self._first_objective = self._most_product = math.inf

    def __call__(self, row: Iteration, x: Vector) -> bool:
        objective = self._sense * row.objective
        product = float(self._penalty.functions.products(x).max(initial=1))
        if row.number == 0:
            self._first_objective, self._most_product = objective, RUNAWAY * product
        return objective < self._first_objective and product > self._most_product


def with_residuals(model: Model, pairs: Pairs, result: Result, tolerance: float) -> Result:
    """Short of an optimum, counts the pairs' residuals as infeasibility, and names the largest."""
    residuals = pairs.residuals(result.x, result.rows)
    result = replace(result, quadratic=False)
    worst = np.argsort(-residuals, kind="stable")[:MOST_NAMED]
    worst = worst[residuals[worst] > tolerance]
    if result.success or not len(worst):
        return result
    named = [
        f"{model.row_name(pairs.rows[k])} with {model.variable_name(pairs.variables[k])}"
        f" (by {residuals[k]:.3g})"
        for k in worst
    ]
    return replace(
        result,
        primal_infeasibility=max(result.primal_infeasibility, float(residuals[worst[0]])),
        notes=(*result.notes, "pairs furthest from holding: " + ", ".join(named)),
    )
