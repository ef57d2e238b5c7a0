"""What the entries of an MPS file mean: from sections to a model."""

import os
import re
from typing import NamedTuple

import numpy as np

from loqo_ampl.formats.mps import source
from loqo_ampl.formats.mps.parameters import read_parameters
from loqo_ampl.formats.mps.sections import NO_ENTRIES, QUADRATIC, Entries, outline, scan
from loqo_ampl.linalg.arrays import Indices, Mask, Vector
from loqo_ampl.model import Model, Pattern
from loqo_ampl.options import Options
from loqo_ampl.quadratic import Quadratic
from nl_reader.errors import InputError
from nl_reader.files import StrPath

INFINITE = 1e20  # a limit of at least this size is no limit
_LO, _UP, _FX, _LI, _UI, _FR, _MI, _PL, _BV = range(9)  # as the scanner numbers them
_MAXIMIZES = {
    "MAX": True,
    "MAXIMIZE": True,
    "MAXIMISE": True,
    "MIN": False,
    "MINIMIZE": False,
    "MINIMISE": False,
}
_MARKED = 1  # the kind of a COLUMNS entry between integer markers
_NO_ROW = -1
_MOST_SHOWN = 5  # names in a message
_PULP_MAXIMIZES = re.compile(r"(?im)^\*\s*SENSE:\s*Max")  # PuLP gives the sense in this comment alone


class MpsFile(NamedTuple):
    """A model, and what else its file says."""

    model: Model
    name: str  # the first word of the NAME line; may be empty
    settings: dict[str, str]  # keywords from the .spc file and above NAME, for `Options.updated`
    notices: list[str]  # where the reader had to choose


def read_mps(path: StrPath, options: Options | None = None) -> MpsFile:
    """Reads a file in fixed or free format, perhaps compressed; "-" is standard input.

    Of the options, `obj`, `rhs`, `ranges`, `bounds` and `sense` count here, and override the file's own.
    """
    return _Reader(os.fspath(path), options or Options()).read()


