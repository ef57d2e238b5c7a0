"""Small problems with known answers, for the tests of the Python calls."""

from pathlib import Path

import numpy as np

from loqo_ampl import Problem

MODELS = Path(__file__).parents[2] / "models"

# Hock and Schittkowski's problem 71, with its published solution.
HS71_X = [1, 4.7429994, 3.8211503, 1.3794082]
HS71_Y = [0.55229366, -0.16146857]
HS71_Z = [1.0878712, 0, 0, 0]
HS71_F = 17.0140173


def objective(x):
    return x[0] * x[3] * x[:3].sum() + x[2]


def gradient(x):
    return np.array([x[3] * (x[0] + x[:3].sum()), x[0] * x[3], x[0] * x[3] + 1, x[0] * x[:3].sum()])


def objective_hessian(x):
    corner = x[0] + x[:3].sum()
    return np.array(
        [[2 * x[3], x[3], x[3], corner], [x[3], 0, 0, x[0]], [x[3], 0, 0, x[0]], [corner, x[0], x[0], 0]]
    )


def constraints(x):
    return np.array([x.prod(), x @ x])


def jacobian(x):
    return np.array([x.prod() / x, 2 * x])


def constraint_hessian(x, y):
    return y[0] * x.prod() / np.outer(x, x) * (1 - np.eye(4)) + 2 * y[1] * np.eye(4)


def hessian(x, y):
    return objective_hessian(x) - constraint_hessian(x, y)


FUNCTIONS = {f.__name__: f for f in (objective, gradient, constraints, jacobian, hessian)}


def hs71(**changes):
    data = {"x0": [1, 5, 5, 1], "lower": 1, "upper": 5, "row_lower": [25, 40], "row_upper": [np.inf, 40]}
    return Problem(**FUNCTIONS | data | changes)


def assert_solves_hs71(result, sign=1):
    assert result.success, result
    np.testing.assert_allclose(sign * result.objective, HS71_F, rtol=1e-7)
    for found, known in ((result.x, HS71_X), (sign * result.y, HS71_Y), (sign * result.z, HS71_Z)):
        np.testing.assert_allclose(found, known, atol=2e-5)
