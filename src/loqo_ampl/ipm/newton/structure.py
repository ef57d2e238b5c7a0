"""What all runs on one model share: the KKT matrix's pattern, its analysis and the room for its factor."""

import time
from collections.abc import Callable

import numpy as np

from loqo_ampl.ipm.newton.curvature import curvature_pattern
from loqo_ampl.ipm.program import Effort
from loqo_ampl.ipm.termination.ending import Poll
from loqo_ampl.linalg import Analysis, Factor, FactorTooLarge, analyse
from loqo_ampl.linalg.arrays import Indices, Mask, Vector
from loqo_ampl.linalg.pairing import Pairing, expects_pairs, paired_from_the_start
from loqo_ampl.linalg.refinement import Refinement
from loqo_ampl.model import Model
from loqo_ampl.options import Options


class KKTStructure:
    """The entries are the Hessian's, then the Jacobian's. The rows are x's, the rows', then a border's.

    Unless a keyword sets the order, equalities may get 2x2 pivots. If they are many and there is a
    `first_jacobian`, they get them at once. Else `pairing` may replace the order, and later runs keep that.
    """

    def __init__(
        self, model: Model, options: Options, poll: Poll, first_jacobian: Callable[[], Vector] | None = None
    ) -> None:
        started = time.process_time()
        self.quasi_newton = options.lp_only or model.functions.hessian_pattern is None
        self.hessian_pattern, self.border = curvature_pattern(model, self.quasi_newton)
        self.size = model.n + model.m + len(self.border)
        signs = np.concatenate((np.ones(model.n), -np.ones(model.m), self.border))
        self.signs = signs.astype(np.int8)  # of the pivots, where the model is convex
        jacobian = model.functions.jacobian_pattern
        rows = np.concatenate((self.hessian_pattern.rows, jacobian.rows + np.int32(model.n)))
        columns = np.concatenate((self.hessian_pattern.columns, jacobian.columns))
        tiers = _tiers(model, options, self.size)
        equalities = np.zeros(self.size, bool)
        if options.ordering is None and tiers is None:
            equalities[model.n : model.n + model.m] = model.row_lower == model.row_upper
        self._n, self._threads, self._poll = model.n, options.threads, poll
        self.pairing: Pairing | None = None
        if first_jacobian is None or not self._pair_at_once(rows, columns, equalities, first_jacobian):
            analysis = analyse(
                self.size,
                rows,
                columns,
                ordering=options.ordering,
                tiers=tiers,
                tier_weight=1.0 if options.stablty is None else options.stablty,
                dense=options.dense,
                poll=poll,
            )
            self._allocate(analysis)
            if equalities.any():
                self.pairing = Pairing(analysis, equalities)
        self._seconds: float | None = time.process_time() - started

    def _pair_at_once(
        self, rows: Indices, columns: Indices, equalities: Mask, first_jacobian: Callable[[], Vector]
    ) -> bool:
        """Takes an order with pairs, if it will likely be needed and its factor fits. Says if it did."""
        if not expects_pairs(int(np.count_nonzero(equalities)), self.size, len(rows)):
            return False
        entries = np.append(np.zeros(len(self.hessian_pattern.rows)), first_jacobian())
        paired = paired_from_the_start(rows, columns, entries, equalities, self._poll)
        if paired is None:
            return False
        try:
            self._allocate(paired)
        except FactorTooLarge:
            return False
        return True

    def _allocate(self, analysis: Analysis) -> None:
        self.analysis, self.factor = analysis, Factor(analysis, self._threads, self._poll)
        self.contents: tuple[Vector, Vector] | None = None  # the diagonal and entries, for an active set
        self.refinement = Refinement(self.factor, self.size, self._n)
        self.factor.expect_negative(self.signs < 0)

    def release(self) -> None:
        """Gives back the factor's memory, as far as it was allocated."""
        for name in ("factor", "refinement", "contents"):
            vars(self).pop(name, None)

    def charge(self, effort: Effort) -> None:
        """Adds the first ordering to the effort of the first run."""
        if self._seconds is not None:
            effort.counts["orderings"] += 1
            effort.times["orderings"] += self._seconds
            self._seconds = None

    def pair_up(self, entries: Vector, effort: Effort) -> bool:
        """Changes to an order with 2x2 pivots, if that is due. True if the factor is then new and empty."""
        if self.pairing is None or not self.pairing.due:
            return False
        if self.pairing.paired is None:
            effort.timed("orderings", self.pairing.order, entries)
        if (paired := self.pairing.offer()) is None:
            return False
        started, first = time.process_time(), self.analysis
        paired.tree  # noqa: B018  A time limit may end this, so it is built while the old factor stands.
        self.pairing = None
        self.release()  # both factors need not fit in memory
        try:
            self._allocate(paired)
        except FactorTooLarge:
            self._allocate(first)
        effort.times["orderings"] += time.process_time() - started
        return True


def _tiers(model: Model, options: Options, size: int) -> np.ndarray | None:
    """LOQO's priorities: tier 0 holds the nodes of one block whose diagonal entry is safely nonzero."""
    if options.priority is None and options.dense is None and options.stablty is None:
        return None
    variables_first = model.n >= model.m if options.priority is None else options.priority == "primal"
    lower, upper = model.limits()
    limited = np.flatnonzero((np.isfinite(lower) | np.isfinite(upper)) & (lower != upper))
    tiers = np.ones(size, np.int8)
    tiers[limited[(limited < model.n) == variables_first]] = 0
    return tiers
