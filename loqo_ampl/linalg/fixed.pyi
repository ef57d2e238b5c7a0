import numpy as np

from nl_reader.arrays import Vector

from .blas import Blas
from .matrix import Matrix
from .schedule import Schedule
from .team import Watch

class FixedOrder:
    def __init__(self, matrix: Matrix, schedule: Schedule, blas: Blas) -> None: ...
    def factorize(
        self,
        diagonal: Vector,
        signs: np.ndarray | None,
        tiny: float,
        lifted: float,
        max_negative: int,
        watch: Watch,
    ) -> tuple[int, int]: ...
    def solve(self, rhs: Vector, out: Vector) -> None: ...
