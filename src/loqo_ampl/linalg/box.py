"""Points in a box, lower <= v <= upper, whose limits may be infinite, and ways to leave them."""

from collections.abc import Iterator

import numpy as np

from loqo_ampl.linalg.arrays import Vector

PUSH = 1e-2  # a start keeps this share of a limit's size, or of the range, away from it
IRRATIONALS = (5**0.5 / 2, 2**0.5, 3**0.5)  # their multiples, modulo 1, have no symmetry


def push_inside(
    v: Vector, lower: Vector, upper: Vector, share: float = PUSH, least: float | None = None
) -> Vector:
    """v moved away from its limits by `share` of their size, or by `least` if given, as the range allows."""
    width = upper - lower

    def margin(limit: Vector) -> Vector:
        if least is not None:
            return np.minimum(least, width / 2)
        size = np.where(np.isfinite(limit), np.abs(limit), 0)
        return share * np.minimum(np.maximum(1, size), width)

    return np.minimum(np.maximum(v, lower + margin(lower)), upper - margin(upper))


def nearby_points(x: Vector, distance: float, count: int, seed: int = 0) -> Iterator[Vector]:
    """Repeatable random points, each entry within a relative distance of x's."""
    random = np.random.default_rng(seed)
    for _ in range(count):
        yield x + distance * (1 + np.abs(x)) * random.uniform(-1, 1, len(x))


def scattered(n: int, k: int) -> Vector:
    """The k-th of a few fixed vectors with entries of both signs and all sizes up to 1/2."""
    multiples = np.arange(1, n + 1) * IRRATIONALS[k]
    return multiples - np.floor(multiples) - 0.5
