"""The settings form: its first values, and the config that a filled-in form stands for.

The browser sends field values, never config keys. Keys are written here, and the only paths
among them are the names that the server gave to uploads.
"""

import re
from collections.abc import Mapping
from copy import deepcopy
from typing import Any

from pumpsched.clock import DAY, HOUR, MINUTE, parse_duration
from pumpsched.web.fields import COLUMNS, FieldError, Form, Inspection, Typed, as_text
from pumpsched.web.supply_fields import scheduled_valves, supply_limits
from pumpsched.web.tariff_fields import own_periods, tariff_from

PRESET = "operator"

_LIMITS = ("max_starts", "min_run_hours", "min_rest_hours", "max_run_hours", "min_pressure")
_SEARCH = ("evaluations", "time_limit", "seed")
_BARE_NUMBER = re.compile(r"\d+(\.\d+)?")


def first_form(inspection: Inspection) -> dict[str, str]:
    """The operator's limits, and otherwise nothing beyond what the network comes with."""
    own, config = inspection["baseline"], inspection["config"]
    limits, bands = config["constraints"], config["constraints"]["tank_levels"]
    step = config["schedule_step"]
    form = {key: as_text(limits[key]) for key in _LIMITS} | {
        "preset": "on",
        "max_starts": "",
        "start": own["start_clock"][:5],
        "at_last_reading": "on",
        "horizon": as_text(own["horizon_seconds"] / HOUR),
        "demand": as_text(100 * config["demand"]["scale"]),
        "tariff": "own" if inspection["has_prices"] else "periods",
        "periods": own_periods(own) if inspection["has_prices"] else "",
        "currency": own["currency"],
        "end_level": as_text(limits["end_level"]),
        "no_worse": as_text(bool(limits["no_worse"])),
        "unbalanced": as_text(bool(config["model"]["unbalanced"])),
        "schedule_step": as_text(step and parse_duration(step) / MINUTE),
        "schedule_step_unit": "min",
        "seed": as_text(config["seed"]),
    }
    for at, tank in enumerate(own["tanks"]):
        # The config's band, because the record's is already widened by the tolerance.
        low, high = bands.get(tank["id"], bands.get("*", (None, None)))
        values = {"level": tank["start"], "low": low, "high": high}
        form |= {f"tank.{at}.{key}": as_text(value) for key, value in values.items()}
    for at, pump in enumerate(own["pumps"]):
        form[f"pump.{at}.scheduled"] = as_text(pump["scheduled"])
        slowest, fastest = _pump_config(config, pump["id"]).get("speed") or (None, None)
        form |= {f"pump.{at}.slowest": as_text(slowest), f"pump.{at}.fastest": as_text(fastest)}
    return form


def _pump_config(config: dict[str, Any], pump: str) -> dict[str, Any]:
    given = config["pumps"] or {}
    return deepcopy(given.get("*", {}) | given.get(pump, {}))


def config_from(form: Form, inspection: Inspection, uploads: Mapping[str, str]) -> dict[str, Any]:
    """Only what differs from the network's own. `uploads` has the stored files' names, by field."""
    typed = Typed(form, first_form(inspection), inspection)
    config: dict[str, Any] = {
        "preset": PRESET if typed.text("preset") else None,
        "tariff": tariff_from(typed, uploads),
        "horizon": _horizon(typed),
    }
    for key in ("start", "algorithm", "representation"):
        config[key] = typed.text(key) if typed.changed(key) else None
    config |= {key: typed.number(key) for key in _SEARCH}
    demand: dict[str, Any] = {"forecast": uploads["forecast"]} if "forecast" in uploads else {}
    if typed.changed("demand"):
        demand["scale"] = typed.share("demand") if typed.text("demand") else 1.0
    levels, bands, ends = _tanks(typed)
    if "levels" in uploads:
        levels = uploads["levels"]
        config["start"] = None if typed.text("at_last_reading") else typed.text("start")
    config |= {
        "demand": demand,
        "initial_levels": levels,
        "pumps": _pumps(typed),
        "constraints": _constraints(typed, bands, ends),
        "warm_start": uploads.get("earlier"),
    }
    config = {key: value for key, value in config.items() if value not in (None, "", {})}
    if (step := _schedule_step(typed)) != inspection["config"]["schedule_step"]:
        config["schedule_step"] = step
    if typed.changed("unbalanced"):
        config["model"] = {"unbalanced": "continue" if typed.text("unbalanced") else None}
    return config


def _horizon(typed: Typed) -> str | None:
    text = typed.text("horizon")
    if not typed.changed("horizon") or text == typed.inspection["config"]["horizon"]:
        return None
    return f"{text}h" if _BARE_NUMBER.fullmatch(text) else text


