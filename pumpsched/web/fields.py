"""The fields of the settings form: what each is called, and reading what was typed into it."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from pumpsched import InputError

Form = Mapping[str, str]
Inspection = dict[str, Any]
"""As `pumpsched.Inspection.to_dict` gives it."""


class Field(NamedTuple):
    label: str
    unit: str
    """`{length}` and the like stand for the network's own units."""
    key: str
    """The config key that it sets."""


FIELDS = {
    "periods": Field("Periods and prices", "per kWh", "tariff.periods"),
    "prices": Field("File of prices, or a rate", "", "tariff.file"),
    "area": Field("Area or column", "", "tariff.area"),
    "unit": Field("Unit of the prices", "", "tariff.unit"),
    "time_zone": Field("Time zone", "", "tariff.time_zone"),
    "day": Field("Date", "", "tariff.day"),
    "currency": Field("Currency", "", "tariff.currency"),
    "demand_charge": Field("Demand charge", "per kW", "tariff.demand_charge"),
    "peak_so_far": Field("Month's peak so far", "kW", "tariff.peak_so_far"),
    "energy_so_far": Field("Month's use so far", "kWh", "tariff.energy_so_far"),
    "start": Field("Start time", "hh:mm", "start"),
    "horizon": Field("Length of the plan", "h", "horizon"),
    "demand": Field("Demand", "% of the model's", "demand.scale"),
    "forecast": Field("Demand forecast", "", "demand.forecast"),
    "levels": Field("Measured levels", "", "initial_levels"),
    "earlier": Field("The earlier plan", "", "warm_start"),
    "reserve": Field("Tank reserve", "% full", "constraints.reserve"),
    "end_level": Field("Tanks end", "", "constraints.end_level"),
    "min_pressure": Field("Lowest pressure", "{pressure}", "constraints.min_pressure"),
    "max_starts": Field("Starts per pump", "a day", "constraints.max_starts"),
    "min_run_hours": Field("Shortest run", "h", "constraints.min_run_hours"),
    "min_rest_hours": Field("Shortest rest", "h", "constraints.min_rest_hours"),
    "max_run_hours": Field("Longest run", "h", "constraints.max_run_hours"),
    "schedule_step": Field("Switch only every", "min", "schedule_step"),
    "cap_kw": Field("Power cap", "kW", "constraints.power_caps"),
    "cap_window": Field("Power cap applies", "from-to", "constraints.power_caps.0.window"),
    "max_pressure": Field("Highest pressure", "{pressure}", "constraints.max_pressure"),
    "max_velocity": Field("Highest velocity", "{length}/s", "constraints.max_velocity"),
    "max_water_age": Field("Oldest water", "h", "constraints.max_water_age"),
    "min_turnover": Field("Tank turnover", "% a day", "constraints.min_turnover"),
    "no_worse": Field("No worse than today", "", "constraints.no_worse"),
    "unbalanced": Field("Carry on when unbalanced", "", "model.unbalanced"),
    "algorithm": Field("Algorithm", "", "algorithm"),
    "representation": Field("Representation", "", "representation"),
    "time_limit": Field("Time limit", "s", "time_limit"),
    "evaluations": Field("Evaluations", "schedules", "evaluations"),
    "seed": Field("Seed", "", "seed"),
}

COLUMNS = {
    "tank": {
        "level": Field("level at the start", "{length}", "initial_levels"),
        "low": Field("keep above", "{length}", "constraints.tank_levels"),
        "high": Field("keep below", "{length}", "constraints.tank_levels"),
        "end": Field("end at or above", "{length}", "constraints.end_level"),
    },
    "pump": {
        "state": Field("at the start", "", "initial"),
        "hours": Field("has been so for", "h", "initial.hours"),
        "unavailable": Field("unavailable", "from-to", "unavailable"),
        "must_run": Field("must run", "from-to", "must_run"),
        "slowest": Field("lowest speed", "1 is full", "speed"),
        "fastest": Field("highest speed", "1 is full", "speed"),
        "starts": Field("most starts", "a day", "max_starts"),
    },
    "peak": {
        "id": Field("demand charge", "", "tariff.peak_so_far"),
        "kw": Field("month's peak so far", "kW", ""),
    },
    "flow": {
        "id": Field("link", "ID", "constraints.flows"),
        "min": Field("least flow", "{flow}", "min"),
        "max": Field("most flow", "{flow}", "max"),
        "window": Field("when", "from-to", "window"),
    },
    "volume": {
        "id": Field("link or source", "ID", "constraints.volumes"),
        "min": Field("least a day", "{volume}", "min"),
        "max": Field("most a day", "{volume}", "max"),
    },
    "group": {
        "id": Field("pumps", "IDs, with commas", "constraints.groups"),
        "min": Field("least running", "at once", "min_running"),
        "max": Field("most running", "at once", "max_running"),
        "gap": Field("between starts", "min", "start_gap"),
    },
    "valve": {
        "id": Field("valve", "ID", "pumps"),
        "min": Field("lowest setting", "{pressure} or {flow}", "setting"),
        "max": Field("highest setting", "{pressure} or {flow}", "setting"),
    },
}
"""The form's tables. A field in one is named like `tank.0.level`."""


class FieldError(InputError):
    """A mistake in one field, which the page then marks."""

    def __init__(self, field: str, label: str, cause: str) -> None:
        super().__init__(f"{label}: {cause}")
        self.field = field


def label_of(name: str, inspection: Inspection) -> str:
    if name in FIELDS:
        return FIELDS[name].label
    table, at, column = name.split(".")
    rows = inspection["baseline"][f"{table}s"] if "id" not in COLUMNS[table] else None
    row = rows[int(at)]["id"] if rows else f"row {int(at) + 1}"
    return f"{table.capitalize()} {row}, {COLUMNS[table][column].label}"


def as_text(value: Any) -> str:
    if value is None or isinstance(value, bool | dict):
        return "on" if value is True else ""
    return value if isinstance(value, str) else f"{value:.10g}"


class Typed:
    """A filled-in form, beside the values that it had at first."""

    def __init__(self, form: Form, first: Form, inspection: Inspection) -> None:
        self.form, self.inspection, self._first = form, inspection, first

    def text(self, name: str) -> str:
        return self.form.get(name, "").strip()

    def changed(self, *names: str) -> bool:
        return any(self.text(name) != self._first.get(name, "") for name in names)

    def error(self, name: str, cause: str) -> FieldError:
        return FieldError(name, label_of(name, self.inspection), cause)

    def number(self, name: str, empty: Any = None) -> Any:
        if not (text := self.text(name)):
            return empty
        try:
            number = float(text)
        except ValueError:
            number = math.nan
        if not math.isfinite(number):
            raise self.error(name, f"'{text}' is not a number")
        return int(text) if text.isdecimal() else number

    def share(self, name: str, most: float = math.inf) -> float | None:
        """A percentage, as the share that a config takes."""
        if (percent := self.number(name)) is None:
            return None
        if not 0 <= percent <= 100 * most:
            cause = "it cannot be below 0" if percent < 0 else f"it cannot be above {100 * most:g}"
            raise self.error(name, cause)
        return float(percent / 100)

    def listed(self, name: str) -> list[str]:
        return [part.strip() for part in self.text(name).split(",") if part.strip()]
