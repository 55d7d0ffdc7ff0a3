"""The penalized objective that Zhu's and Zeng's algorithms minimize: cost + weight x violation."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from pumpsched.algorithms.interface import Search
from pumpsched.genome import Genome, Space
from pumpsched.options import Options

_HEAVIEST = 1e12


class PenaltySettings(Options):
    penalty: float = Field(10.0, gt=0, le=_HEAVIEST)
    """What a violation of 1 costs at first, in typical costs of the first population."""


@dataclass
class Scored:
    """Candidates in the algorithm's own code, one in each row, with their scores."""

    codes: NDArray
    cost: NDArray[np.float64]
    violation: NDArray[np.float64]

    @classmethod
    def joined(cls, parts: list[Self]) -> Self:
        return cls(
            np.concatenate([part.codes for part in parts]),
            np.concatenate([part.cost for part in parts]),
            np.concatenate([part.violation for part in parts]),
        )

    def row(self, index: int | np.intp) -> Self:
        rows = [int(index)]
        return type(self)(self.codes[rows], self.cost[rows], self.violation[rows])

    def replace_row(self, index: int | np.intp, other: Self) -> None:
        self.codes[index] = other.codes[0]
        self.cost[index], self.violation[index] = other.cost[0], other.violation[0]


def repair_all(search: Search, genes: Genome) -> Genome:
    """A valid genome for each row."""
    if type(search.space).repair is Space.repair:  # the plain box repairs a table in one call
        return search.space.repair(genes)
    return np.array([search.space.repair(row) for row in genes])


def score_all(search: Search, codes: NDArray, genomes: Genome) -> Scored:
    scores = search.evaluate(list(genomes))
    cost = np.array([score.cost for score in scores])
    return Scored(codes, cost, np.array([score.violation for score in scores]))


class Penalty:
    """The weight grows by 1 / `cooling` at each `cool` (Zhu eq. 25, Zeng eq. 3.29)."""

    def __init__(self, settings: PenaltySettings, cooling: float = 1.0) -> None:
        self._weight = settings.penalty
        self._cooling = cooling
        self._typical_cost: float | None = None

    def cool(self) -> None:
        self._weight = min(self._weight / self._cooling, _HEAVIEST)

    def objective(self, scored: Scored) -> NDArray[np.float64]:
        """Always finite: a candidate that could not be scored comes last."""
        if self._typical_cost is None:
            costs = np.abs(scored.cost[np.isfinite(scored.cost)])
            self._typical_cost = float(costs.mean()) if costs.any() else 1.0
        values = scored.cost + self._weight * self._typical_cost * scored.violation
        finite = np.isfinite(values)
        if finite.all():
            return values
        worst = np.abs(values[finite]).max(initial=self._weight * self._typical_cost)
        return np.where(finite, values, 2 * worst)
