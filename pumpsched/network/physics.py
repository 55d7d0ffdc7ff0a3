"""What EPANET accepts and physics does not."""

from collections.abc import Iterator
from itertools import pairwise
from math import isfinite

from pumpsched.errors import InputError
from pumpsched.network.controls import as_number
from pumpsched.network.document import Entry, InpFile
from pumpsched.network.model import Network

_NUMBERS_FROM = {
    "JUNCTIONS": (1, 3), "RESERVOIRS": (1, 2), "TANKS": (1, 7), "PIPES": (3, 7), "DEMANDS": (1, 2),
    "CURVES": (1, 3), "VALVES": (3, 4), "EMITTERS": (1, 2),
}  # fmt: skip
"""The columns of each section that hold numbers, and never names."""


def refuse_the_impossible(file: InpFile) -> None:
    for entry, fault in _faults(file):
        raise InputError(f"{file.source}: line {entry.line + 1}: {fault}")


def _faults(file: InpFile) -> Iterator[tuple[Entry, str]]:
    for section, (first, end) in _NUMBERS_FROM.items():
        for entry in file.entries(section):
            for word in entry.tokens[first:end]:
                if not isfinite(as_number(word) or 0):
                    yield entry, f"{word} is not a usable number"
    yield from _faults_of_curves(file)
    formulas = [entry for entry in file.entries("OPTIONS") if entry.says("HEADL")]
    may_be_smooth = bool(formulas) and formulas[-1].says("D-W", at=1)
    for pipe in file.entries("PIPES"):
        roughness = _number(pipe, 5)
        if roughness is not None and (roughness < 0 or (roughness == 0 and not may_be_smooth)):
            yield pipe, f"pipe {pipe.tokens[0]} has a roughness of {roughness:g}"
    for valve in file.entries("VALVES"):
        if (_number(valve, 6) or 0) < 0:
            yield valve, f"valve {valve.tokens[0]} has a negative loss coefficient, so adds energy"


def _faults_of_curves(file: InpFile) -> Iterator[tuple[Entry, str]]:
    points: dict[str, list[tuple[float, float, Entry]]] = {}
    for entry in file.entries("CURVES"):
        point = _number(entry, 1) or 0, _number(entry, 2) or 0, entry
        points.setdefault(entry.tokens[0], []).append(point)
    for name, owner, x_name, y_name in _uses_of_curves(file):
        curve = f"curve '{name}' of {owner}"
        for at, ((x0, y0, _), (x, y, entry)) in enumerate(pairwise(points.get(name, [])), 2):
            place = f"{curve}, point {at} ({x:g}, {y:g})"
            if x < x0:
                yield entry, f"{place}: the {x_name} falls from {x0:g}. Put the points in order."
            if y < y0 and y_name:
                yield entry, f"{place}: the {y_name} falls from {y0:g} as the {x_name} rises"
        own = points.get(name, [])
        if y_name == "volume" and len(own) > 1 and own[0][1] == own[-1][1]:
            yield own[-1][2], f"{curve}: the volume is the same at every level"
        if y_name == "head loss" and own and own[0][1] < 0:
            yield own[0][2], f"{curve}, point 1: a negative head loss adds energy"


def _uses_of_curves(file: InpFile) -> Iterator[tuple[str, str, str, str | None]]:
    """The curve, whose it is, what its x is, and what its y is where that must not fall."""
    for entry in file.entries("TANKS"):
        if len(entry.tokens) > 7 and _number(entry, 5):
            yield entry.tokens[7], f"tank {entry.tokens[0]}", "level", "volume"
    for entry in file.entries("VALVES"):
        if entry.says("GPV", at=4) and len(entry.tokens) > 5:
            yield entry.tokens[5], f"valve {entry.tokens[0]}", "flow", "head loss"
    for entry in file.entries("PUMPS"):
        for at in range(3, len(entry.tokens) - 1, 2):
            if entry.says("HEAD", at=at):
                yield entry.tokens[at + 1], f"pump {entry.tokens[0]}", "flow", None
    for entry in file.entries("ENERGY"):
        if entry.says("PUMP") and entry.says("EFFI", at=2):
            yield entry.tokens[-1], f"pump {entry.tokens[1]}", "flow", None


def doubts(file: InpFile, network: Network) -> Iterator[str]:
    """What EPANET makes sense of, though probably not the sense that was meant."""
    for entry in file.entries("TANKS"):
        if _number(entry, 5) == 0:
            yield (
                f"Tank {entry.tokens[0]} has a diameter of 0, so EPANET takes it for a reservoir "
                "that never runs dry. Give it a diameter, even if it has a volume curve."
            )
    for tank in network.tanks:
        if tank.min_level == tank.max_level:
            yield f"Tank {tank.id} has equal minimum and maximum levels, so it stores nothing."
    efficiencies = {
        f"The efficiency curve of pump {pump.id}": max(y for _, y in pump.efficiency_curve)
        for pump in network.pumps
        if pump.efficiency_curve
    }
    if len(efficiencies) < len(network.pumps):
        efficiencies["The global efficiency"] = network.global_efficiency
    for subject, best in efficiencies.items():
        if best <= 1:
            yield f"{subject} is {best:g} at best. EPANET reads that as a percentage, not a share."
        elif best > 100:
            yield f"{subject} reaches {best:g}%. EPANET uses 100%, so costs come out too low."


def _number(entry: Entry, at: int) -> float | None:
    return as_number(entry.tokens[at]) if at < len(entry.tokens) else None
