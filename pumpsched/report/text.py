"""Results in plain words, for the terminal and the HTML report alike."""

from collections.abc import Iterator

from pumpsched.clock import DAY, Span, format_clock, parse_time
from pumpsched.report import applied_limits, bill, control_room, efficiency, side_by_side, water_age
from pumpsched.report.wording import money as money
from pumpsched.results.records import (
    EvaluationRecord,
    OutcomeRecord,
    ResultRecord,
    ViolationRecord,
)
from pumpsched.run.advice import WARNING
from pumpsched.run.inspection import InspectionRecord
from pumpsched.schedule import Runs, on_spans

_SHOWN_PER_CONSTRAINT = 3
_SHOWN_RUNS = 24
# Of the cost: it would not show in a percentage with one decimal.
_NEGLIGIBLE = 0.0005


def noted(note: str) -> str:
    return note if note.startswith(WARNING) else f"Note: {note}"


def violation_lines(
    violations: list[ViolationRecord], most: int = _SHOWN_PER_CONSTRAINT
) -> list[str]:
    lines = []
    for constraint in dict.fromkeys(violation.constraint for violation in violations):
        own = [violation for violation in violations if violation.constraint == constraint]
        lines += [f"{constraint}: {violation.message}" for violation in own[:most]]
        if len(own) > most:
            lines.append(f"{constraint}: and {len(own) - most} more")
    return lines


def verdict(record: EvaluationRecord, *, has_prices: bool = True) -> str:
    step = f"a {record.audit_step_seconds} s step"
    if record.verified:
        cost = f", where it costs {money(record.verified_cost or 0, record.currency)}"
        cost = cost if has_prices and record.audit_cost_is_sound else ""
        return f"Verified: every limit also holds at {step}{cost}."
    if record.feasible:
        return f"Warning: feasible at the file's time step, but not verified: it fails at {step}."
    return "Not feasible: it breaks these limits."


def headline(record: ResultRecord) -> tuple[float, float | None] | None:
    """The saving to lead with, and its percentage: the net one, if the result has it."""
    if record.net_saving is not None:
        return record.net_saving, record.net_saving_percent
    return None if record.saving is None else (record.saving, record.saving_percent)


def saving(record: ResultRecord) -> str:
    own, stated = record.baseline, headline(record)
    if stated is None:
        return f"No saving can be stated: {why_no_saving(record)}."
    verb = "Saves {} against" if round(stated[0], 2) >= 0 else "Costs {} more than"
    verb = verb if record.feasible else f"With limits broken, it {verb.lower()}"
    share = "" if stated[1] is None else f" ({abs(stated[1]):.1f}%)"
    net = "" if record.net_saving is None else ", net of stored water"
    broken = ", ".join(dict.fromkeys(violation.constraint for violation in own.violations))
    return (
        f"{verb.format(money(abs(stated[0]), record.currency) + share)} the file's own controls"
        f"{net}. They cost {money(own.cost, record.currency)} and "
        f"{f'break limits ({broken})' if broken else 'meet the limits'}."
    )


def why_no_saving(record: ResultRecord) -> str:
    if record.baseline.halted:
        return "under the file's own controls EPANET halts before the end"
    if record.halted:
        return "under this schedule EPANET halts before the end"
    whose = "the file's own controls" if not record.baseline.has_cost else "this schedule"
    return f"the cost of {whose} is made by steps that EPANET cannot balance"


def before_netting(record: ResultRecord) -> str | None:
    """How the bills alone compare, where that differs from the headline."""
    if record.net_saving is None or record.saving is None:
        return None
    if abs(gap := record.saving - record.net_saving) < _NEGLIGIBLE * abs(record.baseline.cost):
        return None
    share = "" if record.saving_percent is None else f" ({abs(record.saving_percent):.1f}%)"
    return (
        f"The bill alone is {money(abs(record.saving), record.currency)}{share} "
        f"{'lower' if record.saving >= 0 else 'higher'}, but the schedule leaves "
        f"{'less' if gap > 0 else 'more'} water in the tanks, which costs "
        f"{money(abs(gap), record.currency)} to pump."
    )


def stored_water(record: EvaluationRecord) -> str:
    text = f"Stored water changes by {record.stored_water_change:+,.0f} {record.units['volume']}"
    if isinstance(record, ResultRecord):
        text += f" (own controls: {record.baseline.stored_water_change:+,.0f})"
    return text + "."


def drive_saving(record: ResultRecord) -> str | None:
    if record.fixed_speed_cost is None:
        return None
    gain = record.fixed_speed_cost - record.cost
    return (
        f"Variable speed {'saves' if gain >= 0 else 'loses'} {money(abs(gain), record.currency)} "
        f"against the best fixed-speed schedule found, "
        f"{money(record.fixed_speed_cost, record.currency)}."
    )


def estimate(record: ResultRecord) -> str | None:
    if record.estimate is None:
        return None
    text = (
        "A simplified model estimates the least possible cost at about "
        f"{money(record.estimate, record.currency)}. That is an estimate and no proof"
    )
    if not record.has_cost or not record.feasible or record.estimate <= 0:
        return f"{text}."
    gap = record.cost / record.estimate - 1
    if abs(gap) < _NEGLIGIBLE:
        return f"{text}; this schedule costs the same."
    return f"{text}; this schedule costs {abs(gap):.1%} {'more' if gap >= 0 else 'less'}."


