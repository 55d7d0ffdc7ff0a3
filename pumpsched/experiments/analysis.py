"""Which tests are made on which runs. Costs on different networks are never compared."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from importlib.util import find_spec
from math import comb, nan
from typing import TYPE_CHECKING, Any

import pandas as pd

from pumpsched.experiments.store import Index
from pumpsched.experiments.tables import factors_of

if TYPE_CHECKING:
    from pumpsched.experiments.ranks import Kruskal, Pair
    from pumpsched.experiments.variance import Anova, Difference, Effect

_MOST_PAIRS = 600
"""Per axis and network. More would be slow, and nobody would read them."""

HEADINGS = {
    "anova": "network term df sum_of_squares f p normality_p equal_variance_p",
    "tukey": "network axis first second difference low high",
    "kruskal": "network axis within statistic p",
    "wilcoxon": "network axis within first second p p_holm better",
}


@dataclass(frozen=True)
class Comparison:
    axis: str
    within: str
    kruskal: "Kruskal"
    pairs: list["Pair"]


@dataclass
class Analysis:
    """Of one network's finished runs."""

    network: str
    runs: pd.DataFrame
    factors: list[str]
    comparisons: list[Comparison] = field(default_factory=list)
    anova: "Anova | None" = None
    effects: list["Effect"] = field(default_factory=list)
    differences: dict[str, list["Difference"]] = field(default_factory=dict)
    normality: float = nan
    equal_variance: float = nan
    notes: list[str] = field(default_factory=list)

    @property
    def has_repeats(self) -> bool:
        return bool(self.runs.duplicated(["network", *self.factors]).any())


def analyse(index: Index, runs: pd.DataFrame) -> list[Analysis]:
    analyses = []
    for network, own in runs[runs["status"] == "finished"].groupby("network", sort=False):
        analysis = Analysis(str(network), own, factors_of(own, list(index.axes)))
        if analysis.factors and analysis.has_repeats:
            for factor in analysis.factors:
                _compare_ranks(analysis, factor, index.problem_axes)
            _analyse_variance(analysis)
        elif analysis.factors:
            analysis.notes.append(
                "The statistical tests need several seeds: add seed: 1..10 to the grid."
            )
        analyses.append(analysis)
    return analyses


def groups(runs: pd.DataFrame, axes: Sequence[str]) -> Iterator[tuple[str, pd.DataFrame]]:
    """The runs at each combination of `axes`, with its name."""
    if not axes:
        yield "", runs
        return
    for levels, own in runs.groupby(list(axes), sort=False):
        yield ", ".join(f"{axis}={at}" for axis, at in zip(axes, levels, strict=True)), own


def _compare_ranks(analysis: Analysis, factor: str, problem_axes: Sequence[str]) -> None:
    """Methods are compared on one problem at a time, and problems under one method at a time."""
    from pumpsched.experiments import ranks

    fixed = [
        other
        for other in analysis.factors
        if other != factor and (factor in problem_axes or other in problem_axes)
    ]
    strata = len(analysis.runs.drop_duplicates(fixed)) if fixed else 1
    if strata * comb(analysis.runs[factor].nunique(), 2) > _MOST_PAIRS:
        analysis.notes.append(f"No rank tests for {factor}: it has over {_MOST_PAIRS} pairs.")
        return
    for within, runs in groups(analysis.runs, fixed):
        if len(samples := ranks.samples_by(runs, factor)) > 1:
            analysis.comparisons.append(
                Comparison(factor, within, ranks.kruskal(samples), ranks.wilcoxon(samples))
            )


def _analyse_variance(analysis: Analysis) -> None:
    if not find_spec("statsmodels"):
        analysis.notes.append(
            "ANOVA, Tukey's intervals and the interaction plots' error bars need statsmodels: "
            "pip install 'pumpsched[experiments]', then run the same command again."
        )
        return
    from pumpsched.experiments.variance import Anova, NotPossible

    feasible = analysis.runs[analysis.runs["feasible"]]
    try:
        if not (factors := factors_of(feasible, analysis.factors)):
            raise NotPossible("fewer than two points of the grid have a feasible run")
        anova = analysis.anova = Anova(feasible, factors)
    except NotPossible as why:
        analysis.notes.append(f"No ANOVA: {why}.")
        return
    analysis.effects = list(anova.effects())
    analysis.differences = {factor: list(anova.differences(factor)) for factor in factors}
    analysis.normality, analysis.equal_variance = anova.normality(), anova.equal_variance()


def tables_of_tests(analyses: Sequence[Analysis]) -> dict[str, pd.DataFrame]:
    rows: dict[str, list[tuple[Any, ...]]] = {name: [] for name in HEADINGS}
    for own in analyses:
        checks = own.normality, own.equal_variance
        rows["anova"] += [(own.network, *effect, *checks) for effect in own.effects]
        for axis, differences in own.differences.items():
            rows["tukey"] += [(own.network, axis, *difference) for difference in differences]
        for comparison in own.comparisons:
            place = own.network, comparison.axis, comparison.within
            rows["kruskal"].append((*place, *comparison.kruskal))
            rows["wilcoxon"] += [(*place, *pair) for pair in comparison.pairs]
    return {
        name: pd.DataFrame(rows[name], columns=headings.split(), dtype=object)
        for name, headings in HEADINGS.items()
    }
