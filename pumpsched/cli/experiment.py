"""`pumpsched experiment`."""

import re
import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta
from math import inf
from pathlib import Path
from time import monotonic
from typing import TYPE_CHECKING, Annotated

import typer

from pumpsched.cli.common import PresetOption, SetOption, options_from, say
from pumpsched.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

    from pumpsched.experiments.runner import ExperimentProgress

_INTERRUPTED = 130
_MOST_ROWS = 40
_MOST_CAUSES = 10
_LOG_SECONDS = 10


def experiment(
    config: Annotated[Path, typer.Argument(help="A config (.yaml) with a `grid`.")],
    out: Annotated[
        Path | None, typer.Option(help="The folder of the runs. pumpsched-NAME by default.")
    ] = None,
    workers: Annotated[int | None, typer.Option(help="Runs at once. One per core.")] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")
    ] = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="List the runs and estimate their time.")
    ] = False,
    preset: PresetOption = None,
    assignments: SetOption = None,
) -> None:
    """Run a grid of networks, scenarios, algorithms and seeds, and compare the results.

    The same command again does only the runs that are missing or failed. Exit status: 0 all
    finished, feasible or not; 1 some failed; 2 bad input; 130 interrupted.
    """
    from pumpsched.api.experiment import experiment as run

    # Elsewhere the network is the command's argument. Here it is an axis like any other.
    assignments = [re.sub(r"^\s*(?=network\s*=)", "grid.", own) for own in assignments or []]
    options = options_from(
        assignments, out=out, workers=workers, scheduler=scheduler, preset=preset
    )
    for key in options.keys() & {"config", "dry_run"}:
        raise InputError(f"--set {key}: this is not a config key")
    states: list[ExperimentProgress] = []
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with _progress(states) as progress:
            runs = run(config, dry_run=dry_run, write=True, progress=progress, **options)
    except KeyboardInterrupt:
        kept = f" {states[-1].done} of {states[-1].total} runs are kept." if states else ""
        say(f"Interrupted.{kept} The same command carries on.", err=True)
        raise typer.Exit(_INTERRUPTED) from None
    finally:
        signal.signal(signal.SIGTERM, previous)
    if dry_run:
        _show_forecast(runs)
        return
    _show_summary(runs, states[-1].folder)
    raise typer.Exit(int((runs["status"] != "finished").any()))


def _duration(seconds: float) -> str:
    return str(timedelta(seconds=round(seconds)))


@contextmanager
def _progress(
    states: list["ExperimentProgress"],
) -> Iterator[Callable[["ExperimentProgress"], None]]:
    """A bar on a terminal, and a line now and then in a log. `states` keeps the latest."""
    from rich import progress as bars
    from rich.console import Console

    console = Console(stderr=True)
    columns = bars.BarColumn(), bars.TimeElapsedColumn(), bars.TextColumn("{task.description}")
    bar = bars.Progress(*columns, console=console, transient=True, disable=not console.is_terminal)
    task, logged = bar.add_task(""), -inf

    def show(state: "ExperimentProgress") -> None:
        nonlocal logged
        text = f"{state.done:,} of {state.total:,} runs"
        text += f", {state.failed:,} failed" if state.failed else ""
        if state.seconds_left is not None:
            text += f", about {_duration(state.seconds_left)} left"
        if not states:
            say(f"{state.total:,} runs, of which {state.reused:,} are in {state.folder} already.")
            bar.start()
        elif not console.is_terminal and monotonic() - logged > _LOG_SECONDS:
            logged = monotonic()
            say(text, err=True)
        bar.update(task, completed=state.done, total=state.total, description=text)
        states[:] = [state]

    try:
        yield show
    finally:
        if console.is_terminal:
            bar.stop()


def _show_forecast(runs: "pd.DataFrame") -> None:
    seconds, workers = runs["estimated_seconds"], runs.attrs["workers"]
    listed = runs[[*runs.attrs["axes"], "status", "estimated_seconds"]]
    say(listed.to_string(index=False, formatters={"estimated_seconds": "{:.1f}".format}))
    to_do = (runs["status"] != "finished").sum()
    text = f"{len(runs):,} runs, {to_do:,} to do. Estimated time: {_duration(seconds.sum())}"
    text += " on one core"
    if workers and workers > 1:
        shared = max(seconds.sum() / workers, seconds.max())
        text += f", or {_duration(shared)} with {workers} workers"
    say(f"{text}.")


def _show_summary(runs: "pd.DataFrame", folder: Path) -> None:
    from pumpsched.experiments.tables import summary_table
    from pumpsched.report.experiment import notices, readable

    summary = readable(summary_table(runs, runs.attrs["axes"]))
    summary = summary.loc[:, :"Worst"].drop(columns=["Failed", "IQR"])
    say(summary.head(_MOST_ROWS).to_string(index=False))
    if len(summary) > _MOST_ROWS:
        say(f"And {len(summary) - _MOST_ROWS:,} more rows in summary.csv.")
    say("Costs are those of the feasible runs alone.")
    for note in [*notices(runs), *runs.attrs["notes"]]:
        say(f"Note: {note}")
    causes = runs.loc[runs["status"] == "failed", "error"].value_counts()
    for cause, count in causes.head(_MOST_CAUSES).items():
        say(f"{count:,} failed: {cause}", err=True)
    if len(causes) > _MOST_CAUSES:
        say(f"runs.csv has {len(causes) - _MOST_CAUSES:,} more causes.", err=True)
    say(f"Wrote report.html, runs.csv, summary.csv and the tests' tables in {folder}")
