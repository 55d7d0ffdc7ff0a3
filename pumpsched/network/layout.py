"""Where to draw each node and link: the file's coordinates, or a layout where it has none."""

from collections import deque
from contextlib import suppress
from math import isfinite
from typing import Any

import numpy as np

from pumpsched.network.document import InpFile
from pumpsched.network.model import Floats, Network

_PIVOTS = 50
_MOST_NODES_REFINED = 500
_REFINEMENTS = 150
_GOLDEN_ANGLE = 2.399963

Point = tuple[float, float]


def network_map(file: InpFile, network: Network) -> dict[str, Any]:
    names = list(network.nodes)
    index = {name: at for at, name in enumerate(names)}
    neighbours: list[list[int]] = [[] for _ in names]
    for link in network.links.values():
        neighbours[index[link.start]].append(index[link.end])
        neighbours[index[link.end]].append(index[link.start])
    known = {
        index[name]: points[-1]
        for name, points in _points(file, "COORDINATES").items()
        if name in index
    }
    schematic = len(set(known.values())) < max(2, len(names) / 2)
    places = _laid_out(neighbours) if schematic else _completed(known, neighbours)
    at = dict(zip(names, places.tolist(), strict=True))
    bends = {} if schematic else _points(file, "VERTICES")
    return {
        "schematic": schematic,
        "nodes": [
            {"id": node.id, "kind": node.kind, "x": at[node.id][0], "y": at[node.id][1]}
            for node in network.nodes.values()
        ],
        "links": [
            {
                "id": link.id,
                "kind": link.kind,
                "start": link.start,
                "end": link.end,
                "path": [at[link.start], *map(list, bends.get(link.id, [])), at[link.end]],
            }
            for link in network.links.values()
        ],
    }


def _points(file: InpFile, section: str) -> dict[str, list[Point]]:
    """EPANET ignores faults in these sections, so a faulty line is passed over here too."""
    points: dict[str, list[Point]] = {}
    for entry in file.entries(section):
        with suppress(ValueError):
            x, y = map(float, entry.tokens[1:3])
            if isfinite(x) and isfinite(y):
                points.setdefault(entry.tokens[0], []).append((x, y))
    return points


def _completed(known: dict[int, Point], neighbours: list[list[int]]) -> Floats:
    """A node with no coordinates goes beside a neighbour that has them."""
    placed = {node: np.array(point) for node, point in known.items()}
    corners = np.array(list(known.values()))
    gap = np.ptp(corners, axis=0).max() / 30
    waiting = deque(placed)
    while waiting:
        for node in neighbours[(beside := waiting.popleft())]:
            if node not in placed:
                placed[node] = placed[beside] + gap * _direction(node)
                waiting.append(node)
    aside = corners.min(0) - 2 * gap
    return np.array([placed.get(n, aside + gap * _direction(n)) for n in range(len(neighbours))])


def _direction(number: Any) -> Floats:
    """Unit vectors that differ for every number."""
    return np.stack([np.cos(_GOLDEN_ANGLE * number), np.sin(_GOLDEN_ANGLE * number)], axis=-1)


def _hops(source: int, neighbours: list[list[int]]) -> Floats:
    """Links to cross to each node. A part that is cut off counts as just beyond the farthest."""
    hops, waiting = {source: 0}, deque([source])
    while waiting:
        for node in neighbours[(last := waiting.popleft())]:
            if node not in hops:
                hops[node] = hops[last] + 1
                waiting.append(node)
    return np.array([hops.get(node, hops[last] + 2) for node in range(len(neighbours))], float)


def _laid_out(neighbours: list[list[int]]) -> Floats:
    """Distances on the page follow the hops: scaled from a few far-apart nodes, then refined."""
    count = len(neighbours)
    rows = [_hops(0, neighbours)]
    while len(rows) < min(count, _PIVOTS):
        rows.append(_hops(int(np.min(rows, axis=0).argmax()), neighbours))
    squares = np.square(rows).T
    centred = squares - squares.mean(0) - squares.mean(1, keepdims=True) + squares.mean()
    axes, sizes, _ = np.linalg.svd(centred, full_matrices=False)
    places = axes[:, :2] * np.sqrt(sizes[:2])
    # The nudge parts nodes that are alike, such as the ends of twin pumps.
    places = places * np.max(rows) / np.ptp(places[:, 0]) + 0.2 * _direction(np.arange(count))
    if count > _MOST_NODES_REFINED:
        return places
    hops = np.array([_hops(node, neighbours) for node in range(count)])
    weights = np.divide(1, hops**2, out=np.zeros_like(hops), where=hops > 0)
    for _ in range(_REFINEMENTS):
        apart = np.hypot(*(np.subtract.outer(axis, axis) for axis in places.T))
        push = weights * hops / np.maximum(apart, 1e-9)
        wanted = (weights - push) @ places + push.sum(1, keepdims=True) * places
        places = (places + wanted / weights.sum(1, keepdims=True)) / 2
    return places
