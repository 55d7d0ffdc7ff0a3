"""Search by random moves on real runs: for grids, for chatter, and wherever the model is poor."""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from pumpsched.auto.model.model import Model
from pumpsched.auto.model.periods import on_coarse_grid
from pumpsched.auto.model.trials import Standing, Trial, Trials
from pumpsched.auto.params import PARAMS
from pumpsched.auto.polish.runs import legal
from pumpsched.auto.search.moves import Mover
from pumpsched.auto.search.stage import Context, Stage
from pumpsched.schedule import Schedule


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
    penalty_markup: float = 1
    best: Trial = field(init=False)
    _taken: int = 0
    _tried: dict[int, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.best = self.current

    @classmethod
    def on_grid(cls, context: Context, schedule: Schedule, brief: bool = False) -> Self:
        """To settle a plan that has just been made."""
        return cls(
            context.trials.screened(schedule),
            steps=PARAMS.annealing.settling_moves // 4
            if brief
            else PARAMS.annealing.settling_moves,
            heat=PARAMS.annealing.settling_heat,
        )

    @classmethod
    def towards_the_limits(cls, miss: Trial) -> Self:
        params = PARAMS.annealing
        return cls(
            miss, params.settling_moves, params.settling_heat, penalty_markup=params.lump_markup
        )

    def step(self, context: Context) -> Stage | None:
        trials, rng, mover = context.trials, context.rng, Mover(context.model, context.rng)
        for _ in range(1 if self.jitter else PARAMS.annealing.moves_per_step):
            self._taken += 1
            heat = self.heat * max(1 - self._taken / self.steps, 0) * trials.scale(self.best)
            bar = self._merit(self.current) + rng.exponential(heat)
            if schedule := self._proposal(context.model, mover, rng, bar):
                self._try(trials, schedule, bar)
        if self._taken < self.steps:
            return self
        context.memory.note(self.best.merit, self.best.schedule)
        return None

    def _merit(self, trial: Trial) -> float:
        return trial.merit_at(self.penalty_markup)

    def _proposal(
        self, model: Model, mover: Mover, rng: np.random.Generator, bar: float
    ) -> Schedule | None:
        for _ in range(PARAMS.annealing.tries_per_move):
            if self.jitter:
                schedule = mover.jittered(
                    self.current.schedule, rng.choice(PARAMS.annealing.jitter_seconds)
                )
            else:
                schedule = mover.changed(self.current.schedule, PARAMS.annealing.move_seconds)
            schedule = model.problem.within_windows(schedule)
            key = model.hydraulic_key(schedule)
            if self._tried.get(key, bar) <= bar and model.wear(schedule) <= model.wear(
                self.current.schedule
            ):
                if key != model.hydraulic_key(self.current.schedule) or self.current.penalty:
                    return schedule
                # The same water by other pumps costs the same, and may free a start.
                self.current = replace(self.current, schedule=schedule)
        return None

    def _try(self, trials: Trials, schedule: Schedule, bar: float) -> None:
        if self.jitter and trials.model.audits:
            trial = trials.attempt(schedule, "coarse")
            before = self.current.verdicts["coarse"]
            if trial.penalty > trials.penalty("coarse", before) or (
                not self.current.penalty and trial.verdicts["coarse"].day.cost >= before.day.cost
            ):
                return
            trial = trials.attempt(schedule, "final", trial)
        else:
            trial = trials.screened(schedule)
        self._tried[trials.model.hydraulic_key(schedule)] = self._merit(trial)
        mended = self.strict and self.current.penalty and not trial.penalty
        worsened = self.strict and trial.penalty > self.current.penalty
        if mended or (self._merit(trial) <= bar and not worsened):
            self.current = trial
            self.best = min(self.best, trial, key=self._merit)


def anneal(context: Context, schedule: Schedule) -> Stage:
    trials, model = context.trials, context.model
    if on_coarse_grid(model.problem):
        return Annealing(
            trials.screened(schedule),
            steps=PARAMS.annealing.grid_moves,
            heat=PARAMS.annealing.grid_heat,
        )
    best, elites = trials.best, context.memory.elites
    # The best that was run on the user's file may only be the least bad of some hopeless ones.
    hopeless = best and best.standing == Standing.INFEASIBLE and elites
    if best and not (hopeless and elites[0].merit < best.merit):
        schedule = best.schedule
    schedule = legal(model, schedule)
    steps = PARAMS.annealing.unguided_work // len(model.problem.network.nodes)
    if context.memory.planned_well:
        trial = trials.attempt(schedule, "final")
        return Annealing(
            trial, steps=min(max(steps // 10, 5), 40), heat=0, jitter=True, strict=True
        )
    # Whole moves from the answer so far, for a network that the model has failed on.
    return Annealing(
        trials.screened(schedule),
        min(max(steps, 20), 300),
        heat=PARAMS.annealing.unguided_heat,
        strict=True,
    )
