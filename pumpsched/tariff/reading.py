"""Reading each series and rate that a tariff names, and keeping the account for the user."""

from datetime import UTC, date, timedelta
from statistics import median
from typing import NamedTuple

from pumpsched.clock import DAY, HOUR
from pumpsched.errors import InputError, suggestion
from pumpsched.tables.series import Series, matching, names_of
from pumpsched.tables.time_columns import TimedRows
from pumpsched.tables.timeline import date_of
from pumpsched.tariff.calendar import Calendar, When
from pumpsched.tariff.calendar_words import parse_holiday
from pumpsched.tariff.files import Source, rate_in, series_in, source_in
from pumpsched.tariff.options import PriceOptions, ProfileOptions, SeriesOptions, TariffOptions
from pumpsched.tariff.periods import day_windows
from pumpsched.tariff.placement import Placed, place
from pumpsched.tariff.price_table import DEAR, read_prices
from pumpsched.tariff.prices import Prices
from pumpsched.tariff.quantities import find_intensity, find_power
from pumpsched.tariff.rate import Charge, Rate
from pumpsched.tariff.units import Unit, find_unit, parse_unit

MAX_PRICE = 1e9

_TYPED_DEAR = 50
"""Typed prices are often in cents. Beyond this they are more likely per MWh."""
_CLEANEST_GRID = 2
"""g/kWh. No grid is as clean as this, and none as dirty in kg/kWh."""


class Profile(NamedTuple):
    placed: Placed
    source: str
    heading: str = ""
    series: Series | None = None


