"""Named problems, networks and suffixes, each checked by solving."""

import numpy as np
import pytest
from ampl_texts import MODELS, numbers, output, written
from pytest import approx
from scipy.optimize import linprog

from nl_reader import InputError

TWO = "var x := 5; var y := 7; minimize f: (x - y)^2; minimize g: y^2 + x; c: x <= 1; d: y >= x + 2;"


def test_a_problem_holds_the_other_variables_still():
    text = f"""{TWO} problem first: x, f, c; problem second: y, g, d;
        solve first; print x, y, c; solve second; print x, y, c, d; problem first; solve; print x;"""
    assert numbers(text) == approx([1, 7, -12, 1, 3, -12, 6, 1], abs=1e-5)


def test_a_problem_keeps_its_own_changes_options_and_later_declarations():
    text = f"""{TWO} problem first: x, f; option tag_options 1; late: x <= 4; problem second: x, f;
        option tag_options 2; restore c; solve first; print x, $tag_options;
        solve second; print x, $tag_options;
        reset problem second; solve; print x; problem first; unfix y; objective g; restore d; fix x := -9;
        solve; print y;"""
    assert numbers(text) == approx([4, 1, 1, 2, 7, 0], abs=1e-5)


def test_a_problem_needs_no_data_for_what_it_leaves_out():
    text = (
        "param p; var x; var y >= p; minimize f: (x - 1)^2; c: p * y <= 1; problem a: x, f; solve; print x;"
    )
    assert numbers(text) == approx([1])


def test_a_problem_grows_with_its_sets():
    text = """param n default 1; var x {1..n} <= 1; maximize f: sum {i in 1..n} i * x[i];
        problem odd: f, {i in 1..n by 2} x[i]; solve; print f; let n := 4; solve; print f;"""
    assert numbers(text) == approx([1, 4], abs=1e-6)


def test_reset_data_forgets_the_last_solution():
    text = "var x >= 1; var y; minimize f: 3 * x + y; c: x + y >= 5; solve; print x.rc, c;"
    assert numbers(f"{text} reset data; print x, x.rc, c;") == approx([2, 1, 0, 0, 0], abs=1e-6)


def test_the_decomposition_reaches_the_optimum_of_the_plain_model():
    report = "print expected_cost, {p in PLANTS} built[p];"
    plain = numbers(f"model '{MODELS / 'capacity.mod'}'; solve; {report}")
    lines = output(f"commands '{MODELS / 'capacity.run'}'; {report}").splitlines()
    assert list(map(float, lines[-1].split())) == approx(plain, abs=1e-2)
    assert 5 < len(lines) < 30


def test_the_network_is_the_same_as_its_plain_form():
    data = f"data '{MODELS / 'network.dat'}'; solve;"
    report = "print cost, {(a,b) in PIPES} flow[a,b], {p in PLACES} balance[p];"
    declarations = (MODELS / "network.mod").read_text().partition("minimize")[0]
    plain = """var flow {(a,b) in PIPES} >= 0, <= capacity[a,b];
        minimize cost: sum {(a,b) in PIPES} pumping[a,b] * flow[a,b];
        balance {p in PLACES}: demand[p] - supply[p]
            <= sum {(a,p) in PIPES} kept[a,p] * flow[a,p] - sum {(p,b) in PIPES} flow[p,b] <= demand[p];"""
    network = numbers(f"model '{MODELS / 'network.mod'}'; {data} print solve_result_num; {report}")
    assert network == approx([0, *numbers(f"{declarations} {plain} {data} {report}")], abs=1e-5)


def test_a_columnwise_model():
    text = """param a {i in 1..2, j in 1..3} := i + j mod 3; maximize profit: to_come + 10;
        row {i in 1..2}: 2 * to_come <= 8 * i; total: to_come <= 3;
        var x {j in 1..3} >= 0, obj profit 5 - j, coeff {i in 1..2} row[i] a[i,j], {if j > 1} total 1;
        solve; print profit, row[1].dual;"""
    best = linprog([-4, -3, -2], [[4, 6, 2], [6, 8, 4], [0, 1, 1]], [8, 16, 3])
    assert numbers(text) == approx([10 - best.fun, -best.ineqlin.marginals[0]], abs=1e-5)


def test_a_maximum_flow_with_open_ends_and_side_terms():
    text = """node middle; node source: net_out >= 0; var extra in [0, 1]; node sink: net_in + extra = 4;
        maximize through; arc one >= 0, <= 5, from source, to middle, obj through 1;
        arc two >= 0 from middle 2 to sink; arc leak = 0.5, from {if 1 > 0} middle, to {if 0} sink;
        solve; print one, two;"""
    assert numbers(text.replace("<= 5", "<= 7.5")) == approx([7.5, 3.5], abs=1e-5)


@pytest.mark.parametrize("argument", ["", "road[i]"])
def test_an_arc_with_a_piecewise_linear_cost(argument):
    text = f"""minimize cost; node start: net_out = 3; node goal: net_in = 3;
        arc road {{i in 1..2}} >= 0, from start, to goal, obj cost <<1; i, 3 * i>> {argument};
        solve; print road[1], road[2], cost;"""
    assert numbers(text) == approx([2, 1, 6], abs=1e-5)


