"""One bit per pump and time slot (López-Ibáñez et al. 2011, sections 3.1 and 4.1)."""

import re
from bisect import bisect_left
from typing import Literal

import numpy as np

from pumpsched.clock import DAY
from pumpsched.genome import Genome
from pumpsched.options import Options
from pumpsched.problem.problem import Problem
from pumpsched.representations import operators
from pumpsched.representations.base import Breeding, Representation, slot_edges
from pumpsched.schedule import Run, Schedule

_ONES = re.compile(b"\x01+")


class BinarySettings(Options):
    first_bit: Literal["midnight", "start"] = "midnight"
    """Where a row begins, and so which slots a crossover tends to keep together."""


class Binary(Representation):
    Settings = BinarySettings

    def __init__(self, problem: Problem, settings: BinarySettings) -> None:
        self._edges = slot_edges(problem)
        slots, midnight = len(self._edges) - 1, -problem.network.times.start_clock % DAY
        # Only a horizon of whole days closes into a ring that can be opened at midnight.
        turned = settings.first_bit == "midnight" and problem.horizon % DAY == 0
        self._gene_of_slot = np.roll(np.arange(slots), turned * bisect_left(self._edges, midnight))
        self._lay_out([(slots, 0, 1)] * len(problem.pumps), integer=True)

    def decode(self, genome: Genome) -> Schedule:
        edges, slots = self._edges, self.longest_row
        bits = genome.astype(np.uint8).reshape(-1, slots)[:, self._gene_of_slot].tobytes()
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
