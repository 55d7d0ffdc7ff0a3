"""A schedule as a table of pumps by time, in either orientation."""

import re
from collections.abc import Container
from dataclasses import replace
from itertools import pairwise
from math import inf

from pumpsched.clock import DAY, format_time
from pumpsched.errors import InputError
from pumpsched.schedule import Run, Runs, tidy
from pumpsched.tables.numbers import is_number, parse_number
from pumpsched.tables.schedule_runs import MAX_SPEED
from pumpsched.tables.stamps import parse_stamps
from pumpsched.tables.table import Row, Table, header_key
from pumpsched.tables.time_columns import HOUR_WORDS, TimedRows, find_times
from pumpsched.tables.timeline import Step, build_steps, date_of, format_moment
from pumpsched.tables.transpose import transposed

_ON = ("on", "true", "yes", "x", "open", "wahr", "vrai", "verdadeiro", "verdadero")
_OFF = ("", "-", "off", "false", "no", "closed", "falsch", "faux", "falso")
_NOT_A_PUMP = re.compile(r"(totals?|sum|price|tariff|notes?|comments?|remarks?)( .*)?")
_PUMP_WORDS = re.compile(r"\b(pumps?|links?|id|bombas?|pumpen?|pompes?)\b")


def is_summary(name: str) -> bool:
    """Whether a row or a column holds totals or notes. IDs have no spaces, but may have digits."""
    return bool(_NOT_A_PUMP.fullmatch(name.lower().rstrip(":")))


def parse_speed(text: str) -> float | None:
    """A relative speed from `0.85`, `0,85` or `85%`."""
    number = parse_number(text.removesuffix("%").replace(",", "."))
    return number / 100 if number is not None and text.endswith("%") else number


def read_grid(
    table: Table, *, horizon: int, start_clock: int, valves: Container[str]
) -> dict[str, Runs]:
    """A cell holds 0 for off, 1 for the pump's own speed, a relative speed or a valve's setting."""
    upright, lines = _times_down(table)
    timed = find_times(upright)
    pumps = _pump_columns(timed)
    steps = build_steps(timed.slots)
    spans = _elapsed_spans(timed, steps, horizon, start_clock % DAY)
    schedule = {}
    for pump, column in pumps.items():
        runs = []
        for step, start, end in spans:
            row = step.row._replace(line=lines.get(column, step.row.line))
            text, place = row.cell(column), f"pump {pump} at {format_moment(step.clock)}"
            speed = parse_speed(text)
            if speed is None or not 0 <= speed < (inf if pump in valves else MAX_SPEED):
                cause = f"'{text[:60]}' is not 0, 1 or a relative speed such as 0.85"
                raise table.error(row, f"{place}: {cause}")
            # A last row at the horizon itself only closes the table.
            closes = start == horizon and step is steps[-1]
            if (
                speed
                and end > horizon
                and not closes
                and (start >= horizon or step is not steps[-1])
            ):
                raise table.error(row, f"{place}: on after the horizon of {format_time(horizon)}")
            if speed:
                runs.append(Run(start, min(end, horizon), None if speed == 1 else speed))
        schedule[pump] = tidy(runs)
    return schedule


def _is_time(cell: str) -> bool:
    return is_number(cell) or bool(parse_stamps(cell))


def _times_down(table: Table) -> tuple[Table, dict[int, int]]:
    """The table with a row for each time and numbers for words; if turned, each column's line."""
    rows = [_numbered_hours(row) for row in table.rows]
    index = replace(table, rows=tuple(rows)).find(lambda row: len(_axis(row)) > 1)
    down = sum(_is_time(row.cell(0)) for row in rows)
    lines: dict[int, int] = {}
    if index is not None and _runs_across(rows[index], down):
        axis = rows[index]
        body = [row for row in rows[index + 1 :] if not _is_note(row)]
        for row in body:
            if any(row.cells[len(axis.cells) :]):
                raise table.error(row, "more cells than there are times in the heading")
        lines = {column: row.line for column, row in enumerate(body, 1)}
        corner = axis.cell(0) if re.search("(?i)clock|period", axis.cell(0)) else _corner(axis)
        rows = [Row(axis.line, (corner, *(row.cell(0) for row in body)))]
        rows += transposed(axis, body, range(1, len(_axis(axis)) + 1), axis.line)
    first = next((i for i, row in enumerate(rows) if len(row.cells) and _is_time(row.cell(0))), 0)
    first = next((i for i in range(first, len(rows)) if i and len(rows[i - 1].cells) > 1), 0)
    if not first or not _is_time(rows[first].cell(0)):
        raise InputError(
            f"{table.source}: expected the headings pump, start and end, or else a table of 0 and "
            "1 with the pumps' IDs along one side and the hours along the other"
        )
    width = len(rows[first - 1].cells)
    body = [_as_numbers(row, width) if _is_time(row.cell(0)) else row for row in rows[first:]]
    return replace(table, rows=(rows[first - 1], *body)), lines


