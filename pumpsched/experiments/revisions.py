"""Telling runs that an earlier release made from those that today's algorithms would make."""

import pandas as pd

from pumpsched.algorithms.registry import ALGORITHMS


def current_revision(algorithm: str | None) -> int:
    return ALGORITHMS[algorithm].revision if algorithm in ALGORITHMS else 1


def outdated_notes(runs: pd.DataFrame) -> list[str]:
    finished = runs[runs["status"] == "finished"]
    old = finished[finished["algorithm_revision"] < finished["algorithm"].map(current_revision)]
    if old.empty:
        return []
    names = ", ".join(old["algorithm"].unique())
    mixed = "The summary and the tests mix them with newer runs. " * (len(old) < len(finished))
    return [
        f"{len(old):,} of {len(finished):,} finished runs come from an earlier revision of "
        f"{names}, which gave other answers (see the column algorithm_revision). {mixed}"
        "Set redo_outdated=true to run them again."
    ]
