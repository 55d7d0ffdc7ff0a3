"""`pumpsched backtest`."""

import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta
from math import inf
from pathlib import Path
from time import monotonic
from typing import TYPE_CHECKING, Annotated

import typer

from pumpsched.cli.common import (
    JsonOption,
    NetworkArgument,
    PresetOption,
    SetOption,
    TariffOption,
    options_from,
    say,
    say_json,
)
from pumpsched.errors import InputError

if TYPE_CHECKING:
    from pumpsched.backtests.runner import BacktestProgress

_INTERRUPTED = 130
_LOG_SECONDS = 10


def backtest(
    network: NetworkArgument,
    tariff: TariffOption = None,
    demands: Annotated[
        Path | None, typer.Option(help="A file of the demands on those days: CSV or .xlsx.")
    ] = None,
    first: Annotated[
        str | None,
        typer.Option("--from", metavar="DATE", help="The first day. The prices' first by default."),
    ] = None,
    last: Annotated[
        str | None,
        typer.Option("--to", metavar="DATE", help="The last day. The prices' last by default."),
    ] = None,
    days: Annotated[int | None, typer.Option(help="The number of days, in place of --to.")] = None,
    preset: PresetOption = None,
    time_limit: Annotated[float | None, typer.Option(help="Seconds for each day.")] = None,
    evaluations: Annotated[int | None, typer.Option(help="Schedules to try for each day.")] = None,
    seed: Annotated[int | None, typer.Option(help="The seed of the searches.")] = None,
    out: Annotated[
        Path | None, typer.Option(help="The folder. pumpsched-NAME-backtest by default.")
    ] = None,
    workers: Annotated[int | None, typer.Option(help="Months at once. One per core.")] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")
    ] = None,
    assignments: SetOption = None,
    as_json: JsonOption = False,
) -> None:
    """Plan every day of a month or a year, and compare the bills with the own controls'.

    The same command again does only the days that are missing. Exit status: 0 finished; 1 a month
    ended early; 2 bad input; 130 interrupted.
    """
    from pumpsched.api.backtest import backtest as run

    budget = {"time_limit": time_limit, "evaluations": evaluations, "seed": seed}
    flags = {"preset": preset, "out": out, "workers": workers, "demand.forecast": demands}
    options = options_from(assignments, tariff=tariff, **budget, **flags)
    for key in options.keys() & {"first", "last", "days", "scheduler"}:
        raise InputError(f"--set {key}: this is not a config key; see pumpsched backtest --help")
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with _progress() as progress:
            found = run(
                network,
                first=first,
                last=last,
                days=days,
                write=True,
                scheduler=scheduler,
                progress=progress,
                **options,
            )
    except KeyboardInterrupt:
        say("Interrupted. The finished days are kept, and the same command carries on.", err=True)
        raise typer.Exit(_INTERRUPTED) from None
    finally:
        signal.signal(signal.SIGTERM, previous)
    if as_json:
        say_json(found.to_dict())
    else:
        say(found)
        say(f"Wrote report.html, months.csv, days.csv and backtest.json in {found.folder}")
    raise typer.Exit(int(bool(found.errors)))


@contextmanager
def _progress() -> Iterator[Callable[["BacktestProgress"], None]]:
    """A line that renews itself on a terminal, and a new one now and then in a log."""
    from rich.console import Console

    console, logged = Console(stderr=True), -inf
    with console.status("Reading the input") as status:

        def show(state: "BacktestProgress") -> None:
            nonlocal logged
            text = f"{state.done:,} of {state.total:,} days"
            text += f" ({state.reused:,} from before)" if state.reused else ""
            text += f", {state.without_plan:,} without a plan" if state.without_plan else ""
            if state.seconds_left:
                text += f", about {timedelta(seconds=round(state.seconds_left))} left"
            status.update(text)
            if not console.is_terminal and monotonic() - logged > _LOG_SECONDS:
                logged = monotonic()
                say(text, err=True)

        yield show
