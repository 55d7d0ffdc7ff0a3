"""Doing the days that a backtest's folder lacks: months side by side, and their days in turn."""

import logging
from collections import deque
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from time import monotonic
from typing import Self

from pumpsched.backtests.day_task import DayTask, Failure, day_task
from pumpsched.backtests.setup import Setup
from pumpsched.errors import InputError
from pumpsched.experiments.cluster import run_on_cluster
from pumpsched.experiments.local import run_locally
from pumpsched.files.output import write_atomically
from pumpsched.processes.child import usable_cores
from pumpsched.results.backtest import FORMAT_VERSION, DayRecord
from pumpsched.results.stored import read_stored

DAYS = "days"

logger = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True)
class BacktestProgress:
    """How a backtest stands, in days. `done` includes those that were `reused` from its folder."""

    done: int
    total: int
    reused: int
    without_plan: int
    seconds_left: float | None
    """None until a day has been planned."""
    folder: Path


class Runner:
    """Also the iterator of the days that can be begun. It yields again as days come back.

    A day's file is replaced in one step and named by all that decides it. So a killed command
    leaves nothing half done, and other settings in the same folder overwrite no day.
    """

    def __init__(self, setup: Setup, folder: Path) -> None:
        self.days: dict[date, DayRecord] = {}
        self.errors: list[str] = []
        self._setup, self._folder = setup, folder
        chains = setup.chains()
        self._next = {a: b for chain in chains for a, b in zip(chain, chain[1:], strict=False)}
        self._total = sum(map(len, chains))
        self._ready: deque[DayTask] = deque()
        for chain in chains:
            self._queue(chain[0], None)
        self._reused = len(self.days)

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> DayTask:
        if not self._ready:
            raise StopIteration
        return self._ready.popleft()

    def run(
        self, workers: int | None, scheduler: str | None, tell: Callable[[BacktestProgress], object]
    ) -> None:
        started = monotonic()
        tell(self._progress(0))
        if not self._ready:
            return
        try:
            (self._folder / DAYS).mkdir(exist_ok=True)
        except OSError as error:
            raise InputError(
                f"{self._folder / DAYS}: cannot write here ({error.strerror})"
            ) from None
        if scheduler:
            finished = run_on_cluster(self, scheduler)
        else:
            finished = run_locally(self, min(workers or usable_cores(), len(self._ready)))
        with closing(finished):
            for task, outcome in finished:
                self._take(task, outcome)
                tell(self._progress(monotonic() - started))

    def _take(self, task: DayTask, outcome: DayRecord | Failure) -> None:
        if isinstance(outcome, DayRecord):
            write_atomically(self._path(task), outcome.model_dump_json())
            logger.info("%s: %s, %.2f against %.2f", task.day, outcome.ran, *_costs(outcome))
            self.days[task.day] = outcome
            self._queue(self._next.get(task.day), outcome)
        elif outcome.lost and not task.without_search:
            self._ready.append(replace(task, without_search=outcome.error.capitalize()))
        else:
            self.errors.append(f"{task.day}: {outcome.error}")

    def _queue(self, day: date | None, before: DayRecord | None) -> None:
        """The first day from this one on that the folder does not have."""
        while day:
            task = day_task(self._setup, day, before, is_last=day not in self._next)
            if not (before := read_stored(DayRecord, self._path(task), FORMAT_VERSION)):
                self._ready.append(task)
                return
            self.days[day], day = before, self._next.get(day)

    def _path(self, task: DayTask) -> Path:
        return self._folder / DAYS / f"{task.day}-{task.key}.json"

    def _progress(self, seconds: float) -> BacktestProgress:
        done, planned = len(self.days), len(self.days) - self._reused
        return BacktestProgress(
            done=done,
            total=self._total,
            reused=self._reused,
            without_plan=sum(bool(day.cause) for day in self.days.values()),
            seconds_left=seconds / planned * (self._total - done) if planned else None,
            folder=self._folder,
        )


def _costs(day: DayRecord) -> tuple[float, float]:
    return day.plan.cost, day.own.cost
