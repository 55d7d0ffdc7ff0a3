"""Months, days, hours and holidays as a rate sheet writes them. Faults raise ValueError."""

import re
from collections.abc import Iterator
from datetime import date, timedelta

from pumpsched.clock import Span
from pumpsched.tariff.calendar import EVERY_DAY, HOLIDAY, SUNDAY, Holiday, MonthDay
from pumpsched.tariff.periods import clock_window

_MONTHS = "january february march april may june july august september october november december"
_DAYS = "monday tuesday wednesday thursday friday saturday sunday"
_KINDS_OF_DAY = {
    **dict.fromkeys(("weekdays", "weekday", "workdays", "working days"), frozenset(range(5))),
    **dict.fromkeys(("weekends", "weekend"), frozenset((5, 6))),
    **dict.fromkeys(("holidays", "holiday"), frozenset((HOLIDAY,))),
    **dict.fromkeys(("all", "daily", "every day"), EVERY_DAY),
}
_ORDINALS = {
    word: count
    for count, words in enumerate(("last", "first 1st", "second 2nd", "third 3rd", "fourth 4th"))
    for word in words.split()
}
_RANGE = re.compile(r"\s*(?:[-–—]|\bto\b|\bthrough\b|\bthru\b)\s*")
_TWELVE_HOUR = re.compile(r"([1-9]|1[0-2])(:[0-5]\d)?")
_EXCEPT_HOLIDAYS = re.compile(r",? *\(?(except|excluding) holidays\)?")
_LEAP_YEAR = 2000


def parse_season(text: str) -> tuple[tuple[MonthDay, MonthDay], ...]:
    """Such as `May-Oct`, `Nov-Feb, Jun`, `6-9` or `Jun 15 - Sep 30`."""
    ranges = []
    for part in _parts(text):
        ends = [_month_day(end) for end in _RANGE.split(part)]
        if len(ends) > 2 or not ends[0] or not ends[-1]:
            raise ValueError(f"'{part}' is not a season such as May-Oct or Jun 15 - Sep 30")
        last = (2, 29) if ends[-1] == (2, 28) else (ends[-1][0], ends[-1][1] or 31)
        ranges.append(((ends[0][0], ends[0][1] or 1), last))
    return tuple(ranges)


def parse_days(text: str) -> frozenset[int]:
    """Such as `weekdays`, `Mon-Sat` or `weekends and holidays`."""
    days: set[int] = set()
    for part in _parts(plain := _EXCEPT_HOLIDAYS.sub("", text.lower())):
        ends = [_index(end, _DAYS) for end in _RANGE.split(part)]
        if part in _KINDS_OF_DAY:
            days |= _KINDS_OF_DAY[part]
        elif len(ends) > 2 or ends[0] is None or ends[-1] is None:
            raise ValueError(f"'{part}' is not weekdays, weekends, holidays or such as Mon-Fri")
        else:
            days |= {(ends[0] + later) % 7 for later in range((ends[-1] - ends[0]) % 7 + 1)}
    if SUNDAY in days and plain != text.lower():
        raise ValueError("a holiday counts as a Sunday; give it a line of its own, before this one")
    return frozenset(days)


def parse_hours(text: str) -> tuple[Span, ...]:
    """Such as `08:30-12:00, 18:00-21:30` or `noon to 6pm`."""
    spelled = re.sub(r"(12(:00)? ?)?noon", "12:00pm", text.lower())
    spelled = re.sub(r"(12(:00)? ?)?midnight", "12:00am", spelled)
    return tuple(map(_window, _parts(re.sub(r" ?([ap])\.? ?m\b\.?", r"\1m", spelled))))


def _window(text: str) -> Span:
    """In `4-9pm` and `9-5pm`, the bare hour is the one that makes the window shorter."""
    ends = _RANGE.split(text)
    bare = [at for at, end in enumerate(ends) if _TWELVE_HOUR.fullmatch(end)]
    if len(ends) != 2 or len(bare) != 1 or not ends[1 - bare[0]].endswith(("am", "pm")):
        return clock_window(text)
    readings = (
        clock_window("-".join(end + half * (at in bare) for at, end in enumerate(ends)))
        for half in ("am", "pm")
    )
    return min(readings, key=lambda span: span[1] - span[0])


def parse_holiday(text: str) -> Holiday:
    """Such as `2026-04-03`, `Dec 25` or `last Monday of May`."""
    plain = " ".join(text.lower().split())
    if re.fullmatch(r"\d{4}-\d\d-\d\d", plain):
        return date.fromisoformat(plain).__eq__
    if (yearly := _month_day(plain)) and yearly[1]:
        return lambda day: (day.month, day.day) == yearly
    if match := re.fullmatch(r"(\w+) (\w+) (?:of|in) (\w+)", plain):
        count = _ORDINALS.get(match[1])
        weekday, month = _index(match[2], _DAYS), _index(match[3], _MONTHS)
        if count is not None and weekday is not None and month is not None:
            return lambda day: (
                (day.weekday(), day.month - 1) == (weekday, month)
                and ((day.day + 6) // 7 == count if count else (day + timedelta(7)).day < day.day)
            )
    raise ValueError(f"'{text}' is not a holiday such as 2026-04-03, Dec 25 or last Monday of May")


def _parts(text: str) -> Iterator[str]:
    return (" ".join(part.split()) for part in re.split(r",\s*and\b|[,;&]|\band\b", text.lower()))


def _index(word: str, names: str) -> int | None:
    word = word.rstrip(".").removesuffix("s") if word.endswith("days") else word.rstrip(".")
    found = (i for i, name in enumerate(names.split()) if len(word) > 2 and name.startswith(word))
    return next(found, None)


def _month_day(text: str) -> MonthDay | None:
    """The day is 0 where only a month is named."""
    if text.isdecimal():
        return (int(text), 0) if 1 <= int(text) <= 12 else None
    number = re.search(r"\b(\d\d?)(?:st|nd|rd|th)?\b", text)
    month = _index(text.replace(number[0], "", 1).strip() if number else text, _MONTHS)
    if month is None:
        return None
    try:
        return month + 1, date(_LEAP_YEAR, month + 1, int(number[1])).day if number else 0
    except ValueError:
        return None
