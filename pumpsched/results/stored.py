"""Reading the record of one piece of work in a folder that can be resumed."""

import json
from pathlib import Path
from typing import TypeVar

from pydantic import ValidationError

from pumpsched.errors import InputError
from pumpsched.results.record import Record

Stored = TypeVar("Stored", bound=Record)


def read_stored(kind: type[Stored], path: Path, format_version: int) -> Stored | None:
    """A file that is damaged counts as missing, so that its work is done again."""
    try:
        data = json.loads(path.read_bytes())
        version = data["format_version"]
    except (OSError, ValueError, KeyError, TypeError, RecursionError):
        return None
    if version != format_version:
        raise InputError(f"{path}: format_version {version} is not known; upgrade pumpsched")
    try:
        return kind.model_validate(data)
    except ValidationError:
        return None
