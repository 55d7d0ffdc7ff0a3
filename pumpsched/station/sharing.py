"""The least-power share of a flow among running pumps, whatever the shape of their curves.

At one head, a pump's power is a smooth function of its flow, with convex and concave pieces. At
a minimum, all pumps that are not at a limit have the same marginal power, and at most one is
inside a concave piece: two such pumps could trade flow and save. So each way of placing pumps on
pieces leaves one unknown, the marginal power, and a sweep of it finds every candidate.
"""

from collections import Counter
from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import combinations_with_replacement, pairwise
from typing import NamedTuple

import numpy as np

from pumpsched.station.curves import ROUNDING, Curves, Floats

_NODES = 129
_PLACEMENTS_AT_ONCE = 128
_PRICES_TRIED = 200

Spend = Callable[[int], None]
"""Told the size of each piece of work before it is done, so that it can refuse."""


class Piece(NamedTuple):
    """Nodes of a curve in order of rising marginal power."""

    nodes: slice
    concave: bool


class PowerCurve:
    """Power against flow for one pump at one head, over the flows that are allowed."""

    def __init__(self, curves: Curves, head: float, low: float, high: float) -> None:
        self.curves, self.head, self.low, self.high = curves, head, low, high
        self.variable = high > low
        self.flows = np.linspace(low, high, _NODES) if self.variable else np.array([low])
        self.powers = curves.power_for(self.flows, head)
        self.slopes = curves.marginal_power(self.flows, head)
        bend = np.abs(np.diff(self.slopes)).max(initial=0)
        self.sag = float(bend * (high - low) / (_NODES - 1) / 4)
        """A bound on how far the curve dips below the straight line between two nodes."""

    def power(self, flow: float) -> float:
        return self.curves.power_for(flow, self.head)

    def least_net_power(self, prices: Floats) -> Floats:
        """A lower bound on power - price x flow, for each price of flow."""
        return (self.powers - prices[:, None] * self.flows).min(axis=1) - self.sag

    @cached_property
    def pieces(self) -> list[Piece]:
        rising = np.diff(self.slopes) > 0
        turns = (np.flatnonzero(rising[1:] != rising[:-1]) + 1).tolist()
        pieces = [
            Piece(slice(first, last + 1), concave=False)
            if rising[first]
            else Piece(slice(last, first - 1 if first else None, -1), concave=True)
            for first, last in pairwise([0, *turns, len(rising)])
        ]
        # Any number of pumps may rest at a limit where the curve is concave.
        limits = [(0, rising[0]), (len(rising), rising[-1])]
        return pieces + [Piece(slice(at, at + 1), False) for at, convex in limits if not convex]


Running = Sequence[tuple[PowerCurve, int]]


def share_in_proportion(running: Running, flow: float) -> list[list[float]]:
    """Every pump at the same point between its limits."""
    low = sum(curve.low * count for curve, count in running)
    high = sum(curve.high * count for curve, count in running)
    position = min(max((flow - low) / (high - low), 0), 1) if high > low else 0
    return [[curve.low + position * (curve.high - curve.low)] * count for curve, count in running]


def share_optimally(running: Running, flow: float, spend: Spend) -> list[list[float]]:
    """The flow of each pump. `flow` must lie within what the pumps can deliver together."""
    shares = share_in_proportion(running, flow)
    free = [index for index, (curve, _) in enumerate(running) if curve.variable]
    if sum(running[index][1] for index in free) > 1:
        best = _sweep([running[index] for index in free], [shares[index] for index in free], spend)
        for index, flows in zip(free, best, strict=True):
            shares[index] = flows
    return shares


