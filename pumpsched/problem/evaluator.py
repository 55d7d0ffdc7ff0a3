"""Turning a plan into a cost and named violations, in memory."""

from functools import cached_property
from typing import NamedTuple

from pumpsched.network.document import InpFile
from pumpsched.network.edits import with_hydraulic_step
from pumpsched.problem.constraints import CONSTRAINTS, ON_SCHEDULE_ALONE
from pumpsched.problem.constraints.hydraulics import watch_for
from pumpsched.problem.day import Day, Meter
from pumpsched.problem.problem import Problem
from pumpsched.problem.ranking import RANKINGS
from pumpsched.problem.violation import Violation
from pumpsched.schedule import Schedule
from pumpsched.score import Score
from pumpsched.simulation.simulator import Simulator
from pumpsched.simulation.switching import LevelTriggers, Plan


class Verdict(NamedTuple):
    day: Day
    violations: list[Violation]
    other_days: tuple[Day, ...] = ()
    """One for each of the problem's demand factors."""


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
        schedule = None if isinstance(plan, LevelTriggers) else plan
        if self.problem.simulator == "wntr" and not record_links:
            return self._through_wntr(plan, schedule)
        simulator = self.simulator
        trace = simulator.run(plan, record_links=record_links, max_steps=max_steps)
        day = self.meter.day(trace, schedule)
        others = (
            simulator.run(day.schedule, demand_factor=factor, max_steps=max_steps)
            for factor in self.problem.demand_factors
        )
        return self._verdict(day, [self.meter.day(other, day.schedule) for other in others])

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
        return self._verdict(day, others)

    def _through_wntr(self, plan: Plan, schedule: Schedule | None) -> Verdict:
        from pumpsched.simulation.reference import run_with_wntr

        problem = self.problem
        if schedule is None:
            schedule = self.meter.day(self.simulator.run(plan), None).schedule
        file = self.at_step(problem.export(schedule))
        day, *others = (
            self.meter.day(run_with_wntr(file, problem.network, self.watch, factor), schedule)
            for factor in (1.0, *problem.demand_factors)
        )
        return self._verdict(day, others)

    def _verdict(self, day: Day, others: list[Day]) -> Verdict:
        violations = self._violations(day, frozenset())
        for factor, other in zip(self.problem.demand_factors, others, strict=True):
            found = self._violations(other, ON_SCHEDULE_ALONE)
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
