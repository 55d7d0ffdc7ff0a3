"""Schedules as CSV or .xlsx: a list of runs, or a table of pumps by time."""

import re
from collections import defaultdict
from collections.abc import Container
from difflib import get_close_matches
from pathlib import Path

from pumpsched.clock import DAY, HOUR, format_clock, format_time, parse_duration
from pumpsched.files.output import csv_text
from pumpsched.schedule import NamedSchedule, Run, Runs, tidy
from pumpsched.tables.numbers import parse_number
from pumpsched.tables.schedule_grid import is_summary, parse_speed, read_grid
from pumpsched.tables.schedule_runs import checked_run, first_overlap, not_a_speed
from pumpsched.tables.stamps import parse_stamps
from pumpsched.tables.table import Row, Table, header_key, read_table

_HEADINGS = {
    "pump": r"(pump|link|valve|bomba|pumpe|pompe)s?( id| name)?|id|name",
    "start": r"(elapsed )?(start|from|on|begin|inicio|von|debut)( ?time)?( h| hours?| h+ mm)?",
    "end": r"(elapsed )?(end|stop|to|off|until|fim|fin|bis|ende)( ?time)?( h| hours?| h+ mm)?",
    "speed": r"(relative |rel |pump )?(speed|setting|velocidade?|drehzahl|vitesse)( \w+)?",
}
_COLUMNS = ("pump", "start", "end", "speed")


def read_schedule(
    path: Path, *, horizon: int, start_clock: int, valves: Container[str] = ()
) -> dict[str, Runs]:
    """The runs of each pump that the file names, in seconds from the start of the simulation.

    For the links in `valves`, the speed is a setting.
    """
    table = read_table(path)
    index = table.find(lambda row: {"pump", "start", "end"} <= _columns(row).keys())
    if index is not None:
        return _read_runs(table, table.rows[index], table.rows[index + 1 :], horizon, valves)
    index = table.find(lambda row: _columns(row).keys() - {"speed"} == {"start", "end"})
    if index is not None and len(table.rows[index].cells) == len(_columns(table.rows[index])):
        raise table.error(table.rows[index], "the column 'pump' is missing")
    index = table.find(_is_run)
    if index is not None and index <= 1 and all(map(_is_run, table.rows[index:])):
        if index and len(table.rows[0].cells) > 1:
            raise table.error(table.rows[0], "expected the headings pump, start and end")
        return _read_runs(table, Row(0, _COLUMNS), table.rows[index:], horizon, valves)
    return read_grid(table, horizon=horizon, start_clock=start_clock, valves=valves)


def schedule_csv(schedule: NamedSchedule, *, start_clock: int) -> str:
    """A row for each run, with clock times beside the elapsed ones. An idle pump has no row."""
    with_speed = any(run.speed is not None for runs in schedule.values() for run in runs)
    width = 4 if with_speed else 3
    rows: list[list[object]] = [[*_COLUMNS[:width], "clock_start", "clock_end"]]
    for pump, runs in schedule.items():
        for start, end, speed in runs:
            elapsed = [pump, format_time(start), format_time(end), speed][:width]
            clocks = [format_clock(start_clock + start), format_clock(start_clock + end)]
            rows.append([*elapsed, *clocks])
    return csv_text(rows)


def _columns(header: Row) -> dict[str, int]:
    keys = [header_key(cell) for cell in header.cells]
    found = {
        name: [column for column, key in enumerate(keys) if re.fullmatch(pattern, key)]
        for name, pattern in _HEADINGS.items()
    }
    # The plain name wins over a synonym, such as `id` beside `pump`.
    return {n: keys.index(n) if n in keys else found[n][0] for n in found if found[n]}


def _is_run(row: Row) -> bool:
    return len(row.cells) in (3, 4) and all(":" in cell for cell in row.cells[1:3])


