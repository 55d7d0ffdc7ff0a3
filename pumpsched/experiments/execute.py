"""Doing one task, from its own copy of its files."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from pumpsched.errors import PumpschedError
from pumpsched.experiments.outcome import Outcome, outcome_of
from pumpsched.experiments.task import Task
from pumpsched.run.config import anchored
from pumpsched.run.job import Job, load_job
from pumpsched.run.optimization import run_job
from pumpsched.version import __version__


@contextmanager
def unpacked(task: Task) -> Iterator[Job]:
    """An error names a file as the user knows it, without the temporary folder."""
    with TemporaryDirectory(prefix="pumpsched-") as folder:
        for name, content in task.files.items():
            Path(folder, name).parent.mkdir(exist_ok=True)
            Path(folder, name).write_bytes(content)
        try:
            yield load_job(anchored(task.config, Path(folder), "config"), {})
        except PumpschedError as error:
            text = re.sub(rf"{re.escape(folder)}.[0-9a-f]{{64}}.", "", str(error))
            raise PumpschedError(text) from None


def execute(task: Task, stop: Callable[[], bool] | None = None) -> Outcome:
    """Whatever goes wrong is the run's outcome. A search that was cut short has no figures."""
    try:
        if task.version != __version__:
            raise PumpschedError(f"the worker has pumpsched {__version__}, not {task.version}")
        with unpacked(task) as job:
            result, _ = run_job(job, stop=stop)
        if result.stopped == "interrupted":
            raise PumpschedError("the run was interrupted")
        return outcome_of(result, task.config)
    except Exception as error:
        return failure(task, error)


def failure(task: Task, error: BaseException) -> Outcome:
    kind = "" if isinstance(error, PumpschedError) else f"{type(error).__name__}: "
    return Outcome(error=f"{kind}{error}", config=task.config)
