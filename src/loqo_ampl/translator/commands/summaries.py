"""What `show` says of the model, and what the option show_stats says of a problem."""

from collections.abc import Iterator, Sequence
from textwrap import fill

import numpy as np

from loqo_ampl.translator.instance.generic import solver_counts
from loqo_ampl.translator.instance.instance import Instance
from loqo_ampl.translator.instance.reduction import ReducedProblem
from loqo_ampl.translator.syntax.lexer import ModelError, Token, text_between
from loqo_ampl.translator.syntax.nodes import Declaration
from nl_reader.writer import NO_PARTNER, NLProblem

# The kinds in the order of `show`, with the word for each.
_NOUNS = {
    "param": "parameter",
    "set": "set",
    "var": "variable",
    "constraint": "constraint",
    "objective": "objective",
    "problem": "problem",
}
_KEYWORDS = {"constraint": "subject to", "objective": "minimize"}
_WIDTH = 79


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


def _names(instance: Instance, kind: str) -> Iterator[str]:
    if names := sorted(declaration.name for declaration in instance.of_kind(kind)):
        noun = _NOUNS[kind] if len(names) == 1 else f"{_NOUNS[kind]}s"
        yield "\n" + fill("   ".join([f"{noun}:", *names]), _WIDTH, break_long_words=False) + "\n"


def _declaration(declaration: Declaration) -> str:
    if not declaration.last:
        return f"{declaration.kind} {declaration.name}; # built in\n"
    usual = _KEYWORDS.get(declaration.kind, declaration.kind)
    keyword = next((word for word in ("maximize", "node", "arc") if word in declaration.flags), usual)
    return f"{keyword} {text_between(declaration.at, declaration.last)}\n"


def shown(instance: Instance, names: Sequence[Token]) -> Iterator[str]:
    """The declaration of each name. A word such as `vars` lists the names of its kind, and none lists all."""
    if not names:
        for kind in _NOUNS:
            yield from _names(instance, kind)
        if instance.checks:
            yield f"\nchecks: {len(instance.checks)}\n"
    for name in names:
        stem = name.text.removesuffix("s") or name.text  # `vars` is short for `variables`
        kinds = [kind for kind, noun in _NOUNS.items() if noun.startswith(stem)]
        if name.text in instance.declarations:
            yield _declaration(instance.declarations[name.text])
        elif name.text in ("ch", "check", "checks"):
            yield f"\nchecks: {len(instance.checks)}\n"
        elif name.text in ("su", "suffix", "suffixes"):
            own = [suffix for suffix in instance.names.suffixes.values() if "builtin" not in suffix.flags]
            yield from (f"suffix {' '.join([x.name, *sorted(x.flags), x.direction])};\n" for x in own)
        elif kinds:
            yield from _names(instance, kinds[0])
        else:
            raise ModelError(name, f"{name.text} is not declared")


def _breakdown(total: int, noun: str, nonlinear: int, ending: str = "") -> Iterator[str]:
    if nonlinear in (0, total):
        yield f"{_counted(total, noun)}, all {'nonlinear' if nonlinear else 'linear'}{ending}"
    else:
        yield f"{_counted(total, noun)}{ending or ':'}"
        yield f"\t{_counted(nonlinear, f'nonlinear {noun}')}"
        yield f"\t{_counted(total - nonlinear, f'linear {noun}')}"


def _count(is_counted: np.ndarray) -> int:
    return int(np.count_nonzero(is_counted))


def statistics(reduced: ReducedProblem) -> Iterator[str]:
    flat, problem, order = reduced.flat, reduced.problem, reduced.order
    counts, m = solver_counts(reduced), len(order.rows)
    is_free = np.isnan(flat.variables.held)
    is_free[flat.pairs.helpers] = False
    removed = {"constraint": flat.rows.listing.size - m, "variable": _count(is_free & ~problem.present)}
    yield ""
    if parts := [_counted(count, noun) for noun, count in removed.items() if count]:
        yield f"Presolve eliminates {' and '.join(parts)}."
        yield "Adjusted problem:"
    yield from _breakdown(len(order.columns), "variable", counts["_snnlv"])
    for noun, name in (("binary variable", "_snbvars"), ("integer variable", "_snivars")):
        if counts[name]:
            yield f"\t{_counted(counts[name], noun)}"
    if m:
        yield from _breakdown(
            m, "constraint", counts["_snnlcons"], f"; {_counted(counts['_snzcons'], 'nonzero')}"
        )
        yield from _row_types(problem)
    if flat.objective.size:
        kind = "nonlinear" if counts["_snnlobjs"] else "linear"
        yield f"1 {kind} objective; {_counted(counts['_snzobjs'], 'nonzero')}."
    else:
        yield "0 objectives."
    yield ""


def _row_types(problem: NLProblem) -> Iterator[str]:
    is_paired = problem.partners != NO_PARTNER
    is_equation = (problem.row_lower == problem.row_upper) & ~is_paired
    is_range = np.isfinite(problem.row_upper - problem.row_lower) & ~is_equation & ~is_paired
    types = {
        "equality": is_equation,
        "inequality": ~(is_equation | is_range | is_paired),
        "range": is_range,
        "complementarity": is_paired,
    }
    for noun, is_of_type in types.items():
        if count := _count(is_of_type):
            yield f"\t{_counted(count, f'{noun} constraint')}"
