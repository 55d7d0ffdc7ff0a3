"""The short forms in which prices and other series may be given."""

import math
import os
import sys
from collections.abc import Mapping
from datetime import date, time, timedelta
from numbers import Real
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from pumpsched.clock import DAY, MINUTE, format_time
from pumpsched.tables.numbers import is_number, parse_number
from pumpsched.tariff.units import find_unit

_SOURCES = ("file", "periods", "price", "series")


def _number(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError(f"expected a number, not {str(value).lower()}")
    if isinstance(value, str) and is_number(value):
        return parse_number(value, None if "," in value else ".")
    return value


Number = Annotated[float, BeforeValidator(_number)]
NotNegative = Annotated[Number, Field(ge=0, le=1e12)]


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
    if isinstance(data, list | tuple) and any(isinstance(item, Mapping) for item in data):
        return {"energy": data}
    if isinstance(data, list | tuple) or getattr(data, "ndim", None) == 1:
        return {"periods": _equal_periods(list(data))}
    raise ValueError(
        "expected a file, a price, periods such as '22:00-07:00': 0.06, a list of prices "
        "or a pandas Series"
    )


def profile_form(data: Any) -> dict[str, Any]:
    """The same for a series that is not a price. A pandas Series keeps its name, for the unit."""
    long = long_form(data)
    if _is_series(data) or (isinstance(data, Mapping) and _is_series(data.get("series"))):
        series = data if _is_series(data) else data["series"]
        long |= {"unit": None if series is data else data.get("unit")}
        long["column"] = None if series.name is None else str(series.name)
    return {"value" if key == "price" else key: value for key, value in long.items()}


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
