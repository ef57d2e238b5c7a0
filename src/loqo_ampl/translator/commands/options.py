"""The `option` command, which sets options or shows them."""

from collections.abc import Iterator
from fnmatch import fnmatchcase

from loqo_ampl.translator.instance.environment import Environment
from loqo_ampl.translator.instance.instance import Instance
from loqo_ampl.translator.instance.values import Fault


def _environment_and_name(instance: Instance, word: str) -> tuple[Environment, str]:
    """The word is NAME, or PROBLEM.NAME."""
    problem, _, name = word.rpartition(".")
    return instance.options_of(problem) if problem else instance.options, name


def shown_options(instance: Instance, word: str) -> Iterator[str]:
    """A `*` in the name stands for any letters."""
    options, pattern = _environment_and_name(instance, word)
    names = [name for name in options.names() if fnmatchcase(name, pattern)] if "*" in pattern else [pattern]
    return (f"option {name} {options.quoted(name)};\n" for name in names)


def set_option(instance: Instance, word: str, value: str) -> str | None:
    """Returns a warning, the first time that an option with no effect is set."""
    options, name = _environment_and_name(instance, word)
    if not name.isidentifier():
        raise Fault(f"{name!r} is no name for an option")
    is_new = not options.is_set(name)
    has_effect = options.change(name, value)
    if name == "randseed":
        instance.store.random.seed(int(options.number(name)))
    instance.store.changed()
    return f"option {name} has no effect in the built-in translator" if is_new and not has_effect else None
