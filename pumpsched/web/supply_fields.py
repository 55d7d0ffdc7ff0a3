"""The settings form's limits on water age, pipes, sources and groups of pumps, and its valves."""

from collections.abc import Iterator
from typing import Any

from pumpsched.web.fields import COLUMNS, Form, Typed

_AS_TODAY = ("today", "as today", "own")
_SPARE_ROWS = 2


def filled_rows(form: Form, table: str) -> list[int]:
    """The numbers of the rows of a table in which anything was typed."""
    parts = (name.split(".") for name, text in form.items() if text.strip())
    rows = (part[1] for part in parts if len(part) == 3 and part[0] == table)
    return sorted({int(row) for row in rows if row.isdecimal() and len(row) < 5})


def shown_rows(form: Form, table: str) -> list[int]:
    filled = filled_rows(form, table)
    after = filled[-1] + 1 if filled else 0
    return [*filled, *range(after, after + _SPARE_ROWS)]


def supply_limits(typed: Typed) -> dict[str, Any]:
    """Keys under `constraints`."""
    limits: dict[str, Any] = {}
    for key in ("max_pressure", "max_velocity", "max_water_age", "min_turnover"):
        if typed.text(key).lower() in _AS_TODAY:
            limits[key] = "own"
        else:
            limits[key] = typed.share(key) if key == "min_turnover" else typed.number(key)
    limits |= {"flows": {}, "volumes": {}, "groups": {}}
    for row, link in _rows(typed, "flow"):
        windows = {"window": typed.listed(f"{row}.window")} if typed.text(f"{row}.window") else {}
        limits["flows"].setdefault(link, []).append(_band(typed, row) | windows)
    for row, place in _rows(typed, "volume", once=True):
        limits["volumes"][place] = _band(typed, row)
    for row, _ in _rows(typed, "group"):
        limits["groups"][str(int(row.partition(".")[2]) + 1)] = _group(typed, row)
    return {key: value for key, value in limits.items() if value not in (None, {})}


def scheduled_valves(typed: Typed) -> dict[str, Any]:
    """Entries under `pumps`."""
    valves = {}
    for row, valve in _rows(typed, "valve", once=True):
        for name in (f"{row}.min", f"{row}.max"):
            if not typed.text(name):
                raise typed.error(name, "a valve needs both ends of its range")
        valves[valve] = {"setting": [typed.number(f"{row}.min"), typed.number(f"{row}.max")]}
    return valves


def _rows(typed: Typed, table: str, *, once: bool = False) -> Iterator[tuple[str, str]]:
    """Each filled row's name, with the ID in it."""
    seen = set()
    for at in filled_rows(typed.form, table):
        field = f"{table}.{at}.id"
        if not (name := typed.text(field)):
            raise typed.error(field, f"enter the {COLUMNS[table]['id'].label}, or empty the row")
        if once and name in seen:
            raise typed.error(field, f"{name} has a row already")
        seen.add(name)
        yield f"{table}.{at}", name


def _band(typed: Typed, row: str) -> dict[str, Any]:
    band = {end: typed.number(f"{row}.{end}") for end in ("min", "max")}
    if band == {"min": None, "max": None}:
        raise typed.error(f"{row}.min", "enter the least, the most or both")
    return {end: value for end, value in band.items() if value is not None}


def _group(typed: Typed, row: str) -> dict[str, Any]:
    pumps, gap = typed.listed(f"{row}.id"), typed.number(f"{row}.gap")
    least, most = typed.number(f"{row}.min"), typed.number(f"{row}.max")
    if not least and most is None and not gap:
        raise typed.error(f"{row}.min", "enter how many may run, or the time between starts")
    if (least or 0) > min(len(pumps), len(pumps) if most is None else most):
        raise typed.error(f"{row}.min", "that is more than the group may run at once")
    limits = {"min_running": least, "max_running": most, "start_gap": f"{gap}min" if gap else None}
    return {"pumps": pumps} | {key: value for key, value in limits.items() if value is not None}
