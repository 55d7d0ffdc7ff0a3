"""From what the browser sent to a task's inputs, and from those to a download."""

import io
import zipfile
from collections.abc import Mapping
from pathlib import PurePath

from werkzeug.datastructures import FileStorage
from werkzeug.utils import secure_filename

import pumpsched
from pumpsched.web import worker
from pumpsched.web.fields import Form
from pumpsched.web.settings import config_from
from pumpsched.web.tasks import Inputs, Task

_UPLOADS = ("prices", "forecast", "levels")
_FILES = (*_UPLOADS, "earlier")
_LONGEST_NAME = 80


def network_inputs(form: Form, files: Mapping[str, FileStorage]) -> Inputs:
    if name := form.get("name"):
        if name not in pumpsched.networks():
            raise pumpsched.InputError(f"'{name}' is not in the catalogue")
        return Inputs({"network": name})
    if not (upload := files.get("network")):
        raise pumpsched.InputError("Choose an .inp file")
    name = f"{PurePath(safe_name(upload, 'network')).stem}.inp"
    return Inputs({"network": name}, {name: upload.read()})


def settings_inputs(task: Task, form: Form, files: Mapping[str, FileStorage]) -> Inputs:
    """The task's network under a filled-in form. A file stays until it is replaced or dropped."""
    given = {
        field: (safe_name(upload, field), upload.read())
        for field in _UPLOADS
        if (upload := files.get(field))
    }
    return inputs_from(task, form, given)


def inputs_from(task: Task, form: Form, given: Mapping[str, tuple[str, bytes]]) -> Inputs:
    """`given` has the new files by field, each with its name."""
    network, before = task.root.inputs, task.inputs
    stored, names = dict(network.files), {}
    for field in _FILES:
        if field in given:
            name, data = given[field]
        elif (name := before.form.get(field, "")) and not form.get(f"drop_{field}"):
            data = before.files[name]
        else:
            continue
        if field == "prices" and form.get("tariff") != "file":
            continue
        if field == "levels" and not name.lower().endswith((".csv", ".xlsx")):
            name += ".csv"  # By its ending, a config tells a file from a level.
        while name.lower() in {*map(str.lower, stored), worker.CONFIG.name, "schedule.csv"}:
            name = f"{field}-{name}"
        stored[name], names[field] = data, name
    config = network.config | config_from(form, task.root.answer["inspection"], names)
    return Inputs(config, stored, {k: v for k, v in form.items() if k not in _FILES} | names)


def safe_name(upload: FileStorage, fallback: str) -> str:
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
