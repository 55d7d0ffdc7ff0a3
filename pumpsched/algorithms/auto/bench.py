"""Trying schedules in EPANET for `auto`: counting the work, and scoring it on one scale."""

from dataclasses import dataclass, replace
from math import inf, log1p
from time import time
from typing import Literal, NamedTuple

import numpy as np

from pumpsched.algorithms.auto.sampler import Sampler, Settings, State
from pumpsched.algorithms.auto.survey import Survey
from pumpsched.algorithms.interface import StopSearch
from pumpsched.clock import HOUR
from pumpsched.network.model import Floats
from pumpsched.problem.constraints.hydraulics import warning_seconds
from pumpsched.problem.day import idle_seconds
from pumpsched.problem.evaluator import Evaluator, Verdict
from pumpsched.schedule import Run, Schedule, on_spans, overlap
from pumpsched.simulation.trace import Trace

Fidelity = Literal["coarse", "draft", "final"]
"""The file's step; a step fine enough to be smooth; all that the answer will be judged at."""

DRAFT_STEP = 300
_CHATTER_STEPS_PER_DAY = 6000


class Answer(NamedTuple):
    """Lower is better: verified, then feasible, then the rest, each by its merit."""

    grade: int
    merit: float
    cost: float
    schedule: Schedule


@dataclass
class Trial:
    schedule: Schedule
    fidelity: Fidelity
    verdicts: list[Verdict]
    """The one whose cost counts comes first."""
    value: float
    """The cost, with what `auto` adds to it for idle pumps and for changes to an earlier plan."""
    penalty: float

    @property
    def merit(self) -> float:
        return self.value + self.penalty

    @property
    def trace(self) -> Trace:
        return self.verdicts[0].day.trace


@dataclass(frozen=True)
class Brief:
    """What every search step needs to know besides the problem."""

    survey: Survey
    warm: Schedule | None
    change_cost: float


