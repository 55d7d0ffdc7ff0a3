"""The table of commands, and the one place where errors become exit statuses."""

import io
import sys
from typing import Annotated

import typer

from pumpsched.cli import backtest, dispatch, experiment, operations, scheduling, serve
from pumpsched.cli.common import say
from pumpsched.cli.verbosity import VerboseOption, show_log, warnings_shown, with_verbose
from pumpsched.errors import PumpschedError
from pumpsched.version import __version__

COMMANDS = (
    scheduling.optimize,
    scheduling.evaluate,
    scheduling.inspect,
    operations.margin,
    operations.front,
    operations.diagnose,
    backtest.backtest,
    scheduling.networks,
    dispatch.dispatch,
    experiment.experiment,
    serve.serve,
)

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for command in COMMANDS:
    app.command()(with_verbose(command))


def _show_version(asked: bool) -> None:
    if asked:
        say(f"pumpsched {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
    verbose: VerboseOption = 0,
) -> None:
    """Least-cost, audited pump schedules for EPANET water networks.

    Exit status: 0 feasible, 1 not feasible, 2 bad input.
    """
    show_log(verbose)


def main(arguments: list[str] | None = None) -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    try:
        with warnings_shown():
            app(arguments, prog_name="pumpsched")
    except PumpschedError as error:
        say(f"Error: {error}", err=True)
        sys.exit(2)
    except MemoryError:
        say("Error: out of memory. Try fewer --workers, or a shorter horizon.", err=True)
        sys.exit(2)
