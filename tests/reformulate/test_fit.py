"""The fit of logarithms, against the sizes from which its observations were made."""

import numpy as np
from pytest import approx

from loqo_ampl.reformulate.fit import LogFit

SIZE = 40
EVERY = np.ones(SIZE, bool)


def planted(wild=0):
    """Each unknown is seen alone, and in ratios with others. The first `wild` ratios are far off."""
    random = np.random.default_rng(0)
    logs, (above, below) = random.uniform(-9, 9, SIZE), random.integers(0, SIZE, (2, 10 * SIZE))
    ratios = np.exp(logs[above] - logs[below])
    ratios[:wild] *= 1e12
    fit = LogFit(SIZE)
    fit.observe(np.exp(logs), (np.arange(SIZE), 1.0))
    fit.observe(ratios, (above, 1.0), (below, -1.0))
    return fit, logs


def test_consistent_observations_are_met():
    fit, logs = planted()
    found = fit.solve(EVERY)
    assert found.unknowns == approx(logs, abs=0.02) and found.deviation < 0.01


def test_a_few_wild_observations_spoil_nothing():
    fit, logs = planted(wild=10)
    assert fit.solve(EVERY).unknowns == approx(logs, abs=0.5)


def test_an_unknown_that_is_not_free_stays_at_zero():
    fit, _ = planted()
    assert not fit.solve(np.arange(SIZE) >= 5).unknowns[:5].any()


def test_an_early_stop_is_on_the_same_side_of_its_goal_as_the_whole_fit():
    fit, _ = planted(wild=40)
    whole = fit.solve(EVERY).deviation
    for goal in (whole / 2, 1.1 * whole, 2 * whole):
        assert (fit.solve(EVERY, enough=goal).deviation < goal) == (whole < goal)
        assert (fit.solve(EVERY, needed=goal).deviation < goal) == (whole < goal)


def test_the_first_deviation_is_the_mean_logarithm_of_the_sizes_that_say_something():
    logs = np.random.default_rng(0).uniform(-300, 300, 1000)
    fit = LogFit(1)
    fit.observe(np.append(-np.exp(logs), [0, np.inf, np.nan]), (0, 1.0))
    assert fit.solve(np.ones(1, bool), enough=np.inf).deviation == approx(np.abs(logs).mean())
