"""The improved adaptive genetic algorithm: rates that follow fitness, and a growing penalty.

Zhu, Wang and Li, "Optimal scheduling of water-supply pump stations based on improved adaptive
genetic algorithm", section 3.2. The defaults are those of its table 4.
"""

from functools import partial
from typing import Annotated

import numpy as np
from pydantic import AfterValidator, Field

from pumpsched.algorithms._annealed_penalty import Penalty
from pumpsched.algorithms.genetic import Floats, PopulationSettings, evolve
from pumpsched.algorithms.interface import Search


def _check_rates(rates: tuple[float, float]) -> tuple[float, float]:
    if not (0 <= rates[0] <= rates[1] <= 1 and rates[1] > 0):
        raise ValueError("give the lowest and the highest rate, from 0 to 1 and not both 0")
    return rates


Rates = Annotated[tuple[float, float], AfterValidator(_check_rates)]


class Settings(PopulationSettings):
    crossover: Rates = (0.6, 1.0)
    mutation: Rates = (0.1, 0.2)
    steepness: float = Field(10.0, gt=0, le=100)
    """The sigmoid's A, which the paper does not give."""
    cooling: float = Field(0.99, gt=0, le=1)


def run(search: Search, settings: Settings) -> None:
    evolve(
        search,
        settings,
        Penalty(settings, settings.cooling),
        crossover=partial(adaptive_rate, rates=settings.crossover, steepness=settings.steepness),
        mutation=partial(adaptive_rate, rates=settings.mutation, steepness=settings.steepness),
    )


def adaptive_rate(
    fitness: Floats, population: Floats, *, rates: tuple[float, float], steepness: float
) -> Floats:
    """Eqs. 19 and 20: the highest rate below average fitness, and a falling sigmoid above it."""
    low, high = rates
    average = population.mean()
    lead = np.clip((fitness - average) / (population.max() - average or 1.0), 0, 1)
    sigmoid = low + (high - low) / (1 + np.exp(2 * steepness * lead))
    return np.where(fitness < average, high, sigmoid)
