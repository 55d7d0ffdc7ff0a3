"""What EPANET understood of a file, as plain values in the file's own units."""

from bisect import bisect_right
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pumpsched.tariff.prices import Prices
from pumpsched.units import Units

Floats = NDArray[np.float64]
Curve = tuple[tuple[float, float], ...]
LinkKind = Literal["pump", "pipe", "valve"]


class Node(NamedTuple):
    id: str
    number: int
    """EPANET's index, from 1."""
    kind: Literal["junction", "reservoir", "tank"]
    elevation: float
    demands: tuple[tuple[float, str | None], ...]
    """Base demand and pattern, per category."""


class Link(NamedTuple):
    id: str
    number: int
    kind: LinkKind
    start: str
    end: str
    length: float
    one_way: bool
    initially_open: bool
    setting: float | None
    """A pump's speed or a valve's setting at the start. None for a link that is open or shut."""


@dataclass(frozen=True)
class Tank:
    id: str
    number: int
    elevation: float
    min_level: float
    max_level: float
    initial_level: float
    curve_levels: tuple[float, ...]
    curve_volumes: tuple[float, ...]

    def volume(self, level: ArrayLike) -> Floats:
        return np.asarray(np.interp(level, self.curve_levels, self.curve_volumes))  # type: ignore[arg-type]

    def volume_at(self, level: float) -> float:
        """`volume` for one level, several times as fast."""
        levels, volumes = self.curve_levels, self.curve_volumes
        above = bisect_right(levels, level)
        if not 0 < above < len(levels):
            return volumes[-1 if above else 0]
        share = (level - levels[above - 1]) / (levels[above] - levels[above - 1])
        return volumes[above - 1] + share * (volumes[above] - volumes[above - 1])

    def level(self, volume: float) -> float:
        return float(np.interp(volume, self.curve_volumes, self.curve_levels))

    @cached_property
    def min_volume(self) -> float:
        return float(self.volume(self.min_level))

    @cached_property
    def max_volume(self) -> float:
        return float(self.volume(self.max_level))

    @cached_property
    def capacity(self) -> float:
        """The volume between the minimum and maximum levels. Never 0, so that it can divide."""
        return max(self.max_volume - self.min_volume, 1e-6)

    @property
    def height(self) -> float:
        return max(self.max_level - self.min_level, 1e-6)

    @cached_property
    def initial_volume(self) -> float:
        return float(self.volume(self.initial_level))


@dataclass(frozen=True)
class Pump:
    id: str
    number: int
    head_curve: Curve
    """Empty for a constant-power pump."""
    efficiency_curve: Curve
    """Empty where the network's global efficiency applies."""
    speed_pattern: str | None
    price: float
    price_pattern: str | None
    """With `price`, after falling back to the global ones as EPANET does."""


@dataclass(frozen=True)
class Times:
    duration: int
    hydraulic_step: int
    pattern_step: int
    pattern_start: int
    report_step: int
    start_clock: int


@dataclass(frozen=True, repr=False)
class Network:
    epanet_version: str
    title: str
    units: Units
    times: Times
    nodes: dict[str, Node]
    links: dict[str, Link]
    tanks: tuple[Tank, ...]
    pumps: tuple[Pump, ...]
    patterns: dict[str, tuple[float, ...]]
    demand_multiplier: float
    demand_charge: float
    global_efficiency: float
    specific_gravity: float
    required_pressure: float | None
    """The pressure for full delivery, where demand is pressure-driven."""

    def tank(self, name: str) -> Tank:
        return next(tank for tank in self.tanks if tank.id == name)

    def pump(self, name: str) -> Pump:
        return next(pump for pump in self.pumps if pump.id == name)

    @cached_property
    def demand_nodes(self) -> tuple[str, ...]:
        return tuple(
            node.id for node in self.nodes.values() if any(base > 0 for base, _ in node.demands)
        )

    def is_inflow(self, base: float, pattern: str | None) -> bool:
        """Whether a demand is a well or an import: negative by its base or by its pattern."""
        return base * (self._pattern_sums[pattern] if pattern else 1) < 0

    @cached_property
    def _pattern_sums(self) -> dict[str, float]:
        return {name: sum(values) for name, values in self.patterns.items()}

    @cached_property
    def inflows(self) -> tuple[tuple[Node, int], ...]:
        """Each junction with an inflow, and where that stands among its `demands`."""
        return tuple(
            (node, at)
            for node in self.nodes.values()
            for at, demand in enumerate(node.demands)
            if self.is_inflow(*demand)
        )

    @cached_property
    def demand_by_pattern(self) -> dict[str | None, float]:
        """The base demand that each pattern multiplies. Inflows are left out."""
        totals: dict[str | None, float] = {}
        for node in self.nodes.values():
            for base, pattern in node.demands:
                if base and not self.is_inflow(base, pattern):
                    totals[pattern] = totals.get(pattern, 0) + base * self.demand_multiplier
        return totals

    def multiplier(self, pattern: str | None, time: int) -> float:
        if pattern is None:
            return 1.0
        values = self.patterns[pattern]
        return values[(time + self.times.pattern_start) // self.times.pattern_step % len(values)]

    def period_starts(self, horizon: int) -> list[int]:
        """When the patterns move on to their next value."""
        step = self.times.pattern_step
        return [0, *range(step - self.times.pattern_start % step, horizon, step)]

    def prices(self, pump: Pump, horizon: int) -> Prices:
        return Prices.from_steps(
            (time, pump.price * self.multiplier(pump.price_pattern, time))
            for time in self.period_starts(horizon)
        )

    def total_demand(self, horizon: int) -> Prices:
        bases = self.demand_by_pattern.items()
        return Prices.from_steps(
            (time, sum(base * self.multiplier(pattern, time) for pattern, base in bases))
            for time in self.period_starts(horizon)
        )
