"""What every stage of the search is, and what it works with."""

from dataclasses import dataclass, field
from math import inf
from typing import NamedTuple, Protocol

import numpy as np

from pumpsched.auto.grid.cost_to_go import ObservedSteps
from pumpsched.auto.model.model import Model
from pumpsched.auto.model.sampler import State
from pumpsched.auto.model.trials import Trials
from pumpsched.auto.params import PARAMS
from pumpsched.schedule import Schedule


class Stage(Protocol):
    """A piece of work under way. It is picklable, so that any process can take it further."""

    def step(self, context: "Context") -> "Stage | None":
        """Do a little, and return what comes next: itself, another stage, or nothing."""


class Task(NamedTuple):
    """A stage to begin, by name, and the schedule to begin from if not one of the best."""

    name: str
    schedule: Schedule | None = None


class Elite(NamedTuple):
    """A good schedule, by its merit in a draft run."""

    merit: float
    schedule: Schedule


class Failure(NamedTuple):
    """A polish that ended outside the limits."""

    penalty: float
    suspects: frozenset[int]
    chief_suspects: frozenset[int]
    """Those of the gravest violation."""
    message: str


class Relaxation(NamedTuple):
    """The cheapest day in a linear model with no limit on starts."""

    cost: float
    hours: dict[str, float]
    """How long each scheduled link runs in it."""


@dataclass
class SweepRecord:
    finished: int = 0
    dropped: int = 0
    best_merit: float = inf
    observed: dict[int, ObservedSteps] = field(default_factory=dict)


@dataclass
class Memory:
    """What one line of search has learnt."""

    rng: np.random.Generator
    queue: list[Task]
    trajectory: list[State]
    """What the next fresh plan is sampled around."""
    variable: bool = False
    """Whether speeds are free."""
    stage: str = ""
    attempts: int = 0
    plans: int = 0
    descents: int = 0
    zone_turn: int = 0
    descended: frozenset[int] = frozenset()
    """A key for each descent that any line has begun. The same one would end the same way."""
    planned_well: bool = False
    """Whether a plan has ever been polished to near its limits."""
    elites: list[Elite] = field(default_factory=list)
    relaxation: Relaxation | None = None
    nearby_relaxation: Relaxation | None = None
    """The same, in a model made about the best schedule's own run."""
    nearest_miss: Failure | None = None
    sweeps: SweepRecord = field(default_factory=SweepRecord)

    def note(self, merit: float, schedule: Schedule) -> None:
        self.elites = best_of([*self.elites, Elite(merit, schedule)])

    def pick_elite(self) -> Schedule | None:
        if not self.elites:
            return None
        return self.elites[
            min(self.rng.geometric(PARAMS.search.elite_bias), len(self.elites)) - 1
        ].schedule


class Context(NamedTuple):
    trials: Trials
    memory: Memory

    @property
    def model(self) -> Model:
        return self.trials.model

    @property
    def rng(self) -> np.random.Generator:
        return self.memory.rng


def best_of(elites: list[Elite]) -> list[Elite]:
    """Two of nearly one merit are taken to be one schedule."""
    kept: list[Elite] = []
    for elite in sorted(elites, key=lambda elite: elite.merit):
        if not kept or elite.merit - kept[-1].merit > PARAMS.search.same_merit * abs(elite.merit):
            kept.append(elite)
    return kept[: PARAMS.search.most_elites]
