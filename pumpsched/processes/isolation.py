"""Keeping EPANET out of the caller's process, where a crash or a hang would take everything.

Starting Python takes longer than most calls, so a child that has answered is kept for a while.
"""

import atexit
import logging
import os
import re
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import chdir, contextmanager, suppress
from pathlib import Path
from threading import Lock, Timer
from typing import Any, NamedTuple, TypeVar

from pumpsched.processes.child import Child, Crashed, ProcessLost, inherited_settings
from pumpsched.processes.serving import is_expendable

Answer = TypeVar("Answer")

IN_PROCESS = "PUMPSCHED_IN_PROCESS"
"""The environment variable that turns isolation off, for a debugger or a profiler."""
_IDLE_SECONDS = 20.0
"""Enough to bridge the calls of one job, or of a loop over jobs."""

logger = logging.getLogger(__name__)


class _Spare(NamedTuple):
    child: Child
    settings: dict[str, str]
    retirement: Timer


_spares: list[_Spare] = []
_lock = Lock()
_children_start = True


def can_start_children() -> bool:
    """In a frozen program, or one that embeds Python, `sys.executable` is not an interpreter."""
    is_python = re.match(r"(?i)python|pypy", Path(sys.executable or "").name)
    return bool(is_python) and not getattr(sys, "frozen", False) and _children_start


def should_isolate() -> bool:
    return not is_expendable() and not os.environ.get(IN_PROCESS) and can_start_children()


def isolated(subject: str, function: Callable[..., Answer], *arguments: Any) -> Answer:
    """Call a function that uses EPANET. `subject` begins the message if it crashes or hangs."""
    global _children_start
    if not should_isolate():
        return function(*arguments)
    child = None
    try:
        with borrowed_child() as child:
            return child.call(in_folder, working_folder(), function, *arguments)
    except ProcessLost as lost:
        if not isinstance(lost, Crashed) or (child and child.has_started):
            raise type(lost)(f"{subject} {lost}") from None
    except MemoryError:
        raise Crashed(f"{subject} ran out of memory") from None
    except OSError:
        if child:
            raise
    logger.warning("No child process starts here, so EPANET runs in this one.")
    _children_start = False
    return function(*arguments)


@contextmanager
def borrowed_child() -> Iterator[Child]:
    """A child for the caller alone. One that is left in the middle of a call must be killed."""
    settings = inherited_settings()
    with _lock:
        spare = _spares.pop() if _spares else None
    if spare:
        spare.retirement.cancel()
        if spare.settings != settings or not spare.child.is_alive:
            spare.child.kill()
            spare = None
    # An idle child must not hold the caller's folder, which Windows could then not delete.
    child = spare.child if spare else Child(folder=Path(sys.executable).parent)
    try:
        yield child
    finally:
        if child.is_alive:
            retirement = Timer(_IDLE_SECONDS, _retire, [child])
            retirement.daemon = True
            with _lock:
                _spares.append(_Spare(child, settings, retirement))
            retirement.start()


def working_folder() -> str:
    """A process may be left in a folder that has gone, or that it could not enter."""
    with suppress(OSError):
        if os.access(folder := Path.cwd(), os.X_OK):
            return str(folder)
    return tempfile.gettempdir()


def in_folder(folder: str, function: Callable[..., Answer], *arguments: Any) -> Answer:
    with chdir(folder):
        return function(*arguments)


@atexit.register
def _retire(child: Child | None = None) -> None:
    """End one idle child, or all."""
    with _lock:
        leaving = [spare for spare in _spares if child in (None, spare.child)]
        _spares[:] = [spare for spare in _spares if spare not in leaving]
    for spare in leaving:
        spare.child.kill()


def _forget_children() -> None:
    """After a fork they belong to the other process."""
    global _lock
    _lock = Lock()
    _spares.clear()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_forget_children)
