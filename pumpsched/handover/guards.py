"""Overrides for a timed plan: start a pump near its tank's reserve, and stop it at a full tank.

Every level lies clear of the plan's own course, so that none acts on the forecast.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from pumpsched.clock import HOUR, MINUTE, Span
from pumpsched.handover.course import (
    CLEARANCE,
    LEVEL_STEP,
    Course,
    rounded_down,
    rounded_up,
    stretches,
)
from pumpsched.handover.rules import RULE_TOLERANCE, Level, LevelRule
from pumpsched.handover.supply import Supply
from pumpsched.results.handover import GuardRecord
from pumpsched.schedule import Schedule

_NEAR_RESERVE = 0.05
"""The share of a tank's height above its reserve at which a pump starts."""
_USUAL_RESERVE = 0.3
"""The share of its volume at which one starts, where the limits keep no reserve."""
# A tank that EPANET shuts and opens by turns is clear of its top for moments only.
_SHORTEST_GUARD = 15 * MINUTE


class Guards(NamedTuple):
    rules: list[LevelRule]
    records: list[GuardRecord]


def guards(course: Course, plan: Schedule, supplies: Sequence[Supply], *, early: bool) -> Guards:
    """`early` guards follow the planned level hour by hour, and do not wait for the reserve.

    They are for a tank that falls at the peak even with its pumps on, and must be full before it.
    """
    found = Guards([], [])
    problem = course.problem
    for pump, rank in assist_ranks(plan, supplies).items():
        guard = _PumpGuard(course, pump, supplies[pump], rank, found)
        for span, runs, speed, fixed in stretches(problem.pumps[pump], plan[pump], problem.horizon):
            span = (span[0] + -span[0] % MINUTE, span[1] - span[1] % MINUTE)
            if fixed or span[0] >= span[1]:
                continue
            if runs:
                guard.stop_when_full(span, speed)
            else:
                for part in _hours(span) if early else [span]:
                    guard.start_when_low(part, early)
    return found


def assist_ranks(plan: Schedule, supplies: Sequence[Supply]) -> dict[int, int]:
    """For each pump that fills a tank: how many that the plan uses more are switched by it too."""
    pumps = [at for at, supply in enumerate(supplies) if supply.fills]
    busiest = sorted(pumps, key=lambda at: -sum(end - start for start, end, _ in plan[at]))
    tanks = [supplies[at].fills[0] for at in busiest]
    ranks = {at: tanks[:place].count(tanks[place]) for place, at in enumerate(busiest)}
    return dict(sorted(ranks.items()))


def _hours(span: Span) -> Iterator[Span]:
    for start in range(span[0] - span[0] % HOUR, span[1], HOUR):
        yield max(start, span[0]), min(start + HOUR, span[1])


class _PumpGuard:
    def __init__(self, course: Course, pump: int, supply: Supply, rank: int, into: Guards) -> None:
        self._course, self._pump, self._supply, self._rank = course, pump, supply, rank
        self._tanks, self._into = course.problem.network.tanks, into

    def start_when_low(self, span: Span, early: bool) -> None:
        lows, releases = [], []
        for column in self._supply.fills:
            tank, planned = self._tanks[column], self._course.lowest(column, span)
            level = planned - CLEARANCE * tank.height
            level = level if early else min(level, self._near_reserve(column))
            # Pumps of one tank come on in turn, and all before it is empty.
            level -= self._rank * CLEARANCE * tank.height
            halfway = (min(self._near_reserve(column), planned) + tank.min_level) / 2
            level = rounded_down(max(level, halfway))
            if tank.min_level <= level < planned - 2 * RULE_TOLERANCE:
                lows.append(Level(column, "BELOW", level))
                releases.append(Level(column, "ABOVE", self._release(column, level)))
                self._record(span, "start", lows[-1], releases[-1])
        if lows:
            self._into.rules.append(LevelRule(self._pump, span, True, any_of=lows))
            self._into.rules.append(LevelRule(self._pump, span, False, all_of=releases))

    def stop_when_full(self, span: Span, speed: float | None) -> None:
        """Any other tank that it fills keeps it running, if that one is near its reserve."""
        column, *others = self._supply.fills
        tank = self._tanks[column]
        lows = [Level(at, "BELOW", rounded_down(self._near_reserve(at))) for at in others]
        releases = [Level(low.tank, "ABOVE", self._release(low.tank, low.level)) for low in lows]
        usual = rounded_down(self._course.bounds(column)[1] - CLEARANCE * tank.height)
        for part in self._short_of_full(column, span):
            above_plan = rounded_up(self._course.highest(column, part) + LEVEL_STEP / 2)
            full = Level(column, "ABOVE", min(max(usual, above_plan), tank.max_level))
            room = Level(column, "BELOW", rounded_down(full.level - self._course.deadband(column)))
            self._record(part, "stop", full, room)
            self._into.rules.append(LevelRule(self._pump, part, False, all_of=[full, *releases]))
            # To the end of the run: a pump that was stopped must be able to come back.
            rest_of_run = (part[0], span[1])
            self._into.rules.append(LevelRule(self._pump, rest_of_run, True, speed, [room, *lows]))

    def _short_of_full(self, column: int, span: Span) -> list[Span]:
        """The parts of the span in which the plan itself does not have the tank full."""
        highs = self._course.highs[column, span[0] // MINUTE : span[1] // MINUTE]
        clear = highs < self._tanks[column].max_level - RULE_TOLERANCE / 5
        edges = span[0] + MINUTE * np.flatnonzero(np.diff(np.r_[False, clear, False]))
        parts = zip(edges[::2].tolist(), edges[1::2].tolist(), strict=True)
        return [part for part in parts if part == span or part[1] - part[0] >= _SHORTEST_GUARD]

    def _near_reserve(self, column: int) -> float:
        tank, reserve = self._tanks[column], self._course.bounds(column)[0]
        if reserve <= tank.min_level + CLEARANCE * tank.height:
            return tank.level(tank.min_volume + _USUAL_RESERVE * tank.capacity)
        return min(
            reserve + _NEAR_RESERVE * tank.height, tank.max_level - 2 * CLEARANCE * tank.height
        )

    def _release(self, column: int, low: float) -> float:
        tank = self._tanks[column]
        highest = tank.max_level - CLEARANCE / 2 * tank.height
        return rounded_up(min(low + self._course.deadband(column), highest))

    def _record(self, span: Span, action: str, trigger: Level, release: Level) -> None:
        self._into.records.append(
            GuardRecord(
                pump=self._course.problem.pumps[self._pump].id,
                start=span[0],
                end=span[1],
                action="start" if action == "start" else "stop",
                tank=self._tanks[trigger.tank].id,
                level=trigger.level,
                until_level=release.level,
            )
        )
