"""What it costs to pump a unit of water into each tank. docs/outputs.md explains the method."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pumpsched.clock import HOUR
from pumpsched.network.model import Floats, Network
from pumpsched.problem.day import Day
from pumpsched.problem.problem import Problem
from pumpsched.run.soundness import KW_PER_CFS_FOOT, unsound_steps
from pumpsched.simulation.readings import Readings

# The weight of a later run, and then of a link that no run used. Each counts only where nothing
# before it moved any water.
_LATER_RUN, _UNUSED_LINK = 1e-4, 1e-8
# The weight of water that met no pump. Gravity gives what it gives, so more water must be pumped;
# yet a trace of pumped water must not put its price on a tank that fills by gravity.
_UNPUMPED = 0.02
# Up to this many nodes, a dense solve takes less time than importing SciPy.
_MOST_DENSE_NODES = 800

Indexes = NDArray[np.intp]


class Routes(NamedTuple):
    """Each way in which water can pass from one node to the next."""

    sources: Indexes
    targets: Indexes
    volumes: Floats
    prices: Floats
    """The cost of a unit of volume on the way, which only a pump has."""
    pumped: NDArray[np.bool_]


def water_values(problem: Problem, runs: Sequence[tuple[Day, Readings]]) -> list[float]:
    """By tank. A pump's cost travels with its water, and waters mix at a node by their volumes.

    The first of `runs` decides, for every tank that it puts water into.
    """
    network = problem.network
    routes = _reached(_routes(problem, runs), network)
    count = len(network.nodes)
    pumped_share = _mixed(routes, count, carried=~routes.pumped, added=routes.pumped * 1.0)
    weights = np.where(routes.pumped, 1, np.maximum(pumped_share[routes.sources], _UNPUMPED))
    routes = routes._replace(volumes=routes.volumes * weights)
    values = _mixed(routes, count, carried=np.ones_like(routes.pumped), added=routes.prices)
    return [float(values[tank.number - 1]) for tank in network.tanks]


def _routes(problem: Problem, runs: Sequence[tuple[Day, Readings]]) -> Routes:
    network = problem.network
    links = list(network.links.values())
    starts = np.array([network.nodes[link.start].number - 1 for link in links])
    ends = np.array([network.nodes[link.end].number - 1 for link in links])
    pumps = [pump.number - 1 for pump in network.pumps]
    is_pump = np.array([link.kind == "pump" for link in links])
    passable = is_pump | [link.initially_open for link in links]
    two_way = passable & [link.kind == "pipe" and not link.one_way for link in links]

    trickle = _UNUSED_LINK * max(1, *(readings.forward.max() for _, readings in runs))
    forward, backward, costs = trickle * passable, trickle * two_way, np.zeros(len(links))
    costs[pumps] = trickle * _price_of_lifting(problem, runs[0][1].lifts)
    for order, (day, readings) in enumerate(runs):
        weight = _LATER_RUN if order else 1.0
        forward += weight * readings.forward
        backward += weight * readings.backward * ~is_pump
        costs[pumps] += weight * day.pump_costs * _sound_share(problem, day)
    prices = np.divide(costs, forward, out=np.zeros_like(costs), where=is_pump)
    return Routes(
        np.append(starts, ends),
        np.append(ends, starts),
        np.append(forward, backward),
        np.append(prices, np.zeros_like(prices)),
        np.append(is_pump, np.zeros_like(is_pump)),
    )


def _sound_share(problem: Problem, day: Day) -> Floats:
    """Of each pump's energy, in the steps that the readings cover."""
    trace = day.trace
    energy = trace.durations @ trace.power
    sound = (trace.durations * ~unsound_steps(problem, trace)) @ trace.power
    return np.divide(sound, energy, out=np.ones_like(energy), where=energy > 0)


def _price_of_lifting(problem: Problem, lifts: Floats) -> Floats:
    """For a pump that never ran: the head across it, at its best efficiency and mean price."""
    network, found = problem.network, []
    for pump, lift in zip(network.pumps, lifts.tolist(), strict=True):
        best = max((share for _, share in pump.efficiency_curve), default=network.global_efficiency)
        kw_seconds = KW_PER_CFS_FOOT * network.specific_gravity * max(lift, 0) * 100 / max(best, 1)
        prices = problem.prices[pump.id]
        mean = np.average(prices.values, weights=np.diff([*prices.starts, problem.horizon]))
        found.append(mean * kw_seconds / HOUR / network.units.length_per_foot**4)
    return np.array(found)


def _reached(routes: Routes, network: Network) -> Routes:
    """Those that water from a reservoir or a well can take. With these, mixing has one answer."""
    nodes = network.nodes.values()
    reservoirs = {node.number - 1 for node in nodes if node.kind == "reservoir"}
    wells = {node.number - 1 for node in nodes if any(base < 0 for base, _ in node.demands)}
    usable = routes.volumes > 0
    onward: list[list[int]] = [[] for _ in nodes]
    for source, target in np.transpose([routes.sources, routes.targets])[usable].tolist():
        onward[source].append(target)
    reached = np.zeros(len(nodes), bool)
    waiting = list(reservoirs | wells)
    while waiting:
        if not reached[node := waiting.pop()]:
            reached[node] = True
            waiting += onward[node]
    usable &= reached[routes.sources] & ~np.isin(routes.targets, list(reservoirs | wells))
    return Routes(*(column[usable] for column in routes))  # type: ignore[arg-type]


def _mixed(routes: Routes, count: int, *, carried: NDArray[np.bool_], added: Floats) -> Floats:
    """At each node, the mean by volume of what its inflows carry from upstream and add."""
    shares = routes.volumes / np.bincount(routes.targets, routes.volumes, count)[routes.targets]
    given = np.bincount(routes.targets, shares * added, count)
    rows = np.append(np.arange(count), routes.targets)
    columns = np.append(np.arange(count), routes.sources)
    entries = np.append(np.ones(count), -shares * carried)
    if count <= _MOST_DENSE_NODES:
        matrix = np.zeros((count, count))
        np.add.at(matrix, (rows, columns), entries)
        return np.asarray(np.linalg.solve(matrix, given), float)
    from scipy.sparse import csc_array
    from scipy.sparse.linalg import spsolve

    return np.asarray(spsolve(csc_array((entries, (rows, columns))), given))
