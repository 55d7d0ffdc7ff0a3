"""A utility's rate by the calendar, whether it was typed or read from a file."""

from collections import defaultdict
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

from pumpsched.tariff.bill import Tier, Tiers
from pumpsched.tariff.calendar import Piece, When

ALL_MONTHS = frozenset(range(1, 13))


class Line(NamedTuple):
    when: When
    tiers: Tiers
    per_kw: bool = False
    """Energy tiers begin at so many kWh for each kW of the month's billed peak."""
    per_day: bool = False
    """Energy tiers begin at so many kWh for each day of the month."""


class Ratchet(NamedTuple):
    shares: tuple[float, ...]
    """For each month, the share of the earlier peak that is billed at least."""
    months: frozenset[int] = ALL_MONTHS
    """Those whose peaks count."""


@dataclass(frozen=True)
class Charge:
    """A price per kWh or per kW. The first line that applies sets it."""

    name: str
    lines: tuple[Line, ...]
    stacked: bool = False
    """All lines that apply are added up instead, and energy tiers fill in order of time."""
    window: int = 0
    ratchet: Ratchet | None = None
    cycle: Literal["month", "day", "run"] = "month"

    def line_at(self, piece: Piece) -> Line | None:
        lines = [line for line in self.lines if line.when.holds(piece)]
        if not lines or not self.stacked:
            return lines[0] if lines else None
        prices: dict[float, float] = defaultdict(float, {0.0: 0.0})
        for line in lines:
            for start, price in line.tiers:
                prices[start] += price
        return Line(When(), tuple(Tier(*tier) for tier in sorted(prices.items())))


@dataclass(frozen=True)
class Rate:
    source: str
    energy: tuple[Charge, ...] = ()
    """Their prices add up. At every time, one at least must apply."""
    demand: tuple[Charge, ...] = ()
    export: tuple[Charge, ...] = ()
    currency: str = ""
    refused: tuple[tuple[str, str], ...] = ()
    """The name and the meaning of each part that cannot be computed."""
    refused_export: str = ""
    """Why what is exported cannot be priced."""
    left_out: tuple[str, ...] = ()
    """What no schedule changes, such as fixed fees."""
    notes: tuple[str, ...] = ()

    def with_window(self, window: int) -> "Rate":
        return replace(self, demand=tuple(replace(own, window=window) for own in self.demand))


def flat(price: float) -> Tiers:
    return (Tier(0.0, price),)
