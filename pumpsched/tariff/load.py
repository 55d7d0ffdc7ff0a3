"""From the `tariff` options to prices and a bill over the horizon."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

from pumpsched.errors import InputError, suggestion
from pumpsched.tariff.bill import MAIN, Bill, Site
from pumpsched.tariff.month import Month
from pumpsched.tariff.options import PriceOptions, SiteOptions, TariffOptions
from pumpsched.tariff.prices import ZERO, Prices, Tariff
from pumpsched.tariff.quantities import cubic_metres_in
from pumpsched.tariff.reading import Reader
from pumpsched.tariff.sites import PricedSite, SiteBuilder, energy_only, inherit, meter_options

_KG_PER_TONNE = 1000
_MOST_NAMES = 6


@dataclass(frozen=True)
class Plant:
    """What the tariff is for, and what its own file says of prices."""

    prices: Mapping[str, Prices] = field(default_factory=dict)
    """For each pump."""
    demand_charge: float = 0.0
    reservoirs: tuple[str, ...] = ()
    volume_unit: str = "m³"


def load_tariff(
    options: TariffOptions, *, start_clock: int, horizon: int, plant: Plant | None = None
) -> Tariff:
    """Read the tariff, whose times are clock times, into seconds elapsed from `start_clock`."""
    plant = plant or Plant()
    _check_keys_are_used(options)
    reader, month = Reader(options, start_clock, horizon), Month(options)
    priced = [
        SiteBuilder(name, own, options, reader, month, charge).build(pumps)
        for name, own, pumps, charge in _meters(options, plant)
    ]
    own_prices = {
        pump: energy_only(reader, inherit(own, options), f"Pump {pump}: ")
        for pump, own in options.pumps.items()
    }
    carbon = reader.intensity(options.carbon_intensity) if options.carbon_intensity else None
    carbon_price = (options.carbon_price or 0.0) / _KG_PER_TONNE
    on_carbon = ZERO.plus(carbon or ZERO, carbon_price)
    water_prices = _water_prices(options, plant, reader)
    month.check_names()
    reader.check_left_out()

    main = next((own for own in priced if own.site.name not in options.meters), None)
    common = main.price.plus(main.fees).plus(on_carbon) if main and main.price else None
    per_pump, sites = dict(own_prices), []
    for own in priced:
        prices = {
            pump: (own_prices.get(pump) or own.price or plant.prices[pump])
            .plus(own.fees)
            .plus(on_carbon)
            for pump in own.site.pumps
        }
        per_pump |= {
            pump: price
            for pump, price in prices.items()
            if pump in own_prices or price != (common or plant.prices[pump])
        }
        sites.append(_with_price(own, {*prices.values()} or {common or ZERO}, own_prices))
    bill = Bill(tuple(sites), carbon, carbon_price, month.carry)
    is_plain = _epanet_has_demand_charge(bill, options)
    left_out = tuple(_left_out(bill, is_plain, bool(water_prices)))
    if options.demand_charge is not None and not options.meters and not options.demand_window:
        peak = "the system's peak" if options.demand_charge_on == "system" else "each pump's peak"
        reader.lines.append(f"Demand charge: {options.demand_charge:g} per kW of {peak}.")
    if options.carbon_price:
        reader.lines.append(f"Carbon price: {options.carbon_price:g} per tonne, within the prices.")
    return Tariff(
        prices=common,
        per_pump=per_pump,
        demand_charge=_written_charge(bill, options, plant, is_plain),
        demand_charge_on=options.demand_charge_on,
        currency=_currency(options, reader.currencies),
        description=" ".join(dict.fromkeys(reader.lines)),
        water_prices=water_prices,
        bill=bill,
        left_out=left_out,
        from_rates=all(own.from_rates for own in priced) and not (own_prices or carbon_price),
        notes=tuple(
            dict.fromkeys([*_on_units(reader, options, bill), *reader.notes, *_on_peaks(bill)])
        ),
    )


def _check_keys_are_used(options: TariffOptions) -> None:
    everyone = [part for part in options.parts() if isinstance(part, PriceOptions)]
    timed = any(source.file or source.series for source in everyone)
    for key in ("area", "sheet"):
        if not timed and any(getattr(source, key) is not None for source in everyone):
            raise InputError(f"tariff: '{key}' chooses within a file, but no 'file' is given")
    if options.unit and not any(source.has_prices for source in everyone):
        raise InputError("tariff: 'unit' does not apply to the prices in the .inp file")
    sites = [options, *options.meters.values()]
    if any(own.export_price for own in sites) and not any(own.generation for own in sites):
        raise InputError("tariff: 'export_price' needs 'generation'")


def _meters(
    options: TariffOptions, plant: Plant
) -> Iterator[tuple[str, SiteOptions, list[str], float]]:
    """Each meter's name, options and pumps, and the .inp file's demand charge if it applies."""
    listed = {pump: name for name, own in options.meters.items() for pump in own.pumps}
    for pump in listed.keys() - plant.prices.keys():
        hint = suggestion(pump, plant.prices)
        raise InputError(f"tariff: meters.{listed[pump]}: there is no pump '{pump}'. {hint}")
    rest = [pump for pump in plant.prices if pump not in listed]
    if options.demand_charge_on == "pump" and rest:
        yield from ((pump, options, [pump], plant.demand_charge) for pump in rest)
    elif rest or not options.meters:
        yield MAIN, options, rest, plant.demand_charge
    else:
        unused = ["other_load", "generation"]
        if all(own.has_prices for own in options.meters.values()):
            unused += [*options.sources, "fees", "demand_charge", "demand_charges"]
            unused += ["demand_window", "export_price"]
        for key in unused:
            if getattr(options, key) is not None:
                raise InputError(
                    f"tariff: '{key}' applies to no pump, as each is on another meter. "
                    "Move it under the meters that it is meant for."
                )
    for name, own in meter_options(options).items():
        given = options.meters[name]
        yield name, own, list(given.pumps), 0.0 if given.has_prices else plant.demand_charge


def _with_price(priced: PricedSite, prices: set[Prices], own: Mapping[str, Prices]) -> Site:
    site = priced.site
    if (site.load != ZERO and len(prices) > 1) or (site.energy_steps and own.keys() & site.pumps):
        raise InputError(
            f"tariff: the pumps on meter '{site.name}' have prices of their own, which do not go "
            "with tiers, other_load or generation. Put them on separate meters."
        )
    return site if site.load == ZERO else replace(site, price=prices.pop())


def _water_prices(options: TariffOptions, plant: Plant, reader: Reader) -> dict[str, Prices]:
    unit = options.water_unit or plant.volume_unit
    factor = cubic_metres_in(plant.volume_unit) / cubic_metres_in(unit)
    prices = {}
    for source, own in options.water_prices.items():
        if source not in plant.reservoirs:
            hint = suggestion(source, plant.reservoirs)
            raise InputError(f"tariff: water_prices: there is no reservoir '{source}'. {hint}")
        prices[source] = ZERO.plus(reader.water_price(own, source, unit), factor)
    return prices


def _currency(options: TariffOptions, found: set[str]) -> str:
    found = found - {""}
    if found & {"USD", "CAD", "AUD", "NZD"}:
        found.discard("$")
    if len(found) > 1:
        raise InputError(f"tariff: the prices are in {' and '.join(sorted(found))}; use one")
    return options.currency or "".join(found)


def _epanet_has_demand_charge(bill: Bill, options: TariffOptions) -> bool:
    """EPANET knows one price, on the highest power of all pumps together."""
    charges = [(site, charge) for site in bill.sites for charge in site.demand_charges]
    return not charges or (
        not options.meters
        and all(
            charge.cycle == "run" and not (charge.windows or charge.paid_for) and site.load == ZERO
            for site, charge in charges
        )
    )


def _written_charge(bill: Bill, options: TariffOptions, plant: Plant, plain: bool) -> float | None:
    if plain and any(site.demand_charges for site in bill.sites):
        return options.demand_charge
    return 0.0 if plant.demand_charge or options.demand_charge is not None else None


def _left_out(bill: Bill, has_demand_charge: bool, has_water: bool) -> Iterator[str]:
    if not has_demand_charge:
        yield "the demand charges"
    if any(site.energy_steps for site in bill.sites):
        yield "any change of tier during the run"
    if any(min(site.load.values) < 0 for site in bill.sites):
        yield "what own generation saves"
    if has_water:
        yield "the water"


def _on_units(reader: Reader, options: TariffOptions, bill: Bill) -> Iterator[str]:
    """Alone, prices in the wrong unit give the right plan. Among other charges they do not."""
    mixed = options.fees or options.meters or options.water_prices or options.carbon_price
    charged = any(own.cycle != "run" for site in bill.sites for own in site.demand_charges)
    for doubt in reader.doubtful_units:
        if mixed or charged:
            raise InputError(doubt)
        yield f"Warning: {doubt} If they are per MWh, every cost is a thousand times too high."


def _on_peaks(bill: Bill) -> Iterator[str]:
    names = [
        site.key(charge.name)
        for site in bill.sites
        for charge in site.demand_charges
        if charge.peak_so_far is None and charge.cycle != "day" and charge.tiers[-1].price
    ]
    if names:
        more = f" and {len(names) - _MOST_NAMES} more" if len(names) > _MOST_NAMES else ""
        yield (
            "No peak_so_far is given, so the whole month's demand charge falls on this run "
            f"({', '.join(names[:_MOST_NAMES])}{more}). Set tariff.peak_so_far to the month's "
            "highest kW, and only a new peak is charged."
        )
