"""The bill in the model's terms: what an hour costs, and which kW each demand charge sees."""

import numpy as np

from pumpsched.clock import HOUR, Span
from pumpsched.network.model import Floats
from pumpsched.problem.bill import bill_of, pump_columns
from pumpsched.problem.day import Meter
from pumpsched.problem.problem import Problem
from pumpsched.schedule import overlap
from pumpsched.tariff.bill import Site
from pumpsched.tariff.metering import SiteMeter


def peak_times(problem: Problem) -> set[int]:
    """When a demand charge's hours begin or end."""
    charges = (charge for site in bill_of(problem).sites for charge in site.demand_charges)
    return {time for charge in charges for span in charge.spans for time in span}


def rate_changes(problem: Problem) -> set[int]:
    """When an hour's pumping changes in cost, or in what it adds to a peak."""
    series = [*problem.prices.values(), *problem.tariff.water_prices.values()]
    series += [own for site in bill_of(problem).sites for own in (site.load, site.export_price)]
    return {start for own in series for start in own.starts}


def spare_generation(site: Site, time: int) -> tuple[float, float]:
    """The kW that the site would export, and what each saves in an hour if a pump takes it."""
    return max(-site.load.at(time), 0.0), site.price.at(time) - site.export_price.at(time)


class BillModel:
    """Power has a column per pump, and water a column per priced source, in volume per hour."""

    def __init__(self, problem: Problem) -> None:
        self._meter, self._water_prices = Meter(problem), [*problem.tariff.water_prices.values()]
        sites = [(site, pump_columns(problem, site)) for site in bill_of(problem).sites]
        self.meter_of = {pump: site.name for site, _ in sites for pump in site.pumps}
        self.generating = [(site, own) for site, own in sites if min(site.load.values) < 0]
        self.tiered = [
            (SiteMeter(site, problem.horizon), own) for site, own in sites if site.energy_steps
        ]
        self.charges = [charge for site, _ in sites for charge in site.demand_charges]
        self._loads = [site.load for site, _ in sites for _ in site.demand_charges]
        columns = [own for site, own in sites for _ in site.demand_charges]
        self.columns = np.array(columns).reshape(len(columns), len(problem.network.pumps)).T
        """For each pump and demand charge, 1 if they are on one meter."""
        self._added: dict[Span, Floats] = {}

    def linear_rate(self, power: Floats, water: Floats, time: int) -> Floats:
        """Per hour, if all power is bought. It holds for changes of power and water too."""
        rate = power @ self._meter.rates(time) * HOUR
        if self._water_prices:
            rate = rate + water @ [prices.at(time) for prices in self._water_prices]
        return rate

    def rate(self, power: Floats, water: Floats, time: int) -> Floats:
        """Per hour, without demand charges and changes of tier."""
        rate = self.linear_rate(power, water, time)
        for site, columns in self.generating:
            spare, worth = spare_generation(site, time)
            rate = rate - worth * np.minimum(power @ columns, spare)
        return rate

    def added_load(self, span: Span) -> Floats:
        """For each demand charge, the most kW beside the pumps', or -inf outside its hours."""
        if span not in self._added:
            self._added[span] = np.array(
                [
                    max(map(load.at, (span[0], *load.changes_in(*span))))
                    if overlap(charge.spans, span)
                    else -np.inf
                    for charge, load in zip(self.charges, self._loads, strict=True)
                ]
            )
        return self._added[span]

    def charged(self, power: Floats, span: Span) -> Floats:
        """The kW that each demand charge sees, if the pumps draw `power` throughout the span."""
        return np.maximum(power @ self.columns + self.added_load(span), 0)

    def demand_cost(self, peaks: Floats) -> Floats:
        """For each row of peaks."""
        return np.array(
            [
                sum(c.cost(kw) for c, kw in zip(self.charges, row, strict=True))
                for row in peaks.tolist()
            ]
        )

    def may_set_peak(self, ratings: Floats, span: Span) -> bool:
        """Whether all pumps together would be charged for in this span."""
        return bool(self.demand_cost(self.charged(ratings, span)[None])[0])

    @property
    def dearest_demand(self) -> float:
        """The most that one more kW of one pump can cost."""
        prices = [max(tier.price for tier in charge.tiers) for charge in self.charges]
        return float((self.columns @ np.array(prices)).max(initial=0))

    @property
    def dearest_water(self) -> float:
        return max((max(prices.values) for prices in self._water_prices), default=0.0)
