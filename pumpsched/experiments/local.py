"""Doing tasks in processes on this machine.

`multiprocessing` would import the caller's script again, which fails without a `__main__` guard,
and one crash would break its whole pool. These are plain subprocesses.
"""

import os
import pickle
import subprocess
import sys
from collections.abc import Generator, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import suppress
from threading import Lock

from pumpsched.errors import SimulationError
from pumpsched.experiments.execute import failure
from pumpsched.experiments.outcome import Outcome
from pumpsched.experiments.task import Task

Finished = Generator[tuple[Task, Outcome], None, None]

_ATTEMPTS = 2
_GRACE_SECONDS = 2


class Worker:
    """One process, started when it is needed and again if it dies."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._closed = False
        self._lock = Lock()

    def do(self, task: Task) -> Outcome:
        status = None
        for _ in range(_ATTEMPTS):
            with self._lock:
                if self._closed:
                    break
                process = self._process = self._process or _start()
            assert process.stdin and process.stdout
            try:
                pickle.dump(task, process.stdin)
                process.stdin.flush()
                return pickle.load(process.stdout)
            except (EOFError, OSError, ValueError, pickle.UnpicklingError):
                status, self._process = _end(process), None
        return failure(task, SimulationError(f"its process kept dying (exit status {status})"))

    def close(self) -> None:
        with self._lock:
            self._closed, process = True, self._process
        if process:
            _end(process)


def _start() -> subprocess.Popen[bytes]:
    threads = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"), "1")
    return subprocess.Popen(
        [sys.executable, "-P", "-m", "pumpsched.experiments.worker"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=os.environ | threads | {"PYTHONPATH": os.pathsep.join(sys.path)},
    )


def _end(process: subprocess.Popen[bytes]) -> int:
    assert process.stdin and process.stdout
    with suppress(OSError):
        process.stdin.close()
    try:
        process.wait(_GRACE_SECONDS)
    except subprocess.TimeoutExpired:
        process.kill()
    status = process.wait()
    process.stdout.close()
    return status


def run_locally(tasks: Iterator[Task], size: int) -> Finished:
    """Each task with its outcome, as they finish. Closing the generator ends the processes."""
    workers = [Worker() for _ in range(size)]
    busy: dict[Future[Outcome], tuple[Worker, Task]] = {}
    with ThreadPoolExecutor(size) as threads:

        def feed(worker: Worker) -> None:
            if task := next(tasks, None):
                busy[threads.submit(worker.do, task)] = worker, task

        try:
            for worker in workers:
                feed(worker)
            while busy:
                # Without a timeout, Ctrl-C cannot end the wait on Windows.
                for future in wait(busy, 1, FIRST_COMPLETED).done:
                    worker, task = busy.pop(future)
                    feed(worker)
                    yield task, future.result()
        finally:
            for worker in workers:
                worker.close()
