"""The records by which a plan is compared with the file's own controls."""

from pumpsched.results.record import Record

CUT_OFF = -1e4
"""EPANET gives a node that no source reaches a pressure below this."""

DEMAND_RISES = (0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.3, 0.5)
"""The shares that a demand margin tries."""


class PressureRecord(Record):
    """At the nodes with demand."""

    lowest: float
    node: str
    time: str
    service: float
    """20 m, in the file's unit."""
    low_nodes: dict[str, float]
    """The lowest pressure of each node that falls below `service`."""
    series: list[float | None]
    """The lowest at each of the outcome's `series.seconds`."""
    nodes: dict[str, list[float | None]] = {}
    """The same for the node that loses most by the plan, if one does."""


class DemandMarginRecord(Record):
    """Shares by which demand can rise. Each is the last one tried that held."""

    limits: float | None
    """Keeping every limit but the end levels. None if one is broken at the forecast."""
    tanks: float | None
    """With no tank running empty. None if one does at the forecast."""


class LimitRecord(Record):
    key: str
    where: str
    asked: float | str | None
    applied: float | str | None
    unit: str

    @property
    def eased(self) -> bool:
        return self.asked != self.applied
