"""From the last interior point to one that lies exactly on its active limits.

With the active limits as equations and the others dropped, the optimality conditions are a square system,
and one or two Newton steps solve it. On a degenerate model it is singular. Each step is therefore
proximal, with the barrier's own curvature as its weight: that leads to the solution nearest to the
interior point, in a metric that keeps it away from the other limits. A face of optima stays a face.
"""

import sys
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from loqo_ampl.ipm.active.system import live_entries, live_unknowns
from loqo_ampl.ipm.iterate import Iterate
from loqo_ampl.ipm.newton.kkt import BOOST, LIFTED_PIVOT, ROUGH_ERROR, USABLE_ERROR, KKTSystem
from loqo_ampl.ipm.position import Position
from loqo_ampl.ipm.vectors import balance_forces
from loqo_ampl.ipm.warm_start import take_given_x, take_given_y
from loqo_ampl.linalg.arrays import Mask, Vector
from loqo_ampl.linalg.products import largest, multiply
from loqo_ampl.model import EvaluationError

TREND = 5.0  # the weight of the last change in log(slack / dual), beside its value
LEAST_WEIGHT, MOST_WEIGHT = 1e-8, 1e-3  # a smaller one would leave a factor in the fixed order inaccurate
MOST_GUESSES = 4  # of the active set, each with one factorization
MOST_STEPS = 6  # on one factor
LEAST_GAIN = 0.5  # a step that leaves more of the error is the last
TOGETHER = 10.0  # the limits crossed within this multiple of the way to the first all change sides
# Relative errors
SOLVED = 4 * sys.float_info.epsilon  # at which only rounding is left
DIRECT_ERROR = 1e-13  # that one refined solve reaches on an LP or QP
HOPELESS = 1e-2  # a guess whose equations keep this much says nothing about the next
NEGLIGIBLE = 1e-12  # a slack or a dual that is less negative is zero, and such a residual is none
_NO_FLOORS = (sys.float_info.min, sys.float_info.min)


def polish(position: Position, kkt: KKTSystem) -> Iterate | None:
    """The polished point, if there is one. It is the position's trial, and the caller must judge it."""
    program, point = position.program, position.point
    weights = np.minimum(np.maximum(kkt.barrier_diagonal(point), LEAST_WEIGHT), MOST_WEIGHT)
    held = _guess(position)
    with suppress(EvaluationError):
        # The last bit of an LP's answer shows in its objective, and costs little.
        floor = 0.0 if program.model.is_quadratic else SOLVED
        polisher = _Polisher(position, kkt, _Steps(weights, ROUGH_ERROR, floor, may_boost=True))
        for _ in range(MOST_GUESSES):
            if (wrong := polisher.solve(held)) is None:
                break
            if polisher.error > HOPELESS:
                return None
            held ^= wrong
        return polisher.within_limits()
    return None


def _guess(position: Position) -> Mask:
    """The inequalities whose slack is below its dual, or falls faster with mu, which no unit affects."""
    point = position.point
    ratios = point.slack / point.slack_dual
    if position.earlier_pairs is not None:
        slack, dual = position.earlier_pairs
        slack_left, dual_left = point.slack / slack, point.slack_dual / dual
        ratios *= np.where(slack_left * dual_left < 1, slack_left / dual_left, 1.0) ** TREND
    return ratios < 1


def polish_warm_start(position: Position, kkt: KKTSystem, y0: Vector) -> Iterate | None:
    """The solution of a convex LP or QP, if it has the active set of the warm start, or nearly.

    An LP gets one guess: at a vertex no limit can change sides alone.
    """
    program, point = position.program, position.point
    take_given_x(program, point)
    distances, _ = take_given_y(program, point, y0)
    np.maximum(distances, 0, out=point.slack)
    held = point.slack < point.slack_dual
    with suppress(EvaluationError):
        polisher = _Polisher(position, kkt, _Steps(0.0, DIRECT_ERROR, DIRECT_ERROR, may_boost=False))
        for _ in range(MOST_GUESSES if len(kkt.hessian_entries) else 1):
            if (wrong := polisher.solve(held)) is None:
                return polisher.within_limits() if polisher.error <= NEGLIGIBLE else None
            held ^= wrong
    return None


class _Steps(NamedTuple):
    weights: Vector | float  # proximal; the factor has at least LEAST_WEIGHT, which refinement takes out
    accuracy: float  # of each solve
    floor: float  # the error at which no more are needed
    may_boost: bool  # a failed solve earns a second factor, with more weight


