"""A Python process that does calls for this one, and that may crash or hang.

`multiprocessing` would import the caller's script again, which fails without a `__main__` guard,
and it cannot replace one stuck worker. These are plain subprocesses.
"""

import logging
import os
import pickle
import signal
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from math import inf
from pathlib import Path
from queue import Empty, SimpleQueue
from threading import Thread
from time import monotonic
from typing import IO, Any, NamedTuple, Self, TypeVar

from pumpsched.errors import SimulationError
from pumpsched.processes.frames import HEARTBEAT_SECONDS, Kind, read_frames, write_frame

Answer = TypeVar("Answer")

POLL_SECONDS = 0.05
"""How often a wait looks up. Without that, Ctrl-C cannot end it on Windows."""
PATIENCE_SECONDS = 60.0
"""The longest silence of a sound child. One EPANET step on 100,000 nodes takes seconds."""

_PROGRAM = "from pumpsched.processes.serving import serve; serve()"
_ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"), "1")


class ProcessLost(SimulationError):
    """A child gave no answer. The text goes after a subject: "crashed (signal SIGSEGV)"."""


class Crashed(ProcessLost):
    pass


class Hung(ProcessLost):
    pass


class Event(NamedTuple):
    child: "Child"
    kind: Kind
    payload: bytes


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Child:
    """One call at a time. Functions, arguments and answers must be picklable."""

    def __init__(
        self,
        events: "SimpleQueue[Event] | None" = None,
        *,
        expendable: bool = True,
        folder: Path | None = None,
    ) -> None:
        """Several children may share `events`.

        An `expendable` child runs EPANET itself, and is lost with it. Any other isolates EPANET
        as the main process does. `folder` is its working folder.
        """
        self._events = SimpleQueue() if events is None else events
        self._patience = PATIENCE_SECONDS
        role = "expendable" if expendable else "isolating"
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", _PROGRAM, role, str(self._patience)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            cwd=folder,
            env=os.environ | _ONE_THREAD | inherited_settings(),
            # Ctrl-C is for the parent alone.
            process_group=None if sys.platform == "win32" else 0,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
        self.has_started = False
        self._silence = self._seconds_left = 0.0
        self._timeout, self._checked = inf, monotonic()
        self._outbox: SimpleQueue[tuple[Kind, bytes] | None] = SimpleQueue()
        Thread(target=self._listen, args=(self._process.stdout,), daemon=True).start()
        Thread(target=self._speak, args=(self._process.stdin,), daemon=True).start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.kill()

    @property
    def pid(self) -> int:
        return self._process.pid

    @property
    def is_alive(self) -> bool:
        return self._process.poll() is None

    def call(
        self,
        function: Callable[..., Answer],
        *arguments: Any,
        timeout: float = inf,
        on_message: Callable[[Any], object] | None = None,
        stop: Callable[[], bool] | None = None,
    ) -> Answer:
        """The function's answer or its exception, or else ProcessLost.

        `on_message` gets what the function passes to `tell_parent`. Once `stop` returns true, so
        does `stop_asked` in the child. Ctrl-C kills the child.
        """
        self.submit(function, *arguments, timeout=timeout)
        try:
            event = self.wait(on_message, stop)
        except BaseException:
            self.kill()
            raise
        return self.answer_in(event)

    def submit(self, function: Callable[..., Any], *arguments: Any, timeout: float = inf) -> None:
        log_level = logging.getLogger("pumpsched").getEffectiveLevel() or 1
        self._outbox.put((Kind.CALL, pickle.dumps((function, arguments, log_level))))
        self._timeout = self._seconds_left = timeout
        self._silence, self._checked = 0.0, monotonic()

    def wait(
        self,
        on_message: Callable[[Any], object] | None = None,
        stop: Callable[[], bool] | None = None,
    ) -> Event:
        """The event that ends the submitted call. After Ctrl-C one may wait again."""
        is_told = False
        while True:
            if stop and stop() and not is_told:
                self._outbox.put((Kind.STOP, b""))
                is_told = True
            if event := next_event(self._events):
                if event.kind != Kind.MESSAGE:
                    return event
                if on_message:
                    on_message(pickle.loads(event.payload))
            self.check_on_time()

    def answer_in(self, event: Event) -> Any:
        if event.kind == Kind.ENDED:
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(HEARTBEAT_SECONDS)
            self.kill()
            raise Crashed(f"crashed ({_cause(self._process.returncode)})")
        if event.kind == Kind.ERROR:
            raise pickle.loads(event.payload)
        return pickle.loads(event.payload)

    def check_on_time(self) -> None:
        """Kill the child and raise Hung if its call is overdue.

        A long gap between checks counts as short: the machine may have been asleep.
        """
        now = monotonic()
        passed, self._checked = min(now - self._checked, HEARTBEAT_SECONDS), now
        self._silence += passed
        self._seconds_left -= passed
        if self._silence > self._patience:
            self.kill()
            raise Hung(f"hung (no sign of life for {self._patience:g} s)")
        if self._seconds_left < 0:
            self.kill()
            raise Hung(f"timed out after {self._timeout:g} s")

    def kill(self) -> None:
        """May be called from any thread. A call in progress ends as Crashed."""
        self._process.kill()
        self._process.wait()
        self._outbox.put(None)

    def close(self, grace: float = 2.0) -> None:
        """Give a call in progress some seconds to tidy up, then kill the child."""
        self._outbox.put(None)
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(grace)
        self.kill()

    def _listen(self, replies: IO[bytes]) -> None:
        with replies:
            for kind, payload in read_frames(replies):
                self.has_started, self._silence = True, 0.0
                if kind != Kind.HEARTBEAT:
                    self._events.put(Event(self, kind, payload))
        self._events.put(Event(self, Kind.ENDED, b""))

    def _speak(self, requests: IO[bytes]) -> None:
        """In a thread, since writing to a frozen child blocks."""
        with suppress(OSError), requests:
            while frame := self._outbox.get():
                write_frame(requests, *frame)


def next_event(events: "SimpleQueue[Event]") -> Event | None:
    """Waits briefly. A child's log records are passed on here."""
    try:
        event = events.get(timeout=POLL_SECONDS)
    except Empty:
        return None
    if event.kind != Kind.LOG:
        return event
    record = logging.makeLogRecord(pickle.loads(event.payload))
    logging.getLogger(record.name).handle(record)
    return None


def inherited_settings() -> dict[str, str]:
    """Where a child finds code and files. It may work in another folder, so paths are absolute."""
    paths = {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
    for name in ("PUMPSCHED_NETWORKS", "PUMPSCHED_EPANET22"):
        if value := os.environ.get(name):
            paths[name] = str(Path(value).absolute())
    return paths


def _cause(status: int) -> str:
    if status < 0:
        with suppress(ValueError):
            return f"signal {signal.Signals(-status).name}"
    return f"exit status {status:#x}" if status > 255 else f"exit status {status}"
