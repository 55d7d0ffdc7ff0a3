"""One order as the papers pose it to their algorithms (Zhu eqs. 21 to 24, Zeng eq. 3.28)."""

from collections.abc import Mapping
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

from pumpsched.algorithms import (
    adaptive_genetic,
    ant_colony,
    cross_entropy,
    genetic,
    improved_cross_entropy,
)
from pumpsched.algorithms.function_search import BatchSearch
from pumpsched.errors import InputError
from pumpsched.genome import Genome, Space
from pumpsched.score import Score
from pumpsched.station.curves import ROUNDING, Floats
from pumpsched.station.exact import line_up_of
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


def check_settings(solver: str, settings: Mapping[str, Any], source: str) -> None:
    if solver in HEURISTICS:
        HEURISTICS[solver].Settings.parse(settings, f"{source}: settings of '{solver}'")
    elif settings:
        raise InputError(f"{source}: settings: the {solver} solver has none; choose a `solver`")


def solve_heuristically(
    station: Station,
    order: Order,
    solver: str,
    *,
    seed: int,
    evaluations: int = EVALUATIONS,
    settings: Mapping[str, Any] | None = None,
) -> Attempt:
    coding, algorithm = _Coding(station, order), HEURISTICS[solver]
    search = BatchSearch(coding.scores, coding.space, evaluations=evaluations, seed=seed)
    search.run(algorithm.run, algorithm.Settings(**{"penalty": _PENALTY, **(settings or {})}))
    on, _, flows = (table[0] for table in coding.decode(search.best_genome[None]))
    line_up = coding.trimmed(on, flows) if coding.can_meet(on) else None
    return Attempt(line_up, float(on @ flows / order.flow - 1), search.history[-1][0])


class _Coding:
    """A gene for the speed of each variable pump, then an on/off gene for every pump."""

    def __init__(self, station: Station, order: Order) -> None:
        self._groups = [index for index, group in enumerate(station.groups) for _ in group.pumps]
        curves = [station.groups[index].curves for index in self._groups]
        self._station, self._order = station, order
        self._weight = _PENALTY * station.water_power * order.flow * order.head
        self._slowest, fastest = np.array([each.speed for each in curves]).T
        self._variable = np.flatnonzero(fastest > self._slowest)
        self._speed_step = (fastest - self._slowest)[self._variable] / _SPEED_STEPS
        self._head = np.array([each.head for each in curves]).T
        self._power = np.array([each.power for each in curves]).T
        self._least, self._most = np.array([each.efficient_range(order.head) for each in curves]).T
        # A pump that cannot run at this head gets limits that no order falls within.
        limits = [each.flow_range(order.head) or (2 * order.flow, 0) for each in curves]
        self._low, self._high = np.array(limits).T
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
        """The algorithms steer by cost and violation. The rank only picks the answer."""
        on, speeds, flows = self.decode(genomes)
        d0, d1, d2 = self._power
        power = (on * speeds * (speeds * (speeds * d0 + d1 * flows) + d2 * flows**2)).sum(axis=1)
        imbalance = (on * flows).sum(axis=1) - self._order.flow
        outside = on * (flows - flows.clip(self._least, self._most))
        violation = (imbalance**2 + (outside**2).sum(axis=1)) / self._order.flow**2
        violation += np.maximum(on.sum(axis=1) - self._station.max_running, 0)
        penalized = power + self._weight * violation
        ranks = zip((~self.can_meet(on)).tolist(), penalized.tolist(), strict=True)
        return list(map(Score, ranks, power.tolist(), violation.tolist()))

    def can_meet(self, on: Floats) -> np.ndarray:
        """Whether some speeds would let these pumps meet the order."""
        flow, slack = self._order.flow, max(self._station.flow_tolerance, ROUNDING)
        in_range = (on @ self._low <= flow * (1 + slack)) & (on @ self._high >= flow * (1 - slack))
        return in_range & (on.sum(axis=-1) <= self._station.max_running)

    def trimmed(self, on: Floats, flows: Floats) -> LineUp:
        """A penalty leaves the flow slightly off. Each pump takes up a part, by the room it has."""
        flows = on * flows.clip(self._low, self._high)
        lack = self._order.flow - flows.sum()
        room = on * (self._high if lack > 0 else self._low) - flows
        if room.any():
            flows += room * min(lack / room.sum(), 1)
        shares: dict[int, list[float]] = {}
        for pump in np.flatnonzero(flows):
            shares.setdefault(self._groups[pump], []).append(float(flows[pump]))
        return line_up_of(self._station, self._order.head, shares)
