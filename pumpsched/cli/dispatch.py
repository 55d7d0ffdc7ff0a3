"""`pumpsched dispatch`."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

from pumpsched.cli.common import JsonOption, options_from, say, say_json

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
    assignments: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="Any station key, such as max_running=3."),
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Choose a station's pumps and speeds for a flow and a head, or for a series of orders."""
    from pumpsched.api.dispatch import dispatch as solve

    options = options_from(
        assignments,
        flow=flow,
        head=head,
        series=series,
        tariff=tariff,
        start_cost=start_cost,
        min_run=min_run,
        running=running or None,
        solver=solver,
        seed=seed,
    )
    result = solve(station, **options)
    folder = result.write(out) if out else None
    if as_json:
        say_json(result.to_dict())
    else:
        _show(result.to_dict())
        if folder:
            say(f"\nReport: {folder / 'dispatch.html'}")
        elif result.energy is not None:
            say("\nAdd --out DIR for the line-up of each order and a report.")
    problems = result.violations[:_MOST_VIOLATIONS]
    if more := len(result.violations) - len(problems):
        problems.append(f"And {more} more; --json lists them all.")
    for line in [*(f"Warning: {warning}" for warning in result.warnings), *problems]:
        say(line, err=True)
    if not result.feasible:
        raise typer.Exit(1)


def _show(summary: Mapping[str, Any]) -> None:
    from pumpsched.report.dispatch_tables import headlines, subject, tables

    lines = [f"{summary['station']}: {subject(summary)}"]
    lines += [f"{name}: {value}" for name, value in headlines(summary).items()]
    lines += [f"Tariff: {summary['tariff']}"] if summary.get("tariff") else []
    say("\n".join(lines))
    for table in tables(summary):
        rows = [[table.title, *table.headings[1:]], *table.rows]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        say("")
        for name, *cells in rows:
            say("  ".join([name.ljust(widths[0]), *map(str.rjust, cells, widths[1:])]))
