"""One day of a backtest: planning it, and the account of what each side did."""

from collections import defaultdict
from collections.abc import Callable, Collection
from dataclasses import replace
from datetime import date, timedelta

import numpy as np

from pumpsched.analysis.later_day import final_states
from pumpsched.clock import DAY, HOUR, Span, format_time
from pumpsched.errors import InputError, PumpschedError
from pumpsched.problem.audit import Audit
from pumpsched.problem.bill import bill_of
from pumpsched.problem.constraints.wear import start_times
from pumpsched.problem.day import Day, Meter
from pumpsched.problem.problem import Problem, ScheduledLink
from pumpsched.problem.soundness import has_sound_cost, unsound_steps
from pumpsched.results.backtest import LowestPressure, PumpState, SideDay, State, TankDay
from pumpsched.results.bill import BillRecord
from pumpsched.results.records import RunRecord
from pumpsched.run.bill import bill_record
from pumpsched.run.describe import readings_of
from pumpsched.run.job import Job
from pumpsched.run.pressure import pressure_record
from pumpsched.run.replay import replay
from pumpsched.run.search import budget_for, search, with_method
from pumpsched.run.water_value import water_values
from pumpsched.tariff.bill import DemandCharge

DAY_SECONDS = (4.0, 120.0)
"""The least and the most time for a day's search by default. Each day begins from the last one's
plan, so it needs far less than a single run does, and a month takes minutes."""
AUDITS_PER_DAY = 20
"""Between those, the time of this many audits: a large network needs more."""
FIRST_DAY_FACTOR = 3
"""A month's first day has no plan to begin from, and every later one builds on it."""


def best_for_the_day(job: Job, stop: Callable[[], bool], *, is_first: bool) -> Audit:
    """That is `job.baseline` itself where nothing better than the own controls was found."""
    config = with_method(job.config)
    if not config.time_limit and not config.evaluations:
        seconds = float(np.clip(AUDITS_PER_DAY * job.baseline.seconds, *DAY_SECONDS))
        seconds *= FIRST_DAY_FACTOR if is_first else 1
        config = config.model_copy(update={"time_limit": seconds})
    budget = budget_for(job, config, stop, lambda _: None)
    found = search(job, config, budget)
    if budget.cancelled:
        raise PumpschedError("the day was interrupted")
    return found.audit


def may_be_run(problem: Problem, checked: Audit) -> bool:
    return checked.verified if problem.require_audit else checked.feasible


def under_own_controls(problem: Problem) -> Audit:
    """They are the yardstick, so no limit is asked of them and they are spared the fine step."""
    coarse = replay(problem, problem.own_file)
    return Audit(problem.own_file, coarse, coarse, 0.0)


def runs_of(problem: Problem, checked: Audit) -> list[RunRecord]:
    return [
        RunRecord(pump=link.id, start=format_time(start), end=format_time(end), speed=speed)
        for link, runs in zip(problem.pumps, checked.coarse.day.schedule, strict=True)
        for start, end, speed in runs
    ]


