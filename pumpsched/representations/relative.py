"""Relative time triggers (López-Ibáñez et al. 2011, sections 3.3.2 and 4.4).

The genes are the lengths, in slots, of a pump's rests and runs in turn. They add up to no more
than the row's day.
"""

from itertools import accumulate

import numpy as np
from numpy.random import Generator

from pumpsched.genome import Genome
from pumpsched.representations import operators
from pumpsched.representations.base import Breeding
from pumpsched.representations.time_triggers import TimeTriggers


class Relative(TimeTriggers):
    def _switches(self, genes: list[int]) -> list[int]:
        return list(accumulate(genes))

    def random(self, rng: Generator) -> Genome:
        return np.concatenate([np.diff(row, prepend=0) for _, row in self._random_switches(rng)])

    def repair(self, genes: Genome, rng: Generator) -> Genome:
        """Take the slots that a row has too many from its genes at random."""
        genome = super().repair(genes, rng)
        for row, total in zip(self.rows, np.bincount(self.row_of, genome).tolist(), strict=True):
            lengths, excess = genome[row.genes], int(total) - row.slots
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
