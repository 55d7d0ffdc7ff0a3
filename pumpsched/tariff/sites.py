"""From one meter's options to its prices and charges over the horizon."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from pumpsched.clock import MINUTE, format_clock
from pumpsched.errors import InputError
from pumpsched.tariff.bill import DemandCharge, EnergyStep, Site
from pumpsched.tariff.calendar import Calendar, When, joined
from pumpsched.tariff.charges import demand_charges, energy_prices, first_tier_prices
from pumpsched.tariff.month import ENERGY, RATCHET, Month
from pumpsched.tariff.options import PriceOptions, SiteOptions, TariffOptions
from pumpsched.tariff.prices import ZERO, Prices
from pumpsched.tariff.rate import Charge, Line, Rate, flat
from pumpsched.tariff.reading import Reader, span_of
from pumpsched.tariff.sheet import parse_demand_window
from pumpsched.tariff.units import Unit

PLAIN_CHARGE = "demand"
"""The name of `demand_charge`, and of the .inp file's."""
_PRICE_KEYS = tuple(PriceOptions.model_fields)


class PricedSite(NamedTuple):
    site: Site
    price: Prices | None
    """None where the prices are those of the .inp file."""
    fees: Prices
    from_rates: bool


def inherit(own: PriceOptions, shared: PriceOptions) -> PriceOptions:
    """Prices may be another column of the shared file. Typed prices share the unit, but a file of
    their own states its own."""
    if not own.has_prices:
        keys = ["file", "sheet", "area", "day", "unit"]
    else:
        keys = ["day"] if own.file else ["day", "unit"]
    if own.file and not shared.has_prices:
        keys += ["sheet", "area", "unit"]
    return own.model_copy(update={key: getattr(own, key) or getattr(shared, key) for key in keys})


def energy_only(reader: Reader, options: PriceOptions, label: str) -> Prices:
    """Prices where a rate's tiers and demand charges have no meter to go to."""
    prices = reader.prices(options, label)
    if isinstance(prices, Prices):
        return prices
    if prices.demand or any(len(line.tiers) > 1 for own in prices.energy for line in own.lines):
        raise InputError(
            f"tariff: {label}{prices.source} has tiers or demand charges, which only a meter "
            "can have. See 'meters'."
        )
    placed, _ = energy_prices(prices, reader.calendar(), 0.0, ())
    reader.lines.append(f"{label}{prices.source}: {span_of(placed.values)} per kWh.")
    return placed


