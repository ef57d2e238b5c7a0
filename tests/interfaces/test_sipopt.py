"""sIpopt's suffixes, as Pyomo sends them to the command and to the stand-in."""

import re

import numpy as np
import pyomo.environ as pyo
import pytest
from command import LOQO
from pyomo.common.errors import ApplicationError
from pyomo.contrib.sensitivity_toolbox.sens import SensitivityInterface, sensitivity_calculation
from pytest import approx


def example():
    """The one of sIpopt's manual."""
    model = pyo.ConcreteModel()
    model.x = x = pyo.Var([1, 2, 3], bounds=(0, None), initialize=0.15)
    model.p1, model.p2 = pyo.Param(initialize=5, mutable=True), pyo.Param(initialize=1, mutable=True)
    model.one = pyo.Constraint(expr=6 * x[1] + 3 * x[2] + 2 * x[3] - model.p1 == 0)
    model.two = pyo.Constraint(expr=model.p2 * x[1] + x[2] - x[3] == 1)
    model.f = pyo.Objective(expr=sum(x[i] ** 2 for i in x))
    return model


def with_suffixes(model, values):
    interface = SensitivityInterface(model, clone_model=False)
    interface.setup_sensitivity([model.p1, model.p2])
    interface.perturb_parameters(values)
    return model


def command(model, tee=False, **keywords):
    return pyo.SolverFactory("asl:loqo", executable=LOQO).solve(model, options=keywords, tee=tee)


def estimates(model, suffix="sens_sol_state_1"):
    return [model.component(suffix)[variable] for variable in model.x.values()]


def test_the_command_gives_the_estimate_beside_the_nominal_solution():
    model = with_suffixes(example(), [4.5, 1])
    results = command(model, run_sens="yes")
    assert [variable.value for variable in model.x.values()] == approx([31 / 49, 19 / 49, 1 / 49])
    assert estimates(model) == approx([0.576531, 0.377551, -0.045918], abs=1e-6)
    assert "holds for 30.8% of the change" in results.solver.message


def test_the_bound_check():
    model = with_suffixes(example(), [4.5, 1])
    command(model, run_sens="yes", sens_boundcheck="yes")
    assert estimates(model) == approx([0.5, 0.5, 0], abs=1e-12)
    assert estimates(model, "sens_sol_state_1_z_L") == approx([0, 0, 1], abs=1e-12)


@pytest.mark.parametrize(("keyword", "value"), [("n_sens_steps", 2), ("sens_boundcheck", "yes")])
def test_a_keyword_that_needs_run_sens_says_so(keyword, value):
    results = command(with_suffixes(example(), [4.5, 1]), **{keyword: value})
    assert f"{keyword} has no effect without run_sens" in results.solver.message


def test_pyomo_s_own_call_finds_the_stand_in(in_place_of_ipopt):
    model = example()
    solved = sensitivity_calculation("sipopt", model, [model.p1, model.p2], [5, 1.001])
    model.p2 = 1.001
    pyo.SolverFactory("ipopt").solve(model)
    assert estimates(solved) == approx([variable.value for variable in model.x.values()], abs=1e-6)


def by_hand(sense=1):
    """x = a + 10 b. The rows that pin a and b come in the other order, and one has a coefficient."""
    model = pyo.ConcreteModel()
    model.x, model.a, model.b = pyo.Var([1]), pyo.Var(), pyo.Var()
    model.pin_b, model.pin_a = pyo.Constraint(expr=-4 * model.b == -8), pyo.Constraint(expr=model.a == 1)
    model.f = pyo.Objective(
        expr=sense * ((model.x[1] - model.a - 10 * model.b) ** 2 + model.a**2), sense=sense
    )
    given = {
        "sens_init_constr": [(model.pin_a, 1), (model.pin_b, 1)],
        "sens_state_1": [(model.a, 1), (model.b, 2)],
        "sens_state_value_1": [(model.a, 3), (model.b, 5)],
        "sens_state_2": [(model.b, 1)],  # whose new value is left out, and so 0
    }
    for name, entries in given.items():
        model.add_component(name, pyo.Suffix(direction=pyo.Suffix.EXPORT))
        model.component(name).update(entries)
    model.sens_sol_state_1, model.sens_sol_state_2 = (pyo.Suffix(direction=pyo.Suffix.IMPORT) for _ in "12")
    return model


@pytest.mark.parametrize("sense", [1, -1])
def test_each_parameter_finds_its_row_in_each_case(in_place_of_ipopt, sense):
    pyo.SolverFactory("ipopt_sens").solve(
        model := by_hand(sense), options={"run_sens": "yes", "n_sens_steps": 2}
    )
    assert estimates(model) + estimates(model, "sens_sol_state_2") == approx([53, 1])
    assert model.sens_sol_state_1[model.pin_a] == approx(-6)  # Ipopt's inner sign, for either sense


def test_missing_suffixes_are_named_before_the_solve(in_place_of_ipopt):
    solver, model = pyo.SolverFactory("ipopt_sens"), by_hand()
    with pytest.raises(ValueError, match="suffix sens_state_3"):
        solver.solve(model, options={"run_sens": "yes", "n_sens_steps": 3})
    model.sens_init_constr[model.pin_a] = 0
    with pytest.raises(ValueError, match="sens_init_constr"):
        solver.solve(model, options={"run_sens": "yes", "n_sens_steps": 1})
    with pytest.raises(ApplicationError):
        command(example(), run_sens="yes")


def test_a_refusal_keeps_the_solution_and_gives_no_estimate(in_place_of_ipopt):
    model = by_hand()
    model.y = pyo.Var()
    model.f = (model.x[1] + model.y - model.a) ** 2
    results = pyo.SolverFactory("ipopt_sens").solve(model, options={"run_sens": "yes"})
    assert pyo.check_optimal_termination(results) and "flat" in results.solver.message
    assert not len(model.sens_sol_state_1)


def test_the_inverse_reduced_hessian_is_printed(capsys):
    model = pyo.ConcreteModel()
    model.x = x = pyo.Var([1, 2, 3])
    model.f = pyo.Objective(expr=sum((x[i] - i) ** 2 for i in x))
    model.plane = pyo.Constraint(expr=sum(i * x[i] for i in x) == 0)
    model.red_hessian = pyo.Suffix(direction=pyo.Suffix.EXPORT)
    model.red_hessian.update([(x[3], 2), (x[2], 1)])
    command(model, tee=True, compute_red_hessian="yes")
    lines = re.findall(r"RedHessian unscaled\[ *(\d), *(\d)\]=(.*)", capsys.readouterr().out)
    np.testing.assert_allclose(np.array(lines, float), [[0, 0, 10 / 28], [1, 0, -6 / 28], [1, 1, 5 / 28]])
