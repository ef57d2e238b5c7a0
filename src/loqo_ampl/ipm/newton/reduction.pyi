from typing import final

from loqo_ampl.ipm.conditions import Conditions
from loqo_ampl.ipm.vectors import IterateViews, UnknownViews
from loqo_ampl.linalg.arrays import Vector

@final
class Reduction:
    def __init__(self, conditions: Conditions, diagonal: Vector, rhs: Vector, solution: Vector) -> None: ...
    def set_diagonal(self, point: IterateViews, delta: float) -> None: ...
    def reduce(self, point: IterateViews, target: Vector, residual: Vector) -> None: ...
    def expand(
        self, point: IterateViews, target: Vector, residual: Vector, step: UnknownViews
    ) -> tuple[float, float]: ...
