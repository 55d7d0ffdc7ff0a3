"""Leaving some of the scheduled links to the file's own controls."""

from dataclasses import replace

from pumpsched.network.controls import without_controls
from pumpsched.problem.audit import Audit
from pumpsched.problem.problem import Problem
from pumpsched.problem.soundness import has_sound_cost


def can_leave(problem: Problem, names: frozenset[str], baseline: Audit) -> bool:
    """Only if their own controls keep every limit on them, and none ties them to other pumps."""
    grouped = {problem.pumps[at].id for group in problem.groups for at in group.members}
    broken = {v.where for verdict in (baseline.coarse, baseline.fine) for v in verdict.violations}
    tied = names & (grouped | broken) or problem.max_total_starts is not None
    return not tied and has_sound_cost(problem, baseline.coarse.day)


def leaving(problem: Problem, names: frozenset[str]) -> Problem:
    """The problem in which the named links, and those that follow them, are not scheduled."""
    if not names:
        return problem
    kept = [at for at, link in enumerate(problem.pumps) if link.id not in names]
    places = {old: new for new, old in enumerate(kept)}
    switches = tuple(
        switch._replace(leader=places[switch.leader])
        for switch in problem.switches
        if switch.leader in places
    )
    return replace(
        problem,
        free_file=without_controls(problem.own_file, {switch.link for switch in switches}),
        pumps=tuple(problem.pumps[at] for at in kept),
        switches=switches,
        groups=tuple(
            group._replace(members=tuple(places[at] for at in group.members))
            for group in problem.groups
        ),
    )
