"""Holding a problem to the file's own controls, wherever its limits depend on them."""

from dataclasses import replace

import numpy as np

from pumpsched.network.edits import with_unbalanced_continue
from pumpsched.problem.audit import Audit, audit
from pumpsched.problem.constraints.freshness import age_reference
from pumpsched.problem.day import Day
from pumpsched.problem.easing import eased_group, eased_limits, eased_starts
from pumpsched.problem.evaluator import Evaluator, Verdict
from pumpsched.problem.options import ProblemOptions
from pumpsched.problem.problem import Problem
from pumpsched.processes.isolation import isolated

# Times a tank's rise and fall at the audit's step: well beyond what a shifted cycle explains.
_SLOSHING = 3


def held_to_own_controls(problem: Problem, options: ProblemOptions) -> tuple[Problem, Audit]:
    """Each time step is held to what the own controls achieve at that step.

    The audit is that of the own controls, with the violations of the limits as they were.
    """
    own, constraints = audit(problem, None), options.constraints
    coarse, fine = (
        _carried_through(problem, verdict, is_fine)
        for verdict, is_fine in ((own.coarse, False), (own.fine, True))
    )
    if coarse.day.trace.halt and not fine.day.trace.halt:
        coarse = fine._replace(age=coarse.age)
    elif fine.day.trace.halt and not coarse.day.trace.halt:
        fine = coarse
    limits, audit_limits = (
        eased_limits(problem, constraints, _days(verdict), coarse.age, sloshing)
        for verdict, sloshing in ((coarse, _sloshing(problem, coarse, fine)), (fine, frozenset()))
    )
    if coarse.age:
        limits, audit_limits = (
            replace(
                eased,
                age_reference=age_reference(problem.network, run.day.trace, eased, coarse.age),
            )
            for eased, run in ((limits, coarse), (audit_limits, fine))
        )
    pumps, groups, days = problem.pumps, problem.groups, [coarse.day, fine.day]
    if "max_starts" in constraints.eased:
        pumps = eased_starts(problem, options, days)
    if "groups" in constraints.eased:
        groups = tuple(eased_group(problem, group, days) for group in groups)
    return replace(
        problem, pumps=pumps, groups=groups, limits=limits, audit_limits=audit_limits
    ), own


def judged_again(problem: Problem, own: Audit) -> Audit:
    """The own controls' audit under other limits, with no further run."""
    evaluator = Evaluator(problem)
    return own._replace(
        coarse=evaluator.own_verdict(own.coarse), fine=evaluator.fine.own_verdict(own.fine)
    )


def _days(verdict: Verdict) -> list[Day]:
    return [verdict.day, *verdict.other_days]


def _carried_through(problem: Problem, verdict: Verdict, is_fine: bool) -> Verdict:
    """A run that halts says nothing of the rest of the day, so it is run on past that step."""
    if not any(day.trace.halt for day in _days(verdict)):
        return verdict
    return isolated(f"{problem.own_file.source}: EPANET", _run_on, problem, is_fine)


def _run_on(problem: Problem, is_fine: bool) -> Verdict:
    return Evaluator(problem, audit=is_fine).replay(with_unbalanced_continue(problem.own_file))


def _sloshing(problem: Problem, coarse: Verdict, fine: Verdict) -> frozenset[str]:
    """The tanks that would level out within one of the file's steps, and so overshoot each time."""
    rough, smooth = (abs(np.diff(own.day.trace.levels, axis=0)).sum(0) for own in (coarse, fine))
    tanks = zip(problem.network.tanks, rough > _SLOSHING * smooth, strict=True)
    return frozenset(tank.id for tank, sloshes in tanks if sloshes)
