"""One day as work for an executor, made from the state that the day before left."""

import hashlib
import json
from collections.abc import Callable, Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import cached_property
from pathlib import PurePosixPath
from typing import Any, NamedTuple

from pumpsched.analysis import backtest_day
from pumpsched.analysis.later_day import links_with_memory, moved_on, on_later_day
from pumpsched.backtests.setup import Setup
from pumpsched.clock import parse_time
from pumpsched.errors import PumpschedError
from pumpsched.experiments.execute import unpacked
from pumpsched.experiments.task import Task
from pumpsched.problem.audit import Audit
from pumpsched.problem.options import EVERY
from pumpsched.results.backtest import DayRecord, Ran, SideDay, State
from pumpsched.results.records import RunRecord
from pumpsched.run.job import Job
from pumpsched.schedule import Run
from pumpsched.tables.schedule_file import schedule_csv
from pumpsched.tariff.month import ENERGY, PEAK, RATCHET

_DECIDES_TOMORROW: Any = {
    "schedule": True,
    "nearest": True,
    "plan": {"after": True},
    "own": {"after": True},
}
_LOW_TANK = 0.01
"""Of its height: a tank that starts this far below its end level has water to make up."""


class Failure(NamedTuple):
    error: str
    lost: bool = False
    """Whether the process crashed or hung, rather than the input being at fault."""


@dataclass(frozen=True)
class DayTask:
    day: date
    key: str
    """Of all that decides the day's record, the day before included."""
    plan: Task
    modest_plan: Task | None
    """For low tanks that cannot be refilled in a day: it only has them end no lower."""
    own: Task
    links: tuple[str, ...]
    plan_before: State | None
    own_before: State | None
    closes_month: bool
    without_search: str = ""
    """Why the day is not to be planned, if it is not."""

    @cached_property
    def time_limit(self) -> float | None:
        limit = self.plan.time_limit
        return limit if limit or self.plan.config["evaluations"] else backtest_day.DAY_SECONDS[1]

    def execute(self, stop: Callable[[], bool]) -> DayRecord | Failure:
        try:
            with unpacked(self.own) as job:
                checked = backtest_day.under_own_controls(job.problem)
                own = self._side(job, checked, self.links, self.own_before)
            for task in filter(None, (self.plan, self.modest_plan)):
                record = self._planned(task, own, stop)
                if not record.cause or self.without_search:
                    break
            return record
        except Exception as error:
            kind = "" if isinstance(error, PumpschedError) else f"{type(error).__name__}: "
            return Failure(f"{kind}{error}")

    def failure(self, error: BaseException) -> Failure:
        return Failure(str(error), lost=True)

    def _planned(self, task: Task, own: SideDay, stop: Callable[[], bool]) -> DayRecord:
        with unpacked(task) as job:
            problem, cause, best = job.problem, self.without_search, job.baseline
            if not cause:
                best = backtest_day.best_for_the_day(job, stop, is_first=not self.plan_before)
            is_own = best.file.text == problem.own_file.text
            ran: Ran = "own controls, the best found" if is_own else "plan"
            nearest = []
            if cause or not backtest_day.may_be_run(problem, best):
                broken = best.coarse.violations + best.fine.violations
                cause = cause or broken[0].in_clock_time(problem.network.times.start_clock)
                nearest = [] if is_own else backtest_day.runs_of(problem, best)
                best, ran = job.baseline, "own controls, no feasible plan"
            switched = {switch.link for switch in problem.switches}
            links = [link for link in self.links if link not in switched]
            return DayRecord(
                day=self.day,
                ran=ran,
                cause=cause,
                schedule=backtest_day.runs_of(problem, best),
                nearest=nearest,
                plan=self._side(job, best, links, self.plan_before),
                own=own,
            )

    def _side(
        self, job: Job, checked: Audit, links: Sequence[str], before: State | None
    ) -> SideDay:
        return backtest_day.side_day(
            job.problem, checked, self.day, links, before, ends_chain=self.closes_month
        )


