"""The settled water age, in the HTML report and in the terminal."""

from collections.abc import Iterator

from markupsafe import Markup

from pumpsched.report.page import environment
from pumpsched.report.wording import OWN_CONTROLS, THIS_SCHEDULE, number
from pumpsched.results.records import EvaluationRecord, ResultRecord
from pumpsched.results.water_age import WaterAgeRecord

_MOST_NAMED = 5
_LEVEL_ROUNDING = 0.01


def section(record: EvaluationRecord) -> Markup:
    if not (sides := _sides(record)):
        return Markup()
    rows = [("Oldest water", *(_highest(age) for age in sides.values()))]
    rows += [
        (f"Tank {tank.id}", *(_in_tank(age, tank.id) for age in sides.values()))
        for tank in record.tanks
    ]
    remarks = {name: list(_remarks(age, record.units["length"])) for name, age in sides.items()}
    template = environment().get_template("water_age_section.html")
    return Markup(template.render(names=list(sides), rows=rows, remarks=remarks))


def lines(record: EvaluationRecord) -> list[str]:
    if not (age := record.water_age):
        return []
    own = _sides(record).get(OWN_CONTROLS)
    line = f"Oldest water, with the day repeated: {_highest(age)}"
    line += f" (own controls: {_highest(own)})." if own else "."
    if age.unsettled:
        line += f" {_why_unsettled(age)}"
    elif age.dead_ends:
        line += f" It does not settle at {len(age.dead_ends):,} junction(s) without demand."
    if empty := _emptied(record, age):
        line += f" Repeated, the plan empties {_named(empty)}, which makes its water look fresh."
    return [line]


def _emptied(record: EvaluationRecord, age: WaterAgeRecord) -> list[str]:
    return [
        tank.id
        for tank in record.tanks
        if age.drifted.get(tank.id, tank.max_level) <= tank.min_level + _LEVEL_ROUNDING
    ]


def _sides(record: EvaluationRecord) -> dict[str, WaterAgeRecord]:
    own = record.baseline.water_age if isinstance(record, ResultRecord) else None
    both = {THIS_SCHEDULE: record.water_age, OWN_CONTROLS: own}
    return {name: age for name, age in both.items() if age}


def _highest(age: WaterAgeRecord) -> str:
    if age.highest is not None:
        return f"{number(age.highest, 1)} h at {age.node}"
    reached = max(age.unsettled.values(), default=0)
    return f"over {number(reached)} h" if reached else "unknown"


def _in_tank(age: WaterAgeRecord, tank: str) -> str:
    if (hours := age.tanks[tank]) is not None:
        return f"{number(hours, 1)} h"
    return f"still rising at {number(age.unsettled[tank])} h" if age.days else "unknown"


def _named(names: list[str]) -> str:
    more = f" and {len(names) - _MOST_NAMED:,} more" if names[_MOST_NAMED:] else ""
    return ", ".join(names[:_MOST_NAMED]) + more


def _why_unsettled(age: WaterAgeRecord) -> str:
    if age.ending == "deadline" and not age.days:
        return "The time limit left no room to find it."
    if age.ending == "deadline":
        return f"The time limit came after {age.days} repeat(s), before the age had settled."
    if age.ending == "halted":
        return f"EPANET halted after {age.days} repeat(s), before the age had settled."
    oldest_first = sorted(age.unsettled, key=lambda name: -age.unsettled[name])
    return (
        f"The age does not settle at {_named(oldest_first)}: "
        f"it is still rising after {age.days} repeats, so that water is hardly ever replaced."
    )


def _remarks(age: WaterAgeRecord, length: str) -> Iterator[str]:
    if age.unsettled:
        yield _why_unsettled(age)
    if age.dead_ends:
        yield (
            "The age does not settle at these junctions without demand, such as dead ends: "
            f"{_named(age.dead_ends)}."
        )
    if age.drifted:
        ends = [f"{tank} at {number(level, 2)} {length}" for tank, level in age.drifted.items()]
        yield (
            "Repeating the day takes some tanks far from their starting levels, and the ages "
            f"belong to those levels: the last day ends with {_named(ends)}."
        )
