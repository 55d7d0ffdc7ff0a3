"""The plots of an experiment's report. Each comes with its caption; only feasible costs show."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations, islice
from typing import Any

import numpy as np
import pandas as pd

from pumpsched.experiments.analysis import Analysis, groups
from pumpsched.experiments.outcome import Outcome
from pumpsched.report.page import COLOURS, Figure, label

Plots = Iterator[tuple[str, Figure]]

_MOST_BOXES = 48
_MOST_PANELS = 12
_MOST_INTERACTIONS = 6
_MOST_WRITTEN_CELLS = 150
_STEPS = 120


def _title(text: str) -> dict[str, Any]:
    return {"title": {"text": label(text)}, "automargin": True}


def _categories(text: str, levels: Sequence[Any]) -> dict[str, Any]:
    order = {"categoryorder": "array", "categoryarray": [label(level) for level in levels]}
    return _title(text) | order | {"type": "category"}


def _numbers(values: Any) -> list[float | None]:
    return [round(float(value), 4) if np.isfinite(value) else None for value in values]


def _groupings(analysis: Analysis, most: int) -> Iterator[tuple[str, dict[str, pd.DataFrame]]]:
    """Every point of the grid by itself if there are few, or else one axis at a time."""
    runs, factors = analysis.runs, analysis.factors
    if not factors:
        yield "", {analysis.network: runs}
    elif len(runs.drop_duplicates(factors)) <= most:
        points = runs.groupby(factors, sort=False)
        yield f"By {', '.join(factors)}", {", ".join(map(str, at)): own for at, own in points}
    else:
        for factor in (factor for factor in factors if runs[factor].nunique() <= most):
            levels = runs.groupby(factor, sort=False)
            yield f"By {factor}, over all other axes", {str(at): own for at, own in levels}


def boxes(analysis: Analysis, cost: str) -> Plots:
    if not analysis.has_repeats:
        return
    for caption, parts in _groupings(analysis, _MOST_BOXES):
        names, data = [], []
        for name, runs in parts.items():
            costs = runs.loc[runs["feasible"], "cost"]
            count = f" ({len(costs)} of {len(runs)} feasible)" if len(costs) < len(runs) else ""
            names.append(name + count)
            data.append({
                "type": "box", "name": label(names[-1]), "x": _numbers(costs), "orientation": "h",
                "boxpoints": "all" if len(runs) <= 30 else "outliers", "pointpos": 0,
                "jitter": 0.5,
                "quartilemethod": "inclusive",
                "marker": {"color": COLOURS[0], "size": 4},
            })  # fmt: skip
        rows = _categories("", names) | {"range": [len(names) - 0.5, -0.5], "dtick": 1}
        layout = {"xaxis": _title(cost), "yaxis": rows, "height": 110 + 36 * len(names)}
        yield caption, {"data": data, "layout": layout | {"showlegend": False}}


def interactions(analysis: Analysis, cost: str) -> Plots:
    """The strongest first, where there is an ANOVA to say which those are."""
    if not analysis.has_repeats:
        return
    feasible, anova = analysis.runs[analysis.runs["feasible"]], analysis.anova
    levels = anova.levels if anova else {f: feasible[f].unique().tolist() for f in analysis.factors}
    p = {effect.term: effect.p for effect in analysis.effects}
    pairs = sorted(combinations(levels, 2), key=lambda pair: p.get(" × ".join(pair), 1))
    for pair in pairs[:_MOST_INTERACTIONS]:
        lines, across = sorted(pair, key=lambda factor: len(levels[factor]))
        if len(levels[lines]) > len(COLOURS):
            continue
        if anova:
            means = anova.interaction(lines, across)
        else:
            plain = feasible.groupby([lines, across], sort=False)["cost"].mean().to_dict()
            means = {at: (mean, np.nan) for at, mean in plain.items()}  # type: ignore[misc]
        data = []
        for line in levels[lines]:
            points = np.array([means.get((line, at), (np.nan, np.nan)) for at in levels[across]])
            data.append({
                "name": label(line), "mode": "lines+markers",
                "x": [label(at) for at in levels[across]], "y": _numbers(points[:, 0]),
                "error_y": {"array": _numbers(points[:, 1]), "visible": bool(anova)},
            })  # fmt: skip
        layout = {"xaxis": _categories(across, levels[across]), "yaxis": _title(cost)}
        if means:
            yield f"{across} and {lines}", {"data": data, "layout": layout | _legend(lines)}


def _legend(title: str) -> dict[str, Any]:
    return {"height": 340, "showlegend": True, "legend": {"title": {"text": label(title)}}}


def convergence(analysis: Analysis, outcomes: Mapping[str, Outcome], cost: str) -> Plots:
    used = "evaluations_used" if "evaluations_used" in analysis.runs else "evaluations"
    for caption, parts in _groupings(analysis, len(COLOURS)):
        data = []
        for name, runs in parts.items():
            counts = np.unique(np.linspace(1, max(runs[used].max(), 1), _STEPS).round())
            median = np.median([best_by(outcomes[key], counts) for key in runs["key"]], axis=0)
            if np.isfinite(median).any():
                line = {"name": label(name), "mode": "lines", "line": {"shape": "hv"}}
                data.append(line | {"x": counts.tolist(), "y": _numbers(median)})
        layout = {"xaxis": _title("Evaluations"), "yaxis": _title(cost)} | _legend("")
        if data:
            yield caption, {"data": data, "layout": layout}


def best_by(outcome: Outcome, counts: np.ndarray) -> np.ndarray:
    """The least feasible cost after each count of evaluations; infinite before the first."""
    costs = np.array([np.inf, *(cost for _, cost in outcome.convergence)])
    return costs[np.searchsorted([count for count, _ in outcome.convergence], counts, "right")]


def heat_maps(analysis: Analysis, problem_axes: Sequence[str], cost: str) -> Plots:
    """Two axes, numbers and limits first, with a panel for each combination of the rest."""
    runs = analysis.runs
    if len(analysis.factors) < 2:
        return
    across, down, *rest = sorted(
        analysis.factors,
        key=lambda f: (not pd.api.types.is_numeric_dtype(runs[f]), f not in problem_axes),
    )
    columns, rows = runs[across].unique().tolist(), runs[down].unique().tolist()
    medians = runs[runs["feasible"]].groupby(analysis.factors, sort=False)["cost"].median()
    scale = {"zmin": float(medians.min()), "zmax": float(medians.max())}
    written = len(rows) * len(columns) <= _MOST_WRITTEN_CELLS
    for caption, own in islice(groups(runs, rest), _MOST_PANELS):
        cells = own["cost"].where(own["feasible"]).groupby([own[down], own[across]], sort=False)
        found = cells.agg(["median", "count", "size"])
        least, by_cell = found["median"].min(), found.to_dict("index")
        grid = [[by_cell.get((row, column)) for column in columns] for row in rows]
        trace = {
            "type": "heatmap", "x": list(map(label, columns)), "y": list(map(label, rows)),
            "z": [_numbers(cell["median"] if cell else np.nan for cell in row) for row in grid],
            "text": [[_cell_text(cell, least) for cell in row] for row in grid],
            "texttemplate": "%{text}" if written else "", "hoverinfo": "x+y+text",
            "textfont": {"color": "#1c2733", "size": 12}, "xgap": 2, "ygap": 2,
            "colorscale": [[0, "#eaf3fb"], [1, "#f0a35e"]], "colorbar": _title(cost), **scale,
        }  # fmt: skip
        layout = {
            "xaxis": _categories(across, columns) | {"showgrid": False},
            "yaxis": _categories(down, rows) | {"showgrid": False},
            "height": min(130 + 56 * len(rows), 700),
        }
        yield caption, {"data": [trace], "layout": layout}


def _cell_text(cell: Mapping[Any, float] | None, least: float) -> str:
    if not cell:
        return "not run"
    if not cell["count"]:
        return "not feasible"
    text = f"{cell['median']:,.2f}"
    if least > 0:
        text += f"<br>+{cell['median'] / least - 1:.1%}"
    if cell["count"] < cell["size"]:
        text += f"<br>{cell['count']:g} of {cell['size']:g} feasible"
    return text
