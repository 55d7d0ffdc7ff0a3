"""Evaluating in worker processes that may die or hang.

`multiprocessing` would import the caller's script again, which fails without a `__main__`
guard, and cannot replace one stuck worker. These are plain subprocesses.
"""

import os
import pickle
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from math import ceil
from queue import Empty, SimpleQueue
from time import monotonic
from typing import Any, Self, TypeVar

from pumpsched.errors import SimulationError
from pumpsched.problem.evaluator import Evaluator
from pumpsched.problem.problem import Problem

Item = TypeVar("Item")
Answer = TypeVar("Answer")

_POLL_SECONDS = 0.05
_MOST_DEATHS_IN_A_ROW = 25


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class _Worker:
    def __init__(self, problem: bytes, replies: SimpleQueue[tuple["_Worker", Any]]) -> None:
        threads = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"), "1")
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-m", "pumpsched.problem.worker"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | threads | {"PYTHONPATH": os.pathsep.join(sys.path)},
            process_group=0,  # Ctrl-C is for the parent alone
        )
        self.jobs: list[int] = []
        self.deadline = 0.0
        self._unsent = problem
        threading.Thread(target=self._listen, args=(replies,), daemon=True).start()

    def _listen(self, replies: SimpleQueue[tuple["_Worker", Any]]) -> None:
        assert self.process.stdout
        with self.process.stdout as stream, suppress(EOFError, OSError, pickle.UnpicklingError):
            while True:
                replies.put((self, pickle.load(stream)))
        replies.put((self, None))

    def send(self, request: object) -> None:
        assert self.process.stdin
        with suppress(OSError):  # a dead worker is reported by its listener
            self.process.stdin.write(self._unsent + pickle.dumps(request))
            self.process.stdin.flush()
        self._unsent = b""

    def kill(self) -> None:
        self.process.kill()
        self.process.wait()
        with suppress(OSError):
            assert self.process.stdin
            self.process.stdin.close()


class Pool:
    """With one worker, everything runs in this process."""

    def __init__(self, problem: Problem, workers: int, patience: float) -> None:
        """`patience` is how many seconds one item may take before its worker counts as hung."""
        self.evaluator = Evaluator(problem)
        self.size, self.patience = workers, patience
        self.lost = 0
        self._deaths_in_a_row = 0
        self._problem = pickle.dumps(problem) if workers > 1 else b""
        self._replies: SimpleQueue[tuple[_Worker, Any]] = SimpleQueue()
        self._workers = [self._spawn() for _ in range(workers if workers > 1 else 0)]

    def _spawn(self) -> _Worker:
        return _Worker(self._problem, self._replies)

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
                    share = ceil(len(waiting) / (1.5 * self.size))
                    source, count = (suspects, 1) if suspects else (waiting, min(share, 16))
                    worker.jobs = [source.popleft() for _ in range(count)]
                    worker.deadline = monotonic() + (self.patience + extra_patience) * count
                    worker.send((task, [items[at] for at in worker.jobs]))
            answers: dict[int, Answer | None] = {}
            self._collect(answers, suspects)
            answered += len(answers)
            yield from answers.items()
        for worker in [worker for worker in self._workers if worker.jobs]:
            self._replace(worker)

    def _collect(self, answers: dict[int, Any], suspects: deque[int]) -> None:
        """Take one reply. The items of a lost worker are tried again singly, to find the one."""
        late = [worker for worker in self._workers if worker.jobs and monotonic() > worker.deadline]
        try:
            worker, reply = self._replies.get(timeout=_POLL_SECONDS)
        except Empty:
            if not late:
                return
            worker, reply = late[0], None
        if worker not in self._workers:
            return
        jobs, worker.jobs = worker.jobs, []
        if isinstance(reply, Exception):
            raise reply
        if reply is not None:
            self._deaths_in_a_row = 0
            answers.update(zip(jobs, reply, strict=True))
            return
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
