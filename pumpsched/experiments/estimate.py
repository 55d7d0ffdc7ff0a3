"""How long the missing runs of an experiment will take."""

from collections import defaultdict
from collections.abc import Mapping
from math import inf
from statistics import fmean
from time import monotonic

from pumpsched.errors import PumpschedError
from pumpsched.experiments.execute import unpacked
from pumpsched.experiments.grid import Experiment
from pumpsched.experiments.outcome import Outcome
from pumpsched.experiments.runner import missing_tasks
from pumpsched.experiments.task import Task
from pumpsched.run.search import budget_for, search

_TRIAL = {
    "algorithm": "sea", "settings": {"population": 20}, "representation_settings": {},
    "evaluations": 150, "time_limit": None, "warm_start": None,
}  # fmt: skip
_TRIAL_SECONDS = 1.0
_DECIDE_SPEED = ("network", "horizon", "model", "simulator", "representation")


def estimate_seconds(experiment: Experiment, outcomes: Mapping[str, Outcome]) -> dict[str, float]:
    """By key. From the finished runs that differ only in their seed, or else from a short trial."""
    taken = defaultdict(list)
    for run in experiment.runs:
        if (outcome := outcomes.get(run.task.key)) and outcome.figures:
            taken[run.task.changed(seed=0).key].append(outcome.figures.seconds)
    trials: dict[str, tuple[float, float, float]] = {}
    seconds = {}
    for task in missing_tasks(experiment, outcomes):
        if like := taken.get(task.changed(seed=0).key):
            seconds[task.key] = fmean(like)
            continue
        kind = repr([task.config[key] for key in _DECIDE_SPEED])
        if kind not in trials:
            trials[kind] = _trial(task)
        fixed, each, default = trials[kind]
        count, limit = task.config["evaluations"], task.config["time_limit"]
        seconds[task.key] = min(fixed + each * count, limit or inf) if count else limit or default
    return seconds


def _trial(task: Task) -> tuple[float, float, float]:
    """Seconds for loading and the audits, for an evaluation, and for a run with no budget."""
    trial = task.changed(**_TRIAL, representation=task.config["representation"] or "relative")
    try:
        with unpacked(trial) as job:
            unlimited = job.config.model_copy(update={"evaluations": None})
            default = budget_for(job, unlimited, lambda: False, lambda _: None).seconds or 0.0
            began = monotonic()
            budget = budget_for(
                job, job.config, lambda: monotonic() > began + _TRIAL_SECONDS, lambda _: None
            )
            last_audit = search(job, job.config, budget).audit.seconds
            each = (monotonic() - began - last_audit) / max(budget.used, 1)
            return began - job.started + last_audit, max(each, 0.0), default
    except PumpschedError:
        return 0.0, 0.0, 0.0  # The run will fail as quickly.
