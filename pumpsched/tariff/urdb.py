"""A rate from OpenEI's Utility Rate Database, as its JSON gives it."""

import json
import math
from collections.abc import Iterator
from datetime import UTC, date, datetime
from itertools import groupby
from typing import Any

from pumpsched.clock import DAY, HOUR, MINUTE
from pumpsched.errors import InputError
from pumpsched.tariff.bill import Tier
from pumpsched.tariff.calendar import When, whole_months
from pumpsched.tariff.rate import ALL_MONTHS, Charge, Line, Ratchet, Rate, flat

FLAT = "flat"

_UNLIMITED = 1e30
"""The database writes 1e38 for a tier without an end."""
_WEEK = {"weekday": frozenset(range(5)), "weekend": frozenset((5, 6))}
_STRUCTURES = ("energyratestructure", "demandratestructure", "flatdemandstructure")
_UNITS = {
    "demandratestructure": ("demandrateunit", "demandunits"),
    "flatdemandstructure": ("flatdemandunit", "demandunits"),
}
_READ = {
    *_STRUCTURES,
    *(f"{kind}{days}schedule" for kind in ("energy", "demand") for days in _WEEK),
    *("flatdemandmonths", "demandwindow", "demandratchetpercentage", "fueladjustmentsmonthly"),
    *("lookbackpercent", "lookbackrange", "lookbackmonths"),
}
_UNCHANGED_BY_A_SCHEDULE = {
    **dict.fromkeys(("fixedchargefirstmeter", "fixedchargeeaaddl"), "fixed fees"),
    **dict.fromkeys(("fixedmonthlycharge", "fixedattrs"), "fixed fees"),
    **dict.fromkeys(
        ("mincharge", "minmonthlycharge", "annualmincharge"),
        "the minimum charge, which the bill is taken to exceed",
    ),
}
_MEANINGS = {
    "coincidentratestructure": "a charge on demand at the time of the grid's own peak",
    "demandreactivepowercharge": "a charge on reactive power",
    "energyattrs": "terms for energy that are given in words",
    "demandattrs": "terms for demand that are given in words",
}
_MONEY_WORDS = ("charge", "structure", "adjust", "ratchet", "lookback", "attrs")


def looks_like_json(text: str) -> bool:
    return text.lstrip().startswith(("{", "[{", '"{', "[\n", "[\r", "[]"))


def read_urdb(text: str, source: str, day: date | None = None) -> Rate:
    return _Reader(_one_rate(text, source), source).rate(day)


def _one_rate(text: str, source: str) -> dict[str, Any]:
    try:
        data = json.loads(text)
        data = json.loads(data) if isinstance(data, str) else data  # A saved reply of the API.
    except (ValueError, RecursionError) as error:
        raise InputError(f"{source}: this is not valid JSON: {str(error)[:200]}") from None
    rates = data.get("items", [data]) if isinstance(data, dict) else data
    if isinstance(rates, list) and len(rates) > 1:
        raise InputError(f"{source}: there are {len(rates)} rates here. Download only yours.")
    found = rates[0] if isinstance(rates, list) and rates else None
    rate = {key.lower(): value for key, value in found.items()} if isinstance(found, dict) else {}
    if not any(rate.get(key) for key in _STRUCTURES):
        raise InputError(
            f"{source}: this is not a rate from the Utility Rate Database: it has none of "
            f"{', '.join(_STRUCTURES)}"
        )
    return rate


def _says_something(value: Any) -> bool:
    if isinstance(value, dict):
        return any(_says_something(inner) for key, inner in value.items() if key != "max")
    return any(map(_says_something, value)) if isinstance(value, list) else bool(value)


