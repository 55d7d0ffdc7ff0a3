"""A rate in the CSV layout of the eeco package: a row for each charge."""

from collections import defaultdict
from datetime import date

from pumpsched.clock import DAY, HOUR
from pumpsched.errors import InputError
from pumpsched.tables.stamps import is_month_first, parse_stamps
from pumpsched.tables.table import Row, Table, header_key
from pumpsched.tariff.bill import Tier
from pumpsched.tariff.calendar import When, whole_months
from pumpsched.tariff.rate import Charge, Line, Rate
from pumpsched.tariff.units import find_unit

_TIMES = [f"{kind} {end}" for kind in ("month", "hour", "weekday") for end in ("start", "end")]
_DATES = ("effective start date", "effective end date")
_SYNONYMS = {
    "period": "name",
    "charge metric": "charge",
    "basic charge limit metric": "basic charge limit",
}
_UNITS = {"energy": "kwh", "export": "kwh", "demand": "kw"}
_MOST = 1e9


def _is_header(row: Row) -> bool:
    return {"utility", "type"} <= set(map(header_key, row.cells))


def is_eeco(table: Table) -> bool:
    index = table.find(_is_header)
    return index is not None and not set(_TIMES).isdisjoint(
        map(header_key, table.rows[index].cells)
    )


def read_eeco(table: Table) -> Rate:
    return _Reader(table).rate()


class _Reader:
    def __init__(self, table: Table) -> None:
        index = table.find(_is_header) or 0
        header = table.rows[index]
        keys = [header_key(cell) for cell in header.cells]
        self._table = table
        self._rows = [
            row
            for row in table.rows[index + 1 :]
            if len(row.cells) > 1 and row.cells != header.cells and row.cells[0][:1] != "#"
        ]
        self._columns = {_SYNONYMS.get(key, key): at for at, key in enumerate(keys)}
        self._columns |= {key: at for at, key in enumerate(keys) if key == "name"}
        for key in (*_TIMES, "charge"):
            if key not in self._columns:
                raise table.error(header, f"the column '{key.replace(' ', '_')}' is missing")
        cells = (self._text(row, key) for row in self._rows for key in _DATES)
        self._month_first = is_month_first(s for cell in cells for s in parse_stamps(cell))

    def rate(self) -> Rate:
        groups: dict[tuple[str, str, bool], list[Line]] = defaultdict(list)
        unnamed: dict[When, str] = {}
        left_out, refused, currencies = dict[str, None](), {}, set()
        for row in self._rows:
            utility, kind = self._text(row, "utility").lower(), self._text(row, "type").lower()
            if utility == "gas" or kind == "customer":
                left_out["gas" if utility == "gas" else "fixed fees"] = None
            elif utility != "electric":
                raise self._table.error(row, f"the utility '{utility[:40]}' is not electric or gas")
            elif kind not in _UNITS:
                refused[kind[:40]] = f"the type of the charge on line {row.line}"
            else:
                line, name = self._line(row, kind), self._text(row, "name")
                if kind == "demand" and not name:
                    name = unnamed.setdefault(line.when, f"demand-{len(unnamed) + 1}")
                groups[kind, name, kind == "demand" and self._is_daily(row)].append(line)
                currencies.add(find_unit(self._text(row, "units")).currency)
        if not groups:
            raise InputError(f"{self._table.source}: there is no charge for electricity")
        if len(currencies - {""}) > 1:
            raise InputError(f"{self._table.source}: the charges are in several currencies")
        charges = defaultdict(list)
        for (kind, name, daily), lines in groups.items():
            name = f"{name}-daily" if daily and (kind, name, False) in groups else name
            charges[kind].append(
                Charge(name, tuple(lines), True, cycle="day" if daily else "month")
            )
        return Rate(
            source=self._table.source,
            energy=tuple(charges["energy"]),
            demand=tuple(charges["demand"]),
            export=tuple(charges["export"]),
            currency="".join(currencies),
            refused=tuple(refused.items()),
            left_out=tuple(left_out),
        )

    def _line(self, row: Row, kind: str) -> Line:
        units = self._text(row, "units")
        per = units.lower().replace(" ", "").rpartition("/")[2]
        if units and (per != _UNITS[kind] or find_unit(units).hundredths):
            raise self._table.error(row, f"{kind} charges in '{units[:40]}' are not supported")
        months = [round(self._number(row, key, 1, 12)) for key in _TIMES[:2]]
        start, end = (round(self._number(row, key, 0, 24) * HOUR) for key in _TIMES[2:4])
        first, last = (round(self._number(row, key, 0, 6)) for key in _TIMES[4:])
        when = When(
            () if months == [1, 12] else (whole_months(*months),),
            frozenset((first + later) % 7 for later in range((last - first) % 7 + 1)),
            ((start, end if end >= start else end + DAY),),
            self._in_force(row),
        )
        tiered = self._text(row, "basic charge limit")
        limit = self._number(row, "basic charge limit", 0, _MOST) if tiered else 0.0
        if limit and kind == "export":
            raise self._table.error(row, "tiers of export prices are not supported")
        least = 0 if kind == "demand" else -_MOST
        return Line(when, (Tier(limit, self._number(row, "charge", least, _MOST)),))

    def _is_daily(self, row: Row) -> bool:
        assessed = self._text(row, "assessed").lower()
        if assessed not in ("", "monthly", "daily"):
            raise self._table.error(row, f"demand assessed '{assessed[:40]}' is not supported")
        return assessed == "daily"

    def _in_force(self, row: Row) -> tuple[date, date] | None:
        ends = [date.min, date.max]
        for at, key in enumerate(_DATES):
            if text := self._text(row, key):
                stamps = parse_stamps(text)
                day = stamps and (
                    stamps[0].month_first if self._month_first else stamps[0].day_first
                )
                if not day:
                    raise self._table.error(row, f"'{text[:40]}' is not a date")
                ends[at] = day
        return None if ends == [date.min, date.max] else (ends[0], ends[1])

    def _text(self, row: Row, key: str) -> str:
        return row.cell(self._columns[key]) if key in self._columns else ""

    def _number(self, row: Row, key: str, least: float, most: float) -> float:
        number = self._table.number(row, self._columns[key])
        if number is None or not least <= number <= most:
            found = f"{key.replace(' ', '_')} is '{self._text(row, key)[:40]}'"
            raise self._table.error(row, f"{found}, not a number from {least:g} to {most:g}")
        return number
