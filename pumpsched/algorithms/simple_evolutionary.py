"""The simple evolutionary algorithm, `sea`.

After López-Ibáñez, Prasad and Paechter, "Representations and Evolutionary Operators for the
Scheduling of Pump Operations in Water Distribution Networks" (2011), section 4.
"""

import math

from pydantic import Field

from pumpsched.algorithms._steady_state import evolve, representation_of
from pumpsched.algorithms.interface import Search
from pumpsched.options import Options


class Settings(Options):
    """What is left out takes the value that suits the representation best."""

    population: int | None = Field(None, ge=2)
    offspring: int | None = Field(None, ge=1)
    recombination: str | None = None
    mutation: str | None = None


def run(search: Search, settings: Settings) -> None:
    breeding = representation_of(search).breeding._replace(**settings.model_dump(exclude_none=True))
    if settings.offspring is None:
        breeding = breeding._replace(offspring=min(breeding.offspring, breeding.population // 2))
    evolve(search, breeding, until=math.inf)
