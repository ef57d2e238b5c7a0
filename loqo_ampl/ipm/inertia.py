"""The shift of the Hessian that makes a Newton step descend."""

from collections.abc import Callable

from loqo_ampl.ipm.iterate import Iterate
from loqo_ampl.ipm.kkt import Breakdown, KKTSystem
from loqo_ampl.ipm.knobs import K

# Ipopt's schedule.
FIRST_SHIFT = 1e-4
FIRST_GROWTH = 100.0
GROWTH = K("grow", 8.0)
DECAY = K("decay", 1 / 3)
LEAST_SHIFT = 1e-20
MOST_SHIFT = 1e30
DEPENDENT_DELTA = K("dd", 1e-8)  # the proximal weight that makes dependent rows independent


class InertiaControl:
    """Finds a shift with which the KKT matrix has the right inertia, starting near the last one."""

    def __init__(self, kkt: KKTSystem) -> None:
        self._kkt = kkt
        self.last = 0.0  # the last shift that was not zero

    def correct(self, point: Iterate, solve: Callable[[], None], delta: float, least: float = 0.0) -> None:
        """Factors with a shift of at least `least`, and calls `solve`, until both succeed."""
        shift = least
        while shift <= MOST_SHIFT:
            try:
                if self._kkt.factorize(point, shift, delta):
                    solve()
                    self.last = shift if shift > least else self.last
                    return
                dependent = self._kkt.singular
            except Breakdown:
                dependent = self._kkt.singular
            if dependent and delta < DEPENDENT_DELTA:
                delta = DEPENDENT_DELTA
            elif shift == least:
                shift = max(GROWTH * least, DECAY * self.last, LEAST_SHIFT) if self.last else max(GROWTH * least, FIRST_SHIFT)
            else:
                shift *= GROWTH if self.last else FIRST_GROWTH
        raise Breakdown
