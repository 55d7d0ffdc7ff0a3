"""Limits on starts and on the length of runs and rests.

Without an initial state the schedule is taken to repeat, so a run over its end and its
beginning is one run.
"""

from collections import Counter
from collections.abc import Iterator

from pumpsched.clock import DAY, HOUR, Span
from pumpsched.problem.constraints.check import Check
from pumpsched.problem.day import Day
from pumpsched.problem.problem import Limits, Problem, ScheduledLink
from pumpsched.problem.violation import Violation
from pumpsched.schedule import gaps


def start_times(link: ScheduledLink, spans: list[Span], horizon: int) -> list[int]:
    if not spans:
        return []
    was_on = link.initial.on if link.initial else spans[-1][1] == horizon
    return [start for start, _ in spans if start or not was_on]


def starts_per_day(link: ScheduledLink, spans: list[Span], horizon: int) -> Counter[int]:
    return Counter(start // DAY for start in start_times(link, spans, horizon))


def excess_starts(link: ScheduledLink, spans: list[Span], horizon: int) -> dict[int, int]:
    """The starts over the link's limit, for each day that has any. Days count from 0."""
    if link.max_starts is None or len(spans) <= link.starts_left(0):
        return {}
    counts = starts_per_day(link, spans, horizon).items()
    return {day: over for day, starts in counts if (over := starts - link.starts_left(day)) > 0}


def starts_needed(link: ScheduledLink, spans: list[Span], horizon: int) -> int:
    """The lowest limit on starts that admits these runs."""
    counts = starts_per_day(link, spans, horizon)
    counts[0] += link.initial.starts_used if link.initial else 0
    return max(counts.values())


def _stretches(
    link: ScheduledLink, spans: list[Span], horizon: int, on: bool
) -> list[tuple[int, int, bool]]:
    """Start, length and whether it is known to be over, for each run or each rest."""
    own = spans if on else gaps(spans, horizon)
    found = [(start, end - start, end < horizon) for start, end in own]
    if link.initial is None:
        if found and own[-1][1] == horizon and own[0] != (0, horizon):
            carried = found.pop(0)[1] if own[0][0] == 0 else 0
            found[-1] = (found[-1][0], found[-1][1] + carried, True)
    elif link.initial.on == on:
        length, over = found.pop(0)[1:] if own and own[0][0] == 0 else (0, True)
        before = link.initial.seconds
        found.insert(0, (0, length + (before or 0), over and before is not None))
    elif not link.initial.measured and own and own[0][0] == 0:
        found[0] = (0, found[0][1], False)
    return found


def max_starts(problem: Problem, limits: Limits) -> Check:
    def check(day: Day) -> Iterator[Violation]:
        for link, spans in zip(problem.pumps, day.spans, strict=True):
            for number, excess in excess_starts(link, spans, problem.horizon).items():
                yield Violation(
                    "max_starts", link.id, excess, "starts", excess,
                    "{where} starts {amount} more time(s) than its limit of {detail} a day",
                    number * DAY if problem.days > 1 else None, link.max_starts,
                )  # fmt: skip

    return check


def max_total_starts(problem: Problem, limits: Limits) -> Check | None:
    if (limit := problem.max_total_starts) is None:
        return None

    used = sum(link.initial.starts_used for link in problem.pumps if link.initial)

    def check(day: Day) -> Iterator[Violation]:
        totals = Counter({0: min(used, limit)})
        for link, spans in zip(problem.pumps, day.spans, strict=True):
            totals += starts_per_day(link, spans, problem.horizon)
        for number, starts in totals.items():
            if starts > limit:
                yield Violation(
                    "max_total_starts", "all pumps", starts - limit, "starts", starts - limit,
                    "The pumps start {amount} more time(s) in all than the limit of {detail} a day",
                    number * DAY if problem.days > 1 else None, limit,
                )  # fmt: skip

    return check


def _length_limit(problem: Problem, name: str, field: str, on: bool, wording: str) -> Check | None:
    longest = field.startswith("max")
    limited = [(at, link) for at, link in enumerate(problem.pumps) if getattr(link, field)]

    def check(day: Day) -> Iterator[Violation]:
        for at, link in limited:
            limit = getattr(link, field)
            for start, length, over in _stretches(link, day.spans[at], problem.horizon, on):
                excess = length - limit if longest else (limit - length) * over
                if longest and start == 0 and link.initial and link.initial.on:
                    # An overrun before the horizon is past mending.
                    excess -= max((link.initial.seconds or 0) - limit, 0)
                if excess > 0:
                    hours = excess / HOUR
                    yield Violation(name, link.id, hours, "h", hours, wording, start, limit / HOUR)

    return check if limited else None


def max_run_hours(problem: Problem, limits: Limits) -> Check | None:
    wording = "{where} runs {amount} h longer than its limit of {detail:g} h, from {time}"
    return _length_limit(problem, "max_run_hours", "max_run", True, wording)


def min_run_hours(problem: Problem, limits: Limits) -> Check | None:
    wording = "{where} runs {amount} h less than its shortest run of {detail:g} h, from {time}"
    return _length_limit(problem, "min_run_hours", "min_run", True, wording)


def min_rest_hours(problem: Problem, limits: Limits) -> Check | None:
    wording = "{where} rests {amount} h less than its shortest rest of {detail:g} h, from {time}"
    return _length_limit(problem, "min_rest_hours", "min_rest", False, wording)
