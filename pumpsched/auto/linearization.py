"""What moving each switch of a schedule, or changing each speed, would do."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pumpsched.auto.bench import Bench, Trial
from pumpsched.auto.periods import fixed_times, period_edges, price_changes
from pumpsched.auto.sampler import Sample, Slopes, State
from pumpsched.clock import HOUR, Span
from pumpsched.network.model import Floats
from pumpsched.schedule import on_spans, overlap
from pumpsched.simulation.codes import UNBALANCED_WARNING

FULL, EMPTY = 0.998, 0.0005
LATER, EARLIER = 1, -1
_NEARLY_FULL = 0.99
_MOST_TRIPS_A_DAY = 24


class Edge(NamedTuple):
    """The start or the end of a run."""

    link: int
    time: int
    starts: bool


class Shift(NamedTuple):
    """Moving edges one way: for as long as they move, `segment` runs as `sample`."""

    edges: tuple[Edge, ...]
    direction: int
    segment: int
    sample: Sample
    room: int


class Shutting(NamedTuple):
    """A full tank's inlet is shut for `hours` of a segment."""

    segment: int
    tank: int
    sample: Sample
    hours: float


@dataclass
class Linearization:
    times: list[int]
    """Between two of these, nothing is switched."""
    fills: Floats
    states: list[State]
    bases: list[Sample]
    gains: Floats
    shifts: list[Shift]
    shuttings: list[Shutting]
    float_switches: list[tuple[int, int, Sample]]
    """A segment that begins as a tank trips other links, that tank, and the flows if it did not."""


def edges_of(bench: Bench, link: int, spans: list[Span]) -> list[Edge]:
    """Those that can move without adding a start."""
    horizon, state = bench.problem.horizon, bench.problem.pumps[link].initial
    wraps = state is None and bool(spans) and spans[0][0] == 0 and spans[-1][1] == horizon
    edges = [
        Edge(link, time, starts)
        for span in spans
        for time, starts in zip(span, (True, False), strict=True)
    ]
    if wraps:
        return edges[1:-1]
    if state and state.on:
        return edges[1:] if spans and spans[0][0] == 0 else [Edge(link, 0, False), *edges]
    return edges


