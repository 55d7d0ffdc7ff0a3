"""Optimizing, evaluating and inspecting a network."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

from pumpsched.api.log import log_job, log_outcome, logged
from pumpsched.api.results import CONTROL_ROOM, OUTPUTS, Evaluation, Inspection, Result
from pumpsched.errors import InputError
from pumpsched.files.output import prepare_folder, write_atomically
from pumpsched.network.catalogue import catalogue
from pumpsched.problem.audit import audit
from pumpsched.report.starter import starter_config
from pumpsched.run import advice
from pumpsched.run.comparison import evaluate_job
from pumpsched.run.given import given_schedule
from pumpsched.run.inspection import inspect_job
from pumpsched.run.job import MODEL_SOURCE, Source, load_job
from pumpsched.run.optimization import Progress
from pumpsched.run.planning import plan_job


def optimize(
    network: Source,
    *,
    write: bool = False,
    progress: Callable[[Progress], object] | None = None,
    stop: Callable[[], bool] | None = None,
    **options: Any,
) -> Result:
    """Find the cheapest schedule that keeps the limits, and audit it.

    `network` is an .inp file, a catalogue name, a config (a file or a mapping) or a
    WaterNetworkModel. `options` are config keys, which win over the config's. Files are written
    if `out` is set, or with `write` into a new folder. `progress` is called some ten times a
    second; when `stop` returns true, or on Ctrl-C, the best schedule so far is returned.
    """
    job = load_job(network, options)
    log_job(job)
    advice.refuse_if_pointless(job.problem, searching=True)
    out, folder = job.config.out, None
    is_new = out is None or not out.exists()
    if write or out:
        names = (*OUTPUTS, *(CONTROL_ROOM if job.config.control_room else ()))
        folder = prepare_folder(out, job.problem.name, names, job.inputs)
    try:
        record, file, handed_over = plan_job(job, logged(progress), stop)
    except BaseException:
        if folder and is_new and not any(folder.iterdir()):
            folder.rmdir()
        raise
    log_outcome(record)
    result = Result(record, file.to_bytes(), handed_over)
    if folder:
        result.write(folder)
    return result


def evaluate(network: Source, schedule: Any = None, **options: Any) -> Evaluation:
    """Cost and audit a schedule or, without one, the file's own controls.

    `schedule` is a CSV, .xlsx or result.json file, a table like `Result.schedule`, or runs per
    pump such as `{"P1": [("0:00", "7:00"), ("22:00", "24:00", 0.9)]}`.
    """
    job = load_job(network, options)
    log_job(job)
    advice.refuse_if_pointless(job.problem, searching=False)
    given = None if schedule is None else given_schedule(schedule, job.problem)
    checked = job.baseline if given is None else audit(job.problem, given)
    record = evaluate_job(job, None if given is None else checked)
    return Evaluation(record, checked.file.to_bytes())


def inspect(
    network: Source, *, write_config: str | os.PathLike[str] | None = None, **options: Any
) -> Inspection:
    """What was understood of a network. `write_config` names a new file for a starter config."""
    job = load_job(network, options)
    log_job(job)
    record = inspect_job(job)
    if write_config is not None:
        path, name = Path(write_config), job.config.network
        if path.exists():
            raise InputError(f"{path}: it exists already; choose another name for the new config")
        if job.config.network == MODEL_SOURCE:
            raise InputError("write_config: a config names a file; save the model as an .inp first")
        if name not in catalogue() and Path(name).is_relative_to(path.absolute().parent):
            name = f"./{Path(name).relative_to(path.absolute().parent).as_posix()}"
        write_atomically(path, starter_config(record, name, job.config))
    return Inspection(record)


def networks() -> dict[str, str]:
    """The catalogue: each name, with a line about it."""
    return {name: entry.about for name, entry in catalogue().items()}
