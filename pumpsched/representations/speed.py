"""For each pump and period, the share of the period that it runs, and its speed.

After Pereira, "Análise e optimização de sistemas de abastecimento de água", sections 3.1
and 3.4. All genes lie between 0 and 1. A fixed-speed pump has shares only.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field

from pumpsched.clock import HOUR, MINUTE, Span, format_time, parse_duration
from pumpsched.genome import Genome
from pumpsched.options import Options
from pumpsched.problem.problem import Problem
from pumpsched.representations import operators
from pumpsched.representations.base import Breeding, Representation, slot_edges
from pumpsched.representations.placement import Placement
from pumpsched.schedule import Schedule
from pumpsched.tariff.prices import Prices


class SpeedSettings(Options):
    period: Annotated[int, BeforeValidator(parse_duration), Field(ge=MINUTE)] = HOUR

    aggregate: bool = True
    """Neighbouring periods with like prices and demand share their variables."""

    price_tolerance: float = Field(0, ge=0)
    demand_tolerance: float = Field(0.1, ge=0)
    """How far values within one period may spread, as a share of the horizon's mean."""

    join_runs: bool = True
    """Slide runs together where they are too many, too short or too close."""


class Speed(Representation):
    Settings = SpeedSettings

    def __init__(self, problem: Problem, settings: SpeedSettings) -> None:
        self._step = problem.schedule_step or 1
        edges = slot_edges(problem, max(1, round(settings.period / self._step)) * self._step)
        self._plain_periods = len(edges) - 1
        if settings.aggregate:
            series = [(prices, settings.price_tolerance) for prices in problem.prices.values()]
            edges = aggregate(edges, [*series, (problem.demand_profile, settings.demand_tolerance)])
        self._periods = list(pairwise(edges))
        self._lengths = np.diff(edges)
        self._placements = [
            Placement(problem, link, self._periods, join=settings.join_runs)
            for link in problem.pumps
        ]
        ranges = {
            index: link.speed_range for index, link in enumerate(problem.pumps) if link.speed_range
        }
        self._variable = list(ranges)
        bounds = np.array(list(ranges.values())).reshape(-1, 2)
        self._slowest, self._fastest = bounds[:, :1], bounds[:, 1:]
        self._lay_out([(len(self._periods), 0, 1)] * (len(problem.pumps) + len(ranges)))

    def decode(self, genome: Genome) -> Schedule:
        """The rows are every pump's shares, then every variable pump's speeds."""
        rows, pumps = genome.reshape(-1, len(self._periods)), len(self._placements)
        steps = np.rint(rows[:pumps] * np.ceil(self._lengths / self._step))
        seconds = np.minimum(steps * self._step, self._lengths).astype(int).tolist()
        chosen = (self._slowest + rows[pumps:] * (self._fastest - self._slowest)).round(4)
        chosen = np.minimum(np.maximum(chosen, self._slowest), self._fastest)
        speeds = dict(zip(self._variable, chosen.tolist(), strict=True))
        own_speed = [None] * len(self._periods)
        return tuple(
            placement.runs(tuple(seconds[index]), tuple(speeds.get(index, own_speed)))
            for index, placement in enumerate(self._placements)
        )

    def details(self, genome: Genome) -> dict[str, Any]:
        return {
            **super().details(genome),
            "variables_without_aggregation": len(genome) // self.longest_row * self._plain_periods,
            "periods": [f"{format_time(start)}-{format_time(end)}" for start, end in self._periods],
        }

    recombinations = {**operators.CROSSOVERS, **operators.BLENDS}
    mutations = {
        "gaussian": operators.gaussian,
        "replace": operators.replace,
        "none": operators.unchanged,
    }
    breeding = Breeding(50, 5, "extended-intermediate", "replace")


def aggregate(edges: list[int], series: Sequence[tuple[Prices, float]]) -> list[int]:
    """The edges that remain when periods are joined while each series stays within tolerance."""
    means = np.array([[_mean(steps, span) for span in pairwise(edges)] for steps, _ in series])
    tolerances = np.array([tolerance + 1e-9 for _, tolerance in series])
    allowed = tolerances * np.average(np.abs(means), axis=1, weights=np.diff(edges))
    kept = [0]
    for period in range(1, len(edges) - 1):
        if (np.ptp(means[:, kept[-1] : period + 1], axis=1) > allowed).any():
            kept.append(period)
    return [edges[period] for period in kept] + edges[-1:]


def _mean(steps: Prices, span: Span) -> float:
    times = [span[0], *(start for start in steps.starts if span[0] < start < span[1]), span[1]]
    return sum(steps.at(start) * (end - start) for start, end in pairwise(times)) / (
        span[1] - span[0]
    )
