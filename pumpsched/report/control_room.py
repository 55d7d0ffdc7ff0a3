"""The control room's part of the report: the printable sheet, the overrides and the setpoints."""

from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

from markupsafe import Markup

from pumpsched.clock import DAY, format_clock, parse_time
from pumpsched.report.page import environment
from pumpsched.report.wording import money, number
from pumpsched.results.handover import HandoverRecord, ReplayRecord, TrialDayRecord
from pumpsched.results.records import EvaluationRecord, ResultRecord

_WAYS = {
    "schedule.inp": "The plan alone",
    "guarded.inp": "With overrides",
    "setpoints.inp": "On setpoints",
}
# The most rows that fit an A4 or Letter page, the columns that takes, and the type size in points.
_SHEET_LAYOUTS = ((30, 1, 11), (80, 2, 9), (180, 3, 7), (320, 4, 5.5))


class Override(NamedTuple):
    """One pump's levels for one tank, over the whole horizon."""

    pump: str
    tank: str
    start_below: str
    stop_above: str


def section(record: EvaluationRecord) -> Markup:
    if not isinstance(record, ResultRecord) or not (handover := record.control_room):
        return Markup()
    start_clock = parse_time(record.start_clock)

    def clock(seconds: int, *, end: bool = False) -> str:
        time = start_clock + seconds
        text = "24:00" if end and not time % DAY else format_clock(time)
        return f"{text} day {(time - end) // DAY + 1}" if record.horizon_seconds > DAY else text

    rows = len(handover.actions)
    _, columns, size = next((fit for fit in _SHEET_LAYOUTS if rows <= fit[0]), _SHEET_LAYOUTS[-1])
    per_column = max(-(-rows // columns), 1)
    values = {
        "record": record,
        "handover": handover,
        "columns": [handover.actions[at : at + per_column] for at in range(0, rows, per_column)],
        "type_size": size,
        "overrides": list(_overrides(handover)),
        "guarded": _guarded(record, handover),
        "on_setpoints": _on_setpoints(record, handover),
        "days": sorted(handover.days, key=lambda d: (d.demand_factor, list(_WAYS).index(d.file))),
        "ways": _WAYS,
        "clock": clock,
        "number": number,
    }
    return Markup(environment().get_template("control_room_section.html").render(values))


def lines(record: EvaluationRecord) -> list[str]:
    if not isinstance(record, ResultRecord) or not (handover := record.control_room):
        return []
    days = [_guarded_day(record, day) for day in handover.days if day.file == "guarded.inp"]
    return [
        " ".join([f"guarded.inp {_guarded(record, handover)}", *days]),
        f"setpoints.inp {_on_setpoints(record, handover)}",
    ]


def _guarded_day(record: ResultRecord, day: TrialDayRecord) -> str:
    demand = f"At {day.demand_factor - 1:+.0%} demand"
    if day.cost is None:
        return f"{demand} EPANET gives no sound cost."
    dry = f", and {', '.join(day.dry_tanks)} RUNS DRY" if day.dry_tanks else ""
    return f"{demand} it costs {money(day.cost, record.currency)}{dry}."


def _verdict(replay: ReplayRecord) -> str:
    if replay.verified:
        return "is verified"
    first = (replay.violations or replay.audit_violations)[0].message
    return f"is {'feasible, but not verified' if replay.feasible else 'not feasible'} ({first})"


def _guarded(record: ResultRecord, handover: HandoverRecord) -> str:
    if not (replay := handover.guarded):
        return "was not audited, for lack of time."
    if replay.as_planned and replay.verified == record.verified:
        return "runs as the plan does on the forecast."
    return f"departs from the plan on the forecast, {_cost(record, replay)}and {_verdict(replay)}."


def _on_setpoints(record: ResultRecord, handover: HandoverRecord) -> str:
    if not (replay := handover.on_setpoints):
        return "was not audited, for lack of time."
    return f"{_cost(record, replay) or 'has no sound cost, '}and {_verdict(replay)}."


def _cost(record: ResultRecord, replay: ReplayRecord) -> str:
    if replay.cost is None:
        return ""
    text = f"costs {money(replay.cost, record.currency)}, "
    if not record.cost:
        return text
    more = round(100 * (replay.cost - record.cost) / abs(record.cost), 1)
    than = f"{abs(more)}% {'more' if more > 0 else 'less'} than" if more else "the same as"
    return f"{text}{than} the timed plan, "


def _overrides(handover: HandoverRecord) -> Iterator[Override]:
    """Of levels that vary over the day, those that never act on the forecast."""
    pumps = list(dict.fromkeys(guard.pump for guard in handover.guards))
    guards = sorted(handover.guards, key=lambda guard: (pumps.index(guard.pump), guard.tank))
    for (pump, tank), group in groupby(guards, lambda guard: (guard.pump, guard.tank)):
        own = list(group)
        starts = [guard.level for guard in own if guard.action == "start"]
        stops = [guard.level for guard in own if guard.action == "stop"]
        yield Override(
            pump,
            tank,
            number(min(starts), 2) if starts else "–",
            number(max(stops), 2) if stops else "–",
        )
