"""A plan as the plain data of `dispatch --json`, and its problems in words."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pumpsched.clock import HOUR, format_time
from pumpsched.station.bill import Extras, site_powers
from pumpsched.station.model import PumpType, Station
from pumpsched.station.options import FORMAT_VERSION
from pumpsched.station.plan import Plan, Step
from pumpsched.station.rotation import Duty
from pumpsched.tables.timeline import format_moment
from pumpsched.tariff.bill import Bill
from pumpsched.tariff.carry import carry, co2_kg, new_peaks, read_sites
from pumpsched.version import __version__


def summarize(plan: Plan) -> dict[str, Any]:
    station, method = plan.station, plan.method
    heuristic = method.solver != "exact"
    return {
        "format_version": FORMAT_VERSION,
        "pumpsched": __version__,
        "station": station.name,
        "units": {"flow": station.flow_unit, "head": station.head_unit, "power": "kW"},
        **(method._asdict() if heuristic else {"solver": method.solver}),
        "feasible": plan.feasible,
        "optimal": bool(plan.feasible and plan.proven),
        "violations": _violations(plan),
        "warnings": _warnings(plan),
        **(_series(plan) if plan.is_series else _order(plan.steps[0])),
        "curves": [_curves(kind) for kind in station.types],
    }


def order_rows(plan: Plan) -> list[dict[str, Any]]:
    """A flat row for each order, with every pump's speed and flow; both are 0 when it is off."""
    rows = []
    for step in plan.steps:
        row: dict[str, Any] = {"time": format_moment(step.timed.clock)} if plan.is_series else {}
        row |= step.timed.order._asdict()
        row |= {"feasible": step.met, "delivered_flow": step.flow, "power": step.power}
        optional = {"price": step.price, "recorded_power": step.timed.recorded_power}
        row |= {key: value for key, value in optional.items() if value is not None}
        duties = {duty.pump: duty for duty in step.duties}
        for pump in plan.station.pumps:
            duty = duties.get(pump)
            row[f"{pump.label} speed"] = duty.speed if duty else 0.0
            row[f"{pump.label} flow"] = duty.flow if duty else 0.0
        rows.append(row)
    return rows


def _order(step: Step) -> dict[str, Any]:
    return {
        **step.timed.order._asdict(),
        "feasible": step.met,
        "delivered_flow": step.flow,
        "power": step.power if step.met or step.hours else None,
        "pumps": [
            duty.pump._asdict() | {key: getattr(duty, key) for key in duty._fields[1:]}
            for duty in step.duties
        ],
        "nearest_flows": [flow for flow in step.nearest or () if flow is not None],
    }


def _series(plan: Plan) -> dict[str, Any]:
    steps, roster, tariff = plan.steps, plan.roster, plan.tariff
    energy, energy_cost = _use(steps, [step.power for step in steps])
    starts = sum(roster.starts.values())
    by_pump = dict.fromkeys(roster.starts, 0.0)
    for step in steps:
        for duty in step.duties:
            by_pump[duty.pump.label] += duty.power * step.hours
    costs, month = None, {}
    if tariff and tariff.bill and energy_cost is not None:
        edges, duties = [0, *(step.timed.end for step in steps)], [step.duties for step in steps]
        demand, other = Extras(tariff.bill, edges).of(duties)
        month = _month(tariff.bill, edges, duties)
        costs = {
            "energy": energy_cost,
            "starts": starts * plan.station.start_cost,
            "demand_charge": demand,
        } | ({"tiers_and_generation": other} if other else {})
    return {
        "energy": energy,
        "peak_power": max(step.power for step in steps),
        "starts": starts,
        "cost": costs and sum(costs.values()),
        "cost_parts": costs,
        "currency": tariff.currency if tariff else "",
        "tariff": tariff and tariff.description,
        **month,
        "recorded": _recorded(steps, energy, energy_cost),
        "pumps": [
            pump._asdict()
            | {
                "starts": roster.starts[pump.label],
                "hours": roster.seconds[pump.label] / HOUR,
                "energy": by_pump[pump.label],
            }
            for pump in plan.station.pumps
        ],
        "orders": [
            {"time": format_moment(step.timed.clock), "hours": step.hours, "price": step.price}
            | _order(step)
            for step in steps
        ],
    }


