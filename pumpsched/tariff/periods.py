"""Prices for named windows of the day, such as `22:00-07:00`."""

from collections.abc import Mapping
from itertools import pairwise

from pumpsched.clock import DAY, Span, format_clock
from pumpsched.tables.stamps import parse_stamps


def day_windows(periods: Mapping[str, float]) -> list[tuple[Span, float]]:
    """The periods in order. Raises ValueError unless they cover each time of day once."""
    if not periods:
        raise ValueError("there are no periods; write them like '22:00-07:00': 0.06")
    windows = sorted((clock_window(text), text) for text in periods)
    (first_start, first_end), first_text = windows[0]
    next_day = ((first_start + DAY, first_end + DAY), first_text)
    for ((_, end), before), ((start, _), after) in pairwise([*windows, next_day]):
        if start > end:
            raise ValueError(f"a gap: no price from {format_clock(end)} to {format_clock(start)}")
        if start < end:
            raise ValueError(f"an overlap: {format_clock(start)} is in '{before}' and in '{after}'")
    return [(window, periods[text]) for window, text in windows]


def clock_window(text: str) -> Span:
    times = [s.time for s in parse_stamps(text) if s.time is not None and not s.dated]
    if len(times) != 2 or max(times) > DAY:
        raise ValueError(f"'{text}' is not a window of clock times such as 22:00-07:00")
    start, end = times[0] % DAY, times[1]
    return start, end if end > start else end + DAY
