"""The way in for models with kinks or complementarity. A model with neither imports no more than this."""

from dataclasses import replace

from loqo_ampl.ipm.log import Log
from loqo_ampl.ipm.program import Effort
from loqo_ampl.ipm.termination.ending import Halt, Poll
from loqo_ampl.model import Model
from loqo_ampl.options import Options
from loqo_ampl.reformulate.kinks.search import find_candidates
from loqo_ampl.result import Result
from loqo_ampl.solver.answer import result_without_run
from loqo_ampl.solver.run import Callback


def needs_attempts(model: Model, options: Options) -> bool:
    """Whether the model has pairs or may have kinks. No one set-up then serves its solve."""
    return model.pairs is not None or (options.kinks and find_candidates(model) is not None)


def solve_in_attempts(
    model: Model, options: Options, log: Log, poll: Poll, effort: Effort, callback: Callback | None
) -> Result:
    from loqo_ampl.solver.attempts import Attempts
    from loqo_ampl.solver.pairs import solve_with_pairs, with_residuals

    attempts = Attempts(model.n, options, log, poll, effort, callback)
    try:
        if options.kinks and (candidates := find_candidates(model)):
            from loqo_ampl.solver.kinks import solve_with_kinks

            result = solve_with_kinks(model, candidates, attempts)
        else:
            result = solve_with_pairs(model, attempts)
    except Halt as halt:  # during a set-up, which must not cost the user the runs before it
        if attempts.last_x is None:
            raise
        result = result_without_run(replace(model, x0=attempts.last_x), halt.ending, effort)
        if model.pairs is not None:
            result = with_residuals(model, model.pairs, result, options.inftol)
    return attempts.in_total(result)
