"""A series of orders, from a table with times, flows, heads and perhaps the recorded power."""

import re
from contextlib import suppress
from typing import NamedTuple

from pumpsched.errors import InputError
from pumpsched.station.model import Order, Station
from pumpsched.station.options import LARGEST
from pumpsched.station.units import Quantity, size_of
from pumpsched.tables.series import Series, find_series, names_of
from pumpsched.tables.table import Table, header_key
from pumpsched.tables.timeline import Step, format_moment

MAX_ORDERS = 20_000

_HEADINGS: dict[Quantity, re.Pattern[str]] = {
    "flow": re.compile(r"\b(flow|flowrate|demand|discharge(?! (head|pressure)))\b|^qs?\b"),
    "head": re.compile(r"\b(head|lift|tdh)\b|^hs?\b"),
    "power": re.compile(r"\b(power|recorded|kw)\b"),
}


class TimedOrder(NamedTuple):
    order: Order
    start: int = 0
    """Real seconds since the first order."""
    end: int = 0
    clock: int = 0
    """The time as written: seconds from midnight, plus the date's ordinal in days if any."""
    recorded_power: float | None = None


class Orders(NamedTuple):
    rows: list[TimedOrder]
    notes: list[str]


def read_orders(table: Table, station: Station, head: float | None) -> Orders:
    """`head` holds throughout, where the table has no column of heads."""
    timed, found = find_series(table)
    flows, heads = _column(table, found, "flow"), _column(table, found, "head")
    powers = _column(table, [each for each in found if each not in (flows, heads)], "power")
    if flows is None or (heads is None and head is None):
        missing = "'flow'" if flows is None else "'head', and no head is given beside the series"
        raise InputError(
            f"{table.source}: there is no column {missing}. The columns are {names_of(found)}."
        )
    if heads and head is not None:
        raise InputError(f"{table.source}: the heads are in '{heads.name}'; give no other head")
    steps = flows.steps
    if any(column and column.steps is not steps for column in (heads, powers)):
        raise InputError(f"{table.source}: the flow, head and power must be on the same rows")
    if len(steps) > MAX_ORDERS:
        raise InputError(f"{table.source}: more than the limit of {MAX_ORDERS:,} orders")
    flows.check_joins(steps)

    each_flow = _values(flows, "flow", station.flow_unit)
    each_head = _values(heads, "head", station.head_unit) if heads else [head or 0.0] * len(steps)
    each_power = _values(powers, "power", "kW") if powers else [None] * len(steps)
    rows = []
    for step, flow, lift, power in zip(steps, each_flow, each_head, each_power, strict=True):
        if flow and not lift:
            raise table.error(step.row, "the head must be above zero where there is flow")
        start, end = step.start - steps[0].start, step.end - steps[0].start
        rows.append(TimedOrder(Order(flow, lift), start, end, step.clock, power))
    notes = [note.replace("network's", "station's") for note in timed.notes]
    return Orders(rows, notes + _uneven(steps))


def _column(table: Table, found: list[Series], quantity: Quantity) -> Series | None:
    matches = [each for each in found if _HEADINGS[quantity].search(header_key(each.name))]
    matches = [each for each in matches if _bare_name(each) == quantity] or matches
    if len(matches) > 1:
        raise InputError(
            f"{table.source}: the {quantity} may be in {names_of(matches)}. "
            f"Name the right column '{quantity}'."
        )
    return matches[0] if matches else None


def _bare_name(column: Series) -> str:
    return header_key(re.split(r"[(\[]", column.name)[0])


def _values(column: Series, quantity: Quantity, unit: str) -> list[float]:
    factor = (_stated_size(column, quantity) or size_of(quantity, unit)) / size_of(quantity, unit)
    values = [column.value(step) for step in column.steps]
    for step, value in zip(column.steps, values, strict=True):
        if not 0 <= value <= LARGEST:
            cause = "is negative" if value < 0 else f"is beyond the limit of {LARGEST:g}"
            raise column.table.error(step.row, f"the {quantity} {value:g} {cause}")
    return [value * factor for value in values]


def _stated_size(column: Series, quantity: Quantity) -> float | None:
    """The unit in a heading such as `flow (L/s)` or `flow_m3h`."""
    if bracketed := re.search(r"[(\[]([^)\]]+)[)\]]", column.heading):
        try:
            return size_of(quantity, bracketed[1])
        except ValueError as error:
            raise InputError(f"{column.table.source}: column '{column.name}': {error}") from None
    words = re.split(r"[\s_]+", column.heading)
    for first in range(len(words)):
        with suppress(ValueError):
            return size_of(quantity, "".join(words[first:]))
    return None


def _uneven(steps: list[Step]) -> list[str]:
    lengths = {step.end - step.start for step in steps}
    if len(lengths) == 1 and len(steps) > 1:
        return []
    end = format_moment(steps[-1].clock + steps[-1].end - steps[-1].start)
    return [f"The orders have no steady step: each holds until the next, and the last until {end}."]
