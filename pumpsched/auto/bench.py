"""Trying schedules in EPANET for `auto`: counting the work, and scoring it on one scale."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from math import inf, log1p
from time import time
from typing import Literal, NamedTuple, cast

import numpy as np

from pumpsched.algorithms.interface import StopSearch
from pumpsched.auto.sampler import Sampler, Settings, State
from pumpsched.auto.survey import Survey
from pumpsched.clock import HOUR
from pumpsched.network.edits import with_unbalanced_continue
from pumpsched.network.model import Floats
from pumpsched.problem.constraints import CONSTRAINTS, ON_SCHEDULE_ALONE
from pumpsched.problem.constraints.hydraulics import warning_seconds
from pumpsched.problem.day import Day, idle_seconds
from pumpsched.problem.evaluator import Evaluator, Verdict
from pumpsched.problem.problem import Problem
from pumpsched.schedule import Run, Schedule, on_spans, overlap
from pumpsched.simulation.trace import Trace

Fidelity = Literal["coarse", "draft", "rehearsal", "final"]
"""The file's step; a step fine enough to be smooth; both; all that the answer is judged at."""

DRAFT_STEP = 300
_EVALUATIONS_TO_FINISH = 12
_FILL_PER_HOUR_PINNED = 0.15
_BY_VOLUME = ("end_level", "phantom_water")
_BY_LEVEL = ("tank_levels", "level_targets")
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
    trace: Trace
    """The run that the model is built around: of the first verdict, at the highest demand."""
    value: float
    """The cost, with what `auto` adds to it for idle pumps and for changes to an earlier plan."""
    penalty: float

    @property
    def merit(self) -> float:
        return self.value + self.penalty


@dataclass(frozen=True)
class Brief:
    """What every search step needs to know besides the problem."""

    survey: Survey
    warm: Schedule | None
    change_cost: float


