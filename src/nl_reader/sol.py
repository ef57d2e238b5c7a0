"""The .sol file, in which a solver answers AMPL. We write text, and read both text and binary."""

from __future__ import annotations

import struct
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

from nl_reader._formatter import number_lines
from nl_reader.errors import InputError
from nl_reader.files import StrPath, read_bytes, replacing, to_utf8

if TYPE_CHECKING:
    from nl_reader.arrays import Mask, Vector
    from nl_reader.header import Header

REAL = 4  # in a suffix's kind; the two lowest bits say variable, constraint, objective or problem
_ON_ROWS = 1
_WANTS_SUFFIXES = 1  # in the header's flags
_USUAL_OPTIONS = (1, 1, 0)
_WITH_VBTOL = 3  # as the second option
_VBTOL_EXCESS = 2  # by which the count of options is then written too high
_WIDTH = 500  # the AMPL Solver Library reads the message in pieces of 511 bytes
_BINARY = {struct.pack(f"{order}i6s", 6, b"binary"): order for order in "<>"}

Suffixes = dict[str, tuple[int, dict[int, float]]]


class Solution(NamedTuple):
    """What a .sol file holds. Whatever the solver left out is None."""

    message: str
    code: int | None  # solve_result_num
    x: list[float] | None
    y: list[float] | None
    suffixes: Suffixes  # name -> (kind, {index: value})


def write_sol(
    path: StrPath,
    header: Header,
    message: str,
    code: int,
    x: Vector | None = None,
    y: Vector | None = None,
    *,
    objective: int = 0,
    suffixes: Mapping[str, Vector] | None = None,
    listed: Mapping[str, Mask] | None = None,
    row_suffixes: Mapping[str, Vector] | None = None,
) -> None:
    """Answers the .nl file that has this header. The file appears whole or not at all.

    `objective` counts from 0, and is -1 if none was used. Each suffix has a value for each variable,
    and its zeros are left out, except where `listed` has a mask that asks for them.
    Each of the `row_suffixes` has a value for each constraint, and all are written.
    The result code and the suffixes are written only if the header asks for them.
    """
    n, m = header.n_variables, header.n_constraints
    suffixes, listed, row_suffixes = suffixes or {}, listed or {}, row_suffixes or {}
    sized = [(values, n) for values in (x, *suffixes.values())]
    sized += [(values, m) for values in (y, *row_suffixes.values())]
    for values, size in sized:
        if values is not None and len(values) != size:
            raise ValueError(f"{len(values)} values where the header calls for {size}")
    options = tuple(header.options) or _USUAL_OPTIONS
    vbtol = [header.vbtol] if _has_vbtol(options) else []
    sizes = m, 0 if y is None else m, n, 0 if x is None else n
    count = len(options) + _VBTOL_EXCESS if vbtol else len(options)
    head = *_message_lines(message), "", "Options", count, *options, *sizes, *vbtol
    with replacing(path) as file:
        file.writelines(f"{line}\n" for line in head)
        file.writelines(number_lines(values) for values in (y, x) if values is not None)
        if header.flags & _WANTS_SUFFIXES:
            file.write(f"objno {objective} {code:d}\n")
            for name, values in row_suffixes.items():
                file.write(_suffix_text(name, values, values == 0, _ON_ROWS))
            file.writelines(_suffix_text(name, values, listed.get(name)) for name, values in suffixes.items())
        elif objective != 0:  # else the values end the file, and CasADi counts back from there
            file.write(f"objno {objective}\n")


def _suffix_text(name: str, values: Vector, listed: Mask | None, target: int = 0) -> str:
    """With no values to give, the heading still tells AMPL to clear those of the last solve."""
    listed = values != 0 if listed is None else listed | (values != 0)
    count, lines = listed.sum(), number_lines(values, listed)
    return f"suffix {REAL | target} {count} {len(name) + 1} 0 0\n{name}\n{lines}"


def _has_vbtol(options: Sequence[int]) -> bool:
    return len(options) > 1 and options[1] == _WITH_VBTOL


def _message_lines(message: str) -> Iterator[str]:
    """Short lines of printable ASCII, none of which any client can take for the message's end."""
    for line in message.splitlines():
        text = "".join(c if " " <= c <= "~" else ascii(c)[1:-1] for c in line)
        for start in range(0, len(text), _WIDTH):
            if (piece := text[start : start + _WIDTH]).strip():
                yield f"> {piece}" if piece.lstrip().startswith("Options") else piece


