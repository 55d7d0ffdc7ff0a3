"""The config keys that define a problem. docs/config.md explains each."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import BeforeValidator, Field, field_validator, model_validator

from pumpsched.clock import MINUTE, parse_duration
from pumpsched.files.inline_table import InlineTable
from pumpsched.options import Options
from pumpsched.problem.band_options import Flows, Groups, Volumes
from pumpsched.problem.option_values import (
    EVERY,
    ClockTime,
    Count,
    Duration,
    Fraction,
    Level,
    LevelsFile,
    Minutes,
    NotNegative,
    Positive,
    Range,
    Share,
    Signed,
    Turnover,
    Window,
    Windows,
    listed,
)
from pumpsched.tables.schedule_runs import MAX_SPEED
from pumpsched.tariff.options import TariffOptions

Relaxable = Literal[
    "min_pressure",
    "warnings",
    "end_level",
    "max_starts",
    "reserve",
    "max_pressure",
    "max_velocity",
    "flows",
    "volumes",
    "min_turnover",
    "max_water_age",
    "groups",
]
OWN = "own"
"""In place of a number: the worst that the file's own controls reach anywhere."""
Own = Literal["own"]
_MAY_BE_OWN = ("max_pressure", "max_velocity", "min_turnover", "max_water_age")


class InitialState(Options):
    running: bool
    hours: NotNegative | None = None
    starts_used: Count = 0


class PumpOptions(Options):
    tank: str | None = None
    speed: Range | None = None
    setting: Range | None = None
    may_close: bool = False
    allow_overspeed: bool = False
    drive_efficiency: Annotated[float, Field(gt=0, le=1)] = 1.0
    max_starts: Count | None = None
    max_run_hours: Positive | None = None
    min_run_hours: NotNegative | None = None
    min_rest_hours: NotNegative | None = None
    unavailable: Windows = ()
    must_run: Windows = ()
    initial: InitialState | None = None

    @model_validator(mode="after")
    def _overspeed_needs_consent(self) -> Self:
        if self.speed and self.speed[1] > MAX_SPEED:
            raise ValueError(f"a speed is relative, such as 0.9, and at most {MAX_SPEED}")
        if self.speed and self.speed[1] > 1 and not self.allow_overspeed:
            raise ValueError("a speed above 1 overloads most motors; set allow_overspeed: true")
        return self


class LinkOptions(Options):
    follows: str | None = None
    opposes: str | None = None

    @model_validator(mode="after")
    def _one_leader(self) -> Self:
        if (self.follows is None) == (self.opposes is None):
            raise ValueError("give either follows or opposes, with a pump's ID")
        return self


class LevelTarget(Options):
    tank: str
    by: ClockTime
    level: Level
    day: Annotated[int, Field(ge=1)] = 1


class PowerCap(Options):
    kw: NotNegative
    window: Window = "00:00-24:00"


class Standards(Options):
    """Limits for the tanks and nodes that have none set, each eased to the own controls'."""

    reserve: Fraction | None = None
    pressure_metres: NotNegative | None = None


