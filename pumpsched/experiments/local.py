"""Doing tasks in processes on this machine."""

from collections.abc import Callable, Generator, Iterator
from functools import partial
from math import inf
from typing import Any, Protocol, TypeVar

from pumpsched.errors import SimulationError
from pumpsched.processes.batch import Worker, as_finished
from pumpsched.processes.child import ProcessLost
from pumpsched.processes.serving import stop_asked

_OVERRUN_FACTOR, _OVERRUN_SECONDS = 3, 900
"""A run with a time limit is given up this far past it: audits of a large model take minutes."""


class Runnable(Protocol):
    """Picklable work that carries all that it reads."""

    @property
    def time_limit(self) -> float | None: ...

    def execute(self, stop: Callable[[], bool]) -> Any:
        """The outcome, whatever goes wrong."""

    def failure(self, error: BaseException) -> Any:
        """The outcome of a run whose process was lost."""


AnyTask = TypeVar("AnyTask", bound=Runnable)
Finished = Generator[tuple[AnyTask, Any], None, None]


def do_task(worker: Worker, task: Runnable, timeout: float | None = None) -> Any:
    """A process that crashes or hangs fails its own run only."""
    if timeout is None:
        timeout = _OVERRUN_FACTOR * (task.time_limit or inf) + _OVERRUN_SECONDS
    try:
        return worker.call(task.execute, stop_asked, timeout=timeout)
    except ProcessLost as lost:
        return task.failure(SimulationError(f"the run {lost}"))


def run_locally(
    tasks: Iterator[AnyTask], size: int, timeout: float | None = None
) -> Finished[AnyTask]:
    """Each task with its outcome, as they finish. Closing the generator ends the processes."""
    return as_finished(partial(do_task, timeout=timeout), tasks, size)
