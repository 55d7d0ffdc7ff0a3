"""From an audit to the records that are stored and shown."""

from collections.abc import Iterator, Sequence
from math import isfinite

import numpy as np

from pumpsched.clock import HOUR, Span, format_clock, format_time
from pumpsched.problem.audit import Audit
from pumpsched.problem.constraints.freshness import turnovers
from pumpsched.problem.constraints.tanks import phantom_volumes
from pumpsched.problem.constraints.wear import start_times
from pumpsched.problem.day import Day, idle_seconds
from pumpsched.problem.problem import Problem, ScheduledLink
from pumpsched.problem.ranking import penalty
from pumpsched.problem.soundness import has_sound_cost, unsound_steps
from pumpsched.problem.violation import Violation
from pumpsched.results import records
from pumpsched.results.comparison import LimitRecord
from pumpsched.run.advice import tariff_description
from pumpsched.run.bill import bill_record
from pumpsched.run.pressure import pressure_record
from pumpsched.simulation.readings import Readings, take_readings
from pumpsched.simulation.trace import Trace
from pumpsched.tariff.prices import Prices

_MOST_POINTS = 800


def readings_of(problem: Problem, audit: Audit) -> Readings:
    """It takes one more run, at the file's own step."""
    trace = audit.coarse.day.trace
    sound = ~unsound_steps(problem, trace)
    steps = list(zip(trace.durations.tolist(), sound.tolist(), strict=True))
    return take_readings(audit.file, problem.network, steps, _plotted_steps(trace).tolist())


def outcome(
    problem: Problem,
    audit: Audit,
    readings: Readings | None = None,
    *,
    water_values: Sequence[float] | None = None,
    followed_node: str | None = None,
) -> records.OutcomeRecord:
    """Without `water_values`, one for each tank, it has no net cost."""
    day, fine = audit.coarse.day, audit.fine.day
    pumps, tanks = list(_pumps(problem, day)), list(_tanks(problem, day, water_values))
    stored_value = sum(tank.volume_change * (tank.water_value or 0) for tank in tanks)
    is_sound = has_sound_cost(problem, day)
    longest = [pump.longest_run_hours or 0 for pump in pumps if pump.scheduled]
    penalized = problem.ranking == "penalty"
    return records.OutcomeRecord(
        cost=day.cost,
        feasible=audit.feasible,
        verified=audit.verified,
        verified_cost=None if fine.trace.halt else fine.cost,
        halted=bool(day.trace.halt),
        violations=violation_records(problem, audit.coarse.violations),
        audit_violations=violation_records(problem, audit.fine.violations),
        audit_remarks=list(_remarks(problem, day, fine)),
        schedule=[
            records.RunRecord(
                pump=link.id, start=format_time(start), end=format_time(end), speed=speed
            )
            for link, runs in zip(problem.pumps, day.schedule, strict=True)
            for start, end, speed in runs
        ],
        energy_kwh=sum(pump.energy_kwh for pump in pumps),
        peak_kw=float(day.trace.power[:-1].sum(1).max(initial=0)),
        demand_cost=day.demand_cost,
        starts=sum(pump.starts for pump in pumps if pump.scheduled),
        stored_water_change=sum(tank.volume_change for tank in tanks),
        pumps=pumps,
        tanks=tanks,
        series=_series(problem, day),
        net_cost=day.cost - stored_value if is_sound and water_values is not None else None,
        phantom_water=sum(tank.phantom_water or 0.0 for tank in tanks),
        audit_phantom_water=None
        if fine.trace.halt
        else sum(phantom_volumes(problem.network, fine.trace).values()),
        cost_is_sound=is_sound,
        audit_cost_is_sound=has_sound_cost(problem, fine),
        bill=bill_record(problem, day),
        average_continuous_hours=sum(longest) / len(longest) if longest else None,
        penalized_cost=penalty(day.cost, audit.coarse.violations).rank[-1] if penalized else None,
        pressure=pressure_record(
            problem.network, readings or readings_of(problem, audit), followed_node
        ),
    )


def evaluation(
    problem: Problem, audit: Audit, notes: list[str], described: records.OutcomeRecord | None = None
) -> records.EvaluationRecord:
    network, units = problem.network, problem.network.units
    by_prices: dict[Prices, list[str]] = {}
    for pump, prices in problem.prices.items():
        by_prices.setdefault(prices, []).append(pump)
    return records.EvaluationRecord(
        **dict(described or outcome(problem, audit)),
        network=problem.name,
        title=network.title,
        units={kind: getattr(units, kind) for kind in ("flow", "length", "volume", "pressure")},
        currency=problem.tariff.currency,
        start_clock=format_clock(network.times.start_clock),
        horizon_seconds=problem.horizon,
        step_seconds=network.times.hydraulic_step,
        audit_step_seconds=min(problem.audit_step, network.times.hydraulic_step),
        tariff=tariff_description(problem),
        prices=[
            records.PriceRecord(
                pumps=pumps, seconds=list(prices.starts), prices=list(prices.values)
            )
            for prices, pumps in by_prices.items()
        ],
        notes=notes,
        limits=[LimitRecord(**limit._asdict()) for limit in problem.applied_limits],
    )


