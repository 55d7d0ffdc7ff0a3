"""`optimize`, `evaluate`, `inspect` and `networks`."""

import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from threading import Event
from typing import TYPE_CHECKING, Annotated

import typer

import pumpsched
from pumpsched.cli.common import (
    JsonOption,
    NetworkArgument,
    PresetOption,
    SetOption,
    TariffOption,
    noted,
    options_from,
    say,
    say_json,
)

if TYPE_CHECKING:
    from pumpsched import Progress


def optimize(
    network: NetworkArgument,
    out: Annotated[Path | None, typer.Option(help="Output folder. A new one by default.")] = None,
    tariff: TariffOption = None,
    preset: PresetOption = None,
    seed: Annotated[int | None, typer.Option(help="Random seed. 1 by default.")] = None,
    evaluations: Annotated[int | None, typer.Option(help="Budget in simulated days.")] = None,
    time_limit: Annotated[float | None, typer.Option(help="Budget in seconds.")] = None,
    algorithm: Annotated[str | None, typer.Option(help="auto (the default), sea, es, ...")] = None,
    representation: Annotated[
        str | None, typer.Option(help="binary, absolute, relative, level, count or speed.")
    ] = None,
    workers: Annotated[int | None, typer.Option(help="Worker processes.")] = None,
    assignments: SetOption = None,
) -> None:
    """Find the cheapest schedule that keeps the limits, audit it, and write it out."""
    options = options_from(
        assignments, out=out, tariff=tariff, preset=preset, seed=seed, workers=workers,
        evaluations=evaluations, time_limit=time_limit, algorithm=algorithm,
        representation=representation,
    )  # fmt: skip
    said: list[str] = []
    with _stop_on_interrupt(lambda: bool(said)) as stop, _progress_bar(said) as progress:
        result = pumpsched.optimize(network, write=True, progress=progress, stop=stop, **options)
    for note in noted(result.notes):
        if note not in said:
            say(note)
    if stop():
        say("Interrupted: this is the best schedule found so far.")
    say(result)
    if not result.feasible:
        say("`pumpsched diagnose` looks for the limit that is in the way.")
    *others, last = result.file_names
    say(f"Wrote {', '.join(others)} and {last} in {result.folder}")
    raise typer.Exit(0 if result.feasible else 1)


@contextmanager
def _stop_on_interrupt(searching: Callable[[], bool]) -> Iterator[Callable[[], bool]]:
    """The first Ctrl-C ends the search, and the second its audit. Before a search, it aborts."""
    asked = Event()

    def on_signal(*_: object) -> None:
        if asked.is_set() or not searching():
            raise KeyboardInterrupt
        asked.set()

    previous = {
        number: signal.signal(number, on_signal) for number in (signal.SIGINT, signal.SIGTERM)
    }
    try:
        yield asked.is_set
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)


@contextmanager
def _progress_bar(said: list[str]) -> Iterator[Callable[["Progress"], None]]:
    """Before the bar, tell the tariff and the notes; `said` collects those lines."""
    from rich import progress as bars
    from rich.console import Console

    console = Console(stderr=True)
    columns = bars.BarColumn(), bars.TimeElapsedColumn(), bars.TextColumn("{task.description}")
    bar = bars.Progress(*columns, console=console, transient=True, disable=not console.is_terminal)
    task = bar.add_task("", total=1)

    def show(state: "Progress") -> None:
        if not said:
            said.extend([f"Tariff: {state.tariff}", *noted(state.notes)])
            say("\n".join(said))
            bar.start()
        best = "none yet" if state.best_cost is None else f"{state.best_cost:,.2f}"
        suffix = "" if state.feasible or state.best_cost is None else " (not feasible)"
        text = f"{state.evaluations:,} evaluations, best {best}{suffix}"
        bar.update(task, completed=state.share_done, description=text)

    try:
        yield show
    finally:
        if console.is_terminal:
            bar.stop()


def evaluate(
    network: NetworkArgument,
    schedule: Annotated[
        Path | None, typer.Option(help="Runs or an hour-by-pump table. Else the own controls.")
    ] = None,
    tariff: TariffOption = None,
    preset: PresetOption = None,
    assignments: SetOption = None,
    as_json: JsonOption = False,
) -> None:
    """Cost and audit a schedule, or the file's own controls."""
    options = options_from(assignments, tariff=tariff, preset=preset)
    evaluation = pumpsched.evaluate(network, schedule, **options)
    data = evaluation.to_dict()
    say("\n".join([f"Tariff: {data['tariff']}", *noted(evaluation.notes)]), err=as_json)
    if as_json:
        say_json(data)
    else:
        say(evaluation)
    raise typer.Exit(0 if evaluation.feasible else 1)


def inspect(
    network: NetworkArgument,
    tariff: TariffOption = None,
    preset: PresetOption = None,
    assignments: SetOption = None,
    write_config: Annotated[
        Path | None, typer.Option(help="Write a commented starter config to this new file.")
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Show what was understood: pumps, tanks, controls, tariff and today's cost."""
    options = options_from(assignments, tariff=tariff, preset=preset)
    inspection = pumpsched.inspect(network, write_config=write_config, **options)
    if as_json:
        say_json(inspection.to_dict())
    else:
        say(inspection)
    if write_config:
        say(f"Wrote {write_config}", err=as_json)


def networks() -> None:
    """List the networks that can be named in place of a file."""
    for name, about in pumpsched.networks().items():
        say(f"{name:<18} {about}")
