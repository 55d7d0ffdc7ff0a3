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

    Args:
        network: An .inp file, a catalogue name, a config (a .yaml file or a mapping), or a WNTR
            `WaterNetworkModel`.
        write: Write the output files into a new folder. They are also written if `out` is set.
        progress: Called with a `Progress` some ten times a second.
        stop: Called as often. Once it returns true, as on Ctrl-C, the search ends and the best
            schedule so far is returned.
        **options: Config keys, which win over the config's: `tariff`, `preset`, `time_limit`,
            `constraints`, `out` and the rest. Use `preset="operator"` for a plan that will be run.

    Returns:
        The best schedule found, beside the file's own controls. If no schedule keeps the limits,
        it is the one that comes nearest, and its `feasible` is false.

    Raises:
        InputError: A file or an option cannot be used, or the network has nothing to schedule.
        PumpschedError: EPANET could not be loaded, or failed before there was any result.

    Examples:
        >>> night = {"22:00-07:00": 0.06, "07:00-22:00": 0.14}
        >>> result = pumpsched.optimize("basic", tariff=night, evaluations=30)
        >>> result.verified, result.cost < result.baseline.cost
        (True, True)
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

    Args:
        network: As for `optimize`.
        schedule: A CSV, .xlsx or result.json file, a table like `Result.schedule`, or a list of
            runs for each pump. A run is a start and an end, elapsed from the start of the
            simulation, and optionally a relative speed. A pump that is not named stays off.
        **options: Config keys, as for `optimize`.

    Returns:
        The cost, the limits that are broken, and the audit.

    Raises:
        InputError: A file or an option cannot be used, or the schedule has an unknown pump,
            overlapping runs or a run past the horizon.

    Examples:
        >>> day = pumpsched.evaluate("basic", {"P": [("0:00", "3:00", 0.9)]})
        >>> day.feasible, float(day.pumps.hours["P"])
        (False, 3.0)
        >>> "end_level" in list(day.violations.constraint)
        True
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
    """Show what was understood of a network, without searching.

    Args:
        network: As for `optimize`.
        write_config: A new file, to write a commented starter config to.
        **options: Config keys, as for `optimize`.

    Returns:
        The pumps, tanks, controls and tariff, and the cost under the file's own controls.

    Raises:
        InputError: A file or an option cannot be used, or `write_config` exists already.

    Examples:
        >>> seen = pumpsched.inspect("basic", write_config="basic.yaml")
        >>> list(seen.baseline.pumps.index), round(seen.baseline.cost)
        (['P'], 359)
    """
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
    """List the catalogue: the networks that can be named in place of a file.

    Returns:
        A line about each network, by its name.

    Examples:
        >>> pumpsched.networks()["van-zyl"]
        'Van Zyl, Savic and Walters (2004): 3 pumps, 2 tanks'
    """
    return {name: entry.about for name, entry in catalogue().items()}
