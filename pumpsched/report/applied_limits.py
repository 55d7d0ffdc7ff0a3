"""The limits that were applied, and those that gave way to what the own controls achieve."""

from collections.abc import Iterator
from typing import NamedTuple

from pumpsched.results.comparison import CUT_OFF, LimitRecord
from pumpsched.results.records import EvaluationRecord

_NAMES = {
    "min_pressure": "Lowest pressure",
    "max_pressure": "Highest pressure",
    "warnings": "Time with EPANET warnings",
    "level_targets": "Level at a set time",
    "end_level": "Lowest level at the end",
    "highest_end_level": "Highest level at the end",
    "max_velocity": "Highest velocity",
    "min_flow": "Least flow",
    "max_flow": "Greatest flow",
    "min_volume": "Least volume",
    "max_volume": "Greatest volume",
    "min_turnover": "Least turnover",
    "max_water_age": "Highest water age",
    "power_caps": "Highest power",
    "max_starts": "Most starts per pump",
    "max_total_starts": "Most starts in all",
    "max_run_hours": "Longest run",
    "min_run_hours": "Shortest run",
    "min_rest_hours": "Shortest rest",
    "min_running": "Fewest running at once",
    "max_running": "Most running at once",
    "start_gap": "Time between starts",
    "schedule_step": "Step for switching",
    "stop_when_full": "No pump runs against a full tank",
}
_NAMED_IN_THE_TERMINAL = 3


class Group(NamedTuple):
    """One kind of limit."""

    name: str
    kept: list[str]
    eased: list[str]
    """The furthest first."""


def groups(record: EvaluationRecord) -> list[Group]:
    kinds: dict[tuple[str, str], list[LimitRecord]] = {}
    for limit in record.limits:
        kinds.setdefault((limit.key, limit.unit), []).append(limit)
    found = []
    for (key, unit), limits in kinds.items():
        name = _NAMES.get(key, key.replace("_", " ").capitalize())
        eased = sorted((limit for limit in limits if limit.eased), key=_distance, reverse=True)
        rest = " elsewhere" if eased else ""
        found.append(
            Group(
                f"{name}{'' if unit == 'a day' else ','} {unit}" if unit else name,
                [
                    f"{_value(limit.applied)}{rest}"
                    if limit.where == "all"
                    else f"{_place(limit)}{_value(limit.applied)}"
                    for limit in limits
                    if not limit.eased
                ],
                [_place(limit) + _change(limit) for limit in eased],
            )
        )
    return found


def lines(record: EvaluationRecord) -> Iterator[str]:
    if eased := [group for group in groups(record) if group.eased]:
        yield "Limits eased to what the own controls achieve:"
    for name, _, changes in eased:
        more = len(changes) - _NAMED_IN_THE_TERMINAL
        shown = "; ".join(changes[:_NAMED_IN_THE_TERMINAL]).replace("→", "to")
        yield f"  {name}: {shown}" + (f"; and {more:,} more" if more > 0 else "")


def _place(limit: LimitRecord) -> str:
    return "" if limit.where in ("all", "network") else f"{limit.where}: "


def _change(limit: LimitRecord) -> str:
    """With the digits that it takes to show."""
    if isinstance(limit.applied, float) and limit.applied < CUT_OFF:
        return f"{_value(limit.asked)} → cut off"
    digits = next((n for n in range(2, 6) if _value(limit.asked, n) != _value(limit.applied, n)), 6)
    return f"{_value(limit.asked, digits)} → {_value(limit.applied, digits)}"


def _value(value: float | str | None, digits: int = 2) -> str:
    if isinstance(value, float | int):
        return f"{round(value, digits) + 0.0:,.{digits}f}".rstrip("0").rstrip(".")
    return "none" if value is None else value


def _distance(limit: LimitRecord) -> float:
    if isinstance(limit.asked, float) and isinstance(limit.applied, float):
        return abs(limit.asked - limit.applied)
    return 0.0
