"""What absolute and relative time triggers share (López-Ibáñez et al. 2011, section 3.3).

A row holds one pump's day, with a pair of genes for each run that the start limit allows.
"""

from abc import abstractmethod
from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

import numpy as np
from pydantic import Field

from pumpsched.clock import DAY
from pumpsched.genome import Genome
from pumpsched.options import Options
from pumpsched.problem.problem import Problem
from pumpsched.representations.base import Representation, slot_edges
from pumpsched.schedule import Run, Schedule

_RUNS_WITHOUT_A_LIMIT = 6


class TriggerSettings(Options):
    runs_per_day: int | None = Field(None, ge=1)
    """Fewer runs than the start limit allows make a smaller search."""


class Row(NamedTuple):
    pump: int
    genes: slice
    edges: list[int]
    starts: int
    """How many runs may begin with a start."""

    carries_on: bool
    """The pump is on already, so a run from the first moment needs no start."""

    wraps: bool
    """Starts are counted round the clock, so a pump that never stops has none."""

    @property
    def slots(self) -> int:
        return len(self.edges) - 1

    @property
    def size(self) -> int:
        return int(self.genes.stop - self.genes.start)


class TimeTriggers(Representation):
    Settings = TriggerSettings

    def __init__(self, problem: Problem, settings: TriggerSettings) -> None:
        self._pump_count = len(problem.pumps)
        self.rows = list(_rows(problem, settings))
        self._lay_out([(row.size, 0, row.slots) for row in self.rows], integer=True)

    @abstractmethod
    def _switches(self, genes: list[int]) -> list[int]:
        """A row's genes as the slots at which the pump goes on, off, on and so forth."""

    def decode(self, genome: Genome) -> Schedule:
        genes = genome.astype(int).tolist()
        schedule: list[list[Run]] = [[] for _ in range(self._pump_count)]
        for row in self.rows:
            switches, runs, edges = self._switches(genes[row.genes]), schedule[row.pump], row.edges
            if len(switches) > 2 * row.starts:
                switches = _without_the_spare_start(row, switches)
            for index in range(0, len(switches), 2):
                start, end = edges[switches[index]], edges[switches[index + 1]]
                if start < end:
                    if runs and runs[-1].end == start:
                        start = runs.pop().start
                    runs.append(Run(start, end))
        return tuple(map(tuple, schedule))

    def _random_switches(self, rng: np.random.Generator) -> Iterator[tuple[Row, Genome]]:
        for row in self.rows:
            yield row, np.sort(rng.integers(0, row.slots + 1, row.size)).astype(float)


def without_empty_spans(switches: list[int]) -> list[int]:
    """Sorted switches, less each two that fall together and so undo one another."""
    kept: list[int] = []
    for switch in switches:
        if kept and kept[-1] == switch:
            kept.pop()
        else:
            kept.append(switch)
    return kept


def _without_the_spare_start(row: Row, switches: list[int]) -> list[int]:
    """A row with one pair more than it has starts may use that pair only for a free run."""
    switches = without_empty_spans(switches)
    if len(switches) <= 2 * row.starts:
        return switches
    length = switches[1] - switches[0]
    if row.carries_on:
        return [0, length, *switches[2:]]
    return [0, row.slots] if row.wraps and 2 * length > row.slots else []


def _rows(problem: Problem, settings: TriggerSettings) -> Iterator[Row]:
    edges = slot_edges(problem)
    days = [
        (day, list(slots))
        for day, slots in groupby(range(len(edges) - 1), key=lambda slot: edges[slot] // DAY)
    ]
    first_gene = 0
    for pump, link in enumerate(problem.pumps):
        allowed = problem.daily_starts(link)
        for day, slots in days:
            starts = settings.runs_per_day or _RUNS_WITHOUT_A_LIMIT
            if allowed is not None:
                starts = min(allowed[day], settings.runs_per_day or allowed[day])
            carries_on = day == 0 and link.initial is not None and link.initial.on
            pairs = max(1, min(starts + carries_on, (len(slots) + 1) // 2))
            genes = slice(first_gene, first_gene + 2 * pairs)
            wraps = link.initial is None and len(days) == 1
            yield Row(pump, genes, edges[slots[0] : slots[-1] + 2], starts, carries_on, wraps)
            first_gene = genes.stop
