"""What it costs to pump a unit of water into each tank. docs/outputs.md explains the method."""

import heapq
from collections import defaultdict
from collections.abc import Sequence
from math import inf
from typing import NamedTuple

import numpy as np

from pumpsched.clock import HOUR
from pumpsched.network.model import Floats, Network
from pumpsched.problem.bill import water_taken
from pumpsched.problem.day import Day
from pumpsched.problem.problem import Problem
from pumpsched.problem.soundness import KW_PER_CFS_FOOT, unsound_steps
from pumpsched.simulation.readings import Readings
from pumpsched.tariff.prices import Prices

# The weight of a later run, and then of a link that no run used. Each counts only where nothing
# before it moved any water.
_LATER_RUN, _UNUSED_LINK = 1e-4, 1e-8
# Gravity gives what it gives, so more water has to be pumped. But a pumped route that carries less
# than this share of what gravity brings is a mere trace, and does not set the price.
_LEAST_PUMPED_SHARE = 0.1


class Passage(NamedTuple):
    """A link, in one direction."""

    target: str
    volume: float
    price: float | None
    """For a unit of volume, if the link is a pump."""


class Route(NamedTuple):
    """From a source to a node."""

    price: float
    narrowest: float
    """The least volume that any of its links carried."""
    unpumped: frozenset[str] | None
    """Its nodes before the first pump. None if it has no pump."""


def water_values(problem: Problem, runs: Sequence[tuple[Day, Readings]]) -> list[float]:
    """By tank: the prices of the source and the pumps on its main route, added up.

    The first of `runs` decides, wherever it moves water.
    """
    routes = _main_routes(problem.network, _passages(problem, runs), _source_prices(problem))
    values = []
    for tank in problem.network.tanks:
        pumped, gravity = routes.get((tank.id, True)), routes.get((tank.id, False))
        least = _LEAST_PUMPED_SHARE * gravity.narrowest if gravity else 0
        route = pumped if pumped and pumped.narrowest >= least else gravity
        values.append(route.price if route else 0.0)
    return values


def _source_prices(problem: Problem) -> dict[str, float]:
    return {
        source: _mean(prices, problem.horizon)
        for source, prices in problem.tariff.water_prices.items()
    }


def _mean(prices: Prices, horizon: int) -> float:
    return float(prices.integral(np.array([horizon]))[0]) / horizon


def _main_routes(
    network: Network, passages: dict[str, list[Passage]], source_prices: dict[str, float]
) -> dict[tuple[str, bool], Route]:
    """To each node, with a pump and without, always going on by the link that carried most.

    No route meets a node twice, so water that is pumped round a loop adds nothing to a price.
    """
    routes: dict[tuple[str, bool], Route] = {}
    came_from: dict[str, str] = {}
    frontier = [
        (-inf, 0.0, node.id, False, "", Route(source_prices.get(node.id, 0.0), inf, None))
        for node in network.nodes.values()
        if node.kind == "reservoir" or any(base < 0 for base, _ in node.demands)
    ]
    heapq.heapify(frontier)
    while frontier:
        *_, node, pumped, previous, route = heapq.heappop(frontier)
        if (node, pumped) in routes:
            continue
        routes[node, pumped] = route
        if not pumped:
            came_from[node] = previous
        for target, volume, price in passages[node]:
            unpumped = route.unpumped
            if price is not None and unpumped is None:
                unpumped = _upstream(node, came_from)
            if network.nodes[target].kind != "reservoir" and target not in (unpumped or ()):
                onward = Route(route.price + (price or 0), min(route.narrowest, volume), unpumped)
                entry = (-volume, onward.price, target, unpumped is not None, node, onward)
                heapq.heappush(frontier, entry)
    return routes


def _upstream(node: str, came_from: dict[str, str]) -> frozenset[str]:
    nodes = [node]
    while previous := came_from[nodes[-1]]:
        nodes.append(previous)
    return frozenset(nodes)


def _passages(problem: Problem, runs: Sequence[tuple[Day, Readings]]) -> dict[str, list[Passage]]:
    network = problem.network
    links = list(network.links.values())
    pumps = [pump.number - 1 for pump in network.pumps]
    trickle = _UNUSED_LINK * max(1, *(readings.forward.max() for _, readings in runs))
    forward = trickle * np.array([link.kind == "pump" or link.initially_open for link in links])
    backward = forward * [link.kind == "pipe" and not link.one_way for link in links]
    costs = trickle * _price_of_lifting(problem, runs[0][1].lifts)
    for order, (day, readings) in enumerate(runs):
        weight = _LATER_RUN if order else 1.0
        forward += weight * readings.forward
        backward += weight * readings.backward * [not link.one_way for link in links]
        costs += weight * _energy_costs(problem, day) * _sound_share(problem, day)
    prices = {
        network.pumps[column].id: float(costs[station].sum() / forward[pumps][station].sum())
        for station in _stations(network)
        for column in station
    }
    passages = defaultdict(list)
    for link, there, back in zip(links, forward.tolist(), backward.tolist(), strict=True):
        if there:
            passages[link.start].append(Passage(link.end, there, prices.get(link.id)))
        if back:
            passages[link.end].append(Passage(link.start, back, None))
    return passages


def _stations(network: Network) -> list[list[int]]:
    """Pumps that lift from the same zone to the same other one, by their columns."""
    neighbours = defaultdict(list)
    for link in network.links.values():
        if link.kind == "pipe" and link.initially_open:
            neighbours[link.start].append(link.end)
            neighbours[link.end].append(link.start)
    zones: dict[str, str] = {}
    for first in network.nodes:
        waiting = [first]
        while waiting:
            if (node := waiting.pop()) not in zones:
                zones[node] = first
                waiting += neighbours[node]
    stations = defaultdict(list)
    for column, pump in enumerate(network.pumps):
        link = network.links[pump.id]
        ends = zones[link.start], zones[link.end]
        stations[ends if ends[0] != ends[1] else (link.start, link.end)].append(column)
    return list(stations.values())


def _energy_costs(problem: Problem, day: Day) -> Floats:
    """By pump, with its part of any tier and own generation. More water sets no new peak."""
    water = sum(cost for _, cost in water_taken(problem, day.trace).values())
    at_prices = day.pump_costs.sum()
    return day.pump_costs * (
        (day.cost - day.demand_cost - water) / at_prices if at_prices > 0 else 1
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
        mean = _mean(problem.prices[pump.id], problem.horizon)
        found.append(mean * kw_seconds / HOUR / network.units.length_per_foot**4)
    return np.array(found)
