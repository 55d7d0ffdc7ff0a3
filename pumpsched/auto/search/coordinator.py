"""`auto` as a whole: set the lines of search going, share what they find, and stop in time."""

import logging
from collections.abc import Callable
from math import ceil, inf
from operator import attrgetter
from time import time
from typing import Any, Literal

import numpy as np

from pumpsched.algorithms.budget import Budget
from pumpsched.auto.model.allowance import Allowance
from pumpsched.auto.model.trials import Incumbent, Standing
from pumpsched.auto.params import PARAMS
from pumpsched.auto.search.groundwork import lay_groundwork
from pumpsched.auto.search.line import Line, first_tasks
from pumpsched.auto.search.scope import Scope, to_leave
from pumpsched.auto.search.stage import Memory, Relaxation, Task, best_of
from pumpsched.auto.search.turn import Report, Turn, take_turn, trials_for
from pumpsched.options import Options
from pumpsched.problem.audit import Audit
from pumpsched.problem.pool import Pool
from pumpsched.schedule import Schedule

_log = logging.getLogger(__name__)

StageName = Literal["own", "descend", "round", "plan", "replan", "vary", "anneal", "sweep"]


_COST = attrgetter("cost")


class Settings(Options):
    without: tuple[StageName, ...] = ()
    """Stages to leave out, to measure what they contribute."""


