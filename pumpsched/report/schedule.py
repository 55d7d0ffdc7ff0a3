"""The HTML report of a schedule: report.html, and the same text as part of another page."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from markupsafe import Markup

from pumpsched.report import (
    applied_limits,
    bill,
    control_room,
    efficiency,
    side_by_side,
    text,
    water_age,
)
from pumpsched.report import schedule_figures as figures
from pumpsched.report.network_figure import map_figure, with_low_pressures
from pumpsched.report.page import Figure, environment, render
from pumpsched.report.wording import THIS_SCHEDULE, duration, number
from pumpsched.results.comparison import CUT_OFF
from pumpsched.results.records import EvaluationRecord, ResultRecord
from pumpsched.run.advice import WARNING

NetworkMap = dict[str, Any]
"""As `pumpsched.Inspection.map` gives it."""

_ENDINGS = {
    "evaluations": "It used its budget of evaluations.",
    "time_limit": "It used its time.",
    "converged": "It stopped when it found nothing more to try.",
    "interrupted": "It was stopped early, so this is the best schedule up to then.",
}


class Card(NamedTuple):
    name: str
    value: str
    remark: str


def schedule_report(record: EvaluationRecord, network_map: NetworkMap | None = None) -> str:
    """One file that opens offline."""
    horizon, section = duration(record.horizon_seconds), schedule_section(record, network_map)
    return render("schedule.html", record=record, horizon=horizon, section=Markup(section))


def schedule_section(record: EvaluationRecord, network_map: NetworkMap | None = None) -> str:
    """The report without its shell, for a page that loads plotly and the styles itself."""
    page = environment().get_template("schedule_section.html").render(_values(record, network_map))
    return _with_contents(page)


def _with_contents(page: str) -> str:
    """A line of links before the first heading. Users' text is escaped, so cannot pass for one."""
    first, *parts = page.split("<h2>")
    titles = (part.partition("</h2>")[0] for part in parts)
    links = " ".join(f'<a href="#part-{at}">{title}</a>' for at, title in enumerate(titles))
    rest = "".join(f'<h2 id="part-{at}">{part}' for at, part in enumerate(parts))
    return f'{first}<nav class="contents">{links}</nav>\n{rest}'


def _values(record: EvaluationRecord, network_map: NetworkMap | None) -> dict[str, Any]:
    result = record if isinstance(record, ResultRecord) else None
    name = THIS_SCHEDULE
    return {
        "record": record,
        "result": result,
        "name": name,
        "text": text,
        "number": number,
        "side_by_side": side_by_side,
        "warnings": [note for note in record.notes if note.startswith(WARNING)],
        "notes": [note for note in record.notes if not note.startswith(WARNING)],
        "cards": list(_cards(record)),
        "bill": _bill_section(record),
        "control_room": control_room.section(record),
        "water_age": water_age.section(record),
        "efficiency": efficiency.section(record),
        "limits": applied_limits.groups(record),
        "runs": text.runs_by_pump(record, record.start_clock),
        "own_pumps": {pump.id: pump for pump in result.baseline.pumps} if result else {},
        "other_costs": [
            round(side.cost - side.demand_cost - sum(pump.cost for pump in side.pumps), 2)
            for side in ((record, result.baseline) if result else (record,))
        ],
        "step": duration(record.step_seconds),
        "audit_step": duration(record.audit_step_seconds),
        "ending": _ENDINGS[result.stopped] if result else "",
        "runs_figure": figures.runs_figure(record, name),
        "power_figure": figures.power_figure(record, name),
        "tank_figures": [(tank, figures.tank_figure(record, tank, name)) for tank in record.tanks],
        "pressure_figures": list(_pressure_figures(record)),
        "map_figure": network_map
        and with_low_pressures(map_figure(network_map), network_map, record),
        "convergence": figures.convergence_figure(result)
        if result and result.convergence
        else None,
    }


def _bill_section(record: EvaluationRecord) -> Markup:
    if (values := bill.section(record)) is None:
        return Markup()
    shared = {"record": record, "result": record, "number": number}
    return Markup(environment().get_template("bill_section.html").render(shared | values))


def _cards(record: EvaluationRecord) -> Iterator[Card]:
    if record.halted:
        yield Card("Cost", "Unknown", "the run halted")
        return
    own = record.baseline if isinstance(record, ResultRecord) else None
    own = None if own is None or own.halted else own
    if isinstance(record, ResultRecord):
        yield _saving_card(record)
    in_audit = f"{side_by_side.audit_cost(record)} in the audit"
    if record.has_cost:
        yield Card("Cost", text.money(record.cost, record.currency), in_audit)
    else:
        yield Card("Cost", "Unknown", "EPANET could not balance every step")
    has_peak = own and isinstance(record, ResultRecord) and record.saving is not None
    yield Card(
        "Peak power",
        f"{number(record.peak_kw)} kW",
        f"own controls: {number(own.peak_kw)}"
        if own and has_peak
        else f"{number(record.energy_kwh)} kWh",
    )
    if (pressure := record.pressure) and pressure.lowest > CUT_OFF:
        usual = own and own.pressure and own.pressure.lowest
        yield Card(
            "Lowest pressure",
            f"{number(pressure.lowest, 1)} {record.units['pressure']}",
            f"own controls: {number(usual, 1)}"
            if usual and usual > CUT_OFF
            else f"at {pressure.node}",
        )
    yield Card(
        "Stored water",
        f"{number(record.stored_water_change, 0, '+')} {record.units['volume']}",
        f"own controls: {number(own.stored_water_change, 0, '+')}" if own else "from start to end",
    )


def _saving_card(result: ResultRecord) -> Card:
    if (stated := text.headline(result)) is None:
        return Card("Net saving", "Unknown", "no cost to compare with")
    amount, percent = stated
    name = "Saving" if round(amount, 2) >= 0 else "Extra cost"
    name = name if result.net_saving is None else f"Net {name.lower()}"
    return Card(
        name if result.feasible else f"{name}, with limits broken",
        text.money(abs(amount), result.currency),
        ("" if percent is None else f"{abs(percent):.1f}% ") + "against own controls",
    )


def _pressure_figures(record: EvaluationRecord) -> Iterator[tuple[str, str, Figure]]:
    """Each with its title and a remark."""
    if record.pressure:
        yield "Lowest of any node", "", figures.pressure_figure(record, THIS_SCHEDULE)
        for node, series in record.pressure.nodes.items():
            if series != record.pressure.series:
                figure = figures.pressure_figure(record, THIS_SCHEDULE, node)
                yield node, "loses most against the own controls", figure
