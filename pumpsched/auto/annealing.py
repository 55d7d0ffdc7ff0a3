"""Search by random moves on real runs: for grids, for chatter, and wherever the model is poor."""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from pumpsched.auto.bench import Bench, Trial
from pumpsched.auto.moves import Mover, legal
from pumpsched.auto.periods import on_coarse_grid
from pumpsched.clock import HOUR
from pumpsched.schedule import Schedule

_MOVES_PER_STEP = 10
_TRIES_PER_MOVE = 30
_UNGUIDED_WORK = 80_000


@dataclass
class Annealing:
    current: Trial
    steps: int
    heat: float
    """The share of the cost by which a move may at first be worse. It cools to nothing."""
    jitter: bool = False
    """Only nudge the edges, and judge each nudge as the answer will be judged."""
    strict: bool = False
    """No saving makes up for breaking the limits further."""
    best: Trial = field(init=False)
    _taken: int = 0
    _tried: dict[int, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.best = self.current

    @classmethod
    def around(cls, bench: Bench, schedule: Schedule) -> Self:
        if on_coarse_grid(bench.problem):
            return cls(bench.screened(schedule), steps=1500, heat=0.006)
        return cls(
            bench.attempt(bench.best.schedule if bench.best else schedule, "final"),
            steps=40,
            heat=0,
            jitter=True,
            strict=True,
        )

    @classmethod
    def unguided(cls, bench: Bench, schedule: Schedule) -> Self:
        """Whole moves from the answer so far, for a network that the model has failed on."""
        start = bench.best.schedule if bench.best else schedule
        steps = min(max(_UNGUIDED_WORK // len(bench.problem.network.nodes), 20), 300)
        return cls(bench.screened(legal(bench, start)), steps, heat=0.002, strict=True)

    def step(self, bench: Bench, rng: np.random.Generator) -> bool:
        """Returns whether there is more to do."""
        mover = Mover(bench, rng)
        for _ in range(1 if self.jitter else _MOVES_PER_STEP):
            self._taken += 1
            allowance = rng.exponential(
                self.heat * max(1 - self._taken / self.steps, 0) * bench.scale(self.best)
            )
            if schedule := self._proposal(bench, mover, rng, self.current.merit + allowance):
                self._try(bench, schedule, self.current.merit + allowance)
        return self._taken < self.steps

    def _proposal(
        self, bench: Bench, mover: Mover, rng: np.random.Generator, bar: float
    ) -> Schedule | None:
        for _ in range(_TRIES_PER_MOVE):
            if self.jitter:
                schedule = mover.jittered(self.current.schedule, rng.choice([20, 120, 900]))
            else:
                schedule = mover.changed(self.current.schedule, 0.7 * HOUR)
            schedule = bench.problem.within_windows(schedule)
            key = bench.hydraulic_key(schedule)
            if self._tried.get(key, bar) <= bar and bench.wear(schedule) <= bench.wear(
                self.current.schedule
            ):
                if key != bench.hydraulic_key(self.current.schedule) or self.current.penalty:
                    return schedule
                # The same water by other pumps costs the same, and may free a start.
                self.current = replace(self.current, schedule=schedule)
        return None

    def _try(self, bench: Bench, schedule: Schedule, bar: float) -> None:
        if self.jitter and bench.audits:
            trial = bench.attempt(schedule, "coarse")
            before = self.current.verdicts[-1]
            if bench.penalty(trial.verdicts[0]) > bench.penalty(before) or (
                not self.current.penalty and trial.verdicts[0].day.cost >= before.day.cost
            ):
                return
            trial = bench.attempt(schedule, "final", trial)
        else:
            trial = bench.screened(schedule)
        self._tried[bench.hydraulic_key(schedule)] = trial.merit
        mended = self.strict and self.current.penalty and not trial.penalty
        worsened = self.strict and trial.penalty > self.current.penalty
        if mended or (trial.merit <= bar and not worsened):
            self.current = trial
            self.best = min(self.best, trial, key=lambda own: own.merit)
