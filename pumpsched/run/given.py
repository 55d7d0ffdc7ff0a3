"""Schedules that the user supplies: to evaluate, or to start a search from."""

import os
from collections.abc import Container, Mapping
from pathlib import Path
from typing import Any

from pumpsched.clock import DAY, parse_duration, parse_time
from pumpsched.errors import InputError
from pumpsched.problem.prepare import check_known
from pumpsched.problem.problem import Problem
from pumpsched.results.records import read_result
from pumpsched.schedule import NamedSchedule, Run, Schedule, tidy
from pumpsched.tables.schedule_file import read_schedule
from pumpsched.tables.schedule_runs import checked_run, first_overlap


def given_schedule(given: Any, problem: Problem) -> Schedule:
    """From a file, a table of runs, or runs per pump. A pump that is not named stays off."""
    if isinstance(given, str | os.PathLike):
        source, named = os.fspath(given), _from_file(Path(given), problem)
    else:
        source, named = "schedule", _from_rows(_rows(given), problem.horizon, _set_valves(problem))
    scheduled = [link.id for link in problem.pumps]
    for name, runs in named.items():
        if name in problem.network.links and name not in scheduled:
            raise InputError(f"{source}: {name} is not scheduled; list it under `pumps`")
        check_known([name], scheduled, "pump", source)
        kind = problem.network.links[name].kind
        if kind != "pump" and name not in _set_valves(problem) and any(r.speed for r in runs):
            hint = f". For a setting, give its range in pumps.{name}.setting" * (kind == "valve")
            raise InputError(f"{source}: {name} is a {kind}; only a pump has a speed{hint}")
    return tuple(named.get(name, ()) for name in scheduled)


def warm_schedule(path: Path, problem: Problem) -> Schedule:
    """An earlier plan, lined up by clock time. Pumps that are no longer scheduled are left out."""
    if path.suffix.lower() != ".json":
        return given_schedule(path, problem)
    named = _from_file(path, problem)
    if not any(link.id in named for link in problem.pumps):
        raise InputError(f"{path}: this result has none of the pumps that are being scheduled")
    return tuple(named.get(link.id, ()) for link in problem.pumps)


def _set_valves(problem: Problem) -> set[str]:
    """The valves whose setting is scheduled."""
    return {link.id for link in problem.pumps if link.kind == "valve" and link.speed_range}


def _from_file(path: Path, problem: Problem) -> NamedSchedule:
    clock, horizon = problem.network.times.start_clock, problem.horizon
    if path.suffix.lower() != ".json":
        return read_schedule(path, horizon=horizon, start_clock=clock, valves=_set_valves(problem))
    earlier = read_result(path)
    try:
        shift = (clock - parse_time(earlier.start_clock)) % DAY
    except ValueError as error:
        raise InputError(f"{path}: start_clock: {error}") from None
    period = max(earlier.horizon_seconds + -earlier.horizon_seconds % DAY, DAY)
    return {
        pump: tidy(
            Run(max(start + offset, 0), min(end + offset, horizon), speed)
            for offset in range(-shift, horizon, period)
            for start, end, speed in runs
        )
        for pump, runs in earlier.named_schedule().items()
    }


def _rows(given: Any) -> list[Any]:
    try:
        if hasattr(given, "to_dict") and hasattr(given, "columns"):
            return list(given.to_dict("records"))
        if isinstance(given, Mapping):
            keys = ("start", "end", "speed")
            return [
                {"pump": pump, **dict(zip(keys, run, strict=False))}
                for pump, runs in given.items()
                for run in runs
            ]
        return list(given)
    except TypeError:
        raise InputError("schedule: expected a file, a table, or a list of runs per pump") from None


def _from_rows(rows: list[Any], horizon: int, valves: Container[str]) -> NamedSchedule:
    runs: dict[str, dict[int, Run]] = {}
    for number, row in enumerate(rows, 1):
        try:
            runs.setdefault(str(row["pump"]), {})[number] = _run(
                row, horizon, str(row["pump"]) in valves
            )
        except (KeyError, TypeError, AttributeError):
            raise InputError(
                f"schedule, run {number}: it needs a pump, a start and an end"
            ) from None
        except ValueError as error:
            raise InputError(f"schedule, run {number}: {error}") from None
    for pump, own in runs.items():
        if clash := first_overlap(list(own.values())):
            number = list(own)[max(clash)]
            raise InputError(f"schedule, run {number}: it overlaps another run of {pump}")
    return {pump: tidy(own.values()) for pump, own in runs.items()}


def _run(row: Mapping[str, Any], horizon: int, is_setting: bool) -> Run:
    start, end = parse_duration(row["start"]), parse_duration(row["end"])
    speed = row.get("speed", row.get("setting"))
    is_empty = speed is None or speed == "" or speed != speed  # pandas leaves NaN in empty cells
    return checked_run(
        start, end, None if is_empty else float(speed), horizon, is_setting=is_setting
    )
