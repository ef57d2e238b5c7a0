"""The part of a solve that can be kept: the reformulations, the patterns, the ordering and the analysis."""

from functools import cached_property, partial

from loqo_ampl.ipm.log import Log
from loqo_ampl.ipm.newton.structure import KKTStructure
from loqo_ampl.ipm.nonconvex.start import defined_start
from loqo_ampl.ipm.termination.ending import Poll
from loqo_ampl.linalg.arrays import Vector
from loqo_ampl.model import Model
from loqo_ampl.options import Options
from loqo_ampl.solver.chain import Chain
from loqo_ampl.solver.memory import Memory


class Setup:
    """Serves any number of runs, one at a time."""

    def __init__(
        self, model: Model, options: Options, log: Log, poll: Poll, memory: Memory | None = None
    ) -> None:
        self.options, self.poll, self._memory = options, poll, memory or Memory()
        self.chain = Chain(model, options, log, poll, self._memory)
        poll()

    @cached_property
    def structure(self) -> KKTStructure:
        """Made at first use, since a model whose variables are all fixed has no KKT system."""
        model = self.chain.model
        hessian = None if self.options.lp_only else model.functions.hessian_pattern
        inputs = model.n, model.m, *model.functions.jacobian_pattern, *(hessian or ())
        first_jacobian = None if self.chain.convex_strategy else self._first_jacobian
        build = partial(KKTStructure, model, self.options, self.poll, first_jacobian)
        return self._memory.recall("structure", inputs, build)

    def close(self) -> None:
        """Follows the last run. The final check and the output can then use the factor's memory."""
        if not self._memory.lasting and "structure" in vars(self):
            self.structure.release()

    def _first_jacobian(self) -> Vector:
        return defined_start(self.chain.model, self.options, self.poll).jacobian
