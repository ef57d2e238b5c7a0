"""The problem as a Python caller states it: by functions, by matrices or by a file."""

from __future__ import annotations

import copy
import dataclasses
import os
from collections.abc import Callable, Sequence
from typing import Any, Self

import numpy as np

from loqo_ampl.keywords import MPS_CHOICES, NL_CHOICES
from loqo_ampl.library.arguments import (
    Matrix,
    Numbers,
    first_vector,
    flag,
    is_sparse,
    limits,
    nonzeros,
    reals,
    require_functions,
    sparsity,
    to_keys,
    to_pattern,
    vector,
)
from loqo_ampl.library.callbacks import Block, Callbacks, to_values, trial_point
from loqo_ampl.library.pairs import moved_pairs, to_pairs, with_pairs, without_pairs
from loqo_ampl.linalg.arrays import Vector
from loqo_ampl.model import Model, Pattern
from loqo_ampl.options import OptionError, Options, find_keyword
from loqo_ampl.quadratic import Quadratic
from nl_reader.files import StrPath

ASYMMETRY = 1e-10  # the most that rounding explains, relative to the largest entry of Q
_BOUNDS, _ROW_LIMITS = ("lower", "upper"), ("row_lower", "row_upper")


class Problem:
    """Minimize or maximize f(x) subject to row_lower <= h(x) <= row_upper and lower <= x <= upper.

    A problem never changes, and any number of threads may solve it at once.
    """

    _model: Model  # with `Callbacks` in place of its functions, until a solve gives them their state
    _options = Options()  # a file may bring its own
    _notes: tuple[str, ...] = ()

    def __init__(
        self,
        objective: Callable[[Vector], Any],
        x0: Numbers,
        *,
        gradient: Callable[[Vector], Numbers] | None = None,
        constraints: Callable[[Vector], Numbers] | None = None,
        jacobian: Callable[[Vector], Matrix] | None = None,
        hessian: Callable[[Vector, Vector], Matrix] | None = None,
        lower: Numbers = None,
        upper: Numbers = None,
        row_lower: Numbers = None,
        row_upper: Numbers = None,
        maximize: bool = False,
        jacobian_sparsity: Matrix = None,
        hessian_sparsity: Matrix = None,
        pairs: Numbers = None,
    ) -> None:
        """A problem given by functions: f is `objective` and h is `constraints`.

        `hessian(x, y)` is the Hessian of f(x) - y . h(x), whole or either triangle. Matrices may be dense
        or scipy.sparse. Without `hessian` the method is quasi-Newton; without `gradient` or `jacobian` it
        takes differences. A limit is a vector, one number for all, or None. A sparsity is a matrix that
        is nonzero wherever the derivative can be. Each (i, j) of `pairs` makes h[i] complementary to x[j]:
        h[i] >= 0 where x[j] is at its lower bound, h[i] <= 0 at its upper bound, and h[i] = 0 in between.
        """
        require_functions(
            "objective",
            objective=objective,
            gradient=gradient,
            constraints=constraints,
            jacobian=jacobian,
            hessian=hessian,
        )
        _require_with("constraints", constraints, jacobian=jacobian, jacobian_sparsity=jacobian_sparsity)
        _require_with("hessian", hessian, hessian_sparsity=hessian_sparsity)
        _require_row_limits("constraints", constraints, row_lower, row_upper, pairs)
        n = len(x0 := first_vector("x0", x0))
        bounds = limits(_BOUNDS, lower, upper, n)
        m = 0
        rows: tuple[Block, ...] = ()
        if constraints is not None:
            m = len(to_values("constraints", constraints(trial_point(x0, *bounds)), None))
            keys = sparsity("jacobian_sparsity", jacobian_sparsity, (m, n))
            rows = (Block(("constraints", "jacobian"), m, constraints, jacobian, keys),)
        callbacks = Callbacks(
            Block(("objective", "gradient"), 1, objective, gradient),
            rows,
            hessian,
            sparsity("hessian_sparsity", hessian_sparsity, (n, n)),
        )
        model = new_model(callbacks, bounds, limits(_ROW_LIMITS, row_lower, row_upper, m), x0, maximize)
        self._model = with_pairs(model, to_pairs(pairs, model))

    @classmethod
    def from_matrices(
        cls,
        Q: Matrix,
        c: Numbers,
        A: Matrix = None,
        row_lower: Numbers = None,
        row_upper: Numbers = None,
        lower: Numbers = None,
        upper: Numbers = None,
        *,
        maximize: bool = False,
        pairs: Numbers = None,
    ) -> Self:
        """The problem with f(x) = c . x + x'Qx / 2 and h(x) = Ax. Q is symmetric, or None for an LP."""
        _require_row_limits("A", A, row_lower, row_upper, pairs)
        n = len(c := first_vector("c", c))
        if not is_sparse(A):
            A = np.empty((0, n)) if A is None else reals("A", A)
        m = A.shape[0] if A.ndim > 1 else 1
        keys, a = nonzeros("A", A, (m, n))
        functions = Quadratic(m, 0.0, c, to_pattern(keys, n), a, *lower_triangle(Q, n))
        bounds, row_limits = limits(_BOUNDS, lower, upper, n), limits(_ROW_LIMITS, row_lower, row_upper, m)
        model = new_model(functions, bounds, row_limits, None, maximize)
        return cls._of(with_pairs(model, to_pairs(pairs, model)))

    @classmethod
    def _of(cls, model: Model) -> Self:
        problem = cls.__new__(cls)
        problem._model = model
        return problem

    def replace(self, **changes: Any) -> Self:
        """A copy with other values of x0, lower, upper, row_lower, row_upper or maximize."""
        if unknown := changes.keys() - {"x0", "maximize", *_BOUNDS, *_ROW_LIMITS}:
            raise TypeError(f"replace() cannot change {', '.join(sorted(unknown))}")
        unpaired = without_pairs(self._model)
        for names, size in ((_BOUNDS, self.n), (_ROW_LIMITS, self.m)):
            if changes.keys() & names:
                lower, upper = (changes.get(name, getattr(unpaired, name)) for name in names)
                changes.update(zip(names, limits(names, lower, upper, size), strict=True))
        if "maximize" in changes:
            changes["maximize"] = flag("maximize", changes["maximize"])
        if "x0" in changes:
            changes["y0"] = None  # the duals belong to the old start
        if changes.get("x0") is not None:
            changes["x0"] = vector("x0", changes["x0"], self.n)
        problem, changed = copy.copy(self), dataclasses.replace(unpaired, **changes)
        problem._model = with_pairs(changed, moved_pairs(self._model, changed))
        return problem

    @property
    def n(self) -> int:
        """The number of variables."""
        return self._model.n

    @property
    def m(self) -> int:
        """The number of rows."""
        return self._model.m

    @property
    def maximize(self) -> bool:
        return bool(self._model.maximize)

    @property
    def x0(self) -> Vector | None:
        return None if self._model.x0 is None else _read_only(self._model.x0)

    @property
    def lower(self) -> Vector:
        return _read_only(self._model.lower)

    @property
    def upper(self) -> Vector:
        return _read_only(self._model.upper)

    @property
    def row_lower(self) -> Vector:
        return _read_only(self._model.row_lower)

    @property
    def row_upper(self) -> Vector:
        return _read_only(self._model.row_upper)

    @property
    def variable_names(self) -> list[str]:
        return list(map(self._model.variable_name, range(self.n)))

    @property
    def row_names(self) -> list[str]:
        return list(map(self._model.row_name, range(self.m)))

    def __repr__(self) -> str:
        return f"<Problem: {'maximize' if self.maximize else 'minimize'}, n={self.n}, m={self.m}>"


