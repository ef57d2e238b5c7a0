"""Fits the steps of differences to variables whose natural scale is small."""

import numpy as np

from loqo_ampl.library.callbacks import CallbackFunctions
from loqo_ampl.linalg.arrays import Mask, Vector
from loqo_ampl.model import EvaluationError, Model

SHRINK = 8.0  # the ratio of two steps whose differences are compared
SHORTEST = SHRINK**-8  # share of the usual step
ROUNDING_MARGIN = 10.0  # on the estimate of the rounding error in a value


def shorten_steps(
    functions: CallbackFunctions, model: Model, x: Vector, y: Vector, tolerance: float
) -> tuple[bool, Mask]:
    """Shortens each step that keeps grad f - J'y from being accurate at x.

    Says whether any was shortened, and which variables are left with a derivative that depends on the step.
    """

    def residual(share: float) -> Vector:
        factors = functions.step_factors
        functions.step_factors = share * factors
        estimate = model.reduced_costs(x, y)
        functions.step_factors = factors
        return estimate

    try:
        objective = functions.values(x, rows := np.empty(model.m))
    except EvaluationError:
        return False, np.zeros(model.n, bool)
    rounding = ROUNDING_MARGIN * functions.epsilon * (abs(objective) + np.abs(y) @ np.abs(rows))
    shortened = False
    while True:
        coarse, fine = residual(1), residual(1 / SHRINK)
        error = np.abs(coarse - fine)
        noise = SHRINK * rounding / functions.steps(x)  # of the finer difference
        doubtful = error > tolerance * np.maximum(1, np.abs(fine)) + noise
        shorter = doubtful & (functions.step_factors > SHORTEST)
        if shorter.any():  # truncation errors fall with the step, whereas noise does not
            shorter &= np.abs(fine - residual(SHRINK**-2)) < error
        if not shorter.any():
            return shortened, doubtful
        functions.step_factors[shorter] /= SHRINK
        shortened = True
