"""One simulated horizon: the schedule, what the network did, and what that cost."""

from dataclasses import dataclass

import numpy as np

from pumpsched.clock import HOUR, Span
from pumpsched.network.model import Floats
from pumpsched.problem.problem import Problem
from pumpsched.schedule import Run, Schedule, on_spans, tidy
from pumpsched.simulation.trace import Trace

_IDLE_POWER = 0.01


@dataclass(slots=True)
class Day:
    schedule: Schedule
    spans: list[list[Span]]
    trace: Trace
    pump_costs: Floats
    demand_cost: float
    cost: float


class Meter:
    """Charges each step's power at the price that holds when the step begins, as EPANET does."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        prices = list(problem.prices.values())
        starts = sorted({start for own in prices for start in own.starts})
        self._changes = np.array(starts[1:], dtype=np.int64)
        self._per_kw_second = (
            np.array([[own.at(start) for own in prices] for start in starts or [0]]) / HOUR
        )

    def rates(self, times: np.ndarray | int) -> Floats:
        """Each pump's price for a kW-second at the given times."""
        return self._per_kw_second[self._changes.searchsorted(times, "right")]

    def day(self, trace: Trace, schedule: Schedule | None) -> Day:
        """Without a schedule, it is read from the links' recorded states."""
        if schedule is None:
            schedule = self._as_run(trace)
        pump_costs = trace.durations @ (trace.power * self.rates(trace.times))
        demand_cost = 0.0
        if (rate := self._problem.network.demand_charge) and len(trace.times) > 1:
            power = trace.power[:-1]
            per_pump = self._problem.tariff.demand_charge_on == "pump"
            demand_cost = rate * float(power.max(0).sum() if per_pump else power.sum(1).max())
        spans = [on_spans(runs) for runs in schedule]
        cost = sum(pump_costs.tolist()) + demand_cost
        return Day(schedule, spans, trace, pump_costs, demand_cost, cost)

    def _as_run(self, trace: Trace) -> Schedule:
        assert trace.settings is not None
        schedule = []
        for column, switch in enumerate(self._problem.switches[: len(self._problem.pumps)]):
            settings = trace.settings[:, column]
            changes = [0, *(np.flatnonzero(settings[1:] != settings[:-1]) + 1).tolist()]
            times = [*trace.times[changes].tolist(), int(trace.times[-1])]
            runs = []
            for at, setting in enumerate(settings[changes].round(6).tolist()):
                own_speed = switch.kind != "pump" or setting == switch.on
                if setting:
                    runs.append(Run(times[at], times[at + 1], None if own_speed else setting))
            schedule.append(tidy(runs))
        return tuple(schedule)


def idle_seconds(problem: Problem, day: Day) -> list[int]:
    """For each scheduled link, how long it is a pump that is on but moves no water."""
    trace = day.trace
    columns = {pump.id: column for column, pump in enumerate(problem.network.pumps)}
    found = []
    for link, spans in zip(problem.pumps, day.spans, strict=True):
        working = seconds = sum(end - start for start, end in spans)
        if link.id in columns:
            power = trace.power[:, columns[link.id]]
            # Not the peak: an unbalanced step can give any power at all.
            usual = np.percentile(power[power > 0], 95) if (power > 0).any() else 0
            working = int(trace.durations @ (power > _IDLE_POWER * usual))
        found.append(0 if trace.halt else max(seconds - working, 0))
    return found