class Bench:
    """One per process."""

    brief: Brief

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.sampler = Sampler(Evaluator(problem), self._count_solve)
        # A run that halts says nothing of the rest of the day. One that goes on still warns.
        problem = replace(problem, free_file=with_unbalanced_continue(problem.free_file))
        drafting = replace(
            problem,
            audit_step=max(DRAFT_STEP, problem.audit_step),
            audit_limits=problem.limits,
            schedule_step=None,
        )
        self._coarse, self._fine = Evaluator(problem), Evaluator(problem, audit=True)
        self._draft = Evaluator(drafting, audit=True)
        for own in (self._coarse, self._draft, self._fine):
            own.watch = own.watch._replace(links=(*own.watch.links, *self.sampler.others))
        self.audits = (
            problem.require_audit and problem.audit_step < problem.network.times.hydraulic_step
        )
        self._tanks = {tank.id: (at, tank) for at, tank in enumerate(problem.network.tanks)}
        built = (CONSTRAINTS[name](problem, problem.limits) for name in sorted(ON_SCHEDULE_ALONE))
        self.may_fill = [
            not band or band[1] >= tank.max_level
            for tank, band in zip(problem.network.tanks, problem.limits.bands, strict=True)
        ]
        self._wear_checks = [check for check in built if check]
        self.late = False
        self.cancelled: Callable[[], bool] = lambda: False
        self.open(inf, inf, None)

    def open(self, evaluations: float, deadline: float, best: Answer | None) -> None:
        """Begin a stint of work. `deadline` is on the wall clock, which processes share."""
        self.evaluations = self.solves = 0
        self._most_evaluations, self.deadline = evaluations, deadline
        self.best = best

    def briefed(self, brief: Brief) -> None:
        self.brief, self.sampler.ratings = brief, brief.survey.ratings

    @property
    def seconds_left(self) -> float:
        return self.deadline - time()

    @property
    def has_answer(self) -> bool:
        return self.best is not None and self.best.grade == 0

    @property
    def hurried(self) -> bool:
        """There is no answer yet, and too little budget left to go on economizing first."""
        return not self.has_answer and (self.late or self.few_runs_left)

    @property
    def few_runs_left(self) -> bool:
        return self._most_evaluations - self.evaluations < _EVALUATIONS_TO_FINISH

    def _count_solve(self) -> None:
        self.solves += 1
        if time() > self.deadline or self.cancelled():
            raise StopSearch

    def _count_runs(self) -> None:
        runs = 1 + len(self.problem.demand_factors)
        spent = self.evaluations + runs > self._most_evaluations
        if spent or time() > self.deadline or self.cancelled():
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
            elif fidelity == "rehearsal":
                verdicts.insert(0, self._judge(self._draft, schedule))
        day = verdicts[0].day
        value = 0.0 if day.trace.halt else self._credible_cost(day) + self._surcharge(verdicts[0])
        thirstiest = verdicts[0].other_days[-1] if self.sampler.demand_factor > 1 else day
        trial = Trial(
            schedule, fidelity, verdicts, thirstiest.trace, value, max(map(self.penalty, verdicts))
        )
        if fidelity != "draft":
            self._keep_if_best(trial)
        return trial

    def screened(self, schedule: Schedule) -> Trial:
        """A run at the file's step, audited only if it could be the new best."""
        trial, best = self.attempt(schedule, "coarse"), self.best
        if (
            self.audits
            and not trial.penalty
            and best
            and (best.grade or trial.verdicts[0].day.cost < best.cost)
        ):
            return self.attempt(schedule, "final", trial)
        return trial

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
        for group in self.brief.survey.groups:
            for kind in group.kinds:
                for start, end, speed in (run for link in kind for run in schedule[link]):
                    for key, by in (
                        ((kind[0], start, speed or 0), 1),
                        ((kind[0], end, speed or 0), -1),
                    ):
                        changes[key] = changes.get(key, 0) + by
        return hash(frozenset(change for change in changes.items() if change[1]))

    def _keep_if_best(self, trial: Trial) -> None:
        audited = trial.fidelity == "final" or not self.audits
        grade = 2 if trial.verdicts[-1].violations else int(bool(trial.penalty) or not audited)
        answer = Answer(grade, trial.merit, trial.verdicts[-1].day.cost, trial.schedule)
        if self.best is None or answer[:2] < self.best[:2]:
            self.best = answer

    def _credible_cost(self, day: Day) -> float:
        """A step that did not balance can give any power at all."""
        trace, most = day.trace, 3 * self.brief.survey.ratings.max()
        if trace.warnings and trace.power.max() > most:
            return self._coarse.meter.day(
                replace(trace, power=np.minimum(trace.power, most)), day.schedule
            ).cost
        return day.cost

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

    def shortfalls(self, verdict: Verdict) -> dict[int, float]:
        """By tank, the fill by which it misses its limits."""
        found: dict[int, float] = {}
        for broken in verdict.violations:
            if broken.constraint in _BY_VOLUME + _BY_LEVEL:
                at, tank = self._tanks[broken.where]
                size = tank.capacity if broken.constraint in _BY_VOLUME else tank.height
                found[at] = found.get(at, 0) + broken.amount / size
        # A limit at the tank's own top or bottom is never passed by much, only for long.
        trace = verdict.day.trace
        for at in found:
            tank, levels = self.problem.network.tanks[at], trace.levels[:, at]
            if band := self.problem.limits.bands[at]:
                pinned = (levels > max(band[1], tank.max_level - 1e-3)) | (
                    levels < min(band[0], tank.min_level + 1e-3)
                )
                found[at] += _FILL_PER_HOUR_PINNED * float(trace.durations @ pinned) / HOUR
        return found

    def penalty(self, verdict: Verdict) -> float:
        """Missing water at its price, and other faults by how long or how grave they are."""
        if not verdict.violations:
            return 0.0
        survey, faults = self.brief.survey, dict[str, float]()
        water = sum(fill * survey.water_prices[at] for at, fill in self.shortfalls(verdict).items())
        for broken in verdict.violations:
            if broken.constraint == "warnings":
                days = verdict.day, *verdict.other_days
                excess = (
                    max(warning_seconds(day.trace) for day in days)
                    - self.problem.limits.warning_seconds
                )
                faults["warnings"] = max(excess, 1) / HOUR
            elif broken.constraint == "halted":
                return 100 * broken.severity * (survey.water_prices.sum() + 24 * survey.fault_price)
            elif broken.constraint not in _BY_VOLUME + _BY_LEVEL:
                faults[broken.constraint] = faults.get(broken.constraint, 0) + broken.severity
        if "min_pressure" in faults:
            faults["min_pressure"] = log1p(10 * faults["min_pressure"]) / 4
        return water + survey.fault_price * sum(0.05 + size for size in faults.values())

    def scale(self, trial: Trial) -> float:
        """A size for the cost that stays useful when prices near zero make the cost so."""
        return max(abs(trial.value), float(self.brief.survey.running_costs.max()))

    def charged(self, power: Floats) -> Floats:
        """The kW whose peaks bear the demand charge: each pump's, or their sum."""
        per_pump = self.problem.tariff.demand_charge_on == "pump"
        return power if per_pump else power.sum(-1, keepdims=True)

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
