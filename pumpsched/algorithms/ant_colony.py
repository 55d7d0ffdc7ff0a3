"""Ant colony optimization on a path that forks once for each bit of the genome.

Zeng, "An improved cross-entropy method for the water pump scheduling optimization problem"
(2023), algorithm 3.2 and eqs. 3.32 to 3.34. The thesis gives neither its graph nor its
parameters, but its table 3.8 lies on a grid of 10 bits. The two branches of a fork are equally
long, so the distance term of eq. 3.34 cancels.
"""

from functools import partial

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from pumpsched.algorithms._annealed_penalty import Penalty, PenaltySettings, Scored
from pumpsched.algorithms._bit_strings import BitCode
from pumpsched.algorithms._generation_size import Sizing
from pumpsched.algorithms.interface import Search

_SETTLED = 1e-6
"""The search ends when no fork's other branch is likelier than this."""
_SIZING = Sizing(generations=120, least=25, most=200)
"""At the default evaporation a trail lasts some ten generations, so this renews it twelve times."""


class Settings(PenaltySettings):
    ants: int | None = Field(None, ge=2, le=100_000)
    """Scaled to the budget unless given."""
    bits: int = Field(10, ge=1, le=50)
    """For each real gene."""
    evaporation: float = Field(0.1, gt=0, le=1)
    pheromone_weight: float = Field(1.0, gt=0, le=10)
    """The exponent alpha of eq. 3.34."""


def run(search: Search, settings: Settings) -> None:
    code, penalty = BitCode(search.space, settings.bits), Penalty(settings)
    # Row 0 holds the branches for a 0 bit. Each starts at the level that even traffic sustains.
    pheromone = np.full((2, code.length), 0.5 / settings.evaporation)
    best_path, best_objective = np.zeros(code.length, dtype=bool), np.inf
    ants = settings.ants
    while True:
        attraction = pheromone**settings.pheromone_weight
        chance = attraction[1] / attraction.sum(axis=0)
        if np.minimum(chance, 1 - chance).max() < _SETTLED:
            return
        draw = partial(_walk, search, code, chance)
        scored = draw(ants) if ants else _SIZING.first_generation(search, draw)
        paths, objective, ants = scored.codes, penalty.objective(scored), len(scored.codes)
        if objective.min() < best_objective:
            best_path, best_objective = paths[objective.argmin()], objective.min()
        trails = np.vstack([paths, best_path])
        deposits = 1 / _trail_lengths(np.append(objective, best_objective))
        pheromone *= 1 - settings.evaporation
        pheromone += np.array([deposits @ ~trails, deposits @ trails]) / deposits.sum()


def _walk(search: Search, code: BitCode, chance: NDArray[np.float64], ants: int) -> Scored:
    return code.score(search, search.rng.random((ants, code.length)) < chance)


def _trail_lengths(objective: NDArray[np.float64]) -> NDArray[np.float64]:
    """Positive whatever the objective's sign and scale: 1 for the best, 2 for the runner-up."""
    excess = objective - objective.min()
    return 1 + excess / excess[excess > 0].min(initial=np.inf)
