"""A spell of an island's work, as a worker process carries it out."""

from time import time
from typing import NamedTuple
from weakref import WeakKeyDictionary

from pumpsched.algorithms.interface import StopSearch
from pumpsched.auto.bench import Answer, Bench, Brief
from pumpsched.auto.island import Island
from pumpsched.problem.evaluator import Evaluator


class Stint(NamedTuple):
    """It pauses after `evaluations` or at `pause_at`, and never passes the other two."""

    island: Island
    brief: Brief
    evaluations: float
    pause_at: float
    most_evaluations: float
    deadline: float
    late: bool


class Report(NamedTuple):
    island: Island
    evaluations: int
    solves: int
    found: list[tuple[Answer, str]]
    exhausted: bool


# A worker keeps its open EPANET projects from one stint to the next.
_benches: WeakKeyDictionary[Evaluator, Bench] = WeakKeyDictionary()


def bench_for(evaluator: Evaluator) -> Bench:
    if evaluator not in _benches:
        _benches[evaluator] = Bench(evaluator.problem)
    return _benches[evaluator]


def work(evaluator: Evaluator, stint: Stint) -> Report:
    bench, island, found = bench_for(evaluator), stint.island, []
    bench.briefed(stint.brief)
    bench.late = stint.late
    bench.open(stint.most_evaluations, stint.deadline, island.best)
    exhausted, pieces = False, 0
    while not exhausted and (
        not pieces or bench.evaluations + pieces < stint.evaluations and time() < stint.pause_at
    ):
        pieces += 1
        try:
            island.advance(bench)
            exhausted = bench.evaluations >= stint.most_evaluations
        except StopSearch:
            exhausted = True
        if bench.best and (island.best is None or bench.best[:2] < island.best[:2]):
            island.best = bench.best
            found.append((bench.best, island.stage))
    return Report(island, bench.evaluations, bench.solves, found, exhausted)
