"""The problem: an immutable, picklable description that a worker process can evaluate."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from math import ceil
from typing import Literal, NamedTuple

from pumpsched.clock import DAY, Span
from pumpsched.network.controls import with_commands
from pumpsched.network.document import InpFile
from pumpsched.network.model import LinkKind, Network
from pumpsched.schedule import Run, Runs, Schedule, on_spans, tidy, without
from pumpsched.simulation.switching import Switch, commands
from pumpsched.tariff.prices import Prices, Tariff


class PumpState(NamedTuple):
    """How a pump stands when the horizon begins."""

    on: bool
    seconds: int | None
    """How long it has been so, if known."""
    starts_used: int
    measured: bool = True


ANY_START_IS_FREE = PumpState(on=True, seconds=None, starts_used=0, measured=False)
"""The horizon stands alone: no run wraps round it, and one from time zero needs no start."""


@dataclass(frozen=True)
class ScheduledLink:
    """A pump, or a pipe or valve that is scheduled like one. Durations are seconds."""

    id: str
    kind: LinkKind = "pump"
    tank: str | None = None
    speed_range: tuple[float, float] | None = None
    """For a valve, the range of its setting, which its runs carry in place of a speed."""
    max_starts: int | None = None
    max_run: int | None = None
    min_run: int | None = None
    min_rest: int | None = None
    unavailable: tuple[Span, ...] = ()
    must_run: tuple[Span, ...] = ()
    initial: PumpState | None = None

    def starts_left(self, day: int) -> int:
        """On the given day of the horizon, counted from 0. Only for a link with a limit."""
        used = self.initial.starts_used if self.initial and day == 0 else 0
        return max((self.max_starts or 0) - used, 0)


class Target(NamedTuple):
    tank: int
    time: int
    level: float


class Cap(NamedTuple):
    span: Span
    kw: float


Outlets = tuple[tuple[str, int], ...]
"""A node's links, each with the sign of a flow that leaves the node."""


class FlowBand(NamedTuple):
    """In the file's flow unit, from the link's first node to its second. May be infinite."""

    link: str
    span: Span
    low: float
    high: float


class VolumeBand(NamedTuple):
    """The volume through a link, either way, or out of a source, within one day."""

    where: str
    outlets: Outlets
    """A source's. Empty for a link."""
    span: Span
    low: float
    high: float


class Group(NamedTuple):
    """Scheduled links that share a duty."""

    name: str
    members: tuple[int, ...]
    """Places in `Problem.pumps`."""
    least: int
    most: int
    start_gap: int
    """The seconds between the starts of any two of them."""


class AgeReference(NamedTuple):
    """A day whose settled water age is known, from which that of other days is estimated."""

    hours: dict[str, float]
    residence: tuple[float, ...]
    """The hours that each tank added to the age of its water."""
    tank_of: dict[str, int]
    """The tank whose water reaches each node soonest."""


class AppliedLimit(NamedTuple):
    """A limit in force, for the user to read. It was eased if `applied` is not `asked`."""

    key: str
    where: str
    asked: float | str
    applied: float | str
    unit: str


@dataclass(frozen=True)
class Limits:
    """The limits on the hydraulics. Tuples run over the network's tanks."""

    min_pressure: dict[str, float]
    bands: tuple[tuple[float, float] | None, ...]
    end_volumes: tuple[tuple[float, float], ...]
    targets: tuple[Target, ...] = ()
    power_caps: tuple[Cap, ...] = ()
    warning_codes: frozenset[int] = frozenset()
    warning_seconds: int = 0
    """How long the warnings in `warning_codes` may last."""
    phantom_water: dict[str, float] = field(default_factory=dict)
    """The volume that a tank may supply without having it."""
    gauged_nodes: frozenset[str] = frozenset()
    """Read at every step even if their pressure limit has been eased to zero or less."""
    max_pressure: dict[str, float] = field(default_factory=dict)
    max_velocity: dict[str, float] = field(default_factory=dict)
    flows: tuple[FlowBand, ...] = ()
    volumes: tuple[VolumeBand, ...] = ()
    min_turnover: dict[str, float] = field(default_factory=dict)
    max_water_age: dict[str, float] = field(default_factory=dict)
    age_reference: AgeReference | None = None
    tank_outlets: tuple[Outlets, ...] = ()
    """For each tank, where water age is limited: water that passes through renews it too."""

    @cached_property
    def metered_links(self) -> tuple[str, ...]:
        """The columns of `Trace.flows`."""
        names = [band.link for band in self.flows]
        for band in self.volumes:
            names += [link for link, _ in band.outlets] or [band.where]
        names += [link for outlets in self.tank_outlets for link, _ in outlets]
        return tuple(dict.fromkeys(names))