def side_day(
    problem: Problem,
    checked: Audit,
    today: date,
    links: Collection[str],
    before: State | None,
    *,
    ends_chain: bool,
) -> SideDay:
    """`links` are those whose state is handed on. With `ends_chain`, no day takes it over."""
    day, network = checked.coarse.day, problem.network
    if day.trace.halt:
        raise InputError(
            f"{problem.name}: under the own controls the run halts, since "
            f"{day.trace.halt}. Without their bill there is nothing to compare. If the hydraulics "
            "did not balance, set model.unbalanced: continue."
        )
    readings = readings_of(problem, checked)
    values = water_values(problem, [(day, readings)])
    if estimated := not has_sound_cost(problem, day):
        day = _without_unsound_power(problem, day)
    trace, bill = day.trace, bill_record(problem, day)
    pressure = pressure_record(network, readings)
    scheduled = list(zip(problem.pumps, day.spans, strict=True))
    ends = {
        tank.id: min(max(round(level, 9), tank.min_level), tank.max_level)
        for tank, level in zip(network.tanks, trace.levels[-1].tolist(), strict=True)
    }
    paid = before.ratchets_paid if before and today.day > 1 else []
    due = {name: cost for name, cost in _ratchet_costs(problem, today).items() if name not in paid}
    charges = _charges(problem, bill, today, ends_chain)
    return SideDay(
        charges=charges | ({"ratchet": sum(due.values())} if due else {}),
        hourly_kwh=_hourly_kwh(problem, day),
        peak_kw=float(trace.power[:-1].sum(1).max(initial=0)),
        starts=sum(len(start_times(link, spans, DAY)) for link, spans in scheduled),
        tanks={
            tank.id: TankDay(
                lowest=round(float(levels.min()), 6),
                volume_change=float(tank.volume(ends[tank.id])) - tank.initial_volume,
                water_value=value,
            )
            for tank, levels, value in zip(network.tanks, trace.levels.T, values, strict=True)
        },
        pressure=LowestPressure(pressure=pressure.lowest, node=pressure.node, day=today)
        if pressure
        else None,
        estimated=estimated,
        after=State(
            levels=ends,
            links=final_states(checked.file, network, links),
            pumps={link.id: _state_at_the_end(link, spans) for link, spans in scheduled},
            month=bill.carry,
            ratchets_paid=[*paid, *due],
        ),
    )


def _without_unsound_power(problem: Problem, day: Day) -> Day:
    """One such step can show a gigawatt, and would decide the month's bill."""
    trace = day.trace
    sound = ~unsound_steps(problem, trace)
    latest = np.maximum.accumulate(np.where(sound, np.arange(len(sound)), sound.argmax()))
    power = trace.power[latest] * sound.any()
    return Meter(problem).day(replace(trace, power=power), day.schedule)


def _ratchet_costs(problem: Problem, today: date) -> dict[str, float]:
    """What earlier months' peaks make payable. A single day's cost takes that as paid."""
    return {
        site.key(own.name): replace(own, peak_so_far=0, ratchet_floor=0).cost(own.ratchet_floor)
        for site in bill_of(problem).sites
        for own in site.demand_charges
        if own.ratchet_floor and not _is_next_months(problem, own, today)
    }


def _is_next_months(problem: Problem, charge: DemandCharge, today: date) -> bool:
    """A month's last day may run on past midnight."""
    midnight = DAY - problem.network.times.start_clock
    is_monthly = charge.cycle == "month" and (today + timedelta(1)).day == 1
    return is_monthly and all(start >= midnight for start, _ in charge.spans)


def _charges(problem: Problem, bill: BillRecord, today: date, ends_chain: bool) -> dict[str, float]:
    """Where the next month starts afresh, it pays for its own peak."""
    demand = iter(charge for site in bill_of(problem).sites for charge in site.demand_charges)
    found: dict[str, float] = defaultdict(float)
    for line in bill.charges:
        is_later = line.kind == "demand" and _is_next_months(problem, next(demand), today)
        if not (is_later and ends_chain):
            found["energy" if line.kind in ("tier", "generation") else line.kind] += line.cost
    if bill.other_load_cost:
        found["other load"] = bill.other_load_cost
    return dict(found)


def _hourly_kwh(problem: Problem, day: Day) -> list[float]:
    trace, clock = day.trace, problem.network.times.start_clock
    so_far = np.append(0, (trace.durations * trace.power.sum(1)).cumsum()[:-1]) / HOUR
    edges = np.arange(0, 2 * DAY + 1, HOUR) - clock
    return np.diff(np.interp(edges, trace.times, so_far)).reshape(2, -1).sum(0).round(4).tolist()


def _state_at_the_end(link: ScheduledLink, spans: list[Span]) -> PumpState:
    running = bool(spans) and spans[-1][1] == DAY
    since = 0 if not spans else spans[-1][0] if running else spans[-1][1]
    if not since and link.initial and link.initial.on == running:
        since = -(link.initial.seconds or 0)
    return PumpState(running=running, hours=round((DAY - since) / HOUR, 6))
