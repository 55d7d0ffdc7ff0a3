"""The kinds of value that config keys take: durations, windows, levels, shares and ranges."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field

from pumpsched.clock import DAY, MINUTE, parse_duration, parse_time, parse_window

MAX_HORIZON = 31 * DAY
HUGE = 1e9
_MOST_TURNOVER = 5
"""Tankfuls a day. Anything above it is a percentage without its sign."""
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


def _credible_turnover(share: float) -> float:
    if share > _MOST_TURNOVER:
        raise ValueError(f"{share:g} tankfuls a day is out of reach; write a share as 0.25 or 25%")
    return share


def _at_most_all(share: float) -> float:
    if share > 1:
        raise ValueError(f"{share:g} is more than the whole; write a share as 0.3 or 30%")
    return share


def table_file(value: Any) -> Any:
    if not str(value).lower().endswith(TABLE_SUFFIXES):
        raise ValueError(f"{value!r} is not a file of levels, such as levels.csv")
    return value


def _ascending(pair: tuple[float, float]) -> tuple[float, float]:
    if pair[0] > pair[1]:
        raise ValueError(f"the bounds are reversed: {pair[0]:g} is above {pair[1]:g}")
    return pair


def listed(value: Any) -> Any:
    return [value] if isinstance(value, str | int | Mapping) else value


Duration = Annotated[str, AfterValidator(_duration)]
Minutes = Annotated[Duration, AfterValidator(_whole_minutes)]
ClockTime = Annotated[str, AfterValidator(_clock_time)]
Window = Annotated[str, AfterValidator(_window)]
Windows = Annotated[tuple[Window, ...], BeforeValidator(listed)]
Level = Annotated[float | str, BeforeValidator(_level)]
LevelsFile = Annotated[Path, BeforeValidator(table_file)]
Positive = Annotated[float, Field(gt=0, le=HUGE)]
NotNegative = Annotated[float, Field(ge=0, le=HUGE)]
Signed = Annotated[float, Field(ge=-HUGE, le=HUGE)]
Share = Annotated[float, Field(ge=0, le=1)]
Ratio = Annotated[NotNegative, BeforeValidator(_percent_as_share)]
Turnover = Annotated[Ratio, AfterValidator(_credible_turnover)]
Fraction = Annotated[Ratio, AfterValidator(_at_most_all)]
Count = Annotated[int, Field(ge=0, le=10_000)]
Range = Annotated[tuple[Positive, Positive], AfterValidator(_ascending)]
