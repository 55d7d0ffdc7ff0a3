"""Limits on a set of pumps: how many run at once, and how soon one starts after another."""

from collections import Counter
from collections.abc import Iterator
from itertools import combinations, pairwise

from pumpsched.clock import HOUR, MINUTE, Span
from pumpsched.problem.constraints.check import Check
from pumpsched.problem.constraints.wear import start_times
from pumpsched.problem.day import Day
from pumpsched.problem.problem import Group, Limits, Problem
from pumpsched.problem.violation import Violation


def running(group: Group, spans: list[list[Span]], horizon: int) -> list[tuple[int, int, int]]:
    """Start, end and the number of the group's pumps that are on, from switch to switch."""
    changes = Counter({0: 0, horizon: 0})
    for member in group.members:
        for start, end in spans[member]:
            changes[start] += 1
            changes[end] -= 1
    found, count = [], 0
    for start, end in pairwise(sorted(changes)):
        count += changes[start]
        found.append((start, end, count))
    return found


def start_gaps(
    problem: Problem, group: Group, spans: list[list[Span]]
) -> Iterator[tuple[int, int]]:
    """The seconds between any two starts of different pumps, and when the later one is."""
    horizon, links = problem.horizon, problem.pumps
    starts = [(t, at) for at in group.members for t in start_times(links[at], spans[at], horizon)]
    repeats = not any(links[at].initial for at in group.members)
    for (first, one), (second, other) in combinations(sorted(starts), 2):
        if one != other:
            yield second - first, second
            if repeats:
                yield first + horizon - second, first
    for one in group.members:
        if (state := links[one].initial) and state.on and state.seconds is not None:
            yield from ((state.seconds + time, time) for time, other in starts if other != one)


def groups(problem: Problem, limits: Limits) -> Check | None:
    def check(day: Day) -> Iterator[Violation]:
        for group in problem.groups:
            counts = running(group, day.spans, problem.horizon)
            for sign, bound, side in ((-1, group.least, "fewer"), (1, group.most, "more")):
                wrong = [(a, b - a, over) for a, b, n in counts if (over := sign * (n - bound)) > 0]
                if wrong:
                    yield Violation(
                        "groups", group.name, sum(length for _, length, _ in wrong) / HOUR, "h",
                        sum(length * over for _, length, over in wrong) / HOUR,
                        "Group {where} has " + side
                        + " than {detail} pump(s) running for {amount} h, first at {time}",
                        wrong[0][0], bound,
                    )  # fmt: skip
            for gap, time in start_gaps(problem, group, day.spans) if group.start_gap else ():
                if (short := group.start_gap - gap) > 0:
                    yield Violation(
                        "groups", group.name, short / MINUTE, "min", short / HOUR,
                        "A pump of group {where} starts {amount} min too soon after another, "
                        "at {time}; the limit is {detail:g} min",
                        time, group.start_gap / MINUTE,
                    )  # fmt: skip

    return check if problem.groups else None
