"""The options of the `option` command. As in AMPL, a set of their values is called an environment."""

import math
import os
import re

from loqo_ampl.translator.instance.values import Fault, quote
from loqo_ampl.translator.syntax.lexer import NUMBER, to_number

_CODES_PER_RESULT = 100


def _table(words: str, step: int = 1) -> str:
    return "".join(f"\n{step * place} {word}" for place, word in enumerate(words.split()))


_COUNTS = {
    "display_1col": "20",
    "display_max_2d_cols": "0",
    "display_precision": "6",
    "display_width": "79",
    "expand_precision": "6",
    "gutter_width": "3",
    "objective_precision": "10",
    "omit_zero_cols": "0",
    "omit_zero_rows": "0",
    "presolve": "10",
    "print_precision": "0",
    "randseed": "1",
    "relax_integrality": "0",
    "reset_initial_guesses": "0",
    "show_stats": "0",
    "solution_precision": "0",
    "solver_msg": "1",
}
_NUMBERS = {"display_eps": "0", "display_transpose": "0"}
_DECIMALS = dict.fromkeys(["display_round", "expand_round", "print_round", "solution_round"], "")
_TEXTS = {
    "auxfiles": "",
    "print_separator": " ",
    "solver": "loqo",
    "sstatus_table": _table("none bas sup low upp equ btw"),
    "solve_result_table": _table("solved solved? infeasible unbounded limit failure", _CODES_PER_RESULT),
}
DEFAULTS = _COUNTS | _NUMBERS | _DECIMALS | _TEXTS
_ENDINGS = ("_options", "_table")  # of the other options that have an effect: a solver's, and a suffix's

_EXPORTED = ("objective_precision", "solver_msg")  # solvers read these, and their own <name>_options
_MAX_PRECISION = 17
_MAX_COUNT = 10**6
_SEED_BYTES = 4


class Environment:
    """Text by name. The process's own environment gives the first value of each `<solver>_options`."""

    def __init__(self, settings: dict[str, str] | None = None) -> None:
        inherited = {name: value for name, value in os.environ.items() if name.endswith("_options")}
        self.settings = inherited if settings is None else dict(settings)  # what differs from the defaults

    def copy(self) -> "Environment":
        return Environment(self.settings)

    def __getitem__(self, name: str) -> str:
        return self.settings.get(name, DEFAULTS.get(name, ""))

    def is_set(self, name: str) -> bool:
        return name in self.settings

    def quoted(self, name: str) -> str:
        """The value as an `option` command would give it."""
        return self[name] if re.fullmatch(r"[-+.\w]+", self[name]) else quote(self[name])

    def names(self) -> list[str]:
        return sorted(DEFAULTS | self.settings)

    def number(self, name: str) -> float:
        return to_number(self[name])

    def count(self, name: str) -> int:
        return int(min(self.number(name), _MAX_PRECISION if name.endswith("_precision") else _MAX_COUNT))

    def decimals(self, name: str) -> int | None:
        return int(self[name]) if self[name] else None

    def change(self, name: str, value: str) -> bool:
        """Sets an option. Returns whether it has an effect."""
        if name == "randseed" and value in ("0", ""):
            value = str(int.from_bytes(os.urandom(_SEED_BYTES)) + 1)
        if name == "solution_precision" and not value:
            value = "0"
        number = to_number(value) if re.fullmatch(rf"[-+]?{NUMBER}", value) else math.nan
        if name in _COUNTS and not (number >= 0 and number.is_integer()):
            raise Fault(f"option {name} expects a whole number of 0 or more, not {value!r}")
        if name in _NUMBERS and math.isnan(number):
            raise Fault(f"option {name} expects a number, not {value!r}")
        if name in _DECIMALS and not re.fullmatch("([-+]?[0-9]{1,2})?", value):
            raise Fault(f"option {name} expects a number of decimals or '', not {value!r}")
        self.settings[name] = value
        return name in DEFAULTS or name.endswith(_ENDINGS)

    def exported(self) -> dict[str, str]:
        """What a solver finds in its environment."""
        exported = {name: value for name, value in self.settings.items() if name.endswith("_options")}
        return exported | {name: str(self.count(name)) for name in _EXPORTED}

    def suffix_words(self, suffix: str) -> dict[float, str]:
        """The table of a symbolic suffix. Each of its lines holds a number, a word, and perhaps a comment."""
        entries = re.findall(r"^\s*([-+]?[0-9]+)\s+(\S+)", self[f"{suffix}_table"], re.MULTILINE)
        return {float(number): word for number, word in entries}

    def suffix_word(self, suffix: str, number: float) -> str | None:
        """That of the table's last line whose number is no larger."""
        words = self.suffix_words(suffix)
        starts = [start for start in words if start <= number]
        return words[max(starts)] if starts else None
