"""The cost by charge and meter, for the report and the terminal."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import yaml

from pumpsched.results.bill import BillRecord, ChargeRecord
from pumpsched.results.records import EvaluationRecord

_KINDS = {
    "energy": "energy",
    "generation": "own generation",
    "tier": "change of tier",
    "demand": "demand charges",
    "carbon": "carbon",
    "water": "water",
}
_MOST_PEAKS = 6


def _bills(record: EvaluationRecord) -> tuple[BillRecord | None, BillRecord | None]:
    """The plan's, unless it is only one meter's energy, and the own controls'."""
    bill, baseline = record.bill, getattr(record, "baseline", None)
    if not bill or len(bill.charges) < 2:
        return None, None
    return bill, baseline.bill if baseline and not baseline.halted else None


def section(record: EvaluationRecord) -> dict[str, Any] | None:
    bill, own = _bills(record)
    if not bill:
        return None
    others = own.charges if own else [None] * len(bill.charges)
    has_tiers = any(charge.kind == "tier" for charge in bill.charges)
    carry = {
        key: {name: round(value, 2) for name, value in values.items()}
        for key, values in bill.carry.items()
    }
    return {
        "bill": bill,
        "own": own,
        "rows": [
            {"label": _label(charge), "plan": charge, "own": other}
            for charge, other in zip(bill.charges, others, strict=True)
        ],
        "has_meters": len({charge.meter for charge in bill.charges} - {""}) > 1,
        "has_demand": bool(bill.peaks),
        "carry": (bill.peaks or has_tiers)
        and yaml.safe_dump({"tariff": carry}, allow_unicode=True, sort_keys=False),
    }


def lines(record: EvaluationRecord) -> Iterator[str]:
    bill, own = _bills(record)
    if not bill:
        return
    costs: dict[str, float] = defaultdict(float)
    for charge in bill.charges:
        costs[charge.kind] += charge.cost
    parts = [
        f"{name} {costs[kind]:,.2f}"
        for kind, name in _KINDS.items()
        if costs.get(kind) or (kind == "demand" and bill.peaks)
    ]
    if len(parts) > 1:
        yield f"Bill: {', '.join(parts)}."
    if bill.peaks:
        peaks = [f"{name} {peak:,.2f}" for name, peak in bill.peaks.items()]
        more = f" and {len(peaks) - _MOST_PEAKS} more" if len(peaks) > _MOST_PEAKS else ""
        yield f"The month's peaks after this run, kW: {', '.join(peaks[:_MOST_PEAKS])}{more}."
    if bill.co2_kg is not None:
        against = f", against {own.co2_kg:,.1f} under the own controls" if own else ""
        yield f"CO2: {bill.co2_kg:,.1f} kg{against}."


def _label(charge: ChargeRecord) -> str:
    if charge.kind == "demand":
        return "Demand charge" if charge.name == "demand" else f"Demand: {charge.name}"
    if charge.kind == "water":
        return f"Water from {charge.name}"
    return "CO₂" if charge.kind == "carbon" else charge.name.capitalize()
