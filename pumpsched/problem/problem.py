"""The problem: an immutable, picklable description that a worker process can evaluate."""

from dataclasses import dataclass
from functools import cached_property
from math import ceil
from typing import Literal, NamedTuple

from pumpsched.clock import DAY, Span
from pumpsched.network.controls import with_commands
from pumpsched.network.document import InpFile
from pumpsched.network.model import LinkKind, Network
from pumpsched.schedule import Run, Schedule, tidy, without
from pumpsched.simulation.switching import Switch, commands
from pumpsched.tariff.prices import Prices, Tariff


class PumpState(NamedTuple):
    """How a pump stands when the horizon begins."""

    on: bool
    seconds: int | None
    """How long it has been so, if known."""
    starts_used: int


@dataclass(frozen=True)
class ScheduledLink:
    """A pump, or a pipe or valve that is scheduled like one. Durations are seconds."""

    id: str
    kind: LinkKind = "pump"
    tank: str | None = None
    speed_range: tuple[float, float] | None = None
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
    ranking: Literal["deb", "penalty"] = "deb"
    simulator: Literal["toolkit", "wntr"] = "toolkit"

    @property
    def horizon(self) -> int:
        return self.network.times.duration

    @property
    def days(self) -> int:
        return ceil(self.horizon / DAY)

    @cached_property
    def prices(self) -> dict[str, Prices]:
        return {pump.id: self.network.prices(pump, self.horizon) for pump in self.network.pumps}

    @cached_property
    def demand_profile(self) -> Prices:
        return self.network.total_demand(self.horizon)

    def start_allowance(self, link: ScheduledLink) -> int | None:
        """The most starts over the whole horizon."""
        if link.max_starts is None:
            return None
        return sum(map(link.starts_left, range(self.days)))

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
            runs = tidy([*runs, *(Run(*span, speed) for span in link.must_run)])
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
