"""The stage that sweeps through the day on a coarse grid, one group of pumps at a time."""

from dataclasses import dataclass

from pumpsched.auto.grid.sweep import Sweep
from pumpsched.auto.model.trials import Standing
from pumpsched.auto.params import PARAMS
from pumpsched.auto.search.annealing import Annealing
from pumpsched.auto.search.stage import Context, Stage
from pumpsched.schedule import Schedule


@dataclass
class Sweeping:
    sweep: Sweep

    def step(self, context: Context) -> Stage | None:
        memory = context.memory
        if _sweeps_lag(context):
            memory.sweeps.dropped += 1
            return None
        if self.sweep.step(context.trials, context.rng):
            return self
        memory.sweeps.finished += 1
        if not (best := self.sweep.best):
            return None
        memory.note(best.merit, best.schedule)
        memory.sweeps.best_merit = min(memory.sweeps.best_merit, best.merit)
        if best.penalty and not context.trials.has_answer:
            return Annealing.towards_the_limits(best)
        return None


def sweep(context: Context, schedule: Schedule | None) -> Stage:
    model, record = context.model, context.memory.sweeps
    groups = model.survey.pumped_groups
    rounds, turn = divmod(record.finished, len(groups))
    if schedule and not context.trials.has_answer:
        # The cure for a small miss is often a new pattern of runs, which only a sweep will find.
        missed = context.trials.shortfalls(context.trials.screened(schedule))
        lacks = [sum(missed.get(tank, 0) for tank in group.tanks) for group in groups]
        turn = lacks.index(max(lacks)) if any(lacks) else turn
    work = PARAMS.grid.work[min(rounds, len(PARAMS.grid.work) - 1)]
    return Sweeping(
        Sweep(
            schedule or ((),) * len(model.problem.pumps),
            groups[turn],
            max(work // len(model.surrogate.problem.network.nodes), PARAMS.grid.narrowest_beam),
            record.observed.setdefault(turn, {}),
            safety=context.rng.uniform(0.1, 1) if model.audits else 0,
        )
    )


def _sweeps_lag(context: Context) -> bool:
    """Their guide treats a group's tanks as one. Where that misleads, they are kept rare."""
    best, memory, record = context.trials.best, context.memory, context.memory.sweeps
    if not best or best.standing == Standing.INFEASIBLE:
        return False
    if record.finished < len(context.model.survey.pumped_groups):
        return False
    behind = record.best_merit > best.merit + PARAMS.grid.lag * abs(best.merit)
    others = memory.attempts - record.finished - record.dropped - 1
    return behind and others < PARAMS.grid.attempts_per_lagging_sweep * record.finished
