from loqo_ampl.ipm.vectors import IterateViews
from loqo_ampl.linalg.arrays import Indices, Vector

class Residuals:
    primal: float
    doubt: float
    limit_lost: bool
    strain: float
    dual: float
    natural_dual: float
    overall_dual: float
    complementarity: float
    products: float
    violations: float
    descent: float
    steepest_row: float
    flattest_row: float
    def __init__(self, n: int, m: int) -> None: ...
    def adopt(self, lower: Vector, upper: Vector, units: Vector) -> None: ...
    def measure_primal(self, point: IterateViews, tolerance: float) -> bool: ...
    def measure_dual(
        self,
        point: IterateViews,
        curvature_terms: Vector,
        noise_share: float,
        weight: float,
        objective_size: float,
    ) -> None: ...

def size_curvature(
    rows: Indices, columns: Indices, entries: Vector, x: Vector, factor: float, terms: Vector
) -> float: ...
def largest_products(u: Vector, point: IterateViews) -> tuple[float, float]: ...