class Reader:
    def __init__(self, options: TariffOptions, start_clock: int, horizon: int) -> None:
        self._options, self._start_clock, self._horizon = options, start_clock, horizon
        self.day = options.day
        """The run's date. Without `day`, the first dated series gives it."""
        self.lines: list[str] = []
        self.notes: list[str] = []
        self.currencies: set[str] = set()
        self.doubtful_units: list[str] = []
        self.refusable: set[str] = set()

    def calendar(self) -> Calendar:
        holidays = map(parse_holiday, self._options.holidays)
        return Calendar(self.day, self._start_clock, self._horizon, self._options.zone, holidays)

    def prices(self, options: PriceOptions, label: str = "") -> Prices | Rate:
        """Per kWh, in the currency's main unit. A rate is still to be placed on the calendar."""
        given = parse_unit(options.unit) if options.unit else None
        unit = given or Unit()
        if options.energy:
            lines = tuple(own.line(self._options.seasons, unit.convert) for own in options.energy)
            rate = Rate("The rate in the config", (Charge("energy", lines),))
            self._doubt_unit(
                options, unit, median(abs(own.tiers[0].price) for own in lines), rate.source
            )
            self.currencies.add(unit.currency)
            return rate
        if not options.sources:
            raise InputError(f"tariff: {label}give a file, periods or a price")
        if options.price is not None or options.periods:
            source = "Periods in the config" if options.periods else "A flat price"
            placed = self._typed(options, options.price)
        else:
            file = _source(options, "the tariff's series", "price")
            if in_file := rate_in(file, self.day):
                return self._accepted(in_file, options)
            day = options.day or self._options.day
            timed, found = series_in(file, day, self._options.zone, _market_words(options))
            column, unit, placed = read_prices(
                timed,
                found,
                day=day,
                area=options.area,
                unit=given,
                start_clock=self._start_clock,
                horizon=self._horizon,
            )
            source = f"{timed.table.source}, '{column}'" if options.file else "A series"
            self._tell_times(timed, placed)
        values = _checked(placed, source, "a price")
        unit = unit._replace(currency=unit.currency or find_unit(options.currency).currency)
        self._doubt_unit(options, unit, median(map(abs, values)), source)
        prices = Prices.from_steps((start, unit.convert(value)) for start, value in placed.steps)
        read = f"{span_of(values)} {unit}"
        if unit.hundredths or unit.energy == "MWh":
            read += f" ({span_of(prices.values)} {Unit(unit.currency)})"
        self.currencies.add(unit.currency)
        self.lines.append(" ".join([f"{label}{source}: {read}, {placed.times}.", *placed.notes]))
        return prices

    def power(self, options: ProfileOptions, key: str, label: str) -> Prices:
        """kW. A file may give each period's energy instead."""
        profile = self._profile(options, key)
        unit = find_power(options.unit or profile.heading)
        if options.unit and (not unit or (unit[1] and not profile.series)):
            raise InputError(f"tariff: {key}: the unit is kW, MW or W, or in a file, kWh or MWh")
        factor, is_energy = unit or (1.0, False)
        if is_energy and profile.series:
            lengths = {step.end - step.start for step in profile.series.steps}
            if len(lengths) > 1:
                raise InputError(
                    f"{profile.source}: the periods differ in length; give kW, not kWh"
                )
            factor *= HOUR / lengths.pop()
        return self._scaled(profile, factor, label, "kW")

    def intensity(self, options: ProfileOptions) -> Prices:
        """kg of CO₂ per kWh."""
        profile = self._profile(options, "carbon_intensity")
        factor = find_intensity(options.unit or profile.heading)
        if options.unit and not factor:
            raise InputError("tariff: carbon_intensity: the unit is such as g/kWh or lb/MWh")
        if not factor:
            in_kg = max(value for _, value in profile.placed.steps) < _CLEANEST_GRID
            factor = 1.0 if in_kg else 1e-3
            profile.placed.notes.append(f"No unit is stated, so {'k' * in_kg}g/kWh was taken.")
        return self._scaled(profile, factor, "Carbon intensity", "kg/kWh")

    def water_price(self, options: ProfileOptions, source: str, unit: str) -> Prices:
        if options.unit:
            raise InputError(f"tariff: water_prices.{source}: set the unit with 'water_unit'")
        profile = self._profile(options, f"water_prices.{source}")
        return self._scaled(profile, 1.0, f"Water from {source}", f"per {unit}")

    def check_left_out(self) -> None:
        for name in set(self._options.leave_out) - self.refusable:
            hint = suggestion(name, self.refusable)
            raise InputError(f"tariff: leave_out: no unsupported part is called '{name}'. {hint}")

    def _accepted(self, rate: Rate, options: PriceOptions) -> Rate:
        if options.unit or options.area:
            raise InputError(f"{rate.source}: 'unit' and 'area' do not apply to a utility's rate")
        for name, meaning in rate.refused:
            self.refusable.add(name)
            if name not in self._options.leave_out:
                raise InputError(
                    f"{rate.source}: '{name}' is not supported: it is {meaning}. To plan without "
                    f"it, list it under the tariff's 'leave_out'."
                )
            self.notes.append(f"The cost leaves out '{name}' of {rate.source}: {meaning}.")
        self.notes += rate.notes
        self.currencies.add(rate.currency)
        return rate

    def _typed(self, options: SeriesOptions, value: float | None) -> Placed:
        if not options.periods:
            return Placed([(0, value or 0.0)], "at all times", [])
        windows = [(When(hours=(span,)), own) for span, own in day_windows(options.periods)]
        steps = [
            (piece.start, next(own for when, own in windows if when.holds(piece)))
            for piece in self.calendar().pieces(when for when, _ in windows)
        ]
        return Placed(steps, f"{len(windows)} periods, the same every day", [])

    def _profile(self, options: ProfileOptions, key: str) -> Profile:
        if not options.file and not options.series:
            return Profile(self._typed(options, options.value), f"tariff: {key}")
        file = _source(options, f"the series for {key}", options.column or "value")
        day = options.day or self.day
        timed, found = series_in(file, day, self._options.zone)
        chosen = matching(found, options.column) if options.column else found
        if len(chosen) != 1:
            raise InputError(
                f"{file.name}: choose one series for {key} with 'column'. "
                f"The choices are {names_of(chosen or found)}."
            )
        placed = place(chosen[0], day, start_clock=self._start_clock, horizon=self._horizon)
        placed = placed._replace(notes=timed.notes + placed.notes)
        self._tell_times(timed, placed)
        return Profile(placed, file.name, chosen[0].heading, chosen[0])

    def _scaled(self, profile: Profile, factor: float, label: str, unit: str) -> Prices:
        placed = profile.placed
        if min(_checked(placed, profile.source, "a value")) < 0:
            raise InputError(f"{profile.source}: a value is negative")
        steps = Prices.from_steps((start, value * factor) for start, value in placed.steps)
        source = f"{profile.source}: " if profile.series else ""
        read = f"{label}: {source}{span_of(steps.values)} {unit}, {placed.times}."
        self.lines.append(" ".join([read, *placed.notes]))
        return steps

    def _tell_times(self, timed: TimedRows, placed: Placed) -> None:
        self.day = self.day or placed.day
        zone, source = self._options.time_zone, timed.table.source
        offsets = {slot.offset for slot in timed.slots}
        in_utc = offsets == {0} or (timed.zone is UTC and not timed.has_offsets)
        if zone and placed.day and (timed.has_offsets or timed.zone):
            placed.notes.append(f"Times are on the clock of {zone}.")
        elif zone and timed.zone:
            self.notes.append(
                f"Warning: {source}: the times are in {timed.zone} but have no dates, so they "
                "were taken as the network's clock time. Add dates to have them converted."
            )
        elif in_utc or timed.has_offsets:
            self.notes.append(
                f"Warning: {source}: the times {'are in UTC' if in_utc else 'have UTC offsets'}, "
                "and were taken as the network's clock time, so the plan may be hours off. Set "
                "tariff.time_zone to the network's zone, such as Europe/London."
            )

    def _doubt_unit(self, options: PriceOptions, unit: Unit, typical: float, source: str) -> None:
        typed = not options.file and not options.series
        if unit.energy or unit.currency or typical <= (_TYPED_DEAR if typed else DEAR):
            return
        if not self._options.currency:
            self.doubtful_units.append(
                f"{source}: prices of about {typical:g} have no unit, and look high for prices "
                "per kWh. Set the tariff's 'unit', such as EUR/MWh, ct/kWh or kWh."
            )


