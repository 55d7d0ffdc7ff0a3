"""Each tank's level at the moment when a plan starts, from a historian's readings."""

from collections.abc import Sequence
from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from pumpsched.clock import DAY, HOUR, MINUTE, format_clock, parse_time
from pumpsched.errors import InputError
from pumpsched.tables.historian import Reading, read_levels
from pumpsched.tables.table import Table
from pumpsched.tables.timeline import date_of, format_moment
from pumpsched.units import METRES_PER_FOOT

_METRES = {"m": 1.0, "cm": 0.01, "mm": 0.001, "ft": METRES_PER_FOOT}
_STALE_SECONDS = HOUR
"""A small tank can gain or lose a good part of its depth in this time."""
_SENSOR_ERROR = 0.02
"""Of a tank's height: a reading this far past full or empty is the gauge's, not a mistake."""


class Gauged(NamedTuple):
    id: str
    min_level: float
    max_level: float


class Measured(NamedTuple):
    levels: dict[str, float]
    start: str | None
    """The time of day that they are for, unless the file has no times."""
    day: date | None
    account: str
    """For the user: what was read."""


def measured_levels(
    table: Table,
    tanks: Sequence[Gauged],
    unit: str,
    *,
    start: str | None = None,
    day: date | None = None,
    time_zone: str | None = None,
) -> Measured:
    """The levels in `unit` at the time of day `start` or, without one, at the last reading."""
    by_id = {tank.id: tank for tank in tanks}
    measured = {
        name: _in_order([_on_local_clock(reading, time_zone) for reading in readings])
        for name, readings in read_levels(table, by_id, day).items()
    }
    moment = _start(measured, start, day)
    levels = {
        name: _level_at(moment, readings, by_id[name], unit, table)
        for name, readings in measured.items()
    }
    listed = ", ".join(f"{name} {level:.2f}" for name, level in levels.items())
    when = "" if moment is None else f" at {format_moment(moment % DAY if moment < 0 else moment)}"
    account = f"Levels{when} from {Path(table.source).name}: {listed} {unit}."
    if not time_zone and any(r.offset == 0 for readings in measured.values() for r in readings):
        account += " Its UTC times were taken as the network's clock; set tariff.time_zone."
    if moment is None:
        return Measured(levels, None, None, account)
    return Measured(levels, format_clock(moment), date_of(moment), account)


def _on_local_clock(reading: Reading, zone: str | None) -> Reading:
    if not zone or reading.offset is None or not reading.clock or not date_of(reading.clock):
        return reading
    utc = datetime(1, 1, 1, tzinfo=UTC) + timedelta(seconds=reading.clock - DAY - reading.offset)
    ahead = utc.astimezone(ZoneInfo(zone)).utcoffset() or timedelta()
    return reading._replace(clock=reading.clock - reading.offset + int(ahead.total_seconds()))


def _in_order(readings: list[Reading]) -> list[Reading]:
    """Oldest first. Times without dates that pass midnight go on into the next day."""
    clocks = np.array([reading.clock or 0 for reading in readings])
    if readings[0].clock is None:
        return readings
    if not date_of(int(clocks[0])):
        clocks = np.unwrap(clocks, period=DAY).astype(int)
        clocks -= clocks.max() // DAY * DAY  # Every tank's last reading is on the same day.
    timed = (r._replace(clock=clock) for r, clock in zip(readings, clocks.tolist(), strict=True))
    return sorted(timed, key=lambda reading: reading.clock or 0)


def _start(measured: dict[str, list[Reading]], start: str | None, day: date | None) -> int | None:
    """The last time that the clock shows `start`, unless the file also covers the tariff's day."""
    clocks = [r.clock for readings in measured.values() for r in readings if r.clock is not None]
    if not clocks:
        return None
    first, last = min(clocks), max(clocks)
    if start is None:
        return last - last % MINUTE
    if day and first <= (on_day := day.toordinal() * DAY + parse_time(start)) <= last:
        return on_day
    latest = last + _STALE_SECONDS
    return latest - (latest - parse_time(start)) % DAY


def _level_at(
    moment: int | None, readings: list[Reading], tank: Gauged, unit: str, table: Table
) -> float:
    """On a straight line between the readings on either side, or else the nearest."""
    if moment is None:
        if len(readings) > 1:
            raise table.error(readings[1].row, f"a second level for {tank.id}, but no times")
        return _level(readings[0], tank, unit, table)
    near = [r for r in readings if abs((r.clock or 0) - moment) <= _STALE_SECONDS]
    if not near:
        first, last = (format_moment(max(readings[at].clock or 0, 0)) for at in (0, -1))
        raise InputError(
            f"{table.source}: {tank.id} has no reading within an hour of {format_clock(moment)}, "
            f"when the plan starts. Its readings run from {first} to {last}."
        )
    before = [r for r in near if (r.clock or 0) <= moment][-1:]
    after = [r for r in near if (r.clock or 0) > moment][:1]
    used = before if before and before[0].clock == moment else before + after
    levels = [_level(reading, tank, unit, table) for reading in used]
    return round(float(np.interp(0, [(r.clock or 0) - moment for r in used], levels)), 6)


def _level(reading: Reading, tank: Gauged, unit: str, table: Table) -> float:
    if reading.unit == "%":
        level = reading.value * tank.max_level / 100
    else:
        level = reading.value * _METRES[reading.unit or unit] / _METRES[unit]
    slack = _SENSOR_ERROR * (tank.max_level - tank.min_level)
    if not tank.min_level - slack <= level <= tank.max_level + slack:
        raise table.error(
            reading.row,
            f"{reading.value:g} {reading.unit or unit} is outside tank {tank.id}, whose levels run "
            f"from {tank.min_level:g} to {tank.max_level:g} {unit} above its floor. For another "
            "unit, end the heading with (%), (m), (cm), (mm) or (ft).",
        )
    return min(max(level, tank.min_level), tank.max_level)
