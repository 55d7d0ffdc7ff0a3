"""Doing tasks on a Dask cluster."""

import threading
from collections.abc import Iterator
from concurrent.futures import CancelledError
from itertools import islice
from queue import Empty, SimpleQueue
from typing import Any

from pumpsched.errors import InputError, PumpschedError
from pumpsched.experiments.local import AnyTask, Finished, Runnable, do_task
from pumpsched.processes.batch import Worker

_CONNECT_SECONDS = 10
_LEAST_QUEUED = 32
_thread = threading.local()


def do_on_worker(task: Runnable, timeout: float | None) -> Any:
    """Each of Dask's threads has a process, so that runs share no interpreter lock or crash."""
    if not hasattr(_thread, "worker"):
        _thread.worker = Worker()
    return do_task(_thread.worker, task, timeout)


def run_on_cluster(
    tasks: Iterator[AnyTask], address: str, timeout: float | None = None
) -> Finished[AnyTask]:
    """Every task carries its files, so only a few per thread are handed over at a time."""
    done: SimpleQueue[Any] = SimpleQueue()
    queued: dict[Any, AnyTask] = {}
    with _connect(address) as client:
        try:
            while True:
                room = max(_LEAST_QUEUED, 3 * sum(client.nthreads().values())) - len(queued)
                for task in islice(tasks, max(room, 0)):
                    future = client.submit(do_on_worker, task, timeout, pure=False)
                    queued[future] = task
                    future.add_done_callback(done.put)
                if not queued:
                    return
                for future in _finished(done):
                    task = queued.pop(future)
                    error = future.exception()
                    if isinstance(error, CancelledError):
                        raise error
                    yield task, task.failure(error) if error else future.result()
        except (CancelledError, OSError) as error:
            raise PumpschedError(
                f"{address}: the scheduler was lost ({type(error).__name__}). The finished runs "
                "are kept, and the same command carries on."
            ) from None


def _finished(done: SimpleQueue[Any]) -> Iterator[Any]:
    try:
        yield done.get(timeout=1)
        while True:
            yield done.get_nowait()
    except Empty:
        return


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "scheduler: a cluster needs Dask: pip install 'pumpsched[cluster]'"
        ) from None
    try:
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(f"scheduler: no Dask scheduler answers at {address} ({error})") from None
