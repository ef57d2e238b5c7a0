"""The natural size of the objective at a point: the change in it that a step of the size of x makes."""

from loqo_ampl.ipm.iterate import Iterate
from loqo_ampl.ipm.program import Program
from loqo_ampl.ipm.termination.residuals import largest_products

# At a minimum the slope vanishes, so the size also counts these shares
CURVATURE_SHARE = 1e-3  # of the largest second-order term, up to the first size,
STIFFNESS_SHARE = 1e-8  # and of that term, however large it has grown.
VANISHED = 1e-8  # a size that falls to this share of another has gone to zero


class ObjectiveSize:
    """In the user's units. No test can tell a small x from one on its way to zero, so there are two sizes."""

    def __init__(self, program: Program) -> None:
        self._program = program
        self.coarse = 1.0  # each variable counts as at least its unit
        self.fine = 1.0  # each counts as it is
        self._first = 0.0

    def update(self, point: Iterate) -> None:
        program = self._program
        slope, fine_slope = largest_products(point.gradient, point)
        slope, fine_slope = slope / program.weight, fine_slope / program.weight
        self._first = self._first or max(slope, program.curvature)
        coarse = self._size(slope, program.curvature)
        self.coarse = max(coarse, VANISHED * min(1.0, self._first)) or 1.0
        _, fine_curvature = largest_products(program.curvature_terms, point)
        fine = self._size(fine_slope, fine_curvature)
        self.fine = max(fine, VANISHED * coarse, VANISHED**2 * self.coarse)

    def _size(self, slope: float, curvature: float) -> float:
        return max(slope, CURVATURE_SHARE * min(curvature, self._first), STIFFNESS_SHARE * curvature)
