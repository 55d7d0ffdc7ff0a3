"""Stations for the tests, and a brute force that shares no code with the solver."""

from itertools import product
from pathlib import Path

import numpy as np

from pumpsched.station.load import load_station
from pumpsched.station.options import parse_station

UNITS = {"flow": "L/s", "head": "m"}

# At 40 m and full speed this pump gives 100 L/s for 20 + 40 - 10 = 50 kW.
FIXED = {"name": "F", "head": [50, 1e-3], "power": [20, 0.4, -1e-3], "efficient_flow": [60, 130]}
VARIABLE = FIXED | {"name": "V", "speed": [0.7, 1]}


def station(*pumps, **keys):
    return {"units": UNITS, "pumps": list(pumps), **keys}


def loaded(keys):
    return load_station(parse_station(keys, "station"), "station", Path())


def true_power(pump, flow, head):
    """Zhu's eqs. 4 and 5; infinite outside the pump's limits."""
    (hx, sx), (d0, d1, d2) = pump["head"], pump["power"]
    (slowest, fastest), (low, high) = pump.get("speed", (1, 1)), pump["efficient_flow"]
    speed, slack = np.sqrt((head + sx * flow**2) / hx), 1e-9
    allowed = (slowest - slack <= speed) & (speed <= fastest + slack)
    allowed &= (low * (1 - slack) <= flow / speed) & (flow / speed <= high * (1 + slack))
    return np.where(allowed, d0 * speed**3 + d1 * speed**2 * flow + d2 * speed * flow**2, np.inf)


def brute_force(pumps, flow, head, most=99, cells=600):
    """Every subset of the fixed pumps, with every split of the rest on a grid."""
    each = [pump for pump in pumps for _ in range(pump.get("count", 1))]
    fixed = [pump for pump in each if "speed" not in pump]
    flows = [max((pump["head"][0] - head) / pump["head"][1], 0) ** 0.5 for pump in fixed]
    powers = [true_power(pump, np.array(q), head) for pump, q in zip(fixed, flows, strict=True)]
    best = np.inf
    for on in product([0, 1], repeat=len(fixed)):
        rest, used = flow - np.dot(on, flows), sum(np.compress(on, powers))
        if rest <= 0 or used == np.inf or sum(on) > most:
            continue
        # The least power by number of variable pumps running, and by cells of flow delivered.
        least = np.full((len(each) - len(fixed) + 1, cells + 1), np.inf)
        least[0, 0] = used
        for pump in (pump for pump in each if "speed" in pump):
            own, before = true_power(pump, np.linspace(0, rest, cells + 1), head), least.copy()
            for size in np.flatnonzero(np.isfinite(own[1:])) + 1:
                np.minimum(least[1:, size:], before[:-1, :-size] + own[size], out=least[1:, size:])
        best = min(best, least[: most - sum(on) + 1, -1].min())
    return best
