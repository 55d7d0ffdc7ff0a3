"""The age that water settles to when the day is repeated, as result.json stores it."""

from typing import Literal

from pumpsched.results.record import Record


class WaterAgeRecord(Record):
    """Ages are in hours, and each is the oldest water of the settled day."""

    highest: float | None
    """Over the tanks and the nodes with demand, of those that settled."""
    node: str | None
    tanks: dict[str, float | None]
    """None for a tank whose age did not settle."""
    settled: bool
    """Whether it did in every tank and at every node with demand."""
    unsettled: dict[str, float]
    """The tanks and nodes with demand whose age was still rising, and what it had reached."""
    dead_ends: list[str]
    """The junctions without demand whose age was still rising."""
    days: int
    ending: Literal["settled", "days", "deadline", "halted"]
    drifted: dict[str, float]
    """The tanks that repeating takes far from their starting level, and where they end up."""
