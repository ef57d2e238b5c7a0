"""`loqo -m stub`: from stub.mps to NAME.out."""

from functools import partial

from loqo_ampl.driver.arguments import UsageError
from loqo_ampl.driver.run import Run
from loqo_ampl.driver.settings import Setting, refuse_settings
from loqo_ampl.formats.mps import read_mps
from loqo_ampl.formats.mps.report import out_path, write_out
from loqo_ampl.formats.mps.source import STANDARD_INPUT, find_file
from loqo_ampl.keywords import NL_CHOICES
from loqo_ampl.options import SUFFIX_KEYWORDS
from nl_reader.files import make_way


def solve_mps(run: Run) -> None:
    refuse_settings(run.settings, (*NL_CHOICES, *SUFFIX_KEYWORDS), "an MPS file")
    if run.command.libraries is not None:
        raise UsageError("-i does not apply to an MPS file")
    path = find_file(run.command.files[0]) if run.command.files else STANDARD_INPUT
    mps = read_mps(path, run.options)
    run.configure([Setting(*pair) for pair in mps.settings.items()] + run.settings)
    if run.wants_sol:
        raise UsageError("-AMPL, -s, -o and an odd wantsol ask for a .sol file, which only a .nl file has")
    make_way(out := out_path(mps.name, path))
    run.solve(mps.model, partial(write_out, out, mps.model), mps.notices)
