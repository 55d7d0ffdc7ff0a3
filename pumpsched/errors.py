"""The errors that pumpsched raises on purpose."""

from collections.abc import Iterable
from difflib import get_close_matches


class PumpschedError(Exception):
    """The root of all our errors. Its text is written for the user."""


class InputError(PumpschedError):
    """A file or an option cannot be used. The text names the file, the place and the cause."""


class SimulationError(PumpschedError):
    """EPANET could not be loaded, or refused a call."""


def suggestion(name: str, known: Iterable[str], *, most: int = 12) -> str:
    """The end of an error message: the nearest known name, or else the choices."""
    by_lower_case = {choice.lower(): choice for choice in known}
    nearest = get_close_matches(name.lower(), by_lower_case, n=1)
    if nearest:
        return f"Did you mean '{by_lower_case[nearest[0]]}'?"
    choices = list(by_lower_case.values())
    if not choices:
        return "There are none."
    more = f" and {len(choices) - most} more" if len(choices) > most else ""
    return f"The choices are {', '.join(choices[:most])}{more}."
