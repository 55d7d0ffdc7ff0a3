"""The HTML report of a backtest."""

from collections.abc import Callable
from itertools import accumulate
from statistics import fmean
from typing import Any

from pumpsched.report import backtest_text
from pumpsched.report.page import COLOURS, Figure, label, render
from pumpsched.report.text import money
from pumpsched.results.backtest import BacktestRecord, SideDay

_SIDES = (("own", "Own controls", "#7d8a97"), ("plan", "Plans", COLOURS[0]))
_RED = "#c0392b"
_MOST_MARKED_DAYS = 62
_DAY_MILLISECONDS = 86_400_000


def backtest_report(record: BacktestRecord) -> str:
    """One file that opens offline."""
    cost = f", {record.currency}" if record.currency else ""
    has_pressure = all(side.pressure for day in record.days for side in (day.plan, day.own))
    return render(
        "backtest.html",
        record=record,
        text=backtest_text,
        money=money,
        kinds=backtest_text.charge_kinds(record),
        months_figure=_months_figure(record, f"Bill{cost}") if record.months[1:] else None,
        saving_figure=_saving_figure(record, f"Saved so far{cost}"),
        cost_figure=_by_day(record, f"Added to the bill{cost}", lambda side: side.cost),
        hours_figure=_hours_figure(record),
        peak_figure=_by_day(record, "Peak, kW", lambda side: side.peak_kw),
        tank_figures={tank: _tank_figure(record, tank) for tank in record.tank_ranges},
        pressure_figure=_by_day(
            record,
            f"Pressure, {record.units['pressure']}",
            lambda side: side.pressure.pressure if side.pressure else 0,
        )
        if has_pressure
        else None,
    )


def _layout(title: str, xaxis: dict[str, Any], **more: Any) -> dict[str, Any]:
    return {
        "height": 250,
        "margin": {"l": 64, "r": 16, "t": 12, "b": 36},
        "showlegend": False,
        "hovermode": "x unified",
        "xaxis": {"automargin": True, **xaxis},
        "yaxis": {"title": {"text": label(title)}, "automargin": True, "rangemode": "tozero"},
        **more,
    }


def _days_axis(record: BacktestRecord) -> dict[str, Any]:
    axis: dict[str, Any] = {"type": "date", "tickformat": "%-d %b", "hoverformat": "%a %-d %b %Y"}
    return axis | ({"dtick": _DAY_MILLISECONDS} if len(record.days) < 7 else {"nticks": 7})


def _line(name: str, colour: str, x: list[Any], y: list[float], **more: Any) -> Figure:
    return {
        "name": name,
        "x": x,
        "y": [round(value, 3) for value in y],
        "mode": "lines+markers" if len(x) <= _MOST_MARKED_DAYS else "lines",
        "line": {"color": colour, "width": 2},
        "marker": {"size": 4},
        "hovertemplate": "%{y:,.2f}",
        **more,
    }


def _by_day(record: BacktestRecord, title: str, figure: Callable[[SideDay], float]) -> Figure:
    dates = [day.day.isoformat() for day in record.days]
    data = [
        _line(name, colour, dates, [figure(getattr(day, side)) for day in record.days])
        for side, name, colour in _SIDES
    ]
    return {"data": data, "layout": _layout(title, _days_axis(record))}


def _saving_figure(record: BacktestRecord, title: str) -> Figure:
    dates = [day.day.isoformat() for day in record.days]
    so_far = list(accumulate(day.own.cost - day.plan.cost for day in record.days))
    data = [_line("Saved so far", COLOURS[2], dates, so_far)]
    if missed := [at for at, day in enumerate(record.days) if day.cause]:
        marks = {"mode": "markers", "marker": {"symbol": "x", "size": 9, "color": _RED}}
        x, y = [dates[at] for at in missed], [so_far[at] for at in missed]
        data.append(_line("No feasible plan", _RED, x, y, **marks))
    return {"data": data, "layout": _layout(title, _days_axis(record))}


def _months_figure(record: BacktestRecord, title: str) -> Figure:
    data = [
        {
            "type": "bar",
            "name": name,
            "x": [month.name for month in record.months],
            "y": [round(getattr(month, side).bill, 2) for month in record.months],
            "marker": {"color": colour},
            "hovertemplate": "%{y:,.2f}",
        }
        for side, name, colour in _SIDES
    ]
    return {"data": data, "layout": _layout(title, {"type": "category"})}


def _hours_figure(record: BacktestRecord) -> Figure:
    data = []
    for side, name, colour in _SIDES:
        hours = zip(*(getattr(day, side).hourly_kwh for day in record.days), strict=True)
        means = list(map(fmean, hours))
        line = {"color": colour, "width": 2, "shape": "hv"}
        data.append(_line(name, colour, [*range(25)], [*means, means[-1]], mode="lines", line=line))
    ticks = list(range(0, 25, 6))
    axis = {"tickvals": ticks, "ticktext": [f"{hour:02d}:00" for hour in ticks], "zeroline": False}
    return {"data": data, "layout": _layout("Mean power, kW", axis)}


def _tank_figure(record: BacktestRecord, tank: str) -> Figure:
    figure = _by_day(record, f"Level, {record.units['length']}", lambda s: s.tanks[tank].lowest)
    figure["layout"]["height"] = 200
    figure["layout"]["shapes"] = [
        {
            "type": "line",
            "xref": "paper",
            **{"x0": 0, "x1": 1, "y0": level, "y1": level},
            "line": {"color": _RED, "width": 1, "dash": "dash"},
        }
        for level in record.tank_ranges[tank]
    ]
    return figure
