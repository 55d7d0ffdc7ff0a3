"""The map of a network, as a plot."""

from typing import Any, NamedTuple

from pumpsched.report.page import COLOURS, Figure, label
from pumpsched.results.records import EvaluationRecord, ResultRecord

_STYLES = {
    "junction": ("Junctions", "circle", "#9aa7b4", 4),
    "valve": ("Valves", "bowtie", COLOURS[3], 9),
    "reservoir": ("Reservoirs", "diamond", COLOURS[2], 13),
    "tank": ("Tanks", "square", COLOURS[0], 13),
    "pump": ("Pumps", "triangle-right", COLOURS[1], 14),
}
_AMBER, _RED = "#c9a20a", "#c0392b"
_SMALLEST_PIXELS = (420, 280)
_MARK_PIXELS, _LETTER_PIXELS = 13, 7
_SIDES = {
    "top center": (0, 1),
    "bottom center": (0, -1),
    "middle right": (1, 0),
    "middle left": (-1, 0),
}


class Mark(NamedTuple):
    kind: str
    x: float
    y: float
    names: list[str]

    @property
    def caption(self) -> str:
        return self.names[0] + (f" +{len(self.names) - 1}" if self.names[1:] else "")


def map_figure(network: dict[str, Any]) -> Figure:
    """`network` is as `pumpsched.Inspection.map` gives it."""
    points = [point for link in network["links"] for point in [*link["path"], (None, None)]]
    x, y = zip(*points, strict=True)
    pipes = {"x": x, "y": y, "mode": "lines", "line": {"color": "#aab6c2", "width": 1.2}}
    data = [pipes | {"hoverinfo": "skip", "showlegend": False}]
    axes = ([node[axis] for node in network["nodes"]] for axis in "xy")
    pixel = max((max(a) - min(a)) / size for a, size in zip(axes, _SMALLEST_PIXELS, strict=True))
    marks = _marks(network, pixel)
    sides = _caption_sides(marks, pixel)
    for kind, (title, symbol, colour, size) in _STYLES.items():
        if own := {at: mark for at, mark in enumerate(marks) if mark.kind == kind}:
            trace = {
                "name": title,
                "x": [mark.x for mark in own.values()],
                "y": [mark.y for mark in own.values()],
                "mode": "markers+text" if own.keys() & sides else "markers",
                "text": [label(mark.caption) if at in sides else "" for at, mark in own.items()],
                "textposition": [sides.get(at, "top center") for at in own],
                "textfont": {"size": 11, "shadow": "0 0 2px white, 0 0 2px white, 0 0 4px white"},
                "hovertext": [label(", ".join(mark.names)) for mark in own.values()],
                "hoverinfo": "text",
                "cliponaxis": False,
                "marker": {"symbol": symbol, "color": colour, "size": size},
            }
            data.append(trace)
    layout = {
        "height": 380,
        "margin": {"l": 16, "r": 16, "t": 16, "b": 16},
        "legend": {"orientation": "h", "y": -0.02, "font": {"size": 12}},
        "xaxis": {"visible": False},
        "yaxis": {"visible": False, "scaleanchor": "x"},
        "hovermode": "closest",
    }
    return {"data": data, "layout": layout}


def with_low_pressures(figure: Figure, network: dict[str, Any], record: EvaluationRecord) -> Figure:
    """The map with the nodes marked that fall below the service pressure."""
    if record.pressure is None:
        return figure
    low, unit = record.pressure.low_nodes, record.units["pressure"]
    own = record.baseline.pressure if isinstance(record, ResultRecord) else None
    below = f"Below {record.pressure.service:.3g} {unit}"
    kinds = {(below, _AMBER): low}
    if own:
        kinds = {
            (f"{below} either way", _AMBER): {n: p for n, p in low.items() if n in own.low_nodes},
            (f"{below} only with this schedule", _RED): {
                n: p for n, p in low.items() if n not in own.low_nodes
            },
        }
    traces = []
    for (title, colour), pressures in kinds.items():
        if nodes := [node for node in network["nodes"] if node["id"] in pressures]:
            traces.append(
                {
                    "name": title,
                    "x": [node["x"] for node in nodes],
                    "y": [node["y"] for node in nodes],
                    "mode": "markers",
                    "marker": {
                        "color": colour,
                        "size": 11,
                        "symbol": "circle-open",
                        "line": {"width": 2.5},
                    },
                    "hovertext": [
                        f"{label(n['id'])}: {pressures[n['id']]:,.1f} {unit}" for n in nodes
                    ],
                    "hoverinfo": "text",
                }
            )
    return {"data": [*figure["data"], *traces], "layout": figure["layout"] | {"height": 520}}


def _marks(network: dict[str, Any], pixel: float) -> list[Mark]:
    """Pumps that would hide each other share one mark."""
    marks = [Mark(node["kind"], node["x"], node["y"], [node["id"]]) for node in network["nodes"]]
    pumps: list[Mark] = []
    for link in (link for link in network["links"] if link["kind"] != "pipe"):
        middle = len(link["path"]) // 2
        (x0, y0), (x1, y1) = link["path"][middle - 1 : middle + 1]
        mark = Mark(link["kind"], (x0 + x1) / 2, (y0 + y1) / 2, [link["id"]])
        if mark.kind == "valve":
            marks.append(mark)
            continue
        near = (
            p for p in pumps if max(abs(p.x - mark.x), abs(p.y - mark.y)) < _MARK_PIXELS * pixel
        )
        if shared := next(near, None):
            shared.names.append(link["id"])
        else:
            pumps.append(mark)
    return marks + pumps


def _caption_sides(marks: list[Mark], pixel: float) -> dict[int, str]:
    """Each tank's and pump's caption goes on a side where there is room, or is left out."""
    half = _MARK_PIXELS * pixel / 2
    taken = [(m.x, m.y, half) for m in marks if m.kind in ("tank", "pump", "reservoir")]
    sides = {}
    for at, mark in enumerate(marks):
        reach = len(mark.caption) * _LETTER_PIXELS * pixel / 2
        for side, (right, up) in _SIDES.items() if mark.kind in ("tank", "pump") else ():
            x, y = mark.x + right * (reach + 1.2 * half), mark.y + up * 2.2 * half
            if all(abs(x - u) > reach + r or abs(y - v) > 2 * half for u, v, r in taken):
                sides[at] = side
                taken.append((x, y, reach))
                break
    return sides
