"""Which of a group's identical pumps run. The choice never adds a start."""

from math import inf
from typing import NamedTuple

from pumpsched.clock import HOUR
from pumpsched.station.model import Group, LineUp, Pump, Station


class Duty(NamedTuple):
    pump: Pump
    speed: float
    flow: float
    power: float
    efficiency: float


class ShortRun(NamedTuple):
    label: str
    stopped: int
    seconds: int


class Roster:
    """Follows the pumps through a series of line-ups."""

    def __init__(self, station: Station) -> None:
        self.starts = {pump.label: 0 for pump in station.pumps}
        self.seconds = dict(self.starts)
        self.short_runs: list[ShortRun] = []
        self._station = station
        self._started: dict[str, float] = {
            label: -inf if so_far is None else -so_far for label, so_far in station.running.items()
        }

    def assign(self, line_up: LineUp, head: float, start: int, end: int, day: int) -> list[Duty]:
        """The duties from `start` to `end`, in seconds; `day` is the date's ordinal."""
        duties = []
        for group, flows in zip(self._station.groups, line_up.flows, strict=True):
            pumps = self._switch(self._by_preference(group, day), len(flows), start)
            for pump, flow in zip(sorted(pumps, key=group.pumps.index), flows, strict=True):
                self.seconds[pump.label] += end - start
                slowest, fastest = group.curves.speed
                speed = min(max(group.curves.speed_for(flow, head), slowest), fastest)
                power = group.curves.power_at(flow, speed)
                efficiency = self._station.efficiency(flow, head, power)
                duties.append(Duty(pump, speed, flow, power, efficiency))
        return duties

    def _by_preference(self, group: Group, day: int) -> list[Pump]:
        pumps = list(group.pumps)
        if self._station.rotation == "hours":
            return sorted(pumps, key=self._total_hours)
        if self._station.rotation == "date" and day % 2:  # Zeng, section 2.3.5
            half = len(pumps) // 2
            return pumps[half:] + pumps[:half]
        return pumps

    def _total_hours(self, pump: Pump) -> float:
        return self._station.run_hours.get(pump.label, 0) + self.seconds[pump.label] / HOUR

    def _switch(self, preferred: list[Pump], count: int, now: int) -> list[Pump]:
        def still_owed(pump: Pump) -> float:
            return max(self._started[pump.label] + self._station.min_run - now, 0)

        running = [pump for pump in preferred if pump.label in self._started]
        running.sort(key=still_owed, reverse=True)
        for pump in running[count:]:
            if still_owed(pump):
                length = round(now - self._started[pump.label])
                self.short_runs.append(ShortRun(pump.label, now, length))
            del self._started[pump.label]
        idle = [pump for pump in preferred if pump not in running]
        starting = idle[: max(count - len(running), 0)]
        for pump in starting:
            self._started[pump.label] = now
            self.starts[pump.label] += 1
        return running[:count] + starting
