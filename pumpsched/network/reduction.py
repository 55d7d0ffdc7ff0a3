"""A smaller network that moves water as the user's does, for a search to try schedules on.

Dead ends are folded into their roots, and pipes in parallel or in series become one. Tanks,
sources, pumps, control valves and whatever a control reads or sets stay as they are.
"""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass, replace
from math import log10, pi
from statistics import median
from typing import NamedTuple

from pumpsched.network.controls import as_number
from pumpsched.network.document import InpFile, quote
from pumpsched.network.model import Network

_KEPT_SECTIONS = (
    "RESERVOIRS", "TANKS", "PUMPS", "PATTERNS", "CURVES", "CONTROLS", "RULES", "ENERGY",
    "EMITTERS", "TIMES",
)  # fmt: skip
_GRAVITY = 32.2
_USUAL_VELOCITY = 2.0
"""Feet a second. A minor loss or a friction factor is matched at this velocity."""
_VISCOSITY = 1.1e-5
_LEAST_RESISTANCE = 1e-8
_PADDING = " ;" + " " * 32
"""After a quoted ID, EPANET reads on past the end of the line."""


class Reduction(NamedTuple):
    file: InpFile
    heirs: dict[str, str]
    """For each junction that is gone, the node that stays whose head it follows most closely."""


@dataclass(frozen=True, eq=False)
class _Pipe:
    """Loses `resistance` × flow ** exponent of head, in feet and cubic feet a second."""

    start: str
    end: str
    resistance: float
    diameter: float
    roughness: float

    def beyond(self, node: str) -> str:
        return self.end if node == self.start else self.start


def reduced(
    file: InpFile, network: Network, keep: Collection[str], head_error_feet: float
) -> Reduction:
    """`keep` names the nodes and links that must stay.

    A junction between two pipes goes if sharing its demand between its neighbours moves no head
    by more than about `head_error_feet`.
    """
    friction = _Friction(file, network)
    named = {*keep, *_named_by_controls(file)}
    plain = _plain_pipes(file, network, friction, named)
    anchored = named | {node.id for node in network.nodes.values() if node.kind != "junction"}
    for link in network.links.values():
        anchored |= set() if link.id in plain else {link.start, link.end}
    graph = _Graph(network, plain.values(), friction.exponent)
    anchored |= {node for node, own in graph.demands.items() if min(own.values(), default=0) < 0}
    graph.simplify(anchored, head_error_feet)
    return Reduction(_written(file, network, graph, friction, plain), graph.final_heirs())


def _named_by_controls(file: InpFile) -> set[str]:
    words = {
        word for name in ("CONTROLS", "RULES") for e in file.entries(name) for word in e.tokens
    }
    return words | {e.tokens[0] for name in ("EMITTERS", "LEAKAGE") for e in file.entries(name)}


class _Friction:
    """The file's formula for head loss."""

    def __init__(self, file: InpFile, network: Network) -> None:
        options = [e.tokens[1] for e in file.entries("OPTIONS") if e.says("HEADL") and e.tokens[1:]]
        self._formula = (options or ["H-W"])[-1].upper()[0]
        self.exponent = 1.852 if self._formula == "H" else 2.0
        self.length_per_foot = network.units.length_per_foot
        self._diameter_per_foot = 304.8 if network.units.metric else 12.0

    def per_length(self, diameter: float, roughness: float) -> float:
        """The resistance of one of the file's units of length."""
        feet = diameter / self._diameter_per_foot
        if self._formula == "H":
            per_foot = 4.727 / (roughness**1.852 * feet**4.871)
        elif self._formula == "C":
            per_foot = 4.66 * roughness**2 / feet**5.33
        else:
            relative = roughness / self.length_per_foot / 1000 / feet
            reynolds = _USUAL_VELOCITY * feet / _VISCOSITY
            factor = 0.25 / log10(relative / 3.7 + 5.74 / reynolds**0.9) ** 2
            per_foot = factor / (2 * _GRAVITY * feet * (pi * feet**2 / 4) ** 2)
        return float(per_foot / self.length_per_foot)

    def of_fitting(self, diameter: float, coefficient: float) -> float:
        flow = _USUAL_VELOCITY * pi * (diameter / self._diameter_per_foot) ** 2 / 4
        return float(coefficient * _USUAL_VELOCITY**2 / (2 * _GRAVITY) / flow**self.exponent)


def _plain_pipes(
    file: InpFile, network: Network, friction: _Friction, named: Collection[str]
) -> dict[str, _Pipe]:
    """The open pipes and throttle valves that nothing ever switches, and that feed no tank.

    EPANET shuts a full or an empty tank at its own pipes, so those stay as they are.
    """

    def is_plain(name: str) -> bool:
        link = network.links.get(name)
        if link is None or link.one_way or not link.initially_open or name in named:
            return False
        return all(network.nodes[end].kind == "junction" for end in (link.start, link.end))

    found = {}
    for name, _, _, *words in (e.tokens for e in file.entries("PIPES") if len(e.tokens) > 5):
        length, diameter, roughness, minor = (as_number(word) or 0.0 for word in [*words, ""][:4])
        if is_plain(name) and min(length, diameter, roughness) > 0:
            link = network.links[name]
            resistance = length * friction.per_length(diameter, roughness)
            resistance += friction.of_fitting(diameter, minor)
            found[name] = _Pipe(link.start, link.end, resistance, diameter, roughness)
    roughness = median([pipe.roughness for pipe in found.values()] or [0.0])
    for entry in file.entries("VALVES") if found else ():
        if entry.says("TCV", at=4) and is_plain(entry.tokens[0]):
            link, diameter = network.links[entry.tokens[0]], as_number(entry.tokens[3]) or 0.0
            loss = link.setting or as_number([*entry.tokens, "", ""][6]) or 0.0
            resistance = max(friction.of_fitting(diameter, loss), _LEAST_RESISTANCE)
            found[link.id] = _Pipe(link.start, link.end, resistance, diameter, roughness)
    return found


