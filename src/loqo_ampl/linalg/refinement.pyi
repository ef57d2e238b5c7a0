from .arrays import Vector
from .factor import Factor

class Refinement:
    solves: int
    first_error: float
    def __init__(self, factor: Factor, size: int, split: int) -> None: ...
    def aim_at(self, diagonal: Vector) -> None: ...
    def solve(
        self, rhs: Vector, x: Vector, tolerance: float, floors: tuple[float, float], on_trust: bool = False
    ) -> float: ...
