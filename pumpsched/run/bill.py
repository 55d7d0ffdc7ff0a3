"""A run's cost by charge and meter, and the state in which it leaves the month."""

from collections.abc import Iterator

import numpy as np

from pumpsched.clock import HOUR
from pumpsched.problem.bill import bill_of, pump_columns, water_taken
from pumpsched.problem.day import Day
from pumpsched.problem.problem import Problem
from pumpsched.results.bill import BillRecord, ChargeRecord, Kind
from pumpsched.tariff.bill import Bill
from pumpsched.tariff.carry import carry, co2_kg, new_peaks, read_sites
from pumpsched.tariff.metering import Reading, SiteMeter
from pumpsched.tariff.prices import ZERO


def bill_record(problem: Problem, day: Day) -> BillRecord:
    bill, trace = bill_of(problem), day.trace
    columns = [pump_columns(problem, site) for site in bill.sites]
    readings = read_sites(
        bill, problem.horizon, trace.times, [trace.power @ own for own in columns]
    )
    charges = [
        charge
        for (meter, reading), own in zip(readings, columns, strict=True)
        for charge in _charges(bill, meter, reading, float(day.pump_costs @ own))
    ]
    unit = problem.network.units.volume
    charges += [
        ChargeRecord(meter="", name=source, kind="water", quantity=volume, unit=unit, cost=cost)
        for source, (volume, cost) in water_taken(problem, trace).items()
    ]
    return BillRecord(
        charges=charges,
        peaks=new_peaks(readings),
        carry=carry(bill, readings),
        co2_kg=co2_kg(bill, readings),
        other_load_cost=sum(_other_load_cost(bill, meter) for meter, _ in readings),
        epanet_cost=_epanet_cost(problem, day),
        left_out_of_epanet=list(problem.tariff.left_out),
    )


def bill_notes(problem: Problem) -> Iterator[str]:
    yield from problem.tariff.notes
    if parts := problem.tariff.left_out:
        listed = " and ".join(filter(None, [", ".join(parts[:-1]), parts[-1]]))
        yield f"In plain EPANET, the cost of the .inp file leaves out {listed}."


def _charges(
    bill: Bill, meter: SiteMeter, reading: Reading, at_prices: float
) -> Iterator[ChargeRecord]:
    """The pumps' prices hold the price of carbon, which is set apart again here."""
    site, idle = meter.site, meter.idle

    def line(kind: Kind, name: str, quantity: float, unit: str, cost: float) -> ChargeRecord:
        return ChargeRecord(
            meter=site.name, name=name, kind=kind, quantity=quantity, unit=unit, cost=cost
        )

    intensity = meter.sampled(bill.carbon or ZERO)
    bought = reading.bought - idle.bought
    covered = np.zeros_like(bought) if reading.covered is None else reading.covered
    on_carbon = intensity * bill.carbon_price
    pumped = bought + covered
    yield line("energy", "energy", pumped.sum(), "kWh", at_prices - np.dot(pumped, on_carbon))
    if reading.covered is not None:
        saved = np.dot(covered, meter.margin - on_carbon)
        yield line("generation", "own generation", covered.sum(), "kWh", 0.0 - saved)
    if site.energy_steps:
        yield line(
            "tier", "change of tier", bought.sum(), "kWh", reading.tier_cost - idle.tier_cost
        )
    for at, charge in enumerate(site.demand_charges):
        cost = reading.demand_costs[at] - idle.demand_costs[at]
        own = line("demand", charge.name, reading.peaks[at], "kW", cost)
        yield own.model_copy(update={"peak_before": charge.paid_for})
    if bill.carbon:
        yield line("carbon", "carbon", np.dot(bought, intensity), "kg", np.dot(bought, on_carbon))


def _epanet_cost(problem: Problem, day: Day) -> float:
    network, trace = problem.network, day.trace
    energy = float(day.pump_costs.sum())
    if problem.tariff.exact_prices:
        written = [network.prices(pump, problem.horizon) for pump in network.pumps]
        per_kw = np.array([np.diff(prices.integral(trace.times)) for prices in written]) / HOUR
        energy = float((trace.power[:-1] * per_kw.T).sum())
    return energy + network.demand_charge * float(trace.power[:-1].sum(1).max(initial=0))


def _other_load_cost(bill: Bill, meter: SiteMeter) -> float:
    site, idle = meter.site, meter.idle
    price = meter.sampled(site.price) - meter.sampled(bill.carbon or ZERO) * bill.carbon_price
    sold = np.maximum(-meter.sampled(site.load), 0) * meter.hours
    energy = idle.bought @ price - sold @ meter.sampled(site.export_price)
    return float(energy) + sum(idle.demand_costs) + idle.tier_cost
