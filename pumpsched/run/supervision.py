"""Running a search in a child process, so that its best plan outlives a crash or a hang."""

import logging
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from time import monotonic
from typing import Any, NamedTuple, Protocol, TypeVar

from pumpsched.algorithms.budget import Budget, Milestone
from pumpsched.problem.audit import Audit, AuditBegun, audit, unfinished_audit
from pumpsched.problem.evaluator import Evaluator
from pumpsched.problem.problem import Problem
from pumpsched.processes.child import Child, Event, ProcessLost
from pumpsched.processes.isolation import (
    borrowed_child,
    in_folder,
    isolated,
    should_isolate,
    working_folder,
)
from pumpsched.processes.serving import stop_asked, tell_parent
from pumpsched.run.config import Config
from pumpsched.run.job import Job
from pumpsched.schedule import Schedule
from pumpsched.simulation.switching import LevelTriggers, Plan

_AUDIT_GRACE_SECONDS = 1.0
"""An audit that is told to stop may still finish within this."""

logger = logging.getLogger(__name__)


class _Audited(Protocol):
    audit: Audit


Found = TypeVar("Found", bound=_Audited)


class Salvage(NamedTuple):
    """What is left of a search that did not come to its end."""

    audit: Audit
    note: str


class _Standing(NamedTuple):
    used: int
    other_solves: int
    new_milestones: list[Milestone]
    best_plan: Plan | None
    """None where it has not changed."""


class _AuditCutShort(Exception):
    pass


def supervised(
    search: Callable[[Job, Config, Budget], Found], job: Job, config: Config, budget: Budget
) -> Found | Salvage:
    """Call `search`, keeping `budget` up to date.

    Ctrl-C or `budget.stop` ends the search, and its best plan is audited. Where that comes during
    the audit, or Ctrl-C comes again, the audit is left out.
    """
    if not should_isolate():
        return search(job, config, budget)
    baseline, follower = job.baseline, _Follower(budget)
    budget.out_of_time()
    portable = replace(budget, stop=stop_asked, on_progress=bool, on_best=bool, milestones=[])
    try:
        with borrowed_child() as child:
            child.submit(in_folder, working_folder(), _search, search, job, config, portable)
            found, is_baseline = child.answer_in(follower.wait_for(child))
    except (KeyboardInterrupt, _AuditCutShort):
        cause, with_audit = "The audit was interrupted", False
    except ProcessLost as lost:
        cause, with_audit = f"EPANET {lost} after {budget.used:,} evaluations", True
    else:
        if is_baseline:
            found.audit = baseline
        return found
    logger.info(cause)
    budget.cancelled = True
    return _salvage(job, budget.best_plan, cause, with_audit)


def _search(
    search: Callable[[Job, Config, Budget], Found], job: Job, config: Config, budget: Budget
) -> tuple[Found, bool]:
    """In the child. Pickling would lose that the answer is the very baseline."""
    told = 0

    def tell(budget: Budget) -> None:
        nonlocal told
        new, told = budget.milestones[told:], len(budget.milestones)
        plan = budget.best_plan if new else None
        tell_parent(_Standing(budget.used, budget.other_solves, new, plan))

    budget.on_progress = budget.on_best = tell
    found = search(job, config, budget)
    tell(budget)
    return found, found.audit is job.baseline


class _Follower:
    """In the parent: copies the child's progress into the budget, and passes on a stop."""

    def __init__(self, budget: Budget) -> None:
        self._budget = budget
        self._is_auditing = False
        self._audit_deadline: float | None = None

    def wait_for(self, child: Child) -> Event:
        try:
            try:
                return child.wait(self._take, self._should_stop)
            except KeyboardInterrupt:
                if self._budget.cancelled or self._is_auditing:
                    raise
                self._budget.cancelled = True
                return child.wait(self._take, self._should_stop)
        except BaseException:
            child.kill()
            raise

    def _take(self, message: Any) -> None:
        self._is_auditing = isinstance(message, AuditBegun)
        if isinstance(message, _Standing):
            budget, self._audit_deadline = self._budget, None
            budget.used, budget.other_solves = message.used, message.other_solves
            budget.milestones += message.new_milestones
            if message.best_plan is not None:
                budget.best_plan = message.best_plan

    def _should_stop(self) -> bool:
        budget = self._budget
        was_cancelled = budget.cancelled
        budget.out_of_time()
        if budget.cancelled and not was_cancelled and self._is_auditing:
            self._audit_deadline = monotonic() + _AUDIT_GRACE_SECONDS
        if self._audit_deadline and monotonic() > self._audit_deadline:
            raise _AuditCutShort
        return budget.cancelled


def _salvage(job: Job, plan: Plan | None, cause: str, with_audit: bool) -> Salvage:
    own = job.baseline
    checked = None if plan is None else _audited(job.problem, plan, with_audit)
    if checked is None or (
        own.feasible and (not checked.feasible or own.coarse.day.cost <= checked.coarse.day.cost)
    ):
        return Salvage(own, f"{cause}, with no plan better than the file's own controls in hand.")
    return Salvage(checked, f"{cause}. This is the best plan found until then.")


def _audited(problem: Problem, plan: Plan, with_audit: bool) -> Audit | None:
    """It may have been this plan's own audit that EPANET did not survive."""
    try:
        if isinstance(plan, LevelTriggers):
            plan = isolated("EPANET", _as_times, problem, plan)
        if with_audit:
            with suppress(ProcessLost, KeyboardInterrupt):
                return audit(problem, plan)
        return unfinished_audit(problem, plan)
    except ProcessLost:
        return None


def _as_times(problem: Problem, plan: LevelTriggers) -> Schedule:
    return Evaluator(problem).judge(plan).day.schedule
