"""The reduced KKT system: assembled and analysed once, then regularized, factored and solved."""

from collections.abc import Callable

import numpy as np

from loqo_ampl.ipm.hessian import choose_hessian
from loqo_ampl.ipm.iterate import Iterate, Step
from loqo_ampl.ipm.knobs import K
from loqo_ampl.ipm.program import Program
from loqo_ampl.linalg import Factor, analyse
from loqo_ampl.linalg.products import largest
from loqo_ampl.linalg.refinement import Refinement
from loqo_ampl.options import Options
from nl_reader.arrays import Vector

# Added to the diagonal for a factor without pivoting; refinement takes them out again.
STATIC_PRIMAL = K("sp", 1e-10)
STATIC_DUAL = K("sd", 1e-9)
THRESHOLDS = (0.0, K("th", 1e-6), 1e-2)  # for pivoting: the next is taken when a solve stays inaccurate
WANTED_ERROR = K("we", 1e-8)
NEGLIGIBLE = K("neg", 1e-9)
TOLERATED_ERROR = K("te", 1e-4)


class Breakdown(ArithmeticError):
    """The system has no usable solution as it was regularized."""


class KKTSystem:
    """[ H + D + shift    J' ] [ dx ]
       [       J         -E  ] [-dy ]  with D and E from `Conditions.diagonal`.

    A step descends when the matrix has n positive and m negative eigenvalues.
    """

    def __init__(self, program: Program, options: Options, poll: Callable[[], None]) -> None:
        self._program, self._options = program, options
        self.hessian = choose_hessian(program, options.lp_only)
        n, self._core = program.n, program.n + program.m
        size = self._core + len(self.hessian.border)
        rows = np.concatenate((self.hessian.pattern.rows, program.pattern.rows + np.int32(n)))
        columns = np.concatenate((self.hessian.pattern.columns, program.pattern.columns))
        self.analysis = analyse(
            size, rows, columns, ordering=options.ordering, tiers=_tiers(program, options, size),
            tier_weight=1.0 if options.stablty is None else options.stablty, dense=options.dense, poll=poll,
        )  # fmt: skip
        self._factor = Factor(self.analysis, options.threads, poll)
        self._refinement = Refinement(self._factor, size, n)
        self._entries = np.zeros(len(rows))
        self.hessian_entries, self._jacobian = np.split(self._entries, [len(self.hessian.pattern.rows)])
        self._diagonal, self._regularized, self._rhs, self._solution, self._static = np.zeros((5, size))
        self._diagonal[self._core :] = self.hessian.border
        self._static[:n] = STATIC_PRIMAL if options.epsdiag is None else options.epsdiag
        self._static[n : self._core] = -(STATIC_DUAL if options.epsdiag is None else options.epsdiag)
        self._negative = program.m + int((self.hessian.border < 0).sum())
        self._signs = np.sign(np.concatenate((np.ones(n), -np.ones(program.m), self.hessian.border))).astype(np.int8)
        self._level = int(K("level", 0))
        self.shift = self.delta = 0.0
        self._pivoted = self._relapses = 0
        self.singular = False  # the last factor showed dependent rows

    @property
    def pivoting(self) -> bool:
        return self._level > 0

    def load(self, point: Iterate, objective_share: float | None = 1.0) -> None:
        """Takes J and H at the point. A share of None leaves H out."""
        if objective_share is None:
            self.hessian_entries[:] = 0
        else:
            self.hessian.fill(point, self.hessian_entries, objective_share)
        self._jacobian[:] = point.jacobian
        if self.pivoting and K("relapse", 1):
            self._pivoted += 1
            if self._pivoted >= 2**self._relapses:
                self._level, self._pivoted, self._relapses = 0, 0, self._relapses + 1
        self._factor.load(self._entries)

    def factorize(self, point: Iterate, shift: float, delta: float) -> bool:
        """Factors the loaded matrix with the point's gaps and duals. Says whether its inertia is right."""
        self.shift, self.delta = shift, delta
        self._floors = NEGLIGIBLE * max(min(1.0, self._program.weight), largest(point.gradient)), NEGLIGIBLE * max(1.0, largest(point.x))
        self._program.conditions.diagonal(point.gap, point.z, delta, self._diagonal[: self._core])
        self._diagonal[: self._program.n] += shift
        self._refinement.aim_at(self._diagonal)
        return self._factorize()

    def _factorize(self) -> bool:
        diagonal = self._diagonal
        if not self.pivoting:
            diagonal = np.add(diagonal, self._static, out=self._regularized)
        inertia = self._program.effort.timed(
            "factorizations", self._factor.factorize, diagonal, threshold=THRESHOLDS[self._level],
            tiny=self._options.epsnum, max_negative=self._negative, signs=self._signs if self._program.convex else None,
            lifted=K('lifted', 1e-7) if self._program.convex else 1e-8,
        )  # fmt: skip
        if self._program.convex and not self.pivoting:
            return True
        if not self.pivoting and inertia.negative < self._negative:  # only rounding can do this
            self._level += 1
            return self._factorize()
        self.singular = inertia.negative < self._negative
        return inertia.negative == self._negative and not (self.pivoting and inertia.small)

    def solve(self, point: Iterate, target: Vector, residual: Vector, step: Step, rough: bool = False) -> None:
        """The Newton step that removes `residual` and the dual residual, and brings gap * z to `target`."""
        conditions, core = self._program.conditions, slice(self._core)
        system = point.gap, point.z, self.delta, self._diagonal[core], target, residual
        self._rhs[self._core :] = 0
        conditions.reduce(*system, point.dual_residual, self._rhs[core])
        self._solve(K("rough", 1e-4) if rough else WANTED_ERROR)
        step.primal_room, step.dual_room = conditions.expand(
            *system, self._rhs[core], self._solution[core], step.v, step.gap, step.dual
        )

    def solve_reduced(self, top: Vector) -> tuple[Vector, Vector]:
        """The two blocks of the solution for the right-hand side (top, 0), valid until the next solve."""
        self._rhs[:] = 0
        self._rhs[: len(top)] = top
        self._solve(TOLERATED_ERROR)
        return self._solution[: len(top)], self._solution[len(top) : self._core]

    def _solve(self, tolerance: float) -> None:
        while (error := self._refinement.solve(self._rhs, self._solution, tolerance, self._floors)) > max(tolerance, TOLERATED_ERROR):
            if self._level + 1 == len(THRESHOLDS):
                if error < 1e-2:
                    return
                self.singular = True
                raise Breakdown
            self._level += 1
            if not self._factorize():
                raise Breakdown


def _tiers(program: Program, options: Options, size: int) -> np.ndarray | None:
    """LOQO's priorities: tier 0 holds the nodes of one block whose diagonal entry is safely nonzero."""
    priority = options.priority or [None, 'primal', 'dual'][int(K('prio', 0))]
    if priority is None:
        if options.dense is None and options.stablty is None:
            return None
        priority = "primal" if program.n >= program.m else "dual"
    limited = program.conditions.index[: program.conditions.inequalities]
    tiers = np.ones(size, np.int8)
    tiers[limited[(limited < program.n) == (priority == "primal")]] = 0
    return tiers