def _use(steps: Sequence[Step], powers: Sequence[float]) -> tuple[float, float | None]:
    """The energy, and its cost if there are prices."""
    energies = [power * step.hours for step, power in zip(steps, powers, strict=True)]
    prices = [step.price for step in steps if step.price is not None]
    cost = sum(kwh * price for kwh, price in zip(energies, prices, strict=True)) if prices else None
    return sum(energies), cost


def _month(bill: Bill, edges: list[int], duties: list[list[Duty]]) -> dict[str, Any]:
    readings = read_sites(bill, edges[-1], np.array(edges), site_powers(bill, duties))
    return {
        "peaks": new_peaks(readings),
        "carry": carry(bill, readings),
        "co2_kg": co2_kg(bill, readings),
    }


def _recorded(steps: Sequence[Step], energy: float, cost: float | None) -> dict[str, Any] | None:
    if steps[0].timed.recorded_power is None:
        return None
    used, paid = _use(steps, [step.timed.recorded_power or 0.0 for step in steps])
    return {
        "energy": used,
        "energy_cost": paid,
        "energy_saving": used - energy,
        "energy_cost_saving": None if paid is None or cost is None else paid - cost,
    }


def _curves(kind: PumpType) -> dict[str, Any]:
    fit = kind.fit and {key: value for key, value in vars(kind.fit).items() if key != "points"}
    curves = {key: list(value) for key, value in vars(kind.curves).items()}
    return {"name": kind.name, "count": kind.count, **curves, "fit": fit}


def _violations(plan: Plan) -> list[str]:
    problems = [
        (f"{format_moment(step.timed.clock)}: " if plan.is_series else "") + _unmet(plan, step)
        for step in plan.steps
        if not step.met
    ]
    clocks = {step.timed.start: step.timed.clock for step in plan.steps}
    return problems + [
        f"{format_moment(clocks[run.stopped])}: pump '{run.label}' stops after "
        f"{format_time(run.seconds)} h, short of min_run ({format_time(plan.station.min_run)} h)."
        for run in plan.roster.short_runs
    ]


def _unmet(plan: Plan, step: Step) -> str:
    station, (flow, head) = plan.station, step.timed.order
    order = f"{flow:.7g} {station.flow_unit} at {head:.7g} {station.head_unit}"
    if step.nearest is None:
        return (
            f"{order} was not met: '{plan.method.solver}' found no line-up for it. "
            "Try another seed or solver."
        )
    flows = [f"{flow:.7g}" for flow in step.nearest if flow is not None]
    if not flows:
        return f"{order} cannot be met: no pump can run at this head. {_head_ranges(station)}"
    nearest = "flows that can are" if len(flows) > 1 else "flow that can is"
    return (
        f"{order} cannot be met. The nearest {nearest} {' and '.join(flows)} {station.flow_unit}."
    )


def _head_ranges(station: Station) -> str:
    """The heads at which some pump is within its efficient range."""
    spans: list[list[float]] = []
    for low, high in sorted(
        (
            max(curves.head_at(curves.efficient_flow[1]), 0) * curves.speed[0] ** 2,
            curves.head_at(curves.efficient_flow[0]) * curves.speed[1] ** 2,
        )
        for curves, _ in station.groups
    ):
        if spans and low <= spans[-1][1]:
            spans[-1][1] = max(spans[-1][1], high)
        else:
            spans.append([low, high])
    ranges = " and ".join(f"from {low:.4g} to {high:.4g}" for low, high in spans)
    return f"The pumps cover heads {ranges} {station.head_unit}."


def _warnings(plan: Plan) -> list[str]:
    warnings = [*plan.station.warnings, *plan.notes]
    if plan.is_series and not all(step.met for step in plan.steps):
        warnings.append("Totals and savings count the delivered flows, not the unmet orders.")
    if not plan.proven and plan.method.solver == "exact":
        charged = plan.tariff and (plan.tariff.left_out or plan.tariff.demand_charge)
        cause = "The bill is too intricate" if charged else "The series is too large"
        warnings.append(f"{cause} to search in full, so a better plan may exist.")
    return warnings