class _Reader:
    def __init__(self, data: dict[str, Any], source: str) -> None:
        self._data, self._source = data, source
        self._refused: dict[str, str] = {}

    def rate(self, day: date | None) -> Rate:
        data = self._data
        energy = self._energy()
        demand = self._demand(needs_peak=any(line.per_kw for c in energy for line in c.lines))
        for key, value in data.items():
            known = key in _READ or key in _UNCHANGED_BY_A_SCHEDULE or "unit" in key
            if not known and any(word in key for word in _MONEY_WORDS) and _says_something(value):
                self._refused[key] = _MEANINGS.get(key, "a term that is not known")
        rules = data.get("dgrules") or ("Net Metering" if data.get("usenetmetering") else "")
        instant = rules in ("", "Net Billing Instantaneous")
        fixed = (text for key, text in _UNCHANGED_BY_A_SCHEDULE.items() if data.get(key))
        name = " ".join(str(data.get("name") or "").split())[:80]
        return Rate(
            source=f"{self._source}, '{name}'" if name else self._source,
            energy=energy,
            demand=demand,
            export=(Charge("export", tuple(self._export())),),
            currency="USD" if data.get("country", "USA") == "USA" else "",
            refused=tuple(self._refused.items()),
            refused_export="" if instant else f"dgrules is '{str(rules)[:40]}'",
            left_out=tuple(dict.fromkeys(fixed)),
            notes=tuple(self._on_dates(day)),
        )

    def _on_dates(self, day: date | None) -> Iterator[str]:
        ends = self._data.get("enddate")
        if day and isinstance(ends, int) and 0 < ends < 2**32:
            last = datetime.fromtimestamp(ends, UTC).date()
            if last < day:
                yield f"{self._source}: this rate ended on {last}, before the day of the run."

    def _energy(self) -> tuple[Charge, ...]:
        periods = self._periods("energyratestructure")
        lines = [periods[at]._replace(when=when) for at, when in self._schedule("energy", periods)]
        charges = [Charge("energy", tuple(lines or [Line(When(), flat(0.0))]))]
        if self._data.get("fueladjustmentsmonthly"):
            prices = enumerate(self._by_month("fueladjustmentsmonthly"), 1)
            lines = [Line(When((whole_months(month, month),)), flat(by)) for month, by in prices]
            charges.append(Charge("fuel adjustment", tuple(lines)))
        return tuple(charges)

    def _export(self) -> Iterator[Line]:
        key = "energyratestructure"
        for at, when in self._schedule("energy", self._periods(key)):
            yield Line(when, flat(self._number(self._data[key][at][0].get("sell") or 0, key)))

    def _demand(self, *, needs_peak: bool) -> tuple[Charge, ...]:
        window = round(self._number(self._data.get("demandwindow") or 0, "demandwindow") * MINUTE)
        if window and (window < MINUTE or DAY % window):
            raise self._error("demandwindow", "expected minutes that divide a day, such as 15")
        charges, ratchet = [], self._ratchet()
        periods = self._periods("flatdemandstructure")
        lines = [Line(When(), flat(0.0))] if needs_peak else []
        if periods:
            lines = [
                periods[self._period(index, periods, "flatdemandmonths")]._replace(
                    when=When((whole_months(month, month),))
                )
                for month, index in enumerate(self._by_month("flatdemandmonths"), 1)
            ]
        if lines:
            charges.append(Charge(FLAT, tuple(lines), window=window, ratchet=ratchet))
            ratchet = None
        periods = self._periods("demandratestructure")
        schedule = list(self._schedule("demand", periods))
        for index, period in enumerate(periods):
            lines = [period._replace(when=when) for at, when in schedule if at == index]
            if lines and any(tier.price for tier in period.tiers):
                name = f"period-{index}"
                charges.append(Charge(name, tuple(lines), window=window, ratchet=ratchet))
        return tuple(charges)

    def _ratchet(self) -> Ratchet | None:
        data = self._data
        shares = [self._number(data.get("lookbackpercent") or 0, "lookbackpercent")] * 12
        if _says_something(data.get("demandratchetpercentage")):
            shares = self._by_month("demandratchetpercentage")
        if not all(0 <= share <= 100 for share in shares):
            raise self._error("the ratchet", "expected a share between 0 and 100%")
        months = ALL_MONTHS
        if _says_something(data.get("lookbackmonths")):
            months = frozenset(m for m, on in enumerate(self._by_month("lookbackmonths"), 1) if on)
        scale = 100 if max(shares) > 1 else 1  # Both 0.8 and 80 occur.
        return Ratchet(tuple(share / scale for share in shares), months) if any(shares) else None

    def _periods(self, key: str) -> list[Line]:
        periods = self._data.get(key) or []
        if not isinstance(periods, list):
            raise self._error(key, "expected a list of periods")
        for name in _UNITS.get(key, ()):
            if (unit := self._data.get(name)) and _says_something(periods):
                if str(unit).lower() != "kw":
                    self._refused[key] = f"demand in '{str(unit)[:20]}' ({name}), not in kW"
                    return []
                break
        return [self._tiers(tiers, f"{key}, period {at}") for at, tiers in enumerate(periods)]

    def _tiers(self, given: Any, place: str) -> Line:
        if not (isinstance(given, list) and given and all(isinstance(t, dict) for t in given)):
            raise self._error(place, "expected a list of tiers, each with a 'rate'")
        tiers, units, start = [], set(), 0.0
        for tier in given:
            if unknown := tier.keys() - {"rate", "adj", "max", "unit", "sell"}:
                raise self._error(place, f"'{min(unknown)[:40]}' is not supported")
            price = self._number(tier.get("rate", 0), place)
            price += self._number(tier.get("adj") or 0, place)
            tiers.append(Tier(start, round(price, 12)))
            if tier is given[-1] or (end := self._end(tier, place)) >= _UNLIMITED:
                break
            if end <= start:
                raise self._error(
                    place, "each tier but the last needs a 'max' above the one before"
                )
            start = end
            units.add(str(tier.get("unit") or "kWh").lower())
        unit = " and ".join(sorted(units)) or "kwh"
        allowed = (
            ("kwh", "kwh daily", "kwh/kw", "kwh/kw daily") if "energy" in place else ("kwh", "kw")
        )
        if unit not in allowed:
            raise self._error(place, f"tiers in '{unit[:40]}' are not supported")
        return Line(When(), tuple(tiers), per_kw="/kw" in unit, per_day="daily" in unit)

    def _end(self, tier: dict[str, Any], place: str) -> float:
        return self._number(tier.get("max") or 0, place, most=math.inf)

    def _schedule(self, kind: str, periods: list[Line]) -> Iterator[tuple[int, When]]:
        for name, days in _WEEK.items() if periods else ():
            key = f"{kind}{name}schedule"
            table = self._data.get(key)
            rows = table if isinstance(table, list) else []
            if len(rows) != 12 or not all(isinstance(row, list) and len(row) == 24 for row in rows):
                raise self._error(key, "expected 12 months of 24 hours")
            for month, row in enumerate(rows, 1):
                start = 0
                for index, run in groupby(self._period(cell, periods, key) for cell in row):
                    end = start + len(list(run)) * HOUR
                    yield index, When((whole_months(month, month),), days, ((start, end),))
                    start = end

    def _period(self, value: Any, periods: list[Line], place: str) -> int:
        index = self._number(value, place)
        if index not in range(len(periods)):
            raise self._error(place, f"there is no period {index:g}; they count from 0")
        return int(index)

    def _by_month(self, key: str) -> list[float]:
        values = self._data.get(key)
        if not isinstance(values, list) or len(values) != 12:
            raise self._error(key, "expected 12 values, one for each month")
        return [self._number(value or 0, key) for value in values]

    def _number(self, value: Any, place: str, most: float = 1e9) -> float:
        try:
            if abs(number := float(value)) <= most:
                return number
        except (TypeError, ValueError, OverflowError):
            pass
        raise self._error(place, f"{repr(value)[:40]} is not a usable number")

    def _error(self, place: str, cause: str) -> InputError:
        return InputError(f"{self._source}: {place}: {cause}")
