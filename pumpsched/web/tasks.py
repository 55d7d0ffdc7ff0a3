"""Work done for the page. Each task has its own address, folder and process.

A task's inputs never change once it has started, and all of it is in its folder. That is why a
reload or a restart of the server loses nothing, and why two tabs cannot disturb each other.
"""

import json
import logging
import re
import secrets
import shutil
import threading
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from pathlib import Path
from time import monotonic
from typing import Any

from pydantic import ValidationError

from pumpsched import InputError
from pumpsched.files.output import write_atomically
from pumpsched.files.yaml_file import dump_yaml
from pumpsched.processes.child import Child, ProcessLost
from pumpsched.results.record import Record
from pumpsched.web import worker

MOST_RUNNING = 6
FORMAT_VERSION = 1
UNUSED_DAYS = 7
"""How long a network is kept that was opened but never planned for."""

_INDEX = "task.json"
_KEY = re.compile(r"[0-9a-f]{16}")
_CLOSING_SECONDS = 10
"""How long a stopping server waits for its searches to audit their best so far."""

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Inputs:
    """A config, the uploads that it names, and the form that it was made from."""

    config: dict[str, Any]
    files: Mapping[str, bytes] = field(default_factory=dict)
    form: Mapping[str, str] = field(default_factory=dict)


class _Index(Record):
    """The stored format of task.json."""

    format_version: int = FORMAT_VERSION
    kind: str
    parent: str | None
    started: datetime
    config: dict[str, Any]
    files: list[str]
    form: dict[str, str]


class Task:
    def __init__(self, folder: Path, index: _Index, parent: "Task | None") -> None:
        self.id, self.folder, self.parent = folder.name, folder, parent
        self.kind, self.started, self.form = index.kind, index.started, index.form
        self.name = str(index.config["network"]).removeprefix("./")
        self.child: Child | None = None
        self.progress: list[dict[str, Any]] = []
        self._index = index
        self._answer: worker.Answer | None = None
        self._thread: threading.Thread | None = None
        self._stopping, self._abandoned = False, False

    @property
    def inputs(self) -> Inputs:
        try:
            files = {
                name: (self.folder / worker.INPUTS / name).read_bytes()
                for name in self._index.files
            }
        except OSError:
            raise InputError("The files of this run are gone. Open the network again.") from None
        return Inputs(self._index.config, files, self.form)

    @property
    def root(self) -> "Task":
        """The first inspection of this network."""
        return self.parent.root if self.parent else self

    def nearest(self, kind: str) -> "Task | None":
        return self if self.kind == kind else self.parent and self.parent.nearest(kind)

    @property
    def is_running(self) -> bool:
        return self._thread is not None and self._thread.is_alive()

    @property
    def state(self) -> str:
        if self.is_running:
            return "stopping" if self._stopping else "running"
        return "failed" if "error" in self.answer else "done"

    @property
    def answer(self) -> worker.Answer:
        """Only for a task that has ended."""
        if self._answer is None:
            try:
                self._answer = dict(json.loads((self.folder / worker.ANSWER).read_bytes()))
            except (OSError, ValueError):
                return {"error": "The server stopped before this was finished. Start it again."}
        return self._answer

    def begin(self, arguments: dict[str, Any]) -> None:
        # A search keeps EPANET in a further process, so that its best so far outlives a crash.
        self.child = Child(expendable=self.kind != "optimize", folder=self.folder)
        self._thread = threading.Thread(
            target=self._attend, args=(self.child, arguments), daemon=True
        )
        self._thread.start()

    def _attend(self, child: Child, arguments: dict[str, Any]) -> None:
        try:
            child.call(
                worker.do,
                self.kind,
                arguments,
                on_message=self._hear,
                stop=lambda: self._stopping,
            )
        except ProcessLost as lost:
            ended = f"{self.name}: the calculation ended unexpectedly: it {lost}."
            self._answer = {"error": "Cancelled." if self._abandoned else ended}
        except Exception:
            logger.exception("%s of %s failed", self.kind, self.name)
            cause = "the calculation ended unexpectedly. The server's terminal says more."
            self._answer = {"error": f"{self.name}: {cause}"}
        finally:
            child.close()

    def _hear(self, message: object) -> None:
        """The layers below send messages of their own, which are not for the page."""
        if isinstance(message, worker.Point):
            self.progress.append(message.figures)

    def cancel(self) -> None:
        """A search is asked to finish with its best so far. Anything else just ends."""
        if self.kind == "optimize":
            self._stopping = True
        else:
            self.kill()

    def kill(self) -> None:
        if self.child and self.is_running:
            self._abandoned = True
            self.child.kill()
            self.wait()

    def wait(self, seconds: float | None = None) -> None:
        if self._thread:
            self._thread.join(seconds)


