"""The course of a plan: when each pump runs or rests, and between which levels each tank moves."""

from collections.abc import Iterator
from itertools import pairwise
from math import ceil, floor
from typing import NamedTuple

import numpy as np

from pumpsched.clock import MINUTE, Span
from pumpsched.problem.audit import Audit
from pumpsched.problem.problem import Problem, ScheduledLink
from pumpsched.schedule import Runs, overlap

LEVEL_STEP = 0.01
"""Levels are given to a centimetre, or to a hundredth of a foot."""
CLEARANCE = 0.02
"""The share of a tank's height between a trigger and the plan's course: above a gauge's error."""
# A deadband is what the level moves in this time at the plan's fastest, within these shares of
# the tank's height.
_SHORTEST_CYCLE = 45 * MINUTE
_DEADBAND_SHARES = (0.1, 0.3)


class Stretch(NamedTuple):
    """A time for which a link runs at one speed, or rests."""

    span: Span
    runs: bool
    speed: float | None
    fixed: bool
    """It is unavailable or must run, so that no level may switch it."""


def stretches(link: ScheduledLink, runs: Runs, horizon: int) -> Iterator[Stretch]:
    windows = (*link.unavailable, *link.must_run)
    spans = [*((start, end) for start, end, _ in runs), *windows]
    edges = {0, horizon, *(time for span in spans for time in span)}
    for span in pairwise(sorted(edge for edge in edges if edge <= horizon)):
        run = next((run for run in runs if run.start <= span[0] < run.end), None)
        fixed = bool(overlap(windows, span)) or (run is None and link.max_starts == 0)
        yield Stretch(span, run is not None, run.speed if run else None, fixed)


class Course:
    """Each tank's lowest and highest level in each minute, over both of the audit's replays."""

    def __init__(self, problem: Problem, audit: Audit) -> None:
        self.problem = problem
        edges = np.arange(0, problem.horizon + MINUTE, MINUTE)
        shape = (len(problem.network.tanks), len(edges) - 1)
        self.lows, self.highs = np.full(shape, np.inf), np.full(shape, -np.inf)
        for trace in (audit.coarse.day.trace, audit.fine.day.trace):
            if trace.halt:
                continue
            minutes = np.minimum(trace.times // MINUTE, shape[1] - 1)
            for column, tank in enumerate(problem.network.tanks):
                levels = trace.levels[:, column]
                volumes = np.interp(edges, trace.times, tank.volume(levels))
                at_edges = np.interp(volumes, tank.curve_volumes, tank.curve_levels)
                for extreme, row in ((np.minimum, self.lows), (np.maximum, self.highs)):
                    row[column] = extreme(row[column], extreme(at_edges[:-1], at_edges[1:]))
                    extreme.at(row[column], minutes, levels)

    def lowest(self, tank: int, span: Span) -> float:
        return float(self.lows[tank, _minutes(span)].min())

    def highest(self, tank: int, span: Span) -> float:
        return float(self.highs[tank, _minutes(span)].max())

    def deadband(self, tank: int) -> float:
        """Between two levels that switch a pump: wide enough that it does not hunt."""
        minutes = min(_SHORTEST_CYCLE // MINUTE, self.highs.shape[1] - 1)
        levels, height = self.highs[tank], self.problem.network.tanks[tank].height
        fastest = np.abs(levels[minutes:] - levels[: len(levels) - minutes]).max()
        return float(np.clip(fastest / height, *_DEADBAND_SHARES)) * height

    def bounds(self, tank: int) -> tuple[float, float]:
        """The levels that the limits allow."""
        own = self.problem.network.tanks[tank]
        low, high = self.problem.limits.bands[tank] or (own.min_level, own.max_level)
        return max(low, own.min_level), min(high, own.max_level)


def _minutes(span: Span) -> slice:
    return slice(span[0] // MINUTE, -(-span[1] // MINUTE))


def rounded_down(level: float) -> float:
    return round(floor(round(level / LEVEL_STEP, 6)) * LEVEL_STEP, 6)


def rounded_up(level: float) -> float:
    return round(ceil(round(level / LEVEL_STEP, 6)) * LEVEL_STEP, 6)
