"""The simple genetic algorithm: bit strings, a roulette wheel, one cut and one elite.

Zhu, Wang and Li, "Optimal scheduling of water-supply pump stations based on improved adaptive
genetic algorithm", section 3.1. Settings turn it into the one that Zeng compares with (3.3.2).
"""

from collections.abc import Callable
from typing import Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from pumpsched.algorithms._annealed_penalty import Penalty, PenaltySettings
from pumpsched.algorithms._bit_strings import BitCode, Bits
from pumpsched.algorithms.interface import Search

Floats = NDArray[np.float64]
Rate = Callable[[Floats, Floats], Floats | float]
"""A probability for each of some fitnesses, given those of the whole population."""


class PopulationSettings(PenaltySettings):
    population: int = Field(60, ge=2, le=100_000)
    bits: int = Field(10, ge=1, le=50)
    """For each real gene."""
    selection: Literal["roulette", "tournament"] = "roulette"
    mutation_per: Literal["chromosome", "bit"] = "chromosome"
    """Zhu has a roulette wheel and flips one bit of a chromosome. Zeng has the other two."""


class Settings(PopulationSettings):
    crossover: float = Field(0.5, ge=0, le=1)
    mutation: float = Field(0.1, gt=0, le=1)
    """The chance that a chromosome has one bit flipped, or that each bit is."""


def run(search: Search, settings: Settings) -> None:
    evolve(
        search,
        settings,
        Penalty(settings),
        crossover=lambda *_: settings.crossover,
        mutation=lambda *_: settings.mutation,
    )


def evolve(
    search: Search,
    settings: PopulationSettings,
    penalty: Penalty,
    *,
    crossover: Rate,
    mutation: Rate,
) -> None:
    rng, code = search.rng, BitCode(search.space, settings.bits)
    population = code.score(search, rng.random((settings.population, code.length)) < 0.5)
    while True:
        objective = penalty.objective(population)
        fitness = objective.max() - objective
        elite = population.row(objective.argmin())
        parents = _SELECTIONS[settings.selection](fitness, rng)
        children, inherited = population.codes[parents], fitness[parents]
        fitter_of_pair = np.maximum(inherited[:-1:2], inherited[1::2])
        cross_pairs(children, crossover(fitter_of_pair, fitness), rng)
        _MUTATIONS[settings.mutation_per](children, mutation(inherited, fitness), rng)
        population = code.score(search, children)
        penalty.cool()
        population.replace_row(penalty.objective(population).argmax(), elite)


def spin_roulette(fitness: Floats, rng: np.random.Generator) -> NDArray[np.intp]:
    """As many parents as there are chromosomes, each drawn in proportion to its fitness."""
    wheel = np.cumsum(fitness if fitness.any() else np.ones_like(fitness))
    return np.searchsorted(wheel / wheel[-1], rng.random(len(fitness)), side="right")


def hold_tournaments(fitness: Floats, rng: np.random.Generator) -> NDArray[np.intp]:
    """As many parents as there are chromosomes, each the fitter of two drawn at random."""
    first, second = rng.integers(len(fitness), size=(2, len(fitness)))
    return np.where(fitness[first] >= fitness[second], first, second)


def flip_one_bit(strings: Bits, rate: Floats | float, rng: np.random.Generator) -> None:
    mutants = np.flatnonzero(rng.random(len(strings)) < rate)
    strings[mutants, rng.integers(strings.shape[1], size=len(mutants))] ^= True


def flip_each_bit(strings: Bits, rate: Floats | float, rng: np.random.Generator) -> None:
    strings ^= rng.random(strings.shape) < np.reshape(rate, (-1, 1))


def cross_pairs(strings: Bits, rate: Floats | float, rng: np.random.Generator) -> None:
    """Neighbouring rows swap their tails, in place."""
    first, second = strings[:-1:2], strings[1::2]
    pairs, length = first.shape
    cuts = rng.integers(1, max(length, 2), size=(pairs, 1))
    crossing = np.flatnonzero(rng.random(pairs) < rate)
    swapped = ((np.arange(length) >= cuts) & (first != second))[crossing]
    first[crossing] ^= swapped
    second[crossing] ^= swapped


_SELECTIONS = {"roulette": spin_roulette, "tournament": hold_tournaments}
_MUTATIONS = {"chromosome": flip_one_bit, "bit": flip_each_bit}
