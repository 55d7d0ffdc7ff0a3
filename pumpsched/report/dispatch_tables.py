"""A dispatch's summary as labelled text, for the terminal and the report alike."""

from collections.abc import Mapping
from typing import Any, NamedTuple

Summary = Mapping[str, Any]


class TextTable(NamedTuple):
    title: str
    headings: list[str]
    rows: list[list[str]]


def figure(value: float) -> str:
    """About five significant digits, with no exponent for the sizes that stations have."""
    return f"{value:,.0f}" if abs(value) >= 9999.5 else f"{value:,.5g}"


def subject(summary: Summary) -> str:
    units, solver = summary["units"], summary["solver"]
    how = "exact solver" if solver == "exact" else f"{solver}, seed {summary['seed']}"
    if "orders" not in summary:
        order = f"{figure(summary['flow'])} {units['flow']}"
        return f"{order} at {figure(summary['head'])} {units['head']} ({how})"
    orders = summary["orders"]
    hours = sum(order["hours"] for order in orders)
    return f"{len(orders)} orders over {hours:.4g} h from {orders[0]['time']} ({how})"


def headlines(summary: Summary) -> dict[str, str]:
    if "orders" not in summary:
        return {} if summary["power"] is None else {"Power": f"{figure(summary['power'])} kW"}

    def money(amount: float) -> str:
        return f"{amount:,.2f} {summary['currency']}".strip()

    lines = {
        "Energy": f"{figure(summary['energy'])} kWh",
        "Peak power": f"{figure(summary['peak_power'])} kW",
        "Starts": str(summary["starts"]),
    }
    if parts := summary["cost_parts"]:
        lines["Cost"] = money(summary["cost"])
        for key, name in (("starts", "starts"), ("demand_charge", "demand charge")):
            if parts[key]:
                lines[f"Of which {name}"] = money(parts[key])
        if change := parts.get("tiers_and_generation"):
            lines["Of which tiers and own generation"] = money(change)
    for name, peak in summary.get("peaks", {}).items():
        lines[f"The month's peak, {name}"] = f"{figure(peak)} kW"
    if summary.get("co2_kg") is not None:
        lines["CO2"] = f"{figure(summary['co2_kg'])} kg"
    if recorded := summary["recorded"]:
        saved, used = recorded["energy_saving"], recorded["energy"]
        share = f" ({saved / used:.1%})" if used else ""
        lines["Energy saved against the record"] = f"{figure(saved)} kWh{share}"
        if recorded["energy_cost_saving"] is not None:
            lines["Energy cost saved against the record"] = money(recorded["energy_cost_saving"])
    return lines


def tables(summary: Summary) -> list[TextTable]:
    pumps = _totals(summary) if "orders" in summary else _duties(summary)
    return [table for table in (pumps, _fits(summary)) if table.rows]


def _duties(summary: Summary) -> TextTable:
    return TextTable(
        "Running pumps",
        ["Pump", "Speed", f"Flow ({summary['units']['flow']})", "Power (kW)", "Efficiency"],
        [
            [
                pump["label"],
                f"{pump['speed']:.4f}",
                figure(pump["flow"]),
                figure(pump["power"]),
                f"{pump['efficiency']:.1%}",
            ]
            for pump in summary["pumps"]
        ],
    )


def _totals(summary: Summary) -> TextTable:
    return TextTable(
        "Pumps",
        ["Pump", "Starts", "Hours", "Energy (kWh)"],
        [
            [pump["label"], str(pump["starts"]), f"{pump['hours']:.2f}", figure(pump["energy"])]
            for pump in summary["pumps"]
        ],
    )


def _fits(summary: Summary) -> TextTable:
    rows = []
    for pump in summary["curves"]:
        if fit := pump["fit"]:
            for curve, unit in (("head", summary["units"]["head"]), ("power", "kW")):
                rows.append(
                    [
                        pump["name"] if curve == "head" else f"  from {fit['source']}",
                        f"{curve}: [{', '.join(f'{value:.5g}' for value in pump[curve])}]",
                        f"{round(fit[f'{curve}_rms'], 6):.3g} {unit}",
                        f"{fit[f'{curve}_error']:.2%}",
                    ]
                )
    return TextTable("Fitted curves", ["Pump", "Coefficients", "RMS error", "Largest"], rows)
