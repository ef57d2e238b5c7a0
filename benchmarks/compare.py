"""Runs loqo beside other AMPL solvers on scalable models, prints a table and draws a performance profile.

A time is the wall time of the whole process, reading and writing included. A run counts as solved if it
claims an optimum, its point is feasible, and no other such point has a clearly better objective.
"""

import argparse
import math
import os
import shutil
import statistics
import subprocess
import sysconfig
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure
from scalable import MODELS

from nl_reader import EvaluationError, Evaluator, InputError, read_nl
from nl_reader.sol import read_sol

FEASIBLE, AGREEING = 1e-5, 1e-4  # relative tolerances on the limits, and between two solvers' objectives
LOQO = shutil.which("loqo", path=sysconfig.get_path("scripts")) or "loqo"


class Run(NamedTuple):
    seconds: float
    objective: float = math.inf
    fault: str = ""

    @property
    def cost(self) -> float:
        return math.inf if self.fault else self.seconds


def run(solver: str, nl: Path, limit: float) -> Run:
    sol = nl.with_suffix(".sol")
    sol.unlink(missing_ok=True)
    started = time.perf_counter()
    try:
        subprocess.run([solver, nl.with_suffix(""), "-AMPL"], capture_output=True, timeout=limit)
    except subprocess.TimeoutExpired:
        return Run(limit, fault="time limit")
    return Run(time.perf_counter() - started, *judge(nl, sol))


def judge(nl: Path, sol: Path) -> tuple[float, str]:
    """The objective at the solver's point, or what is wrong with its answer."""
    model = read_nl(nl)
    rows = np.empty(len(model.row_lower))
    try:
        answer = read_sol(sol)
        if answer.code not in range(100) or len(answer.x or ()) != len(model.lower):
            return math.inf, f"code {answer.code}"
        objective = Evaluator(model).values(x := np.array(answer.x, float), rows)
    except (InputError, EvaluationError):
        return math.inf, "no answer"
    for values, lower, upper in ((x, model.lower, model.upper), (rows, model.row_lower, model.row_upper)):
        if (np.abs(values - values.clip(lower, upper)) > FEASIBLE * np.maximum(1, np.abs(values))).any():
            return math.inf, "infeasible"
    return objective, ""


def race(solvers: list[str], nl: Path, limit: float, repeats: int) -> list[Run]:
    """Each solver's fastest run. Every model is a minimization."""
    rounds = [[run(solver, nl, limit) for solver in solvers] for _ in range(repeats)]
    runs = [min(own, key=lambda r: r.cost) for own in zip(*rounds, strict=True)]
    best = min(r.objective for r in runs)
    worst = best + AGREEING * (1 + abs(best))
    return [r._replace(fault="worse optimum") if not r.fault and r.objective > worst else r for r in runs]


def draw_profile(names: list[str], costs: np.ndarray, path: str) -> None:
    """Dolan and Moré's profile: the share of models that each solver does within a factor of the fastest."""
    with np.errstate(invalid="ignore"):
        ratios = costs / costs.min(axis=1, keepdims=True)
    end = 2 * ratios[np.isfinite(ratios)].max(initial=1)
    figure = Figure(figsize=(6.5, 4), layout="constrained")
    axes = figure.subplots()
    for name, own in zip(names, ratios.T, strict=True):
        factors = np.sort([1, *own[np.isfinite(own)], end])
        axes.step(factors, [(own <= factor).mean() for factor in factors], where="post", label=name)
    axes.set_xscale("log", base=2)
    axes.xaxis.set_major_formatter("{x:g}")
    axes.set(xlim=(1, end), ylim=(0, 1.03), xlabel="time over the fastest solver's", ylabel="share solved")
    axes.grid(alpha=0.3)
    axes.legend(loc="lower right")
    figure.savefig(path)


def print_row(label: str, cells: list[str]) -> None:
    print(f"{label:20}" + "".join(f"{cell:>15}" for cell in cells), flush=True)


def print_summary(costs: np.ndarray) -> None:
    solved = np.isfinite(costs)
    print_row("solved", [f"{count} of {len(costs)}" for count in solved.sum(axis=0)])
    shared = [costs[both, k] / costs[both, 0] for k, both in enumerate(solved.T & solved[:, 0])]
    print_row("time over loqo's", [f"{statistics.geometric_mean(r):.2f}" if len(r) else "-" for r in shared])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("solvers", nargs="*", metavar="SOLVER", help="the command of another AMPL solver")
    parser.add_argument("--models", nargs="+", choices=MODELS, default=list(MODELS))
    parser.add_argument("--sizes", nargs="+", type=int, default=[1000, 10_000, 100_000], help="in variables")
    parser.add_argument("--limit", type=float, default=120, help="seconds for each run")
    parser.add_argument("--repeats", type=int, default=1, help="runs, of which the fastest counts")
    parser.add_argument("--plot", default="profile.png", help="the file for the performance profile")
    given = parser.parse_args()
    solvers, costs = [LOQO, *given.solvers], []
    if missing := [solver for solver in solvers if not shutil.which(solver)]:
        parser.error(f"no such command: {', '.join(missing)}")
    print_row("seconds", [*(names := list(map(os.path.basename, solvers))), "objective"])
    with tempfile.TemporaryDirectory() as folder:
        for name in given.models:
            for size in given.sizes:
                MODELS[name](size).write(str(nl := Path(folder, "model.nl")))
                runs = race(solvers, nl, given.limit, given.repeats)
                cells = [r.fault or f"{r.seconds:.2f}" for r in runs]
                print_row(f"{name} {size}", [*cells, f"{min(r.objective for r in runs):.7g}"])
                costs.append([r.cost for r in runs])
    print_summary(np.array(costs))
    draw_profile(names, np.array(costs), given.plot)


if __name__ == "__main__":
    main()
