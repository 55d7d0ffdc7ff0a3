"""`auto` as a whole: set the islands going, share what they find, and stop when they stall."""

from collections.abc import Callable
from itertools import pairwise
from math import ceil, inf
from time import time
from typing import Any, Literal

import numpy as np

from pumpsched.algorithms.budget import Budget
from pumpsched.auto.bench import Answer, Brief
from pumpsched.auto.island import Elite, Errand, Island, merged
from pumpsched.auto.periods import on_coarse_grid, period_edges
from pumpsched.auto.polish import MANY_PUMPS
from pumpsched.auto.sampler import State
from pumpsched.auto.stint import Report, Stint, bench_for, work
from pumpsched.auto.survey import survey
from pumpsched.options import Options
from pumpsched.problem.audit import Audit
from pumpsched.problem.pool import Pool
from pumpsched.schedule import Schedule

Stage = Literal["own", "round", "plan", "replan", "vary", "anneal", "sweep"]

_FIXED_SPEED_SHARE = 0.35
_STINT_EVALUATIONS = 60
_STINT_SECONDS = 0.5
_STINT_PATIENCE = 600
_GRACE_SECONDS = 0.3
_STAGES = ("replan", "vary", "vary", "vary", "anneal", "round", "vary", "vary", "vary", "plan")
_STAGES_ON_A_GRID = ("anneal", "replan", "anneal", "plan")
_STAGES_WITH_SWEEPS = ("sweep", "plan", "sweep", "replan", "sweep", "anneal")
_LATE = 0.5
_PROGRESS = 3e-4


class Settings(Options):
    without: tuple[Stage, ...] = ()
    """Stages to leave out, to measure what they contribute."""


