"""How many of a tank's pumps run in each slot.

After Granate, "Water Supply System Operation Optimization to Reduce Energetic Costs", section
IV.C. The paper leaves open which of the pumps run: here they take turns.
"""

from typing import Any

from pumpsched.genome import Genome
from pumpsched.problem.problem import Problem
from pumpsched.representations import operators
from pumpsched.representations.base import Breeding, NoSettings, Representation, slot_edges
from pumpsched.representations.rota import Rota
from pumpsched.schedule import Runs, Schedule


class Count(Representation):
    def __init__(self, problem: Problem, settings: NoSettings) -> None:
        groups: dict[str | int, list[int]] = {}
        for index, link in enumerate(problem.pumps):
            shares_a_duty = link.kind == "pump" and link.tank is not None
            groups.setdefault(str(link.tank) if shares_a_duty else index, []).append(index)
        edges = slot_edges(problem)
        self._links = problem.pumps
        self._groups = list(groups.values())
        self._rotas = [
            Rota(problem, [problem.pumps[index] for index in group], edges)
            for group in self._groups
        ]
        self._lay_out([(len(edges) - 1, 0, len(group)) for group in self._groups], integer=True)

    def _counts(self, genome: Genome) -> list[list[int]]:
        return genome.astype(int).reshape(len(self._groups), -1).tolist()

    def decode(self, genome: Genome) -> Schedule:
        schedule: list[Runs] = [()] * len(self._links)
        for group, rota, counts in zip(
            self._groups, self._rotas, self._counts(genome), strict=True
        ):
            for index, runs in zip(group, rota.runs(tuple(counts)), strict=True):
                schedule[index] = runs
        return tuple(schedule)

    def details(self, genome: Genome) -> dict[str, Any]:
        groups = [
            {
                "tank": self._links[group[0]].tank,
                "pumps": [self._links[index].id for index in group],
                "counts": counts,
            }
            for group, counts in zip(self._groups, self._counts(genome), strict=True)
        ]
        return {**super().details(genome), "groups": groups}

    recombinations = operators.CROSSOVERS
    mutations = {
        "neighbour": operators.neighbour,
        "replace": operators.replace,
        "none": operators.unchanged,
    }
    breeding = Breeding(50, 5, "uniform", "neighbour")
