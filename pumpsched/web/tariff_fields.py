"""The tariff's part of the settings form."""

import re
from collections.abc import Mapping
from typing import Any

from pumpsched.clock import DAY, format_clock, parse_time
from pumpsched.web.fields import Typed, as_text
from pumpsched.web.supply_fields import filled_rows

_PERIOD = re.compile(r"(.+?)[\s;=:,]*[\s;=]([-+]?[\d.,]+)")


def own_periods(own: dict[str, Any]) -> str:
    """The first day of the prices that most pumps pay, as a start for editing."""
    group = max(own["prices"], key=lambda group: len(group["pumps"]))
    clock = parse_time(own["start_clock"])
    starts = [second for second in group["seconds"] if second < DAY]
    periods = list(zip(starts, [*starts[1:], DAY], group["prices"], strict=False))
    if len(periods) > 1 and periods[0][2] == periods[-1][2]:
        periods = [*periods[1:-1], (periods[-1][0], periods[0][1], periods[0][2])]
    return "\n".join(
        f"{format_clock(clock + start)}-{format_clock(clock + end)}  {as_text(price)}"
        for start, end, price in periods
    )


def tariff_from(typed: Typed, uploads: Mapping[str, str]) -> dict[str, Any]:
    tariff: dict[str, Any] = {}
    picks = ["day"]
    if typed.text("tariff") == "file":
        if "prices" not in uploads:
            raise typed.error("prices", "choose a file")
        tariff = {"file": uploads["prices"]}
        picks += ["area", "unit", "time_zone"]
    elif typed.text("tariff") == "periods":
        tariff = {"periods": _periods(typed)}
    tariff |= {key: typed.text(key) for key in picks if typed.text(key)}
    if typed.text("currency") and (typed.changed("currency") or "periods" in tariff):
        tariff["currency"] = typed.text("currency")
    for key in ("demand_charge", "peak_so_far", "energy_so_far"):
        if typed.text(key):
            tariff[key] = typed.number(key)
    rows = (f"peak.{at}" for at in filled_rows(typed.form, "peak"))
    peaks = {typed.text(f"{row}.id"): typed.number(f"{row}.kw") for row in rows}
    if named := {charge: kw for charge, kw in peaks.items() if kw is not None}:
        rest = {"*": tariff["peak_so_far"]} if "peak_so_far" in tariff else {}
        tariff["peak_so_far"] = rest | named
    return tariff


def _periods(typed: Typed) -> dict[str, str | float]:
    periods: dict[str, str | float] = {}
    for number, line in enumerate(map(str.strip, typed.text("periods").splitlines()), 1):
        if not line:
            continue
        if not (match := _PERIOD.fullmatch(line[:200])):
            raise typed.error("periods", f"write line {number} like 22:00-07:00 0.06, not '{line}'")
        window, price = match.groups()
        if window in periods:
            raise typed.error("periods", f"line {number} gives {window} a second price")
        periods[window] = float(price) if re.fullmatch(r"-?\d+(\.\d+)?", price) else price
    if not periods:
        raise typed.error("periods", "enter one on each line, like 22:00-07:00 0.06")
    return periods