def runs_by_pump(outcome: OutcomeRecord, start_clock: str) -> dict[str, str]:
    """Each scheduled pump's runs in clock time, to the minute."""
    offset = parse_time(start_clock)
    horizon = outcome.series.seconds[-1]
    several_days = horizon > DAY

    def clock(seconds: int, *, starting: bool) -> str:
        time = format_clock(round((seconds + offset) / 60) * 60)
        if not starting:
            return time.replace("00:00", "24:00")
        return f"day {(seconds + offset) // DAY + 1} {time}" if several_days else time

    def described(span: Span, runs: Runs, is_valve: bool) -> str:
        speeds = sorted(
            {f"{run.speed:.2f}" for run in runs if run.speed and span[0] <= run.start < span[1]},
            key=float,
        )
        word = " at setting" if is_valve else " at"
        at = f"{word} {'–'.join(dict.fromkeys([speeds[0], speeds[-1]]))}" if speeds else ""
        if at and any(not run.speed and span[0] <= run.start < span[1] for run in runs):
            at = " partly" + at
        if span == (0, horizon) and horizon >= DAY:
            return ("throughout" if several_days else "all day") + at
        first, last = clock(span[0], starting=True), clock(span[1], starting=False)
        if several_days and span[1] - span[0] >= DAY:
            last = f"day {(span[1] + offset - 1) // DAY + 1} {last}"
        elif first == last and span[1] - span[0] > DAY / 2:
            return f"all day{at}"
        return f"{first}–{last}{at}"

    valves = {pump.id for pump in outcome.pumps if pump.kind == "valve"}
    return {
        pump: ", ".join(described(span, runs, pump in valves) for span in on_spans(runs)) or "off"
        for pump, runs in outcome.named_schedule().items()
    }


def _shortened(runs: str) -> str:
    each = runs.split(", ")
    more = f" and {len(each) - _SHOWN_RUNS} more runs" if len(each) > _SHOWN_RUNS else ""
    return ", ".join(each[:_SHOWN_RUNS]) + more


def summary(record: EvaluationRecord) -> Iterator[str]:
    runs = runs_by_pump(record, record.start_clock)
    width = max(map(len, runs), default=0)
    yield f"Schedule for {record.network}, in clock time from {record.start_clock}:"
    yield from (f"  {pump:<{width}}  {_shortened(text)}" for pump, text in runs.items())
    cost = f"Cost {money(record.cost, record.currency)} for {record.energy_kwh:,.0f} kWh"
    cost = cost if record.has_cost else "No cost: EPANET could not balance every step"
    yield "No cost: the run halted." if record.halted else f"{cost}. {stored_water(record)}"
    if isinstance(record, ResultRecord):
        yield from filter(None, [saving(record), before_netting(record), drive_saving(record)])
    yield from bill.lines(record)
    if record.penalized_cost is not None and round(record.penalized_cost - record.cost, 2):
        yield f"With penalties it costs {money(record.penalized_cost, record.currency)}."
    yield verdict(record)
    yield from (
        f"  {line}" for line in violation_lines(record.violations or record.audit_violations)
    )
    if record.cautions:
        yield f"Warning: {record.cautions[0]}"
        yield from (f"  {caution}" for caution in record.cautions[1:])
    if isinstance(record, ResultRecord):
        yield from side_by_side.lines(record)
        yield from filter(None, [side_by_side.peak_remark(record), estimate(record)])
    else:
        yield from _own_figures(record)
    for part in (applied_limits, water_age, efficiency, control_room):
        yield from part.lines(record)
    yield from (f"Note: {remark}" for remark in record.audit_remarks)


def _own_figures(record: EvaluationRecord) -> Iterator[str]:
    """For a run with nothing beside it."""
    if lowest := not record.halted and side_by_side.lowest_pressure(record, record):
        yield f"Lowest pressure, {record.units['pressure']}: {lowest}."
    if record.phantom_water:
        amount = f"{record.phantom_water:,.1f} {record.units['volume']}"
        yield f"Empty tanks supply {amount} that they do not have (phantom water)."


def inspection_summary(record: InspectionRecord) -> Iterator[str]:
    own = record.baseline
    yield f"{own.network}: {own.title}" if own.title else own.network
    yield (
        f"{record.nodes:,} nodes, {record.links:,} links, flows in {own.units['flow']}, EPANET "
        f"{record.epanet}; {own.horizon_seconds / 3600:g} h from {own.start_clock} in steps of "
        f"{own.step_seconds / 60:g} min"
    )
    yield f"Tariff: {own.tariff}"
    yield "\nPumps, and the controls that a schedule replaces:"
    for pump in own.pumps:
        feeds = f"feeds tank {pump.tank}" if pump.tank else "feeds no tank"
        role = feeds if pump.scheduled else "is not scheduled"
        use = f"{pump.hours:.1f} h, {pump.starts} start(s), {pump.energy_kwh:,.0f} kWh"
        yield f"  {pump.id} {role}; now {use}"
        controls = record.controls.get(pump.id, [])
        yield from (f"      {control}" for control in controls[:6])
        if len(controls) > 6:
            yield f"      and {len(controls) - 6} more"
    yield f"\nTanks, with levels in {own.units['length']}:"
    for tank in own.tanks:
        yield (
            f"  {tank.id} holds {tank.min_level:g} to {tank.max_level:g}; "
            f"starts at {tank.start:.2f}, ends at {tank.end:.2f}"
        )
    cost = money(own.cost, own.currency) if record.has_prices and own.has_cost else "unknown"
    yield f"\nUnder its own controls: cost {cost}, {own.energy_kwh:,.0f} kWh. {stored_water(own)}"
    yield verdict(own, has_prices=record.has_prices)
    yield from (f"  {line}" for line in violation_lines(own.violations or own.audit_violations))
    yield from applied_limits.lines(own)
    yield from map(noted, [*record.obstacles, *own.notes, *own.audit_remarks])