def test_suffixes_reach_the_file_by_their_direction():
    nl = written("""suffix w IN; suffix k integer; suffix mine LOCAL; suffix back OUT;
        var lin; var x {i in 1..2} suffix w i / 4; minimize f: x[2]^2 + x[1] + lin; c: x[1] = 1; d: lin >= 0;
        let c.k := 3; let f.w := 9; let Initial.k := 2; let lin.mine := 1; let lin.back := 1;""")
    found = {(s.name, s.target): (s.indices.tolist(), s.values.tolist()) for s in nl.suffixes}
    assert found == {
        ("w", "variables"): ([0, 2], [0.5, 0.25]),
        ("w", "objectives"): ([0], [9]),
        ("k", "constraints"): ([0], [3]),  # which presolve would otherwise have removed
        ("k", "problem"): ([0], [2]),
    }


def test_suffixes_come_back_whether_declared_or_not():
    text = """suffix ipopt_zL_out OUT; var x >= 1; var y <= 2; minimize f: 3 * x - 4 * y; solve;
        print x.ipopt_zL_out, y.ipopt_zL_out, y.ipopt_zU_out, x.lrc, x.urc, y.urc;"""
    assert numbers(text) == approx([3, 0, -4, 3, 0, -4], abs=1e-6)


def test_sensitivity_by_suffixes():
    text = """suffix sens_state_0 IN; suffix sens_state_1 IN; suffix sens_state_value_1 IN;
        suffix sens_init_constr IN; suffix sens_sol_state_1 OUT; var x;
        var p suffix sens_state_0 1, suffix sens_state_1 1, suffix sens_state_value_1 1.5;
        minimize f: (x - 2 * p)^2; pin: p = 1; let pin.sens_init_constr := 1;
        solve; print x, x.sens_sol_state_1;"""
    assert numbers(text, "run_sens=yes") == approx([2, 3])


def test_a_loop_that_waits_for_a_dual_of_zero_ends():
    text = """param hours default 0; var x in [0, 3]; var y in [0, 4]; maximize f: 5 * x + y;
        shared: x + y <= hours; own: x <= hours;
        repeat { let hours := hours + 2; solve; } until shared = 0 and own = 0 or hours > 20; print hours;"""
    assert numbers(text) == [8]


def test_a_suffix_from_the_solver_is_cleared_where_the_next_solve_gives_none():
    text = """var x >= 0; var y >= 0; minimize f: x + 2 * y; solve; print y.ipopt_zL_out;
        fix y := 3; solve; print x.ipopt_zL_out, y.ipopt_zL_out;"""
    assert numbers(text) == approx([2, 1, 0], abs=1e-6)


def test_a_suffix_that_the_solver_does_not_return_is_no_zero():
    text = "suffix slope OUT; var x; var y; minimize f: x^2 + y^2; let x.slope := 3; solve; print x.slope;"
    assert numbers(text) == [3]
    with pytest.raises(InputError, match="has not returned the suffix slope"):
        output(f"{text} print y.slope;")


def test_a_refusal_by_the_solver_points_at_the_solve():
    text = "suffix sosno; var x {1..2} in [0, 1], suffix sosno 1; maximize f: x[1] + x[2];\nsolve;"
    with pytest.raises(InputError, match=":2:1: the solver refuses this problem: SOS"):
        output(text)


def test_the_words_for_results_come_from_their_table():
    text = """var x >= 0; minimize f: x; c: x <= -1; option solver_msg 0; solve; print solve_result;
        option solve_result_table '0 good\\\n150 bad'; solve; print solve_result, f.result;"""
    assert output(text).split() == ["infeasible", "bad", "bad"]


def test_what_presolve_did_can_be_asked():
    text = """var x {1..5} := 1; var d = x[1]; minimize f: x[1] + x[2]^2; a: x[3] = 2; b: x[1] >= x[3];
        c: x[1] + x[2] + x[3] >= 9; e: x[5] <= 1; fix x[4]; drop e; option solver_msg 0; solve;
        print {j in 1.._nvars} _var[j].astatus, a.astatus, c.astatus, e.status, c.status;
        print x[1].lb, x[1].lb2, c.lb, c.lbs, x[2].sno, x[3].sno, x[1].init0;
        print _snvars, _sncons, _svarname[1], _sconname[1], f.result, f.sense, Initial.result_num;"""
    assert output(text).splitlines() == [
        "in in pre fix unused sub pre in drop none",
        "-Infinity 2 9 7 1 0 1",
        "2 1 x[2] c solved minimize 0",
    ]


def test_the_times_add_up():
    text = """var x; minimize f: (x - 1)^4; print _total_solve_elapsed_time; solve; print _solve_elapsed_time;
        solve; print _solve_elapsed_time, _total_solve_elapsed_time, _ampl_elapsed_time, _solve_time;"""
    before, first, second, total, elapsed, cpu = numbers(text)
    assert (before, total) == (0, approx(first + second))
    assert 0 < total < elapsed and cpu >= 0


@pytest.mark.parametrize(("reset", "start"), [(0, 3), (1, 2)])
def test_a_later_solve_starts_from_the_last_unless_told_otherwise(reset, start):
    nl = written(
        f"var x; minimize f: x^2; data; var x := 2; let x := 3; option reset_initial_guesses {reset};"
    )
    assert np.array_equal(nl.x0, [start])


def test_a_variable_that_a_script_has_set_to_infinity_is_solved_for_all_the_same():
    text = "var bound <= 4; maximize f: bound; let bound := Infinity; print bound; solve; print bound;"
    assert numbers(text) == approx([np.inf, 4])
