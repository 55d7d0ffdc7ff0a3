"""The config's `tariff` key."""

import os
from collections.abc import Iterator, Mapping
from datetime import date, datetime
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, Self
from zoneinfo import ZoneInfo, available_timezones

from pydantic import Field, field_validator, model_validator

from pumpsched.errors import suggestion
from pumpsched.options import Options
from pumpsched.tables.stamps import parse_stamps
from pumpsched.tables.zones import zone_named
from pumpsched.tariff.bill import MAIN
from pumpsched.tariff.forms import NotNegative, Number, long_form, profile_form
from pumpsched.tariff.periods import day_windows
from pumpsched.tariff.quantities import cubic_metres_in
from pumpsched.tariff.sheet import DemandChargeOptions, HolidayText, LineOptions, Season, Window
from pumpsched.tariff.units import parse_unit

Amounts = NotNegative | dict[str, NotNegative]
"""One number for all, or one for each name."""


class SeriesOptions(Options):
    """Values over time, from a file or typed."""

    _SOURCES: ClassVar[tuple[str, ...]]

    file: Path | None = None
    periods: dict[str, Number] | None = None
    series: tuple[tuple[str, Number | None], ...] | None = None
    """A pandas Series as (time, value) pairs, so that a resolved config can be stored."""
    day: date | None = None
    sheet: str | None = None
    unit: str | None = None

    @field_validator("periods")
    @classmethod
    def _fill_the_day(cls, periods: dict[str, float] | None) -> dict[str, float] | None:
        if periods is not None:
            day_windows(periods)
        return periods

    @field_validator("day", mode="before")
    @classmethod
    def _read_day(cls, day: Any) -> Any:
        if day is None or isinstance(day, date):
            return day.date() if isinstance(day, datetime) else day
        readings = {reading for stamp in parse_stamps(str(day)) for reading in stamp[:2] if reading}
        if len(readings) != 1:
            raise ValueError(f"write the day as year-month-day, such as 2026-03-10, not '{day}'")
        return readings.pop()

    @field_validator("day")
    @classmethod
    def _is_a_likely_day(cls, day: date | None) -> date | None:
        if day and not 1900 <= day.year <= 2200:
            raise ValueError(f"{day} is not between the years 1900 and 2200")
        return day

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if len(self.sources) > 1:
            raise ValueError(f"give only one of {' and '.join(self.sources)}")
        return self

    @property
    def sources(self) -> list[str]:
        return [key for key in self._SOURCES if getattr(self, key) is not None]

    def parts(self) -> Iterator["SeriesOptions"]:
        """These options, and every series within them."""
        yield self
        for _, value in self:
            for inner in value.values() if isinstance(value, dict) else [value]:
                if isinstance(inner, SeriesOptions):
                    yield from inner.parts()

    def files(self) -> list[Path]:
        """Every file that is read."""
        return list(dict.fromkeys(part.file for part in self.parts() if part.file))

    def relative_to(self, folder: Path) -> Self:
        """The same, with relative paths made absolute from `folder`."""

        def moved(value: Any) -> Any:
            if isinstance(value, Path):
                return (folder / os.path.expanduser(value)).absolute()  # noqa: PTH111
            if isinstance(value, dict):
                return {key: moved(inner) for key, inner in value.items()}
            return value.relative_to(folder) if isinstance(value, SeriesOptions) else value

        return self.model_copy(update={key: moved(value) for key, value in self})


class ProfileOptions(SeriesOptions):
    """Power or carbon intensity."""

    _SOURCES = ("file", "periods", "value", "series")

    value: Number | None = None
    column: str | None = None

    @model_validator(mode="before")
    @classmethod
    def _expand_short_forms(cls, data: Any) -> Any:
        return data if isinstance(data, cls) else profile_form(data)

    @model_validator(mode="after")
    def _has_a_source(self) -> Self:
        if not self.sources:
            raise ValueError("give a file, periods or a value")
        return self


class PriceOptions(SeriesOptions):
    _SOURCES = ("file", "periods", "price", "series", "energy")

    price: Number | None = None
    energy: Annotated[tuple[LineOptions, ...], Field(min_length=1)] | None = None
    area: str | None = None
    currency: str = ""

    @model_validator(mode="before")
    @classmethod
    def _expand_short_forms(cls, data: Any) -> Any:
        return data if isinstance(data, cls) else long_form(data)

    @field_validator("unit")
    @classmethod
    def _is_a_unit(cls, unit: str | None) -> str | None:
        if unit is not None:
            parse_unit(unit)
        return unit

    @property
    def has_prices(self) -> bool:
        return bool(self.sources)


