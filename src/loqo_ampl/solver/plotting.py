"""The keyword `plot`, before and after a solve."""

from loqo_ampl.options import Options
from loqo_ampl.result import Result


def check_plot(options: Options) -> None:
    """Refuses a plot that cannot be drawn, before any time is spent on the solve."""
    if options.plot is not None:
        from loqo_ampl.library import plot

        plot.require(options.plot)


def draw_plot(result: Result, options: Options) -> None:
    """A picture that fails must not cost the user the result."""
    if options.plot is None:
        return
    try:
        result.plot(options.plot)
    except OSError as error:
        result.notes += (f"cannot write {options.plot}: {error.strerror}",)
    except RuntimeError as error:  # some formats need another program, as .pgf does TeX
        result.notes += (f"cannot write {options.plot}: {error}",)
