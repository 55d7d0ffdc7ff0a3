"""The cross-entropy method: sample a normal distribution, then refit it to the best samples.

Zeng, "An improved cross-entropy method for the water pump scheduling optimization problem"
(2023), algorithm 3.1 and section 3.2.1.
"""

import numpy as np
from pydantic import Field

from pumpsched.algorithms._annealed_penalty import Penalty, PenaltySettings, repair_all, score_all
from pumpsched.algorithms.interface import Search

_CONVERGED = 1e-7
"""The spread of the samples, as a share of each gene's range, at which the search ends."""


class Settings(PenaltySettings):
    population: int = Field(1000, ge=4, le=100_000)
    elite: float = Field(0.1, gt=0, lt=1)
    """The share of each population that the next distribution is fitted to."""


def run(search: Search, settings: Settings) -> None:
    refine(search, settings, Penalty(settings), mean_rate=1.0, covariance_rate=1.0)


def refine(
    search: Search,
    settings: Settings,
    penalty: Penalty,
    *,
    mean_rate: float,
    covariance_rate: float,
) -> None:
    """Each rate is the elite's share in the updated parameter (eq. 3.23)."""
    low, span = search.space.low, search.space.high - search.space.low
    # The distribution lives in the unit box, whose faces start three deviations from the mean.
    mean, covariance = np.full(len(low), 0.5), np.eye(len(low)) / 36
    elite_size = max(2, round(settings.elite * settings.population))
    while True:
        variances, axes = np.linalg.eigh(covariance)
        # The symmetric root does not depend on the signs that LAPACK gives the axes.
        root = (axes * np.sqrt(variances.clip(0))) @ axes.T
        samples = mean + search.rng.standard_normal((settings.population, len(low))) @ root
        genomes = repair_all(search, low + samples * span)
        scored = score_all(search, (genomes - low) / np.where(span > 0, span, 1), genomes)
        if np.ptp(scored.codes, axis=0).max() < _CONVERGED or variances.max() < _CONVERGED**2:
            return
        elite = scored.codes[np.argsort(penalty.objective(scored), kind="stable")[:elite_size]]
        deviations = elite - elite.mean(axis=0)
        mean += mean_rate * (elite.mean(axis=0) - mean)
        covariance += covariance_rate * (deviations.T @ deviations / elite_size - covariance)
        penalty.cool()