class _Graph:
    def __init__(self, network: Network, pipes: Collection[_Pipe], exponent: float) -> None:
        self._exponent = exponent
        self._heirs: dict[str, str] = {}
        self.demands: dict[str, dict[str | None, float]] = {}
        """For each junction that is left, its base demand by pattern."""
        for node in network.nodes.values():
            if node.kind == "junction":
                own = self.demands[node.id] = defaultdict(float)
                for base, pattern in node.demands:
                    own[pattern] += base
        to_cfs = network.demand_multiplier / network.units.flow_per_cfs
        self._peaks: dict[str | None, float] = {None: to_cfs}
        self._peaks |= {name: to_cfs * max(map(abs, p)) for name, p in network.patterns.items()}
        self.pipes: dict[str, dict[str, _Pipe]] = defaultdict(dict)
        """By the node at either end, and then by the other."""
        for pipe in pipes:
            self._add(pipe)

    def _add(self, pipe: _Pipe) -> None:
        if pipe.start == pipe.end:
            return
        if (other := self.pipes[pipe.start].get(pipe.end)) is not None:
            power = -1 / self._exponent
            together = (pipe.resistance**power + other.resistance**power) ** -self._exponent
            pipe = replace(min(pipe, other, key=lambda own: own.resistance), resistance=together)
        self.pipes[pipe.start][pipe.end] = self.pipes[pipe.end][pipe.start] = pipe

    def simplify(self, anchored: Collection[str], head_error: float) -> None:
        """The least harmful changes first, so that the same junctions go whatever their order."""
        for allowed in (0.0, head_error / 10, head_error):
            waiting = list(self.demands)
            while waiting:
                node = waiting.pop()
                if node in self.demands and node not in anchored:
                    neighbours = list(self.pipes[node])
                    waiting += neighbours if self._eliminate(node, allowed) else ()

    def _eliminate(self, node: str, head_error: float) -> bool:
        pipes = sorted(self.pipes[node].values(), key=lambda pipe: pipe.resistance)
        if len(pipes) == 1:
            self._remove(node, {pipes[0].beyond(node): 1.0})
            return True
        if len(pipes) != 2:
            return False
        near, far = pipes
        total = near.resistance + far.resistance
        peak = sum(base * self._peaks[pattern] for pattern, base in self.demands[node].items())
        if near.resistance * peak**self._exponent > head_error:
            return False
        ends = near.beyond(node), far.beyond(node)
        self._remove(node, {ends[0]: far.resistance / total, ends[1]: near.resistance / total})
        self._add(replace(far, start=ends[0], end=ends[1], resistance=total))
        return True

    def _remove(self, node: str, shares: dict[str, float]) -> None:
        demands = self.demands.pop(node)
        self._heirs[node] = max(shares, key=lambda heir: shares[heir])
        for heir, share in shares.items():
            del self.pipes[heir][node]
            for pattern, base in demands.items():
                self.demands[heir][pattern] += share * base
        del self.pipes[node]

    def final_heirs(self) -> dict[str, str]:
        final: dict[str, str] = {}
        for node, heir in reversed(self._heirs.items()):
            final[node] = final.get(heir, heir)
        return final


def _written(
    file: InpFile, network: Network, graph: _Graph, friction: _Friction, plain: Collection[str]
) -> InpFile:
    def copied(section: str, but: Collection[str] = ()) -> list[str]:
        entries = file.entries(section)
        return [file.lines[e.line].rstrip("\r\n") for e in entries if e.tokens[0] not in but]

    def line(*words: str | float) -> str:
        return " ".join(quote(w) if isinstance(w, str) else f"{w:.9g}" for w in words) + _PADDING

    pipes = dict.fromkeys(pipe for own in graph.pipes.values() for pipe in own.values())
    names = iter(plain)
    quality = [e.tokens[0] for e in file.entries("OPTIONS") if e.says("QUAL")]
    sections = {
        "JUNCTIONS": [line(node, network.nodes[node].elevation) for node in graph.demands],
        **{name: copied(name) for name in _KEPT_SECTIONS[:2]},
        "PIPES": copied("PIPES", but=plain)
        + [
            line(
                next(names), pipe.start, pipe.end,
                pipe.resistance / friction.per_length(pipe.diameter, pipe.roughness),
                pipe.diameter, pipe.roughness,
            )
            for pipe in pipes
        ],
        "VALVES": copied("VALVES", but=plain),
        **{name: copied(name) for name in _KEPT_SECTIONS[2:]},
        "DEMANDS": [
            line(node, base, *filter(None, [pattern]))
            for node, own in graph.demands.items()
            for pattern, base in own.items()
            if base
        ],
        "STATUS": copied("STATUS", but=plain),
        "LEAKAGE": copied("LEAKAGE"),
        "OPTIONS": copied("OPTIONS", but=quality),
    }  # fmt: skip
    order = ["JUNCTIONS", "RESERVOIRS", "TANKS", "PIPES", "PUMPS", "VALVES", *sections]
    lines = [
        text
        for name in dict.fromkeys(order)
        if sections[name]
        for text in (f"[{name}]", *sections[name])
    ]
    return replace(file, text="\n".join([*lines, "[END]", ""]))
