"""Limits on tanks."""

from collections.abc import Iterator

import numpy as np

from pumpsched.clock import HOUR
from pumpsched.problem.constraints.check import Check
from pumpsched.problem.day import Day
from pumpsched.problem.problem import Limits, Problem
from pumpsched.problem.violation import Violation

_NEARLY_EMPTY = 0.01
_LEVEL_ROUNDING = 1e-7
# EPANET rounds each event to a second, and tops a tank off within one more.
_ROUNDING_SECONDS = 2


def phantom_water(problem: Problem, limits: Limits) -> Check:
    """A tank's volume must fall by all that it supplies. EPANET stops it at the minimum."""
    tanks, unit = problem.network.tanks, problem.network.units.volume
    nearly_empty = np.array([tank.min_level + _NEARLY_EMPTY for tank in tanks])

    def check(day: Day) -> Iterator[Violation]:
        trace = day.trace
        for column in np.flatnonzero(trace.levels.min(0) < nearly_empty):
            tank, inflow = tanks[column], trace.inflows[:-1, column]
            volume = np.maximum(tank.volume(trace.levels[:, column]), tank.min_volume)
            gained = volume[1:] - volume[:-1] - inflow * trace.durations[:-1]
            noise = _ROUNDING_SECONDS * np.abs(inflow) + 2e-5 * tank.capacity
            steps = np.flatnonzero((gained > noise) & (inflow < 0))
            if steps.size:
                amount = float(gained[steps].sum())
                yield Violation(
                    "phantom_water", tank.id, amount, unit, amount / tank.capacity,
                    "Tank {where} supplies {amount} {unit} that it does not have, from {time}",
                    int(trace.times[steps[0]]),
                )  # fmt: skip

    return check


def tank_levels(problem: Problem, limits: Limits) -> Check | None:
    if not any(limits.bands):
        return None
    tanks, unit = problem.network.tanks, problem.network.units.length
    lows, highs = np.array([band or (-np.inf, np.inf) for band in limits.bands]).T
    sides = ((-1, lows, "falls {amount} {unit} below"), (1, highs, "rises {amount} {unit} above"))

    def check(day: Day) -> Iterator[Violation]:
        trace = day.trace
        for sign, bounds, verb in sides:
            beyond = sign * (trace.levels - bounds)
            for column, worst in enumerate(beyond.max(0).tolist()):
                if worst > _LEVEL_ROUNDING:
                    tank, outside = tanks[column], beyond[:, column]
                    level_hours = float(np.maximum(outside, 0) @ trace.durations) / HOUR
                    yield Violation(
                        "tank_levels", tank.id, worst, unit, (worst + level_hours) / tank.height,
                        "Tank {where} " + verb + " its limit of {detail:g} at {time}",
                        int(trace.times[outside.argmax()]), bounds[column],
                    )  # fmt: skip

    return check


def level_targets(problem: Problem, limits: Limits) -> Check | None:
    tanks, unit = problem.network.tanks, problem.network.units.length

    def check(day: Day) -> Iterator[Violation]:
        for column, time, level in limits.targets:
            tank = tanks[column]
            volume = np.interp(time, day.trace.times, tank.volume(day.trace.levels[:, column]))
            if (short := level - tank.level(float(volume))) > _LEVEL_ROUNDING:
                yield Violation(
                    "level_targets", tank.id, short, unit, short / tank.height,
                    "Tank {where} is {amount} {unit} short of {detail:g} at {time}", time, level,
                )  # fmt: skip

    return check if limits.targets else None


def end_level(problem: Problem, limits: Limits) -> Check:
    tanks, unit = problem.network.tanks, problem.network.units.volume
    bounds = [
        (tank, low, high, tank.level(low) - _LEVEL_ROUNDING, tank.level(high) + _LEVEL_ROUNDING)
        for tank, (low, high) in zip(tanks, limits.end_volumes, strict=True)
    ]

    def check(day: Day) -> Iterator[Violation]:
        ends = day.trace.levels[-1].tolist()
        for (tank, low, high, lowest, highest), level in zip(bounds, ends, strict=True):
            if not lowest <= level <= highest:
                volume = float(tank.volume(level))
                amount, side = max((low - volume, "short"), (volume - high, "too full"))
                if amount > 0:
                    yield Violation(
                        "end_level", tank.id, amount, unit, amount / tank.capacity,
                        "Tank {where} ends {amount} {unit} ({detail:.1%} of its volume) " + side,
                        problem.horizon, amount / tank.capacity,
                    )  # fmt: skip

    return check
