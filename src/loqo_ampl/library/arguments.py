"""A caller's arrays and keywords, checked and copied. Each fault names the argument."""

from collections.abc import Callable, Container, Mapping
from math import prod
from typing import Any, TypeAlias

import numpy as np

from loqo_ampl.keywords import MPS_CHOICES, NL_CHOICES, configure, expanded, field_of
from loqo_ampl.linalg.arrays import Vector
from loqo_ampl.model import Pattern
from loqo_ampl.options import SUFFIX_KEYWORDS, OptionError, Options

Numbers: TypeAlias = Any  # a number, or what np.asarray takes
Matrix: TypeAlias = Any  # what np.asarray takes, or any scipy.sparse matrix
Shape = tuple[int, int]

_REFUSALS = {
    **dict.fromkeys(NL_CHOICES + MPS_CHOICES, "applies only to reading a file"),
    **dict.fromkeys(("mps", "version", "wantsol"), "applies only to the command"),
    **dict.fromkeys(SUFFIX_KEYWORDS, "applies only to the command; from Python, use loqo_ampl.Sensitivity"),
    "timing": "applies only to the command; a result has its own times",
}


def to_options(
    keywords: Mapping[str, object], base: Options, honoured: Container[str] = ()
) -> tuple[Options, tuple[str, ...]]:
    """`base` with LOQO's keywords and Ipopt's options set, and any notice about the latter.

    A keyword that a Python call cannot honour is an error, unless this caller has it `honoured`.
    """
    settings = expanded(keywords.items())
    for name, value in settings:
        field = field_of(name) or ""
        if (refusal := _REFUSALS.get(field)) and value is not None and field not in honoured:
            raise OptionError(f'keyword "{name}" {refusal}')
    return configure(base, settings, unavailable=_REFUSALS)


def flag(name: str, given: object) -> bool:
    """True or False, or a number that stands for one. None is False, and a text such as "no" is refused."""
    if given not in (None, False, True):
        raise ValueError(f"{name} must be True or False, not {given!r:.60}")
    return bool(given)


def require_instance(name: str, given: object, kind: type) -> None:
    if not isinstance(given, kind):
        raise TypeError(f"{name} must be a {kind.__name__}, not {type(given).__name__}")


def require_functions(*required: str, **arguments: Callable | None) -> None:
    """Each argument is a function, or None unless it is among the `required`."""
    for name, function in arguments.items():
        if not callable(function) and (function is not None or name in required):
            raise TypeError(f"{name} must be a function, not {type(function).__name__}")


def reals(name: str, given: Numbers) -> np.ndarray:
    """A new float array of any shape."""
    try:
        array = np.asarray(given)
        if array.dtype.kind in "biuf" or (array.dtype == object and None not in array):
            return array.astype(float, order="C")
    except (TypeError, ValueError):
        pass
    raise ValueError(f"{name} must hold real numbers only, not {given!r:.60}")


def flattened(name: str, array: np.ndarray, size: int | None) -> Vector:
    """A number, row or column as a vector, of the given size unless that is None."""
    if array.squeeze().ndim > 1 or size not in (None, array.size):
        wanted = {None: "a vector", 1: "one number"}.get(size, f"a vector of {size}")
        raise ValueError(f"{name} must be {wanted}, but has shape {array.shape}")
    return array.ravel()


def vector(name: str, given: Numbers, size: int | None = None, allowed: float = 0.0) -> Vector:
    """Finite numbers, but for the infinity that is `allowed`. Given a size, one number stands for all."""
    array = reals(name, given)
    values = flattened(name, array, size) if array.ndim or size is None else np.full(size, array)
    if not (good := np.isfinite(values) | (values == allowed)).all():
        raise ValueError(f"{name}[{good.argmin()}] is {values[good.argmin()]}")
    return values


def first_vector(name: str, given: Numbers) -> Vector:
    """The vector that sets the number of variables."""
    if not len(values := vector(name, given)):
        raise ValueError(f"{name} is empty")
    return values


def limits(names: tuple[str, str], lower: Numbers, upper: Numbers, size: int) -> tuple[Vector, Vector]:
    """Lower and upper limits that do not cross. None, for all or for one, is no limit."""
    lower = vector(names[0], _with_default(lower, -np.inf), size, allowed=-np.inf)
    upper = vector(names[1], _with_default(upper, np.inf), size, allowed=np.inf)
    if (crossed := lower > upper).any():
        k = crossed.argmax()
        raise ValueError(f"{names[0]}[{k}] = {lower[k]} is above {names[1]}[{k}] = {upper[k]}")
    return lower, upper


def _with_default(given: Numbers, default: float) -> Numbers:
    """The numbers, with `default` in place of each None."""
    if isinstance(given, np.ndarray) and given.dtype != object:
        return given
    entries = np.array(given, object)
    is_none = entries == None  # noqa: E711, entry by entry
    return np.where(is_none, default, entries) if is_none.any() else given


def is_sparse(matrix: Matrix) -> bool:
    return hasattr(matrix, "tocoo")  # asking SciPy would import it


def shaped(name: str, given: Matrix, shape: Shape) -> Matrix:
    """A float array or COO matrix of that shape. A vector may stand for a single row or column."""
    matrix = given.tocoo() if is_sparse(given) else reals(name, given)
    if 1 in shape and matrix.shape in ((), (max(shape),), shape[::-1]) and prod(matrix.shape) == prod(shape):
        return matrix.reshape(shape)
    if matrix.shape != shape:
        raise ValueError(f"{name} must have shape {shape}, but has shape {matrix.shape}")
    return matrix


def to_keys(rows: np.ndarray, columns: np.ndarray, n: int) -> np.ndarray:
    """Each position in a matrix of n columns as one number, which sorts by row."""
    return rows.astype(np.int64) * n + columns


def to_pattern(keys: np.ndarray, n: int) -> Pattern:
    return Pattern(*(indices.astype(np.int32) for indices in np.divmod(keys, n)))


def nonzeros(name: str, given: Matrix, shape: Shape) -> tuple[np.ndarray, Vector]:
    """The sorted keys and the finite values of a matrix's nonzero entries."""
    matrix, n = shaped(name, given, shape), shape[1]
    if is_sparse(matrix):
        keys, places = np.unique(to_keys(matrix.row, matrix.col, n), return_inverse=True)
        values = np.bincount(places, reals(name, matrix.data), len(keys)).astype(float)
        keys, values = keys[values != 0], values[values != 0]
    else:
        keys = np.flatnonzero(matrix)
        values = matrix.ravel()[keys]
    if not (finite := np.isfinite(values)).all():
        k = finite.argmin()
        raise ValueError(f"{name}[{keys[k] // n}, {keys[k] % n}] is {values[k]}")
    return keys, values


def sparsity(name: str, given: Matrix, shape: Shape) -> np.ndarray | None:
    """The keys of a pattern, if one is given."""
    return None if given is None else nonzeros(name, given, shape)[0]
