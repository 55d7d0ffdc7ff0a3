"""One task, in its own process and folder. It runs the very config that the user can download."""

import json
import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import pumpsched
from pumpsched.files.output import write_atomically
from pumpsched.processes.serving import stop_asked, tell_parent

INPUTS, OUTPUTS = Path("inputs"), Path("outputs")
CONFIG = INPUTS / "config.yaml"
ANSWER = "answer.json"
EPANET_REPORT = "epanet-report.txt"

_PROGRESS_SECONDS = 0.4

Answer = dict[str, Any]


class Point(NamedTuple):
    """A step of a task's progress, as the page's script gets it."""

    figures: dict[str, Any]


def _inspect() -> Answer:
    found = pumpsched.inspect(CONFIG)
    section = found.baseline.to_html(standalone=False)
    return {"inspection": found.to_dict(), "map": found.map(), "section": section}


def _optimize() -> Answer:
    told = -_PROGRESS_SECONDS

    def note(progress: pumpsched.Progress) -> None:
        nonlocal told
        if progress.seconds >= told + _PROGRESS_SECONDS:
            told = progress.seconds
            keys = ("share_done", "evaluations", "seconds", "best_cost", "feasible")
            tell_parent(Point({key: getattr(progress, key) for key in keys}))

    return _publish(pumpsched.optimize(CONFIG, progress=note, stop=stop_asked), OUTPUTS)


def _evaluate(schedule: dict[str, Any]) -> Answer:
    evaluation = pumpsched.evaluate(CONFIG, schedule)
    _save(OUTPUTS / "report.html", evaluation.to_html())
    _save(OUTPUTS / "schedule.csv", evaluation.to_csv())
    (OUTPUTS / "schedule.inp").write_bytes(evaluation.to_inp() or b"")
    return _shown(evaluation)


def _epanet(result: str) -> Answer:
    report = pumpsched.load_result(result).epanet_report()
    _save(OUTPUTS / EPANET_REPORT, report)
    energy = re.search(r"^ *Energy Usage:.*?Total Cost:.*?$", report, re.DOTALL | re.MULTILINE)
    return {"energy": energy[0] if energy else ""}


def _margin(result: str) -> Answer:
    return {"finding": pumpsched.margin(CONFIG, Path(result, "result.json")).to_dict()}


def _diagnose(result: str) -> Answer:
    return {"finding": pumpsched.diagnose(CONFIG, **_many_searches(result)).to_dict()}


def _front(result: str) -> Answer:
    # Staying close to an earlier plan would hold every point near its starts.
    found = pumpsched.front(CONFIG, warm_start=None, **_many_searches(result))
    return {"points": [_publish(own, OUTPUTS / str(at)) for at, own in enumerate(found)]}


def _many_searches(result: str) -> dict[str, Any]:
    # A budget that the user cut short once is too long to spend on each of many searches.
    stopped = pumpsched.load_result(result).to_dict()["stopped"] == "interrupted"
    budget = {"evaluations": None, "time_limit": None} if stopped else {}
    return {"on_search": lambda text: tell_parent(Point({"trying": text})), **budget}


def _publish(result: pumpsched.Result, folder: Path) -> Answer:
    result.write(folder)
    for path in [*folder.glob("*.html"), *folder.glob("*.json")]:
        _save(path, path.read_bytes().decode())
    return _shown(result)


def _shown(evaluation: pumpsched.Evaluation) -> Answer:
    return {"record": evaluation.to_dict(), "section": evaluation.to_html(standalone=False)}


def _save(path: Path, text: str) -> None:
    path.parent.mkdir(exist_ok=True)
    path.write_bytes(_without_folder(text).encode())


def _without_folder(text: str) -> str:
    """Users know their files by name, not by where the server keeps them."""
    for folder in (f"{INPUTS.absolute()}{os.sep}", f"{Path.cwd().parent}{os.sep}"):
        for written in (json.dumps(folder)[1:-1], json.dumps(folder, ensure_ascii=False)[1:-1]):
            text = text.replace(written, "")
        text = text.replace(folder, "")
    return text


KINDS: dict[str, Callable[..., Answer]] = {
    "inspect": _inspect,
    "optimize": _optimize,
    "evaluate": _evaluate,
    "epanet": _epanet,
    "margin": _margin,
    "diagnose": _diagnose,
    "front": _front,
}


def do(kind: str, arguments: dict[str, Any]) -> None:
    """The answer goes into the task's folder, where it outlives the server."""
    try:
        answer = KINDS[kind](**arguments)
    except pumpsched.PumpschedError as error:
        answer = {"error": _without_folder(str(error)).replace(f"{CONFIG}: ", "")}
    write_atomically(Path(ANSWER), _without_folder(json.dumps(answer)))