def day_task(setup: Setup, day: date, before: DayRecord | None, *, is_last: bool) -> DayTask:
    """Without a day `before`, both sides start from the config's state."""
    states = (before.plan.after, before.own.after) if before else (None, None)
    plan, own = (_on_day(setup, day, state) for state in states)
    # Through `initial`, the own controls would lose a pump's speed. They go by [STATUS].
    pumps = own.config["pumps"] and {
        name: {key: value for key, value in keys.items() if not before or key != "initial"}
        for name, keys in own.config["pumps"].items()
    }
    own = own.changed(constraints={}, preset=None, warm_start=None, pumps=pumps)
    modest = None
    if before:
        plan = _from_the_last_plan(setup, plan, before)
    tanks = setup.job.problem.network.tanks
    if before and plan.config["constraints"]["end_level"] == "at_least_start":
        # Held to each day's own start, the tanks could only creep upwards, or stay low for good.
        levels = before.plan.after.levels
        if any(levels[tank.id] < tank.initial_level - _LOW_TANK * tank.height for tank in tanks):
            lower = {tank.id: min(levels[tank.id], tank.initial_level) for tank in tanks}
            modest = _ending_at(plan, lower)
        plan = _ending_at(plan, {tank.id: tank.initial_level for tank in tanks})
    closes_month = is_last and (day + timedelta(1)).month != day.month
    # Without defaults, so that a field of a later release leaves the key as it is.
    earlier = before and before.model_dump(include=_DECIDES_TOMORROW, exclude_defaults=True)
    identity = [setup.task.config, day.isoformat(), closes_month, earlier]
    key = hashlib.sha256(json.dumps(identity, sort_keys=True).encode()).hexdigest()[:16]
    links = tuple(links_with_memory(setup.job.file))
    return DayTask(day, key, plan, modest, own, links, states[0], states[1], closes_month)


def _on_day(setup: Setup, day: date, state: State | None) -> Task:
    days, config = (day - setup.first).days, deepcopy(setup.task.config)
    config["tariff"]["day"] = day.isoformat()
    if days:
        for holder in (config["tariff"], *config["tariff"].get("meters", {}).values()):
            for key in (PEAK, ENERGY, RATCHET):
                holder.pop(key, None)
        config["tariff"] |= {PEAK: 0, ENERGY: 0} | (state.month if state else {})
    if state:
        config["initial_levels"] = state.levels
    patterns = config["demand"]["patterns"]
    for name, values in patterns.items():
        patterns[name] = moved_on(values, setup.network.times, days)
    file = on_later_day(setup.job.file, setup.network, days, state.links if state else {})
    task = replace(setup.task, config=config)
    return _with_file(task, "network", PurePosixPath(config["network"]).name, file.to_bytes())


def _from_the_last_plan(setup: Setup, task: Task, before: DayRecord) -> Task:
    pumps = deepcopy(task.config["pumps"]) or {EVERY: {}}
    for name, state in before.plan.after.pumps.items():
        pumps.setdefault(name, {})["initial"] = state.model_dump()
    task = task.changed(pumps=pumps, warm_start=None)
    runs = before.schedule if before.ran == "plan" else before.nearest
    if task.config["algorithm"] != "auto" or not runs:
        return task
    clock = setup.job.problem.network.times.start_clock
    text = schedule_csv(_named(runs), start_clock=clock)
    return _with_file(task, "warm_start", "yesterday.csv", text.encode())


def _named(schedule: list[RunRecord]) -> dict[str, tuple[Run, ...]]:
    runs: dict[str, tuple[Run, ...]] = {}
    for run in schedule:
        own = Run(parse_time(run.start), parse_time(run.end), run.speed)
        runs[run.pump] = (*runs.get(run.pump, ()), own)
    return runs


def _ending_at(task: Task, levels: Mapping[str, float]) -> Task:
    return task.changed(constraints=task.config["constraints"] | {"end_level": dict(levels)})


def _with_file(task: Task, key: str, name: str, data: bytes) -> Task:
    path = f"{hashlib.sha256(data).hexdigest()}/{name}"
    files = {old: content for old, content in task.files.items() if old != task.config[key]}
    return replace(task, config=task.config | {key: path}, files=files | {path: data})
