"""A timed plan as start and stop levels by time of day.

A period begins wherever the plan switches the pump. Its levels lie just outside the plan's
course: on the forecast they switch the pump as the period begins, and on any other day they
switch it earlier or later, which brings the tank back to that course.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from pumpsched.clock import DAY, MINUTE
from pumpsched.handover.course import (
    CLEARANCE,
    LEVEL_STEP,
    Course,
    Stretch,
    rounded_down,
    rounded_up,
    stretches,
)
from pumpsched.handover.guards import assist_ranks
from pumpsched.handover.rules import (
    RULE_TOLERANCE,
    Level,
    LevelRule,
    RuleWriter,
    checked_every_minute,
)
from pumpsched.handover.supply import Supply
from pumpsched.network.controls import with_commands
from pumpsched.network.document import InpFile, quote
from pumpsched.problem.problem import Problem
from pumpsched.results.handover import SetpointRecord
from pumpsched.schedule import Schedule
from pumpsched.simulation.switching import commands


class Period(NamedTuple):
    stretch: Stretch
    tank: int | None = None
    start_below: float | None = None
    stop_above: float | None = None


def periods(course: Course, plan: Schedule, supplies: Sequence[Supply]) -> list[list[Period]]:
    """For each scheduled link. A pump is switched by one tank all day, as at a station."""
    problem, ranks = course.problem, assist_ranks(plan, supplies)
    found = []
    for at, link in enumerate(problem.pumps):
        own, fills = stretches(link, plan[at], problem.horizon), supplies[at].fills
        found.append(
            [_period(course, one, fills[0], ranks[at]) if fills else Period(one) for one in own]
        )
    return found


def _period(course: Course, stretch: Stretch, column: int, rank: int) -> Period:
    """It has no levels where the plan runs the pump at a full tank, or rests it at an empty one."""
    tank, span = course.problem.network.tanks[column], stretch.span
    opening = (span[0], span[0] + MINUTE)
    floor, ceiling = course.bounds(column)
    clearance, deadband = CLEARANCE * tank.height, course.deadband(column)
    least = LEVEL_STEP / 2
    if stretch.runs:
        first, highest = course.highest(column, opening), course.highest(column, span)
        stop = min(max(highest + clearance, first + clearance + deadband), ceiling)
        stop = min(rounded_up(max(stop, highest + least, first + 2 * clearance)), tank.max_level)
        start = rounded_up(max(stop - deadband, first + least))
        # In its last minute, a run may well fill the tank.
        before_end = course.highest(column, (span[0], max(span[1] - MINUTE, opening[1])))
        possible = before_end < tank.max_level - RULE_TOLERANCE / 5
    else:
        first, lowest = course.lowest(column, opening), course.lowest(column, span)
        start = max(min(lowest - clearance, first - clearance - deadband), floor)
        start = min(start, lowest - least, first - 2 * clearance) - rank * clearance
        start = max(rounded_down(start), tank.min_level)
        stop = rounded_down(min(max(first - clearance, start + deadband), first - least))
        possible = start < lowest - 2 * RULE_TOLERANCE
    if stretch.fixed or not possible or stop - start < LEVEL_STEP / 2:
        return Period(stretch)
    return Period(stretch, column, start, stop)


def setpoints_file(
    problem: Problem, plan: Schedule, table: list[list[Period]], writer: RuleWriter
) -> InpFile:
    """A link that no level ever switches keeps its timers."""
    by_level = [at for at, own in enumerate(table) if any(p.tank is not None for p in own)]
    timed = [switch for switch in problem.switches if switch.leader not in by_level]
    file = with_commands(
        problem.free_file, commands(plan, timed, problem.horizon), "By the clock, from pumpsched"
    )
    if not by_level:
        return file
    # Rules are first checked a minute into the run.
    status = [
        f" {quote(link)} {setting}"
        for at in by_level
        for link, setting in writer.settings(at, *table[at][0].stretch[1:3]).items()
    ]
    rules = [rule for at in by_level for rule in _rules(at, table[at])]
    file = checked_every_minute(file.appended("STATUS", status))
    return writer.write(file, rules, "setpoint", daily=problem.horizon <= DAY)


def _rules(pump: int, own: list[Period]) -> Iterator[LevelRule]:
    varies = len({period.stretch.speed for period in own}) > 1
    for (span, runs, speed, _), tank, start, stop in own:
        if tank is None or start is None or stop is None:
            yield LevelRule(pump, span, runs, speed)
            continue
        yield LevelRule(pump, span, True, speed, [Level(tank, "BELOW", start)])
        yield LevelRule(pump, span, False, None, [Level(tank, "ABOVE", stop)])
        if varies and any(period.stretch.speed for period in own):
            yield LevelRule(pump, span, True, speed, if_running=True)


def setpoint_records(problem: Problem, table: list[list[Period]]) -> list[SetpointRecord]:
    found = []
    for switch in (switch for switch in problem.switches if not switch.follows):
        for (span, runs, speed, _), tank, start, stop in table[switch.leader]:
            setting = speed or switch.on
            plain = isinstance(setting, str) or (switch.kind == "pump" and setting == 1)
            found.append(
                SetpointRecord(
                    link=switch.link,
                    start=span[0],
                    end=span[1],
                    runs=runs,
                    tank=None if tank is None else problem.network.tanks[tank].id,
                    start_below=start,
                    stop_above=stop,
                    setting=None if plain or (tank is None and not runs) else float(setting),
                )
            )
    return found
