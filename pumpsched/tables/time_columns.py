"""What time each row of a table stands for."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import UTC, date, tzinfo

from pumpsched.clock import DAY, HOUR, MINUTE
from pumpsched.tables.counters import counter_times, serial_date
from pumpsched.tables.data_rows import split_rows
from pumpsched.tables.numbers import is_number
from pumpsched.tables.stamps import Stamp, is_month_first, parse_stamps
from pumpsched.tables.table import Row, Table, header_key
from pumpsched.tables.timeline import Slot, regular_step
from pumpsched.tables.zones import zone_in

HOUR_WORDS = re.compile(
    r"\b(hours?|hrs?|h|horas?|heures?|stunden?|uur|ora|timme|godzina|time|zeit|uhrzeit|tijd)\b"
)
_PERIOD_WORDS = re.compile(r"\b(period[eo]?|interval|slot|step|sp|mtu|quarter|t)\b")
_START_WORDS = re.compile(r"\b(start|from|begin|beginning|von|desde|inicio|debut)\b")
_END_WORDS = re.compile(r"\b(end|ending|ends|to|until|bis|ende|hasta|fim|fin|he)\b")
_DATE_WORDS = re.compile(r"\b(date|datum|data|fecha|datetime|timestamp|time|day|start|end|from|to)")
_MINUTE_WORDS = re.compile(r"^(time |elapsed )?(min|minutes?|minutos?)$")
_SECOND_WORDS = re.compile(r"^(time |elapsed )?(s|sec|seconds?)$")
_DATE_PARTS = ("year|ano|jahr|annee", "month|mes|monat|mois", "day|dia|tag|jour")

Cells = list[tuple[Stamp, ...]]


@dataclass
class TimedRows:
    """A table split into titles, headings and rows with a time."""

    table: Table
    titles: list[Row]
    headings: tuple[str, ...]
    slots: list[Slot] = field(default_factory=list)
    time_columns: set[int] = field(default_factory=set)
    notes: list[str] = field(default_factory=list)
    zone: tzinfo | None = None
    """That of the times, where a heading names it."""

    @property
    def has_offsets(self) -> bool:
        return all(slot.offset is not None for slot in self.slots)

    def heading(self, column: int) -> str:
        return self.headings[column] if column < len(self.headings) else ""

    def says(self, column: int, words: re.Pattern[str]) -> bool:
        return bool(words.search(header_key(self.heading(column))))


def find_times(table: Table, day: date | None = None, *, prefer_utc: bool = False) -> TimedRows:
    """Find the data and its times. `day` only helps to tell 10/03 from 03/10."""
    titles, headings, rows = split_rows(table)
    found = TimedRows(table, titles, headings)
    stamped = _stamp_columns(found, rows, prefer_utc)
    month_first = is_month_first((s for cells in stamped.values() for c in cells for s in c), day)
    if month_first:
        found.notes.append("Dates were read with the month first.")

    def midnight(stamp: Stamp, row: Row) -> int:
        reading = stamp.month_first if month_first else stamp.day_first
        if reading is None:
            raise table.error(row, "the day and the month are in another order than elsewhere")
        return reading.toordinal() * DAY

    dates = next((cells for cells in stamped.values() if cells[0][0].dated), None)
    midnights = _date_part_columns(found, rows) or [0] * len(rows)
    if dates:
        midnights = [midnight(cell[0], row) for cell, row in zip(dates, rows, strict=True)]
    clocks = {c: cells for c, cells in stamped.items() if _tells_time(cells)}
    if clocks:
        found.slots = _clock_slots(found, rows, clocks, midnights, midnight)
    else:
        found.slots = _counted_slots(found, rows, midnights)
    named = (zone_in(found.heading(column)) for column in clocks or sorted(found.time_columns))
    found.zone = next(filter(None, named), None)
    return found


def _stamp_columns(found: TimedRows, rows: list[Row], prefer_utc: bool) -> dict[int, Cells]:
    """The columns of dates and times. Of local time and UTC side by side, only one is kept."""

    def read(row: Row, column: int) -> tuple[Stamp, ...]:
        text = row.cell(column)
        if column in serial:
            text = serial_date(found.table.number(row, column)) or text
        return parse_stamps(text)

    width = range(min(len(rows[0].cells), 20))
    serial = {column for column in width if found.says(column, _DATE_WORDS)}
    columns = [column for column in width if read(rows[0], column)]
    found.time_columns.update(columns)
    kept = [c for c in columns if (zone_in(found.heading(c)) is UTC) == prefer_utc]
    if not any(read(rows[0], column)[0].time is not None for column in kept):
        kept = columns
    elif prefer_utc and not any(read(rows[0], column)[0].dated for column in kept):
        return _stamp_columns(found, rows, prefer_utc=False)
    stamped: dict[int, Cells] = {}
    for column in kept:
        cells: Cells = []
        for row in rows:
            stamps = read(row, column)
            if not row.cell(column) and cells[-1][0].dated and not cells[-1][0].time:
                stamps = cells[-1]  # A date is often written only on the first row of its day.
            if not stamps or (cells and stamps[0].dated != cells[0][0].dated):
                text = row.cell(column)[:60]
                raise found.table.error(row, f"'{text}' is not a date or a time like those above")
            cells.append(stamps)
        stamped[column] = cells
    return stamped


def _tells_time(cells: Cells) -> bool:
    """A spreadsheet's dates come with a time of 00:00 that means nothing."""
    return any(stamp.time or not stamp.dated for cell in cells for stamp in cell)


