"""Populations scaled to the budget, for methods that need many generations to learn."""

from collections.abc import Callable
from typing import NamedTuple

from pumpsched.algorithms._annealed_penalty import Scored
from pumpsched.algorithms.interface import Search


class Sizing(NamedTuple):
    generations: int
    """How many the budget should last for."""
    least: int
    most: int

    def first_generation(self, search: Search, draw: Callable[[int], Scored]) -> Scored:
        """Draw until one generation's share of the budget is used, be that evaluations or time."""
        until = search.progress + (1 - search.progress) / self.generations
        batches = [draw(self.least)]
        while search.progress < until and len(batches) * self.least < self.most:
            batches.append(draw(self.least))
        return Scored.joined(batches)
