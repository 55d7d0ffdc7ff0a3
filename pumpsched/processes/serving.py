"""The child's side: doing the calls that arrive, and what a called function may ask for."""

import faulthandler
import logging
import os
import pickle
import signal
import sys
import traceback
from contextlib import suppress
from queue import SimpleQueue
from threading import Event, Lock, Thread
from time import sleep
from typing import IO

from pumpsched.errors import PumpschedError
from pumpsched.processes.frames import HEARTBEAT_SECONDS, Kind, read_frames, write_frame

_ORPHAN_GRACE_SECONDS = 2
"""How long a call has to tidy up once its parent has gone."""


class _Parent:
    """The link to the process that started this one."""

    def __init__(self, expendable: bool, patience: float) -> None:
        self.expendable, self._patience = expendable, patience
        # The pipes leave the standard streams. What a C library prints must not end up among the
        # replies, and on Windows a library that is being loaded waits for any read of stdin.
        self._requests, self._replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
        self._nowhere = os.open(os.devnull, os.O_RDWR)
        os.dup2(self._nowhere, 0)
        os.dup2(self._nowhere, 1)
        self._writing = Lock()
        self.calls: SimpleQueue[bytes | None] = SimpleQueue()
        self.stop_asked = Event()
        Thread(target=self._listen, args=(self._requests,), daemon=True).start()
        Thread(target=self._beat, daemon=True).start()

    def send(self, kind: Kind, payload: bytes) -> None:
        with self._writing, suppress(OSError):
            write_frame(self._replies, kind, payload)

    def _listen(self, requests: IO[bytes]) -> None:
        """The pipe closes however the parent ends, so no child outlives it for long."""
        for kind, payload in read_frames(requests):
            if kind == Kind.STOP:
                self.stop_asked.set()
            else:
                self.stop_asked.clear()
                self.calls.put(payload)
        self.stop_asked.set()
        self.calls.put(None)
        sleep(_ORPHAN_GRACE_SECONDS)
        os._exit(0)

    def _beat(self) -> None:
        """EPANET keeps the interpreter lock during a call, so the beats stop when it hangs."""
        while True:
            self.send(Kind.HEARTBEAT, b"")
            sleep(HEARTBEAT_SECONDS)

    def guard_against_hanging_alone(self) -> None:
        """A timer that needs no interpreter lock ends a hung process that has lost its parent."""
        while True:
            faulthandler.dump_traceback_later(2 * self._patience, exit=True, file=self._nowhere)
            sleep(self._patience / 4)


class _LogToParent(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        plain = vars(record) | {"msg": self.format(record), "args": None}
        plain |= {"exc_info": None, "exc_text": None, "stack_info": None}
        if _parent:
            _parent.send(Kind.LOG, pickle.dumps(plain))


_parent: _Parent | None = None


def tell_parent(message: object) -> None:
    """Hand a picklable value to the `on_message` of this call. Outside a child it does nothing."""
    if _parent:
        _parent.send(Kind.MESSAGE, pickle.dumps(message))


def stop_asked() -> bool:
    """Whether the parent wants this call to finish with what it has, or has gone."""
    return _parent is not None and _parent.stop_asked.is_set()


def is_expendable() -> bool:
    """Whether a parent is ready for this process to crash or hang."""
    return _parent is not None and _parent.expendable


def serve() -> None:
    global _parent
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    _parent = parent = _Parent(sys.argv[1] == "expendable", float(sys.argv[2]))
    Thread(target=parent.guard_against_hanging_alone, daemon=True).start()
    logger = logging.getLogger("pumpsched")
    logger.addHandler(_LogToParent())
    logger.propagate = False
    while (call := parent.calls.get()) is not None:
        try:
            function, arguments, log_level = pickle.loads(call)
            if logger.level != log_level:
                logger.setLevel(log_level)
            parent.send(Kind.ANSWER, pickle.dumps(function(*arguments)))
        except (Exception, KeyboardInterrupt) as error:  # raised again in the parent
            parent.send(Kind.ERROR, _portable(error))
    os._exit(0)


def _portable(error: BaseException) -> bytes:
    """A traceback cannot be pickled, and neither can every exception."""
    if not isinstance(error, PumpschedError):
        error.add_note(f"In a child process:\n{traceback.format_exc()}")
    try:
        pickle.loads(payload := pickle.dumps(error))
    except Exception:
        return pickle.dumps(RuntimeError(traceback.format_exc()))
    return payload