def span_of(values: list[float] | tuple[float, ...]) -> str:
    low, high = min(values), max(values)
    return f"{low:g}" if low == high else f"{low:g} to {high:g}"


def covered_days(options: TariffOptions) -> tuple[date, date] | None:
    """The first and the last whole day that all dated series share, or None if none is dated."""
    ranges = []
    for part in options.parts():
        if not part.file and not part.series:
            continue
        file = _source(part, "the tariff's series", "price")
        if rate_in(file, None):
            continue
        market = _market_words(part) if isinstance(part, PriceOptions) else None
        found = series_in(file, part.day or options.day, options.zone, market)[1]
        begin = min(series.steps[0].clock for series in found)
        end = max(step.clock + step.end - step.start for s in found for step in s.steps[-1:])
        if (first := date_of(begin + DAY - 1)) and (after := date_of(end)):
            ranges.append((first, after - timedelta(1)))
    return (max(r[0] for r in ranges), min(r[1] for r in ranges)) if ranges else None


def _market_words(options: PriceOptions) -> str:
    return f"{options.currency} {options.unit or ''} {options.area or ''}"


def _source(options: SeriesOptions, name: str, heading: str) -> Source:
    if options.file:
        return source_in(options.file, options.sheet)
    return Source(name, options.series or (), heading=heading)


def _checked(placed: Placed, source: str, kind: str) -> list[float]:
    values = [value for _, value in placed.steps]
    if max(map(abs, values)) > MAX_PRICE:
        raise InputError(f"{source}: {kind} is beyond the limit of {MAX_PRICE:g}")
    return values
