"""A pump's runs as a line to edit, in clock time: `22:00-07:00, day 2 13:00-15:00 at 0.9`."""

import re
from typing import Any

from pumpsched import InputError
from pumpsched.clock import DAY, format_clock, format_time, parse_time
from pumpsched.schedule import Run
from pumpsched.tables.schedule_runs import checked_speed, first_overlap

_ALL_DAY = "all day"
_MOMENT = r"(?:day\s*(\d{1,3})\s+)?(\d{1,2}:\d\d(?::\d\d)?)"
_RUN = re.compile(rf"{_MOMENT}\s*(?:-|–|to)\s*{_MOMENT}(?:\s*(?:at|@)\s*(\d*\.?\d+))?")

Record = dict[str, Any]
"""As `pumpsched.Evaluation.to_dict` gives it."""


def lines_of(record: Record) -> dict[str, str]:
    """A line for each scheduled pump, exact enough to read back as the same runs."""
    clock, several_days = parse_time(record["start_clock"]), record["horizon_seconds"] > DAY

    def moment(elapsed: int, with_day: bool) -> str:
        day = f"day {(clock + elapsed) // DAY + 1} " if with_day else ""
        return day + format_clock(clock + elapsed)

    runs: dict[str, list[str]] = {pump["id"]: [] for pump in record["pumps"] if pump["scheduled"]}
    for run in record["schedule"]:
        start, end = parse_time(run["start"]), parse_time(run["end"])
        last = re.sub("^00:00$", "24:00", moment(end, end - start > DAY))
        speed = f" at {run['speed']}" if run["speed"] else ""
        whole = end - start == record["horizon_seconds"] == DAY
        span = _ALL_DAY if whole else f"{moment(start, several_days)}-{last}"
        runs[run["pump"]].append(span + speed)
    return {pump: ", ".join(own) for pump, own in runs.items()}


def read_line(pump: str, line: str, record: Record) -> list[tuple[str, str, float | None]]:
    """The runs in elapsed time, as `pumpsched.evaluate` takes them."""
    clock, horizon = parse_time(record["start_clock"]), record["horizon_seconds"]
    is_valve = any(own["id"] == pump and own["kind"] == "valve" for own in record["pumps"])
    runs: list[Run] = []
    for text in filter(None, (" ".join(part.split()) for part in re.split("[,;]", line))):
        if text.lower() == "off":
            continue
        try:
            pieces = _pieces(text.lower(), clock, horizon, is_valve)
        except ValueError as error:
            raise InputError(f"{pump}, '{text}': {error}") from None
        if first_overlap([*runs, *pieces]):
            raise InputError(f"{pump}, '{text}': it overlaps another run")
        runs += pieces
    return [(format_time(run.start), format_time(run.end), run.speed) for run in runs]


def _pieces(text: str, clock: int, horizon: int, is_valve: bool) -> list[Run]:
    """In a one-day plan, a run across the plan's start is the end of the day and its beginning."""
    text = text.replace(_ALL_DAY, f"{format_clock(clock)}-{format_clock(clock)}")
    if not (match := _RUN.fullmatch(text)):
        raise ValueError("write a run like 22:00-07:00, 22:00-07:00 at 0.9, or all day")
    first, last = parse_time(match[2]), parse_time(match[4])
    if max(first, last) > DAY:
        raise ValueError("a clock time cannot be after 24:00")
    start = (int(match[1]) - 1) * DAY + first - clock if match[1] else (first - clock) % DAY
    end = start + ((last - first) % DAY or DAY)
    if match[3]:
        end = (int(match[3]) - 1) * DAY + last - clock
    speed = checked_speed(float(match[5]) if match[5] else None, is_setting=is_valve)
    if horizon == DAY and 0 <= start < DAY < end <= start + DAY:
        return [Run(0, end - DAY, speed), Run(start, DAY, speed)]
    if not 0 <= start < end <= horizon:
        raise ValueError(f"it is not within the {horizon / 3600:g} h from {format_clock(clock)}")
    return [Run(start, end, speed)]
