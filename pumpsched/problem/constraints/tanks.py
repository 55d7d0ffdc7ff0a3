"""Limits on tanks."""

from collections import Counter
from collections.abc import Callable, Iterator

import numpy as np

from pumpsched.clock import HOUR
from pumpsched.network.model import Floats, Network, Tank
from pumpsched.problem.constraints.check import Check
from pumpsched.problem.day import Day
from pumpsched.problem.problem import Limits, Problem
from pumpsched.problem.violation import Violation
from pumpsched.simulation.trace import Trace

_NEARLY_EMPTY = 0.01
_LEVEL_ROUNDING = 1e-7
# EPANET rounds each event to a second, and tops a tank off within one more.
_ROUNDING_SECONDS = 2
_MILLIMETRE_IN_FEET = 1 / 304.8


def _phantom_draws(
    tanks: tuple[Tank, ...], trace: Trace, nearly_empty: Floats
) -> dict[int, tuple[float, int]]:
    """By column, the volume that a tank supplies without having it, and when it first does."""
    steps, columns = (trace.levels[1:] < nearly_empty).nonzero()
    found: dict[int, tuple[float, int]] = {}
    for at in (trace.inflows[steps, columns] < 0).nonzero()[0].tolist() if steps.size else ():
        step, column = steps.item(at), columns.item(at)
        tank, outflow = tanks[column], -trace.inflows.item(step, column)
        before = max(tank.volume_at(trace.levels.item(step, column)), tank.min_volume)
        after = max(tank.volume_at(trace.levels.item(step + 1, column)), tank.min_volume)
        gained = outflow * trace.durations.item(step) - (before - after)
        if gained > _ROUNDING_SECONDS * outflow + 2e-5 * tank.capacity:
            amount, first = found.get(column, (0.0, trace.times.item(step)))
            found[column] = amount + gained, first
    return found


def _nearly_empty(tanks: tuple[Tank, ...]) -> Floats:
    return np.array([tank.min_level + _NEARLY_EMPTY for tank in tanks])


def phantom_volumes(network: Network, trace: Trace) -> dict[str, float]:
    """The tanks that supply water that they do not have, and how much, allowed or not."""
    draws = _phantom_draws(network.tanks, trace, _nearly_empty(network.tanks))
    return {network.tanks[column].id: amount for column, (amount, _) in sorted(draws.items())}


def phantom_water(problem: Problem, limits: Limits) -> Check:
    """A tank's volume must fall by all that it supplies. EPANET stops it at the minimum."""
    tanks, unit = problem.network.tanks, problem.network.units.volume
    nearly_empty = _nearly_empty(tanks)
    wording = "Tank {where} supplies {amount} {unit} that it does not have, from {time}"
    beyond_own = wording + ", on top of the {detail:,.0f} that it does under the own controls"

    def check(day: Day) -> Iterator[Violation]:
        for column, (drawn, first) in sorted(
            _phantom_draws(tanks, day.trace, nearly_empty).items()
        ):
            tank = tanks[column]
            allowed = limits.phantom_water.get(tank.id, 0.0)
            if (amount := drawn - allowed) > 0:
                yield Violation(
                    "phantom_water", tank.id, amount, unit, amount / tank.capacity,
                    beyond_own if allowed else wording, first, allowed,
                )  # fmt: skip

    return check


def without_grazes(problem: Problem, limits: Limits) -> Callable[[Floats, Floats], Floats]:
    """Takes levels and inflows, and puts a level that only grazes a tank's end back on its limit.

    A limit within a millimetre of that end means that EPANET must not shut the tank. It cuts a
    step short to reach the end, and only its rounding decides on which side the level lands. If
    the tank has one link, and the flow in that has already turned, nothing was shut.
    """
    network = problem.network
    links = Counter(node for link in network.links.values() for node in (link.start, link.end))
    near = _MILLIMETRE_IN_FEET * network.units.length_per_foot
    lows, highs = np.array([band or (-np.inf, np.inf) for band in limits.bands]).T
    single = np.array([links[tank.id] == 1 for tank in network.tanks])
    lows[~single | (lows > [tank.min_level + near for tank in network.tanks])] = -np.inf
    highs[~single | (highs < [tank.max_level - near for tank in network.tanks])] = np.inf

    def eased(levels: Floats, inflows: Floats) -> Floats:
        turned = np.where(inflows > 0, np.maximum(levels, lows), levels)
        return np.where(inflows < 0, np.minimum(levels, highs), turned)

    return eased


def tank_levels(problem: Problem, limits: Limits) -> Check | None:
    if not any(limits.bands):
        return None
    tanks, unit = problem.network.tanks, problem.network.units.length
    lows, highs = np.array([band or (-np.inf, np.inf) for band in limits.bands]).T
    # EPANET may run a tank a second's flow past its end, which no plan can prevent.
    lows[lows <= [tank.min_level for tank in tanks]] = -np.inf
    highs[highs >= [tank.max_level for tank in tanks]] = np.inf
    sides = [
        (tank, bound, "Tank {where} " + verb + " its limit of {detail:g} at {time}")
        for bounds, verb in (
            (lows, "falls {amount} {unit} below"),
            (highs, "rises {amount} {unit} above"),
        )
        for tank, bound in zip(tanks, bounds.tolist(), strict=True)
    ]

    eased = without_grazes(problem, limits)

    def check(day: Day) -> Iterator[Violation]:
        trace = day.trace
        levels = eased(trace.levels, trace.inflows)
        beyond = np.concatenate((lows - levels, levels - highs), 1)
        amounts = beyond.max(0).tolist()
        if max(amounts) <= _LEVEL_ROUNDING:
            return
        areas = trace.durations.dot(np.maximum(beyond, 0.0)).tolist()
        times = trace.times[beyond.argmax(0)].tolist()
        for (tank, bound, wording), worst, area, time in zip(
            sides, amounts, areas, times, strict=True
        ):
            if worst > _LEVEL_ROUNDING:
                severity = (worst + area / HOUR) / tank.height
                yield Violation("tank_levels", tank.id, worst, unit, severity, wording, time, bound)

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
                volume = tank.volume_at(level)
                amount, side = max((low - volume, "short"), (volume - high, "too full"))
                if amount > 0:
                    # A deficit weighs as a share of the volume due (López-Ibáñez, eq. 4a).
                    severity = amount / (low if side == "short" else tank.capacity)
                    yield Violation(
                        "end_level", tank.id, amount, unit, severity,
                        "Tank {where} ends {amount} {unit} ({detail:.1%} of its volume) " + side,
                        problem.horizon, amount / tank.capacity,
                    )  # fmt: skip

    return check
