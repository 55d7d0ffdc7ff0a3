"""What a sample reads for the limits on pipes and sources.

A limit that holds at every instant becomes a *margin*, like the pressure above a node's minimum,
and is then kept by the same rows. A limit on a day's volume becomes a rate.
"""

from collections.abc import Iterator
from math import isfinite
from typing import NamedTuple

import numpy as np

from pumpsched.auto.params import PARAMS
from pumpsched.clock import HOUR, Span
from pumpsched.network.model import Floats
from pumpsched.problem.problem import Limits, Problem
from pumpsched.problem.violation import Violation
from pumpsched.schedule import Run
from pumpsched.simulation.simulator import Simulator
from pumpsched.simulation.trace import Watch

_NOT_IN_FORCE = 100.0
# Of a limit. A pipe or a node that the pumps move by less than this needs no watching.
_UNMOVED = 1e-3


class _Bound(NamedTuple):
    constraint: str
    where: str
    column: int
    limit: float
    weight: float
    """The margin for each unit above the limit: negative for an upper one."""
    span: Span


class Gauges:
    def __init__(self, problem: Problem) -> None:
        limits, self._groups = problem.limits, problem.groups
        self._metered = limits.metered_links if limits.flows or limits.volumes else ()
        self.watch = Watch(
            high_nodes=tuple(limits.max_pressure),
            flows=self._metered,
            velocities=tuple(limits.max_velocity),
        )
        self._bounds = list(self._listed(limits, (0, problem.horizon + 1)))
        self._columns = np.array([bound.column for bound in self._bounds], dtype=int)
        self._limits, self._weights, self._starts, self._ends = (
            np.array([(b.limit, b.weight, *b.span) for b in self._bounds]).reshape(-1, 4).T
        )
        self._outlets = {band.where: band.outlets for band in limits.volumes}
        self.volume_places = list(self._outlets)
        self._per_flow = problem.network.units.volume_per_second * HOUR
        self.places = [(bound.constraint, bound.where) for bound in self._bounds]
        """The limit that each margin belongs to."""

    def _listed(self, limits: Limits, always: Span) -> Iterator[_Bound]:
        """Columns are those of the readings: flows, then velocities, then pressures."""
        for link, span, low, high in limits.flows:
            size = max(abs(end) for end in (low, high, 1e-3) if isfinite(end))
            for limit, sign in ((low, 1), (high, -1)):
                if isfinite(limit):
                    column = self._metered.index(link)
                    yield _Bound(
                        "flows",
                        link,
                        column,
                        limit,
                        sign * PARAMS.sampling.margin_per_limit / size,
                        span,
                    )
        velocities = enumerate(limits.max_velocity.items(), len(self._metered))
        for column, (pipe, high) in velocities:
            yield _Bound(
                "max_velocity",
                pipe,
                column,
                high,
                -PARAMS.sampling.margin_per_limit / max(high, 1e-3),
                always,
            )
        first = len(self._metered) + len(limits.max_velocity)
        for column, (node, high) in enumerate(limits.max_pressure.items(), first):
            yield _Bound("max_pressure", node, column, high, -1.0, always)

    def margins(self, readings: Floats, time: int) -> Floats:
        """`readings` may have a row for each of several solves."""
        margins = (readings[..., self._columns] - self._limits) * self._weights
        in_force = (self._starts <= time) & (time < self._ends)
        return np.where(in_force, np.clip(margins, -_NOT_IN_FORCE, _NOT_IN_FORCE), _NOT_IN_FORCE)

    def missed(self, broken: Violation) -> Iterator[tuple[int, float]]:
        """The margins that a violation is about, and how far below zero it puts them."""
        is_low = " below " in broken.wording
        for at, bound in enumerate(self._bounds):
            in_force = bound.span[0] <= (broken.time or 0) < bound.span[1]
            if bound[:2] == broken[:2] and in_force and (bound.weight > 0) == is_low:
                yield at, broken.amount * abs(bound.weight)

    def passed(self, readings: Floats) -> Floats:
        """The volume an hour at each of the `volume_places`."""
        flow = dict(zip(self._metered, readings.tolist(), strict=False))
        rates = [
            max(sum(sign * flow[link] for link, sign in outlets), 0) if outlets else abs(flow[name])
            for name, outlets in self._outlets.items()
        ]
        return np.array(rates) * self._per_flow

    def group_faults(self, settings: tuple[float, ...]) -> int:
        """By how many pumps the groups have too many or too few running."""
        counts = ((g, sum(bool(settings[at]) for at in g.members)) for g in self._groups)
        return sum(max(group.least - count, count - group.most, 0) for group, count in counts)


def critical_places(problem: Problem) -> tuple[set[str], set[str]]:
    """The nodes and the pipes that the pumps can take nearest to their upper limits."""
    limits = problem.limits
    if not limits.max_pressure and not limits.max_velocity:
        return set(), set()
    watch = Watch(high_nodes=tuple(limits.max_pressure), velocities=tuple(limits.max_velocity))
    simulator = Simulator(problem.free_file, problem.network, watch, problem.switches)
    try:
        on, off = (
            simulator.run((runs,) * len(problem.pumps), max_steps=PARAMS.surrogate.critical_steps)
            for runs in ((Run(0, problem.horizon),), ())
        )
    finally:
        simulator.close()

    def nearest(by_place: dict[str, float], pumping: Floats, resting: Floats) -> set[str]:
        highs = np.maximum(np.abs(list(by_place.values())), 1e-3)
        moved = np.abs(pumping[0] - resting[0]) > _UNMOVED * highs
        loads = np.maximum(pumping.max(0), resting.max(0)) / highs * moved
        names = list(by_place)
        return {
            names[at] for at in np.argsort(-loads)[: PARAMS.surrogate.critical_places] if moved[at]
        }

    return (
        nearest(limits.max_pressure, on.high_pressures, off.high_pressures),
        nearest(limits.max_velocity, on.velocities, off.velocities),
    )
