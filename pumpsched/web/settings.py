"""The settings form: its first values, and the config that a filled-in form stands for.

The browser sends field values, never config keys. Keys are written here, and the only paths
among them are the names that the server gave to uploads.
"""

import math
import re
from collections.abc import Mapping
from copy import deepcopy
from typing import Any

from pumpsched import InputError
from pumpsched.clock import DAY, format_clock, parse_time

Form = Mapping[str, str]
Inspection = dict[str, Any]
"""As `pumpsched.Inspection.to_dict` gives it."""

_LIMITS = {
    "max_starts": "Starts per pump",
    "min_run_hours": "Shortest run",
    "min_rest_hours": "Shortest rest",
    "max_run_hours": "Longest run",
    "min_pressure": "Lowest pressure",
}
_SEARCH = {"evaluations": "Evaluations", "time_limit": "Time limit", "seed": "Seed"}
_PUMP_FIELDS = ("scheduled", "state", "unavailable", "must_run", "slowest", "fastest", "starts")
_PERIOD = re.compile(r"(.+?)[\s;=:,]*[\s;=]([-+]?[\d.,]+)")


def first_form(inspection: Inspection) -> dict[str, str]:
    """The values that ask for nothing beyond what the network comes with."""
    own, config = inspection["baseline"], inspection["config"]
    limits, bands = config["constraints"], config["constraints"]["tank_levels"]
    form = {key: _text(limits[key]) for key in _LIMITS} | {
        "start": own["start_clock"][:5],
        "horizon": config["horizon"],
        "demand": _text(100 * config["demand"]["scale"]),
        "tariff": "own" if inspection["has_prices"] else "periods",
        "periods": _own_periods(own) if inspection["has_prices"] else "",
        "currency": own["currency"],
        "end_level": _text(limits["end_level"]),
        "no_worse": _text(bool(limits["no_worse"])),
        "unbalanced": _text(bool(config["model"]["unbalanced"])),
        "schedule_step": _text(config["schedule_step"]),
        "seed": _text(config["seed"]),
    }
    for at, tank in enumerate(own["tanks"]):
        # The config's band, because the record's is already widened by the tolerance.
        low, high = bands.get(tank["id"], bands.get("*", (None, None)))
        values = {"level": tank["start"], "low": low, "high": high}
        form |= {f"tank.{at}.{key}": _text(value) for key, value in values.items()}
    for at, pump in enumerate(own["pumps"]):
        form[f"pump.{at}.scheduled"] = _text(pump["scheduled"])
        slowest, fastest = _pump_config(config, pump["id"]).get("speed") or (None, None)
        form |= {f"pump.{at}.slowest": _text(slowest), f"pump.{at}.fastest": _text(fastest)}
    return form


def _text(value: Any) -> str:
    if value is None or isinstance(value, bool | dict):
        return "on" if value is True else ""
    return value if isinstance(value, str) else f"{value:.10g}"


def _own_periods(own: dict[str, Any]) -> str:
    """The first day of the prices that most pumps pay, as a start for editing."""
    group = max(own["prices"], key=lambda group: len(group["pumps"]))
    clock = parse_time(own["start_clock"])
    starts = [second for second in group["seconds"] if second < DAY]
    periods = list(zip(starts, [*starts[1:], DAY], group["prices"], strict=False))
    if len(periods) > 1 and periods[0][2] == periods[-1][2]:
        periods = [*periods[1:-1], (periods[-1][0], periods[0][1], periods[0][2])]
    return "\n".join(
        f"{format_clock(clock + start)}-{format_clock(clock + end)}  {_text(price)}"
        for start, end, price in periods
    )


def _pump_config(config: dict[str, Any], pump: str) -> dict[str, Any]:
    given = config["pumps"] or {}
    return deepcopy(given.get("*", {}) | given.get(pump, {}))


class _Fields:
    def __init__(self, form: Form, first: Form) -> None:
        self._form, self._first = form, first

    def text(self, name: str) -> str:
        return self._form.get(name, "").strip()

    def changed(self, *names: str) -> bool:
        return any(self.text(name) != self._first.get(name, "") for name in names)

    def number(self, name: str, label: str, empty: Any = None) -> Any:
        if not (text := self.text(name)):
            return empty
        try:
            number = float(text)
        except ValueError:
            number = math.nan
        if not math.isfinite(number):
            raise InputError(f"{label}: '{text}' is not a number")
        return int(text) if text.isdecimal() else number


def config_from(form: Form, inspection: Inspection, uploads: Mapping[str, str]) -> dict[str, Any]:
    """Only what differs from the first form. `uploads` has the stored files' names, by field."""
    fields = _Fields(form, first_form(inspection))
    config: dict[str, Any] = {"tariff": _tariff(fields, uploads)}
    for key in ("start", "horizon", "algorithm", "representation"):
        config[key] = fields.text(key) if fields.changed(key) else None
    config |= {key: fields.number(key, label) for key, label in _SEARCH.items()}
    demand: dict[str, Any] = {"forecast": uploads["forecast"]} if "forecast" in uploads else {}
    if fields.changed("demand"):
        demand["scale"] = fields.number("demand", "Demand", 100) / 100
    levels, bands, ends = _tanks(fields, inspection)
    config |= {
        "demand": demand,
        "initial_levels": levels,
        "pumps": _pumps(fields, inspection),
        "constraints": _constraints(fields, bands, ends),
    }
    config = {key: value for key, value in config.items() if value not in (None, "", {})}
    if fields.changed("schedule_step"):
        config["schedule_step"] = fields.text("schedule_step") or None
    if fields.changed("unbalanced"):
        config["model"] = {"unbalanced": "continue" if fields.text("unbalanced") else None}
    return config


