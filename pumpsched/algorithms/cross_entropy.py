"""The cross-entropy method: sample a normal distribution, then refit it to the best samples.

Zeng, "An improved cross-entropy method for the water pump scheduling optimization problem"
(2023), algorithm 3.1 and section 3.2.1.
"""

from functools import partial

import numpy as np
from pydantic import Field

from pumpsched.algorithms._annealed_penalty import (
    Penalty,
    PenaltySettings,
    Scored,
    repair_all,
    score_all,
)
from pumpsched.algorithms._generation_size import Sizing
from pumpsched.algorithms.interface import Search
from pumpsched.genome import Genome

_CONVERGED = 1e-7
"""The spread of the samples, as a share of each gene's range, at which the search ends."""
_SIZING = Sizing(generations=24, least=50, most=1000)
"""Zeng's population of 1,000 gets 24 generations from a dispatch. 50 leave an elite of 5."""


class SamplingSettings(PenaltySettings):
    population: int | None = Field(None, ge=4, le=100_000)
    """Scaled to the budget unless given."""
    elite: float = Field(0.1, gt=0, lt=1)
    """The share of each population that the next distribution is fitted to."""


class Settings(SamplingSettings):
    smoothing: float = Field(0.8, gt=0, le=1)
    """Zeng's alpha of eq. 3.22, from 0.4 to 0.9. At 1 the elite alone sets the distribution."""


def run(search: Search, settings: Settings) -> None:
    rate = settings.smoothing
    refine(search, settings, Penalty(settings), mean_rate=rate, covariance_rate=rate)


def refine(
    search: Search,
    settings: SamplingSettings,
    penalty: Penalty,
    *,
    mean_rate: float,
    covariance_rate: float,
) -> None:
    """Each rate is the elite's share in the updated parameter (eq. 3.23)."""
    genes, population = len(search.space.low), settings.population
    # The distribution lives in the unit box, whose faces start three deviations from the mean.
    mean, covariance = np.full(genes, 0.5), np.eye(genes) / 36
    while True:
        variances, axes = np.linalg.eigh(covariance)
        # The symmetric root does not depend on the signs that LAPACK gives the axes.
        root = (axes * np.sqrt(variances.clip(0))) @ axes.T
        draw = partial(_sample, search, mean, root)
        scored = draw(population) if population else _SIZING.first_generation(search, draw)
        population = len(scored.codes)
        if np.ptp(scored.codes, axis=0).max() < _CONVERGED or variances.max() < _CONVERGED**2:
            return
        elite_size = max(2, round(settings.elite * population))
        elite = scored.codes[np.argsort(penalty.objective(scored), kind="stable")[:elite_size]]
        deviations = elite - elite.mean(axis=0)
        mean += mean_rate * (elite.mean(axis=0) - mean)
        covariance += covariance_rate * (deviations.T @ deviations / elite_size - covariance)
        penalty.cool()


def _sample(search: Search, mean: Genome, root: Genome, count: int) -> Scored:
    low, span = search.space.low, search.space.high - search.space.low
    samples = mean + search.rng.standard_normal((count, len(low))) @ root
    genomes = repair_all(search, low + samples * span)
    return score_all(search, (genomes - low) / np.where(span > 0, span, 1), genomes)