def read_sol(path: StrPath) -> Solution:
    """The answer of any solver. Raises InputError if the file is missing or damaged."""
    data = read_bytes(path)
    if order := next((order for start, order in _BINARY.items() if data.startswith(start)), None):
        try:
            return _read_binary(_records(data, order), order)
        except (ValueError, StopIteration, struct.error):
            raise InputError(path, "this binary .sol file is cut short or damaged") from None
    lines = _Lines(text := to_utf8(data, path).decode())
    if not text.rstrip(" \t").endswith("\n"):  # else "objno 0 400" could pass for "objno 0 4"
        raise InputError(path, "the last line has no end, so the file may be cut short", len(lines.lines))
    try:
        return _read_text(lines)
    except ValueError as error:
        raise InputError(path, str(error), lines.number) from None


class _Lines:
    """The lines of a text, and how many have been taken."""

    def __init__(self, text: str) -> None:
        self.lines, self.number = text.rstrip().split("\n"), 0

    def __bool__(self) -> bool:
        return self.number < len(self.lines)

    def take(self, what: str) -> str:
        if not self:
            raise ValueError(f"the file ends before {what}")
        self.number += 1
        return self.lines[self.number - 1]

    def numbers(self, what: str, *kinds: type, label: str = "") -> list:
        """A line of one number of each kind, after the label."""
        line = self.take(what).strip()
        try:
            return [kind(word) for kind, word in zip(kinds, line.removeprefix(label).split(), strict=True)]
        except ValueError:
            raise ValueError(f"expected {what}, not {line[:40]!r}") from None

    def column(self, what: str, kind: type, count: int) -> list:
        return [self.numbers(what, kind)[0] for _ in range(count)]


def _read_text(lines: _Lines) -> Solution:
    message = []
    while (line := lines.take('the line "Options"')).rstrip() != "Options":
        message.append(line.rstrip())
    [count] = lines.numbers("the number of options", int)
    options = lines.column("an option", int, min(count, 2))
    if _has_vbtol(options):
        count -= _VBTOL_EXCESS
    lines.column("an option", int, count - len(options))
    _, duals, _, primals = lines.column("a size", int, 4)
    if _has_vbtol(options):
        lines.take("vbtol")
    y, x = lines.column("a dual value", float, duals), lines.column("a primal value", float, primals)
    code = None
    if lines and len(lines.lines[lines.number].split()) == 2:
        lines.numbers('"objno"', int, label="objno")
    elif lines:
        _, code = lines.numbers('"objno" and the result code', int, int, label="objno")
    suffixes: Suffixes = {}
    while lines:
        kind, count, _, _, table = lines.numbers("a suffix", *[int] * 5, label="suffix")
        name = lines.take("the suffix's name").strip()
        for _ in range(table):
            lines.take("the suffix's table")
        suffixes[name] = kind, dict(lines.numbers("an index and a value", int, float) for _ in range(count))
    return Solution("\n".join(message).lstrip("\b").strip(), code, x or None, y or None, suffixes)


def _records(data: bytes, order: str) -> Iterator[bytes]:
    """The payloads of a file in which each stands between two copies of its length."""
    start = 0
    while start < len(data):
        mark = data[start : start + 4]
        end = start + 4 + struct.unpack(f"{order}I", mark)[0]
        if data.startswith(b"Options", start + 4) and not data.startswith(mark, end):
            end += 8  # the library's writer leaves vbtol out of the length
        if not data.startswith(mark, end):
            raise ValueError("the two lengths differ")
        yield data[start + 4 : end]
        start = end + 4


def _read_binary(records: Iterator[bytes], order: str) -> Solution:
    next(records)
    message = b"\n".join(iter(records.__next__, b"")).decode(errors="replace")
    if (duals := next(records)).startswith(b"Options"):
        duals = next(records)
    y, x = ([value for (value,) in struct.iter_unpack(f"{order}d", part)] for part in (duals, next(records)))
    objno_and_code = next(records, b"")
    code = struct.unpack(f"{order}2i", objno_and_code)[1] if len(objno_and_code) > 4 else None
    suffixes: Suffixes = {}
    head = struct.Struct(f"{order}8s4i")
    for record in records:
        _, kind, _, name_size, table_size = head.unpack_from(record)
        name = record[head.size : head.size + name_size - 1].decode(errors="replace")
        pairs = record[head.size + name_size + table_size :]
        suffixes[name] = kind, dict(struct.iter_unpack(order + ("id" if kind & REAL else "ii"), pairs))
    return Solution(message.lstrip("\b").strip(), code, x or None, y or None, suffixes)
