"""Each pump's hours away from its best efficiency, and its operating points on its curve."""

from math import sqrt

import numpy as np
from markupsafe import Markup

from pumpsched.report.page import COLOURS, Figure, environment, label
from pumpsched.report.wording import OWN_CONTROLS, THIS_SCHEDULE, number
from pumpsched.results.efficiency import PREFERRED_FLOW, EfficiencyRecord
from pumpsched.results.records import EvaluationRecord, ResultRecord

_GREY, _INK = "#7d8a97", "#1c2733"
_MOST_FIGURES = 24
# The terminal mentions a pump that is away for this much longer than under the own controls.
_NOTABLE_HOURS = 1.0


def section(record: EvaluationRecord) -> Markup:
    own = _own(record)
    used = [pump for pump in record.efficiency if pump.hours or _hours(own.get(pump.pump))]
    if not used:
        return Markup()
    drawn = sorted(used, key=lambda pump: -(hours_away(pump) or 0))[:_MOST_FIGURES]
    figures = [
        (pump.pump, pump_figure(pump, own.get(pump.pump), record.units))
        for pump in used
        if pump in drawn
    ]
    return Markup(
        environment()
        .get_template("efficiency_section.html")
        .render(
            pumps=used, own=own, figures=figures, units=record.units,
            preferred=PREFERRED_FLOW, hours_away=hours_away, number=number,
        )
    )  # fmt: skip


def lines(record: EvaluationRecord) -> list[str]:
    own = _own(record)
    worse = [
        f"{pump.pump} {away:.1f} h (own controls: {usual:.1f} h)"
        for pump in record.efficiency
        if pump.pump in own
        and (away := hours_away(pump) or 0)
        >= (usual := hours_away(own[pump.pump]) or 0) + _NOTABLE_HOURS
    ]
    more = f" and {len(worse) - 3} more" if worse[3:] else ""
    return [f"Far from best efficiency: {', '.join(worse[:3])}{more}."] if worse else []


def hours_away(pump: EfficiencyRecord) -> float | None:
    return None if pump.best_flow is None else (pump.hours_below or 0) + (pump.hours_above or 0)


def _own(record: EvaluationRecord) -> dict[str, EfficiencyRecord]:
    pumps = record.baseline.efficiency if isinstance(record, ResultRecord) else []
    return {pump.pump: pump for pump in pumps}


def _hours(pump: EfficiencyRecord | None) -> float:
    return pump.hours if pump else 0.0


def pump_figure(
    pump: EfficiencyRecord, own: EfficiencyRecord | None, units: dict[str, str]
) -> Figure:
    """A pump of constant power has no head curve, and is drawn on its efficiency curve."""
    curve = pump.head_curve or pump.efficiency_curve
    data = [_curve(curve, _INK, "solid")]
    layout = {
        "height": 230,
        "showlegend": False,
        "margin": {"l": 56, "r": 48, "t": 8, "b": 44},
        "xaxis": _axis(f"Flow at full speed, {label(units['flow'])}"),
        "yaxis": _axis(f"Head, {units['length']}" if pump.head_curve else "Efficiency, %"),
        "shapes": [_preferred_region(pump.best_flow)] if pump.best_flow else [],
    }
    if pump.head_curve and pump.efficiency_curve:
        data.append(_curve(pump.efficiency_curve, COLOURS[2], "dot") | {"yaxis": "y2"})
        beside = {"overlaying": "y", "side": "right", "showgrid": False, "range": [0, 100]}
        ticks = {"tickmode": "linear", "dtick": 25, "color": COLOURS[2]}
        layout["yaxis2"] = _axis("Efficiency, %") | beside | ticks
    if own:
        data.append(_points(own, curve, OWN_CONTROLS, {"color": _GREY, "symbol": "circle-open"}))
    data.append(_points(pump, curve, THIS_SCHEDULE, {"color": COLOURS[0], "opacity": 0.7}))
    return {"data": data, "layout": layout}


def _axis(title: str) -> Figure:
    return {"title": {"text": title}, "automargin": True, "rangemode": "tozero", "zeroline": False}


def _curve(curve: list[tuple[float, float]], colour: str, dash: str) -> Figure:
    x, y = map(list, zip(*curve, strict=True))
    line = {"color": colour, "width": 1.5, "dash": dash}
    return {"x": x, "y": y, "mode": "lines", "line": line, "hoverinfo": "skip"}


def _preferred_region(best: float) -> Figure:
    low, high = PREFERRED_FLOW
    return {
        "type": "rect", "x0": low * best, "x1": high * best, "yref": "paper", "y0": 0, "y1": 1,
        "fillcolor": "#e6f4ea", "line": {"width": 0}, "layer": "below",
    }  # fmt: skip


def _points(
    pump: EfficiencyRecord, curve: list[tuple[float, float]], name: str, style: Figure
) -> Figure:
    flows, hours = [flow for flow, _ in pump.points], [hours for _, hours in pump.points]
    return {
        "x": flows,
        "y": np.interp(flows, *np.transpose(curve)).round(3).tolist(),
        "mode": "markers",
        "marker": style | {"size": [round(min(5 + 4 * sqrt(spent), 26), 1) for spent in hours]},
        "customdata": hours,
        "hovertemplate": "%{x:,.4~r}: %{customdata:.1f} h<extra>" + name + "</extra>",
    }
