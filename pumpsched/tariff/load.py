"""From the `tariff` options to prices over the horizon."""

from pumpsched.errors import InputError
from pumpsched.tables.table import Row, Table, read_table
from pumpsched.tariff.options import TariffOptions
from pumpsched.tariff.periods import day_windows
from pumpsched.tariff.placement import Placed, repeat_daily
from pumpsched.tariff.price_table import read_prices
from pumpsched.tariff.prices import Prices, Tariff
from pumpsched.tariff.units import Unit, find_unit, parse_unit

MAX_PRICE = 1e9


def load_tariff(options: TariffOptions, *, start_clock: int, horizon: int) -> Tariff:
    """Read the prices, whose times are clock times, into seconds elapsed from `start_clock`."""
    _check_keys_are_used(options)
    sources: dict[str | None, TariffOptions] = {None: options} if options.has_prices else {}
    sources |= {pump: _inherit(own, options) for pump, own in options.pumps.items()}
    prices, currencies, lines = {}, set(), []
    for pump, source in sources.items():
        prices[pump], currency, line = _load_prices(source, start_clock, horizon)
        currencies.add(currency)
        lines.append(line if pump is None else f"Pump {pump}: {line}")
    currencies.discard("")
    if len(currencies) > 1:
        raise InputError(f"tariff: the prices are in {' and '.join(sorted(currencies))}; use one")
    if options.demand_charge is not None:
        peak = "the system's peak" if options.demand_charge_on == "system" else "each pump's peak"
        lines.append(f"Demand charge: {options.demand_charge:g} per kW of {peak}.")
    return Tariff(
        prices=prices.get(None),
        per_pump={pump: own for pump, own in prices.items() if pump is not None},
        demand_charge=options.demand_charge,
        demand_charge_on=options.demand_charge_on,
        currency=options.currency or "".join(currencies),
        description=" ".join(lines),
    )


def _check_keys_are_used(options: TariffOptions) -> None:
    everyone = (options, *options.pumps.values())
    timed = any(source.file or source.series for source in everyone)
    for key in ("day", "area", "sheet"):
        if not timed and any(getattr(source, key) is not None for source in everyone):
            raise InputError(f"tariff: '{key}' chooses within a file, but no 'file' is given")
    if options.unit and not any(source.has_prices for source in everyone):
        raise InputError("tariff: 'unit' does not apply to the prices in the .inp file")


def _inherit(own: TariffOptions, shared: TariffOptions) -> TariffOptions:
    """A pump may pick another column of the shared file. It shares the day, and typed prices
    share the unit, but a file of its own states its own unit."""
    if not own.has_prices:
        keys = ["file", "sheet", "area", "day", "unit"]
    else:
        keys = ["day"] if own.file else ["day", "unit"]
    if own.file and not shared.has_prices:
        keys += ["sheet", "area", "unit"]
    return own.model_copy(update={key: getattr(own, key) or getattr(shared, key) for key in keys})


def _load_prices(options: TariffOptions, start_clock: int, horizon: int) -> tuple[Prices, str, str]:
    """The prices, their currency, and the account of them for the user."""
    given = parse_unit(options.unit) if options.unit else None
    unit = given or Unit()
    if options.price is not None:
        source, placed = "A flat price", Placed([(0, options.price)], "at all times", [])
    elif options.periods is not None:
        steps = repeat_daily(day_windows(options.periods), start_clock, horizon)
        times = f"{len(options.periods)} periods, the same every day"
        source, placed = "Periods in the config", Placed(steps, times, [])
    else:
        table = _table(options)
        column, unit, placed = read_prices(
            table,
            day=options.day,
            area=options.area,
            unit=given,
            start_clock=start_clock,
            horizon=horizon,
        )
        source = f"{table.source}, '{column}'" if options.file else "A series"
    if max(abs(value) for _, value in placed.steps) > MAX_PRICE:
        raise InputError(f"{source}: a price is beyond the limit of {MAX_PRICE:g}")
    unit = unit._replace(currency=unit.currency or find_unit(options.currency).currency)
    prices = Prices.from_steps((start, unit.convert(value)) for start, value in placed.steps)
    read = f"{_range([value for _, value in placed.steps])} {unit}"
    if unit.hundredths or unit.energy == "MWh":
        read += f" ({_range(list(prices.values))} {Unit(unit.currency)})"
    return prices, unit.currency, " ".join([f"{source}: {read}, {placed.times}.", *placed.notes])


def _table(options: TariffOptions) -> Table:
    if options.file:
        return read_table(options.file, sheet=options.sheet)
    rows = [
        Row(line, (time, "" if price is None else repr(price)))
        for line, (time, price) in enumerate(options.series or (), 1)
    ]
    return Table("the tariff's series", (Row(0, ("time", "price")), *rows))


def _range(values: list[float]) -> str:
    low, high = min(values), max(values)
    return f"{low:g}" if low == high else f"{low:g} to {high:g}"
