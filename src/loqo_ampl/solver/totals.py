"""One result that speaks for several whole solves."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace

from loqo_ampl.library.derivative_check import PREFIX
from loqo_ampl.result import Result


def with_effort_of(result: Result, solves: Iterable[Result]) -> Result:
    """The result, with the counts and the times of all the solves."""
    counts: Counter = Counter()
    times: Counter = Counter()
    for solve in solves:
        counts.update(solve.counts)
        times.update(solve.times)
    return replace(result, counts=dict(counts), times=dict(times))


def derivative_notes(result: Result) -> tuple[str, ...]:
    """What `check_derivatives` found in that solve."""
    return tuple(note for note in result.notes if note.startswith(PREFIX))
