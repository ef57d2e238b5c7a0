"""The generic names, such as `_nvars` and `_var[j]`, which are views of the model's own entities."""

import os
import time
from collections.abc import Hashable, Iterator
from typing import NamedTuple

import numpy as np

from loqo_ampl.translator.instance.frames import Frame
from loqo_ampl.translator.instance.instance import Instance
from loqo_ampl.translator.instance.listing import Listing, Stretch
from loqo_ampl.translator.instance.reduction import ReducedProblem
from loqo_ampl.translator.instance.sets import Set
from loqo_ampl.translator.instance.store import Rule, Table
from loqo_ampl.translator.instance.suffixes import reduced_problem, watch
from loqo_ampl.translator.instance.values import Column, Positions, joined
from loqo_ampl.translator.syntax.nodes import POSITION, Declaration
from loqo_ampl.translator.syntax.vocabulary import (
    GENERIC_COLLECTIONS,
    GENERIC_SETS,
    SOLVER_COUNTS,
    TIME_PARAMETERS,
    count_name,
)
from nl_reader.writer import NO_PARTNER

_STARTED = time.monotonic()
_COUNTED = {count_name(collection): collection for collection in GENERIC_COLLECTIONS}


class Clocks(NamedTuple):
    """Seconds. The times of processes that have been waited for are included."""

    elapsed: float
    user: float
    system: float

    @staticmethod
    def now() -> "Clocks":
        times = os.times()
        return Clocks(
            time.monotonic() - _STARTED,
            times.user + times.children_user,
            times.system + times.children_system,
        )

    def by_ending(self) -> dict[str, float]:
        """By the endings of the parameters' names."""
        parts = {f"_{clock}_time": seconds for clock, seconds in self._asdict().items()}
        return parts | {"_time": self.user + self.system}


def note_solve_times(instance: Instance, before: Clocks) -> None:
    earlier = before.by_ending()
    for ending, now in Clocks.now().by_ending().items():
        seconds, total = now - earlier[ending], f"_total_solve{ending}"
        instance.times[f"_solve{ending}"] = seconds
        instance.times[total] = instance.times.get(total, 0.0) + seconds


def _seconds(instance: Instance, name: str) -> float:
    if not name.startswith("_ampl"):
        return instance.times.get(name, 0.0)
    ending = name.removeprefix("_ampl")
    solving = 0.0 if ending == "_elapsed_time" else instance.times.get(f"_total_solve{ending}", 0.0)
    return Clocks.now().by_ending()[ending] - solving


class _Collection(NamedTuple):
    listing: Listing
    numbers: Positions  # in the listing, of each member of the collection


def _collection(instance: Instance, table: Table, name: str) -> _Collection:
    if name.startswith("s"):
        reduced = reduced_problem(instance, table)
        flat = reduced.flat
        return {
            "svar": _Collection(flat.variables.listing, reduced.order.columns),
            "scon": _Collection(flat.rows.listing, reduced.rows),
            "sobj": _Collection(flat.objective, np.arange(flat.objective.size)),
        }[name]
    declarations = instance.of_kind(GENERIC_COLLECTIONS[name])
    if name == "ccon":
        declarations = [declaration for declaration in declarations if declaration.sides]
    elif name == "con":
        declarations = [side for declaration in declarations for side in declaration.sides_or_self]
    listing = Listing(instance.stretch(declaration, table) for declaration in declarations)
    return _Collection(listing, np.arange(listing.size))


def solver_counts(reduced: ReducedProblem) -> dict[str, int]:
    """By the names of their parameters."""
    problem, order = reduced.problem, reduced.order
    functions, m = problem.functions, len(order.rows)
    is_integer, is_paired = problem.integer & problem.present, problem.partners != NO_PARTNER
    is_binary = is_integer & (problem.lower == 0) & (problem.upper == 1)
    masks = {
        "_snbvars": is_binary,
        "_snivars": is_integer & ~is_binary,
        "_snnlv": functions.users[order.columns],
        "_snnlcons": order.is_nonlinear[:m],
        "_snnlobjs": order.is_nonlinear[m:],
        "_snccons": is_paired,
        "_snlcc": is_paired & ~order.is_nonlinear[:m],
        "_snnlcc": is_paired & order.is_nonlinear[:m],
    }
    first, last, end = functions.term_starts[[functions.n_defined, functions.n_defined + m, -1]].tolist()
    nonzeros = {"_snzcons": last - first, "_snzobjs": end - last}
    return {name: int(np.count_nonzero(mask)) for name, mask in masks.items()} | nonzeros


def real_members(
    instance: Instance, generic: Declaration, positions: Positions, reader: Table | None = None
) -> Iterator[tuple[Stretch, Positions]]:
    """What members of a generic collection stand for, as `Listing.parts` gives them."""
    count = instance.declarations[count_name(generic.name[1:].removesuffix("name"))]
    listing, numbers = instance.store.table(count, "listing", reader)[()]
    return listing.parts(numbers[positions])


def generic_rule(instance: Instance, table: Table) -> Rule:
    name = table.declaration.name
    if table.aspect == "listing":
        return Rule(lambda frame: _collection(instance, table, _COUNTED[name]), object)
    if name in _COUNTED:
        collection = table.other("listing")
        return Rule(lambda frame: len(collection[()].numbers))
    if name in TIME_PARAMETERS:
        return Rule(lambda frame: _seconds(instance, name), is_volatile=True)
    if name in SOLVER_COUNTS:
        return Rule(lambda frame: solver_counts(reduced_problem(instance, table))[name])
    if name in GENERIC_SETS:
        watch(table)
        return Rule(
            lambda frame: Set.of([(x.name,) for x in instance.of_kind(GENERIC_SETS[name])], 1), object
        )
    return _view(instance, table, table.aspect)


def _view(instance: Instance, table: Table, aspect: Hashable) -> Rule:
    declaration, suffixes = table.declaration, instance.names.suffixes
    is_name = declaration.kind == "param"
    is_symbolic = aspect in suffixes and "symbolic" in suffixes[str(aspect)].flags
    is_text = is_name or is_symbolic or str(aspect).endswith(("status", "result", "message", "sense"))

    def gather(frame: Frame) -> Column:
        places, values = [], []
        for stretch, where in real_members(instance, declaration, frame[POSITION], table):
            places.append(where)
            values.append(
                np.array(stretch.labels(), object) if is_name else stretch.read(table.store, aspect, table)
            )
        return joined(values)[np.argsort(joined(places))]

    dtype = np.intc if aspect == "formula" else float
    return Rule(gather, object if is_text else dtype, needs_batch=True)
