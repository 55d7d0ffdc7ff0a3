"""Times that are written as plain numbers: hours, numbered periods and serial dates."""

from collections import defaultdict
from datetime import datetime, timedelta

from pumpsched.clock import DAY, HOUR, MINUTE
from pumpsched.tables.table import Row, Table
from pumpsched.tables.timeline import clock_change, regular_step

_MARKET_STEPS = (HOUR, 30 * MINUTE, 15 * MINUTE, 10 * MINUTE, 5 * MINUTE)


def serial_date(number: float | None) -> str | None:
    """The timestamp for a spreadsheet's day number or a Unix time, if the number can be one."""
    if number is not None and 36_526 <= number < 73_051:  # The years 2000 to 2099.
        return str(datetime(1899, 12, 30) + timedelta(minutes=round(number * 1440)))
    for per_second in (1, 1000):
        if number is not None and 1e9 <= number / per_second < 4e9:
            return f"{datetime(1970, 1, 1) + timedelta(seconds=number // per_second)}Z"
    return None


def counter_times(
    table: Table, rows: list[Row], numbers: list[float], midnights: list[int], *, in_hours: bool
) -> list[tuple[int, int | None]]:
    """The start, and the end where it is implied, that each row's number stands for.

    Hours and periods count from 1 if the smallest is 1, and else from 0.
    """
    if not all(number.is_integer() for number in numbers):
        return [(base + time, None) for base, time in zip(midnights, _hours(numbers), strict=True)]
    if max(numbers) >= 2300 and all(n <= 2400 and n % 100 < 60 for n in numbers):  # 0730
        times = [int(n // 100 * HOUR + n % 100 * MINUTE) for n in numbers]
        return [(base + time, None) for base, time in zip(midnights, times, strict=True)]
    counts = sorted({int(number) for number in numbers})
    first = int(counts[0] == 1 and regular_step(counts) == 1)
    if in_hours and (not midnights[0] or counts[-1] <= 25) and not (first and counts[-1] == 25):
        steps = dict.fromkeys(midnights, (HOUR, 0))
        if first and midnights[0]:
            steps |= _steps_by_day(numbers, midnights, first)
    else:
        steps = _steps_by_day(numbers, midnights, first)
    times_of_rows: list[tuple[int, int | None]] = []
    for row, number, base in zip(rows, numbers, midnights, strict=True):
        if base not in steps and not (in_hours and counts[-1] <= 25):
            raise table.error(
                row,
                "the numbered periods of this day do not run up to 24, 48 or 96, so their length "
                "is unknown. Complete the day, or give times such as 07:00.",
            )
        step, change = steps.get(base, (HOUR, 0))
        start = (int(number) - first) * step
        if change and start >= (2 if change > 0 else 3) * HOUR:
            start += change * HOUR
        if base and start >= DAY + (0 if first else step):
            raise table.error(row, f"this day has no period {number:g}")
        times_of_rows.append((base + start, None))
    return times_of_rows


def _steps_by_day(
    numbers: list[float], midnights: list[int], first: int
) -> dict[int, tuple[int, int]]:
    """Each day's period length, and whether its count shows that the clocks changed."""
    periods: dict[int, int] = defaultdict(int)
    for number, base in zip(numbers, midnights, strict=True):
        periods[base] = max(periods[base], int(number) + 1 - first)
    steps = {}
    for base, count in periods.items():
        for step in _MARKET_STEPS:
            for change in (clock_change(base), 0):
                if count * step == DAY - change * HOUR:
                    steps[base] = (step, change)
    # A download may stop in the middle of a day.
    for base in sorted(periods):
        if base not in steps and base - DAY in steps:
            steps[base] = (steps[base - DAY][0], 0)
    return steps


def _hours(numbers: list[float]) -> list[int]:
    """7.5 is half past seven, and so are 7.30 among quarters and 0.3125 among parts of a day."""
    if 0.75 <= max(numbers) <= 1:
        return [round(number * 1440) * MINUTE for number in numbers]
    if all(round(number % 1 * 100, 6) in (0, 15, 30, 45) for number in numbers):
        return [int(number) * HOUR + round(number % 1 * 100) * MINUTE for number in numbers]
    return [round(number * 60) * MINUTE for number in numbers]
