"""The addresses of the page. A POST starts a task, and a GET shows one."""

import io
from pathlib import Path
from typing import Any

from flask import (
    Blueprint,
    Flask,
    Response,
    abort,
    current_app,
    redirect,
    request,
    send_file,
    url_for,
)
from flask import render_template as page
from flask.typing import ResponseReturnValue as Reply
from jinja2 import ChoiceLoader, FileSystemLoader
from werkzeug.exceptions import HTTPException

import pumpsched
from pumpsched.algorithms.registry import ALGORITHMS
from pumpsched.report.network_figure import map_figure
from pumpsched.report.page import COLOURS, environment, plotly_script
from pumpsched.report.text import money
from pumpsched.representations import REPRESENTATIONS
from pumpsched.web import runs_text, uploads, worker
from pumpsched.web.guards import MAX_UPLOAD_BYTES, guard
from pumpsched.web.settings import first_form
from pumpsched.web.tasks import Task, Tasks

_SHOWN_REPORT_BYTES = 300_000
_RECENT_RUNS = 12
_REFUSALS = {
    404: "There is nothing at this address. Runs are kept only until the server stops.",
    413: f"That is too large: uploads are limited to {MAX_UPLOAD_BYTES / 1e6:g} MB.",
}

routes = Blueprint("page", __name__)


def create_app(tasks: Tasks) -> Flask:
    app = Flask(__name__)
    app.extensions["tasks"] = tasks
    shared = environment().loader
    assert shared
    app.jinja_loader = ChoiceLoader([FileSystemLoader(Path(__file__).parent / "templates"), shared])
    app.jinja_env.globals.update(
        version=pumpsched.__version__, money=money, max_upload=MAX_UPLOAD_BYTES
    )
    guard(app)
    app.register_blueprint(routes)
    return app


def _tasks() -> Tasks:
    return current_app.extensions["tasks"]


def _task(key: str, *finished_kinds: str) -> Task:
    task = _tasks().get(key) or abort(404)
    if finished_kinds and not (task.kind in finished_kinds and task.state == "done"):
        abort(404)
    return task


def _wants_page() -> bool:
    """True for a link, and for a form that was sent before the page's script had loaded."""
    return "text/html" in request.headers.get("Accept", "")


def _started(task: Task) -> Reply:
    url = url_for(".show", key=task.id)
    return redirect(url, 303) if _wants_page() else ({"url": url}, 202)


def _refused(message: object, status: int) -> Reply:
    if _wants_page():
        return page("failed.html", error=message, task=None), status
    return {"error": message}, status


@routes.app_errorhandler(pumpsched.InputError)
def bad_input(error: pumpsched.InputError) -> Reply:
    return _refused(str(error), 400)


@routes.app_errorhandler(HTTPException)
def refusal(error: HTTPException) -> Reply:
    status = error.code or 500
    return _refused(_REFUSALS.get(status, error.description), status)


@routes.get("/")
def home() -> Reply:
    runs = [task for task in _tasks().all() if task.kind == "optimize" and task.state != "failed"]
    return page("home.html", catalogue=pumpsched.networks(), runs=runs[::-1][:_RECENT_RUNS])


@routes.get("/plots.js")
def plots_script() -> Reply:
    script = f"{plotly_script()}\n{environment().get_template('plots.js').render(colours=COLOURS)}"
    response = Response(script, mimetype="text/javascript")
    response.cache_control.no_cache = True
    response.add_etag()
    return response.make_conditional(request)


@routes.post("/networks")
def open_network() -> Reply:
    return _started(_tasks().start("inspect", uploads.network_inputs(request.form, request.files)))


@routes.post("/tasks/<key>/<any(inspect, optimize):kind>")
def apply_settings(key: str, kind: str) -> Reply:
    task = _task(key, "inspect")
    inputs = uploads.settings_inputs(task, request.form, request.files)
    return _started(_tasks().start(kind, inputs, task))


@routes.post("/tasks/<key>/follow/<any(inspect, epanet, margin, diagnose):kind>")
def follow_up(key: str, kind: str) -> Reply:
    """Another view of a finished run. Each is worked out once."""
    run = _task(key, "optimize")
    for task in _tasks().all():
        if task.parent is run and task.kind == kind and task.state != "failed":
            return _started(task)
    arguments = {} if kind == "inspect" else {"result": str(run.folder / worker.OUTPUTS)}
    return _started(_tasks().start(kind, run.inputs, run, **arguments))


@routes.get("/tasks/<key>/edit")
def edit(key: str) -> Reply:
    run = _task(key, "optimize")
    return page("edit.html", task=run, run=run, lines=runs_text.lines_of(run.answer["record"]))


@routes.post("/tasks/<key>/edit")
def evaluate_edit(key: str) -> Reply:
    run = _task(key, "optimize")
    record = run.answer["record"]
    pumps = enumerate(runs_text.lines_of(record))
    lines = {pump: request.form.get(f"runs.{at}", "") for at, pump in pumps}
    schedule = {pump: runs_text.read_line(pump, line, record) for pump, line in lines.items()}
    return _started(_tasks().start("evaluate", run.inputs, run, schedule=schedule))


@routes.post("/tasks/<key>/cancel")
def cancel(key: str) -> Reply:
    _task(key).cancel()
    return status(key)


@routes.post("/tasks/<key>/abandon")
def abandon(key: str) -> Reply:
    _task(key).kill()
    return status(key)


@routes.get("/tasks/<key>/status")
def status(key: str) -> Reply:
    task = _task(key)
    state = task.state
    return {
        "state": state,
        "error": task.answer["error"] if state == "failed" else None,
        "progress": task.progress()[request.args.get("since", 0, type=int) :],
    }


@routes.get("/tasks/<key>")
def show(key: str) -> Reply:
    task = _task(key)
    state = task.state
    if state == "failed":
        return page("failed.html", task=task, error=task.answer["error"])
    if state != "done":
        return page("running.html", task=task)
    return page(f"{task.kind}.html", task=task, run=task.nearest("optimize"), **_view(task))


def _view(task: Task) -> dict[str, Any]:
    if task.kind == "inspect":
        first = task.root.answer["inspection"]
        return {
            "inspection": task.answer["inspection"],
            "first": first,
            "figure": map_figure(task.answer["map"]),
            "form": task.inputs.form or first_form(first),
            "algorithms": _algorithms(),
            "representations": [("", "the algorithm's own"), *((r, r) for r in REPRESENTATIONS)],
        }
    if task.kind == "evaluate":
        return {"lines": runs_text.lines_of(task.answer["record"])}
    if task.kind == "epanet":
        with (task.folder / worker.OUTPUTS / worker.EPANET_REPORT).open("rb") as file:
            text = file.read(_SHOWN_REPORT_BYTES).decode(errors="replace")
            return {"report": text, "cut": bool(file.read(1))}
    return {}


def _algorithms() -> list[tuple[str, str]]:
    others = [name for name in ALGORITHMS if name != "auto"]
    return [("", "auto (recommended)"), *((name, name) for name in others)]


@routes.get("/tasks/<key>/files/<name>")
def download(key: str, name: str) -> Reply:
    task = _task(key, "optimize", "evaluate", "epanet")
    if name == "config.zip" and task.kind != "epanet":
        return send_file(io.BytesIO(uploads.archive(task)), as_attachment=True, download_name=name)
    files = {path.name: path for path in (task.folder / worker.OUTPUTS).iterdir()}
    return send_file(files.get(name) or abort(404), as_attachment=True)
