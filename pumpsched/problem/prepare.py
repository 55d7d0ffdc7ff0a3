"""Writing the day's circumstances into the user's file: horizon, start, tariff, demand, levels."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

import numpy as np

from pumpsched.clock import DAY, parse_duration, parse_time
from pumpsched.errors import InputError, suggestion
from pumpsched.network import edits
from pumpsched.network.controls import without_controls
from pumpsched.network.document import InpFile
from pumpsched.network.inflows import (
    with_consumption_scaled,
    with_demands,
    with_own_inflow_patterns,
)
from pumpsched.network.model import Network, Tank, Times
from pumpsched.network.physics import refuse_the_impossible
from pumpsched.network.portable import with_portable_times
from pumpsched.network.shift import has_daily_routine, with_shifted_controls
from pumpsched.problem.bill import tariff_for
from pumpsched.problem.options import EVERY, DemandOptions, ProblemOptions
from pumpsched.simulation.codes import MOST_STEPS
from pumpsched.simulation.inspect import read_network
from pumpsched.tariff.prices import Prices, Tariff
from pumpsched.tariff.series import load_forecast

Value = TypeVar("Value")

_NO_PRICE = 1e20


def check_known(
    names: Iterable[str], known: Collection[str], kind: str, place: str, *, every: bool = False
) -> None:
    """With `every`, the wildcard is a name too."""
    for name in names:
        if name not in known and not (every and name == EVERY):
            raise InputError(f"{place}: there is no {kind} '{name}'. {suggestion(name, known)}")


def per_tank(
    values: Mapping[str, Value], network: Network, place: str
) -> list[tuple[Tank, Value | None]]:
    check_known(values, [tank.id for tank in network.tanks], "tank", place, every=True)
    return [(tank, values.get(tank.id, values.get(EVERY))) for tank in network.tanks]


def level_in(tank: Tank, level: float | str, place: str | None = None) -> float:
    """A level, or a percentage of the maximum level. With `place`, it must be in the tank."""
    if isinstance(level, str):
        level = round(tank.max_level * float(level.removesuffix("%")) / 100, 9)
    if place and not tank.min_level <= level <= tank.max_level:
        raise InputError(
            f"{place}: {level:g} is outside tank {tank.id}, "
            f"whose levels run from {tank.min_level:g} to {tank.max_level:g}"
        )
    return level


def prepare(file: InpFile, options: ProblemOptions) -> tuple[InpFile, Network, Tariff]:
    network = read_network(file, options.model.epanet)
    refuse_the_impossible(file)
    horizon, old = parse_duration(options.horizon), network.times
    shift = (parse_time(options.start) - old.start_clock) % DAY if options.start else 0
    clock = (old.start_clock + shift) % DAY
    tariff, forecast = tariff_for(options.tariff, network, shift, horizon), {}
    pumps = [pump.id for pump in network.pumps]
    check_known(tariff.per_pump, pumps, "pump", f"{file.source}: tariff.pumps")
    if options.demand.forecast:
        forecast = load_forecast(options.demand.forecast, options.tariff, clock, horizon)

    if forecast or options.demand.patterns or options.demand.shuffle is not None:
        file, network = _with_inflows_apart(file, network)

    steps = [*filter(None, [tariff.prices]), *tariff.per_pump.values(), *forecast.values()]
    times = edits.times_for(old, horizon, shift, steps)
    patterns = {
        name: tuple(np.repeat(values, old.pattern_step // times.pattern_step).tolist())
        for name, values in _demand_patterns(network, options.demand, file.source).items()
    }
    if forecast:
        place = str(options.demand.forecast)
        file = _with_forecast(file, network, forecast, times, patterns, place)
    file = edits.with_tariff(file, tariff, times, patterns)
    file = edits.with_patterns(file, network.patterns, patterns)
    file = _with_model_options(edits.with_times(file, old, times), network, options)
    if shift or (horizon > DAY and has_daily_routine(file, old)):
        file = with_shifted_controls(file, old, shift, horizon)
    file = with_portable_times(file)
    network = read_network(file, network.epanet_version)
    if options.demand.scale != 1:
        file = with_consumption_scaled(file, network, options.demand.scale)
        network = read_network(file, network.epanet_version)
    _check_prices(network, file.source)
    _check_step_count(network.times, parse_duration(options.audit.step), file.source)
    return file, network, tariff


def _with_inflows_apart(file: InpFile, network: Network) -> tuple[InpFile, Network]:
    file, copies = with_own_inflow_patterns(file, network)
    if not copies:
        return file, network
    file = edits.with_patterns(file, {}, copies)
    return file, read_network(file, network.epanet_version)


def _check_step_count(times: Times, audit_step: int, source: str) -> None:
    for step, cure in (
        (times.hydraulic_step, "the file's hydraulic, pattern and report time steps"),
        (audit_step, "audit.step"),
    ):
        if (count := times.duration // step) >= MOST_STEPS:
            raise InputError(
                f"{source}: at a step of {step} s the horizon takes {count:,} steps, and the "
                f"limit is {MOST_STEPS:,}. Shorten the horizon, or lengthen {cure}."
            )


def _check_prices(network: Network, source: str) -> None:
    """EPANET takes `nan` and `inf` for numbers."""
    prices = {"the demand charge": [network.demand_charge]}
    for pump in network.pumps:
        factors = network.patterns[pump.price_pattern] if pump.price_pattern else [1.0]
        prices[f"a price of pump {pump.id}"] = [pump.price * factor for factor in factors]
    for name, values in prices.items():
        for value in values:
            if not abs(value) < _NO_PRICE:
                raise InputError(f"{source}: {name} is {value:g}, which is not a usable number")


def _with_model_options(file: InpFile, network: Network, options: ProblemOptions) -> InpFile:
    model, source = options.model, file.source
    # Stored hydraulics would stand in for the schedule's.
    file = file.commented_out(edits.lines_naming_files(file, ["OPTI"]))
    if model.unbalanced:
        file = edits.with_unbalanced_continue(file)
    if model.drop_controls:
        check_known(model.drop_controls, network.links, "link", f"{source}: model.drop_controls")
        file = without_controls(file, model.drop_controls)
    if (given := options.initial_levels) is not None:
        assert not isinstance(given, Path)
        place = f"{source}: initial_levels"
        levels = per_tank(given if isinstance(given, dict) else {EVERY: given}, network, place)
        file = edits.with_initial_levels(
            file, {tank.id: level_in(tank, to, place) for tank, to in levels if to is not None}
        )
    drives = {pump.id: options.settings_of(pump.id).drive_efficiency for pump in network.pumps}
    return edits.with_drives(file, network, {pump: by for pump, by in drives.items() if by != 1})


def _demand_patterns(network: Network, demand: DemandOptions, source: str) -> edits.Patterns:
    check_known(demand.patterns, network.patterns, "pattern", f"{source}: demand.patterns")
    patterns = network.patterns | demand.patterns
    if demand.shuffle is not None:
        rng = np.random.default_rng(demand.shuffle)
        for name in filter(None, network.demand_by_pattern):
            patterns[name] = tuple(rng.permutation(patterns[name]).tolist())
    return patterns


def _with_forecast(
    file: InpFile,
    network: Network,
    forecast: dict[str, Prices],
    times: Times,
    patterns: edits.Patterns,
    place: str,
) -> InpFile:
    """Columns are a pattern's multipliers, a junction's flow, or the total flow."""
    junctions = {node.id for node in network.nodes.values() if node.kind == "junction"}
    demands = {}
    for name, steps in forecast.items():
        if name in network.patterns and name in junctions:
            raise InputError(f"{place}: '{name}' is both a pattern and a junction; rename one")
        if name in network.patterns:
            patterns[name] = edits.as_pattern(steps, times)
        elif name in junctions:
            own = edits.unused_name("forecast", patterns)
            flows = np.array(edits.as_pattern(steps, times)) / network.demand_multiplier
            patterns[own] = tuple(flows.tolist())
            demands[name] = [(1.0, own), *_inflows_beside_customers(network, name)]
        elif name.lower() == "total" and len(forecast) == 1:
            patterns |= _scaled_to_total(
                replace(network, times=times, patterns=patterns), steps, place
            )
        else:
            known = ["total", *network.patterns, *network.demand_nodes]
            raise InputError(
                f"{place}: column '{name}' is not a pattern, a junction, or 'total' on its own. "
                + suggestion(name, known)
            )
    return with_demands(file, demands)


def _inflows_beside_customers(network: Network, junction: str) -> list[tuple[float, str | None]]:
    """A junction's forecast is its customers' flow. Only where it has none is it the well's."""
    demands = [demand for demand in network.nodes[junction].demands if demand[0]]
    inflows = [demand for demand in demands if network.is_inflow(*demand)]
    return inflows if inflows != demands else []


def _scaled_to_total(network: Network, total: Prices, place: str) -> edits.Patterns:
    """The patterned demands make up whatever the constant ones leave of the total."""
    horizon = network.times.duration
    constant, own = network.demand_by_pattern.get(None, 0.0), network.total_demand(horizon)
    factors = {}
    for time in network.period_starts(horizon):
        if own.at(time) <= constant or total.at(time) < constant:
            raise InputError(
                f"{place}: the total cannot be met by scaling the demand patterns, as "
                f"{constant:g} {network.units.flow} of the demand has none. Forecast junctions."
            )
        factors[time] = (total.at(time) - constant) / (own.at(time) - constant)
    return {
        name: edits.as_pattern(
            Prices.from_steps(
                (at, by * network.multiplier(name, at)) for at, by in factors.items()
            ),
            network.times,
        )
        for name in filter(None, network.demand_by_pattern)
    }
