"""Turning a plan into the commands that both the simulator and the exported file carry out."""

from collections.abc import Sequence
from typing import NamedTuple

from pumpsched.network.controls import Command
from pumpsched.network.model import LinkKind
from pumpsched.schedule import Schedule


class Switch(NamedTuple):
    """A link that the schedule drives."""

    link: str
    kind: LinkKind
    on: str | float
    """The setting that switches it on: OPEN, a speed or a valve setting."""
    leader: int
    """Whose runs it takes: its own, or those of the pump that it follows."""
    follows: bool = False
    opposite: bool = False
    tank: str | None = None
    leader_starts_on: bool = False
    """Under level triggers, where the tank begins between the two levels."""


class LevelTriggers(NamedTuple):
    """From `starts[k]`, link p comes on below `levels[k][p][0]` and goes off above `[1]`."""

    starts: tuple[int, ...]
    levels: tuple[tuple[tuple[float, float], ...], ...]
    as_rules: bool = False
    """Levels are checked every rule time step, the first time after one. Else at every moment."""


Plan = Schedule | LevelTriggers


def commands(schedule: Schedule, switches: Sequence[Switch], horizon: int) -> list[Command]:
    """Every link's state at time 0, and each change before the horizon."""
    found = []
    for link, _, on, leader, follows, opposite, *_ in switches:
        running, resting = ("CLOSED", on) if opposite else (on, "CLOSED")
        settings = {0: resting}
        for start, end, speed in schedule[leader]:
            settings[start] = running if speed is None or follows else speed
            settings[end] = resting
        last = None
        for time, setting in settings.items():
            if setting != last and time < horizon:
                found.append(Command(time, link, setting))
            last = setting
    return found
