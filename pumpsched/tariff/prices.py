"""Prices over the horizon, as plain values."""

from bisect import bisect_right
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Literal


@dataclass(frozen=True)
class Prices:
    """A price per kWh, in the currency's main unit, that steps at `starts`.

    `starts` are seconds from the start of the horizon, beginning with 0. Neighbouring values
    differ, and the last one holds to the end.
    """

    starts: tuple[int, ...]
    values: tuple[float, ...]

    @classmethod
    def from_steps(cls, steps: Iterable[tuple[int, float]]) -> "Prices":
        """From (start, price) pairs in order of time, joining equal neighbours."""
        starts: list[int] = []
        values: list[float] = []
        for start, value in steps:
            if not values or value != values[-1]:
                starts.append(start)
                values.append(value)
        return cls(tuple(starts), tuple(values))

    def at(self, time: float) -> float:
        return self.values[bisect_right(self.starts, time) - 1]


@dataclass(frozen=True)
class Tariff:
    """What the user supplied. Whatever is left unset comes from the .inp file."""

    prices: Prices | None = None
    per_pump: dict[str, Prices] = field(default_factory=dict)
    demand_charge: float | None = None
    demand_charge_on: Literal["system", "pump"] = "system"
    currency: str = ""
    description: str = ""
    """For the user: the source, the unit and the range that were read."""
    water_prices: dict[str, Prices] = field(default_factory=dict)
    """By reservoir, for the network's unit of volume."""
