"""Doing many independent calls, each of which may be lost without harm to the rest."""

from collections.abc import Callable, Generator, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from itertools import islice
from math import inf
from threading import Lock
from typing import Any, TypeVar

from pumpsched.processes.child import POLL_SECONDS, Child, Crashed, Hung

Item = TypeVar("Item")
Answer = TypeVar("Answer")


class Worker:
    """One child, started when it is needed and again when it has been lost."""

    def __init__(self) -> None:
        self.child: Child | None = None
        self._closed = False
        self._lock = Lock()

    def call(
        self, function: Callable[..., Answer], *arguments: Any, timeout: float = inf
    ) -> Answer:
        """A crash may have had a passing cause, so the call gets a second try. A hang does not."""
        try:
            return self._living_child().call(function, *arguments, timeout=timeout)
        except Crashed:
            return self._living_child().call(function, *arguments, timeout=timeout)

    def close(self) -> None:
        with self._lock:
            self._closed = True
        if self.child:
            self.child.close()

    def _living_child(self) -> Child:
        with self._lock:
            if self._closed:
                raise Hung("was abandoned")
            if self.child is None or not self.child.is_alive:
                self.child = Child()
            return self.child


def as_finished(
    do: Callable[[Worker, Item], Answer], items: Iterator[Item], size: int
) -> Generator[tuple[Item, Answer], None, None]:
    """Each item with what `do` makes of it, `size` at a time. Closing this ends the children.

    `items` is asked again after each answer, so an answer may lead to further items.
    """
    workers = [Worker() for _ in range(size)]
    idle = workers[::-1]
    busy: dict[Future[Answer], tuple[Worker, Item]] = {}
    with ThreadPoolExecutor(size) as threads:

        def feed() -> None:
            for item in islice(items, len(idle)):
                worker = idle.pop()
                busy[threads.submit(do, worker, item)] = worker, item

        try:
            feed()
            while busy:
                for future in wait(busy, POLL_SECONDS, FIRST_COMPLETED).done:
                    worker, item = busy.pop(future)
                    idle.append(worker)
                    feed()
                    yield item, future.result()
                    feed()
        finally:
            with ThreadPoolExecutor(size) as closing:
                closing.map(Worker.close, workers)
