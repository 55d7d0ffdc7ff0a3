"""A new plan from an earlier run and what has been measured since."""

from collections.abc import Mapping
from datetime import date, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from werkzeug.datastructures import FileStorage

from pumpsched import InputError
from pumpsched.clock import DAY, HOUR, MINUTE, format_clock, parse_time
from pumpsched.tables.measured_levels import Gauged, Measured, measured_levels
from pumpsched.tables.table import read_table
from pumpsched.web import uploads, worker
from pumpsched.web.fields import FieldError, Form, Typed, as_text
from pumpsched.web.messages import with_labels
from pumpsched.web.runs_text import Record
from pumpsched.web.tasks import Inputs, Task

_EARLIER = "earlier-result.json"
_BRIM = 0.02
"""The top of a tank, as a share of its height, in which no plan is asked to end."""
_PASSED_ON = ("demand", "day", "peak_so_far", "energy_so_far", ".unavailable", ".id", ".kw")
"""The fields of the settings that the form for replanning has too."""


def replanning_inputs(run: Task, form: Form, files: Mapping[str, FileStorage]) -> Inputs:
    """The run's settings, from the time now. What was not measured is as the run planned it."""
    inspection, record = run.root.answer["inspection"], run.answer["record"]
    typed = Typed(form, {}, inspection)
    clock = _clock(typed)
    measured = _measured(files["levels"], clock, run) if files.get("levels") else None
    if not (clock := clock or (measured and measured.start)):
        raise typed.error("start", "enter the time now, or choose a file of levels with times")
    before = parse_time(record["start_clock"])
    elapsed = (parse_time(clock) - before) % DAY
    settings = dict(run.form) | {key: form[key] for key in form if key.endswith(_PASSED_ON)}
    if (day := _day_of(record)) and settings.get("day") == run.form.get("day"):
        today = measured and measured.day or day + timedelta(before + elapsed >= DAY)
        settings["day"] = today.isoformat()
        elapsed = max((today - day).days * DAY + parse_time(clock) - before, 0)
    if record["horizon_seconds"] == DAY:
        elapsed %= DAY  # A day's plan is made to be repeated.
    settings |= _tanks(typed, run, elapsed, measured) | _pumps(typed, record, elapsed)
    settings |= {"start": clock, "drop_levels": "on", "algorithm": "", "representation": ""}
    settings["replanned"] = measured.account if measured else f"Levels at {clock}."
    earlier = (run.folder / worker.OUTPUTS / "result.json").read_bytes()
    return uploads.inputs_from(run, settings, {"earlier": (_EARLIER, earlier)})


def _clock(typed: Typed) -> str | None:
    if not (text := typed.text("start")):
        return None
    try:
        seconds = parse_time(text)
    except ValueError as error:
        raise typed.error("start", str(error)) from None
    if seconds > DAY or seconds % MINUTE:
        raise typed.error("start", f"'{text}' is not a time of day in whole minutes")
    return format_clock(seconds)


def _day_of(record: Record) -> date | None:
    day = (record["config"]["tariff"] or {}).get("day")
    return date.fromisoformat(day) if day else None


def _measured(upload: FileStorage, clock: str | None, run: Task) -> Measured:
    record = run.answer["record"]
    tanks = [Gauged(tank["id"], tank["min_level"], tank["max_level"]) for tank in record["tanks"]]
    zone = (record["config"]["tariff"] or {}).get("time_zone")
    with TemporaryDirectory(prefix="pumpsched-") as folder:
        upload.save(path := Path(folder, uploads.safe_name(upload, "levels")))
        try:
            table, unit = read_table(path), record["units"]["length"]
            found = measured_levels(table, tanks, unit, start=clock, time_zone=zone)
        except InputError as error:
            cause = with_labels(str(error).replace(str(path), path.name))
            raise FieldError("levels", "Measured levels", cause) from None
    return found._replace(account=with_labels(found.account))


def _tanks(typed: Typed, run: Task, elapsed: int, measured: Measured | None) -> dict[str, str]:
    """A tank that is low has a day to get back to where the earlier plan had it at this time."""
    record, settings = run.answer["record"], {}
    is_daily = (
        record["horizon_seconds"] % DAY == 0 and run.form.get("end_level") == "at_least_start"
    )
    for at, tank in enumerate(record["tanks"]):
        series, field = record["series"], f"tank.{at}"
        planned = float(np.interp(elapsed, series["seconds"], series["levels"][tank["id"]]))
        planned = min(max(round(planned, 4), tank["min_level"]), tank["max_level"])
        read = measured.levels.get(tank["id"], planned) if measured else planned
        level = typed.number(f"{field}.level", read)
        settings[f"{field}.level"] = as_text(level)
        if is_daily:
            settings[f"{field}.end"] = as_text(_end_level(tank, planned))
    return settings


def _end_level(tank: dict[str, Any], planned: float) -> float:
    return min(planned, tank["max_level"] - _BRIM * (tank["max_level"] - tank["min_level"]))


def _pumps(typed: Typed, record: Record, elapsed: int) -> dict[str, str]:
    settings = {}
    for at, pump in enumerate(typed.inspection["baseline"]["pumps"]):
        runs = [run for run in record["schedule"] if run["pump"] == pump["id"]]
        spans = [(parse_time(run["start"]), parse_time(run["end"])) for run in runs]
        planned = "on" if any(start <= elapsed < end for start, end in spans) else "off"
        switches = [time for span in spans for time in span if 0 < time <= elapsed]
        state = typed.text(f"pump.{at}.state") or planned
        hours = (elapsed - max(switches)) / HOUR if switches and state == planned else None
        settings[f"pump.{at}.state"] = state
        settings[f"pump.{at}.hours"] = as_text(hours and round(hours, 3))
    return settings
