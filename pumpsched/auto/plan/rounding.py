"""From shares of periods to runs within the limit on starts, at once and without a solver."""

from collections.abc import Sequence
from itertools import pairwise

from pumpsched.auto.params import PARAMS
from pumpsched.clock import Span
from pumpsched.problem.constraints.wear import start_times
from pumpsched.problem.problem import Problem
from pumpsched.schedule import Run, on_spans, overlap, tidy


def rounded(
    problem: Problem, kind: Sequence[int], running: Sequence[float], edges: Sequence[int]
) -> dict[int, list[Span]]:
    """`running` is how many of the like pumps `kind` run in each period, on average."""
    links = sorted(kind, key=lambda at: len(problem.pumps[at].unavailable))
    spans = {
        at: _placed([min(max(count - layer, 0), 1) for count in running], edges)
        for layer, at in enumerate(links)
    }

    def excess(at: int) -> int:
        link = problem.pumps[at]
        allowance = problem.start_allowance(link)
        return (
            -1
            if allowance is None
            else len(start_times(link, spans[at], problem.horizon)) - allowance
        )

    for at in links:
        while excess(at) > 0 and len(spans[at]) > 1:
            spare = [other for other in links if excess(other) < 0]
            handovers = [
                (span, other)
                for span in spans[at]
                for other in spare
                if not overlap([*spans[other], *problem.pumps[other].unavailable], span)
            ]
            if handovers:
                span, other = min(handovers, key=lambda pair: pair[0][1] - pair[0][0])
                spans[at].remove(span)
                spans[other] = _joined([*spans[other], span])
            else:
                spans[at] = _merged(spans[at], problem.horizon)
    return spans


def _placed(shares: list[float], edges: Sequence[int]) -> list[Span]:
    """A part of a period goes at whichever end it can join a neighbour."""
    spans: list[Span] = []
    for share, (start, end) in zip(shares, pairwise(edges), strict=True):
        seconds = end - start if share > 1 - PARAMS.plan.crumb else round(share * (end - start))
        if share > PARAMS.plan.crumb:
            goes_on = bool(spans) and spans[-1][1] == start
            spans.append((start, start + seconds) if goes_on else (end - seconds, end))
    return _joined(spans)


def _joined(spans: list[Span]) -> list[Span]:
    return on_spans(tidy(Run(*span) for span in spans))


def _merged(spans: list[Span], horizon: int) -> list[Span]:
    """Slide the run that moves least water least far up against a neighbour."""
    slides = [
        ((end - start) * abs(by), at, by)
        for at, (start, end) in enumerate(spans)
        for by in (
            *([spans[at - 1][1] - start] if at else []),
            *([spans[at + 1][0] - end] if at + 1 < len(spans) else []),
        )
    ]
    # Runs that touch the ends of the horizon may be one run, and moving either would part them.
    _, at, by = min(
        slides,
        key=lambda slide: (spans[slide[1]][0] == 0 or spans[slide[1]][1] == horizon, slide[0]),
    )
    return _joined([*spans[:at], (spans[at][0] + by, spans[at][1] + by), *spans[at + 1 :]])