def _numbered_hours(row: Row) -> Row:
    """`Hour 7` is a time, unlike `H7`, which may be a pump."""
    return row._replace(cells=tuple(re.sub(r"(?i)^hour (?=\d+$)", "", c) for c in row.cells))


def _is_note(row: Row) -> bool:
    name = row.cell(0)
    return is_summary(name) or (len(row.cells) == 1 and (" " in name or name.startswith("#")))


def _axis(row: Row) -> list[str]:
    """The times after a row's first cell, if it holds distinct times and then at most totals."""
    times = [cell for cell in row.cells[1:] if not is_summary(cell)]
    fits = not _is_time(row.cell(0)) and all(map(_is_time, times))
    return times if fits and len(set(times)) == len(times) else []


def _runs_across(axis: Row, times_down: int) -> bool:
    """Pumps may have numbers for IDs, so ask the corner cell and then take the longer side."""
    corner = header_key(axis.cell(0))
    if parse_stamps(axis.cell(1)) or (_PUMP_WORDS.search(corner) and not HOUR_WORDS.search(corner)):
        return True
    return len(_axis(axis)) > times_down and parse_number(axis.cell(1)) in (0, 1) or not times_down


def _corner(axis: Row) -> str:
    """Numbers across the top are hours if the corner says so, or if they fit in a day."""
    says_hours = HOUR_WORDS.search(header_key(axis.cell(0)))
    return "hour" if says_hours or len(axis.cells) <= 26 else "period"


def _as_numbers(row: Row, width: int) -> Row:
    cells = [row.cell(column) for column in range(max(width, len(row.cells)))]
    states = ["1" if c.lower() in _ON else "0" if c.lower() in _OFF else c for c in cells[1:]]
    return Row(row.line, (cells[0], *states))


def _pump_columns(timed: TimedRows) -> dict[str, int]:
    pumps: dict[str, int] = {}
    header = timed.table.rows[0]
    for column in range(max(len(slot.row.cells) for slot in timed.slots)):
        name = timed.heading(column)
        if column in timed.time_columns or is_summary(name):
            continue
        if name in pumps:
            raise timed.table.error(header, f"pump {name} appears twice")
        if name:
            pumps[name] = column
        elif any(slot.row.cell(column) not in ("", "0") for slot in timed.slots):
            raise timed.table.error(header, f"column {column + 1} has values but no pump's ID")
    if not pumps:
        raise timed.table.error(header, "the table names no pump")
    return pumps


def _elapsed_spans(
    timed: TimedRows, steps: list[Step], horizon: int, start_clock: int
) -> list[tuple[Step, int, int]]:
    """Times are elapsed, unless they have dates, are headed `clock` or do not start at 0."""
    table, first = timed.table, steps[0]
    for before, after in pairwise(steps):
        if after.start > before.end:
            missing = format_moment(before.clock + before.end - before.start)
            raise table.error(after.row, f"a gap: nothing for {missing}")
        if after.start < before.end or after.start == before.start:
            raise table.error(after.row, f"an overlap: {format_moment(after.clock)} comes twice")
    length = steps[-1].end - first.start
    by_clock = (
        bool(first.clock) or "clock" in timed.heading(min(timed.time_columns, default=0)).lower()
    )
    shift = (start_clock - first.clock) % DAY if by_clock else 0
    spans = [(step, step.start - first.start, step.end - first.start) for step in steps]
    if shift and length == DAY and not date_of(first.clock):
        # One day by the clock: what precedes the start of the run comes at its end.
        turned = [(s, max(a - shift, 0), b - shift) for s, a, b in spans if b > shift]
        return _within(
            turned
            + [(s, a + DAY - shift, min(b, shift) + DAY - shift) for s, a, b in spans if a < shift],
            table,
            horizon,
        )
    if shift:
        raise table.error(
            first.row,
            f"the table starts at {format_moment(first.clock)}, which is neither 0:00 nor the "
            f"network's start at {format_moment(start_clock)}",
        )
    return _within(spans, table, horizon)


def _within(
    spans: list[tuple[Step, int, int]], table: Table, horizon: int
) -> list[tuple[Step, int, int]]:
    last, _, end = spans[-1]
    if end < horizon:
        cause = f"a gap: the table ends after {format_time(end)}"
        raise table.error(last.row, f"{cause}, but the horizon is {format_time(horizon)}")
    return spans
