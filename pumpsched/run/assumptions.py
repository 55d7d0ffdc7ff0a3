"""What a plan takes for granted about the pumps at its start."""

from collections.abc import Iterator

from pumpsched.clock import MINUTE, format_clock
from pumpsched.problem.audit import Audit
from pumpsched.problem.problem import Problem


def assumed_states(problem: Problem, checked: Audit) -> Iterator[str]:
    """A first run or rest that is long enough only as the tail of the day before."""
    clock, horizon = format_clock(problem.network.times.start_clock), problem.horizon
    for link, spans in zip(problem.pumps, checked.coarse.day.spans, strict=True):
        if link.initial or not spans or checked.coarse.day.trace.halt:
            continue
        starts_on, ends_on = spans[0][0] == 0, spans[-1][1] == horizon
        first, least = (spans[0][1], link.min_run) if starts_on else (spans[0][0], link.min_rest)
        if starts_on == ends_on and first < min(least or 0, horizon):
            yield (
                f"{link.id} {'stops' if starts_on else 'starts'} {first / MINUTE:.0f} min after "
                f"{clock}. That is within its limits only if it has been "
                f"{'running' if starts_on else 'resting'} before then, as at the end of this plan. "
                f"If it has not, give its real state in pumps.{link.id}.initial."
            )