def read(path: StrPath, **choices: object) -> Problem:
    """The problem in a .nl file, or else in an MPS file.

    The keyword objno picks the objective of a .nl file, and obj, rhs, ranges and bounds pick MPS sets.
    """
    is_nl = os.fspath(path).lower().endswith(".nl")
    for name in choices:
        if find_keyword(name).field not in (NL_CHOICES if is_nl else MPS_CHOICES):
            raise OptionError(f'keyword "{name}" does not apply to reading {path}')
    options = Options().updated(choices)
    if is_nl:
        from loqo_ampl.formats.nl import to_model
        from nl_reader import read_nl

        return Problem._of(to_model(read_nl(path), options.objno))
    from loqo_ampl.formats.mps import read_mps

    mps = read_mps(path, options)
    problem = Problem._of(mps.model)
    # The model has the file's sense already, and output is for the caller to ask for.
    problem._options = dataclasses.replace(options.updated(mps.settings), sense=None, verbose=0, plot=None)
    problem._notes = tuple(mps.notices)
    return problem


def new_model(
    functions: Any,
    bounds: tuple[Vector, Vector],
    row_limits: tuple[Vector, Vector],
    x0: Vector | None,
    maximize: bool = False,
) -> Model:
    """A model whose messages count from 0, as its caller does."""
    return Model(
        functions,
        *bounds,
        *row_limits,
        maximize=flag("maximize", maximize),
        x0=x0,
        variable_names=_Subscripts("x", len(bounds[0])),
        row_names=_Subscripts("h", len(row_limits[0])),
    )


class _Subscripts(Sequence[str]):
    def __init__(self, letter: str, size: int) -> None:
        self._letter, self._indices = letter, range(size)

    def __len__(self) -> int:
        return len(self._indices)

    def __getitem__(self, index: Any) -> Any:
        return f"{self._letter}[{self._indices[index]}]"


def _read_only(values: Vector) -> Vector:
    view = values.view()
    view.flags.writeable = False
    return view


def _require_with(needed: str, value: object, **dependents: object) -> None:
    for name, dependent in dependents.items():
        if value is None and dependent is not None:
            raise ValueError(f"{name} is given without {needed}")


def _require_row_limits(name: str, rows: object, lower: Numbers, upper: Numbers, pairs: Numbers) -> None:
    _require_with(name, rows, row_lower=lower, row_upper=upper, pairs=pairs)
    if rows is not None and lower is None and upper is None and pairs is None:
        raise ValueError(f"{name} is given without row_lower or row_upper")


def lower_triangle(Q: Matrix, n: int) -> tuple[Pattern, Vector]:
    """A lone triangle is refused: some solvers would mirror it, and the formula would halve it."""
    keys, values = (np.empty(0, int), np.empty(0)) if Q is None else nonzeros("Q", Q, (n, n))
    rows, columns = to_pattern(keys, n)
    mirrors = to_keys(columns, rows, n)
    places = np.minimum(np.searchsorted(keys, mirrors), len(keys) - 1)
    mirrored = np.where(keys[places] == mirrors, values[places], 0)
    if (unequal := np.abs(values - mirrored) > ASYMMETRY * np.abs(values).max(initial=0)).any():
        k = unequal.argmax()
        i, j = rows[k], columns[k]
        raise ValueError(
            f"Q must be symmetric, but Q[{i}, {j}] = {values[k]} and Q[{j}, {i}] = {mirrored[k]}"
        )
    kept = rows >= columns
    return Pattern(rows[kept], columns[kept]), values[kept]
