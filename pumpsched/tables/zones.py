"""The time zone of a file's times, and the same moments on another zone's clock."""

import re
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

from pumpsched.clock import DAY
from pumpsched.tables.timeline import Step

_UTC = re.compile(r"(?:utc|gmt)(?: ?([+-])(\d\d?)(?::?([0-5]\d))?)?(?![a-z])", re.IGNORECASE)
_NAMED = re.compile(r"\(([A-Za-z]+/[\w/+-]+)\)")
_EUROPEAN = {"cet": "Europe/Brussels", "eet": "Europe/Helsinki", "wet": "Europe/Lisbon"}


def zone_named(name: str) -> ZoneInfo | None:
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        return None


def zone_in(heading: str) -> tzinfo | None:
    """The zone in a heading such as `HourUTC`, `MTU (CET/CEST)` or `Start (America/Chicago)`."""
    if match := re.search(r"(?<![a-z])[cew]et(?![a-z])", heading.lower()):
        return zone_named(_EUROPEAN[match[0]])
    if match := _UTC.search(heading):
        size = timedelta(hours=int(match[2] or 0) % 24, minutes=int(match[3] or 0))
        return timezone(-size if match[1] == "-" else size) if size else UTC
    return zone_named(match[1]) if (match := _NAMED.search(heading)) else None


def on_clock_of(zone: tzinfo, steps: Sequence[Step], written: tzinfo | None) -> list[Step]:
    """Dated steps, written in another zone or, without one, with offsets from UTC."""
    moved, seen = [], set()
    for step in steps:
        start = step.start
        if written:
            start = step.clock - _offset(_moment(step.clock, written, fold=step.clock in seen))
            seen.add(step.clock)
        clock = start + _offset(_moment(start, UTC).astimezone(zone))
        moved.append(Step(step.row, start, start + step.end - step.start, clock))
    return moved


def _moment(clock: int, zone: tzinfo, *, fold: bool = False) -> datetime:
    naive = datetime.fromordinal(clock // DAY) + timedelta(seconds=clock % DAY)
    return naive.replace(tzinfo=zone, fold=fold)


def _offset(moment: datetime) -> int:
    return round((moment.utcoffset() or timedelta()).total_seconds())
