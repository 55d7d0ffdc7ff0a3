"""Edits to a schedule's runs that keep it within the limits on its pumps."""

from collections.abc import Iterable, Mapping
from itertools import pairwise

from pumpsched.auto.model.model import Model
from pumpsched.auto.model.periods import period_edges
from pumpsched.auto.params import PARAMS
from pumpsched.clock import DAY, Span
from pumpsched.problem.constraints.wear import excess_starts
from pumpsched.schedule import Run, Runs, Schedule, gaps, on_spans, overlap, tidy, without


def with_spans(
    model: Model,
    link: int,
    old: Runs,
    spans: Iterable[Span],
    changes: Mapping[int, float] | None = None,
    shortest: int = 0,
) -> Runs:
    """Runs over the spans, which may reach round the clock, at the nearest old run's speed.

    `changes` are added to the speeds, by period.
    """
    problem, horizon = model.problem, model.problem.horizon
    offsets = (0,) if problem.pumps[link].initial else (-horizon, 0, horizon)
    pieces = tidy(Run(max(a + by, 0), min(b + by, horizon)) for a, b in spans for by in offsets)
    if shortest:
        carries_on = problem.pumps[link].initial is not None
        blinks = [Run(a.end, b.start) for a, b in pairwise(pieces) if b.start - a.end < shortest]
        pieces = tidy([*pieces, *blinks])
        pieces = tuple(
            r for r in pieces if r.end - r.start >= shortest or (carries_on and r.start == 0)
        )
    if not changes and not any(run.speed for run in old):
        return pieces
    runs = []
    for period, (first, last) in enumerate(pairwise(period_edges(problem))):
        nearest = max(
            old, key=lambda run: min(run.end, last) - max(run.start, first), default=Run(0, 0)
        )
        speed = (nearest.speed or model.sampler.full_speed[link]) + (changes or {}).get(period, 0)
        runs += [model.run_of(link, max(a, first), min(b, last), speed) for a, b, _ in pieces]
    return tidy(runs)


def rebuilt(model: Model, schedule: Schedule, spans: list[list[Span]]) -> Schedule:
    return tuple(
        runs
        if own == on_spans(runs)
        else with_spans(model, at, runs, own, shortest=PARAMS.limits.shortest_run_seconds)
        for at, (runs, own) in enumerate(zip(schedule, spans, strict=True))
    )


def with_runs_of(other: Schedule, links: frozenset[int], schedule: Schedule) -> Schedule:
    return tuple(other[at] if at in links else runs for at, runs in enumerate(schedule))


def legal(model: Model, schedule: Schedule, on_grid: bool = True) -> Schedule:
    """On the grid, in the windows, and less its shortest runs or rests if it starts too often."""
    problem, fitted = model.problem, []
    step, horizon = (on_grid and problem.schedule_step) or 1, problem.horizon
    for at, (link, runs) in enumerate(zip(problem.pumps, schedule, strict=True)):
        snapped = (
            [t if t == horizon else min(round(t / step) * step, horizon) for t in run[:2]]
            for run in runs
        )
        runs = tidy(Run(a, b, run.speed) for (a, b), run in zip(snapped, runs, strict=True))
        runs = with_spans(
            model, at, runs, on_spans(runs), shortest=PARAMS.limits.shortest_run_seconds
        )
        runs = _long_enough(model, at, runs)
        while over := list(excess_starts(link, spans := on_spans(runs), horizon)):
            rests = [
                s
                for s in gaps(spans, horizon)
                if (s[1] - 1) // DAY == over[0] or s[1] // DAY == over[0]
            ]
            removable = [span for span in spans if span[0] // DAY == over[0]]
            span = min(
                removable + rests,
                key=lambda s: (
                    (s[1] - s[0]) + horizon * bool(overlap(link.unavailable + link.must_run, s))
                ),
            )
            runs = (
                without(runs, span)
                if span in removable
                else with_spans(model, at, runs, [*spans, span])
            )
        fitted.append(runs)
    return problem.within_windows(tuple(fitted))


def _long_enough(model: Model, at: int, runs: Runs) -> Runs:
    """A run or a rest of under half its least length goes. A longer one is left to the polish."""
    link, horizon = model.problem.pumps[at], model.problem.horizon
    while link.min_run or link.min_rest:
        spans = on_spans(runs)
        inner = [(span, True, link.min_run) for span in spans]
        inner += [(span, False, link.min_rest) for span in gaps(spans, horizon)]
        brief = [
            (span[1] - span[0], span, on)
            for span, on, least in inner
            if span[0] > 0 and span[1] < horizon and span[1] - span[0] < (least or 0) / 2
        ]
        if not brief:
            break
        _, span, on = min(brief)
        runs = without(runs, span) if on else with_spans(model, at, runs, [*spans, span])
    return runs
