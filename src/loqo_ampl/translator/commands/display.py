"""The layout of the `display` command: lists, tables and grids, as in the AMPL book's chapter 12."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby
from typing import Any, NamedTuple

from loqo_ampl.translator.instance.environment import Environment
from loqo_ampl.translator.instance.printing import number_text
from loqo_ampl.translator.instance.sets import Set, display_order
from loqo_ampl.translator.instance.values import Key, member_text, text

_SPARSEST_GRID = 0.2  # the share of a grid's cells that must have values. Below it, a list is shorter.
_AFTER_WHOLE_PART = re.compile(r"[.e].*")
_HEADING_END = "    :="

Cells = Sequence[Any]  # numbers and strings, with None where there is no value


class Item(NamedTuple):
    title: str
    values: Mapping[Key, Any]  # numbers and strings, or sets
    orders: Sequence[Set | None]  # for each subscript, the ordered set that it runs through, if any
    holds_sets: bool = False


class DisplayLayout:
    def __init__(self, options: Environment) -> None:
        self._options = options
        self._precision = options.count("display_precision")
        self._decimals = options.decimals("display_round")
        self._negligible = options.number("display_eps")
        self._width = options.count("display_width")
        self._gutter = " " * max(options.count("gutter_width"), 1)

    def lines(self, items: Sequence[Item]) -> Iterator[str]:
        """Neighbours with as many subscripts share a table."""
        for arity, run in groupby(items, lambda item: None if item.holds_sets else len(item.orders)):
            group = list(run)
            if not any(item.values for item in group):
                yield from (f"{item.title}; #empty" for item in group)
            elif arity is None:
                for item in group:
                    for key in _sorted_keys([item]):
                        subscripts = f"[{','.join(text(x, quoted=True) for x in key)}]" if key else ""
                        yield from self._set(item.title + subscripts, item.values[key])
            elif arity == 0:
                yield from (f"{item.title} = {self._text(item.values.get(()))}" for item in group)
            else:
                body = self._table(group) if len(group) > 1 else self._alone(group[0])
                yield from (line.rstrip() for line in body)
                yield ";"
            yield ""

    def _is_zero(self, value: Any) -> bool:
        return value is None or (type(value) is not str and (value == 0 or abs(value) < self._negligible))

    def _text(self, value: Any) -> str:
        if value is None or type(value) is str:
            return "." if value is None else text(value, quoted=True)
        return number_text(0.0 if self._is_zero(value) else value, self._precision, self._decimals)

    def _column(self, cells: Cells) -> list[str]:
        """Texts of one width. Numbers line up at their decimal points, and strings at the left."""
        texts = list(map(self._text, cells))
        if not any(type(value) is str for value in cells):
            wholes = [len(_AFTER_WHOLE_PART.sub("", cell)) or 1 for cell in texts]  # 1 for a lone `.`
            longest = max(wholes, default=0)
            texts = [" " * (longest - length) + cell for cell, length in zip(texts, wholes, strict=True)]
        width = max(map(len, texts), default=0)
        return [cell.ljust(width) for cell in texts]

    def _set(self, name: str, members: Set) -> Iterator[str]:
        words = list(map(member_text, members.keys))
        line = f"set {name} := {' '.join(words)};"
        if len(line) <= self._width or not words:
            yield line if words else f"{line} # empty"
            return
        yield f"set {name} :="
        width = max(map(len, words))
        per_line = self._fitting(width)
        for first in range(0, len(words), per_line):
            line = self._gutter.join(word.ljust(width) for word in words[first : first + per_line]).rstrip()
            yield line if first + per_line < len(words) else f"{line};"

    def _fitting(self, width: int) -> int:
        """How many columns of this width fit on a line."""
        return max((self._width + len(self._gutter)) // (width + len(self._gutter)), 1)

    def _rows_to_show(self, keys: Sequence[Key], rows: Sequence[Cells]) -> tuple[list[Key], list[Cells]]:
        omit = self._options.count("omit_zero_rows")
        shown = [k for k, row in enumerate(rows) if not (omit and all(map(self._is_zero, row)))]
        return [keys[k] for k in shown], [rows[k] for k in shown]

    def _alone(self, item: Item) -> Iterator[str]:
        all_keys = _sorted_keys([item])
        keys, rows = self._rows_to_show(all_keys, [[item.values[key]] for key in all_keys])
        arity, is_short = len(item.orders), len(keys) <= self._options.count("display_1col")
        if arity > 1 and (grids := self._grids(item, all_keys, is_short)):
            yield from grids
            return
        cells = self._column([value for [value] in rows])
        if arity > 1:
            yield f"{item.title} :="
            yield from map("   ".join, zip(_labels(keys), cells, strict=True))
            return
        yield f"{item.title} [*] :="
        names = [text(value, quoted=True) for [value] in keys]
        width, blank = max(map(len, names), default=0), "  " if is_short else " "
        entries = [name.rjust(width) + blank + cell for name, cell in zip(names, cells, strict=True)]
        height = len(entries) if is_short else math.ceil(len(entries) / self._fitting(len(entries[0])))
        yield from (self._gutter.join(entries[row::height]) for row in range(height))

    def _table(self, items: Sequence[Item]) -> Iterator[str]:
        keys = _sorted_keys(items)
        rows = [[item.values.get(key) for item in items] for key in keys]
        return self._headed([item.title for item in items], keys, rows, str.center)

    def _headed(
        self, titles: Sequence[str], keys: Sequence[Key], rows: Sequence[Cells], align: Any
    ) -> Iterator[str]:
        """Columns under their titles, in as many pieces as the width calls for."""
        keys, rows = self._rows_to_show(keys, rows)
        labels = [":", *_labels(keys)]
        margin, columns = max(map(len, labels)), []
        for k, title in enumerate(titles):
            cells = [row[k] for row in rows]
            if not (self._options.count("omit_zero_cols") and all(map(self._is_zero, cells))):
                texts = [title, *self._column(cells)]
                width = max(map(len, texts[:2]))
                columns.append([self._gutter + align(cell, width) for cell in texts])
        for number, piece in enumerate(self._pieces(columns, self._width - margin - len(_HEADING_END))):
            lines = [
                "".join(row) for row in zip((name.ljust(margin) for name in labels), *piece, strict=True)
            ]
            if number:
                yield ""
            yield lines[0] + _HEADING_END
            yield from lines[1:]

    def _pieces(self, columns: list[list[str]], room: int) -> Iterator[list[list[str]]]:
        most, piece, used = self._options.count("display_max_2d_cols"), list[list[str]](), 0
        for cells in columns:
            if piece and (used + len(cells[0]) > room or len(piece) == most):
                yield piece
                piece, used = [], 0
            piece.append(cells)
            used += len(cells[0])
        yield piece

    def _grids(self, item: Item, keys: list[Key], is_short: bool) -> list[str]:
        """Grids in the two subscripts that take most values, or nothing if a list is called for."""
        arity = len(item.orders)
        axes = [_sorted_axis({key[k] for key in keys}, item.orders[k]) for k in range(arity)]
        down, across = sorted(sorted(range(arity), key=lambda k: (len(axes[k]), k))[-2:])
        slices: dict[Key, dict[Key, Any]] = {}
        for key in keys:
            template = tuple(None if k in (down, across) else value for k, value in enumerate(key))
            slices.setdefault(template, {})[key[down], key[across]] = item.values[key]
        sizes = [len({a for a, _ in cells}) * len({b for _, b in cells}) for cells in slices.values()]
        # Until a script asks for lists, a small matrix that is full is shown just as it is written.
        is_full_matrix = arity == 2 and sizes == [len(keys)]
        wants_lists = self._options.is_set("display_1col") or self._options.count("omit_zero_rows")
        as_written = is_short and is_full_matrix and not wants_lists
        if (is_short and not as_written) or len(keys) < _SPARSEST_GRID * sum(sizes):
            return []
        may_transpose = not as_written or self._options.is_set("display_transpose")
        lines: list[str] = []
        for template in sorted(slices, key=lambda key: _rank(key, item.orders)):
            pattern = ",".join("*" if value is None else text(value, quoted=True) for value in template)
            lines += ["", f" [{pattern}]"] if lines else [f"{item.title} [{pattern}]"]
            is_transposed, grid = self._grid(
                slices[template], item.orders[down], item.orders[across], may_transpose
            )
            lines[-1] += " (tr)" if is_transposed else ""
            lines += grid
        return lines

    def _grid(
        self, cells: dict[Key, Any], row_order: Set | None, column_order: Set | None, may_transpose: bool
    ) -> tuple[bool, Iterator[str]]:
        down = _sorted_axis({a for a, _ in cells}, row_order)
        across = _sorted_axis({b for _, b in cells}, column_order)
        is_transposed = may_transpose and len(down) - len(across) < self._options.number("display_transpose")
        if is_transposed:
            down, across, cells = across, down, {(b, a): value for (a, b), value in cells.items()}
        rows = [[cells.get((a, b)) for b in across] for a in down]
        titles = [text(b, quoted=True) for b in across]
        return is_transposed, self._headed(titles, [(a,) for a in down], rows, str.rjust)


def _rank(key: Key, orders: Sequence[Set | None]) -> list[Any]:
    """A subscript follows its set if that is ordered. Otherwise numbers rise, and then strings do."""
    ranks = []
    for value, order in zip(key, orders, strict=True):
        if value is not None:
            ranks.append((order.position((value,)) if order else 0, *display_order(value)))
    return ranks


def _sorted_axis(values: set[Any], order: Set | None) -> list[Any]:
    return sorted(values, key=lambda value: _rank((value,), [order]))


def _sorted_keys(items: Sequence[Item]) -> list[Key]:
    keys = {key for item in items for key in item.values}
    orders = list(items[0].orders)
    for k, order in enumerate(orders):  # an order serves only if it has every value
        if order and not all(order.contains((value,), 1) for value in {key[k] for key in keys}):
            orders[k] = None
    return sorted(keys, key=lambda key: _rank(key, orders))


def _labels(keys: Sequence[Key]) -> list[str]:
    """The subscripts of each row, lined up."""
    columns = []
    for values in zip(*keys, strict=True):
        texts = [text(value, quoted=True) for value in values]
        width = max(map(len, texts))
        columns.append([cell.ljust(width) for cell in texts])
    return list(map(" ".join, zip(*columns, strict=True)))
