"""Pyomo models of any size: each function takes the rough number of variables."""

import math
import random

import pyomo.environ as pyo


def chain(size):
    """A chain of rigid links hangs between two hooks. Nonconvex equalities, banded."""
    links, m = size // 2, pyo.ConcreteModel()
    m.x = pyo.Var(range(links + 1), initialize=lambda _, k: k)
    m.y = pyo.Var(range(links + 1), initialize=lambda _, k: -min(k, links - k))
    for k in (0, links):
        m.x[k].fix()
        m.y[k].fix()
    m.height = pyo.Objective(expr=sum(m.y.values()) / links)
    m.link = pyo.Constraint(
        range(links), rule=lambda _, k: (m.x[k + 1] - m.x[k]) ** 2 + (m.y[k + 1] - m.y[k]) ** 2 == 2
    )
    return m


def oscillator(size):
    """A bounded force damps a Van der Pol oscillator, under a speed limit. Optimal control, by trapezoids."""
    steps, m = size // 3, pyo.ConcreteModel()
    times, half_step = range(steps + 1), 5 / steps
    m.x = pyo.Var(times, initialize=1)
    m.v = pyo.Var(times, initialize=0, bounds=(-0.4, None))
    m.force = pyo.Var(times, initialize=0, bounds=(-0.75, 1))
    m.x[0].fix()
    m.v[0].fix()

    def push(t):
        return (1 - m.x[t] ** 2) * m.v[t] - m.x[t] + m.force[t]

    m.cost = pyo.Objective(expr=half_step * sum(m.x[t] ** 2 + m.v[t] ** 2 + m.force[t] ** 2 for t in times))
    m.move = pyo.Constraint(
        times[1:], rule=lambda _, t: m.x[t] - m.x[t - 1] == half_step * (m.v[t] + m.v[t - 1])
    )
    m.speed = pyo.Constraint(
        times[1:], rule=lambda _, t: m.v[t] - m.v[t - 1] == half_step * (push(t) + push(t - 1))
    )
    return m


def _grid(side):
    """The nodes of a square grid, and the pairs of neighbours."""
    nodes = [(i, j) for i in range(side) for j in range(side)]
    return nodes, [((i, j), end) for i, j in nodes for end in ((i + 1, j), (i, j + 1)) if max(end) < side]


def obstacle(size):
    """A membrane is stretched over bumps. A convex QP with bounds only, on a grid."""
    side, m = math.isqrt(size), pyo.ConcreteModel()
    nodes, edges = _grid(side)
    m.u = pyo.Var(nodes, bounds=lambda _, i, j: (math.sin(9 * i / side) * math.sin(7 * j / side), None))
    for node in nodes:
        if min(node) == 0 or max(node) == side - 1:
            m.u[node].fix(max(0, m.u[node].lb))
    m.energy = pyo.Objective(expr=sum((m.u[a] - m.u[b]) ** 2 for a, b in edges))
    return m


def traffic(size):
    """Commuters cross a grid of congested streets to its centre. Convex, with network equalities."""
    side, m, draw = math.isqrt(size // 4), pyo.ConcreteModel(), random.Random(0).uniform
    nodes, edges = _grid(side)
    streets = edges + [(b, a) for a, b in edges]
    m.flow = pyo.Var(range(len(streets)), bounds=(0, None), initialize=1)
    m.delay = pyo.Objective(expr=sum(draw(1, 2) * (f + 0.03 * f**5) for f in m.flow.values()))
    net = {node: [] for node in nodes}
    for (a, b), flow in zip(streets, m.flow.values(), strict=True):
        net[a].append(flow)
        net[b].append(-flow)
    del net[side // 2, side // 2]
    m.balance = pyo.Constraint(list(net), rule=lambda _, i, j: sum(net[i, j]) == draw(0, 20) / len(nodes))
    return m


def production(size):
    """Products share machines and a store through seasons of demand. A staircase LP."""
    products, machines, m, draw = range(25), range(5), pyo.ConcreteModel(), random.Random(0).uniform
    weeks = range(max(1, size // (2 * len(products))))
    hours = [[draw(0.5, 1.5) for _ in products] for _ in machines]
    m.make, m.keep = (pyo.Var(products, weeks, bounds=(0, None)) for _ in range(2))
    m.cost = pyo.Objective(expr=sum(draw(1, 2) * m.make[k] + 0.1 * m.keep[k] for k in m.make))

    def stock(_, p, t):
        demand = draw(0.5, 1.5) * (1 - 0.5 * math.sin(t / 8))
        return (m.keep[p, t - 1] if t else 0) + m.make[p, t] - m.keep[p, t] == demand

    m.stock = pyo.Constraint(products, weeks, rule=stock)
    m.machine = pyo.Constraint(
        machines, weeks, rule=lambda _, k, t: sum(hours[k][p] * m.make[p, t] for p in products) <= 36
    )
    m.store = pyo.Constraint(weeks, rule=lambda _, t: sum(m.keep[p, t] for p in products) <= 150)
    return m


MODELS = {build.__name__: build for build in (chain, oscillator, obstacle, traffic, production)}
