"""A process that does the tasks arriving pickled on standard input, until that is closed."""

import os
import pickle
import signal
import sys
from contextlib import suppress
from queue import SimpleQueue
from threading import Event, Thread
from time import sleep
from typing import Any

_GRACE_SECONDS = 5


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    replies = os.fdopen(os.dup(1), "wb")
    # Whatever a C library prints must not end up among the replies.
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    from pumpsched.experiments.execute import execute

    tasks: SimpleQueue[Any] = SimpleQueue()
    abandoned = Event()
    Thread(target=_listen, args=(tasks, abandoned), daemon=True).start()
    with suppress(OSError):
        while task := tasks.get():
            pickle.dump(execute(task, abandoned.is_set), replies)
            replies.flush()
    os._exit(0)


def _listen(tasks: SimpleQueue[Any], abandoned: Event) -> None:
    """The input closes however the parent ends, so no worker outlives it for long."""
    try:
        with suppress(EOFError, OSError, pickle.UnpicklingError):
            while True:
                tasks.put(pickle.load(sys.stdin.buffer))
    finally:
        abandoned.set()
        tasks.put(None)
    sleep(_GRACE_SECONDS)
    os._exit(0)


if __name__ == "__main__":
    main()
