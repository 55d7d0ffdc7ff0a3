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
    """Do every run of a grid of networks, scenarios, algorithms and seeds.

    Args:
        config: A .yaml file or a mapping, with a `grid`.
        out: The folder for the runs, tables and report. Runs found there are not done again.
        workers: How many runs to do at once. One for each core by default.
        scheduler: The address of a Dask cluster, to run there instead.
        dry_run: Do no run and write nothing, but add the column `estimated_seconds`.
        write: Without `out`, keep the runs in the folder pumpsched-NAME.
        progress: Called with an `ExperimentProgress` after each run.
        **options: Config keys, which win over the config's.

    Returns:
        A row for each run: its axes, its `status` and its figures. A run that fails raises
        nothing; its row has the cause under `error`.

    Raises:
        InputError: A file or an option cannot be used. This is found before anything runs.

    Examples:
        >>> sweep = {"network": "basic", "algorithm": "sea", "grid": {"seed": "1..2"}}
        >>> runs = pumpsched.experiment(sweep, evaluations=20, workers=1)
        >>> runs[["seed", "status"]].values.tolist()
        [[1, 'finished'], [2, 'finished']]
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
