"""The shift of the Hessian that makes a Newton step descend."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from loqo_ampl.ipm.iterate import Iterate
from loqo_ampl.ipm.newton.kkt import Breakdown, KKTSystem
from loqo_ampl.linalg.arrays import Vector

T = TypeVar("T")

# Ipopt's schedule, with slower growth
FIRST_SHIFT, FIRST_GROWTH = 1e-4, 100.0
GROWTH, DECAY = 4.0, 1 / 3
LEAST_SHIFT, MOST_SHIFT = 1e-20, 1e30
DEPENDENT_DELTA = 1e-8  # the proximal weight that makes dependent rows independent
STREAK = 3  # after so many shifted steps in a row, 0 is not tried if the last shift outgrew its first guess

# Marquardt's scaling of the shift, for variables whose curvature is far from the usual
USUAL_BAND, MOST_SCALE = 30.0, 1e8
CURVATURE_DECAY = 0.5  # a curvature counts as at least this share of the one before


class InertiaControl:
    """Finds a shift with which the KKT matrix has the right inertia, starting near the last one."""

    def __init__(self, kkt: KKTSystem, scaled: bool = False) -> None:
        self._kkt = kkt
        # Along equations a curvature passes through zero as y changes. With no barrier, only the shift then
        # holds the step.
        self._least_scale = 1.0 if kkt.equations_only else 1 / MOST_SCALE
        self.last = 0.0  # the last shift that the inertia asked for
        self._streak, self._grown = 0, False  # shifted steps in a row, and whether the last outgrew its guess
        rows, columns = kkt.hessian_pattern
        self._on_diagonal = np.flatnonzero(rows == columns) if scaled else np.empty(0, int)
        self._curvatures = np.zeros(len(self._on_diagonal))

    def correct(self, point: Iterate, solve: Callable[[], T], delta: float, least: float = 0.0) -> T:
        """Factors with a shift of at least `least`, and calls `solve`, until both succeed."""
        kkt, shift, metric = self._kkt, least, None
        kkt.count_iteration()
        guess = max(GROWTH * least, DECAY * self.last or FIRST_SHIFT, LEAST_SHIFT)
        if not least and self._streak >= STREAK and self._grown:
            shift = guess
        while shift <= MOST_SHIFT:
            if shift and metric is None:
                metric = self._metric(len(point.x))
            try:
                if kkt.factorize(point, shift, delta, 1.0 if metric is None else metric):
                    solved = solve()
                    self._remember(shift, least, guess)
                    return solved
            except Breakdown:
                pass
            if kkt.singular and delta < DEPENDENT_DELTA:
                delta = DEPENDENT_DELTA
            elif shift == least:
                shift = guess
            else:
                shift *= GROWTH if self.last else FIRST_GROWTH
        raise Breakdown

    def _remember(self, shift: float, least: float, guess: float) -> None:
        self._grown = shift > guess
        if shift > least:
            self.last, self._streak = shift, self._streak + 1
        else:
            self._streak = 0

    def _metric(self, n: int) -> Vector | float:
        self._curvatures *= CURVATURE_DECAY
        diagonal = self._kkt.hessian_entries[self._on_diagonal]
        np.maximum(self._curvatures, np.abs(diagonal), out=self._curvatures)
        curved = np.flatnonzero(self._curvatures)
        if not len(curved):
            return 1.0
        ratios = self._curvatures[curved] / np.exp(np.log(self._curvatures[curved]).mean())
        metric = np.ones(n)
        metric[self._kkt.hessian_pattern.rows[self._on_diagonal[curved]]] = ratios / ratios.clip(
            1 / USUAL_BAND, USUAL_BAND
        )
        return metric.clip(self._least_scale, MOST_SCALE)
