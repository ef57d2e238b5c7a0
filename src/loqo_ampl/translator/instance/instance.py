"""A model with its data, as a script changes them: the declarations, their tables and the named problems."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from random import Random

import numpy as np

from loqo_ampl.translator.instance.compiler import Compiler
from loqo_ampl.translator.instance.environment import Environment
from loqo_ampl.translator.instance.frames import Frame
from loqo_ampl.translator.instance.indexing import nested
from loqo_ampl.translator.instance.listing import Listing, Stretch
from loqo_ampl.translator.instance.sets import check_size
from loqo_ampl.translator.instance.store import Rule, Store, Table
from loqo_ampl.translator.instance.values import Column, Fault, Key, label, located, member_text, spread
from loqo_ampl.translator.syntax.lexer import ModelError, Token
from loqo_ampl.translator.syntax.nodes import Declaration, Reference, slots_of
from loqo_ampl.translator.syntax.predeclared import INITIAL, predeclared
from loqo_ampl.translator.syntax.script import Statement
from loqo_ampl.translator.syntax.vocabulary import SOLVE_PARAMETERS, count_name

_SPARE_NODES = 100_000  # of replaced formulas, that are not worth a fresh start


@dataclass(eq=False)
class NamedProblem:
    """A choice of variables, constraints and objectives, with options of its own.

    As an aspect of a table, it stands for whether each member is left out: fixed, or dropped.
    """

    declaration: Declaration
    key: Key
    options: Environment
    added: set[Declaration] = field(default_factory=set)  # declared while it was the current problem

    @property
    def name(self) -> str:
        return label(self.declaration.name, self.key)

    def holds_all_of(self, declaration: Declaration) -> bool:
        return self.declaration.is_builtin or declaration in self.added

    def lists(self, declaration: Declaration) -> bool:
        parts = (item.value for item in self.declaration.items)
        return any(isinstance(part, Reference) and part.declaration is declaration for part in parts)


class Instance:
    def __init__(
        self,
        make_rule: Callable[["Instance", Table], Rule],
        options: Environment,
        random: Random,
        origin: Token,
    ) -> None:
        self.names = predeclared(origin)
        self.declarations = self.names.entities
        self.store = Store(partial(make_rule, self), lambda name: self.options[name], random)
        self.checks: list[Statement] = []
        self.default_symbol: str | None = "."  # stands for no value in data
        self.initial = self.declarations[INITIAL]
        self.problem = NamedProblem(self.initial, (), options)
        self._problems = {(self.initial, self.problem.key): self.problem}
        self._first_options: dict[Declaration, Environment] = {}  # of each indexed problem's members
        # For each entity that has been solved for, what gives its reduced costs or duals.
        self.multipliers: dict[Declaration, Callable[[Stretch], Column]] = {}
        self.unanswered: set[str] = set()  # the OUT suffixes that the last solve did not return
        self.times: dict[str, float] = {}  # of the solves, by the names of their parameters
        self._fresh_size: int | None = None  # of the formulas of one solve, once that has been seen
        for name, value in SOLVE_PARAMETERS.items():
            self.set_parameter(name, value)

    @property
    def options(self) -> Environment:
        return self.problem.options

    def set_parameter(self, name: str, value: float | str) -> None:
        self.store.table(self.declarations[name], "val").assign_one((), value)

    def of_kind(self, *kinds: str) -> list[Declaration]:
        """The model's own, in order."""
        return [x for x in self.declarations.values() if x.kind in kinds and not x.is_builtin]

    def declare(self, declaration: Declaration) -> None:
        """Takes note of a declaration that the parser has just entered."""
        store = self.store
        if declaration.kind != "problem":
            self.problem.added.add(declaration)
        elif declaration.indexing:
            self._first_options[declaration] = self.options.copy()
        else:
            self.problem = NamedProblem(declaration, (), self.options.copy())
            self._problems[declaration, ()] = self.problem
        touched = [(target, "to_come") for target in declaration.targets]
        touched += [
            (self.declarations[count_name(name)], "listing") for name in ("var", "con", "ccon", "obj")
        ]
        for table in (store.tables[pair] for pair in touched if pair in store.tables):
            table.reload()
        store.changed()

    def named_problem(self, declaration: Declaration, key: Key) -> NamedProblem:
        if (declaration, key) not in self._problems:
            self.store.table(declaration, "result").position(key)  # raises if there is no such member
            options = self._first_options[declaration].copy()
            self._problems[declaration, key] = NamedProblem(declaration, key, options)
        return self._problems[declaration, key]

    def options_of(self, name: str) -> Environment:
        declaration = self.declarations.get(name)
        if not declaration or (declaration, ()) not in self._problems:
            raise Fault(f"{name} is not declared as a problem with no subscripts")
        return self._problems[declaration, ()].options

    def select(self, problem: NamedProblem) -> None:
        self.problem = problem
        self.store.changed()

    def stretch(self, declaration: Declaration, reader: Table | None = None) -> Stretch:
        """All of an entity."""
        with located(declaration.at):
            members = self.store.domain(declaration, reader)
            check_size(members.size)
        return Stretch(declaration, members, np.arange(members.size))

    def problem_stretch(self) -> Stretch:
        """The current problem, as the member that carries its suffixes."""
        table = self.store.table(self.problem.declaration, "result")
        return Stretch(table.declaration, table.members, np.array([table.position(self.problem.key)]))

    def is_in_problem(self, declaration: Declaration) -> bool:
        """Whether any of its members can be in the current problem."""
        declaration, problem = declaration.parent_or_self, self.problem
        if problem.holds_all_of(declaration) or problem.lists(declaration):
            return True
        changes = self.store.tables.get((declaration, problem))
        return changes is not None and (changes.given.default is False or not changes.given.is_empty)

    def left_out(self, stretch: Stretch) -> np.ndarray:
        """Whether each member is fixed or dropped in the current problem."""
        declaration = stretch.declaration.parent_or_self
        if (declaration, self.problem) not in self.store.tables and self.problem.holds_all_of(declaration):
            return np.zeros(len(stretch.positions), bool)
        return stretch._replace(declaration=declaration).read(self.store, self.problem)

    def variables_in_formulas(self, reader: Table | None = None) -> Listing:
        """Each variable that has a node so far."""
        tables = [self.store.tables.get((x, "formula")) for x in self.of_kind("var") if not x.definition]
        used = [table.declaration for table in tables if table is not None and table.is_open]
        return Listing(self.stretch(declaration, reader) for declaration in used)

    def tidy(self) -> None:
        """Starts the formulas afresh once the replaced ones may outweigh the rest. Call it before a solve."""
        size = len(self.store.formulas)
        if self._fresh_size is None:
            self._fresh_size = None if self.store.formulas.is_empty else size
        elif size > 2 * self._fresh_size + _SPARE_NODES:
            self.store.renew_formulas()
            self._fresh_size = None

    def check(self) -> None:
        """Holds starts and restricted data, used or not, to their declarations, and runs each `check`."""
        for declaration in self.of_kind("set", "param", "var", "constraint"):
            with located(declaration.at):
                self._check_values(declaration)
        for check in self.checks:
            self._run_check(check)

    def _check_values(self, declaration: Declaration) -> None:
        is_data = declaration.kind in ("set", "param")
        if is_data and not declaration.restricted:
            return
        if is_data and declaration.definition:
            self.store.table(declaration, "val").whole()  # a value is checked as it is looked up
            return
        table = self.store.tables.get((declaration, declaration.bare_suffix))
        if table is not None and not table.given.is_empty and table.members.size:
            table.at(table.given.present())

    def _run_check(self, check: Statement) -> None:
        compiler = Compiler(self.store)
        walks = [compiler.walk(check.indexing)] if check.indexing else []
        holds = compiler.code(check.arguments[0])
        for frame in nested(walks, Frame()):
            if len(failures := np.flatnonzero(~spread(holds(frame), frame.size))):
                slots = slots_of(check.indexing)
                key = tuple(spread(frame[slot], frame.size).item(failures[0]) for slot in slots)
                raise ModelError(check.at, "this check fails" + (f" for {member_text(key)}" if key else ""))
