"""Analysis of variance, with every pairwise interaction, and Tukey's intervals.

After López-Ibáñez, Prasad and Paechter, "Representations and Evolutionary Operators for the
Scheduling of Pump Operations in Water Distribution Networks" (2011), section 5.2.

The model is fitted to each cell's mean, weighted by its runs. That gives the same sums of squares
as a fit to the runs, in a time that does not grow with the seeds.
"""

from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from itertools import combinations, product
from math import prod, sqrt
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import linalg, stats
from statsmodels.regression.linear_model import WLS

from pumpsched.experiments.ranks import SIGNIFICANCE

_MOST_COLUMNS = 400
_MOST_FOR_SHAPIRO = 5000

Term = tuple[str, ...]


class Effect(NamedTuple):
    term: str
    df: int
    sum_of_squares: float
    f: float
    p: float


class Difference(NamedTuple):
    first: Any
    second: Any
    difference: float
    """The second's mean cost less the first's."""
    low: float
    high: float


class NotPossible(Exception):
    """The text says why these runs allow no analysis of variance."""


class Anova:
    def __init__(self, runs: pd.DataFrame, factors: Sequence[str]) -> None:
        """`runs` are feasible ones, among which each of `factors` varies."""
        self.levels = {factor: runs[factor].unique().tolist() for factor in factors}
        cells = runs.groupby(list(factors), sort=False)["cost"]
        self._means, self._counts = cells.mean(), cells.size()
        self._samples = [own.to_numpy() for _, own in cells]
        self._within = sum(float(np.var(own)) * len(own) for own in self._samples)
        if self._within <= 1e-18 * float((runs["cost"] ** 2).sum()):
            raise NotPossible("no point of the grid has feasible runs that differ in cost")
        self.terms: list[Term] = [(), *combinations(factors, 1), *combinations(factors, 2)]
        if sum(prod(len(self.levels[f]) for f in term) for term in self.terms) > _MOST_COLUMNS:
            raise NotPossible("the axes have too many values")
        points = self._means.index.to_frame().to_dict("records")
        self._blocks = {
            term: np.array([self._columns(term, point) for point in points]) for term in self.terms
        }
        self._full, self._basis = self._fit(self.terms)
        self.df = len(runs) - len(self._full.params)
        self.mean_square = (self._within + self._full.ssr) / self.df

    def _columns(self, term: Term, point: Mapping[Any, Any]) -> np.ndarray:
        """A factor that `point` leaves out is averaged over its levels."""
        parts = [
            [
                level == point[f] if f in point else 1 / len(self.levels[f])
                for level in self.levels[f]
            ]
            for f in term
        ]
        return np.array([prod(weights) for weights in product(*parts)], dtype=float)

    def _fit(self, terms: Sequence[Term]) -> tuple[Any, np.ndarray]:
        """Fitted in a basis of what the cells can tell apart, so that empty cells do no harm."""
        design = np.hstack([self._blocks[term] for term in terms])
        basis = linalg.orth(design.T, rcond=1e-9)
        means, counts = self._means.to_numpy(), self._counts.to_numpy()
        return WLS(means, design @ basis, weights=counts, hasconst=True).fit(), basis

    def effects(self) -> Iterator[Effect]:
        """Type II sums of squares, since dropping the infeasible runs unbalances the grid."""
        for term in self.terms[1:]:
            others = [other for other in self.terms if not set(term) <= set(other)]
            without, having = self._fit(others)[0], self._fit([*others, term])[0]
            if df := len(having.params) - len(without.params):
                squares = max(float(without.ssr - having.ssr), 0.0)
                f = squares / df / self.mean_square
                yield Effect(" × ".join(term), df, squares, f, float(stats.f.sf(f, df, self.df)))

    def normality(self) -> float:
        """Shapiro and Wilk's p for the residuals."""
        fitted = zip(self._samples, self._full.fittedvalues, strict=True)
        residuals = np.concatenate([own - mean for own, mean in fitted])
        stride = -(-len(residuals) // _MOST_FOR_SHAPIRO)
        return float(stats.shapiro(residuals[::stride]).pvalue)

    def equal_variance(self) -> float:
        """Levene's p, about the medians. NaN unless two cells have three runs each."""
        samples = [own for own in self._samples if len(own) > 2]
        with np.errstate(all="ignore"):
            return float(stats.levene(*samples).pvalue) if len(samples) > 1 else np.nan

    def differences(self, factor: str) -> Iterator[Difference]:
        """Tukey's intervals for the means of `factor`, with the other factors weighted evenly."""
        rows = {level: self._row({factor: level}) for level in self.levels[factor]}
        width = _studentized_range(len(rows), self.df) / sqrt(2)
        for first, second in combinations(rows, 2):
            if found := self._estimate(rows[second] - rows[first]):
                mean, error = found
                yield Difference(first, second, mean, mean - width * error, mean + width * error)

    def interaction(self, first: str, second: str) -> dict[tuple[Any, Any], tuple[float, float]]:
        """Each pair of levels' mean and half-width: two whose bars do not overlap differ."""
        pairs = list(product(self.levels[first], self.levels[second]))
        width = _studentized_range(len(pairs), self.df) / 2
        found = {
            pair: self._estimate(self._row({first: pair[0], second: pair[1]})) for pair in pairs
        }
        return {pair: (own[0], width * own[1]) for pair, own in found.items() if own}

    def _row(self, point: Mapping[str, Any]) -> np.ndarray:
        return np.concatenate([self._columns(term, point) for term in self.terms])

    def _estimate(self, row: np.ndarray) -> tuple[float, float] | None:
        """With its standard error. None where it depends on a cell that has no feasible run."""
        weights = row @ self._basis
        if not np.allclose(self._basis @ weights, row, atol=1e-6):
            return None
        variance = self.mean_square * (weights @ self._full.normalized_cov_params @ weights)
        return float(weights @ self._full.params), sqrt(variance)


@cache
def _studentized_range(means: int, df: int) -> float:
    return float(stats.studentized_range.ppf(1 - SIGNIFICANCE, means, df))
