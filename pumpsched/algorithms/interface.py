"""All that an algorithm sees: a space of genomes, and scores for those it proposes.

An algorithm is a module with a `Settings` class (an `Options`) and a function
`run(search, settings)`. It calls `search.evaluate` until it is done or that raises `StopSearch`.
The search keeps the best genome, so `run` returns nothing.
"""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from pumpsched.genome import Genome, Space
from pumpsched.score import Score


class StopSearch(Exception):
    """The budget is spent, or the user asked to stop. Algorithms let it pass."""


class Search(Protocol):
    @property
    def space(self) -> Space: ...

    @property
    def rng(self) -> np.random.Generator:
        """The run's only source of randomness."""

    @property
    def progress(self) -> float:
        """The share of the budget used, from 0 to 1."""

    def evaluate(self, genomes: Sequence[Genome]) -> list[Score]:
        """Score a batch, in parallel where that pays. Genomes must be valid: see `repair`."""
