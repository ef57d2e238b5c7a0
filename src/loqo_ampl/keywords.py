"""Settings by name: LOQO's keywords, Ipopt's options, and files of either.

The table of Ipopt's options is imported only when a name is not one of LOQO's.
"""

import os
import re
from collections.abc import Container, Iterable

from loqo_ampl.options import RUN_SENS_SETTINGS, OptionError, Options, find_keyword, is_keyword, is_unset

NamedValue = tuple[str, object]

# The keywords that choose a model within a file
NL_CHOICES = ("objno",)
MPS_CHOICES = ("obj", "rhs", "ranges", "bounds")

OPTION_FILE = "option_file_name"
FILE_OPTIONS = (OPTION_FILE, "output_file", "hsllib", "pardisolib")  # their values may hold blanks
USUAL_OPTION_FILE = "ipopt.opt"
_FILE_LINE = r'\s*([^\s#=]+)[\s=]+(?:"([^"]*)"|([^\s#]+))\s*(#.*)?'


def is_known(name: str) -> bool:
    """Whether the word means something to either solver."""
    if is_keyword(name):
        return True
    from loqo_ampl.ipopt_options import is_ipopt_option

    return is_ipopt_option(name)


def field_of(name: str) -> str | None:
    """The field of `Options` for a keyword of LOQO's, or None for an option of Ipopt's.

    Raises OptionError for a word that neither solver knows.
    """
    if is_keyword(name):
        return find_keyword(name).field
    from loqo_ampl.ipopt_options import NAMES, is_ipopt_option

    return None if is_ipopt_option(name) else find_keyword(name, others=NAMES).field


def with_usual_file(settings: dict[str, object]) -> dict[str, object]:
    """The settings, and ipopt.opt if Ipopt would read it. For callers that take Ipopt's place."""
    return {OPTION_FILE: USUAL_OPTION_FILE, **settings} if os.path.isfile(USUAL_OPTION_FILE) else settings


def expanded(settings: Iterable[NamedValue]) -> list[NamedValue]:
    """The settings, and then those of the file that `option_file_name` names, which prevail in Ipopt."""
    direct, path = [], ""
    for name, value in settings:
        if name.lower() != OPTION_FILE:
            direct.append((name, value))
        elif not is_unset(value):
            path = str(value)
    return direct + _read_option_file(path) if path else direct


def _read_option_file(path: str) -> list[NamedValue]:
    """Lines of `name value`, with comments after #."""
    try:
        with open(path, encoding="utf-8-sig", errors="replace") as file:
            lines = file.read().splitlines()
    except OSError as error:
        raise OptionError(f"{path}: cannot read: {error.strerror}") from None
    settings: list[NamedValue] = []
    for number, line in enumerate(lines, 1):
        if not line.strip() or line.lstrip().startswith("#"):
            continue
        try:
            settings.append(_file_setting(line))
        except OptionError as error:
            raise OptionError(f"{path}:{number}: {error}") from None
    return settings


def _file_setting(line: str) -> NamedValue:
    if not (found := re.fullmatch(_FILE_LINE, line)):
        raise OptionError("expected an option's name and its value")
    name, quoted, plain, _comment = found.groups()
    if name.lower() == OPTION_FILE:
        raise OptionError("one file of options cannot name another")
    setting = name, plain or quoted
    configure(Options(), [setting])  # so that a bad value is reported with its line
    return setting


def configure(
    base: Options, settings: Iterable[NamedValue], unavailable: Container[str] = ()
) -> tuple[Options, tuple[str, ...]]:
    """`base` with both solvers' settings, and notices of those that have no effect, if any.

    LOQO's own keywords prevail. The keywords that are `unavailable` to this caller are no counterpart.
    """
    own, ipopt = [], {}
    for name, value in settings:
        if field_of(name):
            own.append((name, value))
        elif not str(value).strip() and name.lower() not in FILE_OPTIONS:
            raise OptionError(f'keyword "{name}" needs a value')
        elif value is not None and str(value) != "None":  # "none" is a value that some options take
            ipopt[name.lower()] = str(value).strip()
    options, notices = _with_ipopt_options(base, ipopt, unavailable) if ipopt else (base, ())
    for name, value in own:
        options = options.updated({name: value})
    return options, notices + _idle_keywords(options)


def _idle_keywords(options: Options) -> tuple[str, ...]:
    """A notice for each setting that only qualifies another, which is off."""
    if options.run_sens:
        return ()
    changed = [field for field in RUN_SENS_SETTINGS if getattr(options, field) != getattr(Options, field)]
    return tuple(f"{field} has no effect without run_sens" for field in changed)


def _with_ipopt_options(
    base: Options, settings: dict[str, str], unavailable: Container[str]
) -> tuple[Options, tuple[str, ...]]:
    from loqo_ampl.ipopt_options import apply_counterparts

    options, unused = apply_counterparts(base, settings, unavailable)
    notice = f"ignoring Ipopt options that have no counterpart ({', '.join(unused)})"
    return options, (notice,) if unused else ()
