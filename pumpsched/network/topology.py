"""What the layout and the controls say about a link: its tank, its speed, its partners."""

import heapq
from collections import defaultdict
from collections.abc import Collection, Sequence
from typing import NamedTuple

from pumpsched.network.controls import Action, as_number
from pumpsched.network.document import InpFile
from pumpsched.network.model import Link, Network

# Water may pass a further pump on its way to a tank, but any tank short of one comes first.
_PUMP_DETOUR = 1e9


class Pairing(NamedTuple):
    link: str
    pump: str
    opposite: bool


def tanks_fed(network: Network, actions: Sequence[Action]) -> dict[str, str]:
    """For each link, the tank that its controls watch, or else the nearest one downstream."""
    upstream: dict[str, list[tuple[str, float]]] = defaultdict(list)
    for link in network.links.values():
        length = _PUMP_DETOUR if link.kind == "pump" else link.length
        if link.kind == "pump" or link.initially_open:
            upstream[link.end].append((link.start, length))
            if not link.one_way:
                upstream[link.start].append((link.end, length))
    nearest: dict[str, str] = {}
    frontier = [(0.0, tank.id, tank.id) for tank in network.tanks]
    heapq.heapify(frontier)
    while frontier:
        distance, node, tank = heapq.heappop(frontier)
        if node in nearest or network.nodes[node].kind == "reservoir":
            continue
        nearest[node] = tank
        for neighbour, length in upstream[node]:
            if network.nodes[neighbour].kind != "tank":
                heapq.heappush(frontier, (distance + length, neighbour, tank))
    fed = {link.id: nearest[link.end] for link in network.links.values() if link.end in nearest}
    tanks = {tank.id for tank in network.tanks}
    for action in reversed(actions):
        watched = [node for node in action.nodes if node in tanks]
        if watched and fed.get(action.link) not in watched[1:]:
            fed[action.link] = watched[0]
    return fed


def on_setting(
    link: Link, network: Network, file: InpFile, actions: Sequence[Action]
) -> str | float:
    """What switches the link on: a pump's own speed, a valve's setting, or OPEN."""
    if link.kind == "pipe":
        return "OPEN"
    used = {action.setting for action in actions if action.link == link.id and opens(action)}
    numbers = {number for word in used if (number := as_number(word)) is not None}
    if link.kind == "valve":
        if numbers:
            return max(numbers)
        return "OPEN" if used or link.setting is None else link.setting
    declared = [
        float(entry.tokens[at + 1])
        for entry in file.entries("PUMPS")
        for at in range(3, len(entry.tokens) - 1, 2)
        if entry.tokens[0] == link.id and entry.says("SPEE", at=at)
    ]
    for speed in (link.setting, *declared):
        if speed and speed != 1:
            return speed
    if pattern := network.pump(link.id).speed_pattern:
        return max(network.patterns[pattern]) or 1.0
    return max(numbers) if numbers and len(numbers) == len(used) else 1.0


def pairings(network: Network, actions: Sequence[Action], pumps: Collection[str]) -> list[Pairing]:
    """The pipes and valves whose every control fires together with one of a pump's."""
    switched: dict[str, dict[tuple[str, ...], bool]] = defaultdict(dict)
    for action in actions:
        switched[action.link][action.trigger] = opens(action)
    found = []
    for link, own in switched.items():
        if link in pumps or link not in network.links or network.links[link].kind == "pump":
            continue
        for pump in pumps:
            theirs = switched.get(pump, {})
            if own.keys() <= theirs.keys():
                alike = {opens == theirs[trigger] for trigger, opens in own.items()}
                if len(alike) == 1:
                    found.append(Pairing(link, pump, opposite=not alike.pop()))
                    break
    return found


def opens(action: Action) -> bool:
    return not action.setting.startswith("CLOSED") and as_number(action.setting) != 0


def pressure_zones(network: Network) -> dict[str, int]:
    """For each node, a number that it shares with those it reaches without a pump or a source."""
    neighbours: dict[str, list[str]] = defaultdict(list)
    for link in network.links.values():
        kinds = network.nodes[link.start].kind, network.nodes[link.end].kind
        if link.kind != "pump" and "reservoir" not in kinds:
            neighbours[link.start].append(link.end)
            neighbours[link.end].append(link.start)
    zones: dict[str, int] = {}
    for number, first in enumerate(network.nodes):
        waiting = [first]
        while waiting:
            if (node := waiting.pop()) not in zones:
                zones[node] = number
                waiting += neighbours[node]
    return zones