def period_slopes(bench: Bench, trial: Trial) -> list[Slopes]:
    middles = [(start + end) // 2 for start, end in pairwise(period_edges(bench.problem))]
    states = bench.states(trial.trace, trial.schedule, middles)
    sampler = bench.sampler
    stride = sampler.stride(len(bench.problem.network.tanks))
    sampled = [
        sampler.slopes(state, sampler.sample(state))
        for state in states[stride // 2 :: stride] or states
    ]
    return [
        sampler.repriced(sampled[min(at // stride, len(sampled) - 1)], middle)
        for at, middle in enumerate(middles)
    ]


def linearize(bench: Bench, trial: Trial) -> Linearization:
    problem, sampler, trace = bench.problem, bench.sampler, trial.trace
    warm_times = {time for runs in bench.brief.warm or () for run in runs for time in run[:2]}
    switch_times = {time for runs in trial.schedule for run in runs for time in run[:2]}
    trips = _trips(bench, trial)
    times = sorted({*period_edges(problem), *trips} | warm_times | switch_times)
    hours = np.diff(times) / HOUR
    states = bench.states(trace, trial.schedule, [(a + b) // 2 for a, b in pairwise(times)])
    fills, all_fills = bench.fills_at(trace, np.array(times, float)), sampler.fills(trace.levels)
    wanted: dict[int, list[tuple[tuple[Edge, ...], int, int]]] = {}
    for edges, direction, segment, room in _possible_shifts(bench, trial, times, warm_times):
        wanted.setdefault(segment, []).append((edges, direction, room))

    model = Linearization(times, fills, states, [], np.diff(fills, axis=0), [], [], [])
    for at, state in enumerate(states):
        base = sampler.sample(state)
        model.bases.append(base)
        first, last = trace.times.searchsorted(times[at : at + 2])
        seen = np.vstack([fills[at : at + 2], all_fills[first:last]])
        # Where a tank ran dry or overfilled, the run hides how far: use the free flows.
        hidden = (
            bool(((seen.min(0) < EMPTY) & (base.inflow < 0)).any())
            or trace.times[-1] < times[at + 1]
        )
        hidden = hidden or any(
            first <= step < last and code == UNBALANCED_WARNING for step, code, _ in trace.warnings
        )
        for tank in np.flatnonzero((seen.max(0) > FULL) & (base.inflow > 0)).tolist():
            shut = sampler.sample(state, tank)
            drop = base.inflow[tank] - shut.inflow[tank]
            if shut.all_faults > base.all_faults or not bench.may_fill[tank]:
                hidden = hidden or seen[:, tank].max() > 1 - 1e-6
            elif drop > 1e-6:
                spent = (base.inflow[tank] * hours[at] - model.gains[at, tank]) / drop
                model.shuttings.append(
                    Shutting(at, tank, shut, float(np.clip(spent, 0, hours[at])))
                )
        if hidden:
            model.gains[at] = base.inflow * hours[at]
            model.shuttings = [
                s._replace(hours=0.0) if s.segment == at else s for s in model.shuttings
            ]
        for tank, before in trips.get(times[at], {}).items():
            others = tuple(before.get(*pair) for pair in enumerate(state.others))
            model.float_switches.append((at, tank, sampler.sample(state._replace(others=others))))
        for edges, direction, room in wanted.get(at, []):
            changes = {
                e.link: _speed_near(bench, trial, e) if e.starts == (direction == EARLIER) else 0.0
                for e in edges
            }
            moved = state.having(changes)
            sample = sampler.sample(moved)
            model.shifts.append(Shift(edges, direction, at, sample, room))
            # A pump that runs on into a full tank finds its inlet shut.
            brimming = (
                (fills[at] > _NEARLY_FULL)
                & (sample.inflow > 0)
                & (base.inflow < 0)
                & bench.may_fill
            )
            for tank in np.flatnonzero(brimming).tolist() if direction == LATER else ():
                if (shut := sampler.sample(moved, tank)).all_faults <= sample.all_faults:
                    model.shifts.append(Shift(edges, direction, at, shut, room))
    return model


def _trips(bench: Bench, trial: Trial) -> dict[int, dict[int, dict[int, float]]]:
    """By time and tank, the other links that its level switched, and their settings before."""
    trace, found = trial.trace, dict[int, dict[int, dict[int, float]]]()
    for other, tank in bench.sampler.watched_tanks.items() if trace.settings is not None else ():
        settings = trace.settings[:, len(bench.problem.pumps) + other]  # type: ignore[index]
        rows = np.flatnonzero(settings[1:-1] != settings[:-2]).tolist()
        for row in rows if len(rows) <= _MOST_TRIPS_A_DAY * bench.problem.days else ():
            found.setdefault(int(trace.times[row + 1]), {}).setdefault(tank, {})[other] = settings[
                row
            ]
    return found


def _speed_near(bench: Bench, trial: Trial, edge: Edge) -> float:
    speeds = (run.speed for run in trial.schedule[edge.link] if edge.time in run[:2])
    return next(speeds, None) or bench.sampler.full_speed[edge.link]


def _possible_shifts(
    bench: Bench, trial: Trial, times: list[int], warm_times: set[int]
) -> Iterator[tuple[tuple[Edge, ...], int, int, int]]:
    """Edges, direction, the segment that they move into, and how far its effect stays the same.

    Edges of one group at one time can also move together, as in a handover.
    """
    problem, horizon = bench.problem, bench.problem.horizon
    always = fixed_times(problem) | price_changes(problem) | warm_times
    for group in bench.brief.survey.groups:
        by_time: dict[int, list[Edge]] = {}
        for at in group.links:
            for edge in edges_of(bench, at, on_spans(trial.schedule[at])):
                by_time.setdefault(edge.time, []).append(edge)
        stops = sorted(always | set(by_time))
        for time, together in by_time.items():
            for direction in (LATER, EARLIER):
                wrapped = time == (horizon if direction == LATER else 0)
                origin = horizon - time if wrapped else time
                find = bisect_right if direction == LATER else bisect_left
                segment, stop = (
                    find(times, origin) - 1,
                    stops[find(stops, origin) - (direction == EARLIER)],
                )
                span = (min(origin, stop), max(origin, stop))
                free = []
                for edge in together:
                    link = problem.pumps[edge.link]
                    grows = edge.starts == (direction == EARLIER)
                    barred = overlap(link.unavailable if grows else link.must_run, span)
                    if not barred and not (wrapped and link.initial):
                        free.append(edge)
                for edges in [(edge,) for edge in free] + ([tuple(free)] if len(free) > 1 else []):
                    yield edges, direction, segment, span[1] - span[0]
