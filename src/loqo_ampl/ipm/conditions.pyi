from loqo_ampl.linalg.arrays import Indices, Vector

class Conditions:
    n: int
    bounds: int
    inequalities: int
    count: int
    index: Indices
    sign: Vector
    limit: Vector
    def __init__(self, n: int, lower: Vector, upper: Vector) -> None: ...
    def distances(self, v: Vector, out: Vector) -> None: ...
    def residuals(
        self, v: Vector, slack: Vector, out: Vector, bound_snap: float = ..., row_snap: float = ...
    ) -> float: ...
    def relax(self, penalty: float, dual: Vector, residual: Vector) -> float: ...
    def resist(self, dual_residual: Vector, dual: Vector) -> None: ...
    def multipliers(self, dual: Vector, out: Vector) -> None: ...
    def diagonal(self, slack: Vector, dual: Vector, delta: float, out: Vector) -> None: ...
    def reduce(
        self,
        slack: Vector,
        dual: Vector,
        delta: float,
        diagonal: Vector,
        target: Vector,
        residual: Vector,
        dual_residual: Vector,
        rhs: Vector,
    ) -> None: ...
    def expand(
        self,
        slack: Vector,
        dual: Vector,
        delta: float,
        diagonal: Vector,
        target: Vector,
        residual: Vector,
        rhs: Vector,
        solution: Vector,
        dv: Vector,
        dslack: Vector,
        ddual: Vector,
    ) -> tuple[float, float]: ...

def advance(start: Vector, length: float, step: Vector, out: Vector) -> None: ...
def bend_inside(
    start: Vector, goal: Vector, lower: Vector, upper: Vector, least_share: float, out: Vector
) -> None: ...
def complementarity_after(
    slack: Vector, primal_length: float, dslack: Vector, dual: Vector, dual_length: float, ddual: Vector
) -> float: ...
def sum_of_logs(slack: Vector) -> float: ...
def sum_of_ratios(dslack: Vector, slack: Vector) -> float: ...
def centre_targets(
    slack: Vector,
    primal_length: float,
    dslack: Vector,
    dual: Vector,
    dual_length: float,
    ddual: Vector,
    low: float,
    high: float,
    target: Vector,
) -> None: ...
def hold_violated(slack: Vector, residual: Vector, earlier: Vector, share: float, dual: Vector) -> None: ...
def confine(slack: Vector, low: float, high: float, dual: Vector) -> None: ...
