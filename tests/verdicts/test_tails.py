"""Far out on a fading curve every residual is tiny, yet the objective improves all the way back."""

from math import exp

import pytest
from families.case import FREE, POSITIVE, Case, Var, member
from families.sizes import laffer, logit_price
from families.stationary import flat_summit, inflection_in_a_row

BELL = "q <= exp(-p^2 / 2)"


def revenue(start, quantity, row, best):
    return Case({"p": Var(0, None, start), "q": quantity}, "p * q", [row], best, maximize=True)


@pytest.mark.parametrize(
    "case",
    [
        revenue(10, POSITIVE, "q = 1000 * exp(-p)", 1000 / exp(1)),
        revenue(200, FREE, "q = exp(-p)", exp(-1)),
        revenue(700, FREE, "q = exp(-p)", exp(-1)),
        revenue(200, FREE, BELL, exp(-0.5)),
        revenue(1e4, FREE, BELL, exp(-0.5)),
    ],
)
def test_a_run_that_starts_on_a_tail_finds_the_peak(case):
    case.check()


def test_the_dual_of_an_idle_bound_is_no_hill_on_the_way_back():
    """The first step leaps from near the peak to p = 1530."""
    peak = 7.85 * 2.53 / exp(1)
    Case({"p": Var(0, None, 6.7804)}, "p * 7.85 * exp(-p / 2.53)", [], peak, maximize=True).check()


@pytest.mark.parametrize(
    ("family", "seed", "decades"),
    [(laffer, 28, 0), (laffer, 41, 4), (laffer, 27, 6), (logit_price, 4, 4), (logit_price, 8, 6)],
)
def test_a_run_that_strays_onto_a_tail_claims_no_optimum_there(family, seed, decades):
    case = member(family, seed, decades)
    result, _ = case.solved(iterlim=500)
    assert not case.is_contradicted_by(result)


@pytest.mark.parametrize(("family", "seed"), [(flat_summit, 9), (inflection_in_a_row, 14)])
def test_a_level_stretch_is_left_in_odd_units(family, seed):
    member(family, seed, decades=4).check()
