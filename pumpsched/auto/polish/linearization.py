"""What moving each switch of a schedule, or changing each speed, would do."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pumpsched.auto.model.model import Model
from pumpsched.auto.model.periods import fixed_times, period_edges, price_changes
from pumpsched.auto.model.sampler import Sample, Slopes, State
from pumpsched.auto.model.trials import Trial
from pumpsched.auto.params import PARAMS
from pumpsched.clock import HOUR, Span
from pumpsched.network.model import Floats
from pumpsched.schedule import on_spans, overlap
from pumpsched.simulation.codes import UNBALANCED_WARNING
from pumpsched.simulation.trace import Trace

FULL, EMPTY = 0.998, 0.0005
LATER, EARLIER = 1, -1
_EPANET_HEAD_TOLERANCE_FEET = 0.0005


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
    """A full or empty tank is shut for `hours` of a segment, which then runs as `shut`."""

    segment: int
    tank: int
    shut: Sample
    open: Sample
    hours: float


class Flip(NamedTuple):
    """A link that is off in a segment is switched on there, or the reverse."""

    link: int
    segment: int
    sample: Sample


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
    overdrawn: set[int] = field(default_factory=set)
    """The tanks that somewhere fill up or run dry when they must not."""
    flips: list[Flip] = field(default_factory=list)
    """Sampled only for a step that may add runs."""


def edges_of(model: Model, link: int, spans: list[Span]) -> list[Edge]:
    """Those that can move without adding a start."""
    horizon, state = model.problem.horizon, model.problem.pumps[link].initial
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


def period_slopes(model: Model, trial: Trial) -> list[Slopes]:
    middles = [(start + end) // 2 for start, end in pairwise(period_edges(model.problem))]
    states = model.sampler.states(trial.trace, trial.schedule, middles)
    sampler = model.sampler
    stride = sampler.stride(len(model.problem.network.tanks))
    sampled = [
        sampler.slopes(state, sampler.sample(state))
        for state in states[stride // 2 :: stride] or states
    ]
    return [
        sampler.repriced(sampled[min(at // stride, len(sampled) - 1)], middle)
        for at, middle in enumerate(middles)
    ]


def linearize(model: Model, trial: Trial, movable: frozenset[int]) -> Linearization:
    """Only the `movable` links' edges may shift."""
    problem, sampler, trace = model.problem, model.sampler, trial.trace
    warm_times = {time for runs in model.warm_start or () for run in runs for time in run[:2]}
    switch_times = {time for runs in trial.schedule for run in runs for time in run[:2]}
    trips = _trips(model, trial)
    times = sorted({*period_edges(problem), *trips} | warm_times | switch_times)
    states = sampler.states(trace, trial.schedule, [(a + b) // 2 for a, b in pairwise(times)])
    fills, all_fills = sampler.fills_at(trace, np.array(times, float)), sampler.fills(trace.levels)
    wanted: dict[int, list[tuple[tuple[Edge, ...], int, int]]] = {}
    for edges, direction, segment, room in _possible_shifts(model, trial, times, warm_times):
        if all(edge.link in movable for edge in edges):
            wanted.setdefault(segment, []).append((edges, direction, room))
    shut_shares = _shut_shares(model, trace, times)

    linear = Linearization(times, fills, states, [], np.diff(fills, axis=0), [], [], [])
    for at in range(len(states)):
        first, last = trace.times.searchsorted(times[at : at + 2])
        unsound = trace.times[-1] < times[at + 1] or any(
            first <= step < last and code == UNBALANCED_WARNING for step, code, _ in trace.warnings
        )
        seen = np.vstack([fills[at : at + 2], all_fills[first:last]])
        _add_segment(model, linear, seen, shut_shares[at], unsound)
        state, base = states[at], linear.bases[at]
        for tank, before in trips.get(times[at], {}).items():
            others = tuple(before.get(*pair) for pair in enumerate(state.others))
            linear.float_switches.append((at, tank, sampler.sample(state._replace(others=others))))
        for edges, direction, room in wanted.get(at, []):
            changes = {
                e.link: _speed_near(model, trial, e) if e.starts == (direction == EARLIER) else 0.0
                for e in edges
            }
            moved = state.having(changes)
            sample = sampler.sample(moved)
            linear.shifts.append(Shift(edges, direction, at, sample, room))
            # A pump that runs on into a full tank finds its inlet shut.
            brimming = (
                (fills[at] > PARAMS.polish.nearly_full)
                & (sample.inflow > 0)
                & (base.inflow < 0)
                & model.may_fill
            )
            full = np.flatnonzero(brimming).tolist() if direction == LATER else []
            for tanks in [[tank] for tank in full] + [full] * (len(full) > 1):
                shut = sampler.sample(moved._replace(shut=moved.shut.union(tanks)))
                if shut.breaches <= sample.breaches:
                    linear.shifts.append(Shift(edges, direction, at, shut, room))
    return linear


def _shut_shares(model: Model, trace: Trace, times: list[int]) -> Floats:
    """For each segment and tank, the share of the time that it stands full or empty."""
    tanks = model.problem.network.tanks
    near = _EPANET_HEAD_TOLERANCE_FEET * model.problem.network.units.length_per_foot
    at_an_end = (trace.levels >= [tank.max_level - near for tank in tanks]) | (
        trace.levels <= [tank.min_level + near for tank in tanks]
    )
    seconds = np.cumsum(at_an_end * trace.durations[:, None], 0)
    ends = np.append(0, trace.times + trace.durations)
    so_far = np.transpose([np.interp(times, ends, np.append(0, own)) for own in seconds.T])
    return np.asarray(np.diff(so_far, axis=0) / np.diff(times)[:, None])


def _add_segment(
    model: Model, linear: Linearization, seen: Floats, shut_shares: Floats, unsound: bool
) -> None:
    """Sample the next segment as it mostly ran, and with each full or empty tank the other way.

    Where a tank must not fill or empty, or its doing so makes a fault, the run hides by how much
    it was overdrawn. Then the free flows stand in for what the tanks really gained.
    """
    sampler, at = model.sampler, len(linear.bases)
    state, hours = linear.states[at], (linear.times[at + 1] - linear.times[at]) / HOUR
    base = free = sampler.sample(state)
    fills_up, runs_dry = seen.max(0) > FULL, seen.min(0) < EMPTY
    overdrawn = ((seen.max(0) > 1 - 1e-6) & (free.inflow > 0) & ~np.array(model.may_fill)) | (
        runs_dry & (free.inflow < 0) & ~model.may_empty
    )
    allowed = (fills_up & model.may_fill) | (runs_dry & model.may_empty)
    held = np.flatnonzero(allowed & (shut_shares > 0.5)).tolist()
    for tanks in ([held] + [[tank] for tank in held] * (len(held) > 1)) if held else ():
        tried = state._replace(shut=state.shut.union(tanks))
        if tried.shut != state.shut:
            if (
                sample := sampler.sample(tried)
            ).breaches <= free.breaches + PARAMS.sampling.fault_noise:
                state, base = tried, sample
            elif len(tanks) == 1:
                overdrawn[tanks] = True
    shuttings = []
    for tank in np.flatnonzero(allowed & ~overdrawn).tolist():
        is_shut, inward = tank in state.shut, 1 if fills_up[tank] else -1
        if not is_shut and inward * base.inflow[tank] <= 0:
            continue
        if fills_up[tank] != (state.fills[tank] > 0.5):  # it crosses over within the segment
            continue
        toggled = state._replace(shut=state.shut ^ {tank})
        other = sampler.sample(toggled) if toggled.shut else free
        shut, opened = (base, other) if is_shut else (other, base)
        if shut.breaches > opened.breaches + PARAMS.sampling.fault_noise and not is_shut:
            overdrawn[tank] = shut_shares[tank] > 0
        elif inward * (drop := opened.inflow[tank] - shut.inflow[tank]) > 1e-6:
            spent = (opened.inflow[tank] * hours - linear.gains[at, tank]) / drop
            shuttings.append(Shutting(at, tank, shut, opened, float(np.clip(spent, 0, hours))))
    if unsound or overdrawn.any():
        linear.gains[at] = base.inflow * hours
        shuttings = [s._replace(hours=hours * (s.tank in state.shut)) for s in shuttings]
    linear.overdrawn.update(np.flatnonzero(overdrawn).tolist())
    linear.states[at] = state
    linear.bases.append(base)
    linear.shuttings += shuttings


def _trips(model: Model, trial: Trial) -> dict[int, dict[int, dict[int, float]]]:
    """By time and tank, the other links that its level switched, and their settings before."""
    trace, found = trial.trace, dict[int, dict[int, dict[int, float]]]()
    for other, tank in model.sampler.watched_tanks.items() if trace.settings is not None else ():
        settings = trace.settings[:, len(model.problem.pumps) + other]  # type: ignore[index]
        rows = np.flatnonzero(settings[1:-1] != settings[:-2]).tolist()
        for row in rows if len(rows) <= PARAMS.polish.most_trips_a_day * model.problem.days else ():
            found.setdefault(int(trace.times[row + 1]), {}).setdefault(tank, {})[other] = settings[
                row
            ]
    return found


def _speed_near(model: Model, trial: Trial, edge: Edge) -> float:
    speeds = (run.speed for run in trial.schedule[edge.link] if edge.time in run[:2])
    return next(speeds, None) or model.sampler.full_speed[edge.link]


def _possible_shifts(
    model: Model, trial: Trial, times: list[int], warm_times: set[int]
) -> Iterator[tuple[tuple[Edge, ...], int, int, int]]:
    """Edges, direction, the segment that they move into, and how far its effect stays the same.

    Edges of one group at one time can also move together, as in a handover.
    """
    problem, horizon = model.problem, model.problem.horizon
    always = fixed_times(problem) | price_changes(problem) | warm_times
    for group in model.survey.groups:
        by_time: dict[int, list[Edge]] = {}
        for at in group.links:
            for edge in edges_of(model, at, on_spans(trial.schedule[at])):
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