class Tasks:
    """The tasks in a folder, those of earlier servers included."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._tasks: dict[str, Task] = {}
        self._lock = threading.RLock()
        for path in folder.iterdir():
            self.get(path.name)
        self._drop_unused()

    def get(self, key: str) -> Task | None:
        with self._lock:
            if key not in self._tasks and (task := self._load(key)):
                self._tasks[key] = task
            return self._tasks.get(key)

    def all(self) -> list[Task]:
        """Oldest first."""
        with self._lock:
            return sorted(self._tasks.values(), key=lambda task: task.started)

    def start(
        self, kind: str, inputs: Inputs, parent: Task | None = None, **arguments: Any
    ) -> Task:
        with self._lock:
            if sum(task.is_running for task in self.all()) >= MOST_RUNNING:
                raise InputError(
                    f"{MOST_RUNNING} calculations are running already. Wait for one, or cancel it."
                )
            if parent and kind == "optimize":
                parent = parent.root  # A run needs no other, so that each can be deleted.
            index = _Index(
                kind=kind,
                parent=parent.id if parent else None,
                started=datetime.now(),
                config=inputs.config,
                files=list(inputs.files),
                form=dict(inputs.form),
            )
            task = Task(self.folder / secrets.token_hex(8), index, parent)
            try:
                (task.folder / worker.INPUTS).mkdir(parents=True)
                for name, data in inputs.files.items():
                    (task.folder / worker.INPUTS / name).write_bytes(data)
                (task.folder / worker.CONFIG).write_text(dump_yaml(inputs.config), "utf-8")
                write_atomically(task.folder / _INDEX, index.model_dump_json())
            except (OSError, InputError) as error:
                shutil.rmtree(task.folder, ignore_errors=True)
                logger.error("Cannot keep a run in %s: %s", self.folder, error)
                raise InputError("The run cannot be saved. Is the disk full?") from None
            task.begin(arguments)
            self._tasks[task.id] = task
            return task

    def delete(self, run: Task) -> None:
        """The run with its views, and the network too if no other run is of it."""
        with self._lock:
            others = [t for t in self.all() if t.kind == "optimize" and t.root is run.root]
            for task in self.all():
                if task.root is run.root and (others == [run] or task.nearest("optimize") is run):
                    self._remove(task)

    def close(self) -> None:
        """Searches get some seconds to keep their best so far."""
        deadline = monotonic() + _CLOSING_SECONDS
        try:
            for task in self.all():
                task.cancel()
            for task in filter(lambda task: task.progress, self.all()):
                task.wait(max(deadline - monotonic(), 0))
        finally:
            for task in self.all():
                task.kill()

    def _load(self, key: str) -> Task | None:
        """A folder that is damaged, or from a later release, is left as it is."""
        if not _KEY.fullmatch(key):
            return None
        try:
            index = _Index.model_validate_json((self.folder / key / _INDEX).read_bytes())
        except (OSError, ValidationError):
            return None
        parent = self.get(index.parent) if index.parent else None
        if index.format_version != FORMAT_VERSION or (index.parent and not parent):
            return None
        return Task(self.folder / key, index, parent)

    def _drop_unused(self) -> None:
        recent = datetime.now() - timedelta(days=UNUSED_DAYS)
        tasks = self.all()
        kept = [
            task
            for task in tasks
            if task.started > recent
            or ((run := task.nearest("optimize")) and (run.folder / worker.OUTPUTS).exists())
        ]
        needed = {task.id for other in kept for task in _lineage(other)}
        for task in tasks:
            if task.id not in needed:
                self._remove(task)

    def _remove(self, task: Task) -> None:
        task.kill()
        del self._tasks[task.id]
        shutil.rmtree(task.folder, ignore_errors=True)


def _lineage(task: Task) -> list[Task]:
    return [task, *(_lineage(task.parent) if task.parent else [])]
