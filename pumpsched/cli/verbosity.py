"""`-v`, which every command takes, before or after its name."""

import logging
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from inspect import Parameter, signature
from typing import Annotated, Any

import typer

from pumpsched.cli.common import printable

VerboseOption = Annotated[
    int,
    typer.Option(
        "-v",
        "--verbose",
        count=True,
        metavar="",
        show_default=False,
        help="Tell what is being done, on standard error. -vv tells more.",
    ),
]

_log = logging.getLogger("pumpsched")


class _StandardError(logging.Handler):
    """Looks the stream up for each line, since a progress bar puts its own in its place."""

    def emit(self, record: logging.LogRecord) -> None:
        is_warning = record.levelno >= logging.WARNING
        line = f"Warning: {record.getMessage()}" if is_warning else self.format(record)
        print(printable(line), file=sys.stderr, flush=True)


_handler = _StandardError()
_handler.setFormatter(logging.Formatter("%(asctime)s %(message)s", "%H:%M:%S"))


def show_log(verbose: int) -> None:
    if verbose:
        _log.setLevel(logging.INFO if verbose == 1 else logging.DEBUG)


def with_verbose(command: Callable[..., None]) -> Callable[..., None]:
    """The command with one more parameter, which Typer turns into the flag."""

    @wraps(command)
    def run(*, verbose: int = 0, **arguments: Any) -> None:
        show_log(verbose)
        command(**arguments)

    own = signature(command)
    flag = Parameter("verbose", Parameter.KEYWORD_ONLY, default=0, annotation=VerboseOption)
    run.__dict__["__signature__"] = own.replace(parameters=[*own.parameters.values(), flag])
    run.__annotations__ = command.__annotations__ | {"verbose": VerboseOption}
    return run


@contextmanager
def warnings_shown() -> Iterator[None]:
    """Afterwards, the logging of a program that calls `main` is as it was."""
    level = _log.level
    _log.setLevel(logging.WARNING)
    _log.addHandler(_handler)
    try:
        yield
    finally:
        _log.removeHandler(_handler)
        _log.setLevel(level)