class _Polisher:
    def __init__(self, position: Position, kkt: KKTSystem, steps: _Steps) -> None:
        program, anchor = position.program, position.point
        self._program, self._anchor, self._structure = program, anchor, kkt.structure
        self._point = position.trial
        self._sides = np.zeros(len(anchor.v))  # 1 on a lower limit, -1 on an upper, and else 0
        self._equal = program.lower == program.upper
        self._has_objective = program.model.functions.objective_degree > 0
        self._weights, self._accuracy, self._floor, self._may_boost = steps
        self._least_weight = LEAST_WEIGHT  # in the factor
        pairs, conditions = len(anchor.slack), program.conditions
        self._index, self._sign = conditions.index[:pairs], conditions.sign[:pairs]
        self._dual_size = max(largest(anchor.gradient), largest(anchor.multipliers)) or 1.0
        self._primal_size = max(1.0, largest(anchor.v))
        self.error = np.inf  # of the last solve's equations
        kkt.fill(anchor, 1.0 if self._has_objective else None)
        self._entries = kkt.entries

    def solve(self, held: Mask) -> Mask | None:
        """Solves the equations of these inequalities. Gives those that should change sides, if any."""
        program, anchor, point, sides = self._program, self._anchor, self._point, self._sides
        n, size = program.n, len(sides)
        sides[:] = self._equal
        sides[self._index[held]] = self._sign[held]
        active, limits = sides != 0, np.where(sides > 0, program.lower, program.upper)
        self._factorize(live := live_unknowns(self._structure, n, active))
        idle = ~live[:size]
        x = np.where(active[:n], limits[:n], anchor.x)
        point.y[:] = np.where(active[n:], anchor.y, 0.0) if self._has_objective else 0.0
        rhs, step = np.zeros((2, len(live)))
        last_error = np.inf
        for steps in range(MOST_STEPS + 1):
            self._move(x)
            np.negative(point.bound_multipliers, out=rhs[:n])
            np.subtract(limits[n:], point.rows, out=rhs[n:size])
            rhs[:size][idle] = 0
            error = max(largest(rhs[:n]) / self._dual_size, largest(rhs[n:]) / self._primal_size)
            if not self._floor < error < LEAST_GAIN * last_error or steps == MOST_STEPS:
                break
            if steps == 1:  # the rest of the way is short, and the weights would only slow it
                self._structure.refinement.aim_at(self._diagonal(live, LEAST_WEIGHT))
            last_error = error if steps else np.inf  # the first step mends the move onto the bounds
            refine = self._structure.refinement.solve
            inaccuracy = program.effort.timed("solves", refine, rhs, step, self._accuracy, _NO_FLOORS)
            if self._may_boost and not steps and not inaccuracy <= USABLE_ERROR:
                # Among many dependent rows, rounding has swamped the weights.
                self._least_weight, self._may_boost = BOOST * LEAST_WEIGHT, False
                return self.solve(held)
            x = point.x + step[:n]
            if self._has_objective:
                point.y -= step[n:size]
        self.error = error
        return self._crossed_first(held, np.concatenate((x, point.rows)))

    def _factorize(self, live: Mask) -> None:
        """From one re-solve to the next the matrix often stays the same."""
        program, structure = self._program, self._structure
        diagonal = self._diagonal(live, np.maximum(self._weights, self._least_weight))
        wanted, kept = (diagonal, self._entries), structure.contents
        if kept is None or not all(map(np.array_equal, wanted, kept)):
            structure.contents = None
            structure.factor.load(live_entries(structure, self._entries, live))
            signs = structure.signs if program.convex else None
            program.effort.timed(
                "factorizations", structure.factor.factorize, diagonal, signs=signs, lifted=LIFTED_PIVOT
            )
            structure.contents = wanted
        structure.refinement.aim_at(self._diagonal(live, self._weights))

    def _diagonal(self, live: Mask, weights: Vector | float) -> Vector:
        """A quasi-Newton border, like an unknown that has left the system, has 1 or -1."""
        diagonal, size = self._structure.signs.astype(float), len(self._sides)
        diagonal[:size] *= np.where(live[:size], weights, 1.0)
        return diagonal

    def _move(self, x: Vector) -> None:
        """Goes to x, as far as the bounds allow. Their multipliers take up the rest of the gradient."""
        program, point, pattern = self._program, self._point, self._program.pattern
        np.minimum(np.maximum(x, program.model.lower), program.model.upper, out=point.x)
        if not np.isfinite(point.x.sum()):
            raise EvaluationError(None, "the polished point")
        program.evaluate_fully(point)
        multiply(pattern.columns, pattern.rows, point.jacobian, point.y, point.bound_multipliers)
        np.subtract(point.gradient, point.bound_multipliers, out=point.bound_multipliers)

    def _crossed_first(self, held: Mask, v: Vector) -> Mask | None:
        """The inequalities whose slack or dual is the first to turn negative on the way from the anchor."""
        anchor, slack = self._anchor, self._point.slack
        self._program.conditions.distances(v, slack)
        dual = self._sign * self._point.multipliers[self._index]
        wrong = np.where(held, dual < -NEGLIGIBLE * self._dual_size, slack < -NEGLIGIBLE * self._primal_size)
        if not wrong.any():
            return None
        before, after = np.where(held, anchor.slack_dual, anchor.slack), np.where(held, dual, slack)
        shares = before / (before - after)
        return wrong & (shares <= TOGETHER * shares[wrong].min())

    def within_limits(self) -> Iterate:
        """The point of the last solve. A multiplier with no limit behind it goes to the dual residual."""
        point = self._point
        unfounded = (point.multipliers * self._sides <= 0) & ~self._equal
        point.multipliers[unfounded] = 0
        balance_forces(point)
        return point
