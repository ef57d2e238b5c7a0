"""Each family of models gets its true verdict, as it is written and in any other units."""

import pytest
from families import convex, huge, infeasible, sizes, stationary, unbounded
from families.case import member
from pytest import approx

SEEDS = range(2)
DECADES = 6
SHORT_RUN = 250  # iterations, for a run that need not reach a verdict
KINDS = (sizes, huge, infeasible, unbounded, convex, stationary)
FAMILIES = {family.__name__: family for kind in KINDS for family in kind.FAMILIES}

# Some members of these end without a verdict: as they are written, or only in other units.
UNDECIDED = {"repeated_squares", "under_the_asymptote", "parallel_curves"}
UNDECIDED_IN_UNITS = UNDECIDED | {
    "rare_mle",
    "most_growth",
    "reinvestment",
    "parted_discs",
    "too_little_fence",
}

# Seeds that each need one of the safeguards.
HARD_MEMBERS = {
    "a slope that is all rounding": ("lone_square", 13),
    "an ill-conditioned regression": ("line_fit", 3),
    "an exact fit with a tiny parameter": ("decay_fit", 2),
    "a start that the push would move onto a plateau": ("noisy_decay", 7),
    "a row whose terms are all below the tolerance": ("dimer", 8),
    "an objective below the tolerance": ("enzyme_fit", 7),
    "a solution far beyond the start": ("load_match", 7),
    "a correction that turns the step round": ("monopolist", 2),
    "a row whose terms fade": ("logit_price", 3),
    "rounding in a huge LP": ("least_growth", 3),
    "a vanishing curvature at the start": ("log_sum_exp-plain", 10),
    "an exponential at the start": ("poisson_loss-plain", 7),
    "a start that is nearly zero": ("tiny_start", 4),
    "a maximum on a small simplex": ("even_split", 4),
    "a saddle in a small disc": ("monkey_saddle", 6),
}


def each(names):
    return pytest.mark.parametrize("name", sorted(names))


def check(case):
    _, point = case.check()
    assert {name: point[name] for name in case.point} == approx(case.point, rel=1e-3, abs=0)


@each(FAMILIES.keys() - UNDECIDED)
def test_as_written(name):
    for seed in SEEDS:
        check(member(FAMILIES[name], seed))


@each(FAMILIES.keys() - UNDECIDED_IN_UNITS)
def test_a_change_of_units_changes_neither_the_verdict_nor_the_point(name):
    for seed in SEEDS:
        check(member(FAMILIES[name], seed, DECADES))


@each(UNDECIDED_IN_UNITS)
def test_no_verdict_is_false_where_some_are_missing(name):
    for seed in SEEDS:
        for decades in (0, DECADES) if name in UNDECIDED else (DECADES,):
            case = member(FAMILIES[name], seed, decades)
            result, _ = case.solved(iterlim=SHORT_RUN)
            assert not case.is_contradicted_by(result), f"the truth is {case.truth}\n{case.text}{result}"


@pytest.mark.parametrize(("name", "seed"), HARD_MEMBERS.values(), ids=HARD_MEMBERS)
def test_a_hard_member(name, seed):
    check(member(FAMILIES[name], seed))


@each(family.__name__ for family in infeasible.LINEAR)
def test_linear_rows_that_conflict_are_proven_to(name):
    result, _ = member(FAMILIES[name], len(SEEDS)).check()
    assert result.proven
