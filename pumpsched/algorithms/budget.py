"""How much a search may do, and how it has gone so far."""

from collections.abc import Callable
from dataclasses import dataclass, field
from math import inf
from time import monotonic
from typing import Literal, NamedTuple

from pumpsched.simulation.switching import Plan

_REPORT_SECONDS = 0.1


class Milestone(NamedTuple):
    """A new best."""

    evaluations: int
    seconds: float
    cost: float
    feasible: bool
    stage: str


@dataclass
class Budget:
    evaluations: int | None
    seconds: float | None
    started: float
    """On the monotonic clock."""
    stop: Callable[[], bool] = lambda: False
    on_progress: Callable[["Budget"], object] = lambda _: None
    on_best: Callable[["Budget"], object] = lambda _: None
    best_plan: Plan | None = None
    """What is written if the search is lost."""
    spare_seconds: float = 0.0
    """Kept back for the report. A search that has found nothing may take them."""
    used: int = 0
    other_solves: int = 0
    cancelled: bool = False
    milestones: list[Milestone] = field(default_factory=list)
    _reported: float = -inf

    @property
    def elapsed(self) -> float:
        return monotonic() - self.started

    @property
    def evaluations_left(self) -> float:
        return inf if self.evaluations is None else self.evaluations - self.used

    @property
    def seconds_left(self) -> float:
        return inf if self.seconds is None else self.seconds - self.elapsed

    @property
    def share_used(self) -> float:
        by_count = self.used / self.evaluations if self.evaluations else 0
        return min(max(by_count, self.elapsed / self.seconds if self.seconds else 0), 1.0)

    def out_of_time(self) -> bool:
        """Also keeps the caller informed, since every loop asks this."""
        if monotonic() - self._reported > _REPORT_SECONDS:
            self._reported = monotonic()
            self.on_progress(self)
            self.cancelled = self.cancelled or self.stop()
        return self.cancelled or self.seconds_left <= 0

    def spent(self) -> bool:
        return self.evaluations_left <= 0 or self.out_of_time()

    @property
    def ending(self) -> Literal["evaluations", "time_limit", "converged", "interrupted"]:
        if self.cancelled:
            return "interrupted"
        if self.evaluations_left <= 0:
            return "evaluations"
        return "time_limit" if self.seconds_left <= 0 else "converged"

    def note_best(self, cost: float, feasible: bool, stage: str, plan: Plan | None = None) -> None:
        self.milestones.append(Milestone(self.used, self.elapsed, cost, feasible, stage))
        self.best_plan = self.best_plan if plan is None else plan
        self.on_best(self)
