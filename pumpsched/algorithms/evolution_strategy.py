"""The evolution strategy, `es`.

After Granate, "Water Supply System Operation Optimization to Reduce Energetic Costs", section
IV.C. His penalties are a ranking of the problem's, so they arrive in `Score.rank`.
"""

from pydantic import Field

from pumpsched.algorithms.interface import Search
from pumpsched.genome import Genome
from pumpsched.options import Options
from pumpsched.representations import operators
from pumpsched.score import Score


class Settings(Options):
    population: int = Field(10, ge=2)
    recombination_rate: float = Field(0.3, ge=0, le=1)
    mutation_rate: float = Field(0.7, gt=0, le=1)

    check_every: int = Field(500, ge=1)
    least_gain: float = Field(20, ge=0)
    patience: int = Field(10, ge=1)
    """It stops once so many checks have each found a gain in cost below `least_gain`."""


def run(search: Search, settings: Settings) -> None:
    genomes = [search.space.random(search.rng) for _ in range(settings.population)]
    population = _fittest(list(zip(search.evaluate(genomes), genomes, strict=True)), settings)
    checked, unchecked, stalls = population[0][0], len(genomes), 0
    while stalls < settings.patience:
        best = population[0][1]
        bred = [_child(search, genome, best, settings) for _, genome in population]
        children = [child for child in bred if child is not None]
        if not children:
            continue
        # Children come first, so that they win ties and the search can cross plateaus.
        scored = list(zip(search.evaluate(children), children, strict=True))
        population = _fittest(scored + population, settings)
        unchecked += len(children)
        if unchecked >= settings.check_every:
            stalls += not _gained(checked, population[0][0], settings.least_gain)
            checked, unchecked = population[0][0], unchecked % settings.check_every


def _fittest(members: list[tuple[Score, Genome]], settings: Settings) -> list[tuple[Score, Genome]]:
    return sorted(members, key=lambda member: member[0].rank)[: settings.population]


def _child(search: Search, parent: Genome, best: Genome, settings: Settings) -> Genome | None:
    """None where chance picks neither operator: a copy is not worth an evaluation."""
    space, rng, child = search.space, search.rng, parent
    if rng.random() < settings.recombination_rate:
        child = operators.uniform(space, child, best, rng)
    if rng.random() < settings.mutation_rate:
        child = operators.neighbour(space, child, rng)
    return None if child is parent else space.repair(child)


def _gained(before: Score, after: Score, least_gain: float) -> bool:
    """The last element of a rank is the cost, with any penalties. The others are violations."""
    return after.rank[:-1] < before.rank[:-1] or before.rank[-1] - after.rank[-1] > least_gain
