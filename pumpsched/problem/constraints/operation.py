"""Limits that come from the day's circumstances: windows, power caps, speeds and the grid."""

from collections.abc import Iterator

import numpy as np

from pumpsched.clock import HOUR
from pumpsched.problem.constraints.check import Check
from pumpsched.problem.day import Day
from pumpsched.problem.problem import Limits, Problem
from pumpsched.problem.violation import Violation
from pumpsched.problem.zones import Zones
from pumpsched.schedule import overlap

# In the file's unit of length. EPANET shuts a tank's inlet 0.15 mm below its top.
_BRIM = 0.001
# Of the most that a pump draws in the day. Below this it moves next to no water.
_IDLE_POWER = 0.01


def full_tank(problem: Problem, limits: Limits) -> Check | None:
    """A pump must not be on while all the tanks that it fills are full, or its own has shut it in.

    One full tank among several is left to its altitude valve.
    """
    if not problem.stop_when_full:
        return None
    network, zones = problem.network, Zones(problem.network)
    brims = np.array([tank.max_level - _BRIM for tank in network.tanks])
    tanks, pumps = [tank.id for tank in network.tanks], [pump.id for pump in network.pumps]
    watched = [
        (at, link.id, pumps.index(link.id), tanks.index(link.tank), zones.tanks_filled_by(link.id))
        for at, link in enumerate(problem.pumps)
        if link.kind == "pump" and link.tank
    ]

    def check(day: Day) -> Iterator[Violation]:
        trace = day.trace
        full = trace.levels >= brims
        full[0] &= trace.inflows[0] >= 0
        for at, name, column, own_tank, filled in watched if full.any() else ():
            power = trace.power[:, column]
            blocked = full[:, own_tank] & (power <= _IDLE_POWER * power.max())
            if filled:
                blocked |= full[:, filled].all(1)
            switches = np.array(day.spans[at]).ravel()
            blocked &= switches.searchsorted(trace.times, "right") % 2 == 1
            if hours := int(trace.durations @ blocked) / HOUR:
                yield Violation(
                    "full_tank", name, hours, "h", hours,
                    "{where} runs for {amount} h against a full tank, first at {time}",
                    trace.times.item(int(blocked.argmax())),
                )  # fmt: skip

    return check


def power_caps(problem: Problem, limits: Limits) -> Check | None:
    def check(day: Day) -> Iterator[Violation]:
        trace = day.trace
        total, ends = trace.power.sum(1), trace.times + trace.durations
        for (start, end), kw in limits.power_caps:
            seconds = np.maximum(np.minimum(ends, end) - np.maximum(trace.times, start), 0)
            excess = np.maximum(total - kw, 0) * (seconds > 0)
            if (worst := float(excess.max())) > 0:
                severity = (worst + float(excess @ seconds) / HOUR) / max(kw, worst)
                yield Violation(
                    "power_caps", "all pumps", worst, "kW", severity,
                    "The pumps draw {amount} kW more than the cap of {detail:g} kW at {time}",
                    max(start, int(trace.times[excess.argmax()])), kw,
                )  # fmt: skip

    return check if limits.power_caps else None


def windows(problem: Problem, limits: Limits) -> Check | None:
    def check(day: Day) -> Iterator[Violation]:
        for link, spans in zip(problem.pumps, day.spans, strict=True):
            for start, end in link.unavailable:
                if hours := overlap(spans, (start, end)) / HOUR:
                    wording = "{where} runs for {amount} h while it is unavailable, from {time}"
                    yield Violation("unavailable", link.id, hours, "h", hours, wording, start)
            for start, end in link.must_run:
                if hours := (end - start - overlap(spans, (start, end))) / HOUR:
                    wording = "{where} is off for {amount} h while it must run, from {time}"
                    yield Violation("must_run", link.id, hours, "h", hours, wording, start)

    return check if problem.has_windows else None


def speed(problem: Problem, limits: Limits) -> Check | None:
    variable = [(at, link) for at, link in enumerate(problem.pumps) if link.speed_range]

    def check(day: Day) -> Iterator[Violation]:
        for at, link in variable:
            low, high = link.speed_range or (0, 0)
            for run in day.schedule[at]:
                actual = run.speed or float(problem.switches[at].on)
                if (beyond := max(low - actual, actual - high)) > 1e-9:
                    is_pump = link.kind == "pump"
                    yield Violation(
                        "speed", link.id, beyond, "relative speed" if is_pump else "setting",
                        beyond if is_pump else beyond / high,
                        "{where} " + ("runs at speed" if is_pump else "is set to")
                        + " {detail:g}, outside its range, from {time}",
                        run.start, actual,
                    )  # fmt: skip

    return check if variable else None


def schedule_step(problem: Problem, limits: Limits) -> Check | None:
    if not (step := problem.schedule_step):
        return None

    def check(day: Day) -> Iterator[Violation]:
        for link, runs in zip(problem.pumps, day.schedule, strict=True):
            times = {time for run in runs for time in run[:2] if time % step}
            if off_grid := times - {problem.horizon}:
                yield Violation(
                    "schedule_step", link.id, len(off_grid), "switches", len(off_grid),
                    "{where} switches {amount} time(s) off the schedule's grid, first at {time}",
                    min(off_grid),
                )  # fmt: skip

    return check
