"""The outline of an MPS file, and each section's entries as arrays."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from loqo_ampl.formats.mps._scanner import Scanner
from loqo_ampl.linalg.arrays import Indices, Mask, Vector
from nl_reader.errors import InputError

QUADRATIC = ("QUADS", "QUADOBJ", "QMATRIX", "QSECTION")
_DATA = ("ROWS", "COLUMNS", "RHS", "RANGES", "BOUNDS", *QUADRATIC)  # in the order of scanning
# Each has its value in the heading or below. REFROW only orders special ordered sets, so it is not read.
_ONE_VALUE = ("NAME", "OBJSENSE", "OBJNAME", "REFROW")
_OPENERS = (*_ONE_VALUE, "ROWS")  # whatever precedes these is parameters
_SYNONYMS = {"OBJSENS": "OBJSENSE", "OBJSENCE": "OBJSENSE"}
_REFUSED = {
    "QCMATRIX": "quadratic constraints",
    "CSECTION": "cone constraints",
    "SOS": "special ordered sets",
    "SETS": "special ordered sets",
    "INDICATORS": "indicator constraints",
    "GENCONS": "general constraints",
    "PWLOBJ": "piecewise-linear objectives",
    "LAZYCONS": "lazy constraints",
    "USERCUTS": "user cuts",
}
_TITLES = {*_DATA, *_OPENERS, *_REFUSED, "ENDATA"}
_LONGEST_QUOTE = 60  # characters of a word, in a message
_DATA_LINE = re.compile(rb"\n(?!\*)[ \t]*\S")
_UNINDENTED = re.compile(rb"\n([^\s*][^\n]*)")
_NUMBER = re.compile(r"[-+]?[.\d][-+.\deEdD]*")


class Section(NamedTuple):
    """A heading, and where the lines under it lie in the text."""

    title: str
    argument: str  # the rest of the heading
    line: int  # of the heading
    start: int
    end: int
    n_lines: int  # under the heading, or a few more


class Entries(NamedTuple):
    """The numbers of a section. `Scanner.scan` says what the owner, target and kind of each are."""

    names: list[str]  # of the owners
    value: Vector
    line: Indices
    owner: Indices
    target: Indices
    kind: Indices

    def where(self, chosen: Mask) -> "Entries":
        return Entries(self.names, *(column[chosen] for column in self[1:]))  # type: ignore[arg-type]


NO_ENTRIES = Entries([], np.empty(0), *np.empty((4, 0), np.int32))


def outline(text: bytes, path: str) -> tuple[str, dict[str, Section]]:
    """The lines above the first heading, and the sections by title."""
    sections: dict[str, Section] = {}
    preamble, line, last = b"", 1, None
    for title, argument, start, end in _headings(text):
        if last is None and title not in _OPENERS:
            continue
        n_lines = text.count(b"\n", last.start if last else 0, start)
        line += n_lines
        if last is None:
            preamble = text[:start]
        elif last.title not in _REFUSED:
            sections[last.title] = last._replace(end=start, n_lines=n_lines)
        elif _DATA_LINE.search(text, last.start, start):  # some writers put the heading in every file
            raise InputError(
                path, f"section {last.title}: {_REFUSED[last.title]} are not supported", last.line
            )
        if fault := _fault(title, sections):
            raise InputError(path, fault, line)
        last = Section(title, argument, line, end, end, 0)
        if title == "ENDATA":
            _check_ending(text, path, last, sections)
            return preamble.decode(), sections
    if last is None:
        raise InputError(path, "not an MPS file: it has no NAME or ROWS line")
    raise InputError(
        path, "the file ends without ENDATA, so it may be cut short", text.rstrip().count(b"\n") + 1
    )


def _headings(text: bytes) -> Iterator[tuple[str, str, int, int]]:
    """Title, argument, start and end of each line in column 1 that cannot be free-format data."""
    awaits_value = False  # the last heading's value may stand alone on this line
    for found in _UNINDENTED.finditer(b"\n" + text):
        line = found[1].decode().strip()
        first, *rest = line.split() or [""]
        title = _SYNONYMS.get(first.upper(), first.upper())
        is_data = len(rest) > 1 and title != "NAME" and _NUMBER.fullmatch(rest[-1])
        is_heading = (title in _TITLES and not is_data) or (first and not rest and not awaits_value)
        if is_heading:
            yield title, line[len(first) :].strip(), found.start(), found.end() - 1
        awaits_value = bool(is_heading) and title in _ONE_VALUE and not rest


def _fault(title: str, sections: dict[str, Section]) -> str | None:
    if title not in _TITLES:
        return f'unknown section "{title[:_LONGEST_QUOTE]}"'
    if title in sections:
        return f"a second {title} section"
    if title in QUADRATIC and (other := next((t for t in QUADRATIC if t in sections), None)):
        return f"{title} after {other}: only the objective can be quadratic, and in one section"
    return None


def _check_ending(text: bytes, path: str, ending: Section, sections: dict[str, Section]) -> None:
    for title in ("ROWS", "COLUMNS"):
        if title not in sections:
            raise InputError(path, f"there is no {title} section", ending.line)
    if name := sections.get("NAME"):
        room = 0 if name.argument else 1  # for the name itself
        if len(_DATA_LINE.findall(text, name.start, name.end)) > room:
            raise InputError(path, "lines between NAME and the next heading belong to no section", name.line)
    for title, *_ in _headings(text[ending.end :]):
        if title in _DATA:
            raise InputError(path, f"a {title} section follows ENDATA; move or remove it", ending.line)


def scan(text: bytes, path: str, sections: dict[str, Section]) -> tuple[dict[str, Entries], list[str]]:
    """The entries of each data section, and the columns that first appear after COLUMNS.

    The format is fixed if the file cannot be read as free.
    """
    faults = []
    for fixed in (False, True):
        scanner, entries = Scanner(text, path, fixed), {}
        try:
            for section in (sections[title] for title in _DATA if title in sections):
                names, values, integers = scanner.scan(
                    section.title, section.start, section.end, section.line, section.n_lines
                )
                entries[section.title] = Entries(names, values, *integers.T)
        except InputError as fault:
            faults.append(fault)
        else:
            return entries, scanner.columns_from(len(entries["COLUMNS"].names))
    raise max(faults, key=lambda fault: fault.line or 0)  # the reading that got further