class SiteOptions(PriceOptions):
    """The rate of one meter, the state of its month, and what else is behind it."""

    fees: PriceOptions | None = None
    demand_charge: Annotated[Number, Field(ge=0)] | None = None
    demand_charges: dict[str, DemandChargeOptions] | None = None
    demand_window: Window | None = None
    export_price: PriceOptions | None = None
    other_load: ProfileOptions | None = None
    generation: ProfileOptions | None = None
    peak_so_far: Amounts | None = None
    energy_so_far: Amounts | None = None
    ratchet_peak: Amounts | None = None

    @field_validator("demand_charges", mode="before")
    @classmethod
    def _name_a_list(cls, charges: Any) -> Any:
        if not isinstance(charges, list | tuple):
            return charges
        names = [own.get("name") if isinstance(own, Mapping) else None for own in charges]
        named = {name or f"demand-{at + 1}": charges[at] for at, name in enumerate(names)}
        if len(named) < len(charges):
            raise ValueError("two demand charges have the same name")
        return named


class MeterOptions(SiteOptions):
    pumps: Annotated[tuple[str, ...], Field(min_length=1)]

    @model_validator(mode="before")
    @classmethod
    def _expand_short_forms(cls, data: Any) -> Any:
        if isinstance(data, cls):
            return data
        long = long_form(data) if isinstance(data, Mapping) else {"pumps": data}
        return long | {"pumps": [long["pumps"]]} if type(long.get("pumps")) in (str, int) else long


class TariffOptions(SiteOptions):
    """With no source of prices, they are those of the .inp file."""

    time_zone: str | None = None
    seasons: dict[str, Season] = {}
    holidays: tuple[HolidayText, ...] = ()
    leave_out: tuple[str, ...] = ()
    pumps: dict[str, "TariffOptions"] = {}
    demand_charge_on: Literal["system", "pump"] = "system"
    meters: dict[str, MeterOptions] = {}
    carbon_intensity: ProfileOptions | None = None
    carbon_price: NotNegative | None = None
    water_prices: dict[str, ProfileOptions] = {}
    water_unit: str | None = None

    @field_validator("holidays", "leave_out", mode="before")
    @classmethod
    def _one_is_a_list(cls, value: Any) -> Any:
        return [value] if isinstance(value, str | date) else value

    @field_validator("time_zone")
    @classmethod
    def _is_a_zone(cls, name: str | None) -> str | None:
        if name is not None and not zone_named(name):
            hint = suggestion(name, sorted(available_timezones()), most=0)
            near = f" {hint}" if hint.startswith("Did") else ""
            raise ValueError(f"'{name}' is not a time zone such as Europe/London.{near}")
        return name

    @field_validator("water_unit")
    @classmethod
    def _is_a_volume(cls, unit: str | None) -> str | None:
        if unit is not None:
            cubic_metres_in(unit)
        return unit

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        for pump, own in self.pumps.items():
            if own.model_dump(exclude_defaults=True).keys() - PriceOptions.model_fields.keys():
                raise ValueError(f"pump '{pump}' can only have prices; set the rest beside 'pumps'")
            if not own.has_prices and not (self.file and (own.area or own.sheet)):
                raise ValueError(f"pump '{pump}' needs a file, periods or a price")
        listed = [pump for meter in self.meters.values() for pump in meter.pumps]
        if twice := [pump for pump in listed if listed.count(pump) > 1]:
            raise ValueError(f"pump '{twice[0]}' is listed twice under 'meters'")
        if MAIN in self.meters:
            raise ValueError(f"'{MAIN}' is the meter of all other pumps; choose another name")
        if self.demand_charge_on == "pump" and (self.meters or self.other_load or self.generation):
            raise ValueError(
                "demand_charge_on: pump gives each pump a meter of its own, so it does not go "
                "with meters, other_load or generation"
            )
        if self.carbon_price is not None and not self.carbon_intensity:
            raise ValueError("carbon_price needs a carbon_intensity")
        if self.water_unit and not self.water_prices:
            raise ValueError("water_unit needs water_prices")
        return self

    @property
    def zone(self) -> ZoneInfo | None:
        return zone_named(self.time_zone) if self.time_zone else None


def file_holders(stored: Any) -> Iterator[dict[str, Any]]:
    """Within a stored tariff, each mapping whose `file` is a path."""
    if isinstance(stored, dict):
        if isinstance(stored.get("file"), str):
            yield stored
        for inner in stored.values():
            yield from file_holders(inner)
