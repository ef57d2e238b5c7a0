"""Three ratios of time, for small models: start-up, a loop of Pyomo solves, and the two Markowitz models."""

import argparse
import re
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import pyomo.environ as pyo
from compare import LOQO
from scalable import chain

from loqo_ampl.interfaces.pyomo import Loqo

MODELS = Path(__file__).resolve().parents[1] / "models"
REPEATS, SOLVES, SMALL = 21, 100, 10


def output(*command: str | Path, folder: str) -> str:
    return subprocess.run(command, cwd=folder, check=True, capture_output=True, text=True).stdout


def seconds(work: Callable, *arguments: Any, **keywords: Any) -> float:
    started = time.perf_counter()
    work(*arguments, **keywords)
    return time.perf_counter() - started


def medians(timers: dict[str, Callable[[], float]]) -> dict[str, float]:
    """The timers take turns, so that a busy spell of the machine falls on all alike."""
    rounds = [[timer() for timer in timers.values()] for _ in range(REPEATS)]
    return dict(zip(timers, map(statistics.median, zip(*rounds, strict=True)), strict=True))


def startup(folder: str) -> dict[str, float]:
    """Wall time of a whole process."""
    chain(SMALL).write(str(Path(folder, "tiny.nl")))
    commands = {"a tiny .nl": (LOQO, "tiny", "-AMPL"), "import numpy": (sys.executable, "-c", "import numpy")}
    return medians(
        {name: partial(seconds, output, *words, folder=folder) for name, words in commands.items()}
    )


def pyomo(_folder: str) -> dict[str, float]:
    """Wall time of all the solves, each of a fresh model."""
    solvers = {"in this process": Loqo(), "by the executable": pyo.SolverFactory("asl:loqo", executable=LOQO)}
    totals = dict.fromkeys(solvers, 0.0)
    for _ in range(SOLVES):
        for name, solver in solvers.items():
            totals[name] += seconds(solver.solve, chain(SMALL))
    return totals


def markowitz(folder: str) -> dict[str, float]:
    """The CPU time that the command reports for the solve."""

    def solve_time(stub: str) -> float:
        report = output(LOQO, stub, "timing=1", folder=folder)
        [time] = re.findall(r"(?s)optimal solution.*Solve = +(\S+)", report)
        return float(time)

    for stub in (stubs := ("markowitz", "markowitz2")):
        output(LOQO, "--write", f"{stub}.nl", MODELS / f"{stub}.mod", folder=folder)
    return medians({stub: partial(solve_time, stub) for stub in stubs})


def main() -> None:
    measurements = {measure.__name__: measure for measure in (startup, pyomo, markowitz)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=measurements)
    only = parser.parse_args().only
    for name in [only] if only else measurements:
        with tempfile.TemporaryDirectory() as folder:
            (first, a), (second, b) = measurements[name](folder).items()
        print(f"{name}: {first} {a:.3f} s, {second} {b:.3f} s, ratio {a / b:.2f}", flush=True)


if __name__ == "__main__":
    main()
