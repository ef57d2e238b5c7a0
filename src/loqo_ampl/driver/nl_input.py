"""`loqo stub`: from stub.nl to stub.sol."""

import os
from functools import partial

from loqo_ampl.driver.process import importing
from loqo_ampl.driver.run import Run
from loqo_ampl.driver.settings import refuse_settings
from loqo_ampl.keywords import MPS_CHOICES
from nl_reader.files import make_way
from nl_reader.search_path import split_libraries


def sol_path(stub: str) -> str:
    return stub.removesuffix(".nl") + ".sol"


def solve_nl(run: Run) -> None:
    stub, options = run.command.files[0], run.options
    source = stub.removesuffix(".nl") + ".nl"
    target = run.command.sol or sol_path(stub)
    if run.wants_sol and os.path.isdir(os.path.dirname(source) or os.curdir):
        make_way(target)
    refuse_settings(run.settings, MPS_CHOICES, "a .nl file")
    with importing():
        from loqo_ampl.formats.nl import to_model
        from loqo_ampl.formats.sol import write_answer
        from nl_reader import read_nl

    listed = run.command.libraries
    nl = read_nl(source, None if listed is None else split_libraries(listed))
    model = to_model(nl, options.objno)
    save = partial(write_answer, target, nl.header, model, options, for_ampl=_called_by_ampl())
    analyse = None
    if options.run_sens or options.compute_red_hessian:
        with importing():
            from loqo_ampl.solver.sensitivity.sipopt import Questions

        questions = Questions(model, nl.suffixes, options)
        analyse = questions.answer
        save = partial(save, on_variables=questions.on_variables, on_rows=questions.on_rows)
    del nl  # frees whatever the model does not need
    run.solve(model, save if run.wants_sol else None, analyse=analyse)


def _called_by_ampl() -> bool:
    """AMPL itself is known by the option `version` that it exports."""
    return os.environ.get("version", "").startswith("AMPL")  # noqa: SIM112
