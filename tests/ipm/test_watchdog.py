"""Full steps on probation, where a nearly singular Jacobian makes the line search crawl."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import brentq, minimize_scalar
from small_models import HS71, ampl, solve

from loqo_ampl.ipm.nonconvex.watchdog import PROBATION, Watchdog
from loqo_ampl.ipm.position import Position
from loqo_ampl.ipm.program import Effort, Program


@pytest.mark.parametrize("goal", [1, 3])
def test_a_thin_ellipse_takes_few_iterations(goal):
    """With the line search alone it takes over 300. The rows leave z as the one free variable."""
    text = f"""var x := 1; var y := 1; var z; var w;
        minimize f: (z - {goal})^2 + w^2;
        ellipse: x^2 + 0.001 * y^2 = 1e-4 * z; tie: w = 10 * (x + y^3); wave: y = sin(z);"""
    result = solve(ampl(text), iterlim=100)

    def room(z):
        return 1e-4 * z - 0.001 * math.sin(z) ** 2

    def cost(z):
        return (z - goal) ** 2 + 100 * (math.sin(z) ** 3 - math.sqrt(room(z))) ** 2

    edge = brentq(room, 0.05, 0.2)
    least = minimize_scalar(cost, bounds=(0.05, edge), method="bounded", options={"xatol": 1e-12})
    assert result.success and result.objective == approx(least.fun, rel=1e-6)


def test_full_steps_that_do_not_pass_are_taken_back_and_tried_again_later():
    model = ampl(HS71)
    position = Position(Program(model, np.ones(model.n + model.m), False, Effort()))
    watchdog, point = Watchdog(position), position.point

    def move(x, violation):
        position.trial.x[:], position.trial.violation = x, violation
        position.program.evaluate_fully(position.trial)
        position.accept()

    def crawls_until_watched():
        for crawls in range(1, 100):
            watchdog.note_search(halvings=10, nearly_feasible=True)
            if watchdog.watching:
                return crawls
        raise AssertionError("the watchdog never woke")

    move(2.0, violation=1.0)
    patience = crawls_until_watched()
    for _ in range(PROBATION):
        move(3.0, violation=5.0)
        watchdog.note_full_step()
    assert not watchdog.allows(point) and watchdog.give_up()
    assert (point.objective, point.violation, *point.v) == (26, 1, 2, 2, 2, 2, 16, 16)
    assert point.jacobian.tolist() == [8, 8, 8, 8, 4, 4, 4, 4]

    assert crawls_until_watched() > patience
    move(3.0, violation=0.1)
    watchdog.note_full_step()
    assert not watchdog.watching
