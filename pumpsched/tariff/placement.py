"""Laying a series, whose times are clock times, over the horizon."""

from collections.abc import Iterable
from datetime import date
from itertools import pairwise
from typing import NamedTuple

from pumpsched.clock import DAY, HOUR, Span, daily_spans, format_clock
from pumpsched.errors import InputError
from pumpsched.tables.series import Series
from pumpsched.tables.timeline import Step, date_of, format_moment

Steps = list[tuple[int, float]]


class Placed(NamedTuple):
    """Values by elapsed seconds, the times that they came from, and what else was done."""

    steps: Steps
    times: str
    notes: list[str]
    day: date | None = None
    """The date on which the run starts, if the values have dates."""


def repeat_daily(windows: Iterable[tuple[Span, float]], start_clock: int, horizon: int) -> Steps:
    """The steps of clock-time windows that together fill a day."""
    return sorted(
        (start, value)
        for window, value in windows
        for start, _ in daily_spans(window, start_clock % DAY, horizon)
    )


def place(series: Series, day: date | None, *, start_clock: int, horizon: int) -> Placed:
    """Follow the series in real time from `start_clock` on its day. A single day repeats."""
    start_clock %= DAY
    day = day if date_of(series.steps[0].clock) else None
    steps = _steps_from_day(series, day, start_clock, horizon)
    single = _clock_end(steps[-1]) - steps[0].clock <= DAY
    begin_clock = steps[0].clock + (start_clock - steps[0].clock) % DAY
    if day and not single:
        begin_clock = day.toordinal() * DAY + start_clock
    lead = next((step for step in steps if _clock_end(step) > begin_clock), steps[-1])
    begin = lead.start + begin_clock - lead.clock
    if begin < lead.start and lead is not steps[0]:
        before = steps[steps.index(lead) - 1]
        begin = lead.start if before.end == lead.start else begin  # The clocks skip this hour.
    used = [s for s in steps if s.start < begin + horizon and (s.end > begin or s.start >= begin)]
    if single:
        _check_whole_day(series, steps)
    else:
        _check_reach(series, steps, used, begin_clock, begin, horizon)
    placed = [(max(step.start - begin, 0), series.value(step)) for step in used]
    notes = _clock_changes(steps if single else used)
    reached = steps[-1].end - begin
    if reached < horizon:
        placed += _repeat_last_day(series, steps, reached, horizon)
    if not date_of(steps[0].clock) and single:
        return Placed(placed, f"{_pace(steps)}, the same every day", notes)
    if not date_of(steps[0].clock):
        last = format_moment(_clock_end(steps[-1]))
        notes.append(f"The file's times run on to {last}, counted from the first day's midnight.")
    if reached < horizon:
        again = format_clock(_clock_end(steps[-1]))
        notes.append(
            f"The run goes on past the last value, so from {again} it wraps round to the start of "
            f"{'the same' if single else 'the last'} day."
        )
    shown = steps if single else used
    times = f"from {format_moment(shown[0].clock)} to {format_moment(_clock_end(shown[-1]))}"
    return Placed(placed, f"{_pace(shown)} {times}", notes, date_of(begin_clock))


def _clock_end(step: Step) -> int:
    return step.clock + step.end - step.start


def _steps_from_day(series: Series, day: date | None, start_clock: int, horizon: int) -> list[Step]:
    """The steps from the run's first day on, or that day's alone if no other follows it."""
    steps, source = series.steps, series.table.source
    days = sorted({found for step in steps if (found := date_of(step.clock))})
    if day and day not in days:
        raise InputError(f"{source}: there is nothing for {day}. {_choices(days)}")
    if not days or _clock_end(steps[-1]) - steps[0].clock <= DAY:
        return steps
    if day is None:
        latest = _clock_end(steps[-1]) - horizon
        fitting = [d for d in days if steps[0].clock <= d.toordinal() * DAY + start_clock <= latest]
        if len(fitting) > 1:
            raise InputError(
                f"{source}: there are several days. Choose the first day of the run with the "
                f"tariff's 'day'. {_choices(days)}"
            )
        day = (fitting or days)[0]
    midnight = day.toordinal() * DAY
    steps = [step for step in steps if _clock_end(step) > midnight or step.clock >= midnight]
    if len(days) > 1 and not any(midnight + DAY <= s.clock < midnight + 2 * DAY for s in steps):
        return [step for step in steps if step.clock < midnight + DAY]
    return steps


def _choices(days: list[date]) -> str:
    if len(days) > 10:
        return f"The choices run from {days[0]} to {days[-1]}."
    return f"The choices are {', '.join(map(str, days))}."


def _check_whole_day(series: Series, steps: list[Step]) -> None:
    series.check_joins(steps)
    end = _clock_end(steps[-1])
    if end < steps[0].clock + DAY:
        cause = f"a gap: nothing from {format_clock(end)} to {format_clock(steps[0].clock)}"
        raise series.table.error(steps[-1].row, f"{cause}, so the day is not complete")


def _check_reach(
    series: Series, steps: list[Step], used: list[Step], begin_clock: int, begin: int, horizon: int
) -> None:
    end = _clock_end(steps[-1])
    if not date_of(end) and steps[-1].clock < steps[0].clock + DAY:
        series.check_joins(steps)
        cause = f"an overlap: {format_clock(steps[0].clock)} is also on line {steps[0].row.line}"
        raise series.table.error(steps[-1].row, cause)
    if not used or used[0].start > begin:
        cause = f"a gap: nothing for {format_moment(begin_clock)}, when the run starts"
        raise series.table.error((used or steps)[0].row, cause)
    series.check_joins(used)
    # Days that fill the horizon by the clock are enough, even if one of them has 23 hours.
    if used[-1].end < begin + horizon and (
        used[-1] is not steps[-1] or end < begin_clock + horizon
    ):
        raise series.table.error(
            used[-1].row,
            f"a gap: nothing from {format_moment(_clock_end(used[-1]))} on, but the run lasts "
            f"until {format_moment(begin_clock + horizon)}",
        )


def _repeat_last_day(series: Series, steps: list[Step], reached: int, horizon: int) -> Steps:
    """The last 24 hours by the clock, as an ordinary day, from `reached` to the horizon."""
    end = _clock_end(steps[-1])
    by_clock: dict[int, float] = {}
    for step in steps:
        if _clock_end(step) > end - DAY:
            by_clock.setdefault(max(step.clock - (end - DAY), 0), series.value(step))
    windows = [(span, by_clock[span[0]]) for span in pairwise([*sorted(by_clock), DAY])]
    return [(reached + at, value) for at, value in repeat_daily(windows, 0, horizon - reached)]


def _clock_changes(steps: list[Step]) -> list[str]:
    return [
        f"The clocks change on {date_of(after.clock) or 'this day'}, which has "
        f"{(DAY - jump) / HOUR:g} hours: values follow real elapsed time, so later ones come "
        f"{abs(jump) / HOUR:g} h {'earlier' if jump > 0 else 'later'} on the network's clock."
        for before, after in pairwise(steps)
        if (jump := (after.clock - after.start) - (before.clock - before.start))
    ]


def _pace(steps: list[Step]) -> str:
    lengths = {step.end - step.start for step in steps}
    count = f"{len(steps)} period{'s' if len(steps) > 1 else ''}"
    return f"{count} of {lengths.pop() / 60:g} min" if len(lengths) == 1 else count
