"""One simulated horizon: the schedule, what the network did, and what that cost."""

from dataclasses import dataclass

import numpy as np

from pumpsched.clock import HOUR, Span
from pumpsched.network.model import Floats
from pumpsched.problem.bill import bill_of, pump_columns, water_taken
from pumpsched.problem.problem import Problem
from pumpsched.schedule import Run, Schedule, on_spans, tidy
from pumpsched.simulation.trace import Trace
from pumpsched.tariff.metering import SiteMeter

_IDLE_POWER = 0.01


@dataclass(slots=True)
class Day:
    schedule: Schedule
    spans: list[list[Span]]
    trace: Trace
    pump_costs: Floats
    """Each pump's energy at `Problem.prices`."""
    demand_cost: float
    cost: float
    """All that the pumps add to the bill, with the water and any price on carbon."""


class Meter:
    """Prices a run. Where the .inp file holds the prices exactly, each step's power is charged at
    the price that holds when the step begins, as EPANET does."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        prices = list((problem.tariff.exact_prices or problem.prices).values())
        starts = sorted({start for own in prices for start in own.starts})
        self._changes = np.array(starts[1:], dtype=np.int64)
        self._per_kw_second = (
            np.array([[own.at(start) for own in prices] for start in starts or [0]]) / HOUR
        )
        self._starts = np.array(starts or [0], dtype=np.int64)
        whole = np.diff(self._starts)[:, None] * self._per_kw_second[:-1]
        self._per_kw_so_far = np.vstack([np.zeros(len(prices)), whole.cumsum(0)])
        sites = (SiteMeter(site, problem.horizon) for site in bill_of(problem).sites)
        self._sites = [(own, pump_columns(problem, own.site)) for own in sites if own.has_extras]

    def rates(self, times: np.ndarray | int) -> Floats:
        """Each pump's price for a kW-second at the given times."""
        return self._per_kw_second[self._changes.searchsorted(times, "right")]

    def day(self, trace: Trace, schedule: Schedule | None) -> Day:
        """Without a schedule, it is read from the links' recorded states."""
        if schedule is None:
            schedule = self._as_run(trace)
        pump_costs = self._energy_costs(trace)
        demand_cost = other_cost = 0.0
        for site, columns in self._sites:
            demand, other = site.added(trace.times, trace.power @ columns)
            demand_cost, other_cost = demand_cost + demand, other_cost + other
        if trace.sources:
            other_cost += sum(cost for _, cost in water_taken(self._problem, trace).values())
        spans = [on_spans(runs) for runs in schedule]
        cost = sum(pump_costs.tolist()) + demand_cost + other_cost
        return Day(schedule, spans, trace, pump_costs, demand_cost, cost)

    def _energy_costs(self, trace: Trace) -> Floats:
        if not self._problem.tariff.exact_prices:
            return trace.durations @ (trace.power * self.rates(trace.times))
        at = self._changes.searchsorted(trace.times, "right")
        since = (trace.times - self._starts[at])[:, None]
        paid = self._per_kw_so_far[at] + since * self._per_kw_second[at]
        return (trace.power[:-1] * (paid[1:] - paid[:-1])).sum(0)

    def _as_run(self, trace: Trace) -> Schedule:
        assert trace.settings is not None
        schedule = []
        for column, switch in enumerate(self._problem.switches[: len(self._problem.pumps)]):
            settings = trace.settings[:, column]
            changes = [0, *(np.flatnonzero(settings[1:] != settings[:-1]) + 1).tolist()]
            times = [*trace.times[changes].tolist(), int(trace.times[-1])]
            runs, ranged = [], self._problem.pumps[column].speed_range is not None
            for at, setting in enumerate(settings[changes].round(6).tolist()):
                own_speed = setting in (switch.on, -1) or not (switch.kind == "pump" or ranged)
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