def _schedule_step(typed: Typed) -> str | None:
    """The page asks for minutes. In a request without the unit, a number is hours."""
    text = typed.text("schedule_step")
    if not _BARE_NUMBER.fullmatch(text):
        return text or None
    if typed.text("schedule_step_unit") == "min":
        own = typed.inspection["config"]["schedule_step"]
        return f"{text}min" if typed.changed("schedule_step") else own
    if float(text) and DAY % (float(text) * HOUR):
        raise typed.error("schedule_step", f"give the unit, as in {text}min or {text}h")
    return text


def _constraints(typed: Typed, bands: dict[str, Any], ends: dict[str, Any]) -> dict[str, Any]:
    limits = {key: typed.number(key) for key in _LIMITS if typed.changed(key)}
    own_starts = as_text(typed.inspection["config"]["constraints"]["max_starts"])
    if not typed.text("preset"):
        # Empty then means no limit, and the network's own number asks for nothing new.
        limits["max_starts"] = typed.number("max_starts")
        if typed.text("max_starts") == own_starts:
            del limits["max_starts"]
    if typed.text("reserve"):
        limits["reserve"] = typed.share("reserve", most=1)
    if ends and typed.text("end_level") != "at_least_start":
        raise typed.error(
            "end_level", "with an end level for one, the rest must end 'no lower than they start'"
        )
    if ends or typed.changed("end_level"):
        limits["end_level"] = ends or typed.text("end_level")
    if bands:
        limits["tank_levels"] = bands
    if typed.changed("no_worse"):
        limits["no_worse"] = bool(typed.text("no_worse"))
    if typed.text("cap_kw"):
        window = typed.text("cap_window") or "00:00-24:00"
        limits["power_caps"] = [{"kw": typed.number("cap_kw"), "window": window}]
    return limits | supply_limits(typed)


def _tanks(typed: Typed) -> tuple[Any, dict[str, Any], dict[str, Any]]:
    """Levels now, bands and end levels. A change to one tank keeps what the others had."""
    levels, bands, ends = {}, {}, {}
    for at, tank in enumerate(typed.inspection["baseline"]["tanks"]):
        name, field = tank["id"], f"tank.{at}"
        if typed.changed(f"{field}.level"):
            levels[name] = typed.number(f"{field}.level", tank["start"])
        if typed.changed(f"{field}.low", f"{field}.high"):
            bands[name] = [
                typed.number(f"{field}.low", tank["min_level"]),
                typed.number(f"{field}.high", tank["max_level"]),
            ]
        if typed.text(f"{field}.end"):
            ends[name] = typed.number(f"{field}.end")
    config = typed.inspection["config"]
    given = config["initial_levels"]
    own_levels = given if isinstance(given, dict) else {} if given is None else {"*": given}
    own_bands = config["constraints"]["tank_levels"]
    return levels and own_levels | levels, bands and own_bands | bands, ends


def _pumps(typed: Typed) -> dict[str, Any] | None:
    known, columns = typed.inspection["baseline"]["pumps"], ["scheduled", *COLUMNS["pump"]]
    names = [f"pump.{at}.{key}" for at in range(len(known)) for key in columns]
    if not (valves := scheduled_valves(typed)) and not typed.changed(*names):
        return None
    pumps: dict[str, dict[str, Any]] = {}
    for at, pump in enumerate(known):
        field = f"pump.{at}"
        windows = {key: typed.listed(f"{field}.{key}") for key in ("unavailable", "must_run")}
        windows = {key: own for key, own in windows.items() if own}
        if not typed.text(f"{field}.scheduled"):
            for key in windows:
                raise typed.error(f"{field}.{key}", "only a scheduled pump can be held to a window")
            continue
        own = pumps[pump["id"]] = _pump_config(typed.inspection["config"], pump["id"])
        own.update(windows)
        own.pop("speed", None)
        if typed.text(f"{field}.slowest") or typed.text(f"{field}.fastest"):
            fastest = typed.number(f"{field}.fastest", 1.0)
            own["speed"] = [typed.number(f"{field}.slowest", fastest), fastest]
        if typed.text(f"{field}.starts"):
            own["max_starts"] = typed.number(f"{field}.starts")
        if state := typed.text(f"{field}.state"):
            own["initial"] = {"running": state == "on"}
            if typed.text(f"{field}.hours"):
                own["initial"]["hours"] = typed.number(f"{field}.hours")
    if not pumps and not valves:
        raise FieldError("pump.0.scheduled", "Pumps", "tick at least one to schedule")
    return pumps | valves
