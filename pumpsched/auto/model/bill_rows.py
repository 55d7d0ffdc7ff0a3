"""The parts of the bill that are no sum over hours, as variables and rows of a linear program."""

from collections.abc import Sequence
from itertools import pairwise
from math import inf

import numpy as np

from pumpsched.auto.model.bill import BillModel, spare_generation
from pumpsched.auto.model.program import Program
from pumpsched.auto.params import PARAMS
from pumpsched.clock import HOUR
from pumpsched.network.model import Floats
from pumpsched.tariff.bill import DemandCharge

Choice = tuple[int, Floats, Floats]
"""A share's variable, the pumps' kW with it, and the kW that it is compared against."""


class BillRows:
    """`powers` has the pumps' kW in each period, about which the program is linear."""

    def __init__(
        self, program: Program, bill: BillModel, edges: Sequence[int], powers: Floats
    ) -> None:
        self._program, self._bill, self._powers = program, bill, powers
        self._spans, self._hours = list(pairwise(edges)), np.diff(edges) / HOUR
        seen = [bill.charged(*pair) for pair in zip(powers, self._spans, strict=True)]
        idle = [bill.charged(0 * powers[0], span) for span in self._spans]
        paid_for = [charge.paid_for for charge in bill.charges]
        self._free = np.maximum(paid_for, np.max(idle, axis=0))
        self._peaks = np.max([self._free, *seen], axis=0)
        self.variables: list[int] = []
        """Those whose costs are part of the bill."""
        self.unmoved = 0.0
        """What they cost at `powers`."""
        self._excess = [
            self._add_excess(*own)
            for own in zip(bill.charges, self._free, self._peaks, strict=True)
        ]
        self.tier_prices = self._tier_prices(edges)
        """By period and pump, what a kWh changes by moving the month into another tier."""

    def _add_excess(self, charge: DemandCharge, free: float, peak: float) -> list[int]:
        """Variables that add up to the kW beyond what costs nothing, one for each tier."""
        tiers = [(free, [price for start, price in charge.tiers if start <= free][-1])]
        tiers += [tier for tier in charge.tiers if tier.start > free]
        if any(later < price for (_, price), (_, later) in pairwise(tiers)):
            # The program would fill a cheaper, higher tier first, so take the mean price instead.
            top = max(peak, free + 1)
            tiers = [(free, (charge.cost(top) - charge.cost(free)) / (top - free))]
        variables = []
        for (start, price), (end, _) in pairwise([*tiers, (inf, 0.0)]):
            variables.append(self._program.variable(price, 0, end - start))
            self.unmoved += price * float(np.clip(peak, start, end) - start)
        self.variables += variables
        return variables

    def _tier_prices(self, edges: Sequence[int]) -> Floats:
        prices, times = np.zeros_like(self._powers), np.array(edges)
        for meter, columns in self._bill.tiered:
            power = np.append(self._powers @ columns, 0)
            cost = meter.read(times, power).tier_cost
            for at, hours in enumerate(self._hours):
                one_more = power + (np.arange(len(power)) == at)
                prices[at] += columns * (meter.read(times, one_more).tier_cost - cost) / hours
        return prices

    def tier_cost(self, edges: Sequence[int]) -> float:
        """What changes of tier cost at `powers`."""
        return sum(
            meter.read(np.array(edges), np.append(self._powers @ columns, 0)).tier_cost
            - meter.idle.tier_cost
            for meter, columns in self._bill.tiered
        )

    def add_period(self, at: int, changes: Sequence[tuple[int, Floats]]) -> None:
        """`changes` are variables, each with what it adds to the pumps' kW throughout a period."""
        bill, program = self._bill, self._program
        kw = self._powers[at] @ bill.columns + bill.added_load(self._spans[at])
        for charge in np.flatnonzero(np.isfinite(kw)).tolist():
            terms = [(variable, float(by @ bill.columns[:, charge])) for variable, by in changes]
            terms += [(variable, -1.0) for variable in self._excess[charge]]
            program.row(terms, high=self._free[charge] - kw[charge])
        for variable, by in changes if bill.tiered else ():
            program.costs[variable] += by @ self.tier_prices[at] * self._hours[at]

    def share_generation(
        self, at: int, time: int, groups: Sequence[tuple[list[int], list[Choice]]]
    ) -> None:
        """Each group's rates take the spare generation as if the other groups stayed as they are.
        This replaces that with one supply for all. A group comes with its pumps' columns."""
        program, base, hours = self._program, self._powers[at], self._hours[at]
        for site, columns in self._bill.generating:
            spare, worth = spare_generation(site, time)
            if spare <= 0 or worth <= 0:
                continue
            taken = program.variable(-worth * hours, 0, spare)
            self.variables.append(taken)
            program.offset += worth * hours * min(float(base @ columns), spare)
            terms, ungrouped = [(taken, 1.0)], columns.copy()
            for own, choices in groups:
                ungrouped[own] = 0
                for share, power, against in choices:
                    counted = min(float(power @ columns), spare) - min(
                        float(against @ columns), spare
                    )
                    program.costs[share] += worth * hours * counted
                    terms.append((share, -min(float(power[own] @ columns[own]), spare)))
            program.row(terms, high=float(base @ ungrouped))

    def raises_a_peak(self, at: int, power: Floats) -> bool:
        seen = self._bill.charged(power, self._spans[at])
        highest = np.where(
            self._peaks > self._free, (1 + PARAMS.limits.peak_noise) * self._peaks, self._free
        )
        return bool((seen > highest + 1e-3).any())
