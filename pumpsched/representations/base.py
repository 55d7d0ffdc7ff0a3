"""What every representation offers: a space of genomes, their meaning, and their operators."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar, NamedTuple

import numpy as np

from pumpsched.clock import HOUR
from pumpsched.genome import Genome, Space
from pumpsched.options import Options
from pumpsched.problem.problem import Problem
from pumpsched.simulation.switching import Plan

Recombination = Callable[[Any, Genome, Genome, np.random.Generator], Genome]
Mutation = Callable[[Any, Genome, np.random.Generator], Genome]
"""Operators take the representation first. They leave the parents alone and need not repair."""


class Breeding(NamedTuple):
    """The settings of a steady-state evolutionary algorithm."""

    population: int
    offspring: int
    recombination: str
    mutation: str


class NoSettings(Options):
    pass


class Representation(Space, ABC):
    """Built as `Cls(problem, settings)`. A genome is a series of rows, mostly one per pump."""

    Settings: ClassVar[type[Options]] = NoSettings
    recombinations: ClassVar[Mapping[str, Recombination]]
    mutations: ClassVar[Mapping[str, Mutation]]
    breeding: ClassVar[Breeding]
    """The settings that suit it best."""

    mutated_genes: ClassVar[float] = 2
    """How many genes a mutation changes, on average."""

    @abstractmethod
    def __init__(self, problem: Problem, settings: Any) -> None: ...

    def _lay_out(self, rows: Sequence[tuple[int, float, float]], *, integer: bool = False) -> None:
        """Set the box from each row's length, lowest value and highest value."""
        lengths, low, high = zip(*rows, strict=True)
        super().__init__(np.repeat(low, lengths), np.repeat(high, lengths), integer=integer)
        self.row_of = np.repeat(np.arange(len(rows)), lengths)
        self.place_in_row = np.concatenate([np.arange(length) for length in lengths])
        self.longest_row: int = max(lengths)

    @abstractmethod
    def decode(self, genome: Genome) -> Plan:
        """What a valid genome tells the pumps to do."""

    def details(self, genome: Genome) -> dict[str, Any]:
        """Facts about the genome for result.json, as plain JSON values."""
        return {"variables": len(genome)}

    def offspring(
        self, first: Genome, second: Genome, breeding: Breeding, rng: np.random.Generator
    ) -> Genome:
        """One valid child of two valid parents."""
        child = self.recombinations[breeding.recombination](self, first, second, rng)
        child = self.mutations[breeding.mutation](self, self._mend(child, rng), rng)
        return self._mend(child, rng)

    def _mend(self, genes: Genome, rng: np.random.Generator) -> Genome:
        """The repair of a child. It takes the child's place for good, so it may draw at random."""
        return self.repair(genes)


def slot_edges(problem: Problem, step: int | None = None) -> list[int]:
    """The times at which a pump may switch, both ends included. The last slot may be short."""
    grid = None if problem.whole_minutes else problem.schedule_step  # hours are whole minutes too
    return [*range(0, problem.horizon, step or grid or HOUR), problem.horizon]
