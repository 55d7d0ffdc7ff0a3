"""A genetic algorithm followed by Hooke and Jeeves's pattern search, `hybrid`.

This is van Zyl's method for level triggers, as López-Ibáñez et al. (2011) describe it in
section 6, where it is their baseline.
"""

import numpy as np
from pydantic import Field

from pumpsched.algorithms._steady_state import evolve, representation_of
from pumpsched.algorithms.interface import Search
from pumpsched.genome import Genome
from pumpsched.options import Options
from pumpsched.representations.base import Breeding
from pumpsched.score import Score


class Settings(Options):
    population: int = Field(50, ge=2)
    offspring: int = Field(5, ge=1)
    genetic_share: float = Field(0.6, ge=0, le=1)
    """The share of the budget after which the pattern search takes over."""

    first_step: float = Field(0.2, gt=0, le=1)
    last_step: float = Field(0.001, gt=0, le=1)
    """The pattern search's steps, as shares of each gene's range."""


def run(search: Search, settings: Settings) -> None:
    space = representation_of(search)
    mutation = "replace" if "replace" in space.mutations else space.breeding.mutation
    breeding = Breeding(settings.population, settings.offspring, "one-point", mutation)
    climbed = set()
    for score, genome in evolve(search, breeding, until=settings.genetic_share):
        if score not in climbed:
            climbed.add(score)
            hooke_jeeves(search, genome, score, settings)


def hooke_jeeves(search: Search, base: Genome, score: Score, settings: Settings) -> None:
    """Probe gene by gene, repeat a move that paid, and halve the step when none does."""
    space, share = search.space, settings.first_step
    while True:
        steps = share * (space.high - space.low)
        if space.integer:
            steps = np.ceil(steps)
        found, found_score = _explore(search, base, score, steps)
        if found_score.rank >= score.rank:
            share /= 2
            if share < settings.last_step or (space.integer and steps.max() <= 1):
                return
        while found_score.rank < score.rank:
            leap = space.repair(2 * found - base)
            base, score = found, found_score
            found, found_score = _explore(search, leap, search.evaluate([leap])[0], steps)
            # Rounding alone can pass for a gain, and the leaps would then creep on for ever.
            if (np.abs(found - base) <= steps / 2).all() and found_score.rank < score.rank:
                base, score = found, found_score


def _explore(search: Search, point: Genome, score: Score, steps: Genome) -> tuple[Genome, Score]:
    for gene, step in enumerate(steps):
        for move in (step, -step):
            probe = point.copy()
            probe[gene] += move
            probe = search.space.repair(probe)
            if np.array_equal(probe, point):
                continue
            (probe_score,) = search.evaluate([probe])
            if probe_score.rank < score.rank:
                point, score = probe, probe_score
                break
    return point, score
