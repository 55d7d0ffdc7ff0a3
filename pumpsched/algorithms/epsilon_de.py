"""Takahama and Sakai's ε-constrained differential evolution, `ede`.

As used by Pereira, "Análise e optimização de sistemas de abastecimento de água", section
3.3.2. Violations up to ε count as none, and ε falls to 0 early in the run.
"""

from functools import partial

from pydantic import Field

from pumpsched.algorithms._differential import DifferentialSettings, Population
from pumpsched.algorithms.interface import Search
from pumpsched.score import Score


class Settings(DifferentialSettings):
    epsilon_quantile: float = Field(0.2, ge=0, le=1)
    """ε starts at this quantile of the first population's violations."""

    epsilon_until: float = Field(0.2, ge=0, le=1)
    """The share of the run after which ε is 0."""

    epsilon_power: float = Field(5, gt=0)


def run(search: Search, settings: Settings) -> None:
    evolve(search, settings, until=1)


def evolve(search: Search, settings: Settings, until: float) -> Population:
    """Evolve until that share of the budget is used."""
    population = Population(search, settings)
    violations = sorted(score.violation for score in population.scores)
    first = violations[round(settings.epsilon_quantile * (len(violations) - 1))]
    strict_from = settings.epsilon_until * until
    while (progress := search.progress) < until:
        left = 1 - progress / strict_from if progress < strict_from else 0
        epsilon = first * left**settings.epsilon_power if left else 0
        population.advance(partial(epsilon_order, epsilon=epsilon))
    return population


def epsilon_order(score: Score, epsilon: float) -> tuple[float, float]:
    """A sort key for the ε level comparison, the paper's equation 3.36."""
    return (0 if score.violation <= epsilon else score.violation), score.cost
