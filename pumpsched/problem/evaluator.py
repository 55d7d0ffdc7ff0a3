"""Turning a plan into a cost and named violations, in memory."""

from functools import cached_property
from typing import NamedTuple

from pumpsched.network.document import InpFile
from pumpsched.network.edits import with_hydraulic_step
from pumpsched.problem.constraints import CONSTRAINTS, ON_SCHEDULE_ALONE
from pumpsched.problem.constraints.freshness import too_old
from pumpsched.problem.constraints.hydraulics import watch_for
from pumpsched.problem.day import Day, Meter
from pumpsched.problem.problem import Problem
from pumpsched.problem.ranking import RANKINGS
from pumpsched.problem.violation import Violation
from pumpsched.problem.water_age import WaterAge, settled_age
from pumpsched.schedule import Schedule
from pumpsched.score import Score
from pumpsched.simulation.simulator import Simulator
from pumpsched.simulation.switching import LevelTriggers, Plan

_AGE = frozenset({"max_water_age"})


class Verdict(NamedTuple):
    day: Day
    violations: list[Violation]
    other_days: tuple[Day, ...] = ()
    """One for each of the problem's demand factors."""
    age: WaterAge | None = None
    """The settled age, where it is limited and has been simulated rather than estimated."""


class Evaluator:
    """Evaluates at the file's own time step, or with `audit` at the audit's."""

    def __init__(self, problem: Problem, *, audit: bool = False) -> None:
        self.problem, self.audit = problem, audit
        self.limits = problem.audit_limits if audit else problem.limits
        self.watch = watch_for(problem, self.limits)
        self.meter = Meter(problem)
        built = {name: build(problem, self.limits) for name, build in CONSTRAINTS.items()}
        self._checks = {name: check for name, check in built.items() if check}
        self._rank = RANKINGS[problem.ranking]

    @cached_property
    def fine(self) -> "Evaluator":
        return Evaluator(self.problem, audit=True)

    @cached_property
    def simulator(self) -> Simulator:
        problem = self.problem
        return Simulator(
            self.at_step(problem.free_file), problem.network, self.watch, problem.switches
        )

    def at_step(self, file: InpFile) -> InpFile:
        problem = self.problem
        if self.audit and problem.audit_step < problem.network.times.hydraulic_step:
            return with_hydraulic_step(file, problem.audit_step)
        return file

    def score(self, plan: Plan) -> Score:
        verdict = self.judge(plan)
        return self._rank(verdict.day.cost, verdict.violations)

    def judge(
        self, plan: Plan, *, record_links: bool = False, max_steps: int | None = None
    ) -> Verdict:
        """Water age is estimated. At the audit's step, a plan with no other fault gets the real."""
        day, *others = self._days(plan, record_links, max_steps)
        if self.audit and self.limits.max_water_age:
            verdict = self._verdict(day, others, _AGE)
            if not verdict.violations:
                return self._with_age(verdict, self._age(self.problem.export(day.schedule)))
        return self._verdict(day, others)

    def _days(self, plan: Plan, record_links: bool, max_steps: int | None) -> list[Day]:
        schedule = None if isinstance(plan, LevelTriggers) else plan
        if self.problem.simulator == "wntr" and not record_links:
            return self._through_wntr(plan, schedule)
        simulator = self.simulator
        trace = simulator.run(plan, record_links=record_links, max_steps=max_steps)
        day = self.meter.day(trace, schedule)
        others = (
            simulator.run(
                day.schedule, demand_factor=factor, record_links=record_links, max_steps=max_steps
            )
            for factor in self.problem.demand_factors
        )
        return [day, *(self.meter.day(other, day.schedule) for other in others)]

    def replay(
        self, file: InpFile, schedule: Schedule | None = None, demand: float = 1.0
    ) -> Verdict:
        """Open a file afresh and run it as it stands. Every reported figure comes from here."""
        simulator = Simulator(self.at_step(file), self.problem.network, self.watch)
        try:
            day, *others = (
                self.meter.day(simulator.run(demand_factor=demand * factor), schedule)
                for factor in (1.0, *self.problem.demand_factors)
            )
        finally:
            simulator.close()
        verdict = self._verdict(day, others, self._not_asked(own=schedule is None))
        if self.limits.max_water_age and demand == 1 and not (self.audit or day.trace.halt):
            return self._with_age(verdict, self._age(file))
        return verdict

    def own_verdict(self, replayed: Verdict) -> Verdict:
        """A replay of the own controls, judged by this evaluator's limits."""
        verdict = self._verdict(replayed.day, [*replayed.other_days], self._not_asked(own=True))
        return self._with_age(verdict, replayed.age) if replayed.age else verdict

    def _not_asked(self, *, own: bool) -> frozenset[str]:
        return _AGE | {"schedule_step"} if own and self.problem.whole_minutes else _AGE

    def _age(self, file: InpFile) -> WaterAge:
        return settled_age(self.problem, file, nodes=self.limits.max_water_age)

    def _with_age(self, verdict: Verdict, age: WaterAge) -> Verdict:
        return verdict._replace(
            violations=[*verdict.violations, *too_old(age, self.limits)], age=age
        )

    def _through_wntr(self, plan: Plan, schedule: Schedule | None) -> list[Day]:
        from pumpsched.simulation.reference import run_with_wntr

        problem = self.problem
        if schedule is None:
            schedule = self.meter.day(self.simulator.run(plan), None).schedule
        file = self.at_step(problem.export(schedule))
        return [
            self.meter.day(run_with_wntr(file, problem.network, self.watch, factor), schedule)
            for factor in (1.0, *problem.demand_factors)
        ]

    def _verdict(
        self, day: Day, others: list[Day], skipped: frozenset[str] = frozenset()
    ) -> Verdict:
        violations = self._violations(day, skipped)
        for factor, other in zip(self.problem.demand_factors, others, strict=True):
            found = self._violations(other, ON_SCHEDULE_ALONE | _AGE)
            violations += [violation._replace(demand_factor=factor) for violation in found]
        return Verdict(day, violations, tuple(others))

    def _violations(self, day: Day, skipped: frozenset[str]) -> list[Violation]:
        if day.trace.halt:
            return list(self._checks["halted"](day))
        found: list[Violation] = []
        for name, check in self._checks.items():
            if name not in skipped:
                found += check(day)
        return found