def _tariff(fields: _Fields, uploads: Mapping[str, str]) -> dict[str, Any]:
    tariff: dict[str, Any] = {}
    if fields.text("tariff") == "file":
        if "prices" not in uploads:
            raise InputError("Tariff: choose a file of prices")
        picks = {key: fields.text(key) for key in ("day", "area", "unit") if fields.text(key)}
        tariff = {"file": uploads["prices"], **picks}
    elif fields.text("tariff") == "periods":
        tariff = {"periods": _periods(fields.text("periods"))}
    if fields.text("currency") and (fields.changed("currency") or "periods" in tariff):
        tariff["currency"] = fields.text("currency")
    if fields.text("demand_charge"):
        tariff["demand_charge"] = fields.number("demand_charge", "Demand charge")
    return tariff


def _periods(text: str) -> dict[str, str | float]:
    periods: dict[str, str | float] = {}
    for number, line in enumerate(map(str.strip, text.splitlines()), 1):
        if not line:
            continue
        if not (match := _PERIOD.fullmatch(line[:200])):
            raise InputError(f"Tariff, line {number}: write it like 22:00-07:00 0.06, not '{line}'")
        window, price = match.groups()
        if window in periods:
            raise InputError(f"Tariff, line {number}: {window} has a price already")
        periods[window] = float(price) if re.fullmatch(r"-?\d+(\.\d+)?", price) else price
    if not periods:
        raise InputError("Tariff: enter periods, each on a line like 22:00-07:00 0.06")
    return periods


def _constraints(fields: _Fields, bands: dict[str, Any], ends: dict[str, Any]) -> dict[str, Any]:
    limits = {key: fields.number(key, name) for key, name in _LIMITS.items() if fields.changed(key)}
    if ends and fields.text("end_level") != "at_least_start":
        raise InputError(
            "Tanks: with an end level for one, the rest must end 'no lower than they start'"
        )
    if ends or fields.changed("end_level"):
        limits["end_level"] = ends or fields.text("end_level")
    if bands:
        limits["tank_levels"] = bands
    if fields.changed("no_worse"):
        limits["no_worse"] = bool(fields.text("no_worse"))
    if fields.text("cap_kw"):
        window = fields.text("cap_window") or "00:00-24:00"
        limits["power_caps"] = [{"kw": fields.number("cap_kw", "Power cap"), "window": window}]
    return limits


def _tanks(fields: _Fields, inspection: Inspection) -> tuple[dict[str, Any], ...]:
    """Levels now, bands and end levels. A change to one tank keeps what the others had."""
    levels, bands, ends = {}, {}, {}
    for at, tank in enumerate(inspection["baseline"]["tanks"]):
        name, field, label = tank["id"], f"tank.{at}", f"Tank {tank['id']}"
        if fields.changed(f"{field}.level"):
            levels[name] = fields.number(f"{field}.level", label, tank["start"])
        if fields.changed(f"{field}.low", f"{field}.high"):
            bands[name] = [
                fields.number(f"{field}.low", label, tank["min_level"]),
                fields.number(f"{field}.high", label, tank["max_level"]),
            ]
        if fields.text(f"{field}.end"):
            ends[name] = fields.number(f"{field}.end", label)
    config = inspection["config"]
    given = config["initial_levels"]
    own_levels = given if isinstance(given, dict) else {} if given is None else {"*": given}
    own_bands = config["constraints"]["tank_levels"]
    return levels and own_levels | levels, bands and own_bands | bands, ends


def _pumps(fields: _Fields, inspection: Inspection) -> dict[str, Any] | None:
    known = inspection["baseline"]["pumps"]
    if not fields.changed(
        *(f"pump.{at}.{key}" for at in range(len(known)) for key in _PUMP_FIELDS)
    ):
        return None
    pumps = {}
    for at, pump in enumerate(known):
        field, label = f"pump.{at}", f"Pump {pump['id']}"
        if not fields.text(f"{field}.scheduled"):
            if fields.text(f"{field}.unavailable") or fields.text(f"{field}.must_run"):
                raise InputError(f"{label}: only a scheduled pump can be held to a window")
            continue
        own = pumps[pump["id"]] = _pump_config(inspection["config"], pump["id"])
        for key in ("unavailable", "must_run"):
            if windows := [
                w.strip() for w in fields.text(f"{field}.{key}").split(",") if w.strip()
            ]:
                own[key] = windows
        own.pop("speed", None)
        if fields.text(f"{field}.slowest") or fields.text(f"{field}.fastest"):
            fastest = fields.number(f"{field}.fastest", label, 1.0)
            own["speed"] = [fields.number(f"{field}.slowest", label, fastest), fastest]
        if fields.text(f"{field}.starts"):
            own["max_starts"] = fields.number(f"{field}.starts", label)
        if state := fields.text(f"{field}.state"):
            own["initial"] = {"running": state == "on"}
    if not pumps:
        raise InputError("Pumps: tick at least one to schedule")
    return pumps
