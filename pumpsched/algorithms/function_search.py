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
        batch = genomes[: self._budget - self.evaluations]
        scores = self.score_all(batch) if len(batch) else []
        for genome, score in zip(batch, scores, strict=True):
            self.evaluations += 1
            if not self.history or score.rank < self.history[-1][1].rank:
                self.history.append((self.evaluations, score))
                self.best_genome = genome.copy()
        if self.evaluations >= self._budget:
            raise StopSearch
        return scores

    def run(self, algorithm: Callable[[Search, Settings], None], settings: Settings) -> Self:
        """Let an algorithm's `run` search until it is done or the budget is spent."""
        with suppress(StopSearch):
            algorithm(self, settings)
        return self

    def score_all(self, genomes: Sequence[Genome]) -> list[Score]:
        values = map(self._function, genomes)
        return [
            value if isinstance(value, Score) else Score((float(value),), float(value), 0.0)
            for value in values
        ]


class BatchSearch(FunctionSearch):
    """For a function that scores a whole table of genomes, one in each row, at once."""

    def __init__(
        self,
        function: Callable[[Genome], list[Score]],
        space: Space,
        *,
        evaluations: int,
        seed: int = 0,
    ) -> None:
        super().__init__(
            lambda genome: function(genome[None])[0], space, evaluations=evaluations, seed=seed
        )
        self._batch_function = function

    def score_all(self, genomes: Sequence[Genome]) -> list[Score]:
        return self._batch_function(np.array(genomes))
