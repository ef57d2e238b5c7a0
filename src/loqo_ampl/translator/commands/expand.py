"""The `expand` command, which writes out constraints and objectives, and the coefficients of variables."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from loqo_ampl.translator.instance.algebra import ARITHMETIC, IF, NEGATE, PIECEWISE, PLUS, SUM
from loqo_ampl.translator.instance.assembly import included_members
from loqo_ampl.translator.instance.instance import Instance
from loqo_ampl.translator.instance.listing import Listing, Stretch
from loqo_ampl.translator.instance.printing import number_text
from loqo_ampl.translator.instance.values import joined
from loqo_ampl.translator.syntax.scopes import Level
from nl_reader.writer import NUMBER, VARIABLE, SplitFunctions

_NAMES = {entry.opcode: name for name, entry in ARITHMETIC.items()} | {PLUS: "+"}
_LEVELS = {
    "or": Level.OR,
    "and": Level.AND,
    **dict.fromkeys(["<", "<=", "=", ">=", ">", "!="], Level.COMPARISON),
    **dict.fromkeys(["+", "-", "less"], Level.SUM),
    **dict.fromkeys(["*", "/", "div", "mod"], Level.PRODUCT),
    "^": Level.POWER,
}
_BINARY_FUNCTIONS = ("atan2", "precision", "round", "trunc")
_ATOM = Level.POWER + 1
_WIDTH = 64  # of a line of terms


class _Text(NamedTuple):
    text: str
    level: int = _ATOM  # how tightly its outermost operator binds

    def within(self, level: int) -> str:
        return self.text if self.level >= level else f"({self.text})"


class _Expansion:
    """Some rows as text. Defined variables keep their names."""

    def __init__(self, instance: Instance, rows: Sequence[Stretch]) -> None:
        store, options = instance.store, instance.options
        self._precision = options.count("expand_precision")
        self._decimals = options.decimals("expand_round")
        roots = joined([stretch.read(store, "row") for stretch in rows], np.intc)
        tables = [store.table(declaration, "formula") for declaration in instance.of_kind("var")]
        self.variables = Listing(Stretch(x.declaration, x.members, x.known()) for x in tables if x.is_open)
        nodes = self.variables.read(store, "formula", np.intc)
        splitter = store.formulas.splitter(nodes, np.full(len(nodes), np.nan))
        self.functions = SplitFunctions(*splitter.split(roots, len(roots)))
        self._names = list(map(_Text, self.variables.labels()))
        for f in range(self.functions.n_defined):  # the arguments of piecewise-linear terms
            self._names.append(_Text(" ".join(self.terms(f, with_constant=True)), Level.SUM))

    def number(self, value: float) -> str:
        return number_text(value, self._precision, self._decimals)

    def linear(self, f: int) -> list[tuple[int, float]]:
        functions = self.functions
        span = slice(*functions.term_starts[f : f + 2])
        pairs = zip(functions.columns[span].tolist(), functions.coefficients[span].tolist(), strict=True)
        return sorted((j, a) for j, a in pairs if j < functions.n)

    def _tokens(self, f: int) -> list[tuple[int, float]]:
        span = slice(*self.functions.token_starts[f : f + 2])
        return list(
            zip(self.functions.codes[span].tolist(), self.functions.payloads[span].tolist(), strict=True)
        )

    def nonlinear_columns(self, f: int) -> set[int]:
        columns = {int(payload) for code, payload in self._tokens(f) if code == VARIABLE}
        for inner in [column - self.functions.n for column in columns if column >= self.functions.n]:
            columns |= self.nonlinear_columns(inner) | {j for j, _ in self.linear(inner)}
        return columns

    def terms(self, f: int, with_constant: bool) -> list[str]:
        """Each but the first starts with its sign."""
        terms = [self._expression(f).within(Level.SUM)] if self._tokens(f) else []
        for j, a in self.linear(f):
            if a:
                factor = {1.0: "", -1.0: "-"}.get(a, f"{self.number(a)}*")
                terms.append(factor + self._names[j].text)
        constant = self.functions.constants.item(f) if with_constant else 0.0
        if constant or not terms:
            terms.append(self.number(constant))
        return [terms[0], *map(_signed, terms[1:])]

    def _expression(self, f: int) -> _Text:
        stack: list[_Text] = []
        for code, payload in reversed(self._tokens(f)):
            if code == NUMBER:
                stack.append(_Text(self.number(payload), Level.SIGN if payload < 0 else _ATOM))
            elif code == VARIABLE:
                stack.append(self._names[int(payload)])
            else:
                stack.append(_operation(code, [stack.pop() for _ in range(_arity(code, int(payload)))]))
        return stack[0]


def _signed(term: str) -> str:
    return f"- {term[1:]}" if term.startswith("-") else f"+ {term}"


def _arity(code: int, count: int) -> int:
    if count:
        return 2 * count if code == PIECEWISE else count
    if code == IF:
        return 3
    return 2 if _NAMES[code] in _LEVELS or _NAMES[code] in _BINARY_FUNCTIONS else 1


def _operation(code: int, operands: list[_Text]) -> _Text:
    name, texts = _NAMES[code], [operand.text for operand in operands]
    if code in (SUM, PLUS):
        first, *rest = (operand.within(Level.SUM) for operand in operands)
        return _Text(" ".join([first, *map(_signed, rest)]), Level.SUM)
    if code == NEGATE:
        return _Text(f"-{operands[0].within(Level.PRODUCT)}", Level.PRODUCT)
    if code == IF and texts[0] == "1":  # `if 1 then x else 0`, from Formulas.piecewise_argument
        return operands[1]
    if code == IF:
        return _Text("if {} then {} else {}".format(*texts), Level.IMPLICATION)
    if code == PIECEWISE:
        lists = f"{', '.join(texts[1:-1:2])}; {', '.join(texts[:-1:2])}"
        return _Text(f"<<{lists}>> {operands[-1].within(_ATOM)}", Level.SIGN)
    if name not in _LEVELS:
        return _Text(f"{name}({', '.join(texts)})")
    level, mark = _LEVELS[name], name if name in "*/^" else f" {name} "
    return _Text(
        operands[0].within(_ATOM if name == "^" else level) + mark + operands[1].within(level + 1), level
    )


def _wrapped(pieces: Sequence[str]) -> str:
    lines = [pieces[0]]
    for piece in pieces[1:]:
        if len(lines[-1]) + len(piece) < _WIDTH:
            lines[-1] += f" {piece}"
        else:
            lines.append(piece)
    return "\t" + "\n\t".join(lines)


def _relations(instance: Instance, stretch: Stretch) -> Iterator[str]:
    """Each member of an objective, a constraint or a side of a pair."""
    expansion = _Expansion(instance, [stretch])
    first, is_bare = expansion.functions.n_defined, not stretch.declaration.has_limits
    if not is_bare:
        lower, upper = (stretch.read(instance.store, aspect).tolist() for aspect in ("lb", "ub"))
    for k in range(len(stretch.positions)):
        pieces = expansion.terms(first + k, with_constant=is_bare)
        if is_bare:
            yield _wrapped(pieces)
            continue
        low, high = expansion.number(lower[k]), expansion.number(upper[k])
        if lower[k] == upper[k]:
            yield _wrapped([*pieces, f"= {high}"])
        elif lower[k] == -math.inf:
            yield _wrapped([*pieces, f"<= {high}"])
        elif upper[k] == math.inf:
            yield _wrapped([*pieces, f">= {low}"])
        else:
            yield _wrapped([f"{low} <=", *pieces, f"<= {high}"])


def _functions(instance: Instance, stretch: Stretch) -> Iterator[str]:
    declaration = stretch.declaration
    keyword = declaration.sense if declaration.kind == "objective" else "subject to"
    sides = [_relations(instance, stretch._replace(declaration=side)) for side in declaration.sides_or_self]
    for name, *texts in zip(stretch.labels(), *sides, strict=True):
        yield f"{keyword} {name}:\n" + "\n   complements\n".join(texts) + ";\n\n"


def problem_rows(instance: Instance, *kinds: str) -> list[Stretch]:
    declarations = [x for kind in kinds for x in instance.of_kind(kind) if instance.is_in_problem(x)]
    return [included_members(instance, declaration) for declaration in declarations]


def _coefficients(instance: Instance, stretch: Stretch) -> Iterator[str]:
    rows = problem_rows(instance, "constraint", "objective")
    rows = [row._replace(declaration=side) for row in rows for side in row.declaration.sides_or_self]
    expansion = _Expansion(instance, rows)
    wanted = expansion.variables.numbers(stretch).tolist()
    entries: dict[int, list[tuple[str, str]]] = {j: [] for j in wanted}
    for f, name in enumerate((name for row in rows for name in row.labels()), expansion.functions.n_defined):
        nonlinear = expansion.nonlinear_columns(f)
        for j, a in expansion.linear(f):
            if j in entries:
                entries[j].append((name, expansion.number(a) + (" + nonlinear" if j in nonlinear else "")))
    for j, name in zip(wanted, stretch.labels(), strict=True):
        width = max((len(row) for row, _ in entries[j]), default=0)
        lines = [f"\t{row.ljust(width)}  {coefficient}\n" for row, coefficient in entries[j]]
        yield f"Coefficients of {name}:\n{''.join(lines)}\n"


def expanded(instance: Instance, stretch: Stretch) -> Iterator[str]:
    if stretch.declaration.kind == "var":
        return _coefficients(instance, stretch)
    return _functions(instance, stretch)
