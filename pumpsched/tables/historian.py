"""Tank levels as a historian exports them: a column for each tag, or a row for each reading."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator
from datetime import date
from itertools import zip_longest
from typing import NamedTuple

from pumpsched.clock import DAY
from pumpsched.errors import InputError
from pumpsched.tables.counters import serial_date
from pumpsched.tables.data_rows import split_rows
from pumpsched.tables.numbers import is_number
from pumpsched.tables.stamps import Stamp, is_month_first, parse_stamps
from pumpsched.tables.table import Row, Table, header_key

_LEVEL = re.compile(r"\b(levels?|lvl|lev|li?t|li|depth|nivel|niveau|pegel|fullstand|livello)\b")
_NOT_LEVEL = re.compile(
    r"\b(\w*flow|fi?t|vol\w*|press\w*|temp\w*|quality|status|alarm|setpoint|sp|chlorine|cl2)\b"
)
_TIME = re.compile(r"\b(date|time|timestamp|datetime|datum|fecha)\b")
_VALUE = re.compile(r"\b(value|val|reading|pv|wert|valor|valeur)\b")
_BAD_QUALITY = re.compile(r"\b(bad|uncertain|questionable|doubtful|invalid|fail\w*)\b")
_UNIT = re.compile(r"(?:^|[\s_(\[])(%|percent|pct|mm|cm|m|met(?:er|re)s|ft|feet)[)\]]?$|(%)")
_UNIT_NAMES = {"percent": "%", "pct": "%", "meters": "m", "metres": "m", "feet": "ft"}


class Reading(NamedTuple):
    clock: int | None
    """Seconds from midnight, plus the date's ordinal in days if there is one."""
    offset: int | None
    """Seconds ahead of UTC, where the file says so."""
    value: float
    unit: str
    """m, cm, mm, ft, % or, where the file names none, empty."""
    row: Row


def read_levels(
    table: Table, tanks: Collection[str], day: date | None = None
) -> dict[str, list[Reading]]:
    """The sound readings of each tank that has any. `day` only helps to tell 10/03 from 03/10."""
    titles, headings, rows = split_rows(table)
    if titles and not any(_tank_named(cell, tanks) for cell in headings):
        above = titles[-1].cells  # The last row before the data may have only the units.
        if len(above) >= len(headings) and any(_tank_named(cell, tanks) for cell in above[1:]):
            headings = tuple(map(" ".join, zip_longest(above, headings, fillvalue="")))
    rows = [_with_plain_times(table, row, headings) for row in rows]
    tagged: dict[str, list[Reading]] = defaultdict(list)
    for tag, reading in _readings(table, headings, rows, tanks, day):
        tagged[tag] += [reading] if reading else []
    tags_of: dict[str, list[str]] = defaultdict(list)
    for tag in tagged:
        if tank := _tank_named(tag, tanks):
            tags_of[tank].append(tag)
    if not tags_of and len(tanks) == 1:
        only = [tag for tag in tagged if _is_plain_level(tag)]
        tags_of.update(dict.fromkeys(tanks, only) if only else {})
    if not tags_of:
        raise InputError(
            f"{table.source}: no column or tag names a tank. It has {_listed(tagged)}, and the "
            f"tanks are {_listed(tanks)}. Put each tank's ID in its heading, as in 'T1 level (m)'."
        )
    found = {}
    for tank, tags in tags_of.items():
        best = [tag for tag in tags if _LEVEL.search(header_key(tag))] or tags
        if len(best) > 1:
            raise InputError(
                f"{table.source}: {_listed(best)} could each be the level of {tank}; keep only one"
            )
        if not tagged[best[0]]:
            raise InputError(
                f"{table.source}: '{best[0]}' has no sound reading of {tank}. A cell needs a plain "
                "number; its unit belongs in the heading."
            )
        found[tank] = tagged[best[0]]
    return found


def _with_plain_times(table: Table, row: Row, headings: tuple[str, ...]) -> Row:
    """With a spreadsheet's day number, or a Unix time, written out."""
    cells = list(row.cells)
    for column, heading in enumerate(headings[: len(cells)]):
        if _TIME.search(header_key(heading)):
            cells[column] = serial_date(table.number(row, column)) or cells[column]
    return row._replace(cells=tuple(cells))


