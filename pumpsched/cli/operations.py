"""`margin`, `front` and `diagnose`."""

from pathlib import Path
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
    from pumpsched import Finding

SecondsOption = Annotated[float | None, typer.Option(help="Seconds for each search.")]


def _tell(search: str) -> None:
    say(f"Searching {search}", err=True)


def _finish(finding: "Finding", as_json: bool) -> None:
    if as_json:
        say_json(finding.to_dict())
    else:
        say(finding)
    raise typer.Exit(0 if finding.feasible else 1)


def margin(
    network: NetworkArgument,
    schedule: Annotated[
        Path | None, typer.Option(help="A schedule or a result.json. Else the own controls.")
    ] = None,
    tariff: TariffOption = None,
    preset: PresetOption = None,
    assignments: SetOption = None,
    as_json: JsonOption = False,
) -> None:
    """Show how far demand can rise or fall before a schedule breaks a limit."""
    options = options_from(assignments, tariff=tariff, preset=preset)
    _finish(pumpsched.margin(network, schedule, **options), as_json)


def diagnose(
    network: NetworkArgument,
    tariff: TariffOption = None,
    preset: PresetOption = None,
    time_limit: SecondsOption = None,
    assignments: SetOption = None,
    as_json: JsonOption = False,
) -> None:
    """Find which limit stands in the way of a schedule, and how little it has to give."""
    options = options_from(assignments, tariff=tariff, preset=preset, time_limit=time_limit)
    _finish(pumpsched.diagnose(network, on_search=_tell, **options), as_json)


def front(
    network: NetworkArgument,
    starts: Annotated[
        list[int] | None, typer.Option(min=0, help="A limit to try. Repeat it for more.")
    ] = None,
    out: Annotated[Path | None, typer.Option(help="Output folder. A new one by default.")] = None,
    tariff: TariffOption = None,
    preset: PresetOption = None,
    time_limit: SecondsOption = None,
    assignments: SetOption = None,
) -> None:
    """Show the trade-off of cost against starts, with a schedule for each point."""
    options = options_from(
        assignments, out=out, tariff=tariff, preset=preset, time_limit=time_limit
    )
    results = pumpsched.front(
        network, starts=starts or None, write=True, on_search=_tell, **options
    )
    if not results:
        say("No feasible schedule was found. `pumpsched diagnose` looks for the limit in the way.")
        raise typer.Exit(1)
    say("\n".join([f"Tariff: {results[0].to_dict()['tariff']}", *noted(results[-1].notes)]))
    say(f"{'Starts':>6} {'Cost':>12}  Audit")
    for result in results:
        audit = "verified" if result.verified else "feasible only"
        say(f"{result.to_dict()['starts']:>6} {result.cost:>12,.2f}  {audit}")
    folder = Path(results[0].folder or "").parent
    say(f"Wrote front.html, front.csv and a folder for each schedule in {folder}")
