from collections.abc import Sequence
from typing import final

import numpy as np

from loqo_ampl.linalg.arrays import Vector

def distance_from_one(sizes: Vector) -> tuple[float, int]: ...

@final
class Observations:
    importance: float
    def __init__(
        self, logs: Vector, terms: Sequence[tuple[np.ndarray | int, float]], importance: float
    ) -> None: ...
    def reweigh(self, u: Vector, smoothing: float, diagonal: Vector, residual: Vector) -> float: ...
    def add_normal(self, x: Vector, out: Vector) -> None: ...
