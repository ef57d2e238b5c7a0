"""The commands `solve`, `write` and `solution`."""

import os
from collections.abc import Sequence

from loqo_ampl.translator.commands import streams
from loqo_ampl.translator.commands.launch import OWN_SOLVER, InProcessSolver, SolverCall
from loqo_ampl.translator.commands.streams import Streams, writing
from loqo_ampl.translator.commands.summaries import statistics
from loqo_ampl.translator.instance.generic import Clocks, note_solve_times
from loqo_ampl.translator.instance.instance import Instance
from loqo_ampl.translator.instance.reduction import ReducedProblem
from loqo_ampl.translator.instance.results import accept
from loqo_ampl.translator.instance.suffixes import reduced_problem
from loqo_ampl.translator.instance.values import Fault
from loqo_ampl.translator.syntax.lexer import Token, find_file
from nl_reader.files import replacing
from nl_reader.sol import read_sol
from nl_reader.writer import write_nl


def prepared(instance: Instance, output: Streams) -> ReducedProblem:
    """The current problem, as a solver gets it."""
    instance.tidy()
    reduced = reduced_problem(instance)
    if not reduced.problem.present.any():
        raise Fault("the model has no variables")
    if instance.options.count("show_stats"):
        instance.store.progress.clear()
        output.write("".join(f"{line}\n" for line in statistics(reduced)))
    instance.store.progress.begin("writing the problem")
    return reduced


def _write_with_names(stub: str, reduced: ReducedProblem, letters: str) -> None:
    """stub.nl, with stub.row if the letters hold r, and stub.col if they hold c."""
    flat, names = reduced.flat, {"row": list[str](), "col": list[str]()}
    if "r" in letters:
        labels = flat.rows.listing.labels()
        names["row"] = [labels[i] for i in reduced.rows.tolist()] + flat.objective.labels()
    if "c" in letters:
        labels = flat.variables.listing.labels()
        names["col"] = [labels[j] for j in reduced.order.columns.tolist()]
    row_length, column_length = (max(map(len, map(str.encode, texts)), default=0) for texts in names.values())
    write_nl(f"{stub}.nl", reduced.problem, (row_length, column_length))
    for ending, texts in names.items():
        if texts:
            with replacing(f"{stub}.{ending}") as file:
                file.writelines(" ".join(name.splitlines()) + "\n" for name in texts)


def write(instance: Instance, output: Streams, word: str) -> None:
    """`write gSTUB`. The letter b asks for the binary form, but every reader takes the text form too."""
    if len(word) < 2 or word[0] not in "gb":
        raise Fault("expected g or b and then the stub of a .nl file, as in 'write gmodel;'")
    reduced = prepared(instance, output)
    with writing(f"{word[1:]}.nl"):
        _write_with_names(streams.named_path(word[1:]), reduced, instance.options["auxfiles"])


def read_solution(instance: Instance, output: Streams, name: str, at: Token) -> None:
    solution, reduced = read_sol(find_file(name, at)), reduced_problem(instance)
    accept(instance, reduced, solution, reduced.flat.maximize)
    instance.store.progress.clear()
    if instance.options.count("solver_msg"):
        output.write(solution.message + "\n")


def solve(
    instance: Instance, output: Streams, keywords: Sequence[str], in_process: InProcessSolver | None
) -> None:
    import tempfile  # slow to load, and `--write` does without it

    reduced, options = prepared(instance, output), instance.options
    settings, is_silent = options.exported(), not options.count("solver_msg")
    if is_silent and options["solver"] == OWN_SOLVER:  # a level that the model or the user sets still wins
        settings["loqo_options"] = f"verbose=0 {options['loqo_options']}"
    call = SolverCall(options["solver"], settings, keywords, output.target, in_process)
    with tempfile.TemporaryDirectory(prefix="loqo-") as folder:
        stub = os.path.join(folder, "model")
        _write_with_names(stub, reduced, "rc")
        instance.store.progress.clear()
        before = Clocks.now()
        solution, report = call.run(stub)
        note_solve_times(instance, before)
    accept(instance, reduced, solution, report.sense == "max" if report.sense else reduced.flat.maximize)
    instance.store.progress.clear()
    if report.interruption or not (is_silent or report.hides_message):
        output.write(solution.message + "\n")
    if report.interruption:
        raise report.interruption