class Bench:
    """One per process."""

    brief: Brief

    def __init__(self, evaluator: Evaluator) -> None:
        self.problem = problem = evaluator.problem
        self.sampler = Sampler(evaluator, self._count_solve)
        drafting = replace(
            problem, audit_step=max(DRAFT_STEP, problem.audit_step), audit_limits=problem.limits
        )
        self._coarse, self._fine = Evaluator(problem), Evaluator(problem, audit=True)
        self._draft = Evaluator(drafting, audit=True)
        for own in (self._coarse, self._draft, self._fine):
            own.watch = own.watch._replace(links=(*own.watch.links, *self.sampler.others))
        self.audits = (
            problem.require_audit and problem.audit_step < problem.network.times.hydraulic_step
        )
        self._tanks = {tank.id: (at, tank) for at, tank in enumerate(problem.network.tanks)}
        self.open(inf, inf)

    def open(self, evaluations: float, deadline: float) -> None:
        """Begin a stint of work. `deadline` is on the wall clock, which processes share."""
        self.evaluations = self.solves = 0
        self._most_evaluations, self.deadline = evaluations, deadline
        self.best: Answer | None = None

    def briefed(self, brief: Brief) -> None:
        self.brief, self.sampler.ratings = brief, brief.survey.ratings

    @property
    def seconds_left(self) -> float:
        return self.deadline - time()

    def _count_solve(self) -> None:
        self.solves += 1
        if time() > self.deadline:
            raise StopSearch

    def _count_runs(self) -> None:
        runs = 1 + len(self.problem.demand_factors)
        if self.evaluations + runs > self._most_evaluations or time() > self.deadline:
            raise StopSearch
        self.evaluations += runs

    def own_trace(self) -> Trace:
        """The file's own operation, with the links that it keeps control of recorded."""
        return self._coarse.replay(self.problem.own_file).day.trace

    def _judge(self, evaluator: Evaluator, schedule: Schedule) -> Verdict:
        self._count_runs()
        most = (
            _CHATTER_STEPS_PER_DAY * self.problem.days
            + self.problem.horizon // self.problem.audit_step
        )
        return evaluator.judge(schedule, record_links=bool(self.sampler.others), max_steps=most)

    def attempt(self, schedule: Schedule, fidelity: Fidelity, coarse: Trial | None = None) -> Trial:
        """`coarse` saves running the schedule at the file's step again."""
        if fidelity == "draft":
            verdicts = [self._judge(self._draft, schedule)]
        else:
            verdicts = list(coarse.verdicts) if coarse else [self._judge(self._coarse, schedule)]
            if fidelity == "final" and self.audits:
                verdicts.insert(0, self._judge(self._fine, schedule))
        day = verdicts[0].day
        value = 0.0 if day.trace.halt else day.cost + self._surcharge(verdicts[0])
        trial = Trial(schedule, fidelity, verdicts, value, max(map(self._penalty, verdicts)))
        if fidelity != "draft":
            self._keep_if_best(trial)
        return trial

    def _keep_if_best(self, trial: Trial) -> None:
        audited = trial.fidelity == "final" or not self.audits
        grade = 2 if trial.verdicts[-1].violations else int(bool(trial.penalty) or not audited)
        answer = Answer(grade, trial.merit, trial.verdicts[-1].day.cost, trial.schedule)
        if self.best is None or answer[:2] < self.best[:2]:
            self.best = answer

    def _surcharge(self, verdict: Verdict) -> float:
        """An idle pump is charged as if it worked, so that idling is never a way to save starts."""
        seconds = np.array(idle_seconds(self.problem, verdict.day), float)
        if warm := self.brief.warm:
            for at, (spans, runs) in enumerate(zip(verdict.day.spans, warm, strict=True)):
                before = on_spans(runs)
                shared = sum(overlap(spans, span) for span in before)
                changed = sum(end - start for start, end in spans + before) - 2 * shared
                seconds[at] += self.brief.change_cost * changed
        return float(seconds @ self.brief.survey.running_costs) / HOUR

    def _penalty(self, verdict: Verdict) -> float:
        """Missing water at its price, and other faults by how long or how grave they are."""
        survey, water = self.brief.survey, dict[tuple[str, str], float]()
        faults: dict[str, float] = {}
        for broken in verdict.violations:
            if broken.constraint in ("end_level", "phantom_water", "tank_levels", "level_targets"):
                at, tank = self._tanks[broken.where]
                by_volume = broken.constraint in ("end_level", "phantom_water")
                fill = broken.amount / (tank.capacity if by_volume else tank.height)
                water[broken[:2]] = max(water.get(broken[:2], 0), fill * survey.water_prices[at])
            elif broken.constraint == "warnings":
                days = verdict.day, *verdict.other_days
                excess = (
                    max(warning_seconds(day.trace) for day in days)
                    - self.problem.limits.warning_seconds
                )
                faults["warnings"] = max(excess, 1) / HOUR
            elif broken.constraint == "halted":
                return 100 * broken.severity * (survey.water_prices.sum() + 24 * survey.fault_price)
            else:
                faults[broken.constraint] = faults.get(broken.constraint, 0) + broken.severity
        if "min_pressure" in faults:
            faults["min_pressure"] = log1p(10 * faults["min_pressure"]) / 4
        return sum(water.values()) + survey.fault_price * sum(
            0.05 + size for size in faults.values()
        )

    def scale(self, trial: Trial) -> float:
        """A size for the cost that stays useful when prices near zero make the cost so."""
        return max(abs(trial.value), float(self.brief.survey.running_costs.max()))

    def fills_at(self, trace: Trace, times: Floats) -> Floats:
        fills = self.sampler.fills(trace.levels)
        return np.transpose([np.interp(times, trace.times, column) for column in fills.T])

    def states(self, trace: Trace, schedule: Schedule, times: list[int]) -> list[State]:
        fills = self.fills_at(trace, np.array(times, float))
        rows = trace.times.searchsorted(times, "right") - 1
        count = len(self.problem.pumps)
        others = (
            trace.settings[rows, count:].tolist()
            if trace.settings is not None
            else [()] * len(times)
        )
        return [
            State(moment, own, self.settings_at(schedule, moment), tuple(rest))
            for moment, own, rest in zip(times, fills, others, strict=True)
        ]

    def settings_at(self, schedule: Schedule, moment: int) -> Settings:
        return tuple(
            next((speed or full for start, end, speed in runs if start <= moment < end), 0.0)
            for runs, full in zip(schedule, self.sampler.full_speed, strict=True)
        )

    def run_of(self, link: int, start: int, end: int, setting: float) -> Run:
        speed = round(setting, 4)
        bounds = self.problem.pumps[link].speed_range
        if bounds is None or setting == self.sampler.full_speed[link]:
            return Run(start, end)
        return Run(start, end, min(max(speed, bounds[0]), bounds[1]))
