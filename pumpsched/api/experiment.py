"""Running a grid of runs."""

import os
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd

from pumpsched.experiments.analysis import HEADINGS, analyse, tables_of_tests
from pumpsched.experiments.estimate import estimate_seconds
from pumpsched.experiments.grid import Experiment, Source, load_experiment
from pumpsched.experiments.outcome import Outcome
from pumpsched.experiments.runner import ExperimentProgress, local_workers, run_missing
from pumpsched.experiments.store import INDEX, Index, Store, index_of
from pumpsched.experiments.tables import as_csv, runs_table, summary_table
from pumpsched.files.output import prepare_folder, write_all
from pumpsched.report.experiment import experiment_report

_OUTPUTS = (INDEX, "report.html", *(f"{name}.csv" for name in ("runs", "summary", *HEADINGS)))


def experiment(
    config: Source,
    *,
    out: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    dry_run: bool = False,
    write: bool = False,
    progress: Callable[[ExperimentProgress], object] | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Do every run of a grid, and return a row per run: its axes, `status` and figures.

    `config` is a .yaml file or a mapping, with a `grid`. `options` are config keys, which win over
    the config's. The runs, tables and report are kept in `out`, or with `write` in the folder
    pumpsched-NAME, and runs found there are not done again. `scheduler` is the address of a Dask
    cluster. A run that fails raises nothing: its row has the cause. `dry_run` does no run, writes
    nothing, and adds the column `estimated_seconds`.
    """
    running = {"out": out, "workers": workers, "scheduler": scheduler}
    plan = load_experiment(config, options | {k: v for k, v in running.items() if v is not None})
    index = index_of(plan)
    folder = plan.running.out or (Path(f"pumpsched-{plan.name}") if write else None)
    outcomes = Store(folder).outcomes(index) if folder else {}
    if dry_run:
        return _forecast(plan, index, outcomes)
    with ExitStack() as stack:
        if folder:
            store = Store(prepare_folder(folder, plan.name, _OUTPUTS, plan.inputs))
        else:
            store = Store(Path(stack.enter_context(TemporaryDirectory(prefix="pumpsched-"))))
        store.begin(index)
        try:
            run_missing(plan, store, outcomes, progress or (lambda _: None))
        except KeyboardInterrupt:
            if folder:
                write_summaries(folder, index, outcomes)
            raise
    return write_summaries(folder, index, outcomes) if folder else runs_table(index, outcomes)


def write_summaries(folder: Path, index: Index, outcomes: Mapping[str, Outcome]) -> pd.DataFrame:
    """The runs are written first, so that nothing in the analysis can lose them."""
    runs = runs_table(index, outcomes)
    summary = summary_table(runs, list(index.axes))
    write_all(folder, {"runs.csv": as_csv(runs), "summary.csv": as_csv(summary)})
    analyses = analyse(index, runs)
    files = {f"{name}.csv": as_csv(table) for name, table in tables_of_tests(analyses).items()}
    files["report.html"] = experiment_report(index, outcomes, runs, summary, analyses)
    write_all(folder, files)
    runs.attrs["notes"] = list(dict.fromkeys(note for own in analyses for note in own.notes))
    return runs


def _forecast(plan: Experiment, index: Index, outcomes: Mapping[str, Outcome]) -> pd.DataFrame:
    runs = runs_table(index, outcomes)
    seconds = runs["key"].map(estimate_seconds(plan, outcomes)).astype(float).fillna(0.0)
    runs["estimated_seconds"] = seconds.where(~runs["key"].duplicated(), 0.0)
    runs.attrs["workers"] = None if plan.running.scheduler else local_workers(plan)
    return runs
