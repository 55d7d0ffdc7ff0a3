"""The stages that solve the model of a whole day, afresh or about a good schedule."""

from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from pumpsched.auto.model.balance import bounds_for, fill_bounds
from pumpsched.auto.model.periods import on_coarse_grid, period_edges, sample_periods
from pumpsched.auto.params import PARAMS
from pumpsched.auto.plan.day_program import DayProgram
from pumpsched.auto.search.polishing import polishing
from pumpsched.auto.search.stage import Context, Relaxation, Stage
from pumpsched.clock import HOUR
from pumpsched.schedule import Schedule


@dataclass
class Planning:
    """Sample, solve without the starts, and sample again around that trajectory."""

    rounds: bool
    """Whether the relaxation is rounded to runs, or the model solved with its integers."""
    passes: int
    costs: list[float | None] = field(default_factory=list)

    def step(self, context: Context) -> Stage | None:
        model, memory = context.model, context.memory
        edges = period_edges(model.problem)
        bounds = fill_bounds(
            model,
            model.surrogate.problem.limits,
            edges,
            PARAMS.plan.margin_fill,
            PARAMS.plan.lowest_fill,
        )
        periods = sample_periods(model, memory.trajectory, memory.variable)
        program = DayProgram(model, edges, periods, bounds)
        self.passes -= 1
        if (relaxed := program.relaxed()) is None:
            return None
        memory.trajectory = program.states(relaxed)
        large = (size := len(program.program.integers)) > PARAMS.plan.most_integers
        self.costs.append(cost := program.energy_cost(relaxed))
        if self.passes > 0 or not (memory.plans or large or self._settled()):
            return self
        if not memory.plans and cost is not None:
            memory.relaxation = Relaxation(float(cost), program.hours(relaxed))
        memory.plans += 1
        # Rounding is blind to peaks. Water that it leaves short, the polish can mostly find.
        rounds = (self.rounds or large) and not (
            model.bill.charges and size < 2 * PARAMS.plan.most_integers
        )
        is_quick = size < PARAMS.plan.few_integers or (on_coarse_grid(model.problem) and not large)
        solution = program.rounded(relaxed) if rounds else None
        if solution is None or (is_quick and program.energy_cost(solution) is None):
            solution = program.solve(context.rng)
        return None if solution is None else polishing(context, program.schedule(solution))

    def _settled(self) -> bool:
        if not 2 <= len(self.costs) < PARAMS.plan.most_passes:
            return True
        before, last = self.costs[-2:]
        return (
            before is None or last is None or abs(last - before) <= PARAMS.plan.settled * abs(last)
        )


def plan_afresh(context: Context, rounds: bool) -> Stage:
    """After its first plans, a line begins from random levels, to come to other plans."""
    memory = context.memory
    passes = 1 if not rounds and memory.plans == 1 else 2
    if memory.plans and passes > 1:
        fills = context.rng.uniform(0.1, 0.95, len(context.model.problem.network.tanks))
        memory.trajectory = [state._replace(fills=fills) for state in memory.trajectory]
    return Planning(rounds, passes)


def replan(context: Context, schedule: Schedule) -> Stage | None:
    """Plan some groups afresh around a good schedule's own run, at slightly shaken costs."""
    trials, model, rng = context.trials, context.model, context.rng
    on_grid, edges = on_coarse_grid(model.problem), period_edges(model.problem)
    trial = trials.attempt(schedule, "final" if on_grid else "draft")
    if trial.trace.halt:
        return None
    states = model.sampler.states(trial.trace, schedule, [(a + b) // 2 for a, b in pairwise(edges)])
    periods = sample_periods(model, states, context.memory.variable)
    gains = None
    if on_grid:  # each period is then one state, so the model can be made exact for this run
        fills = model.sampler.fills_at(trial.trace, np.array(edges, float))
        gains = np.diff(fills, axis=0)
        for at, period in enumerate(periods):
            clear = fills[at : at + 2].min() > 0 and fills[at : at + 2].max() < 1
            if period.state.settings != states[at].settings or not clear:
                gains[at] = period.base.inflow * (edges[at + 1] - edges[at]) / HOUR
    margin = PARAMS.plan.margin_fill * (rng.uniform(-2, 1) if on_grid else rng.uniform(0, 3))
    program = DayProgram(model, edges, periods, bounds_for(trials, trial, edges, margin), gains)
    program.shake(rng, rng.choice(PARAMS.plan.cost_noises))
    solution = program.solve(rng, schedule, program.neighbourhood(rng, trial))
    return None if solution is None else polishing(context, program.schedule(solution))
