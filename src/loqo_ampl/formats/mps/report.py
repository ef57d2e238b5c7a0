"""NAME.out, the solution of an MPS model."""

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress

from loqo_ampl.formats.mps.source import STANDARD_INPUT, stub_of
from loqo_ampl.linalg.arrays import Vector
from loqo_ampl.model import Model
from loqo_ampl.result import Result
from nl_reader._formatter import number_lines
from nl_reader.files import replacing

_LONGEST_NAME = 60  # characters: at four bytes each, they still fit in a file's name
_STDIN_DESCRIPTOR = 0
_WIDEST_PADDING = 40
_NUMBER_WIDTH = 24
_WINDOWS_DEVICE = r"(?i)(con|prn|aux|nul|com\d|lpt\d)(\.|\Z)"


def out_path(name: str, source: str) -> str:
    """A file in the current folder, named after the model, and not the one that it was read from."""
    if not name and source != STANDARD_INPUT:
        name = os.path.basename(stub_of(source))
    name = re.sub(r"[^\w.+-]|^[.-]", "_", name[:_LONGEST_NAME]) or "noname"
    try:
        os.fsencode(name)
    except UnicodeError:
        name = re.sub(r"[^ -~]", "_", name)
    if re.match(_WINDOWS_DEVICE, name):
        name = f"_{name}"
    with suppress(OSError):
        source_status = os.stat(_STDIN_DESCRIPTOR if source == STANDARD_INPUT else source)
        if os.path.samestat(os.stat(f"{name}.out"), source_status):
            return f"{name}.1.out"
    return f"{name}.out"


def write_out(path: str, model: Model, result: Result, message: str) -> None:
    """The solve message, then a table of the columns and one of the rows."""
    with replacing(path) as file:
        file.write(f"{message}\n")
        file.writelines(_table(("column", "value", "reduced_cost"), model.variable_names, result.x, result.z))
        file.writelines(_table(("row", "activity", "dual"), model.row_names, result.rows, result.y))


def _table(titles: tuple[str, str, str], names: Sequence[str] | None, *columns: Vector) -> Iterator[str]:
    rows = [titles, *zip(names or (), *(number_lines(values).split() for values in columns), strict=True)]
    width = min(max(len(row[0]) for row in rows), _WIDEST_PADDING)
    yield "\n"
    line = f"%-{width}s %{_NUMBER_WIDTH}s %{_NUMBER_WIDTH}s\n"
    yield "".join([line % row for row in rows])
