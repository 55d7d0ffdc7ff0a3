"""Putting a plan on whole minutes, which is all that a station's controller takes."""

from collections.abc import Iterable, Sequence
from math import ceil

from pumpsched.clock import MINUTE
from pumpsched.handover.supply import Supply
from pumpsched.problem.problem import Problem
from pumpsched.problem.violation import Violation
from pumpsched.schedule import Run, Runs, Schedule, overlap, tidy

# Rounding moves a few minutes' water. A tank that needs more has another fault.
_MOST_ADDED = 15 * MINUTE


def in_whole_minutes(plan: Schedule) -> Schedule:
    """Runs grow rather than shrink, so that the tanks end no lower."""
    starts = {start // MINUTE for runs in plan for start, _, _ in runs if start % MINUTE}
    # Where one run takes over from another, both move the same way, or they would overlap.
    handovers = starts & {end // MINUTE for runs in plan for _, end, _ in runs if end % MINUTE}

    def later(time: int) -> int:
        return time + -time % MINUTE

    def earlier(time: int) -> int:
        return later(time) if time // MINUTE in handovers else time - time % MINUTE

    return tuple(
        tidy(Run(earlier(start), later(end), speed) for start, end, speed in runs) for runs in plan
    )


def topped_up(
    problem: Problem, plan: Schedule, supplies: Sequence[Supply], violations: Iterable[Violation]
) -> Schedule:
    """With a few more minutes of pumping for each tank that ends short.

    A booster's longer run takes its water from the tank below it, which may then need them.
    """
    columns = {tank.id: column for column, tank in enumerate(problem.network.tanks)}
    short = {columns[v.where]: v.amount for v in violations if v.constraint == "end_level"}
    longer = list(plan)
    for column, volume in short.items():
        for at, supply in sorted(
            enumerate(supplies), key=lambda one: one[1].fills[:1] != (column,)
        ):
            if column in supply.fills:
                seconds = MINUTE * ceil(volume / supply.rates[supply.fills.index(column)] / MINUTE)
                if seconds <= _MOST_ADDED and (
                    runs := _lengthened(problem, at, longer[at], seconds)
                ):
                    longer[at] = runs
                    break
    return tuple(longer)


def _lengthened(problem: Problem, pump: int, runs: Runs, seconds: int) -> Runs | None:
    """As late as can be, since water that is added earlier may find the tank full."""
    taken = [*(run[:2] for run in runs), *problem.pumps[pump].unavailable]
    for start, end, speed in reversed(runs):
        for span in ((end, end + seconds), (start - seconds, start)):
            if span[0] >= 0 and span[1] <= problem.horizon and not overlap(taken, span):
                return tidy([*runs, Run(*span, speed)])
    return None
