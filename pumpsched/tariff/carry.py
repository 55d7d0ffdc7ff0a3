"""The state in which a run leaves the billing month."""

from collections.abc import Sequence

import numpy as np

from pumpsched.tariff.bill import Bill
from pumpsched.tariff.metering import Floats, Reading, SiteMeter, Times
from pumpsched.tariff.month import ENERGY, PEAK, RATCHET
from pumpsched.tariff.prices import ZERO

Readings = Sequence[tuple[SiteMeter, Reading]]


def read_sites(bill: Bill, horizon: int, times: Times, powers: Sequence[Floats]) -> Readings:
    """Finely enough for the carbon and the month's energy, which no search needs."""
    cuts = (bill.carbon or ZERO).starts
    meters = [SiteMeter(site, horizon, [*cuts, *site.counted]) for site in bill.sites]
    return [(own, own.read(times, power)) for own, power in zip(meters, powers, strict=True)]


def new_peaks(readings: Readings) -> dict[str, float]:
    return {
        meter.site.key(charge.name): max(peak, charge.peak_so_far or 0.0)
        for meter, reading in readings
        for charge, peak in zip(meter.site.demand_charges, reading.peaks, strict=True)
    }


def carry(bill: Bill, readings: Readings) -> dict[str, dict[str, float]]:
    """The tariff's keys for the run that starts when this one ends."""
    keys = {key: dict(values) for key, values in bill.carry.items()}
    for meter, reading in readings:
        site = meter.site
        for charge, peak in zip(site.demand_charges, reading.peaks, strict=True):
            for key, counts in ((PEAK, charge.carried), (RATCHET, charge.feeds_ratchet)):
                if counts:
                    known, name = keys.setdefault(key, {}), site.key(charge.name)
                    known[name] = max(known.get(name, 0.0), peak)
        used = keys.setdefault(ENERGY, {})
        bought = float(reading.bought[meter.cells(site.counted)].sum())
        used[site.name] = used.get(site.name, 0.0) + bought
    return keys


def co2_kg(bill: Bill, readings: Readings) -> float | None:
    """Of the energy that is bought because of the pumps."""
    if not bill.carbon:
        return None
    carbon = bill.carbon
    return float(np.sum([(r.bought - m.idle.bought) @ m.sampled(carbon) for m, r in readings]))
