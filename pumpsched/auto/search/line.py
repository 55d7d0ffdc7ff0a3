"""One line of search: which stage it takes up next."""

import logging
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from math import inf

from pumpsched.auto.model.model import Model
from pumpsched.auto.model.periods import on_coarse_grid
from pumpsched.auto.model.trials import Standing, Trials
from pumpsched.auto.params import PARAMS
from pumpsched.auto.search.annealing import anneal
from pumpsched.auto.search.estimating import estimate
from pumpsched.auto.search.planning import plan_afresh, replan
from pumpsched.auto.search.polishing import descend, finish, from_own_controls, polishing, vary
from pumpsched.auto.search.stage import Context, Memory, Stage, Task
from pumpsched.auto.search.sweeping import sweep
from pumpsched.schedule import Schedule

_log = logging.getLogger(__name__)

FROM_NOTHING: dict[str, Callable[[Context, Schedule | None], Stage | None]] = {
    "round": lambda context, _: plan_afresh(context, rounds=True),
    "plan": lambda context, _: plan_afresh(context, rounds=False),
    "sweep": sweep,
}
FROM_A_SCHEDULE: dict[str, Callable[[Context, Schedule], Stage | None]] = {
    "own": from_own_controls,
    "warm": polishing,
    "speed": polishing,
    "descend": descend,
    "replan": replan,
    "vary": vary,
    "anneal": anneal,
    "finish": finish,
}

_ROTATION = (
    "descend", "replan", "vary", "vary", "descend", "vary", "anneal", "round", "vary", "descend",
    "vary", "vary", "plan",
)  # fmt: skip
_ROTATION_ON_A_GRID = ("anneal", "replan", "anneal", "plan")
_ROTATION_WITH_SWEEPS = ("sweep", "plan", "sweep", "replan", "sweep", "anneal")


@dataclass
class Line:
    memory: Memory
    rotation: tuple[str, ...]
    """What it does in turn, once its queue is empty."""
    without: tuple[str, ...]
    under_way: Stage | None = None
    estimate_due: bool = False
    _turn: int = 0
    _misses: Counter[str] = field(default_factory=Counter)
    """For each stage, how often in a row it has gained nothing."""
    _passed_over: Counter[str] = field(default_factory=Counter)
    _gained: bool = False

    def restart(self, queue: list[Task]) -> None:
        self.memory.queue, self.memory.plans, self.under_way = queue, 0, None
        self.estimate_due = False

    def advance(self, trials: Trials) -> None:
        """One short piece of work, which owes nothing to what the process did before."""
        trials.model.sampler.reset()
        context = Context(trials, self.memory)
        if self.estimate_due:
            self.estimate_due = False
            estimate(context)
            return
        before = trials.best
        self.under_way = self.under_way.step(context) if self.under_way else self._begin(context)
        if (best := trials.best) and best is not before and best.standing == Standing.VERIFIED:
            gain = before.merit - best.merit if before and before.standing == best.standing else inf
            self._gained |= gain > PARAMS.search.stage_gain * abs(best.merit)
        if self.under_way is None:
            stage = self.memory.stage
            self._misses[stage] = 0 if self._gained else self._misses[stage] + 1
            self._gained = False

    def _begin(self, context: Context) -> Stage | None:
        memory = self.memory
        name, schedule = self._next_task(context.model)
        memory.stage = name
        memory.attempts += 1
        _log.debug("Stage %s begins", name)
        schedule = schedule or memory.pick_elite()
        if name in FROM_NOTHING:
            return FROM_NOTHING[name](context, schedule)
        if schedule := schedule or context.model.baseline:
            return FROM_A_SCHEDULE[name](context, schedule)
        return plan_afresh(context, rounds=False)

    def _next_task(self, model: Model) -> Task:
        while self.memory.queue:
            if (task := self.memory.queue.pop(0)).name not in self.without:
                return task
        # Where a run is dear, a stage sits out a turn for each time in a row that it has missed.
        is_dear = bool(model.surrogate.heirs) and not on_coarse_grid(model.problem)
        has_zones_left = self._misses["descend"] < max(len(model.supply_zones) // 3, 1)
        if is_dear and self.memory.stage == "descend" and has_zones_left:
            return Task("descend")
        while True:
            name = self.rotation[self._turn % len(self.rotation)]
            self._turn += 1
            self._passed_over[name] += 1
            if not is_dear or name == "descend" or self._passed_over[name] > self._misses[name]:
                self._passed_over[name] = 0
                return Task(name)


def first_tasks(model: Model, number: int, count: int) -> tuple[list[Task], tuple[str, ...]]:
    """What line `number` of `count` does first, and its rotation after that."""
    own = [Task("own", model.baseline)] if model.baseline else []
    rounded, planned = [Task("round")], [Task("plan")]
    second = own + rounded + planned if model.refuge else rounded + planned + own
    queue = second if number == 1 or count == 1 else rounded
    if number == 0 and count > 1 and model.refuge and model.may_empty.any():
        # The model of the whole day knows nothing of tanks that run empty.
        queue = [Task("descend")] * min(len(model.supply_zones), 3) + rounded
    rotation: tuple[str, ...] = _ROTATION
    if on_coarse_grid(model.problem):
        queue = rounded + planned + own if count == 1 else planned + own if number == 1 else rounded
        rotation = _ROTATION_ON_A_GRID
        if not model.warm_start and not model.sampler.others:
            rotation, sweeps = _ROTATION_WITH_SWEEPS, [Task("sweep")] * 2
            # The sweep of an only group needs no schedule for the others.
            alone = number % 2 and len(model.survey.pumped_groups) == 1
            queue = sweeps + planned if alone else rounded + sweeps + planned
    if model.warm_start and number == 0:
        queue = [Task("warm", model.warm_start), *queue]
    offset = number % len(rotation)
    return queue, rotation[offset:] + rotation[:offset]
