"""What a worker of the pool does: it keeps one evaluator, and applies tasks to items."""

import pickle
from collections.abc import Callable
from typing import Any

from pumpsched.problem.evaluator import Evaluator

_evaluator: Evaluator | None = None


def work(problem: bytes, task: Callable[[Evaluator, Any], Any], items: list[Any]) -> list[Any]:
    """The pickled problem comes with the first call only."""
    global _evaluator
    if problem:
        _evaluator = Evaluator(pickle.loads(problem))
    assert _evaluator
    return [task(_evaluator, item) for item in items]
