"""A station, an order, and a way of meeting one, as plain values."""

from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Literal, NamedTuple

from pumpsched.station.curves import Curves, Number

Rotation = Literal["hours", "date", "none"]


class Point(NamedTuple):
    """A point on a pump's curves, brought to full speed."""

    flow: float
    head: float
    power: float


@dataclass(frozen=True)
class Fit:
    """Where fitted curves came from, and how far they lie from it."""

    source: str
    points: tuple[Point, ...]
    head_rms: float
    power_rms: float
    head_error: float
    """The largest error, as a share of the largest head; and likewise for power."""
    power_error: float


@dataclass(frozen=True)
class PumpType:
    """One entry of a station file: `count` identical pumps."""

    name: str
    count: int
    curves: Curves
    fit: Fit | None = None

    @property
    def pumps(self) -> list["Pump"]:
        return [
            Pump(self.name, number, self.name if self.count == 1 else f"{self.name}/{number}")
            for number in range(1, self.count + 1)
        ]


class Pump(NamedTuple):
    name: str
    number: int
    label: str


class Group(NamedTuple):
    """Pumps that can stand in for each other, whatever their names."""

    curves: Curves
    pumps: tuple[Pump, ...]


@dataclass(frozen=True)
class Station:
    name: str
    source: str
    types: tuple[PumpType, ...]
    flow_unit: str
    head_unit: str
    water_power: float
    """The kW that one unit of flow gains by one unit of head."""
    max_running: int
    flow_tolerance: float = 1e-4
    start_cost: float = 0.0
    min_run: int = 0
    rotation: Rotation = "hours"
    running: dict[str, int | None] = field(default_factory=dict)
    """The labels of the pumps running now, each with the seconds it has run, if that is known."""
    run_hours: dict[str, float] = field(default_factory=dict)
    files: tuple[Path, ...] = ()
    warnings: tuple[str, ...] = ()

    @cached_property
    def groups(self) -> tuple[Group, ...]:
        members: dict[Curves, list[Pump]] = {}
        for kind in self.types:
            members.setdefault(kind.curves, []).extend(kind.pumps)
        return tuple(Group(curves, tuple(pumps)) for curves, pumps in members.items())

    @property
    def pumps(self) -> list[Pump]:
        return [pump for kind in self.types for pump in kind.pumps]

    def efficiency(self, flow: Number, head: Number | float, power: Number) -> Number:
        return self.water_power * flow * head / power


class Order(NamedTuple):
    flow: float
    head: float


class LineUp(NamedTuple):
    flows: tuple[tuple[float, ...], ...]
    """For each of the station's groups, the flow of each running pump."""
    power: float

    @property
    def counts(self) -> tuple[int, ...]:
        return tuple(map(len, self.flows))

    @property
    def flow(self) -> float:
        return sum(map(sum, self.flows))


class NearestFlows(NamedTuple):
    """The flows on either side of an order that the station can deliver at its head."""

    below: float | None
    above: float | None