def _sweep(running: Running, shares: list[list[float]], spend: Spend) -> list[list[float]]:
    """Improve on `shares`, trying placements in order of their Lagrangian lower bound."""
    flow = sum(map(sum, shares))
    least = sum(curve.power(own[0]) * n for (curve, n), own in zip(running, shares, strict=True))
    prices = np.unique(np.concatenate([curve.slopes for curve, _ in running]))
    pieces = [(curve, piece) for curve, _ in running for piece in curve.pieces]
    spend(len(pieces) * 30_000)
    table = np.array([np.interp(prices, c.slopes[p.nodes], c.flows[p.nodes]) for c, p in pieces])

    tried = prices[:: len(prices) // _PRICES_TRIED + 1]
    bounds = tried * flow + sum(count * curve.least_net_power(tried) for curve, count in running)
    bound, price = bounds.max(), tried[bounds.argmax()]
    placements, excess = _placements(running, price, least - bound, spend)

    for first in range(0, len(placements), _PLACEMENTS_AT_ONCE):
        if bound + excess[first] >= least:
            break
        batch = placements[first : first + _PLACEMENTS_AT_ONCE]
        spend(len(batch) * len(prices))
        rows, flows = _balanced(batch, table, flow)
        if not len(rows):
            continue
        each = [c.curves.power_for(q, c.head) for (c, _), q in zip(pieces, flows, strict=True)]
        powers = (batch[rows].T * np.array(each)).sum(axis=0)
        best = powers.argmin()
        if powers[best] < least * (1 - ROUNDING):
            least = powers[best]
            in_order = iter(np.repeat(flows[:, best], batch[rows[best]]).tolist())
            shares = [[next(in_order) for _ in range(count)] for _, count in running]
    return shares


def _balanced(placements: np.ndarray, table: Floats, flow: float) -> tuple[np.ndarray, Floats]:
    """Wherever a placement delivers the flow: its row, and a column of the flow on each piece."""
    surplus = placements @ table - flow
    rows, cells = np.nonzero((surplus[:, :-1] < 0) != (surplus[:, 1:] < 0))
    before, after = surplus[rows, cells], surplus[rows, cells + 1]
    crossings = table[:, cells] + before / (before - after) * np.diff(table)[:, cells]
    # With every pump at a limit, the total touches the flow without crossing it.
    nearest = np.abs(surplus).argmin(axis=1)
    touching = np.flatnonzero(np.abs(surplus[np.arange(len(surplus)), nearest]) <= 1e-12 * flow)
    return np.append(rows, touching), np.hstack([crossings, table[:, nearest[touching]]])


def _placements(
    running: Running, price: float, allowed_excess: float, spend: Spend
) -> tuple[np.ndarray, Floats]:
    """Rows of how many pumps are on each piece, sorted by what each adds to the lower bound."""
    placements = np.zeros((1, 0), dtype=np.int16)
    excess, concave = np.zeros(1), np.zeros(1, dtype=int)
    for curve, count in running:
        net = curve.powers - price * curve.flows
        options = _placements_of_one_type(curve.pieces, count)
        spend(len(excess) * len(options) * 100)
        added = options @ np.array([net[piece.nodes].min() - net.min() for piece in curve.pieces])
        on_concave = options @ np.array([piece.concave for piece in curve.pieces])
        old, new = np.nonzero(
            (excess[:, None] + added <= allowed_excess) & (concave[:, None] + on_concave <= 1)
        )
        placements = np.hstack([placements[old], options[new]])
        excess, concave = excess[old] + added[new], concave[old] + on_concave[new]
    order = np.argsort(excess, kind="stable")
    return placements[order], excess[order]


def _placements_of_one_type(pieces: list[Piece], count: int) -> np.ndarray:
    convex = [index for index, piece in enumerate(pieces) if not piece.concave]
    lone_concave = [(), *((index,) for index, piece in enumerate(pieces) if piece.concave)]
    tallies = (
        Counter(lone + rest)
        for lone in lone_concave
        for rest in combinations_with_replacement(convex, count - len(lone))
    )
    return np.array([[tally[at] for at in range(len(pieces))] for tally in tallies], dtype=np.int16)
