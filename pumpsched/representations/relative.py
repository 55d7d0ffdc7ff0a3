"""Relative time triggers (López-Ibáñez et al. 2011, sections 3.3.2 and 4.4).

The genes are the lengths, in slots, of a pump's rests and runs in turn. They add up to no more
than the row's day.
"""

from collections.abc import Iterator
from itertools import accumulate
from typing import Literal

import numpy as np
from numpy.random import Generator

from pumpsched.genome import Genome
from pumpsched.problem.problem import Problem
from pumpsched.representations import operators
from pumpsched.representations.base import Breeding
from pumpsched.representations.time_triggers import TimeTriggers, TriggerSettings


class RelativeSettings(TriggerSettings):
    first_genomes: Literal["full_day", "random_switches"] = "full_day"
    """Lengths drawn over the whole day and cut to fit it, as in the paper, or random times."""


class Relative(TimeTriggers):
    Settings = RelativeSettings

    def __init__(self, problem: Problem, settings: RelativeSettings) -> None:
        super().__init__(problem, settings)
        self._first_genomes = settings.first_genomes

    def _switches(self, genes: list[int]) -> list[int]:
        return list(accumulate(genes))

    def random(self, rng: Generator) -> Genome:
        if self._first_genomes == "full_day":
            return self._mend(super().random(rng), rng)
        return np.concatenate([np.diff(row, prepend=0) for _, row in self._random_switches(rng)])

    def _too_long(self, genome: Genome) -> Iterator[tuple[Genome, int]]:
        """A view of each row that outlasts its day, and by how many slots."""
        for row, total in zip(self.rows, np.bincount(self.row_of, genome).tolist(), strict=True):
            if total > row.slots:
                yield genome[row.genes], int(total) - row.slots

    def repair(self, genes: Genome) -> Genome:
        """Take the slots that a row has too many from its genes evenly, odd ones from the longest.

        This is the paper's repair without its chance, for searches that keep the unrepaired genes.
        """
        genome = super().repair(genes)
        for lengths, excess in self._too_long(genome):
            while excess > 0:
                left = np.argsort(-lengths, kind="stable")[: min(np.count_nonzero(lengths), excess)]
                each = min(excess // len(left), int(lengths[left[-1]]))
                lengths[left] -= each
                excess -= each * len(left)
        return genome

    def _mend(self, genes: Genome, rng: Generator) -> Genome:
        """Take the slots that a row has too many from its genes at random (section 4.4)."""
        genome = super().repair(genes)
        for lengths, excess in self._too_long(genome):
            while excess > 0:
                left = np.flatnonzero(lengths)
                drawn = np.bincount(rng.integers(len(left), size=excess), minlength=len(left))
                taken = np.minimum(drawn, lengths[left])
                lengths[left] -= taken
                excess -= int(taken.sum())
        return genome

    def _uniform_mutation(self, genome: Genome, rng: Generator) -> Genome:
        """Share out anew the time of the gene and of another one in its row."""
        child = genome.copy()
        for gene in operators.genes_to_mutate(self, rng):
            row = self.rows[self.row_of[gene]]
            place = (self.place_in_row[gene] + rng.integers(1, row.size)) % row.size
            other = row.genes.start + place
            total = child[gene] + child[other]
            child[gene] = rng.integers(int(total) + 1)
            child[other] = total - child[gene]
        return child

    def _replace(self, genome: Genome, rng: Generator) -> Genome:
        child = genome.copy()
        for gene in operators.genes_to_mutate(self, rng):
            row = self.rows[self.row_of[gene]]
            # The paper's bound leaves no room at all where the day has few slots per run.
            longest = max(row.slots - row.size, (row.slots + 1) // 2)
            child[gene] = rng.integers(longest + 1)
        return child

    recombinations = {**operators.CROSSOVERS, "rand-arithmetical": operators.rand_arithmetical}
    mutations = {"uniform": _uniform_mutation, "replace": _replace, "none": operators.unchanged}
    breeding = Breeding(50, 20, "rand-arithmetical", "replace")
