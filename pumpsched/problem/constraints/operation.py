"""Limits that come from the day's circumstances: windows, power caps, speeds and the grid."""

from collections.abc import Iterator

import numpy as np

from pumpsched.clock import HOUR
from pumpsched.problem.constraints.check import Check
from pumpsched.problem.day import Day
from pumpsched.problem.problem import Limits, Problem
from pumpsched.problem.violation import Violation
from pumpsched.schedule import overlap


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
                    yield Violation(
                        "speed", link.id, beyond, "relative speed", beyond,
                        "{where} runs at speed {detail:g}, outside its range, from {time}",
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
