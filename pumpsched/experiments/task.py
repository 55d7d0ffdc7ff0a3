"""One run with everything that it reads, so that a machine with no shared disk can do it."""

import hashlib
import json
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from pumpsched.errors import InputError, PumpschedError
from pumpsched.experiments.execute import unpacked
from pumpsched.experiments.outcome import Outcome, outcome_of
from pumpsched.files.text import read_bytes
from pumpsched.network.document import MAX_BYTES
from pumpsched.run.config import Config
from pumpsched.run.job import network_path
from pumpsched.run.optimization import run_job
from pumpsched.run.search import with_method
from pumpsched.tariff.options import file_holders
from pumpsched.version import __version__

_KEY_SCHEME = "0.1.0"
"""The release that first made these keys. It stays, so that stored runs are still found."""


@dataclass(frozen=True)
class Task:
    config: dict[str, Any]
    """Fully resolved. Each file is called CHECKSUM/NAME, wherever it came from."""
    files: dict[str, bytes]
    version: str = __version__

    @cached_property
    def key(self) -> str:
        identity = json.dumps([_KEY_SCHEME, self.config])
        return hashlib.sha256(identity.encode()).hexdigest()[:24]

    def changed(self, **keys: Any) -> "Task":
        return replace(self, config=self.config | keys)

    @property
    def time_limit(self) -> float | None:
        return self.config["time_limit"]

    def execute(self, stop: Callable[[], bool] | None = None) -> Outcome:
        """Whatever goes wrong is the run's outcome. A search that was cut short has no figures."""
        try:
            with unpacked(self) as job:
                result, *_ = run_job(job, stop=stop)
            if result.stopped == "interrupted":
                raise PumpschedError("the run was interrupted")
            return outcome_of(result, self.config)
        except Exception as error:
            return self.failure(error)

    def failure(self, error: BaseException) -> Outcome:
        kind = "" if isinstance(error, PumpschedError) else f"{type(error).__name__}: "
        return Outcome(error=f"{kind}{error}", config=self.config)


class Packer:
    """Reads each file once, so that every run gets the very bytes that its key was made from."""

    def __init__(self) -> None:
        self._read: dict[Path, tuple[str, bytes]] = {}

    @property
    def paths(self) -> list[Path]:
        return list(self._read)

    def pack(self, config: Config) -> Task:
        # Keys that do not go together fail in their own runs, and leave the rest of the grid.
        with suppress(InputError):
            config = with_method(config)
        data = config.as_json()
        data.update(workers=1, network=network_path(config))
        for group in ("settings", "representation_settings"):
            data[group] = dict(sorted(data[group].items()))
        places = [(data, "network"), (data, "warm_start"), (data["demand"], "forecast")]
        places += [(prices, "file") for prices in file_holders(data["tariff"])]
        places += [(data, "initial_levels")] if isinstance(config.initial_levels, Path) else []
        files = {}
        for holder, key in places:
            if holder.get(key) and not isinstance(holder[key], dict):  # a table given inline
                holder[key], files[holder[key]] = self._file(Path(holder[key]))
        return Task(data, files)

    def _file(self, path: Path) -> tuple[str, bytes]:
        if path not in self._read:
            content = read_bytes(path, limit=MAX_BYTES)
            self._read[path] = f"{hashlib.sha256(content).hexdigest()}/{path.name}", content
        return self._read[path]