def violation_records(
    problem: Problem, violations: list[Violation]
) -> list[records.ViolationRecord]:
    """By constraint in the ranking's order, and the worst first within each."""
    order = list(dict.fromkeys(violation.constraint for violation in violations))
    return [
        records.ViolationRecord(
            constraint=violation.constraint,
            where=violation.where,
            amount=violation.amount,
            unit=violation.unit,
            time=None if violation.time is None else format_time(violation.time),
            message=violation.in_clock_time(problem.network.times.start_clock),
        )
        for violation in sorted(violations, key=lambda v: (order.index(v.constraint), -v.amount))
    ]


def _remarks(problem: Problem, coarse: Day, fine: Day) -> Iterator[str]:
    for day, step in ((coarse, "the file's own step"), (fine, "the audit's step")):
        if (count := unsound_steps(problem, day.trace).sum()) and not day.trace.halt:
            doubt = "is a little uncertain" if has_sound_cost(problem, day) else "means nothing"
            yield (
                f"The cost at {step} ({day.cost:,.2f}) {doubt}: EPANET could not balance the "
                f"network in {count} step(s), and the power that it gives for those is arbitrary."
            )
    for link, seconds in zip(problem.pumps, idle_seconds(problem, fine), strict=True):
        if seconds >= HOUR / 4:
            yield (
                f"{link.id} is on for {seconds / HOUR:.1f} h with nowhere to send water. EPANET "
                "charges nothing for that; a real pump would be stopped by its level switch."
            )


def _pumps(problem: Problem, day: Day) -> Iterator[records.PumpRecord]:
    trace = day.trace
    columns = {pump.id: column for column, pump in enumerate(problem.network.pumps)}
    scheduled = {
        link.id: (link, spans) for link, spans in zip(problem.pumps, day.spans, strict=True)
    }
    for name in dict.fromkeys([*scheduled, *columns]):
        power = trace.power[:, columns[name]] if name in columns else 0.0 * trace.times
        if name in scheduled:
            link, spans = scheduled[name]
            seconds = sum(end - start for start, end in spans)
            starts = len(start_times(link, spans, problem.horizon))
            longest = _longest_run(link, spans, problem.horizon) / HOUR
        else:
            on, longest = power[:-1] > 0, None
            seconds, starts = int(trace.durations[:-1] @ on), int((on & ~np.roll(on, 1)).sum())
        yield records.PumpRecord(
            id=name,
            kind=problem.network.links[name].kind,
            scheduled=name in scheduled,
            tank=scheduled[name][0].tank if name in scheduled else None,
            cost=float(day.pump_costs[columns[name]]) if name in columns else 0.0,
            energy_kwh=float(trace.durations @ power) / HOUR,
            peak_kw=float(power[:-1].max(initial=0)),
            hours=seconds / HOUR,
            starts=starts,
            longest_run_hours=longest,
        )


def _longest_run(link: ScheduledLink, spans: list[Span], horizon: int) -> int:
    """Where the schedule is taken to repeat, a run over its end and its beginning is one run."""
    lengths = [end - start for start, end in spans]
    if link.initial is None and spans[1:] and (spans[0][0], spans[-1][1]) == (0, horizon):
        lengths.append(lengths[0] + lengths[-1])
    return max(lengths, default=0)


def _tanks(
    problem: Problem, day: Day, water_values: Sequence[float] | None
) -> Iterator[records.TankRecord]:
    phantom = phantom_volumes(problem.network, day.trace)
    turnover = {} if day.trace.halt else turnovers(problem.network, day.trace)
    for column, tank in enumerate(problem.network.tanks):
        levels, required = day.trace.levels[:, column], problem.limits.end_volumes[column][0]
        yield records.TankRecord(
            id=tank.id,
            min_level=tank.min_level,
            max_level=tank.max_level,
            band=problem.limits.bands[column],
            required_end=tank.level(required) if isfinite(required) else None,
            start=tank.initial_level,
            end=round(levels[-1], 9),
            lowest=round(levels.min(), 9),
            highest=round(levels.max(), 9),
            volume_change=float(tank.volume(levels[-1])) - tank.initial_volume,
            water_value=None if water_values is None else water_values[column],
            phantom_water=phantom.get(tank.id, 0.0),
            turnover=turnover.get(tank.id),
        )


def _plotted_steps(trace: Trace) -> np.ndarray:
    if len(trace.times) <= _MOST_POINTS:
        return np.arange(len(trace.times))
    return np.unique(trace.times.searchsorted(np.linspace(0, trace.times[-1], _MOST_POINTS)))


def _series(problem: Problem, day: Day) -> records.SeriesRecord:
    trace, rows = day.trace, _plotted_steps(day.trace)
    return records.SeriesRecord(
        seconds=trace.times[rows].tolist(),
        levels={
            tank.id: trace.levels[rows, column].round(4).tolist()
            for column, tank in enumerate(problem.network.tanks)
        },
        power_kw=trace.power[rows].sum(1).round(3).tolist(),
    )