def _read_runs(
    table: Table, header: Row, rows: tuple[Row, ...], horizon: int, valves: Container[str]
) -> dict[str, Runs]:
    columns = _columns(header)
    _refuse_columns_that_matter(table, header, rows)
    _refuse_parts_of_a_day(table, rows, columns["end"])
    runs: dict[str, list[tuple[Run, Row]]] = defaultdict(list)
    for row in rows:
        pump, start, end = (row.cell(columns[name]) for name in _COLUMNS[:3])
        is_note = row.cell(0).startswith("#") or is_summary(row.cell(0))
        if row.cells == header.cells or (is_note and not parse_stamps(start)):
            continue
        if not start and not end:
            if pump and " " not in pump:
                runs.setdefault(pump, [])
            continue
        if not pump:
            raise table.error(row, "the pump's ID is missing")
        try:
            if any(row.cells[len(header.cells) :]) and "speed" in columns:
                raise ValueError("more cells than headings; is a decimal comma splitting one?")
            speed = row.cell(columns["speed"]) if "speed" in columns else ""
            runs[pump].append((_run(start, end, speed, horizon, pump in valves), row))
        except ValueError as error:
            raise table.error(row, f"pump {pump[:60]}: {error}") from None
    for pump, own in runs.items():
        if clash := first_overlap([run for run, _ in own]):
            (_, before_row), (after, row) = own[clash[0]], own[clash[1]]
            cause = f"pump {pump} is already running at {format_time(after.start)}"
            raise table.error(row, f"an overlap: {cause}, from line {before_row.line}")
    return {pump: tidy(run for run, _ in own) for pump, own in runs.items()}


def _refuse_columns_that_matter(table: Table, header: Row, rows: tuple[Row, ...]) -> None:
    """Other columns are ignored, unless ignoring them would change the schedule."""
    for column, heading in enumerate(header.cells):
        key, cells = header_key(heading), {row.cell(column).lower() for row in rows} - {""}
        if "speed" not in _columns(header) and get_close_matches(key, ["speed"], cutoff=0.75):
            raise table.error(header, f"unknown column '{heading}'. Did you mean 'speed'?")
        if key in ("day", "date") and len(cells) > 1:
            raise table.error(header, f"'{heading}' is not read; count on past 24:00 instead")
        if key in ("status", "state", "on off") and cells & {"off", "closed", "0", "false"}:
            raise table.error(header, f"'{heading}' is not read; list only when pumps are on")


def _refuse_parts_of_a_day(table: Table, rows: tuple[Row, ...], column: int) -> None:
    """A spreadsheet that loses a cell's format shows 7:00 as 0.2917, which is not in hours."""
    ends = [parse_number(row.cell(column)) for row in rows]
    if ends and all(end is not None and 0 < end <= 1 for end in ends) and set(ends) != {1}:
        cause = f"'{rows[0].cell(column)}' may be hours or a part of a day"
        raise table.error(rows[0], f"{cause}; write the times as H:MM")


def _run(start_text: str, end_text: str, speed_text: str, horizon: int, is_setting: bool) -> Run:
    start, end = _elapsed(start_text), _elapsed(end_text)
    if end == 0 < start < DAY:
        end = DAY  # A spreadsheet shows 24:00 as 0:00.
    speed = parse_speed(speed_text)
    if speed_text and speed is None:
        raise not_a_speed(speed_text, is_setting=is_setting)
    return checked_run(start, end, speed, horizon, is_setting=is_setting)


def _elapsed(text: str) -> int:
    stamps = parse_stamps(text)
    if len(stamps) == 1 and not stamps[0].dated and stamps[0].time is not None:
        return stamps[0].time
    if re.fullmatch(r"\d+[.,](15|30|45)", text):
        raise ValueError(f"'{text}' may be decimal hours or hours and minutes; write it as H:MM")
    if (hours := parse_number(text.replace(",", "."))) is not None and 0 <= hours < 1e6:
        return round(hours * HOUR)
    try:
        return parse_duration(text)
    except ValueError:
        raise ValueError(f"'{text[:60]}' is not an elapsed time such as 7:00 or 22:30") from None
