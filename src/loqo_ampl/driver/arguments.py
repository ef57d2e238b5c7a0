"""The command line: the AMPL Solver Library's, and the forms for MPS and .mod files."""

import os
import re
from collections.abc import Sequence
from typing import Literal, NamedTuple

from loqo_ampl.keywords import is_known

USAGE = """\
usage: loqo [flags] STUB[.nl] [-AMPL] [keyword=value ...]
       loqo [flags] FILE.mps [keyword=value ...]
       loqo [flags] -m [STUB] [keyword=value ...]
       loqo [--write OUT.nl] FILE.mod [FILE ...] [keyword=value ...]

flags:
  -s             write STUB.sol, as -AMPL and wantsol=1 do
  -o FILE        write the .sol file under this name
  -i LIBRARIES   take imported functions from these, not from $AMPLFUNC
  -e             do not echo the keywords
  -m             read STUB.mps, or standard input if there is no stub
  --write OUT.nl translate the model, and do not solve it
  -=             list the keywords, which may also stand in $loqo_options
  -v, --version  show the version
  -?, --help     show this text
  --             end the flags"""

Action = Literal["help", "version", "keywords", "solve", "translate"]

_QUERIES: dict[str, Action] = {
    "-?": "help",
    "-h": "help",
    "--help": "help",
    "-v": "version",
    "--version": "version",
    "-=": "keywords",
}
_SWITCHES = ("-s", "-e", "-m")
_VALUED = {"--write": "OUT.nl", "-o": "FILE", "-i": "LIBRARIES"}  # and what each one's value is called
_AMPL_TEXT = (".mod", ".dat", ".run")
_NL_START = rb"[gbzhGBZH]\d"  # a format's letter, and the count of the header's options
_LP_SUFFIX = r"(?i)\.lp(\.(gz|bz2|xz))?\Z"
_MPS_SUFFIX = r"(?i)\.[mq]ps(\.\w+)?\Z(?<!\.nl)"  # with any one suffix after it but .nl


class UsageError(ValueError):
    """A command line that makes no sense."""


class Command(NamedTuple):
    """What the user asked for."""

    action: Action
    files: Sequence[str] = ()
    keywords: Sequence[str] = ()
    flags: frozenset[str] = frozenset()  # of -s, -e, -m and -AMPL
    write: str | None = None
    sol: str | None = None  # the value of -o
    libraries: str | None = None  # the value of -i

    @property
    def wants_sol(self) -> bool:
        """Whether a flag asks for a .sol file."""
        return self.sol is not None or bool(self.flags & {"-AMPL", "-s"})


def parse_arguments(arguments: Sequence[str]) -> Command:
    """Flags count only before the first file, and -AMPL only right after it."""
    words = list(arguments)
    flags: set[str] = set()
    values: dict[str, str] = {}
    while words and words[0].startswith("-") and words[0] != "-":
        flag = words.pop(0)
        if flag == "--":
            break
        if flag in _QUERIES:
            return Command(_QUERIES[flag])
        if flag in _SWITCHES:
            flags.add(flag)
        elif flag in _VALUED and words:
            values[flag] = words.pop(0)
        elif flag not in _VALUED and flag[:2] in _VALUED:  # as in -oFILE
            values[flag[:2]] = flag[2:]
        else:
            raise UsageError(_misplaced(flag))
    if words[1:2] == ["-AMPL"]:
        flags.add(words.pop(1))
    elif stray := [word for word in words[1:] if re.match(r"-[-A-Za-z?=]", word)]:
        raise UsageError(_misplaced(stray[0]))
    write = values.pop("--write", None)
    kind_is_open = bool(words) and not flags & {"-AMPL", "-m"}
    if kind_is_open and re.search(_LP_SUFFIX, words[0]) and not os.path.exists(f"{words[0]}.nl"):
        raise UsageError(f"{words[0]}: the LP format is not read; write the model as MPS or .nl")
    if write is not None or (kind_is_open and "mps" not in words and _starts_translation(words[0])):
        return _translation(words, flags | values.keys(), write)
    return _solving(words, flags, values)


def _solving(words: list[str], flags: set[str], values: dict[str, str]) -> Command:
    if values.get("-o", "").lower().endswith(".nl"):  # forgetting FILE.sol must not cost the model
        raise UsageError("-o needs the .sol file to write, and then the stub")
    files = words[:1]
    if words and "-AMPL" not in flags:
        if words[0] == "-" or re.search(_MPS_SUFFIX, words[0]):
            flags = flags | {"-m"}
        elif _is_setting(words[0], flags):
            files = []
    keywords = words[len(files) :]
    return Command(
        "solve", files, keywords, frozenset(flags), sol=values.get("-o"), libraries=values.get("-i")
    )


def _misplaced(flag: str) -> str:
    if flag == "-AMPL":
        return "-AMPL belongs right after the stub"
    if flag in (*_QUERIES, *_SWITCHES):
        return f"{flag} belongs before the input file"
    for name in (flag, flag[:2]):
        if name in _VALUED:
            return f"{name} {_VALUED[name]} belongs before the input file"
    return f'unknown flag "{flag}"; loqo -? lists the flags'


def _is_ampl_text(word: str) -> bool:
    return word.lower().endswith(_AMPL_TEXT)


def _starts_translation(word: str) -> bool:
    """Whether the first file holds AMPL text. A script may have any name that is no other input's."""
    if _is_ampl_text(word):
        return True
    if word.endswith(".nl") or re.search(_MPS_SUFFIX, word) or os.path.exists(f"{word}.nl"):
        return False
    if not os.path.isfile(word):
        return False
    try:
        with open(word, "rb") as file:
            return not re.match(_NL_START, file.read(2))
    except OSError:
        return True  # the translator will say why it cannot be read


def _is_later_file(word: str) -> bool:
    """Whether a word after the first file of a translation is a file too, and no keyword."""
    if _is_ampl_text(word):
        return True
    if re.search(r"[=\s]", word) or is_known(word):
        return False
    return bool(re.search(r"[./\\]", word)) or os.path.isfile(word)


def _is_setting(word: str, flags: set[str]) -> bool:
    """Whether the first word is no stub but a keyword, as it can be when the model is on standard input."""
    return word == "mps" or ("-m" in flags and bool(re.fullmatch(r"\w+=[^/\\]*", word)))


def _translation(words: list[str], flags: set[str], write: str | None) -> Command:
    if flags:
        raise UsageError(f"{min(flags)} does not apply to a .mod file")
    if not words or (write and _starts_translation(write)):  # forgetting OUT.nl must not cost the model
        raise UsageError("--write needs a .nl file to write, and then the model to translate")
    files = [words[0], *filter(_is_later_file, words[1:])]
    keywords = [word for word in words[1:] if word not in files]
    return Command("translate", files, keywords, write=write)
