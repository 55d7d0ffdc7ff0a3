"""Measures an experiment's bookkeeping, and the time to summarize a folder of 10,000 runs.

    python benchmarks/experiment_overhead.py [--runs 60] [--workers 1]

Bookkeeping is the share of the wall time that the workers did not spend inside a run. The large
folder holds copies of one real run with invented costs. Run it on an idle machine.
"""

import argparse
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter, process_time

import numpy as np

from pumpsched.api.experiment import experiment
from pumpsched.experiments.grid import load_experiment
from pumpsched.experiments.outcome import Outcome
from pumpsched.experiments.store import RUNS, Store

ONE_SECOND = {"network": "basic", "algorithm": "sea", "time_limit": 1}
LARGE_GRID = {
    "constraints.max_starts": "1..5",
    "demand.scale": [0.8, 0.9, 1.0, 1.1, 1.2],
    "representation": ["binary", "level", "absolute", "relative"],
    "seed": "1..100",
}


def bookkeeping(folder: Path, count: int, workers: int) -> Outcome:
    marks = []
    began = perf_counter()
    runs = experiment(
        ONE_SECOND | {"grid": {"seed": f"1..{count}"}},
        out=folder,
        workers=workers,
        progress=lambda _: marks.append(perf_counter()),
    )
    wall, inside = perf_counter() - began, runs["seconds"].sum() / workers
    print(f"{count} runs of {runs['seconds'].mean():.2f} s with {workers} worker(s): {wall:.1f} s")
    print(f"  bookkeeping in all: {1 - inside / wall:.1%}, with start-up and the report")
    later = runs["seconds"][workers:].sum() / workers
    print(f"  once under way:     {1 - later / (marks[-1] - marks[workers]):.1%}")
    outcome = Store(folder).get(runs["key"][0])
    assert outcome
    return outcome


def large_folder(folder: Path, sample: Outcome) -> None:
    assert sample.figures
    config, rng = ONE_SECOND | {"grid": LARGE_GRID}, np.random.default_rng(1)
    (folder / RUNS).mkdir(parents=True)
    for run in load_experiment(config, {}).runs:
        figures = sample.figures.model_copy(update={"cost": rng.normal(70, 2)})
        text = sample.model_copy(update={"figures": figures}).model_dump_json()
        (folder / RUNS / f"{run.task.key}.json").write_text(text, encoding="utf-8")
    began, cpu = perf_counter(), process_time()
    runs = experiment(config, out=folder)
    print(
        f"{len(runs):,} stored runs to tables, tests and a report: "
        f"{perf_counter() - began:.1f} s ({process_time() - cpu:.1f} s of CPU)"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--runs", type=int, default=60)
    parser.add_argument("--workers", type=int, default=1)
    arguments = parser.parse_args()
    with TemporaryDirectory() as folder:
        sample = bookkeeping(Path(folder, "short"), arguments.runs, arguments.workers)
        large_folder(Path(folder, "large"), sample)


if __name__ == "__main__":
    main()
