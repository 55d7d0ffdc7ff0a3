"""Worker processes that answer, die, hang or raise."""

import os
import time
from functools import partial
from operator import call

import pytest

from pumpsched.problem.evaluator import Evaluator
from pumpsched.problem.pool import Pool
from tests.small_network import problem_of, runs

PROBLEM = problem_of()
PLANS = [(runs((0, end)),) for end in range(8, 16)]


class Sabotaged:
    """A plan whose unpickling, in the worker, calls a function."""

    def __init__(self, *action):
        self.action = action

    def __reduce__(self):
        return call, self.action


@pytest.mark.parametrize(
    "action, patience", [((os._exit, 1), 60), ((time.sleep, 60), 0.5)], ids=["dies", "hangs"]
)
def test_a_lost_worker_costs_one_candidate(action, patience):
    expected = list(map(Evaluator(PROBLEM).score, PLANS[:2]))
    with Pool(PROBLEM, 2, 60) as pool:
        pool.map(Evaluator.score, PLANS)  # so that starting up is not taken for hanging
        pool.patience = patience
        first = pool.map(Evaluator.score, [PLANS[0], Sabotaged(*action)])
        pool.patience = 60
        assert first == {0: expected[0], 1: None} and pool.lost == 1
        assert pool.map(Evaluator.score, PLANS[:2]) == dict(enumerate(expected))


def test_the_others_in_a_lost_batch_are_tried_again():
    with Pool(PROBLEM, 2, 60) as pool:
        answers = pool.map(Evaluator.score, [Sabotaged(os._exit, 1), *PLANS])
    assert answers == dict(enumerate([None, *map(Evaluator(PROBLEM).score, PLANS)]))


def test_an_error_in_a_worker_is_raised_here_and_no_worker_outlives_the_pool():
    with pytest.raises(TypeError, match="unknown"), Pool(PROBLEM, 2, 60) as pool:
        pool.map(partial(Evaluator.judge, unknown=1), PLANS)
    assert not any(worker.is_alive for worker in pool._workers)


def test_stop_leaves_the_rest_unanswered():
    calls = iter([False, False, True])
    assert list(Pool(PROBLEM, 1, 60).map(Evaluator.score, PLANS, lambda: next(calls))) == [0, 1]


@pytest.mark.parametrize("workers", [1, 2])
def test_items_added_on_the_way_are_done_too(workers):
    """Each answer brings the next item, until there are six."""
    plans = [(runs((0, hours)),) for hours in range(1, 7)]
    with Pool(problem_of(), workers, 60) as pool:
        expected = {at: pool.evaluator.score(plan) for at, plan in enumerate(plans)}
        items, answers = plans[:2], {}
        for at, answer in pool.as_completed(Evaluator.score, items, lambda: False):
            answers[at] = answer
            items += plans[len(items) : len(items) + 1]
    assert answers == expected
