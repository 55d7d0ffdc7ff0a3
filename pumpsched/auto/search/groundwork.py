"""What is found out before the search: the surrogate, the survey, and where plans begin."""

from itertools import pairwise
from math import inf

import numpy as np

from pumpsched.auto.model.allowance import Allowance
from pumpsched.auto.model.model import Groundwork
from pumpsched.auto.model.periods import period_edges
from pumpsched.auto.model.sampler import Sampler
from pumpsched.auto.model.surrogate import eased_limits, shortfall, surrogate_of, with_own_timers
from pumpsched.auto.model.survey import survey
from pumpsched.auto.model.zones import leaving
from pumpsched.auto.params import PARAMS
from pumpsched.problem.audit import Audit
from pumpsched.problem.options import MAX_SPEED
from pumpsched.problem.problem import Problem
from pumpsched.schedule import Schedule, tidy


def lay_groundwork(
    whole: Problem,
    unplanned: frozenset[str],
    baseline: Audit,
    warm_start: Schedule | None,
    change_cost: float,
    allowance: Allowance,
) -> tuple[Groundwork, Sampler]:
    """The `unplanned` links keep their own controls."""

    def planned(schedule: Schedule) -> Schedule:
        pairs = zip(whole.pumps, schedule, strict=True)
        return tuple(runs for link, runs in pairs if link.id not in unplanned)

    problem = leaving(whole, unplanned)
    surrogate, own_day = surrogate_of(problem, baseline)
    days = (baseline.coarse.day, baseline.fine.day)
    candidates = [planned(_as_timers(whole, day.schedule)) for day in days if not day.trace.halt]
    surrogate, timed = with_own_timers(surrogate, problem, candidates or [own_day.schedule])
    most, timers = PARAMS.surrogate.safe_shortfall_fills, timed.day.schedule
    sampler = Sampler(surrogate.problem, allowance)
    middles = [(start + end) // 2 for start, end in pairwise(period_edges(problem))]
    usual = sampler.states(own_day.trace, own_day.schedule, middles)
    halfway = np.clip(sampler.fills(own_day.trace.levels[0]), 0.2, 0.8)
    # One start supposes that valves on float switches can be kept open all day.
    inlets = {
        control.other
        for control in sampler.float_controls
        if problem.network.links[sampler.others[control.other]].kind != "pump"
    }
    held = {at: usual[0].others[at] for at in inlets if usual[0].others[at]}
    level = [
        state._replace(
            fills=halfway, others=tuple(held.get(*pair) for pair in enumerate(state.others))
        )
        for state in usual
    ]
    # Where limits have been eased to the own controls', a tank that they drain may be drained.
    lowest = sampler.fills(own_day.trace.levels).min(0)
    starts_empty = sampler.fills(own_day.trace.levels[0]) < PARAMS.surrogate.dry_fill
    may_empty = (lowest < PARAMS.surrogate.dry_fill) & (starts_empty | bool(eased_limits(problem)))
    groundwork = Groundwork(
        surrogate,
        survey(sampler, [level[len(level) // 6], level[len(level) * 3 // 4]]),
        timers if shortfall(timed) < most else None,
        timers if shortfall(timed, "full_tank") < most else None,
        max(own_day.cost, baseline.fine.day.cost) if baseline.verified else inf,
        tuple(may_empty.tolist()),
        (level, [state._replace(fills=np.clip(state.fills, 0.2, 0.9)) for state in usual]),
        warm_start and planned(warm_start),
        change_cost,
        unplanned,
    )
    return groundwork, sampler


def _as_timers(problem: Problem, schedule: Schedule) -> Schedule:
    """A file may set a pump to 75 where it means 75%."""
    return tuple(
        tidy(run._replace(speed=None) if (run.speed or 0) > MAX_SPEED else run for run in runs)
        if link.kind == "pump"
        else runs
        for link, runs in zip(problem.pumps, schedule, strict=True)
    )
