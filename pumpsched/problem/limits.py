"""The limits on pressures and tanks, as the config gives them."""

from collections.abc import Mapping
from dataclasses import replace
from math import inf

from pumpsched.clock import DAY, daily_spans, parse_time, parse_window
from pumpsched.errors import InputError
from pumpsched.network.model import Network, Tank
from pumpsched.problem.options import EVERY, Constraints
from pumpsched.problem.prepare import check_known, level_in, per_tank
from pumpsched.problem.problem import Cap, Limits, Target
from pumpsched.problem.supply_limits import with_supply_limits

EQUAL_START_TOLERANCE = 0.01


def limits_for(network: Network, constraints: Constraints, source: str) -> Limits:
    place = f"{source}: constraints"
    times = network.times
    limits = Limits(
        min_pressure=_pressures(network, constraints, f"{place}.min_pressure"),
        bands=tank_bands(network, constraints, place, {}, {}),
        end_volumes=_end_volumes(network, constraints, f"{place}.end_level"),
        targets=_targets(network, constraints, f"{place}.level_targets"),
        power_caps=tuple(
            Cap(span, cap.kw)
            for cap in constraints.power_caps
            for span in daily_spans(parse_window(cap.window), times.start_clock, times.duration)
        ),
    )
    return with_supply_limits(limits, network, constraints, place)


def with_audit_tolerance(limits: Limits, network: Network, share: float) -> Limits:
    margins = (share * tank.capacity for tank in network.tanks)
    bounds = zip(limits.end_volumes, margins, strict=True)
    return replace(limits, end_volumes=tuple((low - by, high + by) for (low, high), by in bounds))


def _pressures(network: Network, constraints: Constraints, place: str) -> dict[str, float]:
    """Under pressure-driven demand the default is full delivery: water withheld is no saving."""
    by_node = constraints.by_place("min_pressure")
    check_known(by_node, network.nodes, "node", place, every=True)
    standard = (constraints.standards.pressure_metres or 0.0) * network.units.pressure_per_metre
    general = by_node.get(EVERY, max(network.required_pressure or 0.0, standard))
    own = {node: low for node, low in by_node.items() if node != EVERY}
    return dict.fromkeys(network.demand_nodes, general) | own


def tank_bands(
    network: Network,
    constraints: Constraints,
    place: str,
    floors: Mapping[str, float],
    tops: Mapping[str, float],
) -> tuple[tuple[float, float] | None, ...]:
    """`tank_levels` and the reserves together. A reserve gives way to its tank's floor."""
    bands: list[tuple[float, float] | None] = []
    given = per_tank(constraints.tank_levels, network, f"{place}.tank_levels")
    reserves = per_tank(constraints.by_place("reserve"), network, f"{place}.reserve")
    for (tank, levels), (_, share) in zip(given, reserves, strict=True):
        band = levels and _band(tank, levels, constraints.tank_tolerance, f"{place}.tank_levels")
        low, high = band or (tank.min_level, tank.max_level)
        share = constraints.standards.reserve if share is None else share
        if share:
            reserve = round(tank.level(tank.min_volume + share * tank.capacity), 9)
            low = max(low, min(reserve, floors.get(tank.id, inf)))
        if band and low > high:
            raise InputError(
                f"{place}.tank_levels.{tank.id}: the top, {high:g}, is below the tank's reserve, "
                f"{low:g}. Set a lower constraints.reserve."
            )
        high = min(high, tops.get(tank.id, inf))
        bands.append((low, high) if band or share or tank.id in tops else None)
    return tuple(bands)


def _band(
    tank: Tank, levels: tuple[float | str, float | str], tolerance: float, place: str
) -> tuple[float, float]:
    low, high = (level_in(tank, level) for level in levels)
    if low >= high:
        raise InputError(f"{place}.{tank.id}: the bounds are reversed: {low:g} to {high:g}")
    if low > tank.max_level or high < tank.min_level:
        level_in(tank, low, f"{place}.{tank.id}")
    return low * (1 - tolerance), high * (1 + tolerance)


def with_reserves_from_the_start(
    limits: Limits, network: Network, constraints: Constraints
) -> Limits:
    """No plan can undo a start below the reserve. Such a tank must fall no further."""
    starts = {tank.id: tank.initial_level for tank in network.tanks}
    return replace(limits, bands=tank_bands(network, constraints, "constraints", starts, {}))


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
