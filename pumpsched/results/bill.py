"""The stored breakdown of a run's cost. docs/bills.md explains it."""

from typing import Literal

from pumpsched.results.record import Record

Kind = Literal["energy", "tier", "generation", "demand", "carbon", "water"]


class ChargeRecord(Record):
    meter: str
    """Empty for water."""
    name: str
    kind: Kind
    quantity: float
    unit: str
    cost: float
    peak_before: float | None = None
    """For a demand charge: the kW already paid for, by the month's peak or by a ratchet."""


class BillRecord(Record):
    charges: list[ChargeRecord]
    """Their costs add up to the run's."""
    peaks: dict[str, float]
    """For each demand charge that the run meets, the month's peak in kW when it is over."""
    carry: dict[str, dict[str, float]]
    """The tariff's keys for the run that starts when this one ends."""
    co2_kg: float | None
    other_load_cost: float
    """What the other load and the generation would add to the bill with the pumps off."""
    epanet_cost: float
    """The cost that the .inp file's own prices give."""
    left_out_of_epanet: list[str]
