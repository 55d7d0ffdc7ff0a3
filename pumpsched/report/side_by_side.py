"""The figures of a schedule beside those of the file's own controls."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from pumpsched.clock import parse_time
from pumpsched.report.wording import OWN_CONTROLS, THIS_SCHEDULE, moment, number
from pumpsched.results.comparison import CUT_OFF, DEMAND_RISES
from pumpsched.results.records import EvaluationRecord, OutcomeRecord, ResultRecord, TankRecord

UNKNOWN = "–"
_TANKS_IN_THE_TERMINAL = 8
# A rise in the peak beyond this share is worth checking against the supply contract.
_NOTABLE_RISE = 0.1

Cell = Callable[[OutcomeRecord], str | None]


class Row(NamedTuple):
    name: str
    plan: str
    own: str


def cost_rows(result: ResultRecord) -> list[Row]:
    unit = f", {result.currency}" if result.currency else ""

    def stored(outcome: OutcomeRecord) -> str | None:
        return None if outcome.net_cost is None else number(outcome.net_cost - outcome.cost, 2, "+")

    cells: dict[str, Cell] = {
        f"Cost{unit}": _if_sound(lambda o: number(o.cost, 2)),
        "Charge for stored water": stored,
        f"Net cost{unit}": lambda o: None if o.net_cost is None else number(o.net_cost, 2),
        f"Cost in the audit{unit}": audit_cost,
    }
    if result.demand_cost or result.baseline.demand_cost:
        cells["Demand charge in the cost"] = _if_sound(lambda o: number(o.demand_cost, 2))
    cells["Energy, kWh"] = _if_sound(lambda o: number(o.energy_kwh))
    cells[f"Change in stored water, {result.units['volume']}"] = lambda o: number(
        o.stored_water_change, 0, "+"
    )
    return _rows(result, cells)


def operation_rows(result: ResultRecord) -> list[Row]:
    cells: dict[str, Cell] = {
        "Peak power, kW": _if_sound(lambda o: number(o.peak_kw, 0 if o.peak_kw >= 100 else 1)),
        "Starts": lambda o: str(o.starts),
        f"Lowest pressure, {result.units['pressure']}": lambda o: lowest_pressure(result, o),
    }
    if result.pressure:
        cells[f"Nodes below {result.pressure.service:.3g} {result.units['pressure']}"] = lambda o: (
            f"{len(o.pressure.low_nodes):,}" if o.pressure else None
        )
    cells["Extra demand within limits"] = lambda o: (
        _rise(o.demand_margin.limits, "broken already") if o.demand_margin else None
    )
    cells["Extra demand to empty a tank"] = lambda o: (
        _rise(o.demand_margin.tanks, "empty already") if o.demand_margin else None
    )
    if any(o.phantom_water or o.audit_phantom_water for o in (result, result.baseline)):
        cells[f"Phantom water, {result.units['volume']}"] = _phantom_water
    return _rows(result, cells)


def verdict_row(result: ResultRecord) -> Row:
    def state(outcome: OutcomeRecord) -> str:
        if outcome.halted or outcome.verified:
            return "halted" if outcome.halted else "verified"
        return "feasible, not verified" if outcome.feasible else "not feasible"

    return Row("Verdict", state(result), state(result.baseline))


def lines(result: ResultRecord) -> Iterator[str]:
    """A table for the terminal, with the tanks that the schedule draws down furthest."""
    tanks = sorted(result.tanks, key=lambda tank: usable_share(tank, tank.lowest))
    shown = {tank.id for tank in tanks[:_TANKS_IN_THE_TERMINAL]}
    levels: dict[str, Cell] = {
        f"Lowest level in {tank.id}, {result.units['length']}": _lowest_level(column)
        for column, tank in enumerate(result.tanks)
        if tank.id in shown
    }
    rows = [Row("", THIS_SCHEDULE, OWN_CONTROLS), *operation_rows(result), *_rows(result, levels)]
    if not rows[1:]:
        return
    first, second, third = (max(map(len, column)) for column in zip(*rows, strict=True))
    yield ""
    for name, plan, own in rows:
        yield f"  {name:<{first}}  {plan:>{second}}  {own:>{third}}"
    if more := len(tanks) - len(shown):
        yield f"  and {more} more tank(s), in the report"
    yield ""


def peak_remark(result: ResultRecord) -> str | None:
    own = result.baseline
    if result.saving is None or not 0 < (1 + _NOTABLE_RISE) * own.peak_kw < result.peak_kw:
        return None
    is_priced = result.demand_cost or (result.bill and result.bill.peaks)
    check = "" if is_priced else " The tariff puts no price on that, so check your contract."
    return (
        f"Peak power rises by {result.peak_kw / own.peak_kw - 1:.0%}, from {number(own.peak_kw)} "
        f"to {number(result.peak_kw)} kW.{check} To hold it down, set constraints.power_caps."
    )


def audit_cost(outcome: OutcomeRecord) -> str:
    """In a step that does not balance, EPANET can report millions of kW. That is no cost."""
    if outcome.verified_cost is None:
        return "halted"
    return number(outcome.verified_cost, 2) if outcome.audit_cost_is_sound else "unreliable"


def lowest_pressure(record: EvaluationRecord, outcome: OutcomeRecord) -> str | None:
    if (pressure := outcome.pressure) is None:
        return None
    value = "cut off" if pressure.lowest < CUT_OFF else number(pressure.lowest, 1)
    return f"{value} at {pressure.node}, {moment(record, parse_time(pressure.time))}"


def usable_share(tank: TankRecord, level: float) -> float:
    """Of the height between the tank's least and greatest levels."""
    return max(level - tank.min_level, 0) / max(tank.max_level - tank.min_level, 1e-6)


def _rows(result: ResultRecord, cells: dict[str, Cell]) -> list[Row]:
    """A row that neither side has a value for is left out."""
    sides = (result, result.baseline)
    found = ((name, [None if o.halted else cell(o) for o in sides]) for name, cell in cells.items())
    return [
        Row(name, plan or UNKNOWN, own or UNKNOWN) for name, (plan, own) in found if plan or own
    ]


def _if_sound(cell: Cell) -> Cell:
    return lambda outcome: cell(outcome) if outcome.has_cost else "unreliable"


def _lowest_level(column: int) -> Cell:
    return lambda outcome: number(outcome.tanks[column].lowest, 2)


def _phantom_water(outcome: OutcomeRecord) -> str:
    coarse, fine = outcome.phantom_water or 0, outcome.audit_phantom_water or 0
    return f"{number(coarse, 1)}, in the audit {number(fine, 1)}"


def _rise(held: float | None, failing: str) -> str:
    if held is None:
        return failing
    further = [rise for rise in DEMAND_RISES if rise > held]
    if not further:
        return f"over {100 * held:g}%"
    return f"{100 * held:g}–{100 * further[0]:g}%" if held else f"under {100 * further[0]:g}%"
