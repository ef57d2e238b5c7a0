"""Values, alone and in columns, and how they are written.

A single value is a float, a str or a bool. A column holds one value for each member of a batch: it is an
array of floats or of bools, or an array of objects if strings may be among its values.
"""

import re
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np

from loqo_ampl.translator.syntax.lexer import NUMBER, ModelError, Token

Key: TypeAlias = tuple[Any, ...]  # a member of a set, or the subscripts of an entity
Column: TypeAlias = np.ndarray
Positions: TypeAlias = np.ndarray  # of whole numbers that count from 0

_BARE_WORD = re.compile(rf"(?![-+]?(?:{NUMBER}|Infinity)\Z)[-+.\w]+")
_FIRST_WITH_EXPONENT = 1e16  # of the whole numbers, as `repr` writes them


class Fault(Exception):
    """What is wrong with a value. The nearest expression that catches it adds the place."""


class located:  # a class costs far less than a generator, and this is entered very often
    """A context that gives any Fault in it a place."""

    def __init__(self, at: Token) -> None:
        self._at = at

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if isinstance(error, Fault):
            raise ModelError(self._at, str(error)) from None


def column(values: Sequence[Any]) -> Column:
    return np.array(values, object if str in set(map(type, values)) else None)


def spread(value: Any, size: int) -> Column:
    """A column, or a single value repeated."""
    if type(value) is np.ndarray:
        return value
    return np.full(size, value, object if type(value) is str else None)


def listed(value: Any, size: int) -> list[Any]:
    return value.tolist() if type(value) is np.ndarray else [value] * size


def taken(value: Any, rows: Any) -> Any:
    """Some rows of a column. A single value stands for all rows."""
    return value[rows] if type(value) is np.ndarray else value


def has_columns(values: Sequence[Any]) -> bool:
    return np.ndarray in map(type, values)


def all_hold(conditions: Any) -> bool:
    """As `np.all`, which is slow for a single value."""
    return bool(conditions.all() if type(conditions) is np.ndarray else conditions)


def as_numbers(values: Any) -> Any:
    """A column or a single value, with NaN in place of each string."""
    if type(values) is np.ndarray and values.dtype == object:
        return np.array([np.nan if type(value) is str else value for value in values.tolist()], float)
    return np.nan if type(values) is str else values


def joined(parts: Sequence[np.ndarray], dtype: Any = float) -> np.ndarray:
    """Arrays end to end. With none, the result has this type."""
    return np.concatenate(parts) if parts else np.empty(0, dtype)


def places_in_runs(counts: Positions) -> Positions:
    """0, 1, 0, 1, 2 for the counts 2 and 3."""
    return np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)


def sorted_distinct(values: np.ndarray) -> np.ndarray:
    values = np.sort(values)
    is_new = np.ones(len(values), bool)
    is_new[1:] = values[1:] != values[:-1]
    return values[is_new]


def text(value: float | str, quoted: bool = False) -> str:
    """A value in full precision. With `quoted`, a string gets the quotes that it would need as data."""
    if isinstance(value, str):
        return quote(value) if quoted and not _BARE_WORD.fullmatch(value) else value
    if abs(value) < _FIRST_WITH_EXPONENT and value == int(value):
        return str(int(value))
    return repr(value).replace("inf", "Infinity")


def quote(value: float | str) -> str:
    if not isinstance(value, str):
        return text(value)
    mark = '"' if "'" in value and '"' not in value else "'"
    return mark + value.replace(mark, mark * 2) + mark


def label(name: str, key: Key) -> str:
    """`name[1,'a']`, as AMPL writes it. A side of a pair is `name[1,'a'].L`."""
    stem, point, side = name.partition(".")
    return f"{stem}[{','.join(map(quote, key))}]{point}{side}" if key else name


def labels(name: str, columns: Sequence[Column], size: int) -> list[str]:
    """The label of each row of the columns."""
    if not columns:
        return [name] * size
    quoted = []
    for values in map(np.ndarray.tolist, columns):
        texts = {value: quote(value) for value in set(values)}
        quoted.append(map(texts.__getitem__, values))
    stem, point, side = name.partition(".")
    return [f"{stem}[{subscripts}]{point}{side}" for subscripts in map(",".join, zip(*quoted, strict=True))]


def member_text(key: Key) -> str:
    words = ",".join(text(value, quoted=True) for value in key)
    return words if len(key) == 1 else f"({words})"
