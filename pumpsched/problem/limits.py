"""The limits on pressures and tanks, from the config or from the file's own operation."""

from dataclasses import replace
from math import inf

from pumpsched.clock import DAY, daily_spans, parse_time, parse_window
from pumpsched.errors import InputError
from pumpsched.network.model import Network
from pumpsched.problem.constraints.hydraulics import warning_seconds
from pumpsched.problem.evaluator import Verdict
from pumpsched.problem.options import EVERY, Constraints, Relaxable
from pumpsched.problem.prepare import check_known, level_in, per_tank
from pumpsched.problem.problem import Cap, Limits, Target

AUDIT_END_TOLERANCE = 0.001
EQUAL_START_TOLERANCE = 0.01
# A limit taken from a run must not fail that same run through the solver's own noise.
_PRESSURE_NOISE = 0.01


def limits_for(network: Network, constraints: Constraints, source: str) -> Limits:
    place = f"{source}: constraints"
    times = network.times
    return Limits(
        min_pressure=_pressures(network, constraints, f"{place}.min_pressure"),
        bands=_bands(network, constraints, f"{place}.tank_levels"),
        end_volumes=_end_volumes(network, constraints, f"{place}.end_level"),
        targets=_targets(network, constraints, f"{place}.level_targets"),
        power_caps=tuple(
            Cap(span, cap.kw)
            for cap in constraints.power_caps
            for span in daily_spans(parse_window(cap.window), times.start_clock, times.duration)
        ),
    )


def with_audit_tolerance(limits: Limits, network: Network) -> Limits:
    margins = (AUDIT_END_TOLERANCE * tank.capacity for tank in network.tanks)
    bounds = zip(limits.end_volumes, margins, strict=True)
    return replace(limits, end_volumes=tuple((low - by, high + by) for (low, high), by in bounds))


def no_worse_than(limits: Limits, own: Verdict, network: Network, kinds: set[Relaxable]) -> Limits:
    """The limits, eased just as far as the file's own controls need."""
    days = [own.day, *own.other_days]
    if "min_pressure" in kinds:
        lows = dict(limits.min_pressure)
        for broken in own.violations:
            if broken.constraint == "min_pressure":
                reached = limits.min_pressure[broken.where] - broken.amount
                slack = _PRESSURE_NOISE + 1e-4 * abs(reached)
                lows[broken.where] = min(lows[broken.where], reached - slack)
        limits = replace(limits, min_pressure=lows)
    if "warnings" in kinds:
        limits = replace(
            limits,
            warning_codes=frozenset(warned.code for day in days for warned in day.trace.warnings),
            warning_seconds=max(warning_seconds(day.trace) for day in days),
        )
    if "end_level" in kinds:
        bounds = []
        for column, (low, high) in enumerate(limits.end_volumes):
            ends = [
                float(network.tanks[column].volume(day.trace.levels[-1, column])) for day in days
            ]
            bounds.append((min(low, *ends), max(high, *ends)))
        limits = replace(limits, end_volumes=tuple(bounds))
    return limits


def _pressures(network: Network, constraints: Constraints, place: str) -> dict[str, float]:
    """Under pressure-driven demand the default is full delivery: water withheld is no saving."""
    given = constraints.min_pressure
    by_node = given if isinstance(given, dict) else {} if given is None else {EVERY: given}
    check_known(by_node, network.nodes, "node", place, every=True)
    general = by_node.get(EVERY, network.required_pressure or 0.0)
    own = {node: low for node, low in by_node.items() if node != EVERY}
    return dict.fromkeys(network.demand_nodes, general) | own


def _bands(
    network: Network, constraints: Constraints, place: str
) -> tuple[tuple[float, float] | None, ...]:
    bands: list[tuple[float, float] | None] = []
    tolerance = constraints.tank_tolerance
    for tank, band in per_tank(constraints.tank_levels, network, place):
        if band is None:
            bands.append(None)
            continue
        low, high = (level_in(tank, level) for level in band)
        if low >= high:
            raise InputError(f"{place}.{tank.id}: the bounds are reversed: {low:g} to {high:g}")
        if low > tank.max_level or high < tank.min_level:
            level_in(tank, low, f"{place}.{tank.id}")
        bands.append((low * (1 - tolerance), high * (1 + tolerance)))
    return tuple(bands)


def _end_volumes(
    network: Network, constraints: Constraints, place: str
) -> tuple[tuple[float, float], ...]:
    form, tolerance = constraints.end_level, constraints.end_tolerance
    if tolerance is None:
        tolerance = EQUAL_START_TOLERANCE if form == "equal_start" else 0.0
    bounds = []
    for tank, level in per_tank(form if isinstance(form, dict) else {}, network, place):
        aim = tank.initial_level if level is None else level_in(tank, level, place)
        volume, margin = float(tank.volume(aim)), tolerance * tank.capacity
        low = -inf if form == "free" else volume - margin
        bounds.append((low, volume + margin if form == "equal_start" else inf))
    return tuple(bounds)


def _targets(network: Network, constraints: Constraints, place: str) -> tuple[Target, ...]:
    names = [tank.id for tank in network.tanks]
    targets = []
    for target in constraints.level_targets:
        check_known([target.tank], names, "tank", place, every=True)
        first = (parse_time(target.by) - network.times.start_clock) % DAY or DAY
        time = first + (target.day - 1) * DAY
        if time > network.times.duration:
            raise InputError(f"{place}: {target.by} on day {target.day} is after the horizon")
        for column, tank in enumerate(network.tanks):
            if target.tank in (tank.id, EVERY):
                targets.append(Target(column, time, level_in(tank, target.level, place)))
    return tuple(targets)
