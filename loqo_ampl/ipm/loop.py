"""The interior-point loop, which LP, QP and NLP share."""

from collections.abc import Callable
from typing import NoReturn

from loqo_ampl.ipm.kkt import Breakdown
from loqo_ampl.ipm.strategy import Strategy
from loqo_ampl.result import Status, Stop


def iterate(strategy: Strategy, poll: Callable[[], None]) -> NoReturn:
    """Steps from the strategy's start until a `Stop` is raised."""
    work = strategy.work
    while True:
        work.progress.observe(work.point, strategy.mu, strategy.step_length, strategy.remark)
        strategy = strategy.review()
        if work.progress.iterations >= work.options.iterlim:
            raise Stop(Status.ITERATION_LIMIT)
        poll()
        try:
            strategy.find_direction()
        except Breakdown:
            raise work.progress.stalled("the KKT system cannot be solved") from None
        strategy.advance()
