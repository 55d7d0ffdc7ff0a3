"""Where each pump works on its curve, as result.json stores it."""

from typing import Literal

from pumpsched.results.record import Record

PREFERRED_FLOW = (0.7, 1.2)
"""As shares of the flow at best efficiency: the usual preferred operating region of a
centrifugal pump. Outside it, recirculation or cavitation wears seals, bearings and impellers."""


class EfficiencyRecord(Record):
    """Flows are in the file's unit, and scaled to full speed by the affinity laws."""

    pump: str
    basis: Literal["efficiency curve", "design point"] | None
    """Where `best_flow` comes from. None where the file does not tell."""
    best_flow: float | None
    hours: float
    """For which it moves water."""
    hours_below: float | None
    hours_above: float | None
    head_curve: list[tuple[float, float]]
    """Flow and head. Empty for a constant-power pump."""
    efficiency_curve: list[tuple[float, float]]
    points: list[tuple[float, float]]
    """Flow, and the hours spent at about that flow."""
