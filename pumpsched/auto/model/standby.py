"""The limits on groups of pumps, as rows of a program."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

from pumpsched.auto.model.program import Program
from pumpsched.clock import HOUR
from pumpsched.problem.constraints.wear import start_times
from pumpsched.problem.problem import Group, Problem
from pumpsched.schedule import Schedule, on_spans

Start = tuple[int, int]
"""A time, and a scheduled link."""


def keep_counts(
    program: Program, group: Group, by_link: Sequence[Sequence[int]], price: float
) -> None:
    """`by_link` has a variable for each period: whether the link is on, or for what share."""
    for variables in zip(*(by_link[at] for at in group.members), strict=True):
        program.row([(variable, 1) for variable in variables], group.least, group.most, price)


def keep_starts_apart(
    program: Program,
    group: Group,
    starts: Sequence[Sequence[int]],
    edges: Sequence[int],
    price: float,
) -> None:
    """For periods in which a pump can only start at the beginning."""
    for first, edge in enumerate(edges[:-1]):
        within = [at for at in range(first, len(edges) - 1) if edges[at] - edge < group.start_gap]
        terms = [(starts[link][at], 1.0) for link in group.members for at in within]
        program.row(terms, high=1, price=price)


def successive_starts(problem: Problem, schedule: Schedule) -> Iterator[tuple[Start, Start, float]]:
    """Starts in a group that follow one another, and the hours that they must move apart by."""
    for group in (group for group in problem.groups if group.start_gap):
        starts = sorted(
            (time, at)
            for at in group.members
            for time in start_times(problem.pumps[at], on_spans(schedule[at]), problem.horizon)
        )
        pairs = [(one, other, other[0] - one[0]) for one, other in pairwise(starts)]
        if starts and not any(problem.pumps[at].initial for at in group.members):
            pairs.append((starts[-1], starts[0], starts[0][0] + problem.horizon - starts[-1][0]))
        for one, other, gap in pairs:
            if one[1] != other[1]:
                # A second more, since each start is rounded to one.
                yield one, other, (group.start_gap + (not problem.schedule_step) - gap) / HOUR
