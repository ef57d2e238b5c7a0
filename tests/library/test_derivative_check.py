import numpy as np
import pytest
from problems import gradient, hessian, hs71, jacobian
from scipy import sparse

from loqo_ampl import Problem, solve


def findings(problem):
    notes = solve(problem, check_derivatives=True, iterlim=0).notes
    return [note.removeprefix("derivative check: ") for note in notes]


def unit(shape, *place):
    matrix = np.zeros(shape)
    matrix[place] = 0.01
    return matrix


@pytest.mark.parametrize(
    ("changes", "entry"),
    [
        ({"gradient": lambda x: gradient(x) + unit(4, 2)}, "derivative of the objective by x[2]"),
        ({"jacobian": lambda x: jacobian(x) + unit((2, 4), 1, 3)}, "derivative of h[1] by x[3]"),
        (
            {"hessian": lambda x, y: hessian(x, y) + unit((4, 4), 2, 1)},
            "second derivative of the objective by x[2] and x[1]",
        ),
        (
            {"hessian": lambda x, y: hessian(x, y) + y[1] * unit((4, 4), 3, 3)},
            "second derivative of h[1] by x[3] and x[3]",
        ),
    ],
)
def test_one_wrong_entry_is_named(changes, entry):
    [note] = findings(hs71(**changes))
    assert note.startswith(f"the {entry} is ")
    given, estimate = (float(part.split()[-1]) for part in note.split(","))
    assert abs(given - estimate) == pytest.approx(0.01, rel=0.01)


def test_right_derivatives_pass():
    assert findings(hs71()) == ["the first and second derivatives agree with differences"]
    assert findings(hs71(hessian=None)) == ["the first derivatives agree with differences"]
    assert findings(hs71(jacobian=None)) == findings(hs71())


def test_a_long_list_is_cut():
    notes = findings(Problem(lambda x: x @ x, np.ones(50), gradient=lambda x: x))
    assert (len(notes), notes[-1]) == (11, "more entries are wrong")


def test_a_missing_entry_of_a_large_model_is_found_with_few_calls():
    n, calls = 20000, []

    def constraints(x):
        calls.append(1)
        return x**2 + x[12345] * (np.arange(n) == 77)

    problem = Problem(
        lambda x: x @ x,
        np.ones(n),
        gradient=lambda x: 2 * x,
        constraints=constraints,
        jacobian=lambda x: sparse.diags_array(2 * x),
        row_upper=4,
    )
    assert findings(problem) == ["the derivative of h[77] by x[12345] is 0, but differences give 1"]
    assert len(calls) < 300


@pytest.mark.parametrize("iterlim", [0, 50])
def test_an_entry_outside_the_first_pattern_is_not_blamed(iterlim):
    problem = Problem(
        lambda x: x @ x,
        [5],
        gradient=lambda x: 2 * x,
        constraints=lambda x: np.maximum(1 - x, 0) ** 3,
        jacobian=lambda x: sparse.csr_array([-3 * np.maximum(1 - x, 0) ** 2]),
        row_upper=0.001,
    )
    result = solve(problem, check_derivatives=True, zero_initsol=True, iterlim=iterlim)
    assert result.notes == ("derivative check: the first derivatives agree with differences",)
