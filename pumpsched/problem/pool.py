"""Evaluating in worker processes that may die or hang."""

import pickle
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from math import ceil
from queue import SimpleQueue
from typing import Any, Self, TypeVar

from pumpsched.errors import SimulationError
from pumpsched.problem.evaluator import Evaluator
from pumpsched.problem.problem import Problem
from pumpsched.problem.worker import work
from pumpsched.processes.child import Child, Event, ProcessLost, next_event, usable_cores
from pumpsched.processes.frames import Kind
from pumpsched.processes.isolation import can_start_children

__all__ = ["Pool", "usable_cores"]

Item = TypeVar("Item")
Answer = TypeVar("Answer")

_MOST_DEATHS_IN_A_ROW = 25
_LARGEST_BATCH = 16
"""Items sent at once: enough to hide the cost of a message, few enough to stop soon."""


class _Worker(Child):
    def __init__(self, problem: bytes, events: SimpleQueue[Event]) -> None:
        super().__init__(events)
        self.jobs: list[int] = []
        self._unsent = problem

    def send(self, task: Callable[..., Any], items: list[Any], timeout: float) -> None:
        self.submit(work, self._unsent, task, items, timeout=timeout)
        self._unsent = b""


class Pool:
    """With one worker everything runs in this process, which is itself watched during a search."""

    def __init__(self, problem: Problem, workers: int, patience: float) -> None:
        """`patience` is how many seconds one item may take before its worker counts as hung."""
        workers = workers if can_start_children() else 1
        self.evaluator = Evaluator(problem)
        self.size, self.patience = workers, patience
        self.lost = 0
        self._deaths_in_a_row = 0
        self._problem = pickle.dumps(problem) if workers > 1 else b""
        self._events: SimpleQueue[Event] = SimpleQueue()
        self._workers = [self._spawn() for _ in range(workers if workers > 1 else 0)]

    def _spawn(self) -> _Worker:
        return _Worker(self._problem, self._events)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for worker in self._workers:
            worker.kill()

    def map(
        self,
        task: Callable[[Evaluator, Item], Answer],
        items: Sequence[Item],
        stop: Callable[[], bool] = lambda: False,
        extra_patience: float = 0.0,
    ) -> dict[int, Answer | None]:
        """Answers by position: None where the worker was lost, absent where `stop` came first."""
        return dict(self.as_completed(task, list(items), stop, extra_patience))

    def as_completed(
        self,
        task: Callable[[Evaluator, Item], Answer],
        items: list[Item],
        stop: Callable[[], bool],
        extra_patience: float = 0.0,
    ) -> Iterator[tuple[int, Answer | None]]:
        """Positions and answers as they arrive. The caller may add to `items` meanwhile."""
        if not self._workers:
            for at, item in enumerate(items):
                if stop():
                    break
                yield at, task(self.evaluator, item)
            return
        waiting, suspects, queued, answered = deque[int](), deque[int](), 0, 0
        while answered < len(items) and not stop():
            waiting.extend(range(queued, len(items)))
            queued = len(items)
            for worker in self._workers:
                if not worker.jobs and (waiting or suspects):
                    share = min(ceil(len(waiting) / (1.5 * self.size)), _LARGEST_BATCH)
                    source, count = (suspects, 1) if suspects else (waiting, share)
                    worker.jobs = [source.popleft() for _ in range(count)]
                    timeout = (self.patience + extra_patience) * count
                    worker.send(task, [items[at] for at in worker.jobs], timeout)
            answers: dict[int, Answer | None] = {}
            self._collect(answers, suspects)
            answered += len(answers)
            yield from answers.items()
        for worker in [worker for worker in self._workers if worker.jobs]:
            self._replace(worker)

    def _collect(self, answers: dict[int, Any], suspects: deque[int]) -> None:
        """Take one reply. The items of a lost worker are tried again singly, to find the one."""
        event = next_event(self._events)
        for worker in list(self._workers):
            try:
                if event and event.child is worker and event.kind != Kind.MESSAGE:
                    answers.update(zip(worker.jobs, worker.answer_in(event), strict=True))
                    worker.jobs, self._deaths_in_a_row = [], 0
                elif worker.jobs and self._events.empty():
                    worker.check_on_time()
            except ProcessLost:
                self._count_loss(worker, answers, suspects)
            except Exception:
                worker.jobs = []
                raise

    def _count_loss(self, worker: _Worker, answers: dict[int, Any], suspects: deque[int]) -> None:
        jobs = worker.jobs
        self._replace(worker)
        self._deaths_in_a_row += 1
        if self._deaths_in_a_row > _MOST_DEATHS_IN_A_ROW:
            raise SimulationError("The worker processes keep dying. Try again with one worker.")
        if len(jobs) == 1:
            answers[jobs[0]] = None
            self.lost += 1
        else:
            suspects.extend(jobs)

    def _replace(self, worker: _Worker) -> None:
        worker.kill()
        self._workers[self._workers.index(worker)] = self._spawn()
