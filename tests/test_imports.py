"""Imports run one way, as docs/architecture.md draws them. Those inside functions count too."""

import re
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

SOURCE = Path(__file__).parents[1] / "src"
STATEMENT = re.compile(
    r"^ *(?:from (\.*)([\w.]*) c?import (\([^)]*\)|.*)|c?import ((?:loqo_ampl|nl_reader)[\w.]*))",
    re.MULTILINE,
)

RECORDS = {"linalg", "options", "ipopt_options", "keywords", "model", "quadratic", "result"}
SOLVER = RECORDS | {"library", "formats", "reformulate", "ipm", "solver"}
# Each part of loqo_ampl, and what it may import besides itself.
ALLOWED = {
    "linalg": set(),
    "options": set(),
    "ipopt_options": {"options"},
    "keywords": {"options", "ipopt_options"},
    "model": {"linalg", "nl_reader.arrays", "nl_reader.errors"},
    "quadratic": {"linalg", "model"},
    "library": {"linalg", "options", "keywords", "model", "nl_reader.files"},
    "result": {"linalg", "library.plot", "nl_reader.files"},
    "formats": RECORDS | {"nl_reader"},
    "reformulate": RECORDS | {"nl_reader"},
    "ipm": RECORDS | {"reformulate.restriction", "reformulate.scaling", "reformulate.units"},
    "solver": RECORDS | {"library", "reformulate", "ipm"},
    "problem": RECORDS | {"library", "formats", "nl_reader"},
    "interfaces": SOLVER | {"problem", "nl_reader"},
    "translator": {"nl_reader"},
    "driver": SOLVER | {"translator", "nl_reader"},
}
# The rooms of ipm, and what must not be seen from each.
HIDDEN = {
    "ipm.newton": ("ipm.loop", "ipm.strategy", "ipm.convex", "ipm.nonconvex"),
    "ipm.termination": ("ipm.loop", "ipm.strategy", "ipm.newton", "ipm.convex", "ipm.nonconvex"),
    "ipm.loop": ("ipm.convex", "ipm.nonconvex"),
    "ipm.convex": ("ipm.nonconvex",),
}


def module_name(path):
    return ".".join(path.relative_to(SOURCE).with_suffix("").parts).removesuffix(".__init__")


FILES = [path for suffix in ("py", "pyx") for path in SOURCE.rglob(f"*.{suffix}")]
MODULES = set(map(module_name, FILES))


def imports(path):
    """Every module of the project that a Python or Cython file names."""
    package = path.relative_to(SOURCE).parts[:-1]
    for dots, origin, names, plain in STATEMENT.findall(path.read_text("utf-8")):
        if dots:
            origin = ".".join((*package[: len(package) + 1 - len(dots)], origin)).rstrip(".")
        for name in re.findall(r"\w+", names):
            if name != "__version__":
                yield f"{origin}.{name}" if f"{origin}.{name}" in MODULES else origin
        yield plain


GRAPH = {module_name(path): (set(imports(path)) & MODULES) - {module_name(path)} for path in FILES}


def within(module, parts):
    return any(f"{module}.".removeprefix("loqo_ampl.").startswith(f"{part}.") for part in parts)


def edges_from(part):
    edges = [(module, used) for module in GRAPH if within(module, [part]) for used in GRAPH[module]]
    return [edge for edge in edges if not within(edge[1], [part])]


def test_the_graph_sees_lazy_imports():
    assert "loqo_ampl.library.plot" in GRAPH["loqo_ampl.result"]


def test_there_is_no_circle():
    order = list(TopologicalSorter(GRAPH).static_order())  # which raises on a circle, and names it
    assert len(order) == len(MODULES)


def test_every_part_has_its_rule():
    parts = {module.split(".")[1] for module in MODULES if module.startswith("loqo_ampl.")}
    assert parts - {"__main__"} == set(ALLOWED)


@pytest.mark.parametrize("part", ALLOWED)
def test_direction(part):
    assert [edge for edge in edges_from(part) if not within(edge[1], ALLOWED[part])] == []


@pytest.mark.parametrize("room", HIDDEN)
def test_direction_inside_the_method(room):
    assert [edge for edge in edges_from(room) if within(edge[1], HIDDEN[room])] == []


def test_nl_reader_stands_alone():
    assert edges_from("nl_reader") == []
