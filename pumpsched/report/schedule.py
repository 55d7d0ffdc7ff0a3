"""The HTML report of a schedule: report.html, and the same text as part of another page."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from pumpsched.report import schedule_figures as figures
from pumpsched.report import text
from pumpsched.report.page import environment, render
from pumpsched.results.records import EvaluationRecord, OutcomeRecord, ResultRecord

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


def schedule_report(record: EvaluationRecord | ResultRecord) -> str:
    """One file that opens offline."""
    return render("schedule.html", **_values(record))


def schedule_section(record: EvaluationRecord | ResultRecord) -> str:
    """The report without its shell, for a page that loads plotly and the styles itself."""
    return environment().get_template("schedule_section.html").render(_values(record))


def _values(record: EvaluationRecord) -> dict[str, Any]:
    result = record if isinstance(record, ResultRecord) else None
    name = "This schedule"
    return {
        "record": record,
        "result": result,
        "name": name,
        "text": text,
        "number": _number,
        "unreliable": _audit_cost(record) == "unreliable",
        "cards": list(_cards(record)),
        "comparison": _comparison(result) if result else None,
        "runs": text.runs_by_pump(record, record.start_clock),
        "own_pumps": {pump.id: pump for pump in result.baseline.pumps} if result else {},
        "step": _duration(record.step_seconds),
        "audit_step": _duration(record.audit_step_seconds),
        "horizon": _duration(record.horizon_seconds),
        "ending": _ENDINGS[result.stopped] if result else "",
        "runs_figure": figures.runs_figure(record, name),
        "power_figure": figures.power_figure(record, name),
        "tank_figures": [(tank, figures.tank_figure(record, tank, name)) for tank in record.tanks],
        "convergence": figures.convergence_figure(result)
        if result and result.convergence
        else None,
    }


def _number(value: float, digits: int = 0, sign: str = "") -> str:
    """With thousands marked, and never as minus zero."""
    return f"{value:{sign},.{digits}f}" if round(value, digits) else f"{0:.{digits}f}"


def _duration(seconds: int) -> str:
    if seconds >= 3600 and not seconds % 1800:
        return f"{seconds / 3600:g} h"
    return f"{seconds / 60:g} min" if seconds > 60 and not seconds % 60 else f"{seconds} s"


def _audit_cost(outcome: OutcomeRecord) -> str:
    """In a step that does not balance, EPANET can report millions of kW. That is no cost."""
    if outcome.verified_cost is None:
        return "halted"
    warned = any(violation.constraint == "warnings" for violation in outcome.audit_violations)
    if warned and not outcome.halted and abs(outcome.verified_cost) > 10 * abs(outcome.cost):
        return "unreliable"
    return _number(outcome.verified_cost, 2)


def _cards(record: EvaluationRecord) -> Iterator[Card]:
    if record.halted:
        yield Card("Cost", "Unknown", "the run halted")
        return
    own = record.baseline if isinstance(record, ResultRecord) else None
    own = None if own is None or own.halted else own
    yield Card(
        "Cost",
        text.money(record.cost, record.currency),
        f"{_audit_cost(record)} in the audit",
    )
    if isinstance(record, ResultRecord) and (stated := text.headline(record)):
        amount, percent = stated
        share = "" if percent is None else f"{abs(percent):.1f}% "
        name = "Saving" if round(amount, 2) >= 0 else "Extra cost"
        name = name if record.net_saving is None else f"Net {name.lower()}"
        yield Card(
            name if record.feasible else f"{name}, with limits broken",
            text.money(abs(amount), record.currency),
            f"{share}against own controls",
        )
    yield Card("Energy", f"{_number(record.energy_kwh)} kWh", f"peak {_number(record.peak_kw)} kW")
    yield Card(
        "Stored water",
        f"{_number(record.stored_water_change, 0, '+')} {record.units['volume']}",
        f"own controls: {_number(own.stored_water_change, 0, '+')}" if own else "from start to end",
    )


def _comparison(result: ResultRecord) -> list[tuple[str, str, str]]:
    """Each figure's name, with its value for the result and for the file's own controls."""
    unit = f", {result.currency}" if result.currency else ""

    def column(outcome: OutcomeRecord) -> dict[str, str]:
        values = {
            f"Cost{unit}": _number(outcome.cost, 2),
            f"Cost in the audit{unit}": _audit_cost(outcome),
            "Energy, kWh": _number(outcome.energy_kwh),
            "Peak power, kW": _number(outcome.peak_kw),
            "Starts": str(outcome.starts),
            f"Stored water, {result.units['volume']}": _number(outcome.stored_water_change, 0, "+"),
        }
        if result.demand_cost or result.baseline.demand_cost:
            values[f"Demand charge in the cost{unit}"] = _number(outcome.demand_cost, 2)
        if outcome.halted:
            return dict.fromkeys(values, "–") | {"Verdict": "halted"}
        state = "feasible, not verified" if outcome.feasible else "not feasible"
        return values | {"Verdict": "verified" if outcome.verified else state}

    own = column(result.baseline)
    return [(name, value, own[name]) for name, value in column(result).items()]