@dataclass(frozen=True, repr=False)
class Problem:
    name: str
    own_file: InpFile
    """The user's file under its own controls, with the tariff and the horizon written in."""
    free_file: InpFile
    """The same with no controls on the switched links."""
    network: Network
    pumps: tuple[ScheduledLink, ...]
    switches: tuple[Switch, ...]
    """One for each of `pumps`, then the links that follow them."""
    tariff: Tariff
    limits: Limits
    audit_limits: Limits
    audit_step: int = 60
    require_audit: bool = True
    schedule_step: int | None = None
    max_total_starts: int | None = None
    demand_factors: tuple[float, ...] = ()
    """Other demands, as multiples of the forecast, under which the limits must hold too."""
    ranking: Literal["deb", "worst_pump", "total", "penalty"] = "deb"
    simulator: Literal["toolkit", "wntr"] = "toolkit"
    groups: tuple[Group, ...] = ()
    stop_when_full: bool = False
    whole_minutes: bool = False
    """`schedule_step` only rounds a plan's times for printing, so own controls need not keep it."""
    applied_limits: tuple[AppliedLimit, ...] = ()

    @property
    def horizon(self) -> int:
        return self.network.times.duration

    @property
    def days(self) -> int:
        return ceil(self.horizon / DAY)

    @cached_property
    def prices(self) -> dict[str, Prices]:
        own = {pump.id: self.network.prices(pump, self.horizon) for pump in self.network.pumps}
        return self.tariff.exact_prices or own

    @cached_property
    def demand_profile(self) -> Prices:
        return self.network.total_demand(self.horizon)

    def daily_starts(self, link: ScheduledLink) -> tuple[int, ...] | None:
        """The most starts on each day of the horizon, or None for no limit."""
        return None if link.max_starts is None else tuple(map(link.starts_left, range(self.days)))

    def start_allowance(self, link: ScheduledLink) -> int | None:
        """The most starts over the whole horizon."""
        return None if (daily := self.daily_starts(link)) is None else sum(daily)

    @cached_property
    def has_windows(self) -> bool:
        return any(link.unavailable or link.must_run for link in self.pumps)

    def within_windows(self, schedule: Schedule) -> Schedule:
        """The schedule with each pump off while unavailable, and on while it must run."""
        if not self.has_windows:
            return schedule
        fitted = []
        for link, runs in zip(self.pumps, schedule, strict=True):
            speed = link.speed_range[1] if link.speed_range else None
            added: Iterable[Run] = [Run(*span, speed) for span in link.must_run]
            for span in on_spans(runs) if speed else ():
                added = without(added, span)
            if link.kind == "valve" and runs:
                added = [run._replace(speed=_setting_before(runs, run.start)) for run in added]
            runs = tidy([*runs, *added])
            for span in link.unavailable:
                runs = without(runs, span)
            fitted.append(runs)
        return tuple(fitted)

    def export(self, schedule: Schedule) -> InpFile:
        """The user's file with the schedule as its pumps' controls."""
        found = [
            command._replace(setting="OPEN")
            if command.setting == 1 and self.network.links[command.link].kind == "pump"
            else command
            for command in commands(schedule, self.switches, self.horizon)
        ]
        return with_commands(self.free_file, found, "Schedule by pumpsched")


def _setting_before(runs: Runs, time: int) -> float | None:
    """A valve stays as it was last set or, before its first run, as that sets it."""
    return next((run for run in reversed(runs) if run.start <= time), runs[0]).speed
