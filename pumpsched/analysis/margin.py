"""How far demand can move before a schedule breaks a limit."""

from collections.abc import Callable

from pumpsched.problem.problem import Problem
from pumpsched.problem.violation import Violation
from pumpsched.results.records import Record, ViolationRecord
from pumpsched.run import describe
from pumpsched.run.replay import replay
from pumpsched.schedule import Schedule

FURTHEST = 0.5
_STRIDE = 0.025
_HALVINGS = 6


class Edge(Record):
    direction: str
    """`rise` or `fall`."""
    limits: str
    """`all`, or `during the day`, which leaves out the end levels: tomorrow can make those up."""
    holds_to: float
    """The share by which demand can move this way. `FURTHEST` where nothing breaks."""
    breaks: ViolationRecord | None


class MarginRecord(Record):
    format_version: int = 1
    feasible: bool
    edges: list[Edge]


def demand_margins(problem: Problem, schedule: Schedule | None) -> MarginRecord:
    """Walk outwards, as a limit may break and then hold again, then bisect the last stride."""
    file = problem.own_file if schedule is None else problem.export(schedule)
    seen: dict[float, list[Violation]] = {}

    def broken(factor: float) -> list[Violation]:
        if factor not in seen:
            verdict = replay(problem, file, schedule, factor, fine=problem.require_audit)
            seen[factor] = verdict.violations
        return seen[factor]

    edges = []
    for direction, sign in (("rise", 1), ("fall", -1)):
        for limits, ignored in (("all", ""), ("during the day", "end_level")):

            def faults(share: float, sign: int = sign, ignored: str = ignored) -> list[Violation]:
                return [found for found in broken(1 + sign * share) if found.constraint != ignored]

            holds_to, found = _first_break(faults)
            first = min(
                found, key=lambda v: problem.horizon if v.time is None else v.time, default=None
            )
            breaks = describe.violation_records(problem, [first])[0] if first else None
            edges.append(Edge(direction=direction, limits=limits, holds_to=holds_to, breaks=breaks))
    return MarginRecord(feasible=not broken(1.0), edges=edges)


def _first_break(faults: Callable[[float], list[Violation]]) -> tuple[float, list[Violation]]:
    shares = (stride * _STRIDE for stride in range(round(FURTHEST / _STRIDE) + 1))
    breaks = next((share for share in shares if faults(share)), None)
    if breaks is None:
        return FURTHEST, []
    holds = max(breaks - _STRIDE, 0)
    for _ in range(_HALVINGS if breaks else 0):
        middle = (holds + breaks) / 2
        holds, breaks = (holds, middle) if faults(middle) else (middle, breaks)
    return holds, faults(breaks)
