"""The steady-state evolutionary loop of López-Ibáñez et al. (2011), section 4."""

from pumpsched.algorithms.interface import Search
from pumpsched.errors import InputError, suggestion
from pumpsched.genome import Genome
from pumpsched.representations.base import Breeding, Representation
from pumpsched.score import Score


def representation_of(search: Search) -> Representation:
    if not isinstance(search.space, Representation):
        raise InputError("algorithm: this one needs the operators of a schedule representation")
    return search.space


def evolve(search: Search, breeding: Breeding, until: float) -> list[tuple[Score, Genome]]:
    """Breed until that share of the budget is used. Returns the population, best first."""
    space, rng = representation_of(search), search.rng
    _check(space, breeding)
    population: list[tuple[Score, Genome]] = []
    children = [space.random(rng) for _ in range(breeding.population)]
    while True:
        # Children come first, so that they win ties and the search can cross plateaus.
        population = [
            *zip(search.evaluate(children), children, strict=True),
            *population[: breeding.population - len(children)],
        ]
        population.sort(key=lambda member: member[0].rank)
        if search.progress >= until:
            return population
        # The population is sorted, so a binary tournament is won by the lower place.
        pairs = (breeding.offspring + 1) // 2
        winners = rng.integers(breeding.population, size=(2 * pairs, 2)).min(axis=1)
        parents = [population[place][1] for place in winners]
        children = [
            space.offspring(parents[child], parents[child ^ 1], breeding, rng)
            for child in range(breeding.offspring)
        ]


def _check(space: Representation, breeding: Breeding) -> None:
    for key, name, known in (
        ("recombination", breeding.recombination, space.recombinations),
        ("mutation", breeding.mutation, space.mutations),
    ):
        if name not in known:
            raise InputError(
                f"settings.{key}: the '{type(space).__name__.lower()}' representation "
                f"has no {key} '{name}'. {suggestion(name, known)}"
            )
    if breeding.offspring >= breeding.population:
        raise InputError(
            f"settings: offspring ({breeding.offspring}) must be fewer than the "
            f"population ({breeding.population}), or the best would not survive"
        )