def _date_part_columns(found: TimedRows, rows: list[Row]) -> list[int] | None:
    """The midnights given by columns for the year, the month and the day."""
    keys = [header_key(heading) for heading in found.headings]
    parts = [i for words in _DATE_PARTS for i, key in enumerate(keys) if re.fullmatch(words, key)]
    if len(parts) != 3:
        if not re.match(r"20\d\d(\.0)?;(\d\d?(\.0)?;){2}.+;", ";".join(rows[0].cells)):
            return None
        parts = [0, 1, 2]
    found.time_columns.update(parts)
    midnights = []
    for row in rows:
        stamps = parse_stamps(text := "-".join(row.cell(part).removesuffix(".0") for part in parts))
        if not stamps or not stamps[0].day_first:
            raise found.table.error(row, f"'{text[:60]}' is not a year, a month and a day")
        midnights.append(stamps[0].day_first.toordinal() * DAY)
    return midnights


def _clock_slots(
    found: TimedRows,
    rows: list[Row],
    clocks: dict[int, Cells],
    midnights: list[int],
    midnight: Callable[[Stamp, Row], int],
) -> list[Slot]:
    ends = [column for column in clocks if found.says(column, _END_WORDS)]
    first = next((column for column in clocks if column not in ends), next(iter(clocks)))
    others = [column for column in ends or clocks if column != first]
    # An unnamed second column is the end only if it meets the start of a neighbouring row.
    starts = {cell[0].time for cell in clocks[first]}
    last = next((c for c in others if ends or _is_end(clocks[first], clocks[c], starts)), None)
    slots = []
    for index, (row, base) in enumerate(zip(rows, midnights, strict=True)):
        start, *rest = clocks[first][index] + (clocks[last][index] if last is not None else ())
        base = midnight(start, row) if start.dated else base
        end = None
        if rest:
            end = (midnight(rest[0], row) if rest[0].dated else base) + (rest[0].time or 0)
        slots.append(Slot(row, base + (start.time or 0), end, start.offset))
    if any(slot.end is not None for slot in slots):
        return slots
    step = regular_step(sorted({slot.start for slot in slots}))
    named_end = first in ends and not found.says(first, _START_WORDS)
    to_midnight = DAY in starts and 0 not in starts and step in starts
    if step and (named_end or to_midnight or _ends_whole_days(found, first, slots, step)):
        found.notes.append("Each time was read as the end of its period.")
        return [slot._replace(start=slot.start - step) for slot in slots]
    if named_end:
        raise found.table.error(rows[0], "the rows only say when they end; add when they start")
    return slots


