"""Tells a minimum of the violation from a plateau or a saddle, on which Newton's method also stands still."""

from collections.abc import Iterator
from enum import Enum, auto

import numpy as np

from loqo_ampl.ipm.nonconvex.probe import NEAREST, relative_size
from loqo_ampl.ipm.position import Position
from loqo_ampl.linalg.arrays import Vector
from loqo_ampl.linalg.box import scattered
from loqo_ampl.linalg.products import multiply

DOUBLINGS = 50
CHANGE = 1e-6  # the least share of the violation that counts as a rise or a fall


class Terrain(Enum):
    SLOPE = auto()  # some direction leads down
    HOLLOW = auto()  # none does, and some lead up
    PLATEAU = auto()


def survey(position: Position) -> tuple[Terrain, Vector]:
    """Walks each of a few ways until the violation rises. Gives the terrain, and the lowest x met."""
    program, point = position.program, position.point
    here = lowest = float(np.linalg.norm(program.outside(point.v)))
    best, rises = point.x.copy(), False
    for direction in _ways(position):
        least = here
        for k in range(DOUBLINGS):
            if not position.try_inside(point.x + NEAREST * 2**k * direction):
                break
            violation = float(np.linalg.norm(program.outside(position.trial.v)))
            if not violation <= least + CHANGE * here:
                rises = True
                break
            least = min(least, violation)
            if violation < lowest - CHANGE * here:
                lowest, best = violation, position.trial.x.copy()
    if lowest < here:
        return Terrain.SLOPE, best
    return Terrain.HOLLOW if rises else Terrain.PLATEAU, best


def _ways(position: Position) -> Iterator[Vector]:
    """Both ways along the violation's gradient and three fixed lines, each of the size of x."""
    program, point, n = position.program, position.point, position.program.n
    rows, columns = program.pattern
    multiply(columns, rows, point.jacobian, -program.outside(point.v)[n:], steepest := np.empty(n))
    for line in (steepest, np.ones(n), scattered(n, 0), scattered(n, 1)):
        if size := relative_size(line, point.x):
            yield from (line / size, -line / size)
