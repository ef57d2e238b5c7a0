"""The solution after a finite change of the limits, as the derivatives foresee it."""

from typing import NamedTuple

import numpy as np

from loqo_ampl.linalg.arrays import Vector
from loqo_ampl.model import Model
from loqo_ampl.solver.sensitivity.analysis import NIL, Analysis
from loqo_ampl.solver.sensitivity.system import ActiveSystem, SensitivityError

MOST_TURNS = 100  # changes of the active set that are followed, each with a factorization
_NEXT_SIDES = (0.0, 1.0, -1.0)  # when a multiplier vanishes, a lower limit is reached, or an upper one


class Estimate(NamedTuple):
    """A solution to first order, and its objective to second order."""

    x: Vector
    y: Vector
    z: Vector
    objective: float
    share: float  # of the change, from 0 to 1, that can be made before the active set changes
    blocker: str | None  # the variable or row that then reaches a limit or leaves one


class _Place(NamedTuple):
    """A point on the way from the old limits to the new. Its multipliers are those of the minimization."""

    v: Vector
    multipliers: Vector
    lower: Vector
    upper: Vector

    def towards(self, end: "_Place", share: float) -> "_Place":
        """The place that share of the way to the end. An infinite limit stays so."""
        return _Place(*(np.where(a == b, a, a + share * (b - a)) for a, b in zip(self, end, strict=True)))


def estimate(analysis: Analysis, changed: Model, follow: bool = False) -> Estimate:
    """With `follow`, the way turns at each change of the active set, for as long as derivatives exist."""
    expansion, sides, system = analysis.expansion, analysis.sides.copy(), analysis.system
    lower, upper = analysis.limits_of(changed)
    here, objective, left = _start(analysis, lower, upper), expansion.objective, 1.0
    found = None
    try:
        for _ in range(1 + MOST_TURNS):
            moves = np.select([sides > 0, sides < 0], [lower - here.lower, upper - here.upper])
            change = analysis.change(moves, system)
            end = _Place(here.v + change.v, here.multipliers + change.multipliers, lower, upper)
            slope = expansion.sense * moves @ here.multipliers
            bend = expansion.sense * moves @ change.multipliers
            share, blocker, side = _first_crossing(analysis, sides, here, end)
            z, y = analysis.parts(expansion.sense * end.multipliers)
            name = None if blocker is None else expansion.model.name(blocker)
            reached = 1 - left * (1 - share)
            x, _ = analysis.parts(end.v)
            found = Estimate(x, y, z, float(objective + slope + bend / 2), reached, name)
            if blocker is None or not follow:
                break
            here = here.towards(end, share)
            objective, left = float(objective + share * (slope + share * bend / 2)), 1 - reached
            sides[blocker], here.multipliers[blocker] = side, 0.0
            system = ActiveSystem(expansion, sides != 0)
    except SensitivityError:
        if found is None:
            raise
    finally:
        if follow:  # the later systems have used the room of its factor
            analysis.system.factorize()
    assert found is not None
    return found


def _start(analysis: Analysis, lower: Vector, upper: Vector) -> _Place:
    """The optimum, with limits from which the new ones can be reached in a straight line.

    No line leads from or to infinity. So a limit that appears or disappears starts at its new value, or at
    the optimum itself if that value would cut the optimum off.
    """
    model, v, sides = analysis.expansion.model, analysis.expansion.v, analysis.sides
    if len(lost := np.flatnonzero(np.isinf(np.select([sides > 0, sides < 0], [lower, upper])))):
        raise SensitivityError(f"no derivative tells what follows when {model.name(lost[0])} loses its limit")
    old_lower, old_upper = model.limits()
    old_lower = np.where(np.isinf(old_lower) | np.isinf(lower), np.minimum(lower, v), old_lower)
    old_upper = np.where(np.isinf(old_upper) | np.isinf(upper), np.maximum(upper, v), old_upper)
    return _Place(v, analysis.multipliers, old_lower, old_upper)


def _first_crossing(
    analysis: Analysis, sides: Vector, here: _Place, end: _Place
) -> tuple[float, int | None, float]:
    """The share of the way at which a distance or a multiplier first turns negative.

    With it come that entry of v, or None, and the side on which the entry then lies.
    """
    expansion = analysis.expansion
    signs = np.where(end.lower < end.upper, sides, 0.0)  # an equation's multiplier may have either

    def margins(place: _Place) -> np.ndarray:
        above = np.where(sides > 0, np.inf, place.v - place.lower) * expansion.primal_measure
        below = np.where(sides < 0, np.inf, place.upper - place.v) * expansion.primal_measure
        return np.array([signs * place.multipliers * expansion.dual_measure, above, below])

    before, after = margins(here).clip(min=0), margins(end)
    shares = np.where(after < -NIL, before / (before - after), np.inf)
    kind, blocker = np.unravel_index(shares.argmin(), shares.shape)
    if np.isinf(shares[kind, blocker]):
        return 1.0, None, 0.0
    return float(shares[kind, blocker]), int(blocker), _NEXT_SIDES[kind]
