"""Doing the runs of an experiment that its folder lacks."""

import logging
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from time import monotonic

from pumpsched.experiments.cluster import run_on_cluster
from pumpsched.experiments.grid import Experiment
from pumpsched.experiments.local import run_locally
from pumpsched.experiments.outcome import Outcome
from pumpsched.experiments.revisions import current_revision
from pumpsched.experiments.store import Store
from pumpsched.experiments.task import Task
from pumpsched.processes.child import usable_cores

logger = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True)
class ExperimentProgress:
    """How an experiment stands. `done` includes the runs that `failed` or were `reused`."""

    done: int
    total: int
    reused: int
    failed: int
    seconds_left: float | None
    """None until a run has ended."""
    folder: Path


def missing_tasks(experiment: Experiment, outcomes: Mapping[str, Outcome]) -> list[Task]:
    """Failed runs are tried again. Going seed by seed keeps an unfinished grid balanced."""
    tasks = {run.task.key: run.task for run in experiment.runs}
    missing = [
        task for key, task in tasks.items() if not _is_done(experiment, task, outcomes.get(key))
    ]
    return sorted(missing, key=lambda task: task.config["seed"])


def local_workers(experiment: Experiment) -> int:
    return experiment.running.workers or usable_cores()


def run_missing(
    experiment: Experiment,
    store: Store,
    outcomes: dict[str, Outcome],
    progress: Callable[[ExperimentProgress], object],
) -> None:
    """Adds to `outcomes` as it goes, so that they are there even if it is interrupted."""
    missing = missing_tasks(experiment, outcomes)
    total, started = len(experiment.runs), monotonic()
    left, ran, failed = len(missing), 0, 0

    def tell() -> None:
        progress(
            ExperimentProgress(
                done=total - left,
                total=total,
                reused=total - left - ran,
                failed=failed,
                seconds_left=(monotonic() - started) / ran * left if ran else None,
                folder=store.folder,
            )
        )

    def still_missing() -> Iterator[Task]:
        """Another command on the same folder may have done some by now."""
        nonlocal left
        for task in missing:
            if (stored := store.get(task.key)) and _is_done(experiment, task, stored):
                outcomes[task.key], left = stored, left - 1
            else:
                yield task

    kept = {run.task.key: run.task for run in experiment.runs if run.task.key in outcomes}
    if missing and any(
        _is_done(experiment, task, outcomes[key]) and _is_outdated(task, outcomes[key])
        for key, task in kept.items()
    ):
        logger.warning(
            "%s holds runs of an earlier revision of their algorithm, and new runs will join "
            "them. Set redo_outdated=true, or choose a new folder, to keep them apart.",
            store.folder,
        )
    tell()
    if not missing:
        return
    timeout = experiment.running.run_timeout
    if address := experiment.running.scheduler:
        finished = run_on_cluster(still_missing(), address, timeout)
    else:
        finished = run_locally(still_missing(), min(local_workers(experiment), left), timeout)
    with closing(finished):
        for task, outcome in finished:
            store.put(task.key, outcome)
            outcomes[task.key] = outcome
            left, ran, failed = left - 1, ran + 1, failed + (outcome.figures is None)
            tell()


def _is_done(experiment: Experiment, task: Task, outcome: Outcome | None) -> bool:
    if outcome is None or outcome.figures is None:
        return False
    return not (experiment.running.redo_outdated and _is_outdated(task, outcome))


def _is_outdated(task: Task, outcome: Outcome) -> bool:
    current = current_revision(task.config["algorithm"])
    return outcome.figures is not None and outcome.figures.algorithm_revision < current
