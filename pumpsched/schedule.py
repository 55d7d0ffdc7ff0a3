"""A schedule: when each pump runs, and how fast."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from pumpsched.clock import Span


class Run(NamedTuple):
    """A stretch at one speed, in seconds from the start. No speed means the pump's own."""

    start: int
    end: int
    speed: float | None = None


Runs = tuple[Run, ...]

Schedule = tuple[Runs, ...]
"""The runs of each scheduled link, in the problem's order. Hashable, so it keys the cache."""

NamedSchedule = Mapping[str, Runs]


def tidy(runs: Iterable[Run]) -> Runs:
    """Sort the runs, drop empty ones and join those that touch at the same speed.

    Where two overlap at different speeds, the earlier one keeps the overlap.
    """
    kept: list[Run] = []
    for start, end, speed in sorted(runs, key=lambda run: run[:2]):
        if end <= start:
            continue
        if kept and start <= kept[-1].end:
            last = kept[-1]
            if end <= last.end:
                continue
            if speed == last.speed:
                kept[-1] = Run(last.start, end, speed)
                continue
            start = last.end
        kept.append(Run(start, end, speed))
    return tuple(kept)


def on_spans(runs: Runs) -> list[Span]:
    """When the pump is on. A change of speed is not a stop."""
    spans: list[Span] = []
    for start, end, _ in runs:
        if spans and spans[-1][1] == start:
            spans[-1] = (spans[-1][0], end)
        else:
            spans.append((start, end))
    return spans


def gaps(spans: Iterable[Span], horizon: int) -> list[Span]:
    """The parts of the horizon that the sorted spans leave free."""
    free, reached = [], 0
    for start, end in spans:
        if start > reached:
            free.append((reached, start))
        reached = max(reached, end)
    if reached < horizon:
        free.append((reached, horizon))
    return free


def without(runs: Iterable[Run], span: Span) -> Runs:
    """The runs with `span` cut out of them."""
    pieces = []
    for start, end, speed in runs:
        pieces += [Run(start, min(end, span[0]), speed), Run(max(start, span[1]), end, speed)]
    return tidy(pieces)


def overlap(spans: Iterable[Span], window: Span) -> int:
    """The seconds of the spans that lie within the window."""
    return sum(max(0, min(end, window[1]) - max(start, window[0])) for start, end in spans)
