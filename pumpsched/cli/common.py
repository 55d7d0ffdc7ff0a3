"""Arguments and output that several commands share."""

import json
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any

import typer

from pumpsched.errors import InputError
from pumpsched.files.yaml_file import parse_yaml

NetworkArgument = Annotated[
    str,
    typer.Argument(metavar="NETWORK", help="An .inp file, a catalogue name or a config (.yaml)."),
]
TariffOption = Annotated[
    Path | None,
    typer.Option(help="Prices (CSV or .xlsx), or a utility's rate (OpenEI JSON or eeco CSV)."),
]
PresetOption = Annotated[
    str | None,
    typer.Option(
        help="A named set of limits: operator, for a plan to run; or a paper's: lopez-ibanez, "
        "granate or pereira."
    ),
]
SetOption = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Any config key, such as horizon=48h."),
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print JSON instead of text.")]

_CONTROL_CHARACTERS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
_NOT_CONFIG_KEYS = (
    "network",
    "write",
    "progress",
    "stop",
    "schedule",
    "write_config",
    "starts",
    "on_search",
)


def options_from(assignments: list[str] | None, **flags: Any) -> dict[str, Any]:
    """The flags that were given, then each --set in order."""
    options = {key: value for key, value in flags.items() if value is not None}
    for assignment in assignments or []:
        key, equals, value = (part.strip() for part in assignment.partition("="))
        if not equals or not key:
            raise InputError(f"--set {assignment}: expected KEY=VALUE")
        if key in _NOT_CONFIG_KEYS:
            raise InputError(f"--set {assignment}: '{key}' cannot be set this way")
        options[key] = parse_yaml(value, f"--set {key}")
    return options


def say(text: object, *, err: bool = False) -> None:
    typer.echo(printable(text), err=err)


def printable(text: object) -> str:
    """As plain text: an ID must not be able to steer the terminal."""
    return _CONTROL_CHARACTERS.sub("?", str(text))


def noted(notes: Iterable[str]) -> list[str]:
    """Imported late, so that `--help` does not wait for the numerical libraries."""
    from pumpsched.report import text

    return [text.noted(note) for note in notes]


def say_json(data: Any) -> None:
    typer.echo(json.dumps(data, indent=1))
