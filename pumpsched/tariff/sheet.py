"""A rate typed into a config, line by line as on the utility's rate sheet."""

from collections.abc import Callable, Mapping
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, field_validator, model_validator

from pumpsched.clock import DAY, HOUR, MINUTE, parse_duration
from pumpsched.errors import InputError, suggestion
from pumpsched.options import Options
from pumpsched.tariff.bill import Tier
from pumpsched.tariff.calendar import When
from pumpsched.tariff.calendar_words import parse_days, parse_holiday, parse_hours, parse_season
from pumpsched.tariff.forms import NotNegative, Number
from pumpsched.tariff.rate import Charge, Line, Ratchet

Price = Annotated[Number, Field(ge=-1e9, le=1e9)]


def _as_text(value: Any) -> Any:
    return ", ".join(map(str, value)) if isinstance(value, list | tuple) else value


def _read_by(parse: Callable[[str], object]) -> AfterValidator:
    """The text itself is kept, so that a stored config reads as it was typed."""

    def check(text: str) -> str:
        parse(text)
        return text

    return AfterValidator(check)


def parse_demand_window(text: str) -> int:
    """A bare number is minutes."""
    window = parse_duration(f"{text}min" if text.replace(".", "").isdecimal() else text)
    if not MINUTE <= window <= 4 * HOUR or DAY % window:
        raise ValueError(f"'{text}' is not a meter's window such as 15min or 30min")
    return window


Text = Annotated[str, BeforeValidator(_as_text)]
Season = Annotated[Text, _read_by(parse_season)]
HolidayText = Annotated[str, BeforeValidator(str), _read_by(parse_holiday)]
Window = Annotated[str, _read_by(parse_demand_window)]


class TierOptions(Options):
    up_to: NotNegative | None = None
    price: Price


class LineOptions(Options):
    """A price, and when it applies. What is left out means always."""

    name: str = ""
    season: Text | None = None
    months: Season | None = None
    days: Annotated[Text, _read_by(parse_days)] | None = None
    hours: Annotated[Text, _read_by(parse_hours)] | None = None
    price: Price | None = None
    tiers: tuple[TierOptions, ...] = ()

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        if (self.price is None) == (not self.tiers):
            raise ValueError("give either a price or tiers")
        if self.season and self.months:
            raise ValueError("give either a season or months")
        ends = [0.0, *(tier.up_to or 0.0 for tier in self.tiers[:-1])]
        if any(a >= b for a, b in pairwise(ends)) or (self.tiers and self.tiers[-1].up_to):
            raise ValueError("each tier needs an up_to above the one before, and the last has none")
        return self

    def line(self, seasons: Mapping[str, str], convert: Callable[[float], float] = float) -> Line:
        when = When(parse_season(self.months) if self.months else ())
        for name in map(str.strip, self.season.split(",") if self.season else ()):
            if name not in seasons:
                hint = suggestion(name, seasons) if seasons else "Define it under 'seasons'."
                raise InputError(f"tariff: there is no season '{name}'. {hint}")
            when = when._replace(dates=when.dates + parse_season(seasons[name]))
        if self.days:
            when = when._replace(days=parse_days(self.days))
        if self.hours:
            when = when._replace(hours=parse_hours(self.hours))
        starts = [0.0, *(tier.up_to or 0.0 for tier in self.tiers[:-1])]
        prices = [tier.price for tier in self.tiers] or [self.price or 0.0]
        return Line(when, tuple(map(Tier, starts, map(convert, prices))))


class DemandChargeOptions(LineOptions):
    window: Window | None = None
    ratchet: Annotated[float, Field(gt=0, le=1)] | None = None
    per: Literal["month", "day"] = "month"

    @model_validator(mode="before")
    @classmethod
    def _a_number_is_the_price(cls, data: Any) -> Any:
        return data if isinstance(data, Mapping | cls) else {"price": data}

    @field_validator("ratchet", mode="before")
    @classmethod
    def _read_percentage(cls, share: Any) -> Any:
        if isinstance(share, str) and share.strip().endswith("%"):
            return float(share.strip()[:-1]) / 100
        if isinstance(share, int | float) and share > 1:
            raise ValueError(f"write a share, such as 0.8 or 80%, not {share}")
        return share

    @model_validator(mode="after")
    def _is_a_charge(self) -> Self:
        if min([self.price or 0, *(tier.price for tier in self.tiers)]) < 0:
            raise ValueError("a demand charge cannot be negative")
        if self.ratchet and self.per == "day":
            raise ValueError("a ratchet is only supported on a monthly charge")
        return self

    def charge(self, name: str, seasons: Mapping[str, str], window: int) -> Charge:
        return Charge(
            name,
            (self.line(seasons),),
            window=parse_demand_window(self.window) if self.window else window,
            ratchet=Ratchet((self.ratchet,) * 12) if self.ratchet else None,
            cycle=self.per,
        )
