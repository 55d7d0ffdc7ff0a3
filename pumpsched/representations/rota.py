"""Which of a group's pumps run, given how many should."""

import math
from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise

from pumpsched.clock import DAY
from pumpsched.problem.problem import Problem, ScheduledLink
from pumpsched.schedule import Run, Runs, Schedule, overlap

_LONG_AGO = -(10**9)
_MUST_RUN, _UNAVAILABLE = -1, 1


class Rota:
    """Lets pumps take turns, slot by slot, with an eye on each one's limits.

    The count is always met. Where that breaks a limit whichever pump runs, the evaluation says so.
    """

    def __init__(self, problem: Problem, links: Sequence[ScheduledLink], edges: list[int]) -> None:
        self._links = links
        self._daily_starts = [problem.daily_starts(link) for link in links]
        self._slots = list(pairwise(edges))
        self._horizon = edges[-1]
        self._longest = [link.max_run or math.inf for link in links]
        self._duties = [[_duty(link, slot) for link in links] for slot in self._slots]
        # Most children differ from a parent in one group only.
        self.runs = lru_cache(maxsize=512)(self._runs)

    def _runs(self, counts: tuple[int, ...]) -> Schedule:
        pumps = [_Pump(link) for link in self._links]
        running = sum(pump.on for pump in pumps)
        calm_until: float = 0
        for slot, count, duties in zip(self._slots, counts, self._duties, strict=True):
            start, end = slot
            if count == running and end <= calm_until and not any(duties):
                continue
            order = sorted(
                range(len(pumps)),
                key=lambda index: (duties[index], self._reluctance(index, pumps[index], slot)),
            )
            running, calm_until = count, self._horizon - 1
            for place, index in enumerate(order):
                pump = pumps[index]
                if pump.on != (place < count):
                    pump.switch(start)
                if pump.on:
                    calm_until = min(calm_until, pump.since + self._longest[index])
        return tuple(pump.finish(self._horizon) for pump in pumps)

    def _reluctance(self, index: int, pump: "_Pump", slot: tuple[int, int]) -> tuple[int, ...]:
        """Lower runs first. Of running pumps the newest stays; of idle ones the freshest starts."""
        link, (start, end) = self._links[index], slot
        tomorrow = pump.opening_run() if end == self._horizon and link.initial is None else 0
        if pump.on:
            if end - pump.since + tomorrow > self._longest[index]:
                return (3, -pump.since)
            return (0, start - pump.since >= (link.min_run or 0), -pump.since)
        day = start // DAY
        starts, allowed = pump.starts.count(day), self._daily_starts[index]
        spent = allowed is not None and starts >= allowed[day] and not tomorrow
        too_soon = start - pump.since < (link.min_rest or 0)
        too_long = end - start + tomorrow > self._longest[index]
        return (4 if spent or too_soon or too_long else 1, starts, pump.since)


class _Pump:
    """One pump's day so far."""

    __slots__ = ("on", "runs", "since", "starts")

    def __init__(self, link: ScheduledLink) -> None:
        self.on = bool(link.initial and link.initial.on)
        self.since = 0 if self.on else _LONG_AGO
        if link.initial and link.initial.seconds is not None:
            self.since = -link.initial.seconds
        self.runs: list[Run] = []
        self.starts: list[int] = []
        """The day of each start."""

    def switch(self, time: int) -> None:
        if not self.on:
            self.starts.append(time // DAY)
        elif time > 0:
            self.runs.append(Run(max(self.since, 0), time))
        self.on, self.since = not self.on, time

    def opening_run(self) -> int:
        """The length of a finished run from the first moment, which a last run would join."""
        return self.runs[0].end if self.runs and self.runs[0].start == 0 else 0

    def finish(self, horizon: int) -> Runs:
        if self.on:
            self.switch(horizon)
        return tuple(self.runs)


def _duty(link: ScheduledLink, slot: tuple[int, int]) -> int:
    if overlap(link.unavailable, slot):
        return _UNAVAILABLE
    return _MUST_RUN if overlap(link.must_run, slot) else 0
