"""Random changes to a schedule's runs, and repairs that keep it within its limits on starts."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise
from typing import TypeVar

import numpy as np

from pumpsched.auto.bench import Bench
from pumpsched.auto.periods import period_edges, price_changes
from pumpsched.clock import DAY, HOUR, Span
from pumpsched.problem.constraints.wear import starts_per_day
from pumpsched.schedule import Run, Runs, Schedule, gaps, on_spans, overlap, tidy, without

Item = TypeVar("Item")

SHORTEST = 90
"""A run or a rest of fewer seconds is no use to an operator."""


def with_spans(
    bench: Bench,
    link: int,
    old: Runs,
    spans: Iterable[Span],
    changes: Mapping[int, float] | None = None,
    shortest: int = 0,
) -> Runs:
    """Runs over the spans, which may reach round the clock, at the nearest old run's speed.

    `changes` are added to the speeds, by period.
    """
    problem, horizon = bench.problem, bench.problem.horizon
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
        speed = (nearest.speed or bench.sampler.full_speed[link]) + (changes or {}).get(period, 0)
        runs += [bench.run_of(link, max(a, first), min(b, last), speed) for a, b, _ in pieces]
    return tidy(runs)


def rebuilt(bench: Bench, schedule: Schedule, spans: list[list[Span]]) -> Schedule:
    return tuple(
        runs if own == on_spans(runs) else with_spans(bench, at, runs, own, shortest=SHORTEST)
        for at, (runs, own) in enumerate(zip(schedule, spans, strict=True))
    )


def legal(bench: Bench, schedule: Schedule, on_grid: bool = True) -> Schedule:
    """On the grid, in the windows, and less its shortest runs or rests if it starts too often."""
    problem, fitted = bench.problem, []
    step, horizon = (on_grid and problem.schedule_step) or 1, problem.horizon
    for at, (link, runs) in enumerate(zip(problem.pumps, schedule, strict=True)):
        snapped = (
            [t if t == horizon else min(round(t / step) * step, horizon) for t in run[:2]]
            for run in runs
        )
        runs = tidy(Run(a, b, run.speed) for (a, b), run in zip(snapped, runs, strict=True))
        runs = with_spans(bench, at, runs, on_spans(runs), shortest=SHORTEST)
        while link.max_starts is not None:
            spans = on_spans(runs)
            over = [
                d
                for d, count in starts_per_day(link, spans, horizon).items()
                if count > link.starts_left(d)
            ]
            if not over:
                break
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
                else with_spans(bench, at, runs, [*spans, span])
            )
        fitted.append(runs)
    return problem.within_windows(tuple(fitted))


class Mover:
    def __init__(self, bench: Bench, rng: np.random.Generator) -> None:
        self._bench, self._rng = bench, rng
        self._horizon, self._step = bench.problem.horizon, bench.problem.schedule_step or 1
        groups = bench.brief.survey.groups
        self._partners = {link: group.links for group in groups for link in group.links}
        self._twins = {link: kind for group in groups for kind in group.kinds for link in kind}
        self._landmarks = sorted(price_changes(bench.problem))

    def changed(self, schedule: Schedule, seconds: float) -> Schedule:
        """One or more random moves, each of about `seconds`."""
        spans = [on_spans(runs) for runs in schedule]
        moves = (
            self._resize,
            self._slide,
            self._trade,
            self._hand_over,
            self._add,
            self._remove,
            self._swap,
        )
        link = int(self._rng.integers(len(spans)))
        for _ in range(self._rng.geometric(0.6)):
            length = max(round(self._rng.exponential(seconds) / self._step), 1) * self._step
            self._pick(moves)(spans, link, length)
            link = self._pick(self._partners[link])
        return rebuilt(self._bench, schedule, spans)

    def jittered(self, schedule: Schedule, seconds: float) -> Schedule:
        """A few edges moved a little."""
        spans = [on_spans(runs) for runs in schedule]
        for _ in range(self._rng.geometric(0.4)):
            length = max(round(self._rng.exponential(seconds) / self._step), 1) * self._step
            self._pick((self._resize, self._slide, self._trade))(
                spans, int(self._rng.integers(len(spans))), length
            )
        return rebuilt(self._bench, schedule, spans)

    def _pick(self, items: Sequence[Item]) -> Item:
        return items[int(self._rng.random() * len(items))]

    def _resize(self, spans: list[list[Span]], link: int, length: int, sign: int = 0) -> None:
        if own := spans[link]:
            at, by = self._rng.integers(len(own)), length * (sign or self._pick((1, -1)))
            start, end = own[at]
            own[at] = (start - by, end) if self._rng.random() < 0.5 else (start, end + by)

    def _slide(self, spans: list[list[Span]], link: int, length: int) -> None:
        if own := spans[link]:
            at, by = self._rng.integers(len(own)), length * self._pick((1, -1))
            own[at] = (own[at][0] + by, own[at][1] + by)

    def _trade(self, spans: list[list[Span]], link: int, length: int) -> None:
        """Pump less in one place and as much more in another."""
        self._resize(spans, link, length, -1)
        other = self._pick(self._partners[link])
        if self._rng.random() < 0.7:
            self._resize(spans, other, length, 1)
        else:
            self._add(spans, other, length)

    def _hand_over(self, spans: list[list[Span]], link: int, length: int) -> None:
        if own := spans[link]:
            spans[self._pick(self._partners[link])].append(own.pop(self._rng.integers(len(own))))

    def _add(self, spans: list[list[Span]], link: int, length: int) -> None:
        start = self._moment()
        spans[link].append(
            (start, start + length) if self._rng.random() < 0.5 else (start - length, start)
        )

    def _remove(self, spans: list[list[Span]], link: int, length: int) -> None:
        """Drop a run, join two, or split one."""
        own, choice = on_spans(tidy(Run(*span) for span in spans[link])), self._rng.random()
        if own and choice < 0.3:
            own.pop(self._rng.integers(len(own)))
        elif choice < 0.55 and (rests := gaps(own, self._horizon)):
            own.append(self._pick(rests))
        else:
            start = self._moment()
            own = on_spans(without((Run(*span) for span in own), (start, start + length)))
        spans[link] = own

    def _swap(self, spans: list[list[Span]], link: int, length: int) -> None:
        """Two pumps exchange what they do over a stretch of the day."""
        other = self._pick(
            self._twins[link] if len(self._twins[link]) > 1 else self._partners[link]
        )
        first, last = sorted((self._moment(), self._pick((self._moment(), self._horizon))))
        inside = [[(max(a, first), min(b, last)) for a, b in spans[at]] for at in (other, link)]
        for at, taken in zip((link, other), inside, strict=True) if other != link else ():
            spans[at] = on_spans(without((Run(*span) for span in spans[at]), (first, last))) + taken

    def _moment(self) -> int:
        time = (
            self._pick(self._landmarks)
            if self._rng.random() < 0.25
            else self._rng.integers(self._horizon + HOUR // 2)
        )
        return min(int(time) // self._step * self._step, self._horizon)
