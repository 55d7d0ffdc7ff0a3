"""The keys of a station file."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, field_validator, model_validator

from pumpsched.clock import parse_duration
from pumpsched.errors import InputError
from pumpsched.options import Options
from pumpsched.station.heuristics import EVALUATIONS
from pumpsched.station.model import Rotation
from pumpsched.station.units import size_of
from pumpsched.tariff.options import Number, TariffOptions

FORMAT_VERSION = 1
MAX_PUMPS = 100
LARGEST = 1e9
"""Of any flow, head or coefficient, so that their squares and products stay finite."""

Coefficient = Annotated[Number, Field(ge=-LARGEST, le=LARGEST)]
Amount = Annotated[Number, Field(ge=0, le=LARGEST)]
Positive = Annotated[Number, Field(gt=0, le=LARGEST)]
Speed = Annotated[Number, Field(ge=0, le=2)]
Duration = Annotated[int, BeforeValidator(parse_duration)]


def _low_to_high(pair: tuple[float, float]) -> tuple[float, float]:
    if pair[0] > pair[1]:
        raise ValueError(f"give the lower limit first, not {pair[0]:g} and then {pair[1]:g}")
    return pair


def _listed(*names: str) -> BeforeValidator:
    def check(value: Any) -> Any:
        sized = hasattr(value, "__len__") and not isinstance(value, str | Mapping)
        if not sized or len(value) != len(names):
            raise ValueError(f"expected [{', '.join(names)}], but found {repr(value)[:60]}")
        return value

    return BeforeValidator(check)


class UnitOptions(Options):
    flow: str
    head: str

    @model_validator(mode="after")
    def _are_known(self) -> Self:
        size_of("flow", self.flow)
        size_of("head", self.head)
        return self


class PointOptions(Options):
    flow: Amount
    head: Amount
    power: Positive | None = None
    efficiency: Annotated[Number, Field(gt=1, le=100)] | None = None
    """In per cent."""
    speed: Annotated[Number, Field(ge=0.1, le=2)] = 1.0

    @model_validator(mode="after")
    def _tells_power(self) -> Self:
        if (self.power is None) == (self.efficiency is None):
            raise ValueError("give either the power or the efficiency")
        if self.power is None and not self.flow * self.head:
            raise ValueError("without flow or head an efficiency says nothing; give the power")
        return self


def _point_from_row(point: Any) -> Any:
    if not isinstance(point, list | tuple):
        return point
    if len(point) != 3:
        raise ValueError(f"expected [flow, head, power], but found {repr(point)[:60]}")
    return dict(zip(("flow", "head", "power"), point, strict=True))


class PumpOptions(Options):
    name: Annotated[str, Field(min_length=1, max_length=100)]
    count: Annotated[int, Field(ge=1, le=MAX_PUMPS)] = 1
    head: Annotated[tuple[Coefficient, Coefficient], _listed("Hx", "Sx")] | None = None
    power: (
        Annotated[tuple[Coefficient, Coefficient, Coefficient], _listed("d0", "d1", "d2")] | None
    ) = None
    points: list[Annotated[PointOptions, BeforeValidator(_point_from_row)]] | None = None
    network: Path | None = None
    id: str | None = None
    speed: Annotated[tuple[Speed, Speed], _listed("low", "high"), AfterValidator(_low_to_high)] = (
        1.0,
        1.0,
    )
    efficient_flow: (
        Annotated[tuple[Amount, Positive], _listed("low", "high"), AfterValidator(_low_to_high)]
        | None
    ) = None

    @field_validator("speed", mode="before")
    @classmethod
    def _one_speed_is_fixed(cls, speed: Any) -> Any:
        return (speed, speed) if isinstance(speed, int | float | str) else speed

    @model_validator(mode="after")
    def _has_one_description(self) -> Self:
        keys = ("head", "power", "points", "network", "id")
        given = [key for key in keys if getattr(self, key) is not None]
        if given not in (["head", "power"], ["points"], ["network"], ["network", "id"]):
            found = f", not {' and '.join(given)}" if given else ""
            raise ValueError(f"give head and power, or points, or network and id{found}")
        return self


class StationOptions(Options):
    format_version: int = FORMAT_VERSION
    name: str = ""
    units: UnitOptions
    pumps: Annotated[list[Any], Field(min_length=1)]
    """Parsed one by one, so that a fault is told under the pump's name."""
    max_running: Annotated[int, Field(ge=1)] | None = None
    flow_tolerance: Annotated[Number, Field(ge=0, le=0.5)] = 1e-4

    flow: Amount | None = None
    head: Positive | None = None
    series: Any = None
    tariff: TariffOptions | None = None

    start_cost: Amount = 0.0
    min_run: Duration = 0
    rotation: Rotation = "hours"
    running: dict[str, Duration | None] = {}
    run_hours: dict[str, Amount] = {}

    solver: Literal["exact", "ce", "ice", "ga", "iaga", "aco"] = "exact"
    seed: Annotated[int, Field(ge=0)] = 0
    evaluations: Annotated[int, Field(ge=1)] = EVALUATIONS
    settings: dict[str, Any] = {}

    @field_validator("running", mode="before")
    @classmethod
    def _list_leaves_times_unknown(cls, running: Any) -> Any:
        if isinstance(running, str):
            return {running: None}
        return dict.fromkeys(map(str, running)) if isinstance(running, list | tuple) else running


def parse_station(data: Mapping[str, Any], source: str) -> StationOptions:
    version = data.get("format_version")
    if isinstance(version, int | float) and version > FORMAT_VERSION:
        raise InputError(
            f"{source}: format_version {version} is newer than the {FORMAT_VERSION} that this "
            "pumpsched reads. Upgrade pumpsched."
        )
    return StationOptions.parse(data, source)
