"""A spell of one line's work, as a worker process carries it out."""

from time import time
from typing import NamedTuple
from weakref import WeakKeyDictionary

from pumpsched.algorithms.interface import StopSearch
from pumpsched.auto.model.allowance import Allowance
from pumpsched.auto.model.model import Groundwork, Model
from pumpsched.auto.model.sampler import Sampler
from pumpsched.auto.model.trials import Incumbent, Trials
from pumpsched.auto.model.zones import leaving
from pumpsched.auto.search.line import Line
from pumpsched.problem.evaluator import Evaluator


class Turn(NamedTuple):
    """It pauses after `evaluations` or at `pause_at`, and never passes the other two."""

    line: Line
    groundwork: Groundwork
    incumbent: Incumbent | None
    evaluations: float
    pause_at: float
    most_evaluations: float
    deadline: float
    share_used: float


class Report(NamedTuple):
    line: Line
    attempts: int
    evaluations: int
    solves: int
    found: list[tuple[Incumbent, str]]
    """Each new best, and the stage that it came from."""
    exhausted: bool
    solver_failures: list[str]


# A process keeps its open EPANET projects from one turn to the next.
_open: WeakKeyDictionary[Evaluator, dict[frozenset[str], Trials]] = WeakKeyDictionary()


def trials_for(
    evaluator: Evaluator, groundwork: Groundwork, sampler: Sampler | None = None
) -> Trials:
    known = _open.setdefault(evaluator, {})
    if groundwork.unplanned not in known:
        sampler = sampler or Sampler(groundwork.surrogate.problem, Allowance())
        model = Model(leaving(evaluator.problem, groundwork.unplanned), sampler, groundwork)
        known[groundwork.unplanned] = Trials(model)
    return known[groundwork.unplanned]


def take_turn(evaluator: Evaluator, turn: Turn) -> Report:
    trials, line = trials_for(evaluator, turn.groundwork), turn.line
    allowance = trials.model.allowance
    allowance.renew(turn.most_evaluations, turn.deadline, turn.share_used)
    trials.best = known = turn.incumbent
    exhausted, pieces, found, before = False, 0, [], line.memory.attempts
    while not exhausted:
        pieces += 1
        try:
            line.advance(trials)
            exhausted = allowance.evaluations >= turn.most_evaluations
        except StopSearch:
            exhausted = True
        if trials.best and trials.best.beats(known):
            found.append((known := trials.best, line.memory.stage))
        if allowance.evaluations + pieces >= turn.evaluations or time() >= turn.pause_at:
            break
    attempts, failures = line.memory.attempts - before, allowance.solver_failures
    return Report(
        line, attempts, allowance.evaluations, allowance.solves, found, exhausted, failures
    )
