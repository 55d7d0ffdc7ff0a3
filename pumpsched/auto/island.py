"""One line of search. It is picklable, and works in stints in whichever process is free."""

from dataclasses import dataclass, field
from itertools import pairwise
from math import inf
from typing import NamedTuple

import numpy as np

from pumpsched.auto.annealing import Annealing
from pumpsched.auto.balance import bounds_for, fill_bounds
from pumpsched.auto.bench import Answer, Bench, Trial
from pumpsched.auto.moves import Mover, legal
from pumpsched.auto.outlook import Experience
from pumpsched.auto.periods import on_coarse_grid, period_edges, sample_periods
from pumpsched.auto.plan import Plan
from pumpsched.auto.polish import Polish
from pumpsched.auto.sampler import State
from pumpsched.auto.survey import Group
from pumpsched.auto.sweep import Sweep
from pumpsched.clock import HOUR
from pumpsched.schedule import Schedule

_PLAN_MARGIN = 0.002
_MOST_INTEGERS = 1000
_MOST_PASSES = 5
_SETTLED = 0.015
_SWEEP_WORK = (1_000, 10_000, 10_000, 20_000, 40_000, 80_000, 160_000)
"""States × nodes of each sweep in turn. The first is a scout, whose steps correct the guide."""
_SWEEP_LAG = 0.03
_ATTEMPTS_PER_LAGGING_SWEEP = 15
_TRIES = 30
_PLANNING = ("round", "plan", "replan", "warm", "speed")
_HOPELESS = 0.05
_CLOSE_ENOUGH = 0.004

Errand = tuple[str, Schedule | None]
"""A stage, and the schedule to begin from if not one of the best."""


class Elite(NamedTuple):
    """A good schedule, by its merit in a draft run."""

    merit: float
    schedule: Schedule