class Auto:
    def __init__(
        self,
        pool: Pool,
        budget: Budget,
        rng: np.random.Generator,
        settings: Settings,
        own: Audit,
        warm: Schedule | None,
        change_cost: float,
    ) -> None:
        self._pool, self._budget, self._rng, self._without = pool, budget, rng, settings.without
        self._own, self._warm, self._change_cost = own, warm, change_cost
        self._problem = pool.evaluator.problem
        self._islands: list[Island] = []
        self._elites: list[Elite] = []
        self._answer: Answer | None = None
        self._brief: Brief | None = None
        self._attempts_at_gain = 0
        self.fixed_speed: Schedule | None = None

    @property
    def best(self) -> Schedule | None:
        return self._answer.schedule if self._answer else None

    @property
    def estimate(self) -> float | None:
        """The cost of the model with no limit on starts."""
        return min((i.estimate for i in self._islands if i.estimate is not None), default=None)

    def details(self) -> dict[str, Any]:
        groups = self._brief.survey.groups if self._brief else ()
        return {
            "groups": [
                [self._problem.pumps[at].id for at in group.links]
                for group in groups
                if group.links
            ],
            "attempts": self._attempts,
        }

    @property
    def _attempts(self) -> int:
        return sum(island.attempts for island in self._islands)

    def run(self) -> None:
        self._set_up()
        if any(link.speed_range for link in self._problem.pumps):
            if not self._warm:
                self._search(_FIXED_SPEED_SHARE, patience=0.25)
                self.fixed_speed = self.best if self._answer and self._answer.grade < 2 else None
            for at, island in enumerate(self._islands):
                island.variable, island.estimate = True, None
                if not self._warm:
                    island.restart(
                        [("speed", self.best)] * (at % 2 == 0) + [("round", None), ("plan", None)]
                    )
        self._search(1.0, patience=0.25 if self._warm else 1.0)

    def _set_up(self) -> None:
        bench, budget = bench_for(self._pool.evaluator), self._budget
        bench.cancelled = self._overdue
        bench.open(inf, time() + budget.seconds_left, None)
        own = self._own.coarse.day
        trace = bench.own_trace() if bench.sampler.others else own.trace
        middles = [(start + end) // 2 for start, end in pairwise(period_edges(self._problem))]
        usual = bench.states(trace, own.schedule, middles)
        halfway = np.clip(bench.sampler.fills(trace.levels[0]), 0.2, 0.8)
        # One start supposes that valves on float switches can be kept open all day.
        links, sampler = self._problem.network.links, bench.sampler
        inlets = {
            c.other for c in sampler.float_controls if links[sampler.others[c.other]].kind != "pump"
        }
        held = {at: usual[0].others[at] for at in inlets if usual[0].others[at]}
        flat = [
            state._replace(
                fills=halfway, others=tuple(held.get(*pair) for pair in enumerate(state.others))
            )
            for state in usual
        ]
        try:
            moments = [flat[len(flat) // 6], flat[len(flat) * 3 // 4]]
            self._brief = Brief(survey(bench.sampler, moments), self._warm, self._change_cost)
        finally:
            budget.other_solves += bench.solves
        # With a count for a budget, the answer must not depend on the number of workers.
        count = 2 if budget.evaluations else self._pool.size
        starts = [flat, [state._replace(fills=np.clip(state.fills, 0.2, 0.9)) for state in usual]]
        self._islands = [
            self._island(at, count, rng, starts[at % 2])
            for at, rng in enumerate(self._rng.spawn(count))
        ]

    def _island(
        self, number: int, count: int, rng: np.random.Generator, states: list[State]
    ) -> Island:
        own: list[Errand] = (
            [] if self._own.coarse.day.trace.halt else [("own", self._own.coarse.day.schedule)]
        )
        rounded: list[Errand] = [("round", None)]
        planned: list[Errand] = [("plan", None)]
        if count == 1:
            queue = rounded + planned + own
        elif number < count - 1:
            queue = rounded
        else:
            queue = own + planned if len(self._problem.pumps) > MANY_PUMPS else planned + own
        assert self._brief
        stages: tuple[str, ...] = _STAGES
        groups = self._brief.survey.groups
        if on_coarse_grid(self._problem):
            stages = _STAGES_ON_A_GRID
            if not self._warm and not bench_for(self._pool.evaluator).sampler.others:
                stages = _STAGES_WITH_SWEEPS
                sweeps: list[Errand] = [("sweep", None)] * 2
                # The sweep of an only group needs no schedule for the others.
                alone = number % 2 and sum(bool(group.links) for group in groups) == 1
                queue = sweeps + planned if alone else rounded + sweeps + planned
        if self._warm and number == 0:
            queue.insert(0, ("warm", self._warm))
        kept = tuple(
            stage
            for stage in stages[number % 2 :] + stages[: number % 2]
            if stage not in self._without
        )
        return Island(
            rng, kept or ("plan",), [job for job in queue if job[0] not in self._without], states
        )

    def _search(self, share: float, patience: float) -> None:
        budget, began = self._budget, self._attempts
        self._attempts_at_gain = began

        def goes_on() -> bool:
            idle, busy = self._attempts - self._attempts_at_gain, self._attempts_at_gain - began
            wanted = (60 + 2 * len(self._problem.pumps)) * patience
            wanted *= 1 if self._answer and not self._answer.grade else 2
            stalled = idle > max(wanted, busy * patience)
            return not (budget.spent() or budget.share_used >= share or stalled)

        (self._work_in_step if budget.evaluations else self._work_freely)(share, goes_on)

    def _work_in_step(self, share: float, goes_on: Callable[[], bool]) -> None:
        """The islands wait for each other after each stint, so that timing decides nothing."""
        while goes_on():
            stints = [self._stint(at, share) for at in range(len(self._islands))]
            reports = self._pool.map(work, stints, self._overdue, _STINT_PATIENCE)
            for at in sorted(reports):
                self._take(at, reports[at])
            if all(report and report.exhausted for report in reports.values()):
                return

    def _work_freely(self, share: float, goes_on: Callable[[], bool]) -> None:
        """An island that reports goes straight on, however long another's solve may take."""
        owners = list(range(len(self._islands))) if goes_on() else []
        stints = [self._stint(at, share) for at in owners]
        for place, report in self._pool.as_completed(work, stints, self._overdue, _STINT_PATIENCE):
            self._take(owners[place], report)
            if goes_on() and not (report and report.exhausted):
                owners.append(owners[place])
                stints.append(self._stint(owners[place], share))

    def _stint(self, at: int, share: float) -> Stint:
        budget, now, count = self._budget, time(), len(self._islands)
        assert self._brief
        length = max(_STINT_SECONDS, min(budget.elapsed / 16, 10 * self._own.seconds + 2))
        if budget.seconds:
            length = min(length, share * budget.seconds - budget.elapsed)
        evaluations, pause_at = inf, now + length
        if budget.evaluations:
            evaluations = (share * budget.evaluations - budget.used) / count
            evaluations, pause_at = min(_STINT_EVALUATIONS, evaluations), inf
        island, left = self._islands[at], budget.evaluations_left
        island.elites, island.best = self._elites, self._answer
        return Stint(
            island,
            self._brief,
            evaluations,
            pause_at,
            ceil((left - at) / count) if left < inf else inf,
            now + budget.seconds_left,
            budget.share_used > _LATE,
        )

    def _overdue(self) -> bool:
        """The islands keep the deadline themselves, and need a moment to report."""
        self._budget.out_of_time()
        return (
            self._budget.cancelled
            or self._budget.seconds_left < -_GRACE_SECONDS - self._own.seconds / 2
        )

    def _take(self, at: int, report: Report | None) -> None:
        if report is None:  # its worker was lost, and the same work would lose the next
            self._islands[at].restart([])
            self._islands[at].rng = self._rng.spawn(1)[0]
            return
        budget = self._budget
        self._islands[at] = report.island
        self._elites = merged([*self._elites, *report.island.elites])
        budget.used += report.evaluations
        budget.other_solves += report.solves
        for answer, stage in report.found:
            old = self._answer
            if old is None or answer[:2] < old[:2]:
                if (
                    old is None
                    or answer.grade < old.grade
                    or old.merit - answer.merit > _PROGRESS * abs(old.merit)
                ):
                    self._attempts_at_gain = self._attempts
                self._answer = answer
                budget.note_best(answer.cost, answer.grade < 2, stage, answer.schedule)
