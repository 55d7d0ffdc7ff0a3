"""One order as the papers pose it to their algorithms (Zhu eqs. 21 to 24, Zeng eq. 3.28)."""

from types import ModuleType
from typing import NamedTuple

import numpy as np

from pumpsched.algorithms import (
    adaptive_genetic,
    ant_colony,
    cross_entropy,
    genetic,
    improved_cross_entropy,
)
from pumpsched.algorithms.function_search import BatchSearch
from pumpsched.genome import Genome, Space
from pumpsched.score import Score
from pumpsched.station.curves import ROUNDING, Floats
from pumpsched.station.exact import line_up_of, power_curves
from pumpsched.station.model import LineUp, Order, Station

HEURISTICS: dict[str, ModuleType] = {
    "ce": cross_entropy,
    "ice": improved_cross_entropy,
    "ga": genetic,
    "iaga": adaptive_genetic,
    "aco": ant_colony,
}
EVALUATIONS = 24_000
"""Zhu's 400 generations of 60."""

_SPEED_STEPS = 255
"""Both papers write a speed in 8 bits."""
_PENALTY = 1e4
"""Missing the flow by 1% costs about the order's own power. At the size of Zhu's station, that is
the paper's starting weight of 1 kW per (L/s)^2."""


class Attempt(NamedTuple):
    line_up: LineUp | None
    """The algorithm's pumps, trimmed to meet the order; None if they cannot meet it."""
    flow_error: float
    """Before the trim, as a share of the order."""
    evaluations_to_best: int


def solve_heuristically(
    station: Station, order: Order, solver: str, *, seed: int, evaluations: int = EVALUATIONS
) -> Attempt:
    if order.flow == 0:
        return Attempt(line_up_of(station, order.head, {}), 0.0, 0)
    coding, algorithm = _Coding(station, order), HEURISTICS[solver]
    search = BatchSearch(coding.scores, coding.space, evaluations=evaluations, seed=seed)
    search.run(algorithm.run, algorithm.Settings(penalty=_PENALTY))
    on, _, flows = (table[0] for table in coding.decode(search.best_genome[None]))
    chosen = [
        (group, flow)
        for group, flow, runs in zip(coding.groups, flows.tolist(), on, strict=True)
        if runs and flow > 0
    ]
    error = sum(flow for _, flow in chosen) / order.flow - 1
    return Attempt(_trimmed(station, order, chosen), error, search.history[-1][0])


class _Coding:
    """A gene for the speed of each variable pump, then an on/off gene for every pump."""

    def __init__(self, station: Station, order: Order) -> None:
        self.groups = [index for index, group in enumerate(station.groups) for _ in group.pumps]
        curves = [station.groups[index].curves for index in self.groups]
        self._order, self._max_running = order, station.max_running
        self._weight = _PENALTY * station.water_power * order.flow * order.head
        self._slowest, fastest = np.array([each.speed for each in curves]).T
        self._variable = np.flatnonzero(fastest > self._slowest)
        self._speed_step = (fastest - self._slowest)[self._variable] / _SPEED_STEPS
        self._head = np.array([each.head for each in curves]).T
        self._power = np.array([each.power for each in curves]).T
        self._least, self._most = np.array([each.efficient_range(order.head) for each in curves]).T
        high = np.array([_SPEED_STEPS] * len(self._variable) + [1] * len(curves), dtype=float)
        self.space = Space(np.zeros_like(high), high, integer=True)

    def decode(self, genomes: Genome) -> tuple[Floats, Floats, Floats]:
        """Each pump's state, speed and flow if it runs, in a row for each genome."""
        steps, on = genomes[:, : len(self._variable)], genomes[:, len(self._variable) :]
        speeds = np.tile(self._slowest, (len(genomes), 1))
        speeds[:, self._variable] += steps * self._speed_step
        lift = np.maximum(speeds**2 * self._head[0] - self._order.head, 0)
        return on, speeds, np.sqrt(lift / self._head[1])

    def scores(self, genomes: Genome) -> list[Score]:
        on, speeds, flows = self.decode(genomes)
        d0, d1, d2 = self._power
        power = (on * speeds * (speeds * (speeds * d0 + d1 * flows) + d2 * flows**2)).sum(axis=1)
        imbalance = (on * flows).sum(axis=1) - self._order.flow
        outside = on * (flows - flows.clip(self._least, self._most))
        violation = (imbalance**2 + (outside**2).sum(axis=1)) / self._order.flow**2
        violation += np.maximum(on.sum(axis=1) - self._max_running, 0)
        ranks = zip((power + self._weight * violation).tolist())
        return list(map(Score, ranks, power.tolist(), violation.tolist()))


def _trimmed(station: Station, order: Order, chosen: list[tuple[int, float]]) -> LineUp | None:
    """A penalty leaves the flow slightly off. Each pump takes up a part, by the room it has."""
    curves = power_curves(station, order.head)
    if len(chosen) > station.max_running or any(group not in curves for group, _ in chosen):
        return None
    low = np.array([curves[group].low for group, _ in chosen])
    high = np.array([curves[group].high for group, _ in chosen])
    flows = np.clip([flow for _, flow in chosen], low, high)
    lack = order.flow - flows.sum()
    room = (high if lack > 0 else low) - flows
    if room.any():
        flows += room * min(lack / room.sum(), 1)
    if abs(flows.sum() - order.flow) > max(station.flow_tolerance, ROUNDING) * order.flow:
        return None
    shares: dict[int, list[float]] = {}
    for (group, _), flow in zip(chosen, flows.tolist(), strict=True):
        shares.setdefault(group, []).append(flow)
    return line_up_of(station, order.head, shares)
