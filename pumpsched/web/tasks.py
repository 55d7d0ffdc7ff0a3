"""Work done for the page. Each task has its own address, folder and process.

A task's inputs never change once it has started. That is why a reload loses nothing, and why
two tabs cannot disturb each other.
"""

import json
import os
import secrets
import subprocess
import sys
import threading
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import Any

from pumpsched import InputError
from pumpsched.files.yaml_file import dump_yaml
from pumpsched.web import worker

MOST_RUNNING = 6


@dataclass(frozen=True)
class Inputs:
    """A config, the uploads that it names, and the form that it was made from."""

    config: dict[str, Any]
    files: Mapping[str, bytes] = field(default_factory=dict)
    form: Mapping[str, str] = field(default_factory=dict)


@dataclass
class Task:
    id: str
    kind: str
    inputs: Inputs
    parent: "Task | None"
    folder: Path
    process: "subprocess.Popen[bytes]"
    started: datetime = field(default_factory=datetime.now)
    abandoned: bool = False

    @property
    def name(self) -> str:
        return str(self.inputs.config["network"]).removeprefix("./")

    @property
    def root(self) -> "Task":
        """The first inspection of this network."""
        return self.parent.root if self.parent else self

    def nearest(self, kind: str) -> "Task | None":
        return self if self.kind == kind else self.parent and self.parent.nearest(kind)

    @property
    def state(self) -> str:
        if self.process.poll() is None:
            return "stopping" if (self.folder / worker.STOP).exists() else "running"
        return "failed" if "error" in self.answer else "done"

    @cached_property
    def answer(self) -> dict[str, Any]:
        """Only for a task that has ended."""
        try:
            return dict(json.loads((self.folder / worker.ANSWER).read_bytes()))
        except (OSError, ValueError):
            if self.abandoned:
                return {"error": "Cancelled."}
            return {
                "error": f"{self.name}: the calculation ended unexpectedly, with status "
                f"{self.process.returncode}. The server's terminal may say more."
            }

    def progress(self) -> list[dict[str, Any]]:
        path = self.folder / worker.PROGRESS
        lines = path.read_bytes().split(b"\n")[:-1] if path.exists() else []
        return [json.loads(line) for line in lines]

    def cancel(self) -> None:
        """A search is asked to finish with its best so far. Anything else just ends."""
        if self.kind == "optimize":
            (self.folder / worker.STOP).touch()
        else:
            self.kill()

    def kill(self) -> None:
        self.abandoned = True
        self.process.kill()
        self.process.wait()


class Tasks:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._tasks: dict[str, Task] = {}
        self._lock = threading.Lock()

    def get(self, key: str) -> Task | None:
        return self._tasks.get(key)

    def all(self) -> list[Task]:
        return list(self._tasks.values())

    def start(
        self, kind: str, inputs: Inputs, parent: Task | None = None, **arguments: Any
    ) -> Task:
        with self._lock:
            if sum(task.process.poll() is None for task in self.all()) >= MOST_RUNNING:
                raise InputError(
                    f"{MOST_RUNNING} calculations are running already. Wait for one, or cancel it."
                )
            key = secrets.token_hex(8)
            folder = self._folder / key
            (folder / worker.INPUTS).mkdir(parents=True)
            for name, data in inputs.files.items():
                (folder / worker.INPUTS / name).write_bytes(data)
            (folder / worker.CONFIG).write_text(dump_yaml(inputs.config), encoding="utf-8")
            (folder / worker.REQUEST).write_text(json.dumps([kind, arguments]), encoding="utf-8")
            process = subprocess.Popen(
                [sys.executable, "-P", "-m", worker.__name__],
                cwd=folder,
                env=_environment(),
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                start_new_session=True,
            )
            self._tasks[key] = Task(key, kind, inputs, parent, folder, process)
            return self._tasks[key]

    def close(self) -> None:
        for task in self.all():
            task.kill()


def _environment() -> dict[str, str]:
    """A worker starts in another folder, where relative paths would mean something else."""
    paths = {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
    if networks := os.environ.get("PUMPSCHED_NETWORKS"):
        paths["PUMPSCHED_NETWORKS"] = str(Path(networks).absolute())
    return os.environ | paths
