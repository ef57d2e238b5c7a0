"""The one table of settings. It feeds the option parser, `loqo -=`, the docs and the Python calls."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any, Literal, NamedTuple

Kind = Literal["flag", "integer", "real", "text"]

REFUSED = {"sdp": "semidefinite constraints"}
RUN_SENS_SETTINGS = ("n_sens_steps", "sens_boundcheck")
SUFFIX_KEYWORDS = ("run_sens", *RUN_SENS_SETTINGS, "compute_red_hessian")  # need a .nl file
MOST_FIGURES = 16  # that a double holds
_TRUTH = {"": True, "1": True, "true": True, "yes": True, "0": False, "false": False, "no": False}
_LEAST_LIKENESS = 0.5  # of a misspelt keyword to the one that is suggested
_SMALLEST = math.ulp(0.0)  # as a lower limit, it means "positive"


class OptionError(ValueError):
    """An unknown keyword, or a value that its keyword cannot take."""


class Keyword(NamedTuple):
    """A row of the table: the names of one keyword, and the field of `Options` that it sets."""

    names: tuple[str, ...]
    field: str
    kind: Kind
    help: str
    default: Any = None  # None: the solver chooses
    choice: str | None = None  # what a flag stores, if it is one of several that share the field
    low: float = 0
    high: float = math.inf

    @property
    def automatic(self) -> bool:
        """Whether the solver chooses the value, unless the user does."""
        return self.default is None and self.choice is None and self.kind != "text"

    def show(self, value: Any) -> str:
        """A value as the user would type it."""
        if value is None:
            return "automatic"
        return str(value) if self.kind == "text" else f"{value:.15g}"


def _setting(default: Any, kind: Kind, text: str, alias: str = "", **limits: float) -> Any:
    return field(default=default, metadata={"kind": kind, "help": text, "alias": alias, "limits": limits})


def _one_of(**flags: str) -> Any:
    """A field that holds the name of the last of these flags to be given."""
    return field(default=None, metadata={"flags": flags})


@dataclass(frozen=True)
class Options:
    """Every setting. None leaves the choice to the solver."""

    # Stopping
    sigfig: int = _setting(
        8, "integer", "figures to which the two objectives must agree", low=1, high=MOST_FIGURES
    )
    inftol: float = _setting(1e-6, "real", "primal and dual feasibility tolerance", low=_SMALLEST)
    inftol2: float = _setting(1.0, "real", "rise in infeasibility that triggers the fall-back checks")
    iterlim: int = _setting(3000, "integer", "iteration limit", alias="maxit")
    timlim: float = _setting(math.inf, "real", "time limit in seconds")
    # The model
    sense: Literal["max", "min"] | None = _one_of(
        max="maximize, whatever the model says", min="minimize, whatever the model says"
    )
    objno: int = _setting(1, "integer", "which objective of a .nl file to use; 0 for none")
    convex: bool = _setting(False, "flag", "the model is convex: skip the nonconvex safeguards")
    lp_only: bool = _setting(False, "flag", "use no second derivatives")
    presolve: bool = _setting(True, "flag", "remove trivial rows and columns first")
    scale: bool = _setting(True, "flag", "find natural units for the variables, the rows and the objective")
    lift: bool = _setting(True, "flag", "give long sums inside nonlinear terms their own rows, if that pays")
    kinks: bool = _setting(True, "flag", "give abs, min, max, piecewise-linear terms and norms a smooth form")
    penalty: float | None = _setting(
        None, "real", "first weight of the complementarity penalty", low=_SMALLEST
    )
    check_derivatives: bool = _setting(False, "flag", "compare the derivatives with differences at the start")
    # The start
    ignore_initsol: bool = _setting(False, "flag", "drop the model's starting primal and dual values")
    zero_initsol: bool = _setting(False, "flag", "start the primal and dual values at zero")
    bndpush: float | None = _setting(None, "real", "least starting value of a slack", low=_SMALLEST)
    honor_bnds_init: bool | None = _setting(None, "flag", "move the start inside the variable bounds")
    multistart: int = _setting(1, "integer", "solve from so many starts, and return the best optimum", low=1)
    # The step
    honor_bnds: bool | None = _setting(None, "flag", "keep every iterate inside the variable bounds")
    pred_corr: bool | None = _setting(None, "flag", "add a corrector to each step")
    mufactor: float | None = _setting(None, "real", "scale of the centring parameter", high=1)
    steplen: float | None = _setting(
        None, "real", "fraction of the way to the boundary", low=_SMALLEST, high=1
    )
    # The factorization
    ordering: Literal["mindeg", "minlocfil", "noreord"] | None = _one_of(
        mindeg="order by approximate minimum degree",
        minlocfil="order by minimum local fill",
        noreord="keep the given order",
    )
    priority: Literal["primal", "dual"] | None = _one_of(
        primal="eliminate the variables first", dual="eliminate the rows first"
    )
    dense: int | None = _setting(None, "integer", "a column with more entries goes to the second tier")
    stablty: float | None = _setting(None, "real", "weight of the tiers in the ordering, 0 to 1", high=1)
    epsdiag: float | None = _setting(None, "real", "least size of a diagonal entry of the KKT matrix")
    epsnum: float = _setting(0.0, "real", "a pivot of at most this size marks a dependent row")
    epssol: float = _setting(1e-6, "real", "how far inconsistent equations may be from agreeing")
    threads: int | None = _setting(None, "integer", "most threads that a factorization may use", low=1)
    # After the last step
    polish: bool = _setting(True, "flag", "put an optimal answer exactly on its active limits")
    run_sens: bool = _setting(False, "flag", "estimate the solution for other values of the parameters")
    n_sens_steps: int = _setting(1, "integer", "how many sets of such values there are", low=1)
    sens_boundcheck: bool = _setting(False, "flag", "let those estimates follow changes of the active set")
    compute_red_hessian: bool = _setting(False, "flag", "print the inverse of the reduced Hessian")
    # Output
    verbose: int = _setting(
        0, "integer", "0 nothing, 1 sizes and verdict, 2 iterations, 3 details", alias="outlev"
    )
    timing: int = _setting(0, "integer", "report times: 1 on stdout, 2 on stderr, 3 on both", high=3)
    plot: str | None = _setting(None, "text", "draw the convergence history in this image file")
    version: bool = _setting(False, "flag", "report the version, then solve")
    wantsol: int = _setting(0, "integer", "sum of 1 write .sol, 2 print x, 4 print y, 8 no message", high=15)
    # MPS input
    mps: bool = _setting(False, "flag", "read an MPS file, as -m does")
    obj: str | None = _setting(None, "text", "the MPS objective row")
    rhs: str | None = _setting(None, "text", "the MPS right-hand side set")
    ranges: str | None = _setting(None, "text", "the MPS range set")
    bounds: str | None = _setting(None, "text", "the MPS bound set")

    def updated(self, settings: Mapping[str, object]) -> "Options":
        """A copy with each keyword set in turn. A value may be text, as on a command line.

        None sets nothing, except that it returns to the solver a choice that is its own by default.
        """
        changes: dict[str, Any] = {}
        for name, given in settings.items():
            keyword = find_keyword(name)
            if keyword.kind != "text" and is_unset(given) and not keyword.automatic:
                continue
            value = _convert(keyword, name, given)
            if keyword.choice is None:
                changes[keyword.field] = value
            elif value:
                changes[keyword.field] = keyword.choice
            elif changes.get(keyword.field, getattr(self, keyword.field)) == keyword.choice:
                changes[keyword.field] = None
        return replace(self, **changes)


def _table() -> tuple[Keyword, ...]:
    rows = []
    long_forms = {"max": ("maximize",), "min": ("minimize",)}
    for entry in fields(Options):
        about = entry.metadata
        for flag, text in about.get("flags", {}).items():
            rows.append(Keyword((flag, *long_forms.get(flag, ())), entry.name, "flag", text, choice=flag))
        if "kind" in about:
            names = (entry.name, about["alias"]) if about["alias"] else (entry.name,)
            rows.append(
                Keyword(names, entry.name, about["kind"], about["help"], entry.default, **about["limits"])
            )
    return tuple(rows)


KEYWORDS = _table()
_BY_NAME = {name: keyword for keyword in KEYWORDS for name in keyword.names}


def is_keyword(name: str) -> bool:
    """Whether the word is one of LOQO's keywords, even one that is refused."""
    return name.lower() in _BY_NAME or name.lower() in REFUSED


