"""`pumpsched dispatch`."""

import json
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

_MOST_VIOLATIONS = 10


def dispatch(
    station: Annotated[str, typer.Argument(help="A station file, or a stand-in: zeng or zhu.")],
    flow: Annotated[float | None, typer.Option(help="The flow, in the station's unit.")] = None,
    head: Annotated[float | None, typer.Option(help="The head, in the station's unit.")] = None,
    series: Annotated[
        Path | None, typer.Option(help="Orders: a CSV or .xlsx of time, flow and head.")
    ] = None,
    tariff: Annotated[str | None, typer.Option(help="A price file, or a price per kWh.")] = None,
    start_cost: Annotated[
        float | None, typer.Option(help="The cost of a start; in kWh if there is no tariff.")
    ] = None,
    min_run: Annotated[str | None, typer.Option(help="The shortest run, such as 30min.")] = None,
    running: Annotated[
        list[str] | None, typer.Option(help="A pump that is running now. Repeat for each.")
    ] = None,
    solver: Annotated[
        str | None, typer.Option(help="exact (the default), ce, ice, ga, iaga or aco.")
    ] = None,
    seed: Annotated[int | None, typer.Option(help="For the solvers other than exact.")] = None,
    out: Annotated[
        Path | None, typer.Option(help="Write dispatch.json, .csv and .html into this folder.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the result as JSON.")] = False,
) -> None:
    """Choose a station's pumps and speeds for a flow and a head, or for a series of orders."""
    from pumpsched.api.dispatch import dispatch as solve

    flags: dict[str, Any] = {
        "tariff": tariff,
        "start_cost": start_cost,
        "min_run": min_run,
        "running": running or None,
        "solver": solver,
        "seed": seed,
    }
    options = {key: value for key, value in flags.items() if value is not None}
    result = solve(station, flow=flow, head=head, series=series, **options)
    folder = result.write(out) if out else None
    if as_json:
        typer.echo(json.dumps(result.to_dict(), indent=2))
    else:
        _show(result.to_dict())
        if folder:
            typer.echo(_plain(f"\nReport: {folder / 'dispatch.html'}"))
        elif result.energy is not None:
            typer.echo("\nAdd --out DIR for the line-up of each order and a report.")
    problems = result.violations[:_MOST_VIOLATIONS]
    if more := len(result.violations) - len(problems):
        problems.append(f"And {more} more; --json lists them all.")
    for line in [*(f"Warning: {warning}" for warning in result.warnings), *problems]:
        typer.echo(_plain(line), err=True)
    if not result.feasible:
        raise typer.Exit(1)


def _show(summary: Mapping[str, Any]) -> None:
    from rich.console import Console
    from rich.table import Table

    from pumpsched.report.dispatch_tables import headlines, subject, tables

    lines = [f"{summary['station']}: {subject(summary)}"]
    lines += [f"{name}: {value}" for name, value in headlines(summary).items()]
    lines += [f"Tariff: {summary['tariff']}"] if summary.get("tariff") else []
    typer.echo(_plain("\n".join(lines)))
    console = Console(markup=False, emoji=False, highlight=False)
    for text in tables(summary):
        table = Table(box=None, pad_edge=False)
        for index, heading in enumerate([text.title, *text.headings[1:]]):
            table.add_column(_plain(heading), justify="right" if index else "left", overflow="fold")
        for row in text.rows:
            table.add_row(*map(_plain, row))
        console.print("", table)


def _plain(text: str) -> str:
    """A pump's name must not be able to steer the terminal."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", "?", text)
