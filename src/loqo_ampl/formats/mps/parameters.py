"""Keywords in a .spc file, or above the NAME line."""

import os
import re

from loqo_ampl.formats.mps.source import STANDARD_INPUT, stub_of
from loqo_ampl.keywords import NL_CHOICES
from loqo_ampl.options import SUFFIX_KEYWORDS, OptionError, Options, find_keyword
from nl_reader.errors import InputError
from nl_reader.files import read_text

_LINE = re.compile(r"([^\s=]*)\s*=?\s*(.*)")
_QUOTED = r"""(["']).*\1"""
_COMMENT = re.compile(r"^\s*[*#].*|\s(#|\*\s).*")
# An MPS file can come from anywhere, so it has no say in which files are written. The others need a .nl file.
_REFUSED = ("plot", *NL_CHOICES, *SUFFIX_KEYWORDS)


def read_parameters(path: str, label: str, preamble: str) -> dict[str, str]:
    """The keywords and values of the file's .spc, if it has one, then those of its preamble."""
    sources = [(label, preamble)]
    if spc := _spc_file(path):
        sources.insert(0, (spc, read_text(spc)))
    settings: dict[str, str] = {}
    for source, text in sources:
        for number, line in enumerate(text.split("\n"), 1):
            if line := _COMMENT.sub("", line).strip():
                try:
                    name, value = _setting(line)
                except OptionError as error:
                    raise InputError(source, str(error), number) from None
                settings.pop(name, None)  # so that the last to be given is the last to be applied
                settings[name] = value
    return settings


def _spc_file(path: str) -> str | None:
    if path == STANDARD_INPUT:
        return None
    return next(filter(os.path.exists, (stub_of(path) + suffix for suffix in (".spc", ".SPC"))), None)


def _setting(line: str) -> tuple[str, str]:
    name, value = _LINE.findall(line)[0]
    if re.fullmatch(_QUOTED, value):
        value = value[1:-1]
    if find_keyword(name).field in _REFUSED:
        raise OptionError(f'keyword "{name}" cannot be set here')
    Options().updated({name: value})
    return name.lower(), value
