"""Runs both Markowitz models in AMPL through amplpy, with our solver. It needs AMPL itself."""

import shutil
import sysconfig
from pathlib import Path

from amplpy import AMPL

# By its full path, since amplpy puts AMPL's own solvers first on PATH.
LOQO = shutil.which("loqo", path=sysconfig.get_path("scripts")) or "loqo"


def portfolio(model: str, options: str = "verbose=1 sigfig=9") -> dict[int, float]:
    """The shares above 0.1%, by investment."""
    declarations, _, _ = Path(__file__).with_name(model).read_text().partition("option solver")
    ampl = AMPL()
    try:
        ampl.eval(declarations)
        ampl.set_option("solver", LOQO)
        ampl.set_option("loqo_options", options)
        ampl.solve()
        if ampl.get_value("solve_result") != "solved":
            raise RuntimeError(ampl.get_value("solve_message"))
        shares = ampl.get_variable("x").get_values().to_dict()
    finally:
        ampl.close()
    return {int(j): share for j, share in shares.items() if share > 0.001}


if __name__ == "__main__":
    for name in ("markowitz.mod", "markowitz2.mod"):
        print(name, portfolio(name))
