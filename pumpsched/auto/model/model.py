"""All that `auto` knows of the network, for the planning and the polish to draw on."""

from dataclasses import dataclass
from functools import cached_property
from typing import cast

import numpy as np

from pumpsched.auto.model.sampler import Sampler, State
from pumpsched.auto.model.surrogate import Surrogate, eased_limits
from pumpsched.auto.model.survey import Survey
from pumpsched.network.topology import pressure_zones
from pumpsched.problem.constraints import CONSTRAINTS, ON_SCHEDULE_ALONE
from pumpsched.problem.day import Day
from pumpsched.problem.problem import Problem
from pumpsched.problem.violation import Violation
from pumpsched.schedule import Run, Schedule, on_spans
from pumpsched.simulation.trace import Trace


@dataclass(frozen=True)
class Groundwork:
    """What is found out once, and sent to every process."""

    surrogate: Surrogate
    survey: Survey
    baseline: Schedule | None
    """The own controls' runs, as timers. None if those leave the tanks far short."""
    refuge: Schedule | None
    """The same, if they nearly keep the other limits too."""
    cost_to_beat: float
    """The own controls' cost in a draft, or infinity if they miss a limit."""
    may_empty: tuple[bool, ...]
    """The tanks that the own controls run dry, and that a plan need not keep any fuller."""
    trajectories: tuple[list[State], ...]
    """Days to sample the first plans around: one with level tanks, and the own controls'."""
    warm_start: Schedule | None = None
    change_cost: float = 0.0
    unplanned: frozenset[str] = frozenset()
    """The links that keep their own controls."""


class Model:
    """One per process."""

    def __init__(self, problem: Problem, sampler: Sampler, groundwork: Groundwork) -> None:
        self.problem, self.sampler, self.allowance = problem, sampler, sampler.allowance
        self.bill = sampler.bill
        self.surrogate, self.survey = groundwork.surrogate, groundwork.survey
        self.baseline, self.may_empty = groundwork.baseline, np.array(groundwork.may_empty)
        self.refuge, self.cost_to_beat = groundwork.refuge, groundwork.cost_to_beat
        self.warm_start, self.change_cost = groundwork.warm_start, groundwork.change_cost
        sampler.ratings = self.survey.ratings
        self.may_fill = [
            not band or band[1] >= tank.max_level
            for tank, band in zip(problem.network.tanks, problem.limits.bands, strict=True)
        ]
        eased = eased_limits(problem)
        self.eased_ends = np.array([("end_level", t.id) in eased for t in problem.network.tanks])
        self.audits = (
            problem.require_audit and problem.audit_step < problem.network.times.hydraulic_step
        )
        built = (CONSTRAINTS[name](problem, problem.limits) for name in sorted(ON_SCHEDULE_ALONE))
        self._wear_checks = [check for check in built if check]

    @property
    def seconds_left(self) -> float:
        return self.allowance.seconds_left

    def wear(self, schedule: Schedule, ignored: str = "") -> float:
        """How far it breaks the limits that need no simulation."""
        day = Day(
            schedule, [on_spans(runs) for runs in schedule], cast(Trace, None), np.empty(0), 0, 0
        )
        found = (broken for check in self._wear_checks for broken in check(day))
        return sum(broken.severity for broken in found if broken.constraint != ignored)

    def hydraulic_key(self, schedule: Schedule) -> int:
        """The same for schedules that differ only in which of some like pumps run."""
        changes: dict[tuple[int, int, float], int] = {}
        for group in self.survey.groups:
            for kind in group.kinds:
                for start, end, speed in (run for link in kind for run in schedule[link]):
                    for key, by in (
                        ((kind[0], start, speed or 0), 1),
                        ((kind[0], end, speed or 0), -1),
                    ):
                        changes[key] = changes.get(key, 0) + by
        return hash(frozenset(change for change in changes.items() if change[1]))

    def run_of(self, link: int, start: int, end: int, setting: float) -> Run:
        speed = round(setting, 4)
        bounds = self.problem.pumps[link].speed_range
        if bounds is None or setting == self.sampler.full_speed[link]:
            return Run(start, end)
        return Run(start, end, min(max(speed, bounds[0]), bounds[1]))

    @cached_property
    def _zones(self) -> dict[str, int]:
        return pressure_zones(self.problem.network)

    @cached_property
    def _zones_joined(self) -> list[tuple[int, int]]:
        """For each scheduled link, the pressure zones that it draws from and delivers to."""
        links = (self.problem.network.links[link.id] for link in self.problem.pumps)
        return [(self._zones[link.start], self._zones[link.end]) for link in links]

    def suppliers(self, link: int) -> frozenset[int]:
        """The scheduled links that deliver to the same zone as this one, itself among them."""
        zone = self._zones_joined[link][1]
        return frozenset(at for at, ends in enumerate(self._zones_joined) if ends[1] == zone)

    @cached_property
    def supply_zones(self) -> list[frozenset[int]]:
        """The links that deliver to each zone, the dearest to run first."""
        zones = {self.suppliers(at) for at in range(len(self.problem.pumps))}
        return sorted(zones, key=lambda z: (-self.survey.running_costs[list(z)].sum(), min(z)))

    def neighbours(self, link: int) -> frozenset[int]:
        """Those that draw from or deliver to either of its zones."""
        own = set(self._zones_joined[link])
        return frozenset(at for at, ends in enumerate(self._zones_joined) if own.intersection(ends))

    def suspects(self, broken: Violation, schedule: Schedule) -> frozenset[int]:
        """The scheduled links that can have caused a violation. All of them, if it is unclear."""
        links = self.problem.network.links
        if broken.constraint in _AT_NODES and broken.where in self._zones:
            zones = {self._zones[broken.where]}
        else:
            zones = {self._zones[links[n].end] for n in broken.where.split(", ") if n in links}
        found = {at for at, ends in enumerate(self._zones_joined) if zones.intersection(ends)}
        if not zones and broken.time:
            times = ({time for run in runs for time in run[:2]} for runs in schedule)
            found = {at for at, own in enumerate(times) if broken.time in own}
        return frozenset(found or range(len(schedule)))


_AT_NODES = (
    "min_pressure", "max_pressure", "phantom_water", "tank_levels", "level_targets", "end_level",
    "min_turnover", "max_water_age",
)  # fmt: skip
