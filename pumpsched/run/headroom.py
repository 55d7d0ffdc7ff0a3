"""A quick measure of how much more demand a run can bear. `pumpsched margin` is the exact one."""

from collections.abc import Callable

from pumpsched.problem.audit import Audit
from pumpsched.problem.evaluator import Verdict
from pumpsched.problem.problem import Problem
from pumpsched.results.comparison import DEMAND_RISES, DemandMarginRecord
from pumpsched.run.replay import replay
from pumpsched.schedule import Schedule

# In the file's unit of length. EPANET stops a tank at its minimum only to within its rounding.
_EMPTY = 1e-3


def demand_margin(
    problem: Problem, checked: Audit, schedule: Schedule | None, out_of_time: Callable[[], bool]
) -> DemandMarginRecord | None:
    """Raise the demand in steps, at the file's own time step. None if the time runs out."""
    tests = {"limits": _keeps_limits, "tanks": _keeps_water}
    held: dict[str, float | None] = dict.fromkeys(tests)
    for rise in (0.0, *DEMAND_RISES):
        if out_of_time():
            return None
        verdict = replay(problem, checked.file, schedule, 1 + rise) if rise else checked.coarse
        tests = {name: holds for name, holds in tests.items() if holds(problem, verdict)}
        if not tests:
            break
        held |= dict.fromkeys(tests, rise)
    return DemandMarginRecord(**held)


def _keeps_limits(problem: Problem, verdict: Verdict) -> bool:
    """Tomorrow can make up an end level."""
    return all(violation.constraint == "end_level" for violation in verdict.violations)


def _keeps_water(problem: Problem, verdict: Verdict) -> bool:
    trace = verdict.day.trace
    return not trace.halt and all(
        lowest > tank.min_level + _EMPTY or tank.initial_level <= tank.min_level + _EMPTY
        for tank, lowest in zip(problem.network.tanks, trace.levels.min(0), strict=True)
    )
