"""The map of a network, as a plot."""

from collections import defaultdict
from typing import Any

from pumpsched.report.page import COLOURS, Figure, label

_MOST_LABELS = 24
_MARKS = {
    "junction": ("Junctions", "circle", "#8795a3", 4),
    "valve": ("Valves", "bowtie", COLOURS[3], 9),
    "reservoir": ("Reservoirs", "diamond", COLOURS[2], 13),
    "tank": ("Tanks", "square", COLOURS[0], 13),
    "pump": ("Pumps", "triangle-right", COLOURS[1], 14),
}


def map_figure(network: dict[str, Any]) -> Figure:
    """`network` is as `pumpsched.Inspection.map` gives it."""
    points = [point for link in network["links"] for point in [*link["path"], (None, None)]]
    x, y = zip(*points, strict=True)
    line = {"color": "#aab6c2", "width": 1.2}
    data = [
        {"x": x, "y": y, "mode": "lines", "line": line, "hoverinfo": "skip", "showlegend": False}
    ]
    places = _places(network)
    labelled = len(places["tank"]) + len(places["pump"]) <= _MOST_LABELS
    for kind, (title, symbol, colour, size) in _MARKS.items():
        if not places[kind]:
            continue
        x, y = zip(*places[kind], strict=True)
        names = list(places[kind].values())
        data.append(
            {
                "name": title,
                "x": x,
                "y": y,
                "mode": "markers+text" if labelled and kind in ("tank", "pump") else "markers",
                "text": [own[0] + (f" +{len(own) - 1}" if own[1:] else "") for own in names],
                "textposition": "top center" if kind == "tank" else "bottom center",
                "textfont": {"size": 11},
                "hovertext": [", ".join(own) for own in names],
                "hoverinfo": "text",
                "cliponaxis": False,
                "marker": {"symbol": symbol, "color": colour, "size": size},
            }
        )
    layout = {
        "height": 380,
        "margin": {"l": 16, "r": 16, "t": 16, "b": 16},
        "legend": {"orientation": "h", "y": -0.02, "font": {"size": 12}},
        "xaxis": {"visible": False},
        "yaxis": {"visible": False, "scaleanchor": "x"},
        "hovermode": "closest",
    }
    return {"data": data, "layout": layout}


def _places(network: dict[str, Any]) -> dict[str, dict[tuple[float, float], list[str]]]:
    """The names at each place, by kind. Pumps that would hide each other share one mark."""
    places: dict[str, dict[tuple[float, float], list[str]]] = defaultdict(dict)
    for node in network["nodes"]:
        places[node["kind"]].setdefault((node["x"], node["y"]), []).append(label(node["id"]))
    axes = ([node[axis] for node in network["nodes"]] for axis in "xy")
    near = max(max(axis) - min(axis) for axis in axes) / 25
    for link in network["links"]:
        if link["kind"] != "pipe":
            middle = len(link["path"]) // 2
            (x0, y0), (x1, y1) = link["path"][middle - 1 : middle + 1]
            x, y, marks = (x0 + x1) / 2, (y0 + y1) / 2, places[link["kind"]]
            close = (at for at in marks if abs(at[0] - x) + abs(at[1] - y) < near)
            place = next(close, (x, y)) if link["kind"] == "pump" else (x, y)
            marks.setdefault(place, []).append(label(link["id"]))
    return places
