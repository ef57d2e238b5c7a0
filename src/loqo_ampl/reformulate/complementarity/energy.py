"""A linear square system with a symmetric matrix, as the QP whose optimality conditions it is.

If the bodies are Qu + c, the pairs say that u is stationary for the energy c'u + u'Qu / 2 within its bounds.
Contact and obstacle problems are of this kind. The QP has no rows, and so costs a fraction of the penalty.
Its answer only proposes a branch, and the run on that branch gives the verdict.
"""

from typing import NamedTuple

import numpy as np

from loqo_ampl.linalg.arrays import Vector
from loqo_ampl.model import Model, Pairs, Pattern
from loqo_ampl.quadratic import Quadratic
from loqo_ampl.reformulate.complementarity.gauge import AT_LOWER, AT_UPPER, BETWEEN

ASYMMETRY = 1e-10  # the most that rounding explains, relative to an entry


class _Forms(NamedTuple):
    """Affine forms in x: the entries of their matrix, and their constants."""

    rows: np.ndarray
    columns: np.ndarray
    entries: Vector
    constants: Vector

    def only(self, kept: np.ndarray) -> "_Forms":
        return _Forms(self.rows[kept], self.columns[kept], self.entries[kept], self.constants)

    def lengths(self) -> np.ndarray:
        return np.bincount(self.rows, minlength=len(self.constants))

    def at(self, x: Vector) -> Vector:
        return self.constants + np.bincount(self.rows, self.entries * x[self.columns], len(self.constants))


class _OtherKind(Exception):
    """The system is not of the kind above."""


class _Substitution:
    """`sides` are the pairs' variables and then their bodies, in the variables that no equation defines.

    Clients give a side a helper variable and an equation for it. An equation may also fix a variable.
    """

    def __init__(self, model: Model, pairs: Pairs) -> None:
        is_equation = model.row_lower == model.row_upper
        is_equation[pairs.rows] = False
        self.fixed_values, rows = _without_fixed(model, is_equation)
        count = len(pairs.rows)
        owners = np.full(model.m, -1)  # for each row, the side that it goes into
        owners[pairs.rows] = count + np.arange(count)
        bodies, equations = rows.only(owners[rows.rows] >= 0), rows.only(is_equation[rows.rows])
        sides = _Forms(
            np.append(np.arange(count), owners[bodies.rows]),
            np.append(pairs.variables, bodies.columns),
            np.append(np.ones(count), bodies.entries),
            np.append(np.zeros(count), bodies.constants[pairs.rows]),
        )

        # A helper is in one side and one equation. The rest of that equation takes its place in the side.
        is_helper = np.bincount(sides.columns, minlength=model.n) == 1
        is_helper &= np.bincount(equations.columns, minlength=model.n) == 1
        self._helpers = helpers = equations.only(is_helper[equations.columns])
        self._rest = rest = equations.only(~is_helper[equations.columns])
        if not np.array_equal(helpers.lengths(), np.minimum(equations.lengths(), 1)):  # one to an equation
            raise _OtherKind
        places, factors = np.empty(model.n, int), np.zeros(model.m)
        places[sides.columns] = np.arange(len(sides.columns))
        owners[helpers.rows] = sides.rows[places[helpers.columns]]
        factors[helpers.rows] = -sides.entries[places[helpers.columns]] / helpers.entries
        own = sides.only(~is_helper[sides.columns])
        np.add.at(own.constants, owners[helpers.rows], (factors * rest.constants)[helpers.rows])
        self.sides = _Forms(
            np.append(own.rows, owners[rest.rows]),
            np.append(own.columns, rest.columns),
            np.append(own.entries, factors[rest.rows] * rest.entries),
            own.constants,
        )

    def with_helpers(self, x: Vector) -> Vector:
        x, helpers = x.copy(), self._helpers
        x[helpers.columns] = -self._rest.at(x)[helpers.rows] / helpers.entries
        return x


def _without_fixed(model: Model, is_equation: np.ndarray) -> tuple[Vector, _Forms]:
    """The values that bounds and one-term equations fix, or 0; and the rows in the other variables."""
    pattern = model.functions.jacobian_pattern
    rows = _Forms(*pattern, np.empty(len(pattern.rows)), np.empty(model.m))
    model.functions.values(np.zeros(model.n), rows.constants)
    model.functions.derivatives(np.zeros(model.n), np.empty(model.n), rows.entries)
    rows.constants[is_equation] -= model.row_lower[is_equation]
    rows = rows.only(rows.entries != 0)
    is_fixed = model.lower == model.upper
    values = np.where(is_fixed, model.lower, 0.0)
    fixing = rows.only((is_equation & (rows.lengths() == 1))[rows.rows])
    is_fixed[fixing.columns], values[fixing.columns] = True, -rows.constants[fixing.rows] / fixing.entries
    return values, rows._replace(constants=rows.at(values)).only(~is_fixed[rows.columns])


