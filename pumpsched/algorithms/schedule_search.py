"""The `Search` that scores genomes by running their schedules in EPANET."""

import hashlib
from collections import deque
from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from pumpsched.algorithms.budget import Budget
from pumpsched.algorithms.interface import StopSearch
from pumpsched.genome import Genome
from pumpsched.problem.evaluator import Evaluator
from pumpsched.problem.pool import Pool
from pumpsched.problem.ranking import LOST
from pumpsched.representations.base import Representation
from pumpsched.score import Score
from pumpsched.simulation.switching import LevelTriggers, Plan

CACHE_SIZE = 20_000
_RUNNERS_UP = 5


class Candidate(NamedTuple):
    genome: Genome
    plan: Plan
    score: Score


class ScheduleSearch:
    """Every genome counts against the budget, but a repeated schedule is not run again."""

    def __init__(
        self, space: Representation, pool: Pool, budget: Budget, rng: np.random.Generator
    ) -> None:
        self.space, self.rng = space, rng
        self._pool, self._budget = pool, budget
        self._cache: dict[bytes, Score] = {}
        self.leaders = deque[Candidate](maxlen=_RUNNERS_UP)
        """The best candidate, then those that were the best before it."""

    @property
    def progress(self) -> float:
        return self._budget.share_used

    def evaluate(self, genomes: Sequence[Genome]) -> list[Score]:
        budget = self._budget
        if self.leaders and budget.spent():
            raise StopSearch
        taken = genomes[: int(min(len(genomes), budget.evaluations_left))]
        plans = [self._decode(genome) for genome in taken]
        keys = [_key(plan) for plan in plans]
        new = {key: plan for key, plan in zip(keys, plans, strict=True) if key not in self._cache}
        answers = self._pool.map(Evaluator.score, list(new.values()), budget.out_of_time)
        self._cache |= {key: answers[at] or LOST for at, key in enumerate(new) if at in answers}
        scores = []
        for genome, plan, key in zip(taken, plans, keys, strict=True):
            if key in self._cache:
                self._cache[key] = score = self._cache.pop(key)  # now the most recently used
                budget.used += 1
                scores.append(score)
                self._consider(genome, plan, score)
        if len(self._cache) > CACHE_SIZE:
            self._cache = dict(list(self._cache.items())[CACHE_SIZE // 4 :])
        if len(scores) < len(genomes):
            raise StopSearch
        return scores

    def _decode(self, genome: Genome) -> Plan:
        plan = self.space.decode(genome)
        if isinstance(plan, LevelTriggers):
            return plan
        return self._pool.evaluator.problem.within_windows(plan)

    def _consider(self, genome: Genome, plan: Plan, score: Score) -> None:
        if isinstance(plan, LevelTriggers) and score.feasible and self._leads(score):
            score = self._as_exported(plan) or (LOST if self.leaders else score)
        if self._leads(score):
            self.leaders.appendleft(Candidate(genome.copy(), plan, score))
            self._budget.note_best(score.cost, score.feasible, "search", plan)

    def _leads(self, score: Score) -> bool:
        """Even under penalties, which may prefer a cheap breach, a feasible answer comes first."""
        best = self.leaders[0].score if self.leaders else None
        return best is None or (not score.feasible, score.rank) < (not best.feasible, best.rank)

    def _as_exported(self, plan: LevelTriggers) -> Score | None:
        """None where the time ran out or the worker was lost."""
        key = b"exported" + _key(plan)
        if key not in self._cache:
            answer = self._pool.map(_score_as_times, [plan], self._budget.out_of_time).get(0)
            if answer is None:
                return None
            self._cache[key] = answer
        return self._cache[key]


def _score_as_times(evaluator: Evaluator, plan: LevelTriggers) -> Score:
    """Triggers are exported as times, and on a touchy network EPANET then runs differently.

    Its solver starts from other flows when a control starts a pump than when a rule does.
    """
    return evaluator.score(evaluator.judge(plan).day.schedule)


def _key(plan: Plan) -> bytes:
    """A digest keeps the cache small however many pumps there are."""
    plain = plan[:] if isinstance(plan, LevelTriggers) else [[*chain(*runs)] for runs in plan]
    return hashlib.blake2b(repr(plain).encode(), digest_size=16).digest()
