"""The limits on runs, rests and the time between starts, in a step's program."""

from itertools import pairwise
from math import inf

from pumpsched.auto.model.program import Program
from pumpsched.auto.model.standby import successive_starts
from pumpsched.auto.params import PARAMS
from pumpsched.auto.polish.linearization import (
    Edge,
)
from pumpsched.auto.polish.proposal import MoveTerms
from pumpsched.clock import HOUR
from pumpsched.problem.problem import Problem
from pumpsched.schedule import Schedule


def add_lengths(
    program: Program, problem: Problem, at: int, edges: list[Edge], moves: MoveTerms, price: float
) -> None:
    link, horizon = problem.pumps[at], problem.horizon
    marks = [(edge.time, edge) for edge in edges]
    if marks and link.initial is None:
        marks.append((marks[0][0] + horizon, marks[0][1]))
    elif marks and link.initial and link.initial.seconds is not None:
        marks.insert(0, (-link.initial.seconds, Edge(at, -1, link.initial.on)))
    rest = max(
        link.min_rest or 0, PARAMS.limits.rest_between_long_runs_seconds if link.max_run else 0
    )
    for (begins, first), (ends, second) in pairwise(marks):
        least, most = (link.min_run or 0, link.max_run or inf) if first.starts else (rest, inf)
        least = 0 if link.initial and ends == horizon else least
        terms = moves[second] + [(variable, -by) for variable, by in moves[first]]
        low, high = ((bound - ends + begins) / HOUR for bound in (least, most))
        program.row(terms, low, high, price=price)


def add_start_gaps(
    program: Program, problem: Problem, schedule: Schedule, moves: MoveTerms, price: float
) -> None:
    for *starts, hours in successive_starts(problem, schedule):
        first, second = (moves.get(Edge(link, time, True), []) for time, link in starts)
        terms = second + [(variable, -by) for variable, by in first]
        program.row(terms, hours, price=price)