class SiteBuilder:
    """`own_charge` is the .inp file's demand charge, which holds unless the rate has its own."""

    def __init__(
        self,
        name: str,
        options: SiteOptions,
        tariff: TariffOptions,
        reader: Reader,
        month: Month,
        own_charge: float,
    ) -> None:
        self._name, self._options, self._tariff = name, options, tariff
        self._reader, self._month, self._own_charge = reader, month, own_charge
        self._label = f"Meter {name}: " if name in tariff.meters else ""

    def build(self, pumps: Sequence[str]) -> PricedSite:
        options, reader, label = self._options, self._reader, self._label
        shared = all(getattr(options, key) == getattr(self._tariff, key) for key in _PRICE_KEYS)
        price_label = "" if shared else label
        energy = reader.prices(options, price_label) if options.has_prices else None
        fees = options.fees and reader.prices(inherit(options.fees, options), f"{label}Fees: ")
        load = self._load()
        rates = [each for each in (energy, fees) if isinstance(each, Rate)]
        demand, demand_lines = self._demand(rates)
        calendar, steps = reader.calendar(), list[EnergyStep]()
        so_far = self._month.given(ENERGY, self._name)

        def placed(prices: Prices | Rate, label: str) -> Prices:
            if isinstance(prices, Prices):
                return prices
            values, own_steps = energy_prices(prices, calendar, so_far or 0.0, demand)
            steps.extend(own_steps)
            self._describe(prices, values, label)
            return values

        price = placed(energy, price_label) if energy else None
        added = placed(fees, f"{label}Fees: ") if fees else ZERO
        reader.lines += demand_lines
        if steps and so_far is None:
            reader.notes.append(
                f"{label}No energy_so_far is given, so the tiers start as on the month's first day."
            )
        following = calendar.month_of(calendar.after)
        counted = joined(p for p in calendar.pieces() if calendar.month_of(p) == following)
        same_month = counted and counted[0][0] == 0
        self._month.hand_on(ENERGY, self._name, "", (so_far or 0.0) if same_month else 0.0)
        site = Site(
            name=self._name,
            pumps=tuple(pumps),
            demand_charges=tuple(demand),
            energy_steps=tuple(steps),
            load=load,
            export_price=self._export_price(rates, load),
            counted=counted[0] if counted else (0, 0),
        )
        return PricedSite(site, price, added, len(rates) == 1 + bool(fees))

    def _load(self) -> Prices:
        load = ZERO
        for key, name, sign in (("other_load", "Other load", 1), ("generation", "Generation", -1)):
            if profile := getattr(self._options, key):
                load = load.plus(self._reader.power(profile, key, self._label + name), sign)
        return load

    def _export_price(self, rates: list[Rate], load: Prices) -> Prices:
        options, reader = self._options, self._reader
        if not options.generation:
            return ZERO
        if options.export_price:
            given = inherit(options.export_price, options)
            return energy_only(reader, given, f"{self._label}Export price: ")
        prices = ZERO
        for rate in rates if min(load.values) < 0 else ():
            if rate.refused_export:
                raise InputError(
                    f"{rate.source}: {rate.refused_export}, which is not supported. Set the "
                    "tariff's 'export_price' to what an exported kWh is worth to you."
                )
            prices = prices.plus(first_tier_prices(rate.export, reader.calendar(), rate.source))
        worth = "nothing" if prices == ZERO else f"the rate's {span_of(prices.values)} per kWh"
        if min(load.values) < 0:
            reader.notes.append(f"{self._label}No export_price is given, so exports earn {worth}.")
        return prices

    def _demand(self, rates: list[Rate]) -> tuple[list[DemandCharge], list[str]]:
        options, reader = self._options, self._reader
        window = parse_demand_window(options.demand_window) if options.demand_window else 0
        charges = [
            (replace(charge, window=window or charge.window), rate.source)
            for rate in rates
            for charge in rate.demand
        ]
        charges += [
            (own.charge(name, self._tariff.seasons, window), "tariff: demand_charges")
            for name, own in (options.demand_charges or {}).items()
        ]
        price = options.demand_charge
        has_rate_file = any(rate.currency or rate.demand or rate.export for rate in rates)
        if price is None and options.demand_charges is None and not has_rate_file:
            price = self._own_charge
        if price:
            lines = (Line(When(), flat(price)),)
            charges.append((Charge(PLAIN_CHARGE, lines, window=window, cycle="run"), "tariff"))
        names = [charge.name for charge, _ in charges]
        placed, account = [], []
        for charge, source in charges:
            if names.count(charge.name) > 1:
                raise InputError(f"tariff: two demand charges are called '{charge.name}'")
            own = demand_charges(charge, reader.calendar(), self._month, self._name, source)
            if (
                own
                and charge.ratchet
                and self._month.given(RATCHET, self._name, charge.name) is None
            ):
                reader.notes.append(
                    f"{self._label}The demand charge '{charge.name}' has a ratchet, but no "
                    "ratchet_peak is given, so earlier months are taken to have set no peak."
                )
            if own and (charge.cycle != "run" or self._tariff.meters or window):
                account.append(self._label + _charge_line(charge, own[0], reader.calendar()))
            placed += own
        return placed, account

    def _describe(self, rate: Rate, prices: Prices, label: str) -> None:
        day = self._reader.day
        on = f" on {day:%A} {day}" if day else ""
        line = f"{label}{rate.source}: {span_of(prices.values)} {Unit(rate.currency)}{on}."
        left_out = f" Left out: {'; '.join(rate.left_out)}." if rate.left_out else ""
        self._reader.lines.append(line + left_out)


def _charge_line(charge: Charge, placed: DemandCharge, calendar: Calendar) -> str:
    prices = " then ".join(f"{tier.price:g}" for tier in placed.tiers)
    mean = f" over {charge.window / MINUTE:g} min" if charge.window else ""
    paid = f", beyond {placed.paid_for:g} kW" if placed.paid_for else ""
    daily = " each day" if charge.cycle == "day" else ""
    hours = dict.fromkeys(
        "-".join(format_clock(calendar.clock_at(time)) for time in span)
        for span in placed.spans
        if span != (0, calendar.horizon)
    )
    during = f", {' and '.join(hours)}" if hours else ""
    return f"Demand charge '{charge.name}': {prices} per kW{mean}{daily}{during}{paid}."


def meter_options(tariff: TariffOptions) -> Mapping[str, SiteOptions]:
    """A meter without prices of its own is on the main rate, of which it may change keys."""
    shared = ["fees", "demand_charge", "demand_charges", "demand_window", "export_price"]
    shared += _PRICE_KEYS
    meters: dict[str, SiteOptions] = {}
    for name, own in tariff.meters.items():
        keys = shared
        if own.has_prices:
            keys = ["currency"] if own.file else ["currency", "unit"]
        unset = [key for key in keys if getattr(own, key) in (None, "")]
        meters[name] = own.model_copy(update={key: getattr(tariff, key) for key in unset})
    return meters
