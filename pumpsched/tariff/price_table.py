"""Prices from a table: which column holds them, and in what unit."""

import re
from datetime import date
from statistics import median

from pumpsched.errors import InputError
from pumpsched.tables.series import Series, matching, names_of
from pumpsched.tables.table import Table, header_key
from pumpsched.tables.time_columns import TimedRows
from pumpsched.tariff.placement import Placed, place
from pumpsched.tariff.units import Unit, find_unit

_PRICE = re.compile(r"pri[cjsxz]|prei|prec|prez|tarif|\brate|cost|hinta|cena|цена|\blmp\b|\brrp\b")
_EXPORT = re.compile(r"export|outgoing|feed in|\bsell|einspeis|inject|teruglever")
_QUANTITY = re.compile(r"volume|consum|\bload\b|demand|usage|quantity|\bflow\b|verbrauch")
# In these currencies, no tariff comes near this price per kWh.
DEAR, _STRONG_CURRENCIES = 5, ("EUR", "GBP", "USD", "CHF", "AUD", "CAD", "NZD", "$")


def read_prices(
    timed: TimedRows,
    found: list[Series],
    *,
    day: date | None,
    area: str | None,
    unit: Unit | None,
    start_clock: int,
    horizon: int,
) -> tuple[str, Unit, Placed]:
    """The column's name, its unit, and its values over the horizon, not yet converted."""
    table = timed.table
    candidates = _candidates(timed, found, area)
    outcomes: list[tuple[Unit, Placed]] = []
    errors: list[InputError] = []
    for series in candidates:
        try:
            placed = place(series, day, start_clock=start_clock, horizon=horizon)
            outcomes.append((_stated_unit(timed, series), placed))
        except InputError as error:
            errors.append(error)
    if not outcomes:
        raise errors[0]
    stated, placed = outcomes[0]
    if errors or any((u, p.steps) != (stated, placed.steps) for u, p in outcomes):
        raise InputError(
            f"{table.source}: there are several series of prices. Choose one with the tariff's "
            f"'area'. The choices are {names_of(candidates)}."
        )
    notes = timed.notes + placed.notes
    if len(candidates) > 1:
        notes.append(f"{names_of(candidates)} hold the same prices.")
    if unit and stated.energy and unit[1:] != stated[1:]:
        notes.append(f"The file says {stated}, but 'unit' overrules it.")
    if not unit and not stated.energy:
        notes.append(_assume_per_kwh(table, stated, placed))
    chosen = unit._replace(currency=unit.currency or stated.currency) if unit else stated
    return candidates[0].name, chosen, placed._replace(notes=notes)


def _candidates(timed: TimedRows, found: list[Series], area: str | None) -> list[Series]:
    def says(series: Series, words: re.Pattern[str]) -> bool:
        return bool(words.search(header_key(series.name)))

    def is_price(series: Series) -> bool:
        return says(series, _PRICE) or bool(find_unit(series.heading).currency)

    source, pool = timed.table.source, found
    if area is not None:
        pool = matching(found, area) or _of_sole_area(timed, found, area)
        if not pool:
            raise InputError(f"{source}: there is no '{area}'. The choices are {names_of(found)}.")
        if len(pool) == 1 and matching(pool, area):
            return pool
    prices = list(filter(is_price, pool)) or [s for s in pool if not says(s, _QUANTITY)]
    bought = [series for series in prices if not says(series, _EXPORT)]
    if not bought:
        raise InputError(
            f"{source}: found no price for buying electricity, only {names_of(pool)}. "
            "To use such a column anyway, name it with the tariff's 'area'."
        )
    return bought


def _of_sole_area(timed: TimedRows, found: list[Series], area: str) -> list[Series]:
    """All series, if the file is for one area and names it in a heading or on every row."""
    key = f" {header_key(area)} "
    named = all(key in f" {header_key(' '.join(slot.row.cells))} " for slot in timed.slots)
    return found if named or key in f" {header_key(' '.join(timed.headings))} " else []


def _stated_unit(timed: TimedRows, series: Series) -> Unit:
    """The unit in the heading, or else on the rows, in the other headings or in the titles."""
    first = series.steps[0].row
    unit = find_unit(series.heading)
    titles = [" ".join(row.cells) for row in reversed(timed.titles)]
    for text in [" ".join(first.cells), *titles, *timed.headings[:1]]:
        other = find_unit(text)
        if not unit.energy and other.energy:
            unit = Unit(unit.currency, unit.hundredths or other.hundredths, other.energy)
        unit = unit._replace(currency=unit.currency or other.currency)
    headings = [header_key(heading) for heading in timed.headings]
    if not unit.energy and unit.currency and any(h.startswith("delivery ") for h in headings):
        return unit._replace(energy="MWh")  # Nord Pool names the currency alone.
    if not unit.energy and "valid from" in headings and series.heading.endswith("_vat"):
        return Unit("GBP", True, "kWh")  # Octopus's own field names.
    return unit._replace(energy=unit.energy or ("kWh" if unit.hundredths else ""))


def _assume_per_kwh(table: Table, stated: Unit, placed: Placed) -> str:
    typical = median(abs(value) for _, value in placed.steps)
    if typical <= DEAR:
        return "No unit is stated, so the prices were taken as per kWh."
    if stated.currency in _STRONG_CURRENCIES:
        raise InputError(
            f"{table.source}: prices of about {typical:g} {stated.currency} are too high to be per "
            f"kWh. Set the tariff's 'unit', such as {stated.currency}/MWh or ct/kWh."
        )
    return (
        "No unit is stated, so the prices were taken as per kWh, although they look high: "
        "if they are per MWh or in cents, set the tariff's 'unit'."
    )
