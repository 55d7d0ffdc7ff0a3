"""Differential evolution with exterior penalties, `de` (Pereira's thesis, section 4.2.2)."""

from functools import partial

from pydantic import Field

from pumpsched.algorithms._differential import DifferentialSettings, Population
from pumpsched.algorithms._penalty import penalized, typical_cost
from pumpsched.algorithms.interface import Search
from pumpsched.score import Score


class Settings(DifferentialSettings):
    first_penalty: float = Field(1e2, gt=0)
    last_penalty: float = Field(1e7, gt=0)
    """The weight of the squared violation, in typical costs. It grows from first to last."""


def run(search: Search, settings: Settings) -> None:
    population = Population(search, settings)
    first = settings.first_penalty * typical_cost(population.scores)
    growth = settings.last_penalty / settings.first_penalty
    while True:
        population.advance(partial(_order, weight=first * growth**search.progress))


def _order(score: Score, weight: float) -> tuple[float]:
    return (penalized(score, weight),)
