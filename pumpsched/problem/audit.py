"""The audit: replay a file at its own time step and at a fine one."""

from time import monotonic
from typing import NamedTuple

from pumpsched.network.document import InpFile
from pumpsched.problem.evaluator import Evaluator, Verdict
from pumpsched.problem.problem import Problem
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


def audit(problem: Problem, schedule: Schedule | None) -> Audit:
    """Audit a schedule's export or, without one, the file's own controls."""
    file = problem.own_file if schedule is None else problem.export(schedule)
    started, evaluator = monotonic(), Evaluator(problem)
    coarse, fine = evaluator.replay(file, schedule), evaluator.fine.replay(file, schedule)
    return Audit(file, coarse, fine, monotonic() - started)
