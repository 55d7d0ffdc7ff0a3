"""From what a user hands over (a station, and options that override its keys) to a plan."""

import os
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from pumpsched.clock import DAY
from pumpsched.errors import InputError
from pumpsched.files.installed import shipped_networks
from pumpsched.files.yaml_file import read_yaml
from pumpsched.station.heuristics import check_settings
from pumpsched.station.load import load_station
from pumpsched.station.model import Order, Station
from pumpsched.station.options import parse_station
from pumpsched.station.orders import TimedOrder, read_orders
from pumpsched.station.plan import Method, Plan, plan_order, plan_series
from pumpsched.tables.table import Table, parse_table, read_table
from pumpsched.tables.timeline import date_of
from pumpsched.tariff.load import Plant, load_tariff
from pumpsched.tariff.options import TariffOptions, long_form
from pumpsched.tariff.prices import ZERO, Tariff

StationSource = str | os.PathLike[str] | Mapping[str, Any]


def stand_ins() -> dict[str, Path]:
    """The stations that ship with the package, by name."""
    return {path.stem: path for path in sorted((shipped_networks() / "stations").glob("*.yaml"))}


def plan_request(given: StationSource, overrides: Mapping[str, Any]) -> Plan:
    """Paths in a station file start at that file; those in `overrides`, at the working folder."""
    path = None if isinstance(given, Mapping) else _station_file(given)
    data = dict(given) if isinstance(given, Mapping) else read_yaml(path or Path())
    source, folder = (str(path), path.parent) if path else ("station", Path())
    if data.get("tariff") is not None and "tariff" not in overrides:
        tariff_in_file = TariffOptions.parse(data["tariff"], f"{source}: tariff").relative_to(
            folder
        )
        data["tariff"] = tariff_in_file.model_dump(exclude_defaults=True)
    options = parse_station(_overridden(data, overrides, source), source)
    station = load_station(options, source, Path() if "pumps" in overrides else folder)
    method = Method(options.solver, options.seed, options.evaluations, options.settings)
    check_settings(options.solver, options.settings, source)
    files = [path, *station.files] if path else [*station.files]

    if options.series is None:
        if options.flow is None or options.head is None:
            raise InputError(f"{source}: give both a flow and a head, or a series of orders")
        if "tariff" in overrides:
            raise InputError(f"{source}: a tariff needs a series; a single order has no duration")
        order = Order(options.flow, options.head)
        plan = plan_order(replace(station, files=tuple(files)), order, method)
        unused = overrides.keys() & {"start_cost", "min_run"}
        return replace(
            plan, notes=tuple(f"{key} only applies to a series." for key in sorted(unused))
        )
    if options.flow is not None:
        raise InputError(f"{source}: give a flow or a series of orders, not both")
    if isinstance(options.series, str | os.PathLike):
        files.append((Path() if "series" in overrides else folder) / options.series)
        table = read_table(files[-1])
    else:
        table = _frame_as_table(options.series, source)
    orders = read_orders(table, station, options.head)
    tariff, notes = None, tuple[str, ...]()
    if options.tariff:
        priced = options.tariff.relative_to(Path())
        files += priced.files()
        tariff = _load_tariff(priced, orders.rows, station)
        notes = tariff.notes
    plan = plan_series(replace(station, files=tuple(files)), orders.rows, tariff, method)
    return replace(plan, notes=(*orders.notes, *(note.removeprefix("Warning: ") for note in notes)))


def _overridden(data: dict[str, Any], overrides: Mapping[str, Any], source: str) -> dict[str, Any]:
    """The caller's order replaces the file's, and `tariff.day` sets one key of the tariff."""
    if "flow" in overrides:
        data.pop("series", None)
    if "series" in overrides and data.pop("flow", None) is not None:
        data.pop("head", None)
    within = {key: value for key, value in overrides.items() if key.startswith("tariff.")}
    data |= {key: value for key, value in overrides.items() if key not in within}
    for key in [key for key in overrides if key.startswith("settings.")]:
        own = data.get("settings")
        own = own if isinstance(own, Mapping) else {}
        data["settings"] = {**own, key.removeprefix("settings."): data.pop(key)}
    if within:
        try:
            tariff = {} if data.get("tariff") is None else long_form(data["tariff"])
        except ValueError as error:
            raise InputError(f"{source}: tariff: {error}") from None
        for key, value in within.items():
            tariff = _with_key(tariff, key.split(".")[1:], value)
        data["tariff"] = tariff
    return data


def _with_key(data: Any, path: list[str], value: Any) -> Any:
    own = data if isinstance(data, Mapping) else {}
    return {**own, path[0]: _with_key(own.get(path[0]), path[1:], value)} if path else value


def _station_file(given: str | os.PathLike[str]) -> Path:
    if not isinstance(given, str | os.PathLike):
        raise InputError(f"station: expected a file or a mapping, not {repr(given)[:60]}")
    path = Path(given)
    return path if os.path.isfile(path) else stand_ins().get(str(given), path)  # noqa: PTH113


def _frame_as_table(series: Any, source: str) -> Table:
    import pandas as pd

    if not isinstance(series, pd.DataFrame):
        raise InputError(
            f"{source}: series: expected a file or a pandas DataFrame, not {repr(series)[:60]}"
        )
    timed_index = series.index.name is not None or not pd.api.types.is_integer_dtype(series.index)
    if isinstance(series.index, pd.TimedeltaIndex):
        series = series.set_axis(series.index.total_seconds().rename("seconds"))
    text = series.to_csv(index=timed_index, index_label=series.index.name or "time")
    return replace(parse_table(text, "the series"), decimal=".")


def _load_tariff(options: TariffOptions, orders: list[TimedOrder], station: Station) -> Tariff:
    if options.pumps or options.meters or not options.has_prices:
        raise InputError(f"{station.source}: tariff: give one set of prices for the whole station")
    if options.water_prices:
        raise InputError(f"{station.source}: tariff: water_prices need a network's reservoirs")
    start, plant = orders[0].clock, Plant({pump.label: ZERO for pump in station.pumps})
    load = partial(load_tariff, start_clock=start % DAY, horizon=orders[-1].end, plant=plant)
    if not (day := date_of(start)) or options.day:
        return load(options)
    try:
        return load(options.model_copy(update={"day": day}))
    except InputError as error:
        try:
            return load(options)  # The prices are for other dates; their description says which.
        except InputError:
            raise error from None
