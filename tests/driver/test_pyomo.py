"""The installed command, driven by Pyomo's generic interface to AMPL solvers."""

import math
import os
import re

import numpy as np
import pyomo.environ as pyo
import pytest
from command import LOQO
from pyomo.common import Executable
from pytest import approx


@pytest.fixture
def solver(monkeypatch):
    monkeypatch.setenv("PATH", os.path.dirname(LOQO), prepend=os.pathsep)
    Executable("loqo").rehash()
    return pyo.SolverFactory("loqo")


def plant(sense):
    """Maximizes 3x + 5y - w, or minimizes its negative. x rests on its upper bound and w on its lower."""
    model = pyo.ConcreteModel()
    model.x, model.y, model.w = pyo.Var(bounds=(0, 1)), pyo.Var(bounds=(0, None)), pyo.Var(bounds=(0, None))
    model.wood = pyo.Constraint(expr=2 * model.y <= 12)
    model.hours = pyo.Constraint(expr=3 * model.x + 2 * model.y + model.w <= 18)
    model.profit = pyo.Objective(expr=-sense * (3 * model.x + 5 * model.y - model.w), sense=sense)
    model.dual, model.rc = (pyo.Suffix(direction=pyo.Suffix.IMPORT) for _ in range(2))
    return model


@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
def test_duals_and_reduced_costs(solver, sense):
    model = plant(sense)
    assert solver.available()
    assert pyo.check_optimal_termination(solver.solve(model))
    assert [model.x(), model.y(), model.w()] == approx([1, 6, 0], abs=1e-6)
    assert [-sense * model.dual[row] for row in (model.wood, model.hours)] == approx([2.5, 0], abs=1e-6)
    assert [-sense * model.rc.get(v, 0) for v in (model.x, model.y, model.w)] == approx([3, 0, -1], abs=1e-6)


def test_options_and_verdicts(solver):
    def verdict(**options):
        return solver.solve(model, options=options, load_solutions=False).solver.termination_condition

    model = plant(pyo.maximize)
    assert verdict(maxit=1.0, convex="", dual=None, pred_corr=True) == "maxIterations"
    model.wood.deactivate()
    model.hours.set_value(model.x + model.y >= 2)
    assert verdict() == "unbounded"
    model.hours.set_value(model.x + model.y <= -2)
    assert verdict() == "infeasible"


def markowitz(separable):
    """The manual's two forms of one portfolio problem."""
    returns = np.random.default_rng(0).random((20, 500))
    mean = returns.mean(axis=0)
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(500), bounds=(0, None))
    model.total_mass = pyo.Constraint(expr=sum(model.x.values()) == 1)

    def weighted(weights):
        return sum(w * x for w, x in zip(weights.tolist(), model.x.values(), strict=True))

    deviations = [weighted(row) for row in returns - mean]
    if separable:
        model.y = pyo.Var(range(20))
        model.definitions = pyo.Constraint(range(20), rule=lambda _, i: model.y[i] == deviations[i])
    variance = sum(term**2 for term in (model.y.values() if separable else deviations))
    model.combination = pyo.Objective(expr=variance - weighted(mean))
    return model


def test_both_markowitz_models(solver, folder):
    models = markowitz(False), markowitz(True)
    for model in models:
        assert pyo.check_optimal_termination(solver.solve(model, options={"verbose": 2}, logfile="log"))
    plain, separable = ([x() for x in model.x.values()] for model in models)
    assert plain == approx(separable, abs=1e-5)
    assert 10 <= sum(weight > 0.001 for weight in plain) <= 21
    sizes = dict(re.findall(r"\b([AQL]) +(\d+)", (folder / "log").read_text()))
    assert (int(sizes["A"]), int(sizes["Q"]), int(sizes["L"])) == (10520, 20, approx(10730, rel=0.01))


def test_hs46_takes_no_more_iterations_than_in_the_manual(solver):
    model = pyo.ConcreteModel()
    model.x = x = pyo.Var(range(1, 6), initialize=dict(enumerate([math.sqrt(0.5), 1.75, 0.5, 2, 2], 1)))
    model.f = pyo.Objective(expr=(x[1] - x[2]) ** 2 + (x[3] - 1) ** 2 + (x[4] - 1) ** 4 + (x[5] - 1) ** 6)
    model.first = pyo.Constraint(expr=x[1] ** 2 * x[4] + pyo.sin(x[4] - x[5]) == 1)
    model.second = pyo.Constraint(expr=x[2] + x[3] ** 4 * x[4] ** 2 == 2)
    results = solver.solve(model)
    assert pyo.check_optimal_termination(results)
    assert [v() for v in x.values()] == approx([1] * 5, abs=0.05)
    assert int(re.search(r"\((\d+) iterations", results.solver.message)[1]) <= 20
