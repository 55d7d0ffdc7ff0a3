"""The config's `tariff` key, in its short and long forms."""

import math
import os
import sys
from collections.abc import Mapping
from datetime import date, datetime, time, timedelta
from numbers import Real
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from pumpsched.clock import DAY, MINUTE, format_time
from pumpsched.options import Options
from pumpsched.tables.numbers import is_number, parse_number
from pumpsched.tables.stamps import parse_stamps
from pumpsched.tariff.periods import day_windows
from pumpsched.tariff.units import find_unit, parse_unit

_SOURCES = ("file", "periods", "price", "series")


def _number(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError(f"expected a number, not {str(value).lower()}")
    if isinstance(value, str) and is_number(value):
        return parse_number(value, None if "," in value else ".")
    return value


Number = Annotated[float, BeforeValidator(_number)]


class TariffOptions(Options):
    """Where the prices come from. With no source, they are those of the .inp file."""

    file: Path | None = None
    periods: dict[str, Number] | None = None
    price: Number | None = None
    series: tuple[tuple[str, Number | None], ...] | None = None
    """A pandas Series as (time, price) pairs, so that a resolved config can be stored."""
    day: date | None = None
    area: str | None = None
    sheet: str | None = None
    unit: str | None = None
    currency: str = ""
    pumps: dict[str, "TariffOptions"] = {}
    demand_charge: Annotated[Number, Field(ge=0)] | None = None
    demand_charge_on: Literal["system", "pump"] = "system"

    @model_validator(mode="before")
    @classmethod
    def _expand_short_forms(cls, data: Any) -> Any:
        return data if isinstance(data, cls) else long_form(data)

    @field_validator("periods")
    @classmethod
    def _fill_the_day(cls, periods: dict[str, float] | None) -> dict[str, float] | None:
        if periods is not None:
            day_windows(periods)
        return periods

    @field_validator("unit")
    @classmethod
    def _is_a_unit(cls, unit: str | None) -> str | None:
        if unit is not None:
            parse_unit(unit)
        return unit

    @field_validator("day", mode="before")
    @classmethod
    def _read_day(cls, day: Any) -> Any:
        if day is None or isinstance(day, date):
            return day.date() if isinstance(day, datetime) else day
        readings = {reading for stamp in parse_stamps(str(day)) for reading in stamp[:2] if reading}
        if len(readings) != 1:
            raise ValueError(f"write the day as year-month-day, such as 2026-03-10, not '{day}'")
        return readings.pop()

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        given = [key for key in _SOURCES if getattr(self, key) is not None]
        if len(given) > 1:
            raise ValueError(f"give only one of {' and '.join(given)}")
        for pump, own in self.pumps.items():
            if own.pumps or own.demand_charge is not None or own.demand_charge_on != "system":
                raise ValueError(f"pump '{pump}' can only have prices; set the rest beside 'pumps'")
            if not own.has_prices and not (self.file and (own.area or own.sheet)):
                raise ValueError(f"pump '{pump}' needs a file, periods or a price")
        return self

    @property
    def has_prices(self) -> bool:
        return any(getattr(self, key) is not None for key in _SOURCES)

    def files(self) -> list[Path]:
        """Every file that this tariff reads."""
        return list(dict.fromkeys(o.file for o in (self, *self.pumps.values()) if o.file))

    def relative_to(self, folder: Path) -> "TariffOptions":
        """The same tariff, with relative paths made absolute from `folder`."""
        file = self.file and (folder / os.path.expanduser(self.file)).absolute()  # noqa: PTH111
        pumps = {pump: own.relative_to(folder) for pump, own in self.pumps.items()}
        return self.model_copy(update={"file": file, "pumps": pumps})


def long_form(data: Any) -> dict[str, Any]:
    """Any form of the `tariff` key as a mapping of its long keys. Raises ValueError."""
    if _is_series(data):
        return _from_series(data)
    if isinstance(data, Mapping):
        return _from_mapping(data)
    if isinstance(data, Real) or (isinstance(data, str) and is_number(data)):
        return {"price": data}
    if isinstance(data, str | os.PathLike) and str(data).strip():
        return {"file": data}
    if isinstance(data, list | tuple) or getattr(data, "ndim", None) == 1:
        return {"periods": _equal_periods(list(data))}
    raise ValueError(
        "expected a file, a price, periods such as '22:00-07:00': 0.06, a list of prices "
        "or a pandas Series"
    )


def _from_mapping(data: Mapping[Any, Any]) -> dict[str, Any]:
    loose = {str(key): value for key, value in data.items() if str(key).strip()[:1].isdigit()}
    long = {key: value for key, value in data.items() if str(key) not in loose}
    for key in _SOURCES:
        if _is_series(long.get(key)):
            long = _from_series(long.pop(key)) | long
    if isinstance(long.get("periods"), list | tuple):
        long["periods"] = _equal_periods(long["periods"])
    if loose:
        named = long.get("periods") or {}
        if not isinstance(named, Mapping) or loose.keys() & named.keys():
            raise ValueError("give each period once, either under 'periods' or beside it")
        long["periods"] = {**named, **loose}
    return long


def _equal_periods(prices: list[Any]) -> dict[str, Any]:
    if not prices or (DAY // MINUTE) % len(prices):
        raise ValueError(f"{len(prices)} prices do not divide a day evenly, as 24, 48 or 96 do")
    step = DAY // len(prices)
    return {
        f"{format_time(index * step)}-{format_time((index + 1) * step)}": price
        for index, price in enumerate(prices)
    }


def _is_series(data: Any) -> bool:
    pandas = sys.modules.get("pandas")
    return isinstance(data, getattr(pandas, "Series", ()))


def _from_series(series: Any) -> dict[str, Any]:
    if series.empty:
        raise ValueError("the Series is empty")
    pairs = [
        (_time_text(label), None if missing else value)
        for label, value, missing in zip(series.index, series.tolist(), series.isna(), strict=True)
    ]
    name = str(series.name)
    unit = find_unit(name)
    return {"series": pairs, "unit": str(unit)} if unit.energy else {"series": pairs}


def _time_text(label: Any) -> str:
    if hasattr(label, "to_timestamp"):
        label = label.to_timestamp()
    if isinstance(label, date | time):
        return label.isoformat()
    if isinstance(label, timedelta):
        return format_time(label.total_seconds())
    if isinstance(label, Real):
        # Beyond 24 the numbers could as well count half-hours or quarter-hours.
        if not (math.isfinite(label) and 0 <= float(label) <= 24):
            raise ValueError(
                f"the Series' index has {label}, which is no hour of the day. Give it a "
                "DatetimeIndex, or pass a list for equal periods over one day."
            )
        return format_time(float(label) * 3600)
    return str(label)
