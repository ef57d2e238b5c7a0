"""Hock and Schittkowski's problem 46, the LOQO manual's example of the function library."""

import numpy as np

import loqo_ampl


def objective(x):
    return (x[0] - x[1]) ** 2 + (x[2] - 1) ** 2 + (x[3] - 1) ** 4 + (x[4] - 1) ** 6


def gradient(x):
    return [2 * (x[0] - x[1]), 2 * (x[1] - x[0]), 2 * (x[2] - 1), 4 * (x[3] - 1) ** 3, 6 * (x[4] - 1) ** 5]


def constraints(x):
    return [x[0] ** 2 * x[3] + np.sin(x[3] - x[4]), x[1] + x[2] ** 4 * x[3] ** 2]


def jacobian(x):
    cosine = np.cos(x[3] - x[4])
    return [
        [2 * x[0] * x[3], 0, 0, x[0] ** 2 + cosine, -cosine],
        [0, 1, 4 * x[2] ** 3 * x[3] ** 2, 2 * x[2] ** 4 * x[3], 0],
    ]


def hessian(x, y):
    """The lower triangle of the Hessian of objective - y . constraints."""
    sine = y[0] * np.sin(x[3] - x[4])
    fourth = 12 * (x[3] - 1) ** 2 + sine - 2 * y[1] * x[2] ** 4
    return [
        [2 - 2 * y[0] * x[3], 0, 0, 0, 0],
        [-2, 2, 0, 0, 0],
        [0, 0, 2 - 12 * y[1] * x[2] ** 2 * x[3] ** 2, 0, 0],
        [-2 * y[0] * x[0], 0, -8 * y[1] * x[2] ** 3 * x[3], fourth, 0],
        [0, 0, 0, -sine, 30 * (x[4] - 1) ** 4 + sine],
    ]


problem = loqo_ampl.Problem(
    objective, [np.sqrt(2) / 2, 1.75, 0.5, 2, 2], gradient=gradient, constraints=constraints,
    jacobian=jacobian, hessian=hessian, row_lower=[1, 2], row_upper=[1, 2],
)  # fmt: skip

if __name__ == "__main__":
    print(loqo_ampl.solve(problem, verbose=2))
