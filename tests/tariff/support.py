"""Pricing a power series, without a network."""

import datetime as dt
import json

import numpy as np

from pumpsched.clock import HOUR
from pumpsched.tariff.carry import carry, read_sites
from pumpsched.tariff.load import Plant, load_tariff
from pumpsched.tariff.options import TariffOptions
from pumpsched.tariff.prices import ZERO
from tests.support import DATA

MARKETS = DATA / "markets"


def loaded(keys, start=0, hours=24):
    options, plant = TariffOptions.parse(keys, "config"), Plant({"P": ZERO})
    return load_tariff(options, start_clock=round(start * HOUR), horizon=hours * HOUR, plant=plant)


def billed(keys, kw, start=0, hours=24):
    """The cost of evenly spaced kW, and the keys for the next run."""
    tariff = loaded(keys, start, hours)
    times, power = np.linspace(0, hours * HOUR, len(kw) + 1).astype(int), np.append(kw, 0.0)
    readings = read_sites(tariff.bill, hours * HOUR, times, [power])
    energy = np.diff(tariff.prices.integral(times)) @ kw / HOUR
    return energy + sum(readings[0][0].added(times, power)), carry(tariff.bill, readings)


def day_by_day(keys, kw, first, days):
    total, state = 0, {}
    for later, own in enumerate(np.split(np.asarray(kw), days)):
        cost, state = billed(keys | state | {"day": first + dt.timedelta(later)}, own)
        total += cost
    return total


def urdb(folder, **fields):
    """An invented rate: 0.1 per kWh at all times, unless the fields say otherwise."""
    always = [[0] * 24] * 12
    rate = {
        "energyratestructure": [[{"rate": 0.1}]],
        "energyweekdayschedule": always,
        "energyweekendschedule": always,
    }
    (folder / "rate.json").write_text(json.dumps(rate | fields))
    return folder / "rate.json"
