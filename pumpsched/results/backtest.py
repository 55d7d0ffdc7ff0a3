"""The stored formats of a backtest: a file for each day, and backtest.json.

docs/backtest.md explains them.
"""

from datetime import date
from typing import Any, Literal

from pumpsched.results.record import Record
from pumpsched.results.records import RunRecord

FORMAT_VERSION = 1

Ran = Literal["plan", "own controls, the best found", "own controls, no feasible plan"]


class PumpState(Record):
    running: bool
    hours: float | None
    """How long it has been so, if known."""


class State(Record):
    """What one day leaves to the next."""

    levels: dict[str, float]
    links: dict[str, str] = {}
    """OPEN, CLOSED or a setting, for the links that keep what a control last told them."""
    pumps: dict[str, PumpState] = {}
    month: dict[str, Any] = {}
    """The tariff's keys for the peaks and the energy so far."""
    ratchets_paid: list[str] = []
    """The demand charges whose least, by a ratchet, is on this month's bill already."""


class TankDay(Record):
    lowest: float
    volume_change: float
    water_value: float


class LowestPressure(Record):
    pressure: float
    node: str
    day: date


class SideDay(Record):
    """One day, under the plans or under the own controls."""

    charges: dict[str, float]
    """By kind: energy, demand and so on. Together they are what the day adds to the bill."""
    hourly_kwh: list[float]
    """By the hour of the clock."""
    peak_kw: float
    starts: int
    tanks: dict[str, TankDay]
    pressure: LowestPressure | None
    estimated: bool
    """Whether some steps had no sound solution, and were given the power of the step before."""
    after: State

    @property
    def cost(self) -> float:
        return sum(self.charges.values())


class DayRecord(Record):
    format_version: int = FORMAT_VERSION
    day: date
    ran: Ran
    cause: str = ""
    """Why there was no feasible plan."""
    schedule: list[RunRecord]
    nearest: list[RunRecord] = []
    """Without a feasible plan, the search's best. The next day's search goes on from it."""
    plan: SideDay
    own: SideDay


class LowestLevel(Record):
    level: float
    day: date


class SideTotal(Record):
    bill: float
    charges: dict[str, float]
    stored_water_value: float
    """What the tanks gained, at the cost of pumping it there. A loss is negative."""
    energy_kwh: float
    peak_kw: float
    starts: int
    lowest_levels: dict[str, LowestLevel]
    lowest_pressure: LowestPressure | None


class PeriodRecord(Record):
    """A month, or the whole backtest."""

    name: str
    days: int
    days_without_plan: int
    """Those with no feasible plan, on which the own controls ran."""
    days_own_controls_best: int
    plan: SideTotal
    own: SideTotal
    saving: float
    net_saving: float
    net_saving_percent: float | None


class BacktestRecord(Record):
    format_version: int = FORMAT_VERSION
    network: str
    currency: str
    units: dict[str, str]
    start_clock: str
    first: date
    last: date
    tank_ranges: dict[str, tuple[float, float]]
    total: PeriodRecord
    months: list[PeriodRecord]
    days: list[DayRecord]
    errors: list[str]
    """Why a month ended early."""
    cautions: list[str]
    notes: list[str]
    config: dict[str, Any]
    version: str

    @property
    def days_missing(self) -> int:
        return (self.last - self.first).days + 1 - len(self.days)