def _ends_whole_days(found: TimedRows, column: int, slots: list[Slot], step: int) -> bool:
    """Such as 00:30 up to the next 00:00. Whole hours may as well be another zone's day."""
    first, last = min(slot.start for slot in slots), max(slot.start for slot in slots)
    unnamed = not found.says(column, _START_WORDS) and slots[0].offset is None
    return unnamed and step < HOUR and first % DAY == step and last % DAY == 0 and last > first


def _is_end(first: Cells, second: Cells, starts: set[int | None]) -> bool:
    lengths = [
        ((b[0].time or 0) - (a[0].time or 0)) % DAY for a, b in zip(first, second, strict=True)
    ]
    times = sorted(time or 0 for time in starts)
    step = regular_step(times)
    return step is None or 0 <= step - Counter(lengths).most_common(1)[0][0] <= MINUTE


def _counted_slots(found: TimedRows, rows: list[Row], midnights: list[int]) -> list[Slot]:
    """Rows whose time is a plain number, or only their position."""
    table = found.table
    free = [i for i, c in enumerate(rows[0].cells) if is_number(c) and i not in found.time_columns]

    def named(words: re.Pattern[str]) -> list[int]:
        return [c for c in free if found.says(c, words) and "/" not in found.heading(c)]

    def numbers(column: int) -> list[float]:
        found.time_columns.add(column)
        values = [table.number(row, column) for row in rows]
        for row, value in zip(rows, values, strict=True):
            if value is None or not 0 <= value < 1e7:
                raise table.error(row, f"'{row.cell(column)[:60]}' is not an hour or a period")
        return [value or 0.0 for value in values]

    def slots(starts: list[float], ends: list[float] | None, unit: int) -> list[Slot]:
        return [
            Slot(
                row, base + round(starts[i] * unit), base + round(ends[i] * unit) if ends else None
            )
            for i, (row, base) in enumerate(zip(rows, midnights, strict=True))
        ]

    minutes, seconds = named(_MINUTE_WORDS), named(_SECOND_WORDS)
    hours = [column for column in named(HOUR_WORDS) if column not in minutes + seconds]
    starts, ends = named(_START_WORDS), named(_END_WORDS)
    if starts and ends and starts[0] != ends[0]:
        return slots(numbers(starts[0]), numbers(ends[0]), HOUR)
    if hours and minutes:
        pairs = zip(numbers(hours[0]), numbers(minutes[0]), strict=True)
        return slots([60 * hour + minute for hour, minute in pairs], None, MINUTE)
    if minutes or seconds:
        return slots(numbers((minutes or seconds)[0]), None, MINUTE if minutes else 1)
    counters = hours + starts + named(_PERIOD_WORDS)
    if not counters and len(free) > 1:
        values = [table.number(row, free[0]) for row in rows]
        if {0, 1} & set(values) and len(set(values)) >= min(len(rows), 23):
            counters = free[:1]
    if counters and (len(rows[0].cells) > 1 or len(found.headings) > 1):
        in_hours = counters[0] in hours + starts and counters[0] not in named(_PERIOD_WORDS)
        times = counter_times(table, rows, numbers(counters[0]), midnights, in_hours=in_hours)
        return [Slot(row, *time) for row, time in zip(rows, times, strict=True)]
    if midnights[0] and len(set(midnights)) == len(rows):
        return slots([0] * len(rows), [1] * len(rows), DAY)
    if len(rows) in (24, 48, 96, 288) and len(set(midnights)) == 1:
        found.notes.append(f"With no times given, the {len(rows)} rows divide the day evenly.")
        return slots(list(range(len(rows))), None, DAY // len(rows))
    raise table.error(rows[0], "found no column of times, such as 07:00 or 2026-03-10 07:00")
