"""A small experiment, invented outcomes, and the command in a process of its own."""

import shutil
import subprocess
import sys
import time

from pumpsched.experiments.outcome import Figures, Outcome
from pumpsched.experiments.store import Index, Listed
from pumpsched.files.yaml_file import dump_yaml
from tests.support import DATA, ROOT

NETWORK = DATA / "networks" / "base.inp"
QUICK = {"algorithm": "sea", "evaluations": 60, "audit": {"step": "30min"}}


def write_config(folder, grid, **keys):
    folder.mkdir(exist_ok=True)
    shutil.copy(NETWORK, folder / "net.inp")
    path = folder / "study.yaml"
    path.write_text(dump_yaml({"network": "net.inp", **QUICK, **keys, "grid": grid}))
    return path


def start_command(*arguments):
    return subprocess.Popen(
        [sys.executable, "-m", "pumpsched", "experiment", *map(str, arguments)],
        cwd=ROOT, text=True, stdout=subprocess.PIPE, stderr=subprocess.STDOUT,
        start_new_session=True,
    )  # fmt: skip


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.01)
    return found


def stored(folder):
    """Each run's file, with a mark that changes whenever it is written again."""
    return {path.name: path.stat().st_mtime_ns for path in (folder / "runs").glob("*.json")}


def invented(axes, costs, problem_axes=()):
    """An index and outcomes from {levels: costs by seed}. A negative cost means infeasible."""
    runs, outcomes = [], {}
    for levels, own in costs.items():
        for seed, cost in enumerate(own):
            labels, key = dict(zip(axes, levels, strict=True), seed=seed), f"{len(runs):024}"
            runs.append(
                Listed(
                    key=key, labels=labels, network="net.inp", algorithm="sea",
                    representation="binary", seed=seed,
                )
            )  # fmt: skip
            figures = Figures(
                cost=abs(cost), feasible=cost > 0, verified=cost > 0 and seed > 0,
                verified_cost=abs(cost) + 1, baseline_cost=None, saving_percent=None, currency="",
                energy_kwh=1, peak_kw=1, starts=2, evaluations=100, seconds=1,
                stopped="evaluations", violations="",
            )  # fmt: skip
            steps = [(10, 2 * cost), (50, cost)] if cost > 0 else []
            outcomes[key] = Outcome(figures=figures, convergence=steps)
    levels = {axis: list(dict.fromkeys(r.labels[axis] for r in runs)) for axis in (*axes, "seed")}
    return Index(name="study", axes=levels, problem_axes=list(problem_axes), runs=runs), outcomes
