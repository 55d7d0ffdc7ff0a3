"""One task, in its own process and folder. It runs the very config that the user can download."""

import json
import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pumpsched

INPUTS, OUTPUTS = Path("inputs"), Path("outputs")
CONFIG = INPUTS / "config.yaml"
REQUEST, PROGRESS, ANSWER, STOP = "request.json", "progress.jsonl", "answer.json", "stop"
EPANET_REPORT = "epanet-report.txt"

_PROGRESS_SECONDS = 0.4

Answer = dict[str, Any]


def _inspect() -> Answer:
    found = pumpsched.inspect(CONFIG)
    section = found.baseline.to_html(standalone=False)
    return {"inspection": found.to_dict(), "map": found.map(), "section": section}


def _optimize() -> Answer:
    server, written = os.getppid(), -_PROGRESS_SECONDS

    def note(progress: pumpsched.Progress) -> None:
        nonlocal written
        if progress.seconds >= written + _PROGRESS_SECONDS:
            written = progress.seconds
            keys = ("share_done", "evaluations", "seconds", "best_cost", "feasible")
            _tell({key: getattr(progress, key) for key in keys})

    def stop() -> bool:
        return Path(STOP).exists() or os.getppid() != server

    result = pumpsched.optimize(CONFIG, progress=note, stop=stop)
    answer = _publish(result)
    _save("result.json", json.dumps(result.to_dict(), indent=1))
    return answer


def _evaluate(schedule: dict[str, Any]) -> Answer:
    return _publish(pumpsched.evaluate(CONFIG, schedule))


def _epanet(result: str) -> Answer:
    report = pumpsched.load_result(result).epanet_report()
    _save(EPANET_REPORT, report)
    energy = re.search(r"^ *Energy Usage:.*?Total Cost:.*?$", report, re.DOTALL | re.MULTILINE)
    return {"energy": energy[0] if energy else ""}


def _margin(result: str) -> Answer:
    return {"finding": pumpsched.margin(CONFIG, Path(result, "result.json")).to_dict()}


def _diagnose(result: str) -> Answer:
    # A budget that the user cut short once is too long to spend on each of many searches.
    stopped = pumpsched.load_result(result).to_dict()["stopped"] == "interrupted"
    budget = {"evaluations": None, "time_limit": None} if stopped else {}
    found = pumpsched.diagnose(CONFIG, on_search=lambda text: _tell({"trying": text}), **budget)
    return {"finding": found.to_dict()}


def _tell(progress: dict[str, Any]) -> None:
    with Path(PROGRESS).open("a", encoding="utf-8") as file:
        file.write(json.dumps(progress) + "\n")


def _publish(evaluation: pumpsched.Evaluation) -> Answer:
    _save("report.html", evaluation.to_html())
    (OUTPUTS / "schedule.csv").write_bytes(evaluation.to_csv().encode())
    (OUTPUTS / "schedule.inp").write_bytes(evaluation.to_inp() or b"")
    return {"record": evaluation.to_dict(), "section": evaluation.to_html(standalone=False)}


def _save(name: str, text: str) -> None:
    OUTPUTS.mkdir(exist_ok=True)
    (OUTPUTS / name).write_bytes(_without_folder(text).encode())


def _without_folder(text: str) -> str:
    """Users know their files by name, not by where the server keeps them."""
    folder = f"{INPUTS.absolute()}{os.sep}"
    return text.replace(json.dumps(folder)[1:-1], "").replace(folder, "")


KINDS: dict[str, Callable[..., Answer]] = {
    "inspect": _inspect,
    "optimize": _optimize,
    "evaluate": _evaluate,
    "epanet": _epanet,
    "margin": _margin,
    "diagnose": _diagnose,
}


def main() -> None:
    kind, arguments = json.loads(Path(REQUEST).read_bytes())
    try:
        answer = KINDS[kind](**arguments)
    except pumpsched.PumpschedError as error:
        answer = {"error": _without_folder(str(error)).removeprefix(f"{CONFIG}: ")}
    Path(ANSWER).write_text(_without_folder(json.dumps(answer)), encoding="utf-8")


if __name__ == "__main__":
    main()
