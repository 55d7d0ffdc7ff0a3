"""The HTML report of a dispatch: operating points on their curves, and a series' line-up."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from pumpsched.clock import DAY, HOUR, MINUTE, format_clock
from pumpsched.report.dispatch_tables import figure, headlines, subject, tables
from pumpsched.report.page import COLOURS, Figure, label, render
from pumpsched.station.model import PumpType
from pumpsched.station.plan import Plan
from pumpsched.station.summary import summarize
from pumpsched.tables.timeline import format_moment

_LEGEND = {"orientation": "h", "y": 1.02, "yanchor": "bottom"}
_GREY, _RED, _PALE_GREEN = "#5b6b7b", "#c0392b", "rgba(46, 139, 87, 0.25)"
_TICK_STEPS = (5 * MINUTE, 15 * MINUTE, HOUR, 3 * HOUR, 6 * HOUR, DAY, 7 * DAY, 28 * DAY)


def dispatch_report(plan: Plan) -> str:
    summary = summarize(plan)
    return render(
        "dispatch.html",
        summary=summary,
        subject=subject(summary),
        headlines=headlines(summary),
        tables=tables(summary),
        line_up=_line_up(plan) if plan.is_series else None,
        power=_power(plan) if plan.is_series else None,
        pumps=[(kind, _curves(plan, kind)) for kind in plan.station.types],
    )


def _trace(name: str, x: Iterable[float], y: Iterable[float], **style: Any) -> dict[str, Any]:
    points = {axis: [float(f"{v:.7g}") for v in values] for axis, values in (("x", x), ("y", y))}
    return {"name": name, "mode": "lines", **points, **style}


def _axis(title: str, **style: Any) -> dict[str, Any]:
    return {"title": {"text": title}, "automargin": True, **style}


def _curves(plan: Plan, kind: PumpType) -> Figure:
    """Head on the left and power on the right, each against flow."""
    station, curves = plan.station, kind.curves
    slowest, fastest = curves.speed
    efficient = np.linspace(*curves.efficient_flow, 40)
    runout = float(curves.flow_at(1.0, 0))
    whole = np.linspace(0, min(1.2 * efficient[-1], runout), 60)
    if kind.fit:  # Beyond its points, a fitted curve says nothing.
        known = [*curves.efficient_flow, *(point.flow for point in kind.fit.points)]
        whole = np.linspace(min(known), max(known), 60)
    # Round the sector: out along the fastest curve, and back along the slowest.
    speeds = np.linspace(fastest, slowest, 40)
    edge_speeds = np.concatenate([[fastest] * 40, speeds, [slowest] * 40, speeds[::-1]])
    edge_flows = edge_speeds * np.concatenate(
        [efficient, [efficient[-1]] * 40, efficient[::-1], [efficient[0]] * 40]
    )
    duties = [(s, d) for s in plan.steps for d in s.duties if d.pump.name == kind.name]
    hover = [
        f"{format_moment(step.timed.clock) if plan.is_series else ''} {label(duty.pump.label)}: "
        f"speed {duty.speed:.3f}, efficiency {duty.efficiency:.1%}"
        for step, duty in duties
    ]
    data = []
    for quantity, value_at, values, axes in (
        ("head", curves.head_at, [step.timed.order.head for step, _ in duties], {}),
        ("power", curves.power_at, [d.power for _, d in duties], {"xaxis": "x2", "yaxis": "y2"}),
    ):
        band = {"color": _PALE_GREEN, "width": 12 if slowest == fastest else 1}
        sector = value_at(edge_flows, edge_speeds)
        fill = {"fill": "toself", "fillcolor": _PALE_GREEN}
        traces = [_trace("Efficient range", edge_flows, sector, line=band, **fill)]
        for speed, dash in {slowest: "dot", fastest: "solid"}.items():
            flows, line = whole * speed, {"color": _GREY, "dash": dash}
            traces.append(_trace(f"Speed {speed:g}", flows, value_at(flows, speed), line=line))
        if kind.fit:
            given = [getattr(point, quantity) for point in kind.fit.points]
            rings = {"mode": "markers", "marker": {"symbol": "circle-open", "color": COLOURS[1]}}
            along = [point.flow for point in kind.fit.points]
            traces.append(_trace("Fitted to, at speed 1", along, given, **rings))
        dots = {"color": COLOURS[0], "size": 5 if plan.is_series else 11}
        style = {"mode": "markers", "marker": dots, "text": hover}
        traces.append(_trace("Operating points", [d.flow for _, d in duties], values, **style))
        data += [t | axes | {"legendgroup": t["name"], "showlegend": not axes} for t in traces]
    flow_title = f"Flow ({label(station.flow_unit)})"
    layout = {
        "height": 340,
        "legend": _LEGEND,
        "xaxis": _axis(flow_title, domain=[0, 0.45]),
        "yaxis": _axis(f"Head ({label(station.head_unit)})"),
        "xaxis2": _axis(flow_title, domain=[0.55, 1], anchor="y2"),
        "yaxis2": _axis("Power (kW)", anchor="x2"),
    }
    return {"data": data, "layout": layout}


def _time_axis(plan: Plan) -> dict[str, Any]:
    """Real hours since the first order, labelled with the clock."""
    horizon = plan.steps[-1].timed.end
    every = next((step for step in _TICK_STEPS if horizon / step <= 10), horizon)
    firsts = {step.timed.start // every: step.timed for step in reversed(plan.steps)}
    show = format_clock if horizon <= DAY + HOUR else format_moment
    ticks = {timed.start / HOUR: show(timed.clock) for timed in firsts.values()}
    return _axis("Time", range=[0, horizon / HOUR], tickvals=[*ticks], ticktext=[*ticks.values()])


def _line_up(plan: Plan) -> Figure:
    """A row for each pump, shaded by its speed while it runs."""
    pumps = plan.station.pumps
    by_step = [{duty.pump: round(duty.speed, 4) for duty in step.duties} for step in plan.steps]
    limits = [speed for kind in plan.station.types for speed in kind.curves.speed]
    heatmap = {
        "type": "heatmap",
        "x": [0, *(step.timed.end / HOUR for step in plan.steps)],
        "z": [[speeds.get(pump) for speeds in by_step] for pump in pumps],
        "zmin": min(*limits, max(limits) - 0.1),
        "zmax": max(limits),
        "ygap": 5,
        "colorscale": [[0, "#bfdcf3"], [1, "#0d4a7a"]],
        "colorbar": {"title": {"text": "Speed"}, "thickness": 12},
        "hoverongaps": False,
        "hovertemplate": "speed %{z}<extra></extra>",
    }
    names = {"tickvals": [*range(len(pumps))], "ticktext": [label(pump.label) for pump in pumps]}
    rows = _axis("", autorange="reversed", showgrid=False, zeroline=False, **names)
    layout = {"height": 130 + 28 * len(pumps), "xaxis": _time_axis(plan), "yaxis": rows}
    return {"data": [heatmap], "layout": layout}


def _power(plan: Plan) -> Figure:
    """The ordered flow above, and the power below."""
    steps = plan.steps
    hours = [0, *(step.timed.end / HOUR for step in steps)]

    def stairs(name: str, values: list[float], colour: str, axis: str) -> dict[str, Any]:
        line = {"shape": "hv", "color": colour, "width": 1.5}
        return _trace(name, hours, [*values, values[-1]], line=line, yaxis=axis)

    data = [stairs("Ordered flow", [step.timed.order.flow for step in steps], COLOURS[2], "y2")]
    if steps[0].timed.recorded_power is not None:
        recorded = [step.timed.recorded_power or 0.0 for step in steps]
        data.append(stairs("Recorded power", recorded, COLOURS[1], "y"))
    data.append(stairs("Power", [step.power for step in steps], COLOURS[0], "y"))
    if unmet := [step for step in steps if not step.met]:
        data.append(
            _trace(
                "Not met",
                [step.timed.start / HOUR for step in unmet],
                [step.timed.order.flow for step in unmet],
                mode="markers",
                marker={"symbol": "x", "color": _RED},
                text=[f"delivered {figure(step.flow)}" for step in unmet],
                yaxis="y2",
            )
        )
    layout = {
        "height": 420,
        "legend": _LEGEND,
        "xaxis": _time_axis(plan),
        "yaxis": _axis("Power (kW)", domain=[0, 0.47]),
        "yaxis2": _axis(f"Flow ({label(plan.station.flow_unit)})", domain=[0.53, 1]),
    }
    return {"data": data, "layout": layout}
