"""What both kinds of differential evolution share: DE/rand/1/exp, a generation at a time."""

from collections.abc import Callable

import numpy as np
from pydantic import Field

from pumpsched.algorithms.interface import Search
from pumpsched.genome import Genome
from pumpsched.options import Options
from pumpsched.score import Score


class DifferentialSettings(Options):
    population: int = Field(50, ge=4)
    scale: float = Field(0.7, gt=0, le=2)
    crossover: float = Field(0.9, ge=0, le=1)


class Population:
    def __init__(self, search: Search, settings: DifferentialSettings) -> None:
        self._search, self._settings = search, settings
        self.genomes = [search.space.random(search.rng) for _ in range(settings.population)]
        self.scores = search.evaluate(self.genomes)

    def advance(self, key: Callable[[Score], tuple[float, ...]]) -> None:
        """One generation. A trial replaces its parent unless its key is higher."""
        trials = self._trials()
        for place, score in enumerate(self._search.evaluate(trials)):
            if key(score) <= key(self.scores[place]):
                self.genomes[place], self.scores[place] = trials[place], score

    def _trials(self) -> list[Genome]:
        rng, parents = self._search.rng, np.array(self.genomes)
        members, genes = parents.shape
        offsets = 1 + rng.random((members, members - 1)).argpartition((0, 1, 2), axis=1)[:, :3]
        base, plus, minus = parents[(np.arange(members) + offsets.T) % members]
        mutants = base + self._settings.scale * (plus - minus)
        # Exponential crossover takes a stretch of neighbouring genes, round the end if need be.
        goes_on = rng.random((members, genes - 1)) < self._settings.crossover
        lengths = 1 + goes_on.cumprod(axis=1).sum(axis=1, keepdims=True)
        taken = (np.arange(genes) - rng.integers(genes, size=(members, 1))) % genes < lengths
        trials = np.where(taken, mutants, parents)
        return [self._search.space.repair(trial) for trial in trials]
