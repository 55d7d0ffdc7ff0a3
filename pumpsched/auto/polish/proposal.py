"""What a step moves, and the schedule that comes of it."""

from typing import NamedTuple

from pumpsched.auto.model.model import Model
from pumpsched.auto.params import PARAMS
from pumpsched.auto.polish.linearization import (
    Edge,
)
from pumpsched.auto.polish.runs import with_spans
from pumpsched.clock import HOUR
from pumpsched.network.model import Floats
from pumpsched.problem.problem import Problem
from pumpsched.schedule import Schedule, on_spans

Knob = Edge | tuple[int, int]
"""An edge, or a link's speed in a period."""

Moves = dict[Knob, tuple[Knob, float]]
"""For each knob, what it has become and how many hours it moved."""


MoveTerms = dict[Knob, list[tuple[int, float]]]
"""For each knob, the variables that move it, each with the hours that a unit of it does."""


class Proposal(NamedTuple):
    schedule: Schedule
    moves: Moves
    saving: float
    """What the model expects it to save."""
    loans: Floats
    """For each tank, the fill by which the model expects it to miss its aim."""


def speed_per_hour(problem: Problem, at: int) -> float:
    link = problem.pumps[at]
    low, high = link.speed_range or (0, 0)
    return (
        PARAMS.polish.speed_per_hour
        if link.kind == "pump"
        else PARAMS.polish.range_per_hour * (high - low) or 1.0
    )


def moved_schedule(
    model: Model, old: Schedule, moved: dict[Knob, float], grid: int
) -> tuple[Schedule, Moves]:
    horizon = model.problem.horizon
    knobs: Moves = {}
    schedule = []
    for link, runs in enumerate(old):
        spans = on_spans(runs)
        if Edge(link, 0, False) in moved:
            spans.insert(0, (0, 0))
        shifted = []
        for span in spans:
            edges = Edge(link, span[0], True), Edge(link, span[1], False)
            start, end = (e.time + round(moved.get(e, 0) * HOUR / grid) * grid for e in edges)
            shifted.append((start, end))
            for edge, time in zip(edges, (start, end), strict=True):
                knobs[edge] = (
                    edge._replace(time=time if time == horizon else time % horizon),
                    moved.get(edge, 0),
                )
        changes = {knob[1]: by for knob, by in moved.items() if len(knob) == 2 and knob[0] == link}
        knobs |= {
            (link, period): ((link, period), by / speed_per_hour(model.problem, link))
            for period, by in changes.items()
        }
        schedule.append(
            with_spans(model, link, runs, shifted, changes, PARAMS.limits.shortest_run_seconds)
        )
    return model.problem.within_windows(tuple(schedule)), knobs
