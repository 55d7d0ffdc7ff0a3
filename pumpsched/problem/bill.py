"""The bill of a problem: reading it for a network, and finding its pumps and sources in a run."""

from dataclasses import replace

import numpy as np

from pumpsched.network.model import Floats, Network
from pumpsched.problem.problem import Problem
from pumpsched.simulation.trace import Trace
from pumpsched.tariff.bill import MAIN, Bill, DemandCharge, Site
from pumpsched.tariff.load import Plant, load_tariff
from pumpsched.tariff.options import TariffOptions
from pumpsched.tariff.prices import Prices, Tariff
from pumpsched.tariff.rate import flat
from pumpsched.tariff.sites import PLAIN_CHARGE


def tariff_for(options: TariffOptions | None, network: Network, shift: int, horizon: int) -> Tariff:
    """`network` is the user's own, and the run starts `shift` seconds after its start."""
    times = replace(network.times, pattern_start=network.times.pattern_start + shift)
    shifted = replace(network, times=times)
    plant = Plant(
        prices={pump.id: shifted.prices(pump, horizon) for pump in network.pumps},
        demand_charge=network.demand_charge,
        reservoirs=tuple(node.id for node in network.nodes.values() if node.kind == "reservoir"),
        volume_unit=network.units.volume,
    )
    start = times.start_clock + shift
    options = options or TariffOptions()
    tariff = load_tariff(options, start_clock=start, horizon=horizon, plant=plant)
    if tariff.from_rates and tariff.left_out:
        return _at_own_steps(tariff, plant, [*shifted.period_starts(horizon), horizon])
    return tariff


def _at_own_steps(tariff: Tariff, plant: Plant, edges: list[int]) -> Tariff:
    """A price that changes at 08:30 would halve an hourly model's time step, and its speed. That
    is not worth it where EPANET's cost cannot be the bill anyway."""
    exact = {
        pump: tariff.per_pump.get(pump) or tariff.prices or own
        for pump, own in plant.prices.items()
    }
    if all(set(prices.starts) <= set(edges) for prices in exact.values()):
        return tariff

    def averaged(prices: Prices) -> Prices:
        return Prices.from_steps(zip(edges, prices.means(edges).round(12).tolist(), strict=False))

    return replace(
        tariff,
        prices=tariff.prices and averaged(tariff.prices),
        per_pump={pump: averaged(prices) for pump, prices in tariff.per_pump.items()},
        exact_prices=exact,
        left_out=(*tariff.left_out, "price changes within a pattern step (it has their mean)"),
    )


def bill_of(problem: Problem) -> Bill:
    """Without a tariff, the one demand charge of the .inp file."""
    bill = problem.tariff.bill
    if bill and all(site.pumps for site in bill.sites):
        return bill
    price, pumps = problem.network.demand_charge, [pump.id for pump in problem.network.pumps]
    whole = (0, problem.horizon)
    charges = (DemandCharge(PLAIN_CHARGE, (whole,), flat(price)),) if price else ()
    if problem.tariff.demand_charge_on == "pump":
        return Bill(tuple(Site(pump, (pump,), charges, counted=whole) for pump in pumps))
    return Bill((Site(MAIN, tuple(pumps), charges, counted=whole),))


def pump_columns(problem: Problem, site: Site) -> Floats:
    """1 for each of the network's pumps that is on the site's meter, and else 0."""
    return np.array([float(pump.id in site.pumps) for pump in problem.network.pumps])


def water_taken(problem: Problem, trace: Trace) -> dict[str, tuple[float, float]]:
    """Each priced source's volume and cost. Water that flows back into it earns nothing."""
    taken = {}
    for source, prices in problem.tariff.water_prices.items():
        flow = np.maximum(trace.source_flows[:-1, trace.sources.index(source)], 0)
        volume = float(flow @ trace.durations[:-1])
        if len(prices.values) == 1:
            taken[source] = volume, volume * prices.values[0]
        else:
            taken[source] = volume, float(flow @ np.diff(prices.integral(trace.times)))
    return taken