class _Reader:
    """One file, scanned. Each method works out one part of the model."""

    def __init__(self, path: str, options: Options) -> None:
        self.path, self.text = source.label(path), source.load(path)
        self.preamble, self.sections = outline(self.text, self.path)
        self.settings = read_parameters(path, self.path, self.preamble)
        self.choices = options, Options().updated(self.settings)  # the caller's, then the file's
        self.entries, latecomers = scan(self.text, self.path, self.sections)
        self.rows = self.entries["ROWS"].names
        self.columns = self.entries["COLUMNS"].names + latecomers
        self.row_types = self.entries["ROWS"].kind
        self.notices: list[str] = []
        if latecomers:  # which may be misspellings
            self.notices.append(f"adding columns that COLUMNS does not have: {_listed(latecomers)}")

    def read(self) -> MpsFile:
        if not self.columns:
            raise InputError(self.path, "the model has no columns", self.sections["COLUMNS"].line)
        objective, kept = self.objective_row(), self.row_types != ord("n")
        rhs = self.row_values("RHS")
        row_lower, row_upper = self.row_limits(rhs, kept)
        lower, upper, integers = self.bounds()
        constant = 0.0 if objective == _NO_ROW else 0.0 - float(rhs[objective])  # never -0
        if not np.isfinite(constant):
            raise InputError(self.path, "the objective's constant is infinite", self.sections["RHS"].line)
        functions = Quadratic(
            len(row_lower), constant, *self.linear(objective, kept), *self.quadratic(objective)
        )
        model = Model(
            functions,
            lower,
            upper,
            row_lower,
            row_upper,
            self.maximize(),
            variable_names=self.columns,
            row_names=[name for name, keep in zip(self.rows, kept.tolist(), strict=True) if keep],
            relaxed_integers=int(integers.sum()),
        )
        name = (self.stated("NAME") or "").split()
        return MpsFile(model, name[0] if name else "", self.settings, self.notices)

    def chosen(self, keyword: str) -> str | None:
        """The caller's value for the keyword, or else the file's."""
        callers, files = (getattr(options, keyword) for options in self.choices)
        return callers or files

    def stated(self, title: str) -> str | None:
        """The value of a section that has just one, in its heading or below."""
        if (section := self.sections.get(title)) is None:
            return None
        lines = self.text[section.start : section.end].decode().split("\n")
        return " ".join((section.argument, *(line for line in lines if line[:1] != "*"))).strip()

    def maximize(self) -> bool:
        sense = self.stated("OBJSENSE")
        if sense is not None and sense.upper() not in _MAXIMIZES:
            raise InputError(self.path, "OBJSENSE must be MAX or MIN", self.sections["OBJSENSE"].line)
        if sense is None and self.chosen("sense") is None and _PULP_MAXIMIZES.search(self.preamble):
            self.notices.append("maximizing, as the comment *SENSE:Maximize asks")
            return True
        return _MAXIMIZES[(self.chosen("sense") or sense or "MIN").upper()]

    def objective_row(self) -> int:
        free = {self.rows[i]: i for i in np.flatnonzero(self.row_types == ord("n")).tolist()}
        if not (name := self.chosen("obj") or self.stated("OBJNAME")):
            return next(iter(free.values()), _NO_ROW)
        if name not in free:
            raise InputError(self.path, f"no N row is named {_among(name, list(free))}")
        return free[name]

    def chosen_set(self, title: str) -> Entries:
        """The entries of the set that the keyword names, or else of the section's first."""
        entries, keyword = self.entries.get(title, NO_ENTRIES), title.lower()
        if (name := self.chosen(keyword)) and name not in entries.names:
            raise InputError(self.path, f"no {title} set is named {_among(name, entries.names)}")
        if len(entries.names) <= 1:
            return entries
        if not name:
            name = entries.names[0]
            self.notices.append(f'using "{name}", the first of {len(entries.names)} {title} sets')
        return entries.where(entries.owner == entries.names.index(name))

    def row_values(self, title: str, default: float = 0.0) -> Vector:
        entries = self.chosen_set(title)
        self.in_order(entries, entries.target, entries.owner, self.rows, entries.names)
        values = np.full(len(self.rows), default)
        values[entries.target] = entries.value
        return values

    def row_limits(self, rhs: Vector, kept: Mask) -> tuple[Vector, Vector]:
        """Each row runs from its right-hand side, up or down, for the width of its range."""
        types, rhs = self.row_types[kept], _widened(rhs[kept])
        ranges = self.row_values("RANGES", np.nan)[kept]
        usual_width = np.where(types == ord("e"), 0, np.inf)
        width = _widened(np.where(np.isnan(ranges), usual_width, abs(ranges)))
        downward = (types == ord("l")) | ((types == ord("e")) & (ranges < 0))
        start = np.where(np.isinf(width), 0, rhs)  # never infinity less infinity
        lower = np.where(downward, start - width, rhs)
        upper = np.where(downward, rhs, start + width)
        self.check_limits("RHS", lower, upper, self.rows, np.flatnonzero(kept))
        return lower, upper

    def bounds(self) -> tuple[Vector, Vector, Mask]:
        """Lower and upper bounds, and which columns are integers. A later line overrides an earlier."""
        entries, matrix, n = self.chosen_set("BOUNDS"), self.entries["COLUMNS"], len(self.columns)
        columns, kinds, values = entries.target, entries.kind, _widened(entries.value)
        lower = np.full(n, np.nan)  # until a line states it
        upper, integers = np.full(n, np.inf), np.zeros(n, bool)
        integers[matrix.owner[matrix.kind == _MARKED]] = True
        upper[integers] = 1  # a marked column is binary, unless BOUNDS mentions it
        upper[columns] = np.inf
        integers[columns[np.isin(kinds, (_LI, _UI, _BV))]] = True
        has_value = kinds < _FR  # the other kinds imply theirs
        sides = (
            (lower, (_LO, _FX, _LI, _FR, _MI, _BV), np.where(kinds == _BV, 0, -np.inf)),
            (upper, (_UP, _FX, _UI, _FR, _PL, _BV), np.where(kinds == _BV, 1, np.inf)),
        )
        for limits, setters, implied in sides:
            sets = np.isin(kinds, setters)
            limits[columns[sets]] = np.where(has_value, values, implied)[sets]
        if freed := np.count_nonzero(np.isnan(lower) & (upper < 0)):
            self.notices.append(f"columns that a negative upper bound leaves with no lower bound: {freed}")
        usual_lower = np.where(upper < 0, -np.inf, 0)
        lower = np.where(np.isnan(lower), usual_lower, lower)
        self.check_limits("BOUNDS", lower, upper, self.columns, np.arange(n))
        return lower, upper, integers

    def check_limits(
        self, title: str, lower: Vector, upper: Vector, names: list[str], numbers: np.ndarray
    ) -> None:
        """Refuses a lower limit of infinity, or an upper one of minus that. `numbers` index `names`."""
        if (impossible := (lower == np.inf) | (upper == -np.inf)).any():
            k = numbers[impossible.argmax()]
            entries = self.chosen_set(title)
            line = int(entries.line[(entries.target == k) & (abs(entries.value) >= INFINITE)][-1])
            raise InputError(self.path, f'"{names[k]}" would have to be infinite', line)

    def linear(self, objective: int, kept: Mask) -> tuple[Vector, Pattern, Vector]:
        """The costs, and the pattern and entries of A."""
        matrix = self.entries["COLUMNS"]
        rows, columns, values = self.in_order(matrix, matrix.target, matrix.owner, self.rows, self.columns)
        cost = np.zeros(len(self.columns))
        in_objective = rows == objective
        cost[columns[in_objective]] = values[in_objective]
        in_a = kept[rows] & (values != 0)
        renumbered = np.cumsum(kept, dtype=np.int32) - 1  # each kept row's place among those
        return cost, Pattern(renumbered[rows[in_a]], columns[in_a]), values[in_a]

    def quadratic(self, objective: int) -> tuple[Pattern, Vector]:
        """The lower triangle of Q. QMATRIX has both triangles, and the others have each pair once."""
        title = next((title for title in QUADRATIC if title in self.entries), "")
        entries = self.entries.get(title, NO_ENTRIES)
        if title == "QSECTION" and not self.is_for_objective(objective):
            entries = NO_ENTRIES
        entries = entries.where(entries.value != 0)
        below, above = entries.owner > entries.target, entries.owner < entries.target
        if title == "QSECTION":
            return self.added(self.folded(entries.where(~above)), self.folded(entries.where(above)))
        if title == "QMATRIX":
            if not np.array_equal(self.folded(entries.where(below)), self.folded(entries.where(above))):
                cause = "QMATRIX is not symmetric; one triangle belongs in QUADOBJ"
                raise InputError(self.path, cause, self.sections[title].line)
            entries = entries.where(~above)
        rows, columns, values = self.folded(entries)
        return Pattern(rows, columns), values

    def added(self, *triangles: tuple[Indices, Indices, Vector]) -> tuple[Pattern, Vector]:
        """The sum of a QSECTION's two triangles, as HiGHS, Gurobi and MOSEK read it."""
        rows, columns, values = (np.concatenate(parts) for parts in zip(*triangles, strict=True))
        positions = rows.astype(np.int64) * len(self.columns) + columns
        _, first, places = np.unique(positions, return_index=True, return_inverse=True)
        if len(first) < len(positions):
            self.notices.append("adding the entries that QSECTION has on both sides of the diagonal")
        return Pattern(rows[first], columns[first]), np.bincount(places, values, len(first)).astype(float)

    def is_for_objective(self, objective: int) -> bool:
        """Whether the QSECTION is the objective's, and not another N row's."""
        name, line = self.sections["QSECTION"].argument, self.sections["QSECTION"].line
        if name and name not in self.rows:
            raise InputError(self.path, f'the row "{name}" is not in ROWS', line)
        if name and self.row_types[self.rows.index(name)] != ord("n"):
            raise InputError(self.path, f"QSECTION {name}: quadratic constraints are not supported", line)
        return not name or self.rows.index(name) == objective

    def folded(self, entries: Entries) -> tuple[Indices, Indices, Vector]:
        """The rows, columns and values of entries of Q, each moved to the lower triangle."""
        rows, columns = np.maximum(entries.owner, entries.target), np.minimum(entries.owner, entries.target)
        return self.in_order(entries, rows, columns, self.columns, self.columns)

    def in_order(
        self, entries: Entries, major: Indices, minor: Indices, major_names: list[str], minor_names: list[str]
    ) -> tuple[Indices, Indices, Vector]:
        """The entries sorted by position. Solvers disagree on what a repeat means, so it is a fault."""
        positions = major.astype(np.int64) * len(minor_names) + minor
        order = np.argsort(positions, kind="stable")
        if len(repeats := order[1:][np.diff(positions[order]) == 0]):
            k = repeats.min()
            cause = f'a second entry for "{minor_names[minor[k]]}" and "{major_names[major[k]]}"'
            raise InputError(self.path, cause, int(entries.line[k]))
        return major[order], minor[order], entries.value[order]


def _widened(limits: Vector) -> Vector:
    return np.where(abs(limits) >= INFINITE, np.copysign(np.inf, limits), limits)


def _listed(names: list[str]) -> str:
    shown = ", ".join(f'"{name}"' for name in names[:_MOST_SHOWN])
    return f"{shown}, ..." if len(names) > _MOST_SHOWN else shown


def _among(name: str, names: list[str]) -> str:
    return f'"{name}"; the file has {_listed(names) or "none"}'
