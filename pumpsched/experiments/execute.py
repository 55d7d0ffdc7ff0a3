"""Loading a task from its own copy of its files."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING

from pumpsched.errors import PumpschedError
from pumpsched.run.config import anchored
from pumpsched.run.job import Job, load_job
from pumpsched.version import __version__

if TYPE_CHECKING:
    from pumpsched.experiments.task import Task


@contextmanager
def unpacked(task: "Task") -> Iterator[Job]:
    """An error names a file as the user knows it, without the temporary folder."""
    if task.version != __version__:
        raise PumpschedError(f"the worker has pumpsched {__version__}, not {task.version}")
    with TemporaryDirectory(prefix="pumpsched-") as folder:
        for name, content in task.files.items():
            Path(folder, name).parent.mkdir(exist_ok=True)
            Path(folder, name).write_bytes(content)
        try:
            yield load_job(anchored(task.config, Path(folder), "config"), {})
        except PumpschedError as error:
            text = re.sub(rf"{re.escape(folder)}.[0-9a-f]{{64}}.", "", str(error))
            raise PumpschedError(text) from None
