"""Level triggers (López-Ibáñez et al. 2011, sections 3.2 and 4.2).

Each pump has a pair of genes per tariff period: it starts below the first level in its tank and
stops above the second.
"""

import math
from bisect import bisect_left
from typing import Any, Literal

import numpy as np
from numpy.random import Generator
from pydantic import Field

from pumpsched.clock import format_time
from pumpsched.errors import InputError
from pumpsched.genome import Genome
from pumpsched.options import Options
from pumpsched.problem.problem import Problem, ScheduledLink
from pumpsched.representations import operators
from pumpsched.representations.base import Breeding, Representation
from pumpsched.simulation.switching import LevelTriggers
from pumpsched.tariff.prices import Prices

_LEAST_GAP = {"rules": 0.0, "controls": 0.02}
"""Shares of the tank's range. Controls with no gap between them switch a pump every second."""


class LevelSettings(Options):
    price_classes: int = Field(4, ge=1)
    """A tariff with more prices than this is binned into so many periods."""

    switching: Literal["rules", "controls"] = "rules"
    """Rules are checked every rule time step, as in the paper. Controls act at the very level."""

    least_gap: float | None = Field(None, ge=0, le=1)
    """The least distance within a pair, as a share of the tank's range."""


class Level(Representation):
    Settings = LevelSettings
    mutated_genes = 1

    def __init__(self, problem: Problem, settings: LevelSettings) -> None:
        self._links = problem.pumps
        classes = [
            price_classes(_prices_of(problem, link), problem.horizon, settings.price_classes)
            for link in problem.pumps
        ]
        self._starts = tuple(sorted({start for steps in classes for start in steps.starts}))
        ranges: list[tuple[float, float]] = []
        first_pairs = []
        for link, steps in zip(problem.pumps, classes, strict=True):
            first_pairs.append(len(ranges))
            ranges += [_level_range(problem, link)] * (int(max(steps.values)) + 1)
        self._pairs_in_use = [
            [
                first + int(steps.at(start))
                for first, steps in zip(first_pairs, classes, strict=True)
            ]
            for start in self._starts
        ]
        self._lay_out([(2 * len(ranges), 0, 0)])
        self.low, self.high = np.repeat(np.array(ranges, dtype=float), 2, axis=0).T.copy()
        self._as_rules = settings.switching == "rules"
        gap = _LEAST_GAP[settings.switching] if settings.least_gap is None else settings.least_gap
        self._gap = gap * (self.high - self.low)[::2]

    def random(self, rng: Generator) -> Genome:
        return self.repair(super().random(rng))

    def repair(self, genes: Genome) -> Genome:
        return np.sort(super().repair(genes).reshape(-1, 2), axis=1).ravel()

    def decode(self, genome: Genome) -> LevelTriggers:
        off = np.maximum(genome[1::2], self.low[::2] + self._gap)
        on = np.minimum(genome[::2], off - self._gap)
        pairs = list(zip(on.round(4).tolist(), off.round(4).tolist(), strict=True))
        levels = tuple(tuple([pairs[pair] for pair in in_use]) for in_use in self._pairs_in_use)
        return LevelTriggers(self._starts, levels, self._as_rules)

    def details(self, genome: Genome) -> dict[str, Any]:
        triggers = self.decode(genome)
        table = [
            {
                "pump": link.id,
                "tank": link.tank,
                "from": format_time(start),
                "on_below": levels[index][0],
                "off_above": levels[index][1],
            }
            for index, link in enumerate(self._links)
            for start, levels in zip(triggers.starts, triggers.levels, strict=True)
        ]
        return {**super().details(genome), "trigger_levels": table}

    def _uniform_mutation(self, genome: Genome, rng: Generator) -> Genome:
        """Draw a trigger anew, on its own side of its partner."""
        child = genome.copy()
        for gene in operators.genes_to_mutate(self, rng):
            if gene % 2:
                child[gene] = rng.uniform(child[gene - 1], self.high[gene])
            else:
                child[gene] = rng.uniform(self.low[gene], child[gene + 1])
        return child

    recombinations = {**operators.BLENDS, "one-point": operators.one_point}
    mutations = {
        "uniform": _uniform_mutation,
        "replace": operators.replace,
        "gaussian": operators.gaussian,
        "none": operators.unchanged,
    }
    breeding = Breeding(50, 5, "extended-intermediate", "replace")


def price_classes(prices: Prices, horizon: int, most: int) -> Prices:
    """The tariff with each price replaced by the number of its class, 0 being the cheapest.

    Too many prices are binned so that the classes last about equally long.
    """
    steps = [step for step in zip(prices.starts, prices.values, strict=True) if step[0] < horizon]
    distinct, which = np.unique([price for _, price in steps], return_inverse=True)
    if len(distinct) <= most:
        bins = list(range(len(distinct)))
    else:
        seconds = np.bincount(which, np.diff([start for start, _ in steps] + [horizon]))
        middles = np.cumsum(seconds) - seconds / 2
        bins = (middles * most // horizon).tolist()
    used = sorted(set(bins))
    return Prices.from_steps(
        (start, bisect_left(used, bins[price]))
        for (start, _), price in zip(steps, which, strict=True)
    )


def _prices_of(problem: Problem, link: ScheduledLink) -> Prices:
    """A pipe pays nothing, but must be able to switch with the pumps: it follows the first."""
    return problem.prices.get(link.id) or next(iter(problem.prices.values()), Prices((0,), (0,)))


def _level_range(problem: Problem, link: ScheduledLink) -> tuple[float, float]:
    """The tank's operating band, where it has one, or else all of it."""
    if link.kind == "valve":
        raise InputError(
            f"pumps.{link.id}: the 'level' representation cannot switch a valve, whatever "
            f"pumps.{link.id}.tank says. Leave it out of 'pumps', or choose another representation."
        )
    if link.tank is None:
        raise InputError(
            f"pumps.{link.id}: the 'level' representation needs a tank whose level switches this "
            f"{link.kind}, and none was found. Name one with --set pumps.{link.id}.tank=TANK, or "
            "choose another representation."
        )
    tank = problem.network.tank(link.tank)
    low, high = problem.limits.bands[problem.network.tanks.index(tank)] or (-math.inf, math.inf)
    return max(low, tank.min_level), min(high, tank.max_level)
