"""What a series of duties adds to the bill, beyond the price of its energy."""

from collections.abc import Sequence

import numpy as np

from pumpsched.station.curves import Floats
from pumpsched.station.rotation import Duty
from pumpsched.tariff.bill import Bill
from pumpsched.tariff.metering import SiteMeter


def site_powers(bill: Bill, duties: Sequence[Sequence[Duty]]) -> list[Floats]:
    """For each site, its kW during each order, and 0 at the end."""
    return [
        np.array(
            [sum(d.power for d in own if d.pump.label in site.pumps) for own in (*duties, ())],
            float,
        )
        for site in bill.sites
    ]


class Extras:
    def __init__(self, bill: Bill, edges: Sequence[int]) -> None:
        self._bill, self._times = bill, np.array(edges)
        self._meters = [SiteMeter(site, edges[-1]) for site in bill.sites]

    def of(self, duties: Sequence[Sequence[Duty]]) -> tuple[float, float]:
        """The demand charges, and what tiers and own generation change."""
        powers = zip(self._meters, site_powers(self._bill, duties), strict=True)
        demand, other = np.sum([meter.added(self._times, kw) for meter, kw in powers], axis=0)
        return float(demand), float(other)
