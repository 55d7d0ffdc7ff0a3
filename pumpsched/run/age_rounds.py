"""Searching in rounds under a limit on water age, with the estimate corrected between them."""

import logging
from collections.abc import Callable
from dataclasses import replace
from typing import Protocol, TypeVar

from pumpsched.algorithms.budget import Budget
from pumpsched.problem.audit import Audit
from pumpsched.problem.constraints.freshness import age_reference
from pumpsched.problem.problem import Problem

logger = logging.getLogger(__name__)

# One on the own controls' estimate, one near the answer, and one in case that just misses.
_ROUNDS = 3
# A search ends on the edge of the estimate, so that is set a little on the safe side.
_CAUTION = 1.01


class _Audited(Protocol):
    audit: Audit


Found = TypeVar("Found", bound=_Audited)


def in_age_rounds(problem: Problem, budget: Budget, search: Callable[[Problem], Found]) -> Found:
    """`search` judges age by the estimate, and audits its answer. It is run once if age is free."""
    if not problem.limits.max_water_age:
        return search(problem)
    evaluations, seconds, answers = budget.evaluations, budget.seconds, []
    for left in range(_ROUNDS, 0, -1):
        if evaluations:
            budget.evaluations = budget.used + max((evaluations - budget.used) // left, 1)
        if seconds:
            budget.seconds = budget.elapsed + (seconds - budget.elapsed) / left
        answers.append(found := search(problem))
        budget.evaluations, budget.seconds = evaluations, seconds
        day, age = found.audit.coarse.day, found.audit.coarse.age
        if budget.spent() or age is None:
            break
        logger.info("The estimate of water age is corrected by a plan that costs %.2f", day.cost)
        known = age_reference(problem.network, day.trace, problem.limits, age)
        known = known._replace(hours={node: _CAUTION * hours for node, hours in age.hours.items()})
        problem = replace(problem, limits=replace(problem.limits, age_reference=known))
    return min(answers, key=_standing)


def _standing(found: _Audited) -> tuple[float, float]:
    verdict = found.audit.coarse
    return sum(violation.severity for violation in verdict.violations), verdict.day.cost
