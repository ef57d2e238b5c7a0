"""The choice of an elimination order."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from nl_reader.arrays import Indices, Mask, Vector

from .elimination import elimination_tree
from .minimum_degree import minimum_degree

Poll = Callable[[], object] | None

CROWDED_FLOOR = 40  # no node of lower degree is set aside, or leaves the first tier by default
CROWDED_FACTOR = 10  # times the square root of the size: a degree that always sets a node aside
SCANS_PER_EDGE = 200  # the work that minimum degree may spend on the rest, by the sum of squared degrees
DENSE_FACTOR = 5  # times the first tier's median degree: the default of `dense`


class Graph(NamedTuple):
    starts: Indices
    neighbours: Indices


class Order(NamedTuple):
    """An elimination order with its tree and the counts of L's columns."""

    name: str
    permutation: Indices
    parent: Indices
    counts: Indices
    operations: float


def choose_order(
    graph: Graph, name: str | None, tiers: np.ndarray | None, weight: float, dense: int | None, poll: Poll
) -> Order:
    degrees = np.diff(graph.starts)
    if name == "noreord":
        return _assess(name, graph, np.arange(len(degrees), dtype=np.int32), poll)
    if name not in (None, "mindeg", "minlocfil"):
        raise ValueError(f"unknown ordering {name!r}")
    crowded = _crowded(degrees)
    delays = np.zeros(len(degrees))
    if tiers is not None and weight > 0:
        early = _first_tier(tiers, degrees, crowded, dense)
        delays[~early] = min(weight, 1.0)
        crowded &= ~early
    delays[crowded] = -1
    return _greedy(name or "mindeg", graph, delays, poll)


def _assess(name: str, graph: Graph, permutation: Indices, poll: Poll) -> Order:
    parent, counts = elimination_tree(*graph, permutation, poll)
    return Order(name, permutation, parent, counts, float(np.square(counts, dtype=float).sum()))


def _greedy(name: str, graph: Graph, delays: Vector, poll: Poll) -> Order:
    """Minimum degree or fill, followed by the nodes that were set aside."""
    aside = np.flatnonzero(delays < 0).astype(np.int32)
    aside = aside[np.argsort(graph.starts[aside + 1] - graph.starts[aside], kind="stable")]
    head = minimum_degree(*graph, delays, name == "minlocfil", poll)
    return _assess(name, graph, np.concatenate((head, aside)), poll)


def _crowded(degrees: Indices) -> Mask:
    """The nodes to set aside and order last: minimum degree scans a list of d neighbours up to d times."""
    limit = CROWDED_FACTOR * math.sqrt(len(degrees))
    if degrees.max(initial=0) > SCANS_PER_EDGE:
        census = np.bincount(degrees)
        scans = np.cumsum(census * np.arange(len(census), dtype=float) ** 2)
        affordable = int(np.searchsorted(scans, SCANS_PER_EDGE * float(degrees.sum())))
        limit = min(limit, max(affordable - 1, CROWDED_FACTOR * float(degrees.mean())))
    return degrees > max(limit, CROWDED_FLOOR)


def _first_tier(tiers: np.ndarray, degrees: Indices, crowded: Mask, dense: int | None) -> Mask:
    early = tiers == 0
    if dense is not None:
        return early & (degrees <= dense)
    ranked = np.sort(degrees[early])
    median = int(ranked[len(ranked) // 2]) if len(ranked) else 0
    return early & ~crowded & (degrees <= max(DENSE_FACTOR * median, CROWDED_FLOOR))
