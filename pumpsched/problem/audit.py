"""The audit: replay a file at its own time step and at a fine one."""

from dataclasses import replace
from time import monotonic
from typing import NamedTuple

from pumpsched.clock import HOUR
from pumpsched.network.document import InpFile
from pumpsched.problem.evaluator import Evaluator, Verdict
from pumpsched.problem.problem import Problem
from pumpsched.problem.violation import Violation
from pumpsched.processes.isolation import isolated
from pumpsched.processes.serving import tell_parent
from pumpsched.schedule import Schedule


class Audit(NamedTuple):
    file: InpFile
    coarse: Verdict
    fine: Verdict
    seconds: float
    """How long the two replays took."""

    @property
    def feasible(self) -> bool:
        return not self.coarse.violations

    @property
    def verified(self) -> bool:
        return self.feasible and not self.fine.violations


class AuditBegun:
    """The message by which a child process tells its parent so."""


def audit(problem: Problem, schedule: Schedule | None) -> Audit:
    """Audit a schedule's export or, without one, the file's own controls."""
    tell_parent(AuditBegun())
    return isolated(f"{problem.own_file.source}: EPANET", _audit, problem, schedule)


def _audit(problem: Problem, schedule: Schedule | None) -> Audit:
    file = problem.own_file if schedule is None else problem.export(schedule)
    started, evaluator = monotonic(), Evaluator(problem)
    coarse, fine = evaluator.replay(file, schedule), evaluator.fine.replay(file, schedule)
    return Audit(file, coarse, fine, monotonic() - started)


def unfinished_audit(problem: Problem, schedule: Schedule) -> Audit:
    """The replay at the file's own step alone. The schedule is not verified."""
    return isolated(f"{problem.own_file.source}: EPANET", _coarse_only, problem, schedule)


def _coarse_only(problem: Problem, schedule: Schedule) -> Audit:
    file, started = problem.export(schedule), monotonic()
    coarse = Evaluator(problem).replay(file, schedule)
    halted = replace(coarse.day, trace=replace(coarse.day.trace, halt="it was left out"))
    wording = "The audit at the fine time step was not done"
    missing = Violation("halted", "network", problem.horizon / HOUR, "h", 2, wording)
    return Audit(file, coarse, Verdict(halted, [missing]), monotonic() - started)