def find_keyword(name: str, others: Iterable[str] = ()) -> Keyword:
    """The keyword of that name, in any letter case. A misspelling may be of one of the `others` too."""
    if keyword := _BY_NAME.get(name.lower()):
        return keyword
    if feature := REFUSED.get(name.lower()):
        raise OptionError(f'keyword "{name}": {feature} are not supported')
    from difflib import get_close_matches

    nearest = get_close_matches(name.lower(), [*_BY_NAME, *others], 1, cutoff=_LEAST_LIKENESS)
    hint = f'; did you mean "{nearest[0]}"?' if nearest else ""
    raise OptionError(f'unknown keyword "{name}"{hint}')


def is_unset(given: object) -> bool:
    """Whether a value is None, or the text in which Pyomo passes that on."""
    return str(given).strip().lower() == "none"


def to_number(name: str, text: str) -> float:
    """A keyword's value as a number. Fortran's exponent, D, is taken too."""
    spelling = {"true": "1", "false": "0"}.get(text.lower(), text.lower())
    try:
        return float(spelling.replace("d", "e"))
    except ValueError:
        raise OptionError(f'keyword "{name}" takes a number, not "{text}"') from None


def _convert(keyword: Keyword, name: str, given: object) -> object:
    text = str(given).strip()
    if keyword.kind == "text":
        if not text:
            raise OptionError(f'keyword "{name}" needs a value')
        return None if given is None else str(given)
    if keyword.automatic and (is_unset(given) or text == "-1"):
        return None  # LOQO writes "automatic" as -1
    if keyword.kind == "flag":
        if (truth := _TRUTH.get(text.lower().removesuffix(".0"))) is None:
            raise OptionError(f'keyword "{name}" takes 0 or 1, not "{text}"')
        return truth
    number = to_number(name, text)
    if keyword.kind == "integer" and not number.is_integer():
        raise OptionError(f'keyword "{name}" takes a whole number, not "{text}"')
    if not keyword.low <= number <= keyword.high:
        low = "above 0" if keyword.low == _SMALLEST else f"at least {keyword.low:g}"
        high = f" and at most {keyword.high:g}" if keyword.high < math.inf else ""
        raise OptionError(f'keyword "{name}" must be {low}{high}, not {text}')
    return int(number) if keyword.kind == "integer" else number
