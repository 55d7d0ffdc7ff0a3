"""Absolute time triggers (López-Ibáñez et al. 2011, sections 3.3.1 and 4.3).

The genes are the slots at which a pump goes on and off, in rising order. The paper's empty
switches are pairs at the very end of the row's day.
"""

from bisect import bisect_right

import numpy as np
from numpy.random import Generator

from pumpsched.genome import Genome
from pumpsched.representations import operators
from pumpsched.representations.base import Breeding
from pumpsched.representations.time_triggers import Row, TimeTriggers, without_empty_spans


class Absolute(TimeTriggers):
    def _switches(self, genes: list[int]) -> list[int]:
        return genes

    def random(self, rng: Generator) -> Genome:
        return self.repair(np.concatenate([row for _, row in self._random_switches(rng)]))

    def repair(self, genes: Genome) -> Genome:
        whole = super().repair(genes).astype(int).tolist()
        for row in self.rows:
            whole[row.genes] = _padded(row, without_empty_spans(sorted(whole[row.genes])))
        return np.array(whole, dtype=float)

    def _uniform_recombination(self, first: Genome, second: Genome, rng: Generator) -> Genome:
        """Between any two of the parents' switches, follow one of them at random."""
        parents = first.astype(int).tolist(), second.astype(int).tolist()
        child: list[int] = []
        for row in self.rows:
            pair = parents[0][row.genes], parents[1][row.genes]
            times = sorted({*pair[0], *pair[1]})
            switches: list[int] = []
            for time, parent in zip(times, rng.integers(2, size=len(times)), strict=True):
                if (bisect_right(pair[parent], time) - len(switches)) % 2:
                    switches.append(time)
            while len(switches) > row.size:
                shortest = int(np.argmin(np.diff(switches)))
                del switches[shortest : shortest + 2]
            child += _padded(row, switches)
        return np.array(child, dtype=float)

    def _rand_arithmetical(self, first: Genome, second: Genome, rng: Generator) -> Genome:
        """Where one parent has an empty switch, the child takes the other's."""
        blend = operators.rand_arithmetical(self, first, second, rng)
        return np.where(_is_empty(first), second, np.where(_is_empty(second), first, blend))

    def _mutate(self, genome: Genome, rng: Generator, *, keep_order: bool) -> Genome:
        child = genome.copy()
        for gene in operators.genes_to_mutate(self, rng):
            row, pair = self.rows[self.row_of[gene]], gene - gene % 2
            if child[pair] == child[pair + 1]:
                child[pair : pair + 2] = np.sort(rng.integers(0, row.slots + 1, 2))
                continue
            low, high = 0, row.slots
            if keep_order and gene > row.genes.start:
                low = int(child[gene - 1]) + 1
            if keep_order and gene + 1 < row.genes.stop and not _is_empty(child)[gene + 1]:
                high = int(child[gene + 1]) - 1
            if low <= high:
                child[gene] = rng.integers(low, high + 1)
        return child

    def _uniform_mutation(self, genome: Genome, rng: Generator) -> Genome:
        return self._mutate(genome, rng, keep_order=True)

    def _replace(self, genome: Genome, rng: Generator) -> Genome:
        return self._mutate(genome, rng, keep_order=False)

    recombinations = {
        **operators.CROSSOVERS,
        "uniform": _uniform_recombination,
        "rand-arithmetical": _rand_arithmetical,
    }
    mutations = {"uniform": _uniform_mutation, "replace": _replace, "none": operators.unchanged}
    breeding = Breeding(50, 20, "two-point", "replace")


def _padded(row: Row, switches: list[int]) -> list[int]:
    return switches + [row.slots] * (row.size - len(switches))


def _is_empty(genome: Genome) -> np.ndarray:
    return np.repeat(genome[::2] == genome[1::2], 2)
