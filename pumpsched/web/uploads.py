"""From what the browser sent to a task's inputs, and from those to a download."""

import io
import zipfile
from collections.abc import Mapping
from pathlib import PurePath

from werkzeug.datastructures import FileStorage
from werkzeug.utils import secure_filename

import pumpsched
from pumpsched.web import worker
from pumpsched.web.settings import Form, config_from
from pumpsched.web.tasks import Inputs, Task

_TABLES = ("prices", "forecast")
_LONGEST_NAME = 80


def network_inputs(form: Form, files: Mapping[str, FileStorage]) -> Inputs:
    if name := form.get("name"):
        if name not in pumpsched.networks():
            raise pumpsched.InputError(f"'{name}' is not in the catalogue")
        return Inputs({"network": name})
    if not (upload := files.get("network")):
        raise pumpsched.InputError("Choose an .inp file")
    name = f"{PurePath(_safe_name(upload, 'network')).stem}.inp"
    return Inputs({"network": name}, {name: upload.read()})


def settings_inputs(task: Task, form: Form, files: Mapping[str, FileStorage]) -> Inputs:
    """The task's network under a filled-in form. A table stays until it is replaced or dropped."""
    root = task.root
    stored, names = dict(root.inputs.files), {}
    wanted = {"prices": form.get("tariff") == "file", "forecast": not form.get("drop_forecast")}
    for field in filter(wanted.get, _TABLES):
        if upload := files.get(field):
            name, data = _safe_name(upload, field), upload.read()
        elif name := task.inputs.form.get(field, ""):
            data = task.inputs.files[name]
        else:
            continue
        while name.lower() in {*map(str.lower, stored), worker.CONFIG.name, "schedule.csv"}:
            name = f"{field}-{name}"
        stored[name], names[field] = data, name
    config = root.inputs.config | config_from(form, root.answer["inspection"], names)
    return Inputs(config, stored, {k: v for k, v in form.items() if k not in _TABLES} | names)


def _safe_name(upload: FileStorage, fallback: str) -> str:
    given = PurePath((upload.filename or "").replace("\\", "/"))
    stem = secure_filename(given.stem)[:_LONGEST_NAME] or fallback
    return f"{stem}.{secure_filename(given.suffix)[:8] or 'txt'}"


def archive(task: Task) -> bytes:
    """The config with every file that it names, and the schedule that came of it."""
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as packed:
        inputs = sorted((task.folder / worker.INPUTS).iterdir())
        for path in [*inputs, task.folder / worker.OUTPUTS / "schedule.csv"]:
            packed.write(path, path.name)
    return data.getvalue()