class Constraints(Options):
    max_starts: Count | dict[str, Count | None] | None = 3
    max_total_starts: Count | None = None
    round_the_clock: bool = True
    max_run_hours: Positive | dict[str, Positive | None] | None = None
    min_run_hours: NotNegative | dict[str, NotNegative | None] | None = None
    min_rest_hours: NotNegative | dict[str, NotNegative | None] | None = None
    min_pressure: Signed | dict[str, Signed] | None = None
    end_level: Literal["at_least_start", "equal_start", "free"] | dict[str, Level] = (
        "at_least_start"
    )
    end_tolerance: Share | None = None
    tank_levels: dict[str, tuple[Level, Level]] = {}
    tank_tolerance: Share = 0.0
    level_targets: Annotated[tuple[LevelTarget, ...], BeforeValidator(listed)] = ()
    power_caps: Annotated[tuple[PowerCap, ...], BeforeValidator(listed)] = ()
    demand_band: Range | None = None
    no_worse: bool | Annotated[tuple[Relaxable, ...], BeforeValidator(listed)] = False
    reserve: Fraction | dict[str, Fraction] | None = None
    standards: Standards = Standards()
    whole_minutes: bool = False
    stop_when_full: bool = False
    max_pressure: Signed | Own | dict[str, Signed | Own | None] | None = None
    max_velocity: Positive | Own | dict[str, Positive | Own | None] | None = None
    flows: Flows = {}
    volumes: Volumes = {}
    groups: Groups = {}
    min_turnover: Turnover | Own | dict[str, Turnover | Own | None] | None = None
    max_water_age: Positive | Own | dict[str, Positive | Own | None] | None = None

    @property
    def eased(self) -> tuple[Relaxable, ...]:
        """What `no_worse` covers. `true` leaves alone the starts and reserves that are set."""
        if not isinstance(self.no_worse, bool):
            return self.no_worse
        kept = {"max_starts"} & self.model_fields_set | {"reserve"}
        kept |= {
            key
            for key in (*_MAY_BE_OWN, "flows", "volumes", "groups")
            if getattr(self, key) in (None, {})
        }
        return tuple(kind for kind in get_args(Relaxable) if self.no_worse and kind not in kept)

    def by_place(self, key: str) -> dict[str, Any]:
        """A limit in its long form. One that is only listed in `no_worse` is the own controls'."""
        given = getattr(self, key)
        if given is None:
            return {EVERY: OWN} if key in _MAY_BE_OWN and key in self.eased else {}
        return given if isinstance(given, dict) else {EVERY: given}

    @property
    def depend_on_own_controls(self) -> bool:
        """For water age they do in any case: its estimate is a change from their day."""
        named = any(OWN in self.by_place(key).values() for key in _MAY_BE_OWN)
        return bool(self.eased or named or self.max_water_age or self.standards != Standards())


class DemandOptions(Options):
    scale: Positive = 1.0
    patterns: dict[str, Annotated[tuple[float, ...], Field(min_length=1)]] = {}
    shuffle: Annotated[int, Field(ge=0)] | None = None
    forecast: InlineTable | Path | None = None


class ModelOptions(Options):
    encoding: str | None = None
    epanet: Literal["2.2", "2.3"] | None = None
    unbalanced: Literal["continue"] | None = None
    drop_controls: Annotated[tuple[str, ...], BeforeValidator(listed)] = ()

    @field_validator("epanet", mode="before")
    @classmethod
    def _version_as_text(cls, value: Any) -> Any:
        return None if value is None else str(value)


class AuditOptions(Options):
    require: bool = True
    step: Duration = "60s"
    end_tolerance: Share = 0.001


class ProblemOptions(Options):
    tariff: TariffOptions | None = None
    pumps: dict[str, PumpOptions] | None = None
    links: dict[str, LinkOptions] = {}
    horizon: Minutes = "24h"
    start: ClockTime | None = None
    initial_levels: dict[str, Level] | Level | LevelsFile | None = None
    """`load_job` replaces a file by the levels in it."""
    demand: DemandOptions = DemandOptions()
    model: ModelOptions = ModelOptions()
    schedule_step: Minutes | None = None
    constraints: Constraints = Constraints()
    ranking: Literal["deb", "worst_pump", "total", "penalty"] = "deb"
    simulator: Literal["toolkit", "wntr"] = "toolkit"
    audit: AuditOptions = AuditOptions()

    @property
    def switch_step(self) -> int | None:
        """The seconds between the times at which a pump may switch, if there is a grid."""
        if self.schedule_step:
            return parse_duration(self.schedule_step)
        return MINUTE if self.constraints.whole_minutes else None

    def settings_of(self, link: str) -> PumpOptions:
        """The link's own settings, over those for every pump."""
        given = [own for name in (EVERY, link) if (own := (self.pumps or {}).get(name))]
        merged = {key: getattr(own, key) for own in given for key in own.model_fields_set}
        return PumpOptions.parse(merged, f"pumps.{link}")

    @field_validator("pumps", mode="before")
    @classmethod
    def _pumps_by_id(cls, value: Any) -> Any:
        if isinstance(value, Mapping):
            return {str(name): {} if own is None else own for name, own in value.items()}
        value = listed(value)
        return {str(name): {} for name in value} if isinstance(value, list | tuple) else value
