"""From the times that a file shows on the clock to real elapsed time."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from datetime import date, timedelta
from itertools import pairwise
from typing import NamedTuple

from pumpsched.clock import DAY, HOUR, MINUTE, format_clock, format_time
from pumpsched.tables.table import Row


class Slot(NamedTuple):
    """A row's times as written: seconds from midnight, plus the date's ordinal in days if any."""

    row: Row
    start: int
    end: int | None = None
    offset: int | None = None


class Step(NamedTuple):
    """A row in real time, which runs on evenly when the clocks change. `clock` is as written."""

    row: Row
    start: int
    end: int
    clock: int


def date_of(clock: int) -> date | None:
    """The date of a written time, unless it only counts from some midnight."""
    return date.fromordinal(clock // DAY) if clock > 500_000 * DAY else None


def format_moment(clock: int) -> str:
    if day := date_of(clock):
        return f"{day} {format_clock(clock)}"
    return format_clock(clock) if clock < DAY else format_time(clock)


def clock_change(clock: int) -> int:
    """+1 or -1 on the Sundays when Europe, North America or Australasia change their clocks."""
    day = date_of(clock)
    if day is None or day.weekday() != 6:
        return 0
    week = -1 if (day + timedelta(7)).month != day.month else (day.day + 6) // 7
    if (day.month, week) in ((3, -1), (3, 2), (9, -1), (10, 1)):
        return 1
    return -1 if (day.month, week) in ((10, -1), (11, 1), (4, 1)) else 0


def regular_step(starts: Sequence[int]) -> int | None:
    """The spacing of rows that come at a steady pace; None if they only mark the changes."""
    spacings = Counter(after - before for before, after in pairwise(starts) if after > before)
    if not spacings:
        return None
    step, count = spacings.most_common(1)[0]
    share = count / spacings.total()
    if share == 1 and count >= 2 and (step <= HOUR or step * len(starts) % DAY == 0):
        return step
    return step if count >= 6 and share >= 0.6 else None


def build_steps(slots: Sequence[Slot]) -> list[Step]:
    """The rows in order of real time, each with its end. Gaps and overlaps are left to be seen."""
    slots = _in_order(list(slots))
    if all(slot.offset is not None for slot in slots):
        shifts = [slot.offset or 0 for slot in slots]
    else:
        slots, shifts = _infer_shifts(slots)
    timed = sorted(zip(slots, shifts, strict=True), key=lambda pair: pair[0].start - pair[1])
    starts = [slot.start - shift for slot, shift in timed]
    by_day = defaultdict(list)
    for (slot, _), start in zip(timed, starts, strict=True):
        by_day[slot.start // DAY].append(start)
    # A market may go from hours to quarter-hours within one file.
    usual = regular_step(starts)
    paces = {day: regular_step(times) or usual for day, times in by_day.items()}
    written = {slot.start for slot in slots}
    steps = []
    for index, (slot, shift) in enumerate(timed):
        start, is_last = starts[index], index == len(timed) - 1
        if slot.end is not None:
            end = _exclusive(slot.end, written) - shift
            change = 0 if is_last else timed[index + 1][1] - shift
            if change and end - change == starts[index + 1]:
                end -= change
            elif start - DAY < end <= start:
                end += DAY
        elif pace := paces[slot.start // DAY]:
            end = start + pace if is_last else min(start + pace, starts[index + 1])
        elif not is_last:
            end = starts[index + 1]
        elif date_of(slot.start) is None and start - starts[0] < DAY:
            end = starts[0] + DAY
        else:
            end = start + DAY - slot.start % DAY
        steps.append(Step(slot.row, start, end, slot.start))
    return steps


def _exclusive(end: int, starts: set[int]) -> int:
    """A row that ends at 06:59 or 06:59:59 lasts until 07:00."""
    short = -end % (15 * MINUTE)
    return end + short if short in (1, MINUTE) and end not in starts else end


def _in_order(slots: list[Slot]) -> list[Slot]:
    """Oldest first. Undated rows that pass midnight once go on into the next day."""
    falls = [i for i, (a, b) in enumerate(pairwise(slots), 1) if b.start < a.start]
    if len(falls) > len(slots) / 2:
        return slots[::-1]
    if len(falls) == 1 and slots[-1].start < slots[0].start < DAY:
        later = [
            slot._replace(start=slot.start + DAY, end=None if slot.end is None else slot.end + DAY)
            for slot in slots[falls[0] :]
        ]
        return slots[: falls[0]] + later
    return slots


def _infer_shifts(slots: list[Slot]) -> tuple[list[Slot], list[int]]:
    """How far each row's clock is ahead, from an hour skipped or repeated when clocks change."""
    counts = Counter(slot.start for slot in slots)
    changes: dict[int, int] = {}
    for midnight in {start - start % DAY for start in counts}:
        if direction := clock_change(midnight):
            hour = _changed_hour(midnight, direction, counts)
            if hour is not None:
                changes[hour] = direction
    slots = sorted(slots, key=lambda slot: slot.start)
    shifts, seen = [], set()
    for slot in slots:
        passed = (
            direction
            for hour, direction in changes.items()
            if slot.start >= hour + HOUR or (slot.start >= hour and slot.start in seen)
        )
        shifts.append(sum(passed) * HOUR)
        seen.add(slot.start)
    return slots, shifts


def _changed_hour(midnight: int, direction: int, counts: Counter[int]) -> int | None:
    for hour in range(midnight + HOUR, midnight + 4 * HOUR, HOUR):
        within = [counts[time] for time in range(hour, hour + HOUR, MINUTE) if time in counts]
        steady = all(time in counts for time in (hour - HOUR, hour + HOUR, hour + 2 * HOUR))
        if steady and set(within) == (set() if direction > 0 else {2}):
            return hour
    return None
