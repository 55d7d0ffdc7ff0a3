"""The age that water settles to when the same day is run again and again."""

import logging
from collections.abc import Collection
from math import ceil, inf
from time import monotonic
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pumpsched.clock import DAY
from pumpsched.network.document import InpFile
from pumpsched.network.model import Network
from pumpsched.problem.problem import Problem
from pumpsched.simulation.ageing import AgedDay, AgeRun

log = logging.getLogger(__name__)

MOST_DAYS = 120
"""Enough for water that stays about a month, which is far beyond what a utility accepts."""
# The last quarter of the days is compared with the quarter before. An age that nears its final
# value exponentially, and has risen by this share between them, has about as much still to go.
_SETTLED_RISE = 0.02
_SHORTEST_WINDOW = 2
# A tank that gains or loses more than this share of its water every day is still on its way to
# another level, and so to another age.
_SETTLED_DRIFT = 0.001
# Level controls make cycles that drift against the day's demand, and come round only in weeks.
_IRREGULAR_DAYS = 40
# A tank that does not mix keeps its water in layers. Rough days would blur those, and the age of
# the one that leaves moves in jumps, after resting for a week or more, as the level creeps.
_LAYERED_DAYS = 60
_LAYERED_DRIFT = 1e-5
_STILL_SWING = 1e-4
"""The share of its height within which a tank's level counts as not moving at all."""
# The last days are run at the file's own quality step. The first of them flushes out what the
# rough days blurred. Then two that agree are enough, or else a week of days that differ.
_MOST_EXACT_DAYS = 8

Ending = Literal["settled", "days", "deadline", "halted"]
Flags = NDArray[np.bool_]


class WaterAge(NamedTuple):
    hours: dict[str, float]
    """The oldest water of the settled day, at each junction and tank."""
    unsettled: tuple[str, ...]
    """Where the age was still rising at the end, so that `hours` is only what it had reached."""
    days: int
    """How often the horizon was run."""
    ending: Ending
    """`settled` leaves only nodes without demand, and tanks that stand still, unsettled."""
    end_levels: dict[str, float]
    """Each tank's level after the last day."""


def settled_age(
    problem: Problem, file: InpFile, *, nodes: Collection[str] = (), deadline: float | None = None
) -> WaterAge:
    """Repeat `file` until the age settles in the tanks, at the nodes with demand and at `nodes`.

    `deadline` is on the clock of `time.monotonic`.
    """
    network, deadline = problem.network, inf if deadline is None else deadline
    most = max(ceil(MOST_DAYS * DAY / problem.horizon), 2 * _SHORTEST_WINDOW)
    ending: Ending = "days"
    exact: list[AgedDay] = []
    layered = any(
        entry.says(model, at=1) for entry in file.entries("MIXING") for model in ("FIFO", "LIFO")
    )
    history = _History(network, nodes, layered)
    with AgeRun(file, network) as run:
        while day := run.day(deadline, rough=not layered):
            history.days.append(day)
            if history.has_settled():
                ending = "settled"
            if ending == "settled" or len(history.days) == most:
                break
        while day and not history.is_complete(exact) and (day := run.day(deadline)):
            exact.append(day)
    if day is None:
        ending = "deadline" if monotonic() > deadline else "halted"
    log.info("Water age: %s after %d days", ending, len(history.days) + len(exact))
    return history.result(exact, ending)


class _History:
    def __init__(self, network: Network, nodes: Collection[str], layered: bool) -> None:
        self.days: list[AgedDay] = []
        self._network, self._layered = network, layered
        awaited = {*network.demand_nodes, *nodes, *(tank.id for tank in network.tanks)}
        self._awaited = np.array([name in awaited for name in network.nodes])
        self._tanks = np.array([tank.number - 1 for tank in network.tanks], dtype=int)
        self._heights = np.array([tank.height for tank in network.tanks])

    @property
    def _window(self) -> int:
        return max(len(self.days) // 4, _SHORTEST_WINDOW)

    def has_settled(self) -> bool:
        if len(self.days) <= (_LAYERED_DAYS if self._layered else 2 * _SHORTEST_WINDOW):
            return False
        recent = self.days[-2 * self._window :]
        awaited = self._awaited.copy()
        awaited[self._tanks] = np.max([d.swings for d in recent], 0) > _STILL_SWING * self._heights
        volumes = np.array([day.end_volumes for day in recent])
        gains = np.diff(volumes, axis=0)
        one_way = (gains > 0).all(0) | (gains < 0).all(0)
        drift = _LAYERED_DRIFT if self._layered else _SETTLED_DRIFT
        moving = abs(gains[-1]) > drift * volumes[-1]
        if (moving & one_way).any() or (moving.any() and len(self.days) < _IRREGULAR_DAYS):
            return False
        return not (self._rising() & awaited).any()

    def is_complete(self, exact: list[AgedDay]) -> bool:
        if len(exact) < 3:
            return False
        alike = np.isclose(exact[-2].oldest, exact[-1].oldest, rtol=_SETTLED_RISE)
        return len(exact) == _MOST_EXACT_DAYS or bool(alike[self._awaited & ~self._rising()].all())

    def _rising(self) -> Flags:
        """Under level controls no two days are alike. A tank evens that out, and a junction does
        not: there, a rise counts only if every recent day is above every earlier one.
        """
        window = self._window
        if len(self.days) < 2 * window:
            return np.ones(len(self._awaited), dtype=bool)
        ages = np.array([day.oldest for day in self.days[-2 * window :]])
        before, recent = ages[:window].max(0), ages[window:]
        steadily = recent.min(0) > before
        steadily[self._tanks] = True
        return np.asarray(steadily & (recent.max(0) > before * (1 + _SETTLED_RISE)))

    def result(self, exact: list[AgedDay], ending: Ending) -> WaterAge:
        network, days = self._network, self.days + exact
        if not days:
            names = [node.id for node in network.nodes.values() if node.kind != "reservoir"]
            return WaterAge(dict.fromkeys(names, 0.0), tuple(names), 0, ending, {})
        oldest = np.max([day.oldest for day in days[-self._window - len(exact) :]], 0)
        if exact[1:] and not self._layered:
            # A rough day may show a junction older, but only by as much as a tank was older.
            exactly = np.max([day.oldest for day in exact[1:]], 0)
            oldest = np.minimum(oldest, exactly + (oldest - exactly)[self._tanks].max(initial=0))
        found = [
            (node.id, hours, rising)
            for node, hours, rising in zip(
                network.nodes.values(), oldest.tolist(), self._rising(), strict=True
            )
            if node.kind != "reservoir"
        ]
        ends = zip(network.tanks, days[-1].end_volumes.tolist(), strict=True)
        return WaterAge(
            hours={name: hours for name, hours, _ in found},
            unsettled=tuple(name for name, _, rising in found if rising),
            days=len(days),
            ending=ending,
            end_levels={tank.id: tank.level(volume) for tank, volume in ends},
        )
