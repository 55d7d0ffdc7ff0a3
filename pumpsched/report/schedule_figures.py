"""The plots of a schedule, as plain values. Time runs in hours elapsed and reads in clock time."""

from bisect import bisect_right
from collections.abc import Sequence
from typing import Any

from pumpsched.clock import DAY, HOUR, MINUTE, parse_time
from pumpsched.report.page import COLOURS, Figure, label
from pumpsched.report.wording import OWN_CONTROLS, moment
from pumpsched.results.comparison import CUT_OFF
from pumpsched.results.records import EvaluationRecord, OutcomeRecord, ResultRecord, TankRecord

_BLUE, _GREY, _RED, _GREEN, _AMBER = COLOURS[0], "#7d8a97", "#c0392b", COLOURS[2], "#c9820a"
_PRICE_COLOURS = (_AMBER, *COLOURS[2:])
_LEGEND = {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom", "traceorder": "normal"}
_TICK_STEPS = (15 * MINUTE, *(hours * HOUR for hours in (1, 2, 3, 6, 12, 24, 48, 168)))


def _hours(seconds: list[int]) -> list[float]:
    return [round(second / HOUR, 4) for second in seconds]


def _axis(title: str, **style: Any) -> dict[str, Any]:
    return {"title": {"text": title}, "automargin": True, "zeroline": False, **style}


def _time_axis(record: EvaluationRecord, most_ticks: int, **style: Any) -> dict[str, Any]:
    horizon = record.horizon_seconds
    step = next((s for s in _TICK_STEPS if horizon <= s * most_ticks), _TICK_STEPS[-1])
    ticks = list(range(-parse_time(record.start_clock) % min(step, DAY), horizon + 1, step))
    return _axis(
        "",
        range=[0, horizon / HOUR],
        tickvals=_hours(ticks),
        ticktext=[moment(record, tick, "<br>") for tick in ticks],
        tickangle=0,
        ticks="outside",
        **style,
    )


def _line(
    record: EvaluationRecord, seconds: list[int], values: Sequence[float | None], name: str
) -> Figure:
    return {
        "name": name,
        "mode": "lines",
        "x": _hours(seconds),
        "y": values,
        "customdata": [moment(record, second) for second in seconds],
        "hovertemplate": "%{customdata}: %{y:,.5~r}<extra>" + name + "</extra>",
    }


def _compared(record: EvaluationRecord, name: str) -> list[tuple[OutcomeRecord, str, str]]:
    """What to draw, back to front, each with its name and colour."""
    own = [(record.baseline, OWN_CONTROLS, _GREY)] if isinstance(record, ResultRecord) else []
    return [*own, (record, name, _BLUE)]


def runs_figure(record: EvaluationRecord, name: str) -> Figure:
    """The prices, and under them each pump's runs on a ground that is darker where it pays more."""
    pumps = [pump.id for pump in record.pumps if pump.scheduled]
    row_height = 44 if len(pumps) <= 6 else 32 if len(pumps) <= 20 else 22
    rows, strip = row_height * max(len(pumps), 1), 110
    data = [_price_ground(record, pumps)]
    for outcome, title, colour in _compared(record, name):
        shape = {"offset": -0.34, "width": 0.52 if isinstance(record, ResultRecord) else 0.68}
        if outcome is not record:
            shape = {"offset": 0.22, "width": 0.12}
        # An outline parts the steps of a run whose speed changes.
        steps = outcome is record and any(run.speed for run in record.schedule)
        marker = {"color": colour, "line": {"color": "white", "width": 0.7 if steps else 0}}
        data.append(_bars(record, outcome, pumps) | shape | {"name": title, "marker": marker})
        if outcome is not record:
            del data[-1]["text"]
    for number, group in enumerate(record.prices):
        title = "Price"
        if len(record.prices) > 1:
            more = f" +{len(group.pumps) - 2}" if len(group.pumps) > 2 else ""
            title = f"Price: {label(', '.join(group.pumps[:2]))}{more}"
        times, prices = [*group.seconds, record.horizon_seconds], [*group.prices, group.prices[-1]]
        line = {"shape": "hv", "color": _PRICE_COLOURS[number % len(_PRICE_COLOURS)]}
        style = {"yaxis": "y2", "line": line, "showlegend": len(record.prices) <= 3}
        data.append(_line(record, times, prices, title) | style)
    total = rows + strip + 16
    unit = f"{label(record.currency)}/kWh" if record.currency else "per kWh"
    layout = {
        "height": total + 90,
        "margin": {"l": 64, "r": 24, "t": 40, "b": 50},
        "barmode": "overlay",
        "legend": _LEGEND,
        "xaxis": _time_axis(record, 12, showgrid=False),
        "yaxis": _axis(
            "",
            domain=[0, rows / total],
            range=[max(len(pumps), 1) - 0.5, -0.5],
            tickvals=list(range(len(pumps))),
            ticktext=[f"{label(pump)} " for pump in pumps],
            showgrid=False,
            fixedrange=True,
        ),
        "yaxis2": _axis(unit, domain=[1 - strip / total, 1], rangemode="tozero", fixedrange=True),
    }
    return {"data": data, "layout": layout}


def _price_ground(record: EvaluationRecord, pumps: list[str]) -> Figure:
    groups = {pump: group for group in record.prices for pump in group.pumps}
    starts = sorted({0, *(second for group in record.prices for second in group.seconds)})

    def price(pump: str, second: int) -> float | None:
        group = groups.get(pump)
        return group.prices[bisect_right(group.seconds, second) - 1] if group else None

    return {
        "type": "heatmap",
        "x": _hours([*starts, record.horizon_seconds]),
        "y": [row - 0.5 for row in range(len(pumps) + 1)],
        "z": [[price(pump, second) for second in starts] for pump in pumps],
        "colorscale": [[0, "#f6f8fa"], [1, "#f9ddb0"]],
        "showscale": False,
        "hoverinfo": "skip",
    }


def _bars(record: EvaluationRecord, outcome: OutcomeRecord, pumps: list[str]) -> Figure:
    schedule = outcome.named_schedule()
    valves = {pump.id for pump in outcome.pumps if pump.kind == "valve"}
    runs = [(row, run) for row, pump in enumerate(pumps) for run in schedule.get(pump, ())]
    return {
        "type": "bar",
        "orientation": "h",
        "y": [row for row, _ in runs],
        "base": _hours([run.start for _, run in runs]),
        "x": _hours([run.end - run.start for _, run in runs]),
        "text": [f"{run.speed:.2f}" if run.speed else "" for _, run in runs],
        "textposition": "inside",
        "insidetextanchor": "middle",
        "textangle": 0,
        "hoverinfo": "text",
        "hovertext": [
            f"{label(pumps[row])}: {moment(record, run.start)} to {moment(record, run.end)}"
            + (
                f" at {'setting' if pumps[row] in valves else 'speed'} {run.speed:.2f}"
                if run.speed
                else ""
            )
            for row, run in runs
        ],
    }


def _small_figure(record: EvaluationRecord, data: list[Figure], quantity: str) -> Figure:
    layout = {
        "height": 210,
        "showlegend": False,
        "margin": {"l": 48, "r": 24, "t": 8, "b": 32},
        "xaxis": _time_axis(record, 4),
        "yaxis": _axis(quantity),
    }
    return {"data": data, "layout": layout}


def tank_figure(record: EvaluationRecord, tank: TankRecord, name: str) -> Figure:
    low, high = tank.band or (tank.min_level, tank.max_level)
    end = record.horizon_seconds / HOUR
    data: list[Figure] = [
        {
            "mode": "lines",
            "x": [0, end, None, 0, end],
            "y": [low, low, None, high, high],
            "line": {"color": _RED, "width": 1, "dash": "dash"},
            "hovertemplate": "Limit: %{y:.2f}<extra></extra>",
        }
    ]
    for outcome, title, colour in _compared(record, name):
        line = {"color": colour, "width": 2.5 if outcome is record else 1.2}
        series = outcome.series
        data.append(_line(record, series.seconds, series.levels[tank.id], title) | {"line": line})
    if tank.required_end is not None:
        data.append(
            {
                "mode": "markers",
                "x": [end],
                "y": [tank.required_end],
                "marker": {"color": _GREEN, "size": 10, "symbol": "diamond"},
                "cliponaxis": False,
                "hovertemplate": "Required at the end: %{y:.2f}<extra></extra>",
            }
        )
    return _small_figure(record, data, f"Level, {record.units['length']}")


def power_figure(record: EvaluationRecord, name: str) -> Figure:
    data = [
        _line(record, outcome.series.seconds, outcome.series.power_kw, title)
        | {"line": {"shape": "hv", "color": colour, "width": 2.5 if outcome is record else 1.2}}
        for outcome, title, colour in _compared(record, name)
        if outcome is record or outcome.halted or outcome.has_cost
    ]
    layout = {
        "height": 230,
        "legend": _LEGEND,
        "xaxis": _time_axis(record, 12),
        "yaxis": _axis("All pumps, kW", rangemode="tozero"),
    }
    return {"data": data, "layout": layout}


def pressure_figure(record: EvaluationRecord, name: str, node: str | None = None) -> Figure:
    """At one node, or the lowest of any node with demand."""
    data = []
    for outcome, title, colour in _compared(record, name):
        if pressure := outcome.pressure:
            values = pressure.nodes.get(node, []) if node else pressure.series
            values = [None if value is None or value < CUT_OFF else value for value in values]
            line = {"shape": "hv", "color": colour, "width": 2.5 if outcome is record else 1.2}
            data.append(_line(record, outcome.series.seconds, values, title) | {"line": line})
    return _small_figure(record, data, f"Pressure, {record.units['pressure']}")


def convergence_figure(record: ResultRecord) -> Figure:
    data: list[Figure] = []
    for feasible, title, colour in (
        (False, "Best so far, breaking a limit", _RED),
        (True, "Best so far, feasible", _BLUE),
    ):
        points = [(m.evaluations, m.cost) for m in record.convergence if m.feasible == feasible]
        if points and record.convergence[-1].feasible == feasible:
            points.append((record.evaluations, points[-1][1]))
        if points:
            x, y = map(list, zip(*points, strict=True))
            style = {"line": {"shape": "hv", "color": colour}, "marker": {"size": 4}}
            data.append({"name": title, "x": x, "y": y, "mode": "lines+markers", **style})
    for cost, title, colour in (
        (record.baseline.cost if record.baseline.has_cost else None, OWN_CONTROLS, _GREY),
        (record.estimate, "Estimate of the least cost", _GREEN),
    ):
        if cost is not None:
            line = {"color": colour, "dash": "dot", "width": 1.5}
            span = {"x": [0, record.evaluations], "y": [cost, cost]}
            data.append({"name": title, "mode": "lines", "line": line, **span})
    unit = f", {label(record.currency)}" if record.currency else ""
    layout = {
        "height": 280,
        "legend": _LEGEND,
        "xaxis": _axis("Schedules simulated", rangemode="tozero"),
        "yaxis": _axis(f"Cost{unit}"),
    }
    return {"data": data, "layout": layout}
