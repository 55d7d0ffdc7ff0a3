"""`auto` on its targets, on varied problems, and with a stage left out.

    python benchmarks/auto.py targets [ROW ...] [--seeds 10] [--seconds S]
    python benchmarks/auto.py varied
    python benchmarks/auto.py stages

Each run is a whole `pumpsched optimize` process, and its export is replayed independently.
Rows go to results/auto/<mode>.csv, replacing earlier ones of the same name and time limit. Run it
on an idle machine.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from importlib.util import find_spec
from pathlib import Path
from time import perf_counter

import pandas as pd
import psutil
import yaml

ROOT = Path(__file__).parent.parent
sys.path.insert(0, str(ROOT))

from tests.plain_epanet import replay  # noqa: E402

RESULTS = ROOT / "results" / "auto"
TARIFF = f"tariff={ROOT / 'tests/data/tariffs/plain.csv'}"
NET6 = str(Path(find_spec("wntr").origin).parent / "library/networks/Net6.inp")
POORMOND = Path(os.environ.get("PUMPSCHED_NETWORKS", "networks")).absolute() / "poormond"
_SHARED = POORMOND / "poormond.yaml"
_KEYS = yaml.safe_load(_SHARED.read_text("utf-8")) if _SHARED.exists() else {}
POORMOND_LIMITS = [f"{key}={json.dumps(value)}" for key, value in _KEYS.items() if key != "network"]
FEASIBLE_ONLY = "audit.require=false"

TARGETS = {
    "van-zyl": ("van-zyl", 30),
    "van-zyl-6000": ("van-zyl", None, "evaluations=6000"),
    "richmond": ("richmond", 120),
    **{
        f"anytown-{n}": ("anytown", 60, FEASIBLE_ONLY, f"constraints.max_starts={n}")
        for n in (1, 2, 3)
    },
    "anytown-audited": ("anytown", 60),
    "c-town": ("c-town", 120, TARIFF),
    "net3": ("net3", 120, TARIFF),
    "ada": ("ada", 30, "constraints.max_run_hours=8"),
    **{
        f"poormond-{day}": (POORMOND / f"poormond_day{day}.inp", 60, *POORMOND_LIMITS)
        for day in (1, 2, 3)
    },
    "richmond-operator": ("richmond", 45, "preset=operator"),
    "c-town-operator": ("c-town", 60, TARIFF, "preset=operator"),
    "van-zyl-speeds": ("van-zyl", 30, 'pumps={"*": {speed: [0.7, 1.0]}}'),
}
# Where the first plan is not enough, for `stages`.
TIGHT = {
    "van-zyl-1": ("van-zyl", 30, "constraints.max_starts=1"),
    "van-zyl-hourly": ("van-zyl", 30, "schedule_step=1h"),
    "ada-hourly": ("ada", 30, "constraints.max_run_hours=8", "schedule_step=1h"),
}
# Stand-in changes, none of which the method was tuned on.
CHANGES = {
    "midday-cheap": 'tariff={"10:00-16:00": 0.03, "16:00-21:00": 0.25, "21:00-10:00": 0.11}',
    "demand+12%": "demand.scale=1.12",
    "shuffled": "demand.shuffle=7",
    "half-full": "initial_levels=55%",
}
WITHOUT = ("nothing", "round", "plan", "replan", "descend", "vary", "anneal", "sweep", "own")


def optimize(network: str, seconds: float | None, *settings: str) -> dict[str, object]:
    with tempfile.TemporaryDirectory() as out:
        command = [sys.executable, "-m", "pumpsched", "optimize", str(network), "--out", out]
        command += ["--time-limit", str(seconds)] if seconds else []
        command += [word for setting in settings for word in ("--set", setting)]
        began, memory = perf_counter(), 0
        process = psutil.Popen(command, stdout=subprocess.DEVNULL)
        while process.poll() is None:
            try:
                family = [process, *process.children(recursive=True)]
                memory = max(memory, sum(member.memory_info().rss for member in family))
                process.wait(0.5)
            except psutil.Error:
                continue
        wall = perf_counter() - began
        result = json.loads(Path(out, "result.json").read_text("utf-8"))
        replayed = replay(Path(out, "schedule.inp"), everything=False).cost
    near = [
        m["seconds"]
        for m in result["convergence"]
        if m["feasible"] and m["cost"] <= result["cost"] + 0.005 * abs(result["cost"])
    ]
    return {
        "limit": seconds,
        **{
            key: result[key]
            for key in (
                "cost",
                "verified_cost",
                "feasible",
                "verified",
                "estimate",
                "evaluations",
                "stopped",
            )
        },
        "own_cost": result["baseline"]["cost"],
        "net_saving_percent": result["net_saving_percent"],
        "seconds_to_first_saving": result["details"].get("seconds_to_first_saving"),
        "own_controls_kept": len(result["details"].get("own_controls", ())),
        "replays": abs(replayed - result["cost"]) <= 1e-4 * abs(replayed),
        "seconds_to_half_percent": min(near, default=None),
        "found_by": result["convergence"][-1]["stage"] if result["convergence"] else "",
        "wall": wall,
        "megabytes": memory // 2**20,
    }


def cases(mode: str, rows: list[str]) -> dict[str, tuple]:
    if mode == "targets":
        return {row: TARGETS[row] for row in rows or TARGETS}
    if mode == "varied":
        return {
            f"{row} {name} {algorithm}": (*TARGETS[row], change, f"algorithm={algorithm}")
            for row in rows or ("van-zyl", "ada")
            for name, change in CHANGES.items()
            for algorithm in ("auto", "sea")
        }
    return {
        f"{row} without {stage}": (
            *(TARGETS | TIGHT)[row],
            f"settings.without=[{stage.removeprefix('nothing')}]",
        )
        for row in rows or ("van-zyl", "c-town", "anytown-3")
        for stage in WITHOUT
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("mode", choices=["targets", "varied", "stages"])
    parser.add_argument("rows", nargs="*")
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--seconds", type=float, help="in place of each row's own time limit")
    parser.add_argument("--only", default="", help="run only the cases whose name ends so")
    options = parser.parse_args()
    path = RESULTS / f"{options.mode}.csv"
    path.parent.mkdir(parents=True, exist_ok=True)
    for name, (network, seconds, *settings) in cases(options.mode, options.rows).items():
        if not name.endswith(tuple(options.only.split(","))):
            continue
        runs = pd.DataFrame(
            {
                "case": name,
                "seed": seed,
                **optimize(network, options.seconds or seconds, *settings, f"seed={seed}"),
            }
            for seed in range(1, options.seeds + 1)
        )
        earlier = pd.read_csv(path) if path.exists() else runs[:0]
        same = (earlier.case == name) & (earlier.limit.fillna(0) == (runs.limit[0] or 0))
        pd.concat([earlier[~same], runs]).round(3).to_csv(path, index=False)
        cost = runs.cost if FEASIBLE_ONLY in settings else runs.verified_cost
        print(
            f"{name}: median {cost.median():.2f}, {cost.min():.2f} to {cost.max():.2f}, "
            f"{runs.feasible.sum()} feasible, {runs.verified.sum()} verified, "
            f"{runs.replays.sum()} replay, {runs.seconds_to_half_percent.median():.1f} s to 0.5%, "
            f"longest {runs.wall.max():.1f} s, {runs.megabytes.max()} MB",
            flush=True,
        )


if __name__ == "__main__":
    main()
