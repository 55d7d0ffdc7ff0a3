"""Choosing line-ups under demand charges, by branch and bound on the peaks.

Under a cap on each peak, the rest is the problem that `commit` solves. A box of peaks costs at
least its plan under the upper caps, plus the charges at the lower ones.
"""

import heapq
from collections.abc import Callable, Sequence
from itertools import count, pairwise
from typing import NamedTuple

import numpy as np

from pumpsched.station.commitment import Commitment, commit
from pumpsched.station.curves import Floats
from pumpsched.station.model import LineUp, Order, Station
from pumpsched.tariff.bill import Bill, DemandCharge, Site
from pumpsched.tariff.metering import SiteMeter

_MOST_ORDERS_SOLVED = 12_000
"""Over all plans tried: some seconds. A count, so that the answer is reproducible."""
_FEWEST_PLANS = 8
_TOLERANCE = 1e-9


class Priced(NamedTuple):
    short_runs: int
    running_cost: float
    """Of energy and starts, as `commit` counts them."""
    cost: float


class _Peak(NamedTuple):
    charge: DemandCharge
    powers: list[Floats]
    """By order and line-up, the kW that the charge sees: 0 outside its hours."""


def commit_with_peaks(
    station: Station,
    candidates: Sequence[Sequence[LineUp]],
    orders: Sequence[Order],
    edges: Sequence[int],
    rates: Floats,
    bill: Bill,
    price: Callable[[list[LineUp]], Priced],
) -> Commitment:
    peaks = [
        _Peak(charge, _seen(charge, site, powers, edges))
        for site, powers in zip(bill.sites, _powers(station, candidates, orders, bill), strict=True)
        for charge in site.demand_charges
    ]
    seen = [np.array([peak.powers[at] for peak in peaks]).T for at in range(len(orders))]
    levels = [np.unique(np.concatenate(peak.powers)) for peak in peaks]
    proven, plans_left = (
        _is_exact(bill, edges),
        max(_MOST_ORDERS_SOLVED // len(orders), _FEWEST_PLANS),
    )
    best: tuple[Priced, list[LineUp]] | None = None
    boxes: list[tuple[float, int, Floats, Floats, float, Floats | None]] = []
    ticket = count()
    idle = sum(sum(SiteMeter(site, edges[-1]).idle.demand_costs) for site in bill.sites)

    def charges(kw: Floats) -> Floats:
        return np.array([peak.charge.cost(own) for peak, own in zip(peaks, kw, strict=True)])

    def push(low: Floats, caps: Floats, running_cost: float, reached: Floats | None) -> None:
        bound = running_cost + charges(low).sum() - idle
        heapq.heappush(boxes, (bound, next(ticket), low, caps, running_cost, reached))

    def solve(low: Floats, caps: Floats) -> None:
        nonlocal best, proven
        allowed = [np.flatnonzero((own <= caps).all(1)).tolist() for own in seen]
        if not all(map(len, allowed)):
            return
        kept = [[each[at] for at in own] for each, own in zip(candidates, allowed, strict=True)]
        line_ups, is_best = commit(station, kept, edges, rates)
        priced, proven = price(line_ups), proven and is_best
        if not best or (priced.short_runs, priced.cost) < (best[0].short_runs, best[0].cost):
            best = priced, line_ups
        if priced.short_runs == best[0].short_runs:
            chosen = (
                own[each.index(up)]
                for own, each, up in zip(seen, candidates, line_ups, strict=True)
            )
            push(low, caps, priced.running_cost, np.max(list(chosen), axis=0))

    least = np.max([own.min(0) for own in seen], axis=0)
    solve(least, np.full(len(peaks), np.inf))
    assert best
    while boxes and boxes[0][0] < best[0].cost - _TOLERANCE * abs(best[0].cost):
        _, _, low, caps, running_cost, reached = heapq.heappop(boxes)
        if reached is None:
            if not plans_left:
                return Commitment(best[1], proven=False)
            plans_left -= 1
            solve(low, caps)
            continue
        gaps = charges(reached) - charges(low)
        if gaps[at := int(gaps.argmax())] > 0:
            # First try the lowest cap that costs nothing more; where demand is dear it is the best.
            free = max(low[at], peaks[at].charge.paid_for)
            cap = free if low[at] == least[at] else (free + reached[at]) / 2
            lower, raised = caps.copy(), low.copy()
            lower[at], raised[at] = cap, levels[at][levels[at].searchsorted(cap, "right")]
            push(low, lower, running_cost, None)
            push(raised, caps, running_cost, reached)
    return Commitment(best[1], proven)


def _powers(
    station: Station, candidates: Sequence[Sequence[LineUp]], orders: Sequence[Order], bill: Bill
) -> list[list[Floats]]:
    """By site, order and line-up. On meters of their own, a group's pumps run in file order."""
    if len(bill.sites) == 1:
        return [[np.array([line_up.power for line_up in each]) for each in candidates]]
    places = {
        pump.label: (index, rank)
        for index, group in enumerate(station.groups)
        for rank, pump in enumerate(group.pumps)
    }

    def power(label: str, line_up: LineUp, order: Order) -> float:
        index, rank = places[label]
        flows, curves = line_up.flows[index], station.groups[index].curves
        return float(curves.power_for(flows[rank], order.head)) if rank < len(flows) else 0.0

    return [
        [
            np.array([power(site.pumps[0], line_up, order) for line_up in each])
            for each, order in zip(candidates, orders, strict=True)
        ]
        for site in bill.sites
    ]


def _seen(
    charge: DemandCharge, site: Site, powers: list[Floats], edges: Sequence[int]
) -> list[Floats]:
    seen, load = [], site.load
    for own, (begin, end) in zip(powers, pairwise(edges), strict=True):
        loads = [
            load.at(time)
            for first, last in charge.spans
            if first < end and begin < last
            for time in (max(first, begin), *load.changes_in(max(first, begin), min(last, end)))
        ]
        seen.append(np.maximum(own + max(loads), 0) if loads else np.zeros(len(own)))
    return seen


def _is_exact(bill: Bill, edges: Sequence[int]) -> bool:
    """Whether the caps describe the charges, and the rest of the bill is a price for each kWh."""
    site, *others = bill.sites
    changes = {*edges, *site.load.starts}
    windows = (window for charge in site.demand_charges for window in charge.windows)
    averaged = any(not changes.isdisjoint(range(start + 1, end)) for start, end in windows)
    return not (others or averaged or site.energy_steps or min(site.load.values) < 0)
