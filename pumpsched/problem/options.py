"""The config keys that define a problem. docs/config.md explains each."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import AfterValidator, BeforeValidator, Field, field_validator, model_validator

from pumpsched.clock import DAY, MINUTE, parse_duration, parse_time, parse_window
from pumpsched.options import Options
from pumpsched.tables.schedule_runs import MAX_SPEED
from pumpsched.tariff.options import TariffOptions

MAX_HORIZON = 31 * DAY
_HUGE = 1e9
TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx")
EVERY = "*"
"""In place of an ID: every pump, tank or node that is not named."""


def _duration(text: str) -> str:
    if not 0 < parse_duration(text) <= MAX_HORIZON:
        raise ValueError(f"'{text}' must be above zero and at most 31 days")
    return text


def _whole_minutes(text: str) -> str:
    if parse_duration(text) % MINUTE:
        raise ValueError(f"'{text}' must be a whole number of minutes")
    return text


def _clock_time(text: str) -> str:
    if parse_time(text) > DAY or parse_time(text) % MINUTE:
        raise ValueError(f"'{text}' is not a time of day in whole minutes")
    return text


def _window(text: str) -> str:
    parse_window(text)
    return text


def _level(value: Any) -> float | str:
    text = str(value).strip()
    try:
        number = float(text.removesuffix("%"))
    except ValueError:
        number = -1
    if not 0 <= number < float("inf"):
        raise ValueError(f"{value!r} is not a level, such as 3.5 or 95%")
    return text if text.endswith("%") else number


def _percent_as_share(value: Any) -> Any:
    if isinstance(value, str) and value.strip().endswith("%"):
        try:
            return float(value.strip()[:-1]) / 100
        except ValueError:
            raise ValueError(f"{value!r} is not a share, such as 0.3 or 30%") from None
    return value


def _at_most_all(share: float) -> float:
    if share > 1:
        raise ValueError(f"{share:g} is more than the whole; write a share as 0.3 or 30%")
    return share


def _table_file(value: Any) -> Any:
    if not str(value).lower().endswith(TABLE_SUFFIXES):
        raise ValueError(f"{value!r} is not a file of levels, such as levels.csv")
    return value


def _ascending(pair: tuple[float, float]) -> tuple[float, float]:
    if pair[0] > pair[1]:
        raise ValueError(f"the bounds are reversed: {pair[0]:g} is above {pair[1]:g}")
    return pair


def _listed(value: Any) -> Any:
    return [value] if isinstance(value, str | int | Mapping) else value


Duration = Annotated[str, AfterValidator(_duration)]
Minutes = Annotated[Duration, AfterValidator(_whole_minutes)]
ClockTime = Annotated[str, AfterValidator(_clock_time)]
Window = Annotated[str, AfterValidator(_window)]
Windows = Annotated[tuple[Window, ...], BeforeValidator(_listed)]
Level = Annotated[float | str, BeforeValidator(_level)]
LevelsFile = Annotated[Path, BeforeValidator(_table_file)]
Positive = Annotated[float, Field(gt=0, le=_HUGE)]
NotNegative = Annotated[float, Field(ge=0, le=_HUGE)]
Pressure = Annotated[float, Field(ge=-_HUGE, le=_HUGE)]
Share = Annotated[float, Field(ge=0, le=1)]
Ratio = Annotated[NotNegative, BeforeValidator(_percent_as_share)]
Fraction = Annotated[Ratio, AfterValidator(_at_most_all)]
Count = Annotated[int, Field(ge=0, le=10_000)]
Range = Annotated[tuple[Positive, Positive], AfterValidator(_ascending)]
Relaxable = Literal["min_pressure", "warnings", "end_level", "max_starts"]


class InitialState(Options):
    running: bool
    hours: NotNegative | None = None
    starts_used: Count = 0


class PumpOptions(Options):
    tank: str | None = None
    speed: Range | None = None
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
    by: Annotated[str, AfterValidator(_clock_time)]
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
    min_pressure: Pressure | dict[str, Pressure] | None = None
    end_level: Literal["at_least_start", "equal_start", "free"] | dict[str, Level] = (
        "at_least_start"
    )
    end_tolerance: Share | None = None
    tank_levels: dict[str, tuple[Level, Level]] = {}
    tank_tolerance: Share = 0.0
    level_targets: Annotated[tuple[LevelTarget, ...], BeforeValidator(_listed)] = ()
    power_caps: Annotated[tuple[PowerCap, ...], BeforeValidator(_listed)] = ()
    demand_band: Range | None = None
    no_worse: bool | Annotated[tuple[Relaxable, ...], BeforeValidator(_listed)] = False
    reserve: Fraction | dict[str, Fraction] | None = None
    standards: Standards = Standards()
    whole_minutes: bool = False
    stop_when_full: bool = False

    @property
    def eased(self) -> tuple[Relaxable, ...]:
        """What `no_worse` covers. `true` leaves alone a limit on starts that the user has set."""
        if not isinstance(self.no_worse, bool):
            return self.no_worse
        kept = {"max_starts"} & self.model_fields_set
        return tuple(kind for kind in get_args(Relaxable) if self.no_worse and kind not in kept)


class DemandOptions(Options):
    scale: Positive = 1.0
    patterns: dict[str, Annotated[tuple[float, ...], Field(min_length=1)]] = {}
    shuffle: Annotated[int, Field(ge=0)] | None = None
    forecast: Path | None = None


class ModelOptions(Options):
    encoding: str | None = None
    epanet: Literal["2.2", "2.3"] | None = None
    unbalanced: Literal["continue"] | None = None
    drop_controls: Annotated[tuple[str, ...], BeforeValidator(_listed)] = ()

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
        value = _listed(value)
        return {str(name): {} for name in value} if isinstance(value, list | tuple) else value
