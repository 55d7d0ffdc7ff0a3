"""Tests on ranks: Kruskal-Wallis, and Wilcoxon's rank-sum test with Holm's correction.

A run that is not feasible ranks behind every feasible one, whatever it cost.
"""

from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import stats


class Kruskal(NamedTuple):
    statistic: float
    p: float


class Pair(NamedTuple):
    first: Any
    second: Any
    p: float
    p_holm: float
    better: Any
    """The one that ranks ahead, where the corrected difference is significant."""


SIGNIFICANCE = 0.05


def samples_by(runs: pd.DataFrame, factor: str) -> dict[Any, np.ndarray]:
    """The ranks at each level that has at least two runs."""
    # Equal schedules can differ in the last digits of their cost.
    ranks = runs["cost"].round(6).where(runs["feasible"]).rank(na_option="bottom")
    groups = ranks.groupby(runs[factor], sort=False)
    return {level: own.to_numpy() for level, own in groups if len(own) > 1}


def kruskal(samples: Mapping[Any, np.ndarray]) -> Kruskal:
    if np.ptp(np.concatenate(list(samples.values()))) == 0:
        return Kruskal(0.0, 1.0)
    return Kruskal(*map(float, stats.kruskal(*samples.values())))


def wilcoxon(samples: Mapping[Any, np.ndarray]) -> list[Pair]:
    pairs = list(combinations(samples, 2))
    tests = [stats.mannwhitneyu(samples[first], samples[second]) for first, second in pairs]
    raw = [float(np.nan_to_num(test.pvalue, nan=1.0)) for test in tests]
    found = []
    for (first, second), test, p, corrected in zip(pairs, tests, raw, holm(raw), strict=True):
        ahead = first if 2 * test.statistic < len(samples[first]) * len(samples[second]) else second
        found.append(Pair(first, second, p, corrected, ahead if corrected < SIGNIFICANCE else None))
    return found


def holm(p_values: Sequence[float]) -> list[float]:
    """statsmodels has this too, but a plain install lacks statsmodels."""
    order = np.argsort(p_values)
    corrected = np.empty(len(order))
    corrected[order] = np.maximum.accumulate(np.sort(p_values) * np.arange(len(order), 0, -1))
    return np.minimum(corrected, 1).tolist()