class Energy:
    """`model` is the QP. It has all the original's variables, and those that it does not need are fixed."""

    def __init__(self, model: Model, pairs: Pairs) -> None:
        self._pairs, self._substitution = pairs, _Substitution(model, pairs)
        sides, count = self._substitution.sides, len(pairs.rows)

        # One side of each pair must be a u + b, for a variable u of its own. If that is the body, the
        # sides change places, which takes a pair with one bound.
        self._swapped = swapped = sides.lengths()[:count] != 1
        is_single = np.append(~swapped, swapped)
        single, other = sides.only(is_single[sides.rows]), sides.only(~is_single[sides.rows])
        single = single.only(np.argsort(single.rows % count))
        one_each = np.array_equal(single.rows % count, np.arange(count))
        can_swap = np.isfinite(pairs.lower) != np.isfinite(pairs.upper)
        if not (one_each and np.bincount(single.columns).max() == 1 and can_swap[swapped].all()):
            raise _OtherKind
        self._variables, self._signs = single.columns, np.sign(single.entries)
        limits = np.where(swapped, pairs.row_limits(), (pairs.lower, pairs.upper))
        bounds = np.sort((limits - single.constants[single.rows]) / single.entries, axis=0)
        lower, upper = self._substitution.fixed_values.copy(), self._substitution.fixed_values.copy()
        lower[self._variables], upper[self._variables] = bounds

        # The other side is the energy's slope in u.
        of_partners, of_bodies = np.split(sides.constants, 2)
        bound = np.where(np.isfinite(pairs.lower), pairs.lower, pairs.upper)
        cost, owners = np.zeros(model.n), other.rows % count
        cost[self._variables] = self._signs * np.where(swapped, of_partners - bound, of_bodies)
        self._q = _symmetric(
            self._variables[owners], other.columns, self._signs[owners] * other.entries, cost
        )
        self.model = Model(self._q, lower, upper, np.empty(0), np.empty(0), x0=model.x0)

    def restore_x(self, x: Vector) -> Vector:
        return self._substitution.with_helpers(x)

    def choices(self, x: Vector, z: Vector) -> np.ndarray:
        """Each pair's choice. A variable is at a bound if its own Newton step would carry it there."""
        (rows, columns), variables = self._q.hessian_pattern, self._variables
        curvatures = np.bincount(rows, np.where(rows == columns, np.abs(self._q.q), 0.0), len(x))
        reached = x - z / curvatures
        at_bound = np.select(
            [reached <= self.model.lower, reached >= self.model.upper], [AT_LOWER, AT_UPPER], BETWEEN
        )
        at_bound = at_bound[variables]
        # Where u is the pair's variable, a negative multiple exchanges the bounds.
        as_variable = self._signs * at_bound
        # Where u is the body, the variable is at its one bound just when u is at none.
        own_bound = np.where(np.isfinite(self._pairs.lower), AT_LOWER, AT_UPPER)
        as_body = np.where(at_bound == BETWEEN, own_bound, BETWEEN)
        return np.where(self._swapped, as_body, as_variable)


def _symmetric(rows: np.ndarray, columns: np.ndarray, entries: Vector, cost: Vector) -> Quadratic:
    """The function whose gradient has this matrix and these constants."""
    n = len(cost)
    keys, places = np.unique(rows.astype(np.int64) * n + columns, return_inverse=True)
    (rows, columns), entries = np.divmod(keys, n), np.bincount(places, entries).astype(float)
    mirrors = np.lexsort((rows, columns))
    is_symmetric = np.array_equal(rows[mirrors], columns) and np.array_equal(columns[mirrors], rows)
    if not (is_symmetric and np.allclose(entries[mirrors], entries, rtol=ASYMMETRY, atol=0)):
        raise _OtherKind
    kept = rows >= columns
    triangle = Pattern(rows[kept].astype(np.int32), columns[kept].astype(np.int32))
    no_rows = Pattern(triangle.rows[:0], triangle.columns[:0])
    return Quadratic(0, 0.0, cost, no_rows, np.empty(0), triangle, entries[kept])


def find_energy(model: Model, pairs: Pairs) -> Energy | None:
    """None unless the model is a linear square system with a symmetric matrix."""
    if model.functions.objective_degree or not model.functions.linear_rows.all():
        return None
    try:
        return Energy(model, pairs)
    except _OtherKind:
        return None
