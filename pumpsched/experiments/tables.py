"""An experiment's runs as a table, and their summary."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from pumpsched.experiments.outcome import COLUMNS, SUMMARY_COLUMNS, Outcome
from pumpsched.experiments.store import Index, Listed
from pumpsched.files.output import csv_text
from pumpsched.network.catalogue import catalogue

_IDENTITY = ("network", "algorithm", "representation", "seed")
_AMOUNTS = (
    "cost", "verified_cost", "baseline_cost", "saving_percent", "energy_kwh", "peak_kw", "seconds",
    "net_saving_percent", "average_continuous_hours", "penalized_cost",
)  # fmt: skip


def runs_table(index: Index, outcomes: Mapping[str, Outcome]) -> pd.DataFrame:
    """A row per run. Where the budget is an axis, the count is called `evaluations_used`."""
    used = "evaluations_used" if "evaluations" in index.axes else "evaluations"
    figures = [used if column == "evaluations" else column for column in COLUMNS]
    rows = []
    for run in index.runs:
        row = _row(run, outcomes.get(run.key))
        row[used] = row.pop("evaluations", None)
        rows.append(row | run.labels)
    columns = list(dict.fromkeys([*index.axes, *_IDENTITY, *figures]))
    counts = ("starts", used, "algorithm_revision")
    kinds = dict.fromkeys(_AMOUNTS, "float64") | dict.fromkeys(counts, "Int64")
    table = pd.DataFrame(rows, columns=columns).astype(kinds)
    table.attrs["axes"] = list(index.axes)
    return table


def _row(run: Listed, outcome: Outcome | None) -> dict[str, Any]:
    row = {name: getattr(run, name) for name in (*_IDENTITY, "key")}
    row |= dict.fromkeys(("error", "currency", "violations", "stopped"), "")
    row |= {"status": "missing", "feasible": False, "verified": False}
    if outcome is None:
        return row
    if outcome.figures is None:
        return row | {"status": "failed", "error": outcome.error}
    row |= vars(outcome.figures) | {"status": "finished"}
    if run.network in catalogue() and not outcome.config.get("tariff"):
        row["currency"] = catalogue()[run.network].currency
    return row


def factors_of(runs: pd.DataFrame, axes: Sequence[str]) -> list[str]:
    """The axes that vary among these runs. Seeds are repeats, not a factor."""
    return [axis for axis in axes if axis != "seed" and runs[axis].nunique() > 1]


def summary_table(runs: pd.DataFrame, axes: Sequence[str]) -> pd.DataFrame:
    """A row per point of the grid, over its seeds. Costs are those of its feasible runs alone."""
    keys = [runs[axis] for axis in axes if axis != "seed"] or [runs["network"]]

    def by_point(values: pd.Series) -> Any:
        return values.groupby(keys, sort=False)

    ended = by_point(runs["status"] != "missing").sum()
    feasible = runs["feasible"]
    cost = by_point(runs["cost"].where(feasible))
    columns = {
        "runs": ended,
        "failed": by_point(runs["status"] == "failed").sum(),
        "feasible_share": by_point(feasible).sum() / ended,
        "verified_share": by_point(runs["verified"]).sum() / ended,
        "median": cost.median(),
        "sd": cost.std(),
        "iqr": cost.quantile(0.75) - cost.quantile(0.25),
        "best": cost.min(),
        "worst": cost.max(),
        "median_verified_cost": by_point(runs["verified_cost"].where(runs["verified"])).median(),
        "median_starts": by_point(runs["starts"].astype(float).where(feasible)).median(),
        "median_seconds": by_point(runs["seconds"]).median(),
    }
    points = ended.index.to_frame(index=False)
    return points.assign(**{name: columns[name].array for name in SUMMARY_COLUMNS})


def as_csv(table: pd.DataFrame) -> str:
    cells = table.astype(object).where(table.notna(), None)
    return csv_text([list(table.columns), *cells.to_numpy().tolist()])
