"""The cheapest day on networks/basic.inp, by dynamic programming over the tank's level.

It uses neither pumpsched nor EPANET. The figures are copied from the file, and the hydraulics
worked by hand: a power-law pump curve under the affinity laws, against the lift and one
Hazen-Williams main. Each hour the pump runs for some share of it, at one speed. Starts are free.
"""

from functools import cache

import numpy as np

PRICES = np.repeat(
    [0.070, 0.055, 0.070, 0.125, 0.195, 0.125, 0.195, 0.125, 0.070], [2, 4, 2, 1, 2, 7, 2, 2, 2]
)
DEMANDS = 10 * np.repeat(  # L/s
    [0.5, 0.4, 1.1, 1.6, 1.3, 1.4, 1.0, 1.2, 1.6, 1.1, 0.7], [2, 4, 2, 1, 2, 2, 3, 2, 2, 2, 2]
)
LIFT = 400 - 50  # m, from the reservoir to the tank's floor
LOWEST, FIRST = 0.5, 1.0  # m
HIGHEST = 2.4  # m: a whole day at full speed gets no further
RISE = 3.6 / (np.pi * 20**2)  # m per hour, for each L/s

SHUTOFF = 540  # The curve is SHUTOFF - DROOP * flow**EXPONENT, through its three points.
EXPONENT = np.log((SHUTOFF - 198) / (SHUTOFF - 393)) / np.log(45 / 29.5)
DROOP = (SHUTOFF - 393) / 29.5**EXPONENT
EFFICIENCY = ([5, 15, 22, 26, 30, 40], [40, 74, 84, 86, 84, 68])
RESISTANCE = 10.667 * 1900 / (120**1.852 * 0.150**4.871)


def duty(level, speed):
    """The pump's flow in L/s and its power in kW. Too slow to lift, both are 0."""
    low, high = np.zeros(np.broadcast(level, speed).shape), 60.0
    for _ in range(40):
        flow = (low + high) / 2
        head = speed**2 * (SHUTOFF - DROOP * (flow / speed) ** EXPONENT)
        to_spare = head > LIFT + level + RESISTANCE * (flow / 1000) ** 1.852
        low, high = np.where(to_spare, flow, low), np.where(to_spare, high, flow)
    efficiency = 100 - (100 - np.interp(low / speed, *EFFICIENCY)) * speed**-0.1
    return low, 9.802 * low / 1000 * head / (efficiency / 100)


@cache
def basic_optimum(slowest=0.85, fastest=1.0, end_shortfall=0.0, grid=0.002):
    """The least cost of a day that ends at most `end_shortfall` m below its first level."""
    target = FIRST - end_shortfall
    # The target lies on the grid, since the cost to go has its kink there.
    levels = target + grid * np.arange(-round((target - LOWEST) / grid), (HIGHEST - target) / grid)
    speeds = np.unique(np.linspace(slowest, fastest, 31))
    shares = np.linspace(0, 1, 31)[:, None, None]
    flow, power = duty(levels, speeds[:, None])
    # Dearer than any water, which costs about 310 per m at the peak price.
    shortfall_price = 400
    to_go = shortfall_price * np.maximum(target - levels, 0)
    for price, demand in zip(PRICES[::-1], DEMANDS[::-1], strict=True):
        reached = levels + RISE * (shares * flow - demand)
        cost = price * shares * power + np.interp(reached, levels, to_go)
        to_go = (cost + 10 * shortfall_price * np.maximum(LOWEST - reached, 0)).min(axis=(0, 1))
    return float(np.interp(FIRST, levels, to_go))
