"""What makes a user's runs valid, whether they come from a file, from Python or from the page."""

from collections.abc import Sequence
from itertools import pairwise
from math import inf

from pumpsched.clock import format_time
from pumpsched.schedule import Run

MAX_SPEED = 2
"""Relative to the rated speed. Anything above it is a percentage or a frequency by mistake."""


def checked_run(
    start: int, end: int, speed: float | None, horizon: int, *, is_setting: bool = False
) -> Run:
    """Raises ValueError with the cause, for the caller to add the place."""
    if end <= start:
        raise ValueError(
            f"it must end after it starts, and {format_time(end)} is not after its start at "
            f"{format_time(start)}. Times count from the start of the simulation, so split a run "
            "that wraps round."
        )
    if end > horizon:
        limit = format_time(horizon)
        raise ValueError(f"it ends at {format_time(end)}, after the horizon of {limit}")
    return Run(start, end, checked_speed(speed, is_setting=is_setting))


def checked_speed(speed: float | None, *, is_setting: bool = False) -> float | None:
    """A valve's setting takes a speed's place. It is a flow or a pressure, so it has no cap."""
    if speed is not None and not (0 < speed < inf and (is_setting or speed <= MAX_SPEED)):
        raise not_a_speed(f"{speed:g}", is_setting=is_setting)
    return speed


def not_a_speed(text: str, *, is_setting: bool = False) -> ValueError:
    if is_setting:
        return ValueError(f"'{text[:60]}' is not a valve's setting, which is a number above 0")
    return ValueError(f"'{text[:60]}' is not a relative speed above 0 and up to {MAX_SPEED}")


def first_overlap(runs: Sequence[Run]) -> tuple[int, int] | None:
    """The indices of the first two runs that overlap, the one that starts earlier first."""
    in_order = sorted(range(len(runs)), key=lambda index: runs[index][:2])
    pairs = (pair for pair in pairwise(in_order) if runs[pair[1]].start < runs[pair[0]].end)
    return next(pairs, None)