class Auto:
    def __init__(
        self,
        pool: Pool,
        budget: Budget,
        rng: np.random.Generator,
        settings: Settings,
        baseline: Audit,
        warm_start: Schedule | None,
        change_cost: float,
    ) -> None:
        self._pool, self._budget, self._rng, self._without = pool, budget, rng, settings.without
        self._baseline, self._warm_start, self._change_cost = baseline, warm_start, change_cost
        self.fixed_speed: Schedule | None = None
        self.solver_failures: list[str] = []
        self.seconds_to_first_saving: float | None = None
        self.leader: Scope | None = None
        """The scope with the best schedule."""
        self._lines: list[Line] = []
        self._scopes: list[Scope] = []
        """That of each line."""
        self._attempts = self._attempts_at_gain = 0
        self._audit_seconds = baseline.seconds

    @property
    def best(self) -> Schedule | None:
        """For the problem of the `leader`."""
        found = self.leader and self.leader.incumbent
        return found.schedule if found else None

    @property
    def relaxations(self) -> tuple[Relaxation | None, Relaxation | None]:
        """The cheapest of the day's model, and that of the model about the best schedule."""
        # A model of only some zones says nothing of the others, unless the answer leaves them too.
        pairs = zip(self._lines, self._scopes, strict=True)
        answers = self.leader if self._saves(self.leader) else None
        memories = [own.memory for own, s in pairs if s is answers or not s.groundwork.unplanned]
        whole_day = filter(None, (memory.relaxation for memory in memories))
        nearby = filter(None, (memory.nearby_relaxation for memory in memories))
        return min(whole_day, key=_COST, default=None), min(nearby, key=_COST, default=None)

    def details(self) -> dict[str, Any]:
        groups = []
        if scope := self.leader:
            own = scope.groundwork.survey.pumped_groups
            groups = [[scope.problem.pumps[at].id for at in group.links] for group in own]
        return {"groups": groups, "attempts": self._attempts}

    def _saves(self, scope: Scope | None) -> bool:
        """Whether it has a verified plan, and one cheaper than sound own controls."""
        found, baseline = scope and scope.incumbent, self._baseline
        if not found or found.standing != Standing.VERIFIED:
            return False
        own_cost = baseline.coarse.day.cost
        return not baseline.verified or found.cost < own_cost - PARAMS.search.progress * abs(
            own_cost
        )

    def run(self) -> None:
        # With a count for a budget, the answer must not depend on the number of workers.
        count = 2 if self._budget.evaluations else self._pool.size
        self.leader = self._assign(range(count), frozenset())
        if any(link.speed_range for link in self.leader.problem.pumps):
            self._free_the_speeds()
        patience = PARAMS.search.brief_patience if self._warm_start else 1.0
        spent = self._budget.share_used
        for share in PARAMS.search.review_shares:
            self._search(spent + (1 - spent) * share, patience, until_it_saves=True)
            self._narrow_the_scope()
        self._search(PARAMS.search.late_share, patience)
        self._join_the_leader()
        # With no plan to wait for, the estimate is made while there is surely time for it.
        self._lines[0].estimate_due = not self._saves(self.leader)
        self._search(PARAMS.search.closing_share, patience)
        self._join_the_leader()
        self._lines[0].estimate_due = self._saves(self.leader) or not self.relaxations[1]
        self._lines[-1].memory.queue.insert(0, Task("finish"))
        self._search(1.0, patience)
        if self._budget.seconds and not self._saves(self.leader):
            self._budget.seconds += self._budget.spare_seconds
            self._search(1.0, patience, until_it_saves=True)

    def _free_the_speeds(self) -> None:
        """Fixed speeds come first, so that the answer is never dearer than the best of those."""
        if not self._warm_start:
            self._search(PARAMS.search.fixed_speed_share, patience=PARAMS.search.brief_patience)
            if self._scopes[0].rank[0] < Standing.INFEASIBLE:
                self.fixed_speed = self.best
        self._attempts_at_gain = self._attempts
        for at, line in enumerate(self._lines):
            line.memory.variable, line.memory.relaxation = True, None
            if not self._warm_start:
                from_best = [Task("speed", self.best)] * (at % 2 == 0)
                line.restart([*from_best, Task("round"), Task("plan")])

    def _narrow_the_scope(self) -> None:
        """While nothing saves, half of the lines leave the failing zones to their own controls."""
        numbers, scope = range(len(self._lines) // 2, len(self._lines)), self._scopes[-1]
        if self._saves(self.leader) or scope.rank[0] == Standing.VERIFIED or self._budget.spent():
            return
        misses = [self._lines[at].memory.nearest_miss for at in numbers]
        miss = min(filter(None, misses), key=lambda own: own.penalty, default=None)
        if miss and (names := to_leave(self._pool.evaluator.problem, scope, miss, self._baseline)):
            _log.info("Trying %s on their own controls: %s", ", ".join(sorted(names)), miss.message)
            self._assign(numbers, names).because = miss.message

    def _join_the_leader(self) -> None:
        assert self.leader
        if self._saves(self.leader):
            for at, scope in enumerate(self._scopes):
                if scope is not self.leader:
                    self._scopes[at], self._lines[at] = self.leader, self._line(self.leader, at, 0)

    def _assign(self, numbers: range, unplanned: frozenset[str]) -> Scope:
        """Start these lines afresh, with the `unplanned` links on their own controls."""
        budget, whole, allowance = self._budget, self._pool.evaluator.problem, Allowance()
        allowance.cancelled = self._overdue
        allowance.renew(inf, time() + budget.seconds_left)
        try:
            groundwork, sampler = lay_groundwork(
                whole, unplanned, self._baseline, self._warm_start, self._change_cost, allowance
            )
        finally:
            budget.other_solves += allowance.solves
        scope = Scope(
            trials_for(self._pool.evaluator, groundwork, sampler).model.problem, groundwork
        )
        _log.info(
            "Searching on %d of %d nodes, with the pumps in %d group(s)",
            len(sampler.problem.network.nodes), len(whole.network.nodes),
            len(groundwork.survey.pumped_groups),
        )  # fmt: skip
        self._lines[numbers.start :] = [
            self._line(scope, at, len(numbers)) for at in range(len(numbers))
        ]
        self._scopes[numbers.start :] = [scope] * len(numbers)
        return scope

    def _line(self, scope: Scope, number: int, count: int) -> Line:
        """Line `number` of the `count` that begin on a scope. With a count of 0 it joins others."""
        model = trials_for(self._pool.evaluator, scope.groundwork).model
        queue, rotation = first_tasks(model, number, count)
        memory = Memory(
            self._rng.spawn(1)[0],
            queue if count else [],
            scope.groundwork.trajectories[number % 2],
            variable=bool(self._lines) and self._lines[0].memory.variable,
            zone_turn=number,
            plans=2 * (number > 1),  # one that has made its first plans begins from random levels
        )
        kept = tuple(name for name in rotation if name not in self._without)
        return Line(memory, kept or ("plan",), self._without)

    def _search(self, share: float, patience: float, until_it_saves: bool = False) -> None:
        """Until `share` of the budget is used, or the search has stalled."""
        budget, pumps = self._budget, len(self._pool.evaluator.problem.pumps)

        def goes_on() -> bool:
            saves = self._saves(self.leader)
            if budget.spent() or budget.share_used >= share or (until_it_saves and saves):
                return False
            if self._lines[0].estimate_due:
                return True
            if not saves and budget.seconds and share == 1:
                return True  # time is never left unused while nothing has been found
            idle, busy = self._attempts - self._attempts_at_gain, self._attempts_at_gain
            wanted = (PARAMS.search.idle_attempts + 2 * pumps) * patience
            return idle <= max(wanted * (1 if saves else 2), busy * patience)

        (self._work_in_step if budget.evaluations else self._work_freely)(share, goes_on)

    def _work_in_step(self, share: float, goes_on: Callable[[], bool]) -> None:
        """The lines wait for each other after each turn, so that timing decides nothing."""
        while goes_on():
            turns = [self._turn(at, share) for at in range(len(self._lines))]
            reports = self._pool.map(
                take_turn, turns, self._overdue, PARAMS.search.turn_patience_seconds
            )
            for at in sorted(reports):
                self._take(at, reports[at])
            if all(report and report.exhausted for report in reports.values()):
                return

    def _work_freely(self, share: float, goes_on: Callable[[], bool]) -> None:
        """A line that reports goes straight on, however long another's solve may take."""
        owners = list(range(len(self._lines))) if goes_on() else []
        turns = [self._turn(at, share) for at in owners]
        for place, report in self._pool.as_completed(
            take_turn, turns, self._overdue, PARAMS.search.turn_patience_seconds
        ):
            self._take(owners[place], report)
            if goes_on() and not (report and report.exhausted):
                owners.append(owners[place])
                turns.append(self._turn(owners[place], share))

    def _turn(self, at: int, share: float) -> Turn:
        budget, now, count = self._budget, time(), len(self._lines)
        length = max(
            PARAMS.search.turn_seconds,
            min(budget.elapsed * PARAMS.search.turn_share, 10 * self._baseline.seconds + 2),
        )
        if budget.seconds:
            length = min(length, share * budget.seconds - budget.elapsed)
        evaluations, pause_at = inf, now + length
        if budget.evaluations:
            evaluations = (share * budget.evaluations - budget.used) / count
            evaluations, pause_at = min(PARAMS.search.turn_evaluations, evaluations), inf
        line, left = self._lines[at], budget.evaluations_left
        line.memory.elites = self._scopes[at].elites
        line.memory.descended = self._scopes[at].descended
        return Turn(
            line,
            self._scopes[at].groundwork,
            self._scopes[at].incumbent,
            evaluations,
            pause_at,
            ceil((left - at) / count) if left < inf else inf,
            now + budget.seconds_left,
            budget.share_used,
        )

    def _overdue(self) -> bool:
        """The lines keep the deadline themselves, and need a moment to report."""
        self._budget.out_of_time()
        grace = PARAMS.search.grace_seconds + self._baseline.seconds / 2
        return self._budget.cancelled or self._budget.seconds_left < -grace

    def _take(self, at: int, report: Report | None) -> None:
        if report is None:  # its worker was lost, and the same work would lose the next
            self._lines[at].restart([])
            self._lines[at].memory.rng = self._rng.spawn(1)[0]
            return
        budget, scope = self._budget, self._scopes[at]
        self._attempts += report.attempts
        self._lines[at] = report.line
        scope.elites = best_of([*scope.elites, *report.line.memory.elites])
        scope.descended |= report.line.memory.descended
        self.solver_failures += report.solver_failures
        budget.used += report.evaluations
        budget.other_solves += report.solves
        for found, stage in report.found:
            if found.beats(scope.incumbent):
                self._improve(scope, found, stage)

    def _keep_back_for_the_audit(self, seconds: float) -> None:
        """The budget allows for an audit like the own controls', which may chatter for long."""
        budget, spare = self._budget, self._audit_seconds - seconds
        if budget.seconds and spare > PARAMS.search.grace_seconds + seconds:
            budget.seconds += min(spare, budget.seconds / 2)
            self._audit_seconds = seconds

    def _improve(self, scope: Scope, found: Incumbent, stage: str) -> None:
        assert self.leader
        standing, merit = self.leader.rank
        scope.incumbent = found
        if scope.rank < (standing, merit):
            self.leader = scope
            if found.standing < standing or merit - found.merit > PARAMS.search.progress * abs(
                merit
            ):
                self._attempts_at_gain = self._attempts
            if self._saves(scope) and self.seconds_to_first_saving is None:
                self.seconds_to_first_saving = self._budget.elapsed
            if found.standing == Standing.VERIFIED and scope.problem.require_audit:
                self._keep_back_for_the_audit(found.seconds)
            plan = None if scope.groundwork.unplanned else found.schedule
            self._budget.note_best(found.cost, found.standing != Standing.INFEASIBLE, stage, plan)
