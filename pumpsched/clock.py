"""Times and durations as users write them. Inside the package, all times are whole seconds."""

import re

MINUTE = 60
HOUR = 3600
DAY = 86400

Span = tuple[int, int]

_CLOCK = re.compile(r"(\d{1,4})[:h]([0-5]\d)(?::([0-5]\d))?\s*(am|pm)?|(\d{1,2})\s*(am|pm)")
_DURATION = re.compile(r"(\d{1,9}(?:\.\d+)?)\s*([a-z]*)")
_UNITS = {
    **dict.fromkeys(("s", "sec", "second", "seconds"), 1),
    **dict.fromkeys(("m", "min", "minute", "minutes"), MINUTE),
    **dict.fromkeys(("", "h", "hr", "hour", "hours"), HOUR),
    **dict.fromkeys(("d", "day", "days"), DAY),
    **dict.fromkeys(("w", "week", "weeks"), 7 * DAY),
}


def parse_time(text: str) -> int:
    """Seconds for `H:MM[:SS]`, with or without AM or PM. Hours may exceed 24."""
    match = _CLOCK.fullmatch(text.strip().lower())
    if not match:
        raise ValueError(f"'{text}' is not a time such as 7:00 or 22:30")
    hours, half = int(match[1] or match[5]), match[4] or match[6]
    if half:
        if not 1 <= hours <= 12:
            raise ValueError(f"'{text}' is not a time on a 12-hour clock")
        hours = hours % 12 + (12 if half == "pm" else 0)
    return hours * HOUR + int(match[2] or 0) * MINUTE + int(match[3] or 0)


def parse_duration(value: str | float) -> int:
    """Seconds for `90min`, `1.5h`, `2d` or `1:30`. A bare number is hours."""
    text = str(value).strip().lower()
    if ":" in text:
        return parse_time(text)
    match = _DURATION.fullmatch(text)
    if not match or match[2] not in _UNITS:
        raise ValueError(f"'{value}' is not a duration such as 24h, 15min or 2d")
    return round(float(match[1]) * _UNITS[match[2]])


def parse_window(text: str) -> Span:
    """Start and end for `22:00-07:00`. An end not after the start falls on the next day."""
    parts = re.split(r"\s*(?:[-–—]|\bto\b)\s*", text.strip())
    if len(parts) != 2:
        raise ValueError(f"'{text}' is not a window such as 22:00-07:00")
    start, end = map(parse_time, parts)
    if start > DAY or end > DAY:
        raise ValueError(f"'{text}' has a clock time after 24:00")
    start %= DAY
    return start, end if end > start else end + DAY


def daily_spans(window: Span, start_clock: int, horizon: int) -> list[Span]:
    """Where a daily clock-time window falls, in seconds elapsed from `start_clock`."""
    first, last = window[0] - start_clock, window[1] - start_clock
    shifts = range(-2 * DAY, horizon + 2 * DAY, DAY)
    spans = [(max(first + shift, 0), min(last + shift, horizon)) for shift in shifts]
    return [(start, end) for start, end in spans if start < end]


def format_time(seconds: float) -> str:
    """`H:MM`, or `H:MM:SS` where the seconds matter."""
    minutes, rest = divmod(round(seconds), MINUTE)
    text = f"{minutes // 60}:{minutes % 60:02d}"
    return f"{text}:{rest:02d}" if rest else text


def format_clock(seconds: float) -> str:
    """The time of day, as `HH:MM[:SS]`."""
    hours, rest = format_time(round(seconds) % DAY).split(":", 1)
    return f"{hours:0>2}:{rest}"
