"""Timed rows of numbers: prices, demand forecasts, a station's orders."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, tzinfo
from itertools import pairwise

from pumpsched.clock import DAY
from pumpsched.errors import InputError
from pumpsched.tables.numbers import is_number
from pumpsched.tables.stamps import parse_stamps
from pumpsched.tables.table import Row, Table, header_key
from pumpsched.tables.time_columns import TimedRows, find_times
from pumpsched.tables.timeline import Slot, Step, build_steps, clock_change, date_of, format_moment
from pumpsched.tables.transpose import transposed
from pumpsched.tables.zones import on_clock_of

MAX_SERIES = 1000

_CALENDAR = ("year", "month", "day", "weekday", "week")
_COUNTS_ROWS = re.compile(r"|index|id|no|nr|n|row|unnamed 0|hour|(settlement )?period|slot")


@dataclass(frozen=True)
class Series:
    """One column of numbers over time. `label` tells apart rows that share their times."""

    table: Table
    column: int
    heading: str
    label: str
    steps: list[Step]

    @property
    def name(self) -> str:
        return f"{self.label} {self.heading}".strip() or f"column {self.column + 1}"

    def value(self, step: Step) -> float:
        number = self.table.number(step.row, self.column)
        if number is None:
            text = step.row.cell(self.column)[:60]
            found = f"'{text}' is not a number" if text else "the cell is empty"
            place = f"{format_moment(step.clock)} under '{self.name}'"
            raise self.table.error(step.row, f"no value for {place}: {found}")
        return number

    def check_joins(self, steps: Sequence[Step]) -> None:
        """Refuse a gap or an overlap between the steps."""
        for step in steps:
            if step.end < step.start:
                raise self.table.error(step.row, "the period ends before it starts")
        for before, after in pairwise(steps):
            if after.start > before.end:
                missing = format_moment(before.clock + before.end - before.start)
                until = format_moment(after.clock)
                raise self.table.error(after.row, f"a gap: nothing from {missing} to {until}")
            if after.start < before.end or after.start == before.start:
                wrapped = DAY <= after.clock < min(self.steps[0].clock + DAY, 2 * DAY)
                cause = f"an overlap: {format_moment(after.clock - wrapped * DAY)} is also on line"
                raise self.table.error(after.row, f"{cause} {before.row.line}")


def matching(found: Sequence[Series], name: str) -> list[Series]:
    """The series called `name`, or else those with these words in their name."""
    key = header_key(name)
    return (
        [series for series in found if name in (series.name, series.label)]
        or [series for series in found if key == header_key(series.name)]
        or [series for series in found if f" {key} " in f" {header_key(series.name)} "]
    )


def names_of(found: Sequence[Series]) -> str:
    more = f" and {len(found) - 30} more" if len(found) > 30 else ""
    return ", ".join(f"'{series.name[:80]}'" for series in found[:30]) + more


def find_series(
    table: Table, day: date | None = None, zone: tzinfo | None = None
) -> tuple[TimedRows, list[Series]]:
    """Every column of numbers in the table, once for each area if areas have rows of their own.

    Dated times whose own zone is known are moved to the clock of `zone`.
    """
    timed = find_times(_upright(table), day, prefer_utc=zone is not None)
    width = max(len(slot.row.cells) for slot in timed.slots)
    if width > MAX_SERIES:
        raise InputError(f"{table.source}: more than the limit of {MAX_SERIES} columns")
    free = [column for column in range(width) if column not in timed.time_columns]
    numeric = [c for c in free if any(is_number(slot.row.cell(c)) for slot in timed.slots)]
    values = [column for column in numeric if not _counts_rows(timed, column)] or numeric
    if not values:
        raise timed.table.error(timed.slots[0].row, "found no column of numbers beside the times")
    found = []
    for label, slots in _groups(timed.slots, [c for c in free if c not in numeric]).items():
        # Some downloads keep an empty row for the hour that the clocks skip.
        kept = [slot for slot in slots if not _is_skipped_hour(slot, values)] or slots
        steps = _without_closing_row(build_steps(kept), values)
        if zone and date_of(steps[0].clock) and (timed.has_offsets or timed.zone):
            steps = on_clock_of(zone, steps, None if timed.has_offsets else timed.zone)
        found += [Series(timed.table, c, timed.heading(c), label, steps) for c in values]
    if len(found) > MAX_SERIES:
        raise InputError(f"{table.source}: more than the limit of {MAX_SERIES} series")
    return timed, found


def _upright(table: Table) -> Table:
    """Turn a table whose times run across the top into one with a row for each time."""

    def is_axis(row: Row) -> bool:
        counted = [str(first + i) for first in (0, 1) for i in range(24)]
        numbered = [cell.lstrip("0Hh") or "0" for cell in row.cells[1:25]]
        stamps = [parse_stamps(cell) for cell in row.cells[1:]]
        timed = len(stamps) > 2 and all(s and s[0].time is not None for s in stamps)
        return timed or numbered in (counted[:24], counted[24:])

    index = table.find(is_axis)
    if index is None or len(table.rows) - index > 1000:
        return table
    axis = table.rows[index]
    body = [row for row in table.rows[index + 1 :] if any(map(is_number, row.cells[1:]))]
    starts = [parse_stamps(row.cell(0)) for row in body]
    by_date = all(s and s[0].dated and not s[0].time for s in starts)
    hours_down = {str(hour) for hour in range(1, 24)} <= {row.cell(0) for row in body}
    if not body or (not by_date and (any(starts) or hours_down or len(body) > len(axis.cells))):
        return table
    unlabelled = bool(parse_stamps(axis.cell(0))) and is_number(body[0].cell(0))
    columns = range(0 if unlabelled else 1, len(axis.cells))
    if by_date:
        rows = [Row(axis.line, ("date", "hour", "value"))]
        rows += [Row(r.line, (r.cell(0), axis.cell(c), r.cell(c))) for r in body for c in columns]
    else:
        rows = [Row(axis.line, ("hour", *("" if unlabelled else row.cell(0) for row in body)))]
        rows += transposed(axis, body, columns, body[0].line)
    return replace(table, rows=(*table.rows[:index], *rows))


def _counts_rows(timed: TimedRows, column: int) -> bool:
    key = header_key(timed.heading(column))
    cells = [slot.row.cell(column) for slot in timed.slots[:20]]
    if key in _CALENDAR:  # `weekday` may number the day, or hold the prices for working days.
        days = {slot.start // DAY for slot in timed.slots}
        values = {(slot.start // DAY, slot.row.cell(column)) for slot in timed.slots}
        dated = date_of(timed.slots[0].start) is not None
        return dated and len(values) == len(days) and all(map(str.isdecimal, cells))
    if not _COUNTS_ROWS.fullmatch(key) or not all(cell.isdecimal() for cell in cells):
        return False
    return bool(key) or cells in ([str(first + i) for i in range(len(cells))] for first in (0, 1))


def _groups(slots: list[Slot], text_columns: list[int]) -> dict[str, list[Slot]]:
    """Split the rows by their text, where most times come more than once."""
    varying = [c for c in text_columns if len({slot.row.cell(c) for slot in slots}) > 1]
    distinct = len({slot.start for slot in slots})
    if distinct > 0.9 * len(slots):
        return {"": slots}
    # A column such as the price band follows the time, and so does not tell rows apart.
    telling = [c for c in varying if len({(s.start, s.row.cell(c)) for s in slots}) > distinct]
    groups = defaultdict(list)
    for slot in slots:
        groups[" ".join(slot.row.cell(column) for column in telling)].append(slot)
    return groups


def _is_skipped_hour(slot: Slot, values: list[int]) -> bool:
    if not 3600 <= slot.start % DAY < 4 * 3600 or clock_change(slot.start) <= 0:
        return False
    return all(slot.row.cell(column) in ("", "-") for column in values)


def _without_closing_row(steps: list[Step], values: list[int]) -> list[Step]:
    """Drop a last row at 24:00 that only closes the day, as is usual for drawing it."""
    if len(steps) < 2 or steps[0].clock != 0 or steps[-1].clock != DAY:
        return steps
    first, before, last = ([steps[i].row.cell(c) for c in values] for i in (0, -2, -1))
    return steps[:-1] if last in (first, before) or not any(last) else steps