def _readings(
    table: Table,
    headings: tuple[str, ...],
    rows: list[Row],
    tanks: Collection[str],
    day: date | None,
) -> Iterator[tuple[str, Reading | None]]:
    """Each cell with its tag. A gap, a text such as `I/O Timeout` or bad quality gives None."""
    width = max(len(headings), *(len(row.cells) for row in rows))
    names = [*headings, *[""] * (width - len(headings))]
    keys = list(map(header_key, names))
    stamped = [column for column in range(width) if parse_stamps(rows[0].cell(column))]
    free = [column for column in range(width) if column not in stamped]
    tags = _tag_column(rows, free, keys, tanks)
    values = [column for column in free if column != tags]
    numeric = [c for c in values if any(is_number(row.cell(c)) for row in rows)]
    if tags is not None:
        named = [c for c in numeric if _VALUE.search(keys[c]) or _LEVEL.search(keys[c])]
        values = named or [c for c in numeric if not _NOT_LEVEL.search(keys[c])]
        if len(values) != 1:
            raise table.error(rows[0], "cannot tell which column has the levels; head it 'value'")
    elif not headings:
        values = numeric
    units = next((c for c in free if re.search(r"\b(units?|eu|uom)$", keys[c])), None)
    judged = [c for c in free if re.search(r"\b(quality|status)\b", keys[c])]
    month_first = is_month_first(
        (stamp for row in rows for c in stamped for stamp in parse_stamps(row.cell(c))), day
    )
    for row in rows:
        clock, offset = _moment(table, row, stamped, month_first)
        for column in values:
            tag = names[column] if tags is None else row.cell(tags)
            # Where several tags have a quality each, it stands after its tag.
            quality = judged if len(judged) == 1 or tags is not None else {column + 1} & {*judged}
            sound = not any(_BAD_QUALITY.search(header_key(row.cell(c))) for c in quality)
            value = table.number(row, column) if sound else None
            unit = _unit(row.cell(units) if units is not None else "", names[column], tag)
            yield tag, None if value is None else Reading(clock, offset, value, unit, row)


def _tag_column(
    rows: list[Row], free: list[int], keys: list[str], tanks: Collection[str]
) -> int | None:
    """The column that says whose reading a row is, if the file has one."""
    for column in free:
        cells = {row.cell(column) for row in rows}
        if re.search(r"^(tag|tank|point|sensor)( ?(name|id))?$|^(name|id)$", keys[column]):
            return column
        if any(not is_number(cell) and _tank_named(cell, tanks) for cell in cells):
            return column
    return None


def _moment(
    table: Table, row: Row, columns: list[int], month_first: bool
) -> tuple[int | None, int | None]:
    """The date and the time may have a column each."""
    stamps: list[Stamp] = [stamp for column in columns for stamp in parse_stamps(row.cell(column))]
    if not columns:
        return None, None
    times = [stamp for stamp in stamps if stamp.time is not None]
    # A spreadsheet's date comes with a time of 00:00 that means nothing.
    timed = next((stamp for stamp in times if not stamp.dated), times[0] if times else Stamp())
    midnight = 0
    if dated := next((stamp for stamp in stamps if stamp.dated), None):
        if not (day := dated.month_first if month_first else dated.day_first):
            raise table.error(row, "the day and the month are in another order than elsewhere")
        midnight = day.toordinal() * DAY
    return midnight + (timed.time or 0), timed.offset


def _tank_named(tag: str, tanks: Collection[str]) -> str | None:
    """The tank whose ID stands in the tag as words of its own, unless it measures another thing."""
    if tag in tanks:
        return tag
    key = f" {header_key(_UNIT.sub('', tag))} "
    named = [tank for tank in tanks if header_key(tank) and f" {header_key(tank)} " in key]
    if not named:
        return None
    tank = max(named, key=len)
    rest = key.replace(f" {header_key(tank)} ", " ", 1)
    # An ID such as 1 is also a word of 'Pump 1 speed'.
    if tank.isdecimal() and rest.split() not in ([], ["tank"]) and not _LEVEL.search(rest):
        return None
    return None if _NOT_LEVEL.search(rest) else tank


def _is_plain_level(tag: str) -> bool:
    """A heading such as `level (m)`, which names no tank, right or wrong."""
    words = header_key(_UNIT.sub("", tag))
    return not re.sub(r"\b(tank|water)\b", "", _VALUE.sub("", _LEVEL.sub("", words))).strip()


def _unit(*texts: str) -> str:
    for text in texts:
        if match := _UNIT.search(text.strip().lower()):
            unit = match[1] or match[2]
            return _UNIT_NAMES.get(unit, unit)
    return ""


def _listed(names: Collection[str]) -> str:
    more = f" and {len(names) - 12} more" if len(names) > 12 else ""
    return ", ".join(f"'{name[:60]}'" for name in list(names)[:12]) + more
