"""Dates, times and ranges of them, as they appear in one cell."""

import re
import unicodedata
from collections.abc import Iterable
from datetime import date
from functools import lru_cache
from typing import NamedTuple

from pumpsched.clock import HOUR, MINUTE, parse_time

_MONTH_NAMES = (
    *("jan ene gen", "feb fev fév", "mar mär mrz mrt", "apr abr avr", "may mai maj mei mag"),
    *("jun juin giu", "jul juil lug", "aug ago aoû", "sep set", "oct okt out ott", "nov"),
    "dec dez dic déc des",
)
_MONTHS = {name: month for month, names in enumerate(_MONTH_NAMES, 1) for name in names.split()}
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_DATES = [
    re.compile(pattern + r"(?![\d:])")
    for pattern in (
        r"(?P<year>\d{4})([-/.])(?P<month>\d\d?)\2(?P<day>\d\d?)",
        r"(?P<year>20\d\d)(?P<month>0[1-9]|1[0-2])(?P<day>[0-3]\d)(?![.,]\d)",
        r"(?P<day>\d\d?)\. ?(?P<month>\d\d?)\. ?(?P<year>\d{4}|\d\d)",
        r"(?P<day>\d\d?)(?P<either>[-/])(?P<month>\d\d?)\2(?P<year>\d{4}|\d\d)",
        r"(?P<day>\d\d?)(?:st|nd|rd|th|\.)?[- /](?P<month>[^\W\d]{3,9})\.?,?[- /]"
        r"(?P<year>\d{4}|\d\d)",
        r"(?P<month>[^\W\d]{3,9})\.? (?P<day>\d\d?)(?:st|nd|rd|th)?,? (?P<year>\d{4})",
    )
]
_ZONE_NAME = re.compile(r" ?\(?\b([cew]es?t|[ecmp][sd]t|ae[sd]t|bst|mes?z|uhr|hrs)\)?$")
_OFFSET = re.compile(r" ?\(?(?:(?:utc|gmt)?([+-])(\d\d?):?(\d\d)?|z|utc|gmt)\)?$")
_RANGE_MARK = re.compile(r" ?[-–—/] ?| (?:to|bis|a|à) ")
_LOOSE_HOUR = re.compile(r"(\d\d?)(?:\.([0-5]\d))? ?h?")


class Stamp(NamedTuple):
    """A date, a time of day, or both. `10/03/2026` has two readings, day first and month first."""

    day_first: date | None = None
    month_first: date | None = None
    time: int | None = None
    offset: int | None = None

    @property
    def dated(self) -> bool:
        return bool(self.day_first or self.month_first)


@lru_cache(maxsize=1024)
def parse_stamps(cell: str) -> tuple[Stamp, ...]:
    """One stamp for a moment, two for a range, and none for anything else, such as a number."""
    if len(cell) > 100 or not re.search(r"\d", cell):
        return ()
    text = " ".join(unicodedata.normalize("NFKC", cell).lower().split())
    if stamp := _stamp(text):
        return (stamp,)
    for mark in _RANGE_MARK.finditer(text):
        before, after = text[: mark.start()], text[mark.end() :]
        first = _stamp(before, loose=mark[0] != "/")
        if first and (last := _stamp(after, loose=mark[0] != "/")):
            return first, last
    return ()


def is_month_first(stamps: Iterable[Stamp], wanted: date | None = None) -> bool:
    """Whether a file writes the month first: the reading that keeps its dates close together.

    Where both do equally well, the day comes first, unless only the other gives `wanted`.
    """
    pairs = {stamp[:2] for stamp in stamps if stamp.dated}

    def misfit(reading: int) -> tuple[int, int, bool]:
        dates = [day for pair in pairs if (day := pair[reading])]
        spread = (max(dates) - min(dates)).days if dates else 0
        return len(pairs) - len(dates), spread, wanted not in dates

    return misfit(1) < misfit(0)


def _stamp(text: str, *, loose: bool = False) -> Stamp | None:
    text = _WEEKDAY.sub("", text)
    dates: tuple[date | None, date | None] = (None, None)
    if match := next(filter(None, (pattern.match(text) for pattern in _DATES)), None):
        dates, text = _readings(match), text[match.end() :]
        if not any(dates):
            return None
        if not text:
            return Stamp(*dates)
    iso = text.startswith("t")
    text, offset = _ZONE_NAME.sub("", text.lstrip("t ,")), None
    if zone := _OFFSET.search(text):
        rest = text[: zone.start()]
        # In `00:00-01:00` the dash makes a range; only a full timestamp has an offset there.
        if zone[1] != "-" or (any(dates) and (iso or rest.count(":") == 2)):
            size = int(zone[2] or 0) * HOUR + int(zone[3] or 0) * MINUTE
            text, offset = rest, -size if zone[1] == "-" else size
    time = _time(text, loose=loose or any(dates))
    return None if time is None else Stamp(*dates, time, offset)


def _readings(match: re.Match[str]) -> tuple[date | None, date | None]:
    name = match["month"]
    month = int(name) if name.isdecimal() else _MONTHS.get(name[:4]) or _MONTHS.get(name[:3], 0)
    year, day = int(match["year"]) + (2000 if len(match["year"]) == 2 else 0), int(match["day"])
    first = _date(year, month, day)
    return first, _date(year, day, month) if match.groupdict().get("either") else first


def _date(year: int, month: int, day: int) -> date | None:
    try:
        return date(year, month, day) if 1900 <= year <= 2200 else None
    except ValueError:
        return None


def _time(text: str, *, loose: bool) -> int | None:
    if (loose or text.endswith("h")) and (match := _LOOSE_HOUR.fullmatch(text)):
        return int(match[1]) * HOUR + int(match[2] or 0) * MINUTE if int(match[1]) < 25 else None
    text = re.sub(r"(?<=:\d\d:\d\d)[.,]\d+|(?<=[ap])\. ?(?=m)|(?<=m)\.$| ?h$", "", text)
    try:
        return parse_time(text.replace(".", ":") if loose else text)
    except ValueError:
        return None
