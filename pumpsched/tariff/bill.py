"""A bill placed on one run's horizon, as plain values. Times are seconds from the run's start.

A run adds to the bill: each pump's energy at `Problem.prices`, which the .inp file holds too; for
each site, its demand charges, its energy steps and what its own generation saves; and the water
taken from priced sources.
"""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from pumpsched.clock import Span
from pumpsched.tariff.prices import ZERO, Prices

MAIN = "main"
"""The meter of the pumps that no other meter lists."""


class Tier(NamedTuple):
    """The price of each unit beyond `start`, up to the next tier's."""

    start: float
    price: float


Tiers = tuple[Tier, ...]


def tiered_cost(tiers: Tiers, amount: float) -> float:
    cost = before = 0.0
    for start, price in tiers:
        cost += (price - before) * max(amount - start, 0.0)
        before = price
    return cost


@dataclass(frozen=True)
class DemandCharge:
    """A price on the highest power that a site buys within one billing month or day."""

    name: str
    spans: tuple[Span, ...]
    tiers: Tiers
    windows: tuple[Span, ...] = ()
    """The peak is the highest mean over one of these. With none, it is the highest power."""
    peak_so_far: float | None = None
    ratchet_floor: float = 0.0
    """The kW that earlier months' peaks have made payable, whatever this month's peak is."""
    cycle: Literal["month", "day", "run"] = "run"
    carried: bool = True
    """Whether the next run falls in the same month or day."""
    feeds_ratchet: bool = False
    """Whether the peak counts towards the ratchet of the next run's month."""

    @property
    def paid_for(self) -> float:
        """Up to this many kW, a peak adds nothing."""
        return max(self.peak_so_far or 0.0, self.ratchet_floor)

    def cost(self, peak: float) -> float:
        paid_for = self.paid_for
        if peak <= paid_for:
            return 0.0
        return tiered_cost(self.tiers, peak) - tiered_cost(self.tiers, paid_for)


@dataclass(frozen=True)
class EnergyStep:
    """The price changes by `change` for what a site buys beyond a threshold in one month."""

    span: Span
    so_far: float
    threshold: float
    """kWh, or with `per_kw_of`, kWh for each kW of that demand charge's billed peak."""
    change: Prices
    in_order: bool = False
    """Whether the last kWh are those beyond the threshold, rather than a share of each."""
    per_kw_of: int | None = None
    passed: bool = False
    """The prices hold the change already, but a new peak can move the threshold up again."""


@dataclass(frozen=True)
class Site:
    """What one electricity meter measures and charges."""

    name: str
    pumps: tuple[str, ...]
    demand_charges: tuple[DemandCharge, ...] = ()
    energy_steps: tuple[EnergyStep, ...] = ()
    load: Prices = ZERO
    """kW of other load, less generation. The site buys max(pumps + load, 0) and sells the rest."""
    price: Prices = ZERO
    """Per kWh bought, like `Problem.prices`. Only set where there is a `load`."""
    export_price: Prices = ZERO
    counted: Span = (0, 0)
    """The part of the run that lies in the next run's month."""

    def key(self, charge: str) -> str:
        """A charge's name in `peak_so_far`."""
        return charge if self.name == MAIN else f"{self.name}/{charge}"


@dataclass(frozen=True)
class Bill:
    sites: tuple[Site, ...] = ()
    carbon: Prices | None = None
    """kg of CO₂ for each kWh bought."""
    carbon_price: float = 0.0
    """Per kg. It is part of the pumps' prices."""
    carry: dict[str, dict[str, float]] = field(default_factory=dict)
    """The next run's `peak_so_far`, `energy_so_far` and `ratchet_peak`, before this run's own."""
