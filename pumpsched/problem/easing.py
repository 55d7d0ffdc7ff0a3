"""Easing limits just as far as the file's own controls need, at one time step."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from math import inf

import numpy as np

from pumpsched.network.model import Floats, Network, Tank
from pumpsched.problem.constraints import freshness, groups, hydraulics, pipes, tanks
from pumpsched.problem.constraints.wear import starts_needed
from pumpsched.problem.day import Day
from pumpsched.problem.limits import tank_bands
from pumpsched.problem.options import EVERY, OWN, Constraints, ProblemOptions
from pumpsched.problem.problem import Group, Limits, Problem, ScheduledLink
from pumpsched.problem.water_age import WaterAge

# A limit taken from a run must not fail the same operation through the solver's own noise.
_PRESSURE_NOISE = 0.01
_RELATIVE_NOISE = 1e-4
# EPANET shuts a tank anywhere within this of its top or bottom.
_HEAD_TOLERANCE_FEET = 0.0005
# The settled age is itself known to about this share.
_AGE_NOISE = 0.02
# Of a tank's height: how near to its top a plan may fill a tank that the own controls never fill.
_HEADROOM = 0.001
# Of a tank's volume. A pump that must stop before the tank is full cannot leave it brim-full.
_END_HEADROOM = 0.01


def eased_limits(
    problem: Problem,
    constraints: Constraints,
    days: list[Day],
    age: WaterAge | None,
    sloshing: frozenset[str],
) -> Limits:
    """`days` are runs of the own controls. Of one that halted, the part that was run counts.

    The `sloshing` tanks reach their tops by chance, and so are not held below them.
    """
    limits, kinds = problem.limits, constraints.eased
    if "warnings" in kinds:
        limits = _with_own_faults(problem, limits, days)
    limits = _with_own_pressures(problem, limits, constraints, days)
    limits = _with_own_levels(problem, limits, constraints, days, sloshing)
    limits = _with_own_extremes(problem, limits, constraints, days, age)
    if "flows" in kinds:
        limits = _with_own_flows(limits, days)
    if whole := [day for day in days if not day.trace.halt]:
        if "end_level" in kinds:
            limits = _with_own_ends(problem, limits, whole)
        if "volumes" in kinds:
            limits = _with_own_volumes(problem, limits, whole)
    return limits


def _above(value: float) -> float:
    return value + _RELATIVE_NOISE * abs(value)


def _below(value: float) -> float:
    return value - _RELATIVE_NOISE * abs(value)


def _level_noise(network: Network, tank: Tank) -> float:
    tolerance = _HEAD_TOLERANCE_FEET * network.units.length_per_foot
    return max(_RELATIVE_NOISE * tank.height, tolerance)


def _with_own_faults(problem: Problem, limits: Limits, days: list[Day]) -> Limits:
    """Phantom water is a fault of the simulation like those that EPANET warns of."""
    drawn: dict[str, float] = {}
    for day in days:
        for tank, volume in tanks.phantom_volumes(problem.network, day.trace).items():
            drawn[tank] = max(drawn.get(tank, 0), _above(volume))
    return replace(
        limits,
        warning_codes=frozenset(warned.code for day in days for warned in day.trace.warnings),
        warning_seconds=max(hydraulics.warning_seconds(day.trace) for day in days),
        phantom_water=drawn,
    )


def _with_own_pressures(
    problem: Problem, limits: Limits, constraints: Constraints, days: list[Day]
) -> Limits:
    given = constraints.by_place("min_pressure")
    standard = constraints.standards.pressure_metres is not None and EVERY not in given
    lows, check = dict(limits.min_pressure), hydraulics.min_pressure(problem, limits)
    for broken in (violation for day in days for violation in check(day)):
        if "min_pressure" in constraints.eased or (standard and broken.where not in given):
            reached = limits.min_pressure[broken.where] - broken.amount
            lows[broken.where] = min(lows[broken.where], _below(reached) - _PRESSURE_NOISE)
    gauged = frozenset(hydraulics.watch_for(problem, limits).nodes)
    return replace(limits, min_pressure=lows, gauged_nodes=gauged)


def _with_own_levels(
    problem: Problem,
    limits: Limits,
    constraints: Constraints,
    days: list[Day],
    sloshing: frozenset[str],
) -> Limits:
    network, given = problem.network, constraints.by_place("reserve")
    levels = np.concatenate([day.trace.levels for day in days])
    floors, tops = {tank.id: tank.initial_level for tank in network.tanks}, {}
    filled = {link.tank for link in problem.pumps if link.kind == "pump"} - sloshing
    for tank, own in zip(network.tanks, levels.T, strict=True):
        if "reserve" in constraints.eased or not given.keys() & {tank.id, EVERY}:
            floors[tank.id] = float(own.min()) - _level_noise(network, tank)
        top = tank.max_level - _HEADROOM * tank.height
        if constraints.stop_when_full and tank.id in filled and own.max() < top:
            tops[tank.id] = top
    return replace(limits, bands=tank_bands(network, constraints, "constraints", floors, tops))


def _with_own_ends(problem: Problem, limits: Limits, days: list[Day]) -> Limits:
    bounds = []
    for column, (low, high) in enumerate(limits.end_volumes):
        tank = problem.network.tanks[column]
        ends = [day.trace.levels.item(-1, column) for day in days]
        noise = _level_noise(problem.network, tank)
        least, most = tank.volume_at(min(ends) - noise), tank.volume_at(max(ends) + noise)
        if least <= tank.min_volume:  # EPANET may run an empty tank a little below its bottom
            least = tank.min_volume - _END_HEADROOM * tank.capacity
        if problem.stop_when_full:
            low = min(low, tank.max_volume - _END_HEADROOM * tank.capacity)
        bounds.append((min(low, least), max(high, most)))
    return replace(limits, end_volumes=tuple(bounds))


def _with_own_extremes(
    problem: Problem, limits: Limits, constraints: Constraints, days: list[Day],
    age: WaterAge | None,
) -> Limits:  # fmt: skip
    def highest(places: Iterable[str], field: str) -> dict[str, float]:
        rows: list[Floats] = [
            hydraulics.judged(getattr(day.trace, field), day.trace, limits, -inf) for day in days
        ]
        return dict(zip(places, map(_above, np.concatenate(rows).max(0).tolist()), strict=True))

    def held(
        key: str, own: dict[str, float], worse: Callable[..., float], noise: float = 0
    ) -> dict[str, float]:
        given, values = constraints.by_place(key), dict(getattr(limits, key))
        anywhere = worse([own[name] for name in values if name not in given], default=0)
        for name, value in values.items():
            if given.get(name, given.get(EVERY)) == OWN:
                values[name] = own[name] * (1 + noise) if name in given else anywhere
            elif key in constraints.eased and worse(value, own[name]) != value:
                values[name] = own[name] * (1 + noise)
        return values

    turnover: dict[str, float] = {}
    for trace in (day.trace for day in days if limits.min_turnover and day.trace.times[-1]):
        for tank, share in freshness.turnovers(problem.network, trace).items():
            turnover[tank] = min(turnover.get(tank, inf), _below(share))
    ages = {node: _above(hours) for node, hours in age.hours.items()} if age else {}
    return replace(
        limits,
        max_pressure=held("max_pressure", highest(limits.max_pressure, "high_pressures"), max),
        max_velocity=held("max_velocity", highest(limits.max_velocity, "velocities"), max),
        min_turnover=held("min_turnover", turnover, min) if turnover else limits.min_turnover,
        max_water_age=held("max_water_age", ages, max, _AGE_NOISE)
        if ages
        else limits.max_water_age,
    )


def _with_own_flows(limits: Limits, days: list[Day]) -> Limits:
    bands = []
    for band in limits.flows:
        own = np.concatenate([pipes.flows_within(day.trace, limits, band) for day in days])
        low, high = np.nanmin(np.append(own, band.low)), np.nanmax(np.append(own, band.high))
        bands.append(band._replace(low=float(low), high=float(high)))
    return replace(limits, flows=tuple(bands))


def _with_own_volumes(problem: Problem, limits: Limits, days: list[Day]) -> Limits:
    bands = []
    for band in limits.volumes:
        own = [pipes.volume_passed(problem, day.trace, limits, band) for day in days]
        low, high = min(band.low, _below(min(own))), max(band.high, _above(max(own)))
        bands.append(band._replace(low=low, high=high))
    return replace(limits, volumes=tuple(bands))


def eased_starts(
    problem: Problem, options: ProblemOptions, days: list[Day]
) -> tuple[ScheduledLink, ...]:
    """A limit that is set for one pump, under `pumps`, stays."""
    links = list(problem.pumps)
    for at, link in enumerate(links):
        if link.max_starts is not None and options.settings_of(link.id).max_starts is None:
            own = (starts_needed(link, day.spans[at], problem.horizon) for day in days)
            links[at] = replace(link, max_starts=max(link.max_starts, *own))
    return tuple(links)


def eased_group(problem: Problem, group: Group, days: list[Day]) -> Group:
    for day in days:
        counts = [n for *_, n in groups.running(group, day.spans, problem.horizon)]
        gaps = [gap for gap, _ in groups.start_gaps(problem, group, day.spans)]
        group = group._replace(
            least=min(group.least, *counts),
            most=max(group.most, *counts),
            start_gap=min([group.start_gap, *gaps]),
        )
    return group
