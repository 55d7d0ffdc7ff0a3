"""The HTML report of an experiment."""

from collections.abc import Mapping, Sequence
from math import isnan
from typing import Any

import pandas as pd

from pumpsched.experiments.analysis import Analysis
from pumpsched.experiments.outcome import Outcome
from pumpsched.experiments.revisions import outdated_notes
from pumpsched.experiments.store import Index
from pumpsched.network.catalogue import catalogue
from pumpsched.report import experiment_figures as figures
from pumpsched.report.page import render

_MOST_NETWORKS = 12
_MOST_ROWS = 300
_MOST_TESTS = 12

_SHOWN = {
    "runs": ("Runs", "{:,.0f}"),
    "failed": ("Failed", "{:,.0f}"),
    "feasible_share": ("Feasible", "{:.0%}"),
    "verified_share": ("Verified", "{:.0%}"),
    "median": ("Median", "{:,.2f}"),
    "sd": ("SD", "{:,.2f}"),
    "iqr": ("IQR", "{:,.2f}"),
    "best": ("Best", "{:,.2f}"),
    "worst": ("Worst", "{:,.2f}"),
    "median_verified_cost": ("Audited", "{:,.2f}"),
    "median_starts": ("Starts", "{:g}"),
    "median_seconds": ("Seconds", "{:,.1f}"),
}


def readable(summary: pd.DataFrame) -> pd.DataFrame:
    """The summary as text, under headings for people."""
    table = summary.drop(columns=list(_SHOWN)).astype(str)
    for name, (heading, form) in _SHOWN.items():
        table[heading] = ["-" if isnan(value) else form.format(value) for value in summary[name]]
    return table


def notices(runs: pd.DataFrame) -> list[str]:
    """What the catalogue says of the networks, such as that one is a stand-in, and old runs."""
    entries = (catalogue().get(name) for name in runs["network"].unique())
    return [entry.notice for entry in entries if entry and entry.notice] + outdated_notes(runs)


def experiment_report(
    index: Index,
    outcomes: Mapping[str, Outcome],
    runs: pd.DataFrame,
    summary: pd.DataFrame,
    analyses: Sequence[Analysis],
) -> str:
    failed = runs[runs["status"] == "failed"]
    causes = [
        (cause, len(own), ", ".join(f"{axis}={own[axis].iloc[0]}" for axis in index.axes))
        for cause, own in failed.groupby("error", sort=False)
    ]
    return render(
        "experiment.html",
        name=index.name,
        axes=index.axes,
        counts=runs["status"].value_counts().to_dict()
        | {
            "all": len(runs),
            "feasible": runs["feasible"].sum(),
            "verified": runs["verified"].sum(),
        },
        notices=notices(runs),
        summary=readable(summary.head(_MOST_ROWS)),
        labels=len(summary.columns) - len(_SHOWN),
        more_rows=max(len(summary) - _MOST_ROWS, 0),
        causes=causes[:_MOST_ROWS],
        sections=[_section(own, index, outcomes) for own in analyses[:_MOST_NETWORKS]],
        more_networks=max(len(analyses) - _MOST_NETWORKS, 0),
        most_tests=_MOST_TESTS,
        p_value=_p_value,
    )


def _section(analysis: Analysis, index: Index, outcomes: Mapping[str, Outcome]) -> dict[str, Any]:
    currencies = [currency for currency in analysis.runs["currency"].unique() if currency]
    cost = f"Cost, {currencies[0]}" if len(currencies) == 1 else "Cost"
    checks = analysis.normality, analysis.equal_variance
    drawn = analysis.runs["feasible"].any()
    return {
        "analysis": analysis,
        "currencies": currencies,
        "infeasible": int((~analysis.runs["feasible"]).sum()),
        "assumptions_hold": all(p >= 0.05 for p in checks),
        "heat_maps": list(figures.heat_maps(analysis, index.problem_axes, cost)) if drawn else [],
        "boxes": list(figures.boxes(analysis, cost)) if drawn else [],
        "interactions": list(figures.interactions(analysis, cost)) if drawn else [],
        "convergence": list(figures.convergence(analysis, outcomes, cost)) if drawn else [],
    }


def _p_value(p: float) -> str:
    return f"{p:.3f}" if p >= 0.001 else f"{p:.0e}" if p else "0"
