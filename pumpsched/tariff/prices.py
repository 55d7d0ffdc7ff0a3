"""Prices over the horizon, as plain values."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

if TYPE_CHECKING:
    from pumpsched.tariff.bill import Bill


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

    def changes_in(self, start: int, end: int) -> tuple[int, ...]:
        return self.starts[bisect_right(self.starts, start) : bisect_left(self.starts, end)]

    def integral(self, times: ArrayLike) -> NDArray[np.float64]:
        """Of the value over the seconds up to each of `times`."""
        at = np.searchsorted(self.starts, times, "right") - 1
        starts, values = np.array(self.starts), np.array(self.values)
        before = np.concatenate(((0.0,), np.cumsum(np.diff(starts) * values[:-1])))
        return before[at] + (np.asarray(times) - starts[at]) * values[at]

    def means(self, edges: Sequence[int]) -> NDArray[np.float64]:
        """The time-weighted value between each pair of edges."""
        return np.diff(self.integral(edges)) / np.diff(edges)

    def plus(self, other: "Prices", times: float = 1.0) -> "Prices":
        if other == ZERO or not times:
            return self
        # Twelve digits are what an .inp file is given, and hide the noise of adding.
        return Prices.from_steps(
            (start, float(f"{self.at(start) + times * other.at(start):.12g}"))
            for start in sorted({*self.starts, *other.starts})
        )


ZERO = Prices((0,), (0.0,))


@dataclass(frozen=True)
class Tariff:
    """What the user supplied. Whatever is left unset comes from the .inp file."""

    prices: Prices | None = None
    per_pump: dict[str, Prices] = field(default_factory=dict)
    demand_charge: float | None = None
    """For the .inp file. It is 0 where EPANET cannot express the bill's demand charges."""
    demand_charge_on: Literal["system", "pump"] = "system"
    currency: str = ""
    description: str = ""
    """For the user: the source, the unit and the range that were read."""
    water_prices: dict[str, Prices] = field(default_factory=dict)
    """By reservoir, for the network's unit of volume."""
    bill: "Bill | None" = None
    left_out: tuple[str, ...] = ()
    """The parts of the cost that EPANET's own energy report lacks."""
    from_rates: bool = False
    """Whether all prices are a utility's rate, rather than a series or daily periods."""
    exact_prices: dict[str, Prices] = field(default_factory=dict)
    """For each pump, if `prices` and `per_pump` are only means over the file's pattern steps."""
    notes: tuple[str, ...] = ()
    """What the user must know. The gravest begin with `Warning:`."""