@dataclass
class Island:
    rng: np.random.Generator
    stages: tuple[str, ...]
    """What it does in turn, once `queue` is empty."""
    queue: list[Errand]
    states: list[State]
    """The trajectory that the next fresh plan is sampled around."""
    variable: bool = False
    elites: list[Elite] = field(default_factory=list)
    best: Answer | None = None
    stage: str = ""
    attempts: int = 0
    plans: int = 0
    estimate: float | None = None
    _passes: int = 0
    _estimates: list[float | None] = field(default_factory=list)
    _polish: Polish | None = None
    _annealing: Annealing | None = None
    _sweep: Sweep | None = None
    _sweeps: int = 0
    """How many have been finished."""
    _other_attempts: int = 0
    _swept: float = inf
    """The best merit that any of them reached."""
    _planned_well: bool = False
    """Whether a plan has ever been polished to near its limits."""
    _fallbacks: int = 0
    _seen: dict[int, Experience] = field(default_factory=dict)

    def restart(self, queue: list[Errand]) -> None:
        self.queue, self.plans, self._estimates = queue, 0, []
        self._polish = self._annealing = self._sweep = None

    def advance(self, bench: Bench) -> None:
        """One short piece of work, which owes nothing to what the process did before."""
        bench.sampler.reset()
        if self._polish:
            if not self._polish.step(bench):
                self._finish_polish(bench, self._polish)
        elif self._annealing:
            if not self._annealing.step(bench, self.rng):
                self._note(self._annealing.best)
                self._annealing = None
        elif self._sweep:
            self._sweep_on(bench, self._sweep)
        elif self._passes:
            self._plan(bench)
        else:
            self._begin(bench)

    def _sweep_on(self, bench: Bench, sweep: Sweep) -> None:
        if self._sweeps_lag(bench):
            self._sweep = None
        elif not sweep.step(bench, self.rng):
            self._sweep = None
            self._sweeps += 1
            if sweep.best:
                self._note(sweep.best)
                self._swept = min(self._swept, sweep.best.merit)

    def _sweeps_lag(self, bench: Bench) -> bool:
        """Their guide treats a group's tanks as one. Where that misleads, they are kept rare."""
        best = bench.best
        if not best or best.grade == 2 or self._sweeps < len(_pumped_groups(bench)):
            return False
        behind = self._swept > best.merit + _SWEEP_LAG * abs(best.merit)
        return behind and self._other_attempts < _ATTEMPTS_PER_LAGGING_SWEEP * self._sweeps

    def _model_fails(self, bench: Bench) -> bool:
        return not self._planned_well and not on_coarse_grid(bench.problem)

    def _next_stage(self, bench: Bench) -> str:
        if self._model_fails(bench) and "anneal" in self.stages and self.stage != "anneal":
            self._fallbacks += 1
            return "anneal"
        return self.stages[(self.attempts - self._fallbacks) % len(self.stages)]

    def _begin(self, bench: Bench) -> None:
        self.stage, schedule = self.queue.pop(0) if self.queue else (self._next_stage(bench), None)
        self.attempts += 1
        self._other_attempts += self.stage != "sweep"
        if schedule is None and self.elites:
            schedule = self.elites[min(self.rng.geometric(0.6), len(self.elites)) - 1].schedule
        if self.stage == "sweep":
            groups = _pumped_groups(bench)
            rounds, turn = divmod(self._sweeps, len(groups))
            work = _SWEEP_WORK[min(rounds, len(_SWEEP_WORK) - 1)]
            self._sweep = Sweep(
                schedule or ((),) * len(bench.problem.pumps),
                groups[turn],
                max(work // len(bench.problem.network.nodes), 30),
                self._seen.setdefault(turn, {}),
                caution=self.rng.uniform(0.1, 1) if bench.audits else 0,
            )
        elif self.stage in ("plan", "round") or schedule is None:
            self._passes = 1 if self.stage == "plan" and self.plans == 1 else 2
            if self.plans and self._passes > 1:
                levels = self.rng.uniform(0.1, 0.95, len(bench.problem.network.tanks))
                self.states = [state._replace(fills=levels) for state in self.states]
        elif self.stage == "replan":
            self._replan(bench, schedule)
        elif self.stage == "anneal":
            start = Annealing.unguided if self._model_fails(bench) else Annealing.around
            self._annealing = start(bench, schedule)
        elif self.stage == "vary":
            changed = (Mover(bench, self.rng).changed(schedule, 1.5 * HOUR) for _ in range(_TRIES))
            allowed = (
                own
                for own in changed
                if own != schedule
                and bench.wear(own, "schedule_step") <= bench.wear(schedule, "schedule_step")
            )
            self._improve(bench, next(allowed, schedule), patience=2)
        else:
            self._improve(bench, schedule)

    def _plan(self, bench: Bench) -> None:
        """Sample, solve without the starts, and sample again around that trajectory."""
        edges = period_edges(bench.problem)
        bounds = fill_bounds(bench, bench.problem.limits, edges, _PLAN_MARGIN, clear=0.02)
        plan = Plan(bench, edges, sample_periods(bench, self.states, self.variable), bounds)
        self._passes -= 1
        if (relaxed := plan.relaxed()) is None:
            return
        self.states = plan.states(relaxed)
        large = len(plan.program.integers) > _MOST_INTEGERS
        if not self.plans:
            self._estimates.append(plan.energy_cost(relaxed))
            if not large and _unsettled(self._estimates):
                self._passes = 1
        if self._passes:
            return
        if not self.plans:
            self.estimate, self._estimates = self._estimates[-1], []
        self.plans += 1
        solution = plan.rounded(relaxed) if self.stage == "round" or large else None
        if not large and (solution is None or plan.energy_cost(solution) is None):
            solution = plan.solve(self.rng)
        if solution is not None:
            self._improve(bench, plan.schedule(solution))

    def _replan(self, bench: Bench, schedule: Schedule) -> None:
        """Plan some groups afresh around a good schedule's own run, at slightly shaken costs."""
        on_grid, edges = on_coarse_grid(bench.problem), period_edges(bench.problem)
        trial = bench.attempt(schedule, "final" if on_grid else "draft")
        if trial.trace.halt:
            return
        states = bench.states(trial.trace, schedule, [(a + b) // 2 for a, b in pairwise(edges)])
        periods = sample_periods(bench, states, self.variable)
        gains = None
        if on_grid:  # each period is then one state, so the model can be made exact for this run
            fills = bench.fills_at(trial.trace, np.array(edges, float))
            gains = np.diff(fills, axis=0)
            for at, period in enumerate(periods):
                clear = fills[at : at + 2].min() > 0 and fills[at : at + 2].max() < 1
                if period.state.settings != states[at].settings or not clear:
                    gains[at] = period.base.inflow * (edges[at + 1] - edges[at]) / HOUR
        margin = (
            self.rng.uniform(-2, 1) * _PLAN_MARGIN
            if on_grid
            else self.rng.uniform(0, 3) * _PLAN_MARGIN
        )
        plan = Plan(bench, edges, periods, bounds_for(bench, trial, edges, margin), gains)
        plan.shake(self.rng, self.rng.choice([0.0, 0.02, 0.06]))
        if (
            solution := plan.solve(self.rng, schedule, plan.neighbourhood(self.rng, trial))
        ) is not None:
            self._improve(bench, plan.schedule(solution))

    def _improve(self, bench: Bench, schedule: Schedule, patience: int = 3) -> None:
        if on_coarse_grid(bench.problem):
            self._annealing = Annealing(
                bench.screened(legal(bench, schedule)), steps=400, heat=0.001
            )
            if self.variable:
                self._polish = Polish(self._annealing.best, True, reach=0.5)
            return
        trial = bench.attempt(legal(bench, schedule, on_grid=False), "draft")
        self._polish = Polish(trial, self.variable, reach=0.5, patience=patience)
        if self.stage in ("vary", "replan") and bench.best and bench.has_answer:
            self._polish.rival = bench.best.merit

    def _finish_polish(self, bench: Bench, done: Polish) -> None:
        """A draft that could win is polished again at the steps that it will be judged at."""
        self._polish = None
        trial, best = done.best, bench.best
        scale, unverified = bench.scale(trial), not bench.has_answer
        if trial.fidelity == "draft":
            leads = not self.elites or trial.merit < self.elites[0].merit + _CLOSE_ENOUGH * scale
            could_win = unverified or (best and trial.merit < best.merit - 2e-4 * scale)
            self._note(trial)
            hopeless = trial.penalty > _HOPELESS * scale
            self._planned_well |= not hopeless and self.stage in _PLANNING
            if hopeless:
                bench.attempt(legal(bench, trial.schedule), "coarse")  # it may be the least bad
            elif leads and could_win or unverified and not trial.penalty:
                rehearse = bench.audits and not (unverified and bench.few_runs_left)
                self._polish = done.continued(bench, "rehearsal" if rehearse else "final")
        elif trial.fidelity == "rehearsal" and trial.penalty < _CLOSE_ENOUGH * scale:
            self._polish = done.continued(bench, "final")
        elif self._annealing:
            self._annealing = Annealing(bench.screened(trial.schedule), steps=100, heat=0.001)
        if trial.penalty and not self._polish and unverified and self.stage != "replan":
            self.queue.insert(0, ("replan", trial.schedule))

    def _note(self, trial: Trial) -> None:
        self.elites = merged([*self.elites, Elite(trial.merit, trial.schedule)])


def _pumped_groups(bench: Bench) -> list[Group]:
    return [group for group in bench.brief.survey.groups if group.links]


def _unsettled(costs: list[float | None]) -> bool:
    if not 2 <= len(costs) < _MOST_PASSES or (last := costs[-1]) is None or costs[-2] is None:
        return False
    return abs(last - costs[-2]) > _SETTLED * abs(last)


def merged(elites: list[Elite], most: int = 6) -> list[Elite]:
    """The best few. Two of nearly one merit are taken to be one schedule."""
    kept: list[Elite] = []
    for elite in sorted(elites, key=lambda elite: elite.merit):
        if not kept or elite.merit - kept[-1].merit > 2e-4 * abs(elite.merit):
            kept.append(elite)
    return kept[:most]
