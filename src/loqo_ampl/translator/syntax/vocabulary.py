"""AMPL's built-in names: functions with their signatures, suffixes, and the generic entities."""

from typing import NamedTuple

from loqo_ampl.translator.syntax.nodes import Type

N, S, SET = Type.NUMBER, Type.SYMBOL, Type.SET

COMPARISONS = ("<", "<=", "=", ">=", ">", "!=")


class Signature(NamedTuple):
    result: Type
    parameters: tuple[Type, ...]
    optional: int = 0  # how many of the last may be left out
    repeats: bool = False  # whether the last may be given many times


def _each(names: str, signature: Signature) -> dict[str, Signature]:
    return dict.fromkeys(names.split(), signature)


RANDOM_FUNCTIONS = {
    **_each("Uniform01 Normal01 Exponential Cauchy Irand224", Signature(N, ())),
    **_each("Gamma Poisson", Signature(N, (N,))),
    **_each("Uniform Normal Beta", Signature(N, (N, N))),
}
CLOCK_FUNCTIONS = {"time": Signature(N, ()), "ctime": Signature(S, (N,), optional=1)}
SIGNATURES = {
    **RANDOM_FUNCTIONS,
    **CLOCK_FUNCTIONS,
    **_each("abs floor ceil sqrt exp log log10", Signature(N, (N,))),
    **_each("sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh", Signature(N, (N,))),
    **_each("atan2 precision", Signature(N, (N, N))),
    **_each("round trunc", Signature(N, (N, N), optional=1)),
    **_each("min max", Signature(N, (N,), repeats=True)),
    **_each("card arity", Signature(N, (SET,))),
    **_each("first last", Signature(S, (SET,))),
    "member": Signature(S, (N, SET)),
    **_each("ord ord0", Signature(N, (S, SET))),
    **_each("next prev nextw prevw", Signature(S, (S, SET, N), optional=1)),
    **_each("length num num0 ichar", Signature(N, (S,))),
    "char": Signature(S, (N,)),
    "match": Signature(N, (S, S)),
    **_each("sub gsub", Signature(S, (S, S, S))),
    "substr": Signature(S, (S, N, N), optional=1),
    "sprintf": Signature(S, (S,), repeats=True),
}

_LIMIT_SUFFIXES = "lb ub slack lslack uslack"
_STATUS_SUFFIXES = dict.fromkeys(["astatus", "status"], S) | {"sno": N}
SUFFIXES = {
    "var": _STATUS_SUFFIXES
    | dict.fromkeys(f"{_LIMIT_SUFFIXES} val init init0 lb0 ub0 lb1 ub1 lb2 ub2 rc lrc urc".split(), N),
    "constraint": _STATUS_SUFFIXES
    | dict.fromkeys(
        f"{_LIMIT_SUFFIXES} body dual ldual udual dinit dinit0 lbs ubs lbs1 ubs1 lbs2 ubs2".split(), N
    ),
    "objective": _STATUS_SUFFIXES
    | dict.fromkeys(["val", "result_num", "exitcode"], N)
    | dict.fromkeys(["result", "message", "sense"], S),
    "problem": dict.fromkeys(["result_num", "exitcode"], N) | dict.fromkeys(["result", "message"], S),
}
# Those of a complementarity constraint. The rest of a name that starts with L or R is a side's suffix.
PAIR_SUFFIXES = {"slack": N, "astatus": S} | {
    side + name: kind for side in "LR" for name, kind in SUFFIXES["constraint"].items()
}

NO_RESULT = -1.0
# The parameters that a solve sets, with the values that they have until then.
SOLVE_PARAMETERS: dict[str, float | str] = {
    "solve_result": "?",
    "solve_result_num": NO_RESULT,
    "solve_message": "",
    "solve_exitcode": NO_RESULT,
}
TIME_PARAMETERS = [
    f"_{part}{clock}_time"
    for part in ("ampl", "solve", "total_solve")
    for clock in ("", "_elapsed", "_user", "_system")
]
# The generic collections, and the kind of their members. For each, `_nvars`, `_var` and `_varname` or
# their like exist. Those that start with s list what the solver gets.
GENERIC_COLLECTIONS = {
    **dict.fromkeys(["var", "svar"], "var"),
    **dict.fromkeys(["con", "scon", "ccon"], "constraint"),
    **dict.fromkeys(["obj", "sobj"], "objective"),
}
# Further counts in the problem that the solver gets.
SOLVER_COUNTS = ["_snbvars", "_snivars", "_snnlv", "_snnlcons", "_snnlobjs", "_snzcons", "_snzobjs"]
SOLVER_COUNTS += ["_snccons", "_snlcc", "_snnlcc"]
# The sets of all names of a kind.
GENERIC_SETS = {
    "_SETS": "set",
    "_PARS": "param",
    "_VARS": "var",
    "_CONS": "constraint",
    "_OBJS": "objective",
    "_PROBS": "problem",
}


def count_name(collection: str) -> str:
    """`_nvars` for var, and `_snvars` for svar."""
    return f"_sn{collection[1:]}s" if collection.startswith("s") else f"_n{collection}s"
