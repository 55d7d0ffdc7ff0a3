"""The addresses of the page. A POST starts a task, and a GET shows one."""

import io
from pathlib import Path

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
from pumpsched.report.page import COLOURS, environment, plotly_script
from pumpsched.report.text import money
from pumpsched.web import runs_text, uploads, views, worker
from pumpsched.web.fields import COLUMNS, FIELDS
from pumpsched.web.guards import MAX_UPLOAD_BYTES, guard
from pumpsched.web.messages import for_the_page, with_labelled_notes, with_labels
from pumpsched.web.replanning import replanning_inputs
from pumpsched.web.supply_fields import shown_rows
from pumpsched.web.tasks import Task, Tasks

_RECENT_RUNS = 12
_REFUSALS = {
    404: "There is nothing at this address. The run may have been deleted.",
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
        version=pumpsched.__version__,
        money=money,
        max_upload=MAX_UPLOAD_BYTES,
        fields=FIELDS,
        columns=COLUMNS,
        downloads=views.downloads,
        shown_rows=shown_rows,
    )
    app.jinja_env.filters.update(with_labels=with_labels, report=with_labelled_notes)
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


def _refused(message: object, status: int, field: str | None = None) -> Reply:
    if _wants_page():
        return page("failed.html", error=message, task=None), status
    return {"error": message, "field": field}, status


@routes.app_errorhandler(pumpsched.InputError)
def bad_input(error: pumpsched.InputError) -> Reply:
    return _refused(str(error), 400, getattr(error, "field", None))


@routes.app_errorhandler(HTTPException)
def refusal(error: HTTPException) -> Reply:
    status = error.code or 500
    return _refused(_REFUSALS.get(status, error.description), status)


@routes.get("/")
def home() -> Reply:
    runs = [task for task in _tasks().all() if task.kind == "optimize"]
    runs = [run for run in runs[::-1] if run.is_running or (run.folder / worker.OUTPUTS).exists()]
    shown = runs if "all" in request.args else runs[:_RECENT_RUNS]
    return page("home.html", catalogue=pumpsched.networks(), runs=shown, count=len(runs))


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


@routes.post("/tasks/<key>/follow/<any(inspect, epanet, margin, diagnose, front):kind>")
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


@routes.get("/tasks/<key>/replan")
def replan_form(key: str) -> Reply:
    run = _task(key, "optimize")
    return page("replan.html", task=run, run=run, first=run.root.answer["inspection"])


@routes.post("/tasks/<key>/replan")
def replan(key: str) -> Reply:
    run = _task(key, "optimize")
    inputs = replanning_inputs(run, request.form, request.files)
    return _started(_tasks().start("optimize", inputs, run))


@routes.post("/tasks/<key>/delete")
def delete(key: str) -> Reply:
    _tasks().delete(_task(key, "optimize"))
    return redirect("/", 303) if _wants_page() else {"goto": "/"}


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
    error, field = _failure(task) if state == "failed" else (None, None)
    return {
        "state": state,
        "error": error,
        "field": field,
        "progress": task.progress[request.args.get("since", 0, type=int) :],
    }


def _failure(task: Task) -> tuple[str, str | None]:
    return for_the_page(task.answer["error"], task.root.answer.get("inspection"), task.form)


@routes.get("/tasks/<key>")
def show(key: str) -> Reply:
    task = _task(key)
    state = task.state
    if state == "failed":
        return page("failed.html", task=task, error=_failure(task)[0])
    if state != "done":
        return page("running.html", task=task)
    return page(f"{task.kind}.html", task=task, run=task.nearest("optimize"), **views.of(task))


@routes.get("/tasks/<key>/files/<name>")
def download(key: str, name: str) -> Reply:
    task = _task(key, "optimize", "evaluate", "epanet")
    if name == "config.zip" and task.kind != "epanet":
        return send_file(io.BytesIO(uploads.archive(task)), as_attachment=True, download_name=name)
    return _file_in(task.folder / worker.OUTPUTS, name)


@routes.get("/tasks/<key>/points/<int:at>")
def point(key: str, at: int) -> Reply:
    """One schedule on the front of cost against starts."""
    task = _task(key, "front")
    if at >= len(task.answer["points"]):
        abort(404)
    return page("front.html", task=task, run=task.parent, chosen=at, **views.of(task))


@routes.get("/tasks/<key>/points/<int:at>/files/<name>")
def download_point(key: str, at: int, name: str) -> Reply:
    return _file_in(_task(key, "front").folder / worker.OUTPUTS / str(at), name)


def _file_in(folder: Path, name: str) -> Reply:
    files = {path.name: path for path in folder.glob("*") if path.is_file()}
    return send_file(files.get(name) or abort(404), as_attachment=True)
