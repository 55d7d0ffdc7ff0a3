"""One bit per pump and time slot (López-Ibáñez et al. 2011, sections 3.1 and 4.1)."""

import re

import numpy as np

from pumpsched.genome import Genome
from pumpsched.problem.problem import Problem
from pumpsched.representations import operators
from pumpsched.representations.base import Breeding, NoSettings, Representation, slot_edges
from pumpsched.schedule import Run, Schedule

_ONES = re.compile(b"\x01+")


class Binary(Representation):
    def __init__(self, problem: Problem, settings: NoSettings) -> None:
        self._edges = slot_edges(problem)
        self._lay_out([(len(self._edges) - 1, 0, 1)] * len(problem.pumps), integer=True)

    def decode(self, genome: Genome) -> Schedule:
        bits, edges, slots = genome.astype(np.uint8).tobytes(), self._edges, self.longest_row
        return tuple(
            tuple(
                Run(edges[ones.start()], edges[ones.end()])
                for ones in _ONES.finditer(bits[first : first + slots])
            )
            for first in range(0, len(bits), slots)
        )

    def _flip(self, genome: Genome, rng: np.random.Generator) -> Genome:
        child, chosen = genome.copy(), operators.genes_to_mutate(self, rng)
        child[chosen] = 1 - child[chosen]
        return child

    recombinations = operators.CROSSOVERS
    mutations = {"flip": _flip, "none": operators.unchanged}
    breeding = Breeding(50, 5, "one-point", "flip")
