"""What the page of each kind of finished task shows, besides its answer."""

from pathlib import Path
from typing import Any

from pumpsched.algorithms.registry import ALGORITHMS
from pumpsched.report.network_figure import map_figure
from pumpsched.report.page import Figure, label
from pumpsched.representations import REPRESENTATIONS
from pumpsched.web import runs_text, worker
from pumpsched.web.fields import FIELDS, Form, Inspection, label_of
from pumpsched.web.messages import field_of
from pumpsched.web.settings import first_form
from pumpsched.web.tasks import Task

_SHOWN_REPORT_BYTES = 300_000
_PURPOSES = {
    "report.html": "This page, to keep or print",
    "actions.csv": "What to switch and when, for the control room",
    "schedule.inp": "The model with the plan as its controls",
    "guarded.inp": "The plan, with overrides that protect the tanks",
    "setpoints.inp": "The plan as start and stop levels",
    "setpoints.csv": "The start and stop levels as a table",
    "schedule.csv": "Each pump's runs",
    "result.json": "Every figure, for other programs",
}


def of(task: Task) -> dict[str, Any]:
    first = task.root.answer["inspection"]
    if task.kind == "inspect":
        others = [name for name in ALGORITHMS if name != "auto"]
        return {
            "inspection": task.answer["inspection"],
            "first": first,
            "figure": map_figure(task.answer["map"]),
            "form": _form(task, first),
            "algorithms": [("", "auto (recommended)"), *((name, name) for name in others)],
            "representations": [("", "the algorithm's own"), *((r, r) for r in REPRESENTATIONS)],
        }
    if task.kind == "evaluate":
        return {"lines": runs_text.lines_of(task.answer["record"])}
    if task.kind == "epanet":
        with (task.folder / worker.OUTPUTS / worker.EPANET_REPORT).open("rb") as file:
            text = file.read(_SHOWN_REPORT_BYTES).decode(errors="replace")
            return {"report": text, "cut": bool(file.read(1))}
    if task.kind == "diagnose":
        return {"setting_name": lambda key: _setting_name(key, first, task.form)}
    if task.kind == "front":
        records = [point["record"] for point in task.answer["points"]]
        return {"records": records, "figure": records and _front_figure(records)}
    return {}


def downloads(task: Task, point: int | None = None) -> list[tuple[str, str]]:
    """The name of each file that a task wrote, and what it is for."""
    folder = task.folder / worker.OUTPUTS / Path("" if point is None else str(point))
    written = sorted(path.name for path in folder.glob("*") if path.is_file())
    names = dict.fromkeys([*(name for name in _PURPOSES if name in written), *written])
    return [(name, _PURPOSES.get(name, "")) for name in names]


def _form(task: Task, first: Inspection) -> dict[str, str]:
    form = {key: text for key, text in task.form.items() if not key.startswith("drop_")}
    if form and "schedule_step_unit" not in form and form.get("schedule_step", "")[-1:].isdigit():
        form["schedule_step"] += "" if ":" in form["schedule_step"] else "h"
    return form or first_form(first)


def _setting_name(key: str, first: Inspection, form: Form) -> str:
    if not (field := field_of(key, first, form)):
        return key
    unit = FIELDS[field].unit.format(**first["baseline"]["units"]) if field in FIELDS else ""
    # A remedy gives a share where the field takes a percentage.
    return label_of(field, first) + (f", {unit}" if unit and "%" not in unit else "")


def _front_figure(records: list[runs_text.Record]) -> Figure:
    trace = {
        "x": [record["starts"] for record in records],
        "y": [record["cost"] for record in records],
        "mode": "lines+markers",
        "line": {"shape": "hv"},
        "marker": {"size": 10},
        "hovertemplate": "%{x} starts: %{y:,.2f}<extra></extra>",
    }
    starts = {"tickformat": "d", "dtick": 1 + records[-1]["starts"] // 15, "zeroline": False}
    cost = label(", ".join(filter(None, ["Cost", records[0]["currency"]])))
    layout = {
        "height": 300,
        "xaxis": {"title": {"text": "Starts, all pumps together"}, **starts},
        "yaxis": {"title": {"text": cost}, "automargin": True},
    }
    return {"data": [trace], "layout": layout}
