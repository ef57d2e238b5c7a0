"""The grammar of `loqo_options` and of keyword arguments: ASL's, widened for Pyomo and JuMP."""

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from loqo_ampl.keywords import FILE_OPTIONS, configure, expanded, field_of
from loqo_ampl.options import Keyword, OptionError, Options, find_keyword

# Each pattern is compiled at first use, since most runs have no settings.
_NAME = r"\s*([^\s=]+|=)(\s*=)?"
_VALUE = r"""\s*(?:"((?:[^"]|"")*)"|'((?:[^']|'')*)'|(\S+))"""
_FLAG_VALUE = r"(?i)[-+.\d].*|true|false|yes|no|none|\?|"
_DEFAULTS = Options(verbose=1)


class Setting(NamedTuple):
    """A keyword and its value, which is empty if there is none and "?" to ask for the current one."""

    name: str
    value: str


def parse_settings(environment: str, arguments: Sequence[str]) -> list[Setting]:
    """All settings, in the order in which they take effect."""
    settings = list(_scan(environment))
    for argument in arguments:
        try:
            settings += list(_scan(argument))
        except OptionError:
            # Pyomo does not quote an argument whose value has blanks.
            name, equals, value = argument.partition("=")
            if not equals or "=" in value or value.startswith(("'", '"')) or not _takes_text(name):
                raise
            settings.append(Setting(name, value))
    return [Setting(name, str(value)) for name, value in expanded(settings)]


def _takes_text(name: str) -> bool:
    if not name.isidentifier():
        return False
    return find_keyword(name).kind == "text" if field_of(name) else name.lower() in FILE_OPTIONS


def _scan(text: str) -> Iterator[Setting]:
    """Reads `name=value`, `name = value`, `name value` and a flag's bare `name` or `name=`."""
    position = 0
    while text and (named := re.compile(_NAME).match(text, position)):
        name, position = named[1], named.end()
        value = "1" if field_of(name) == "wantsol" else ""
        if found := re.compile(_VALUE).match(text, position):
            attached = bool(named[2]) and not text[position].isspace()
            if attached or not _stands_alone(name) or re.fullmatch(_FLAG_VALUE, _unquoted(name, found)):
                value, position = _unquoted(name, found), found.end()
        yield Setting(name, value)


def _stands_alone(name: str) -> bool:
    """Whether the keyword needs no value. Each of Ipopt's options needs one."""
    field = field_of(name)
    return field is not None and (field == "wantsol" or find_keyword(name).kind == "flag")


def _unquoted(name: str, found: re.Match[str]) -> str:
    double, single, plain = found.groups()
    if plain is None:
        return single.replace("''", "'") if double is None else double.replace('""', '"')
    if plain.startswith(("'", '"')):
        raise OptionError(f'the value of keyword "{name}" has no closing quote')
    return plain


def apply_settings(settings: Iterable[Setting]) -> tuple[Options, list[str], tuple[str, ...]]:
    """The command's options after these settings, the lines that echo them, and any notice about them."""
    given: list[Setting] = []
    echo: list[str] = []
    for name, value in settings:
        if value == "?" and field_of(name):
            options_so_far, _ = configure(_DEFAULTS, given)
            value = _current(find_keyword(name), options_so_far)
        else:
            given.append(Setting(name, value))
        line = f"{name}={value}" if value else name
        if line in echo:  # Pyomo sends every setting twice
            echo.remove(line)
        echo.append(line)
    options, notices = configure(_DEFAULTS, given)
    return options, echo, notices


def _current(keyword: Keyword, options: Options) -> str:
    value = getattr(options, keyword.field)
    return keyword.show(value if keyword.choice is None else value == keyword.choice)


def refuse_settings(settings: Iterable[Setting], fields: Sequence[str], input_kind: str) -> None:
    """Raises OptionError if one of the settings is for these fields, which have no meaning here."""
    for name, _ in settings:
        if field_of(name) in fields:
            raise OptionError(f'keyword "{name}" does not apply to {input_kind}')
