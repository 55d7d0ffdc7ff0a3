"""A search over a plain function, for problems that need no simulation."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Self, TypeVar

import numpy as np

from pumpsched.algorithms.interface import Search, StopSearch
from pumpsched.genome import Genome, Space
from pumpsched.score import Score

Settings = TypeVar("Settings")


class FunctionSearch:
    """Minimizes `function` within a budget of evaluations. Repeats count like any other.

    The function returns a `Score`, or a bare number where there are no constraints.
    """

    def __init__(
        self,
        function: Callable[[Genome], Score | float],
        space: Space,
        *,
        evaluations: int,
        seed: int = 0,
    ) -> None:
        self.space = space
        self.rng = np.random.default_rng(seed)
        self.evaluations = 0
        self.history: list[tuple[int, Score]] = []
        """Each improvement, with the number of evaluations used when it was found."""
        self.best_genome: Genome = np.full(len(space.low), np.nan)
        self._function = function
        self._budget = evaluations

    @property
    def progress(self) -> float:
        return self.evaluations / self._budget

    @property
    def best_score(self) -> Score:
        return self.history[-1][1]

    def evaluate(self, genomes: Sequence[Genome]) -> list[Score]:
        scores = [self._score(genome) for genome in genomes[: self._budget - self.evaluations]]
        if self.evaluations >= self._budget:
            raise StopSearch
        return scores

    def run(self, algorithm: Callable[[Search, Settings], None], settings: Settings) -> Self:
        """Let an algorithm's `run` search until it is done or the budget is spent."""
        with suppress(StopSearch):
            algorithm(self, settings)
        return self

    def _score(self, genome: Genome) -> Score:
        value = self._function(genome)
        score = value if isinstance(value, Score) else Score((float(value),), float(value), 0.0)
        self.evaluations += 1
        if not self.history or score.rank < self.best_score.rank:
            self.history.append((self.evaluations, score))
            self.best_genome = genome.copy()
        return score
