"""Taking a schedule from a draft to a verified answer, and the stages that begin with that."""

import logging
from dataclasses import dataclass

import numpy as np

from pumpsched.auto.model.periods import on_coarse_grid
from pumpsched.auto.model.trials import Trial
from pumpsched.auto.params import PARAMS
from pumpsched.auto.polish.descent import Descent
from pumpsched.auto.polish.runs import legal, with_runs_of
from pumpsched.auto.polish.shaking import misses_by_chance, shaken
from pumpsched.auto.search.annealing import Annealing
from pumpsched.auto.search.moves import Mover
from pumpsched.auto.search.stage import Context, Failure, Stage, Task
from pumpsched.schedule import Schedule

_log = logging.getLogger(__name__)

_PLANNING = ("round", "plan", "replan", "warm", "speed")


@dataclass
class Polishing:
    descent: Descent
    draft: Trial | None = None
    """The draft that is being verified."""
    origin: Schedule | None = None
    """The answer that it set out from, if it changes only some zones of that."""
    retreats: int = PARAMS.search.retreats
    shakes: int = PARAMS.shaking.walks

    def step(self, context: Context) -> Stage | None:
        if self.descent.step(context.trials):
            return self
        trial = self.descent.best
        _log.debug("Stage %s, after %d steps: %s", context.memory.stage, self.descent.steps, trial)
        if on_coarse_grid(context.model.problem):
            return Annealing.on_grid(context, trial.schedule, brief=True)
        return self._after_draft(context) if trial.fidelity == "draft" else self._verify(context)

    def _after_draft(self, context: Context) -> Stage | None:
        """A draft that could win is polished again at the steps that it will be judged at."""
        trials, memory, trial = context.trials, context.memory, self.descent.best
        scale, best, unverified = trials.scale(trial), trials.best, not trials.has_answer
        if self.origin and best and not unverified and best.schedule != self.origin:
            # Another line has improved on the answer meanwhile, likely in other zones.
            triples = zip(trial.schedule, self.origin, best.schedule, strict=True)
            joined = tuple(theirs if mine == old else mine for mine, old, theirs in triples)
            self.origin, self.descent = None, self.descent.restarted(trials, joined)
            return self
        hopeless = trial.penalty > PARAMS.search.hopeless * scale
        memory.planned_well |= not hopeless and memory.stage in _PLANNING
        leads = (
            not memory.elites
            or trial.merit < memory.elites[0].merit + PARAMS.search.close_enough * scale
        )
        could_win = unverified or (
            best and trial.merit < best.merit - PARAMS.polish.worthwhile * scale
        )
        leads |= bool(self.origin)
        saves = (
            trial.verdicts["draft"].day.cost
            < trials.model.cost_to_beat - PARAMS.polish.worthwhile * scale
        )
        if saves and not hopeless and (leads and could_win or unverified and not trial.penalty):
            self.draft = trial
            rehearse = trials.model.audits or bool(trials.model.surrogate.heirs)
            rehearse = rehearse and not trials.model.allowance.few_runs_left
            self.descent = self.descent.continued(
                trials, "rehearsal" if rehearse else "final", not rehearse and _thrifty(context)
            )
            return self
        memory.note(trial.merit, trial.schedule)
        if hopeless and unverified:  # it may be the least bad
            trials.attempt(legal(trials.model, trial.schedule), "coarse")
        return self._give_up(context) if trial.penalty else None

    def _verify(self, context: Context) -> Stage | None:
        trials, trial = context.trials, self.descent.best
        assert self.draft
        if trials.misses_only_in_draft(trial):
            self.descent = self.descent.continued(trials, "final", _thrifty(context))
            return self
        if self.shakes and misses_by_chance(trials, trial):
            self.shakes -= 1
            if schedule := shaken(trials, trial, context.rng):
                self.descent = self.descent.restarted(trials, schedule)
                return self
            self.shakes = 0
        if trial.penalty and (onward := self._give_up(context)):
            return onward
        # A draft that cannot be verified must not go on leading the others.
        merit = max(trial.merit, self.draft.merit) if trial.penalty else self.draft.merit
        context.memory.note(merit, (trial if trial.penalty else self.draft).schedule)
        return None

    def _give_up(self, context: Context) -> Stage | None:
        """Keep the gains in the zones that hold, and run the others as was safe before."""
        trials, memory, trial = context.trials, context.memory, self.descent.best
        suspects = trials.suspects(trial)
        safe = trials.best.schedule if trials.best and trials.has_answer else trials.model.refuge
        if safe and self.retreats:
            self.retreats -= 1
            schedule = with_runs_of(safe, suspects, trial.schedule)
            if schedule not in (safe, trial.schedule):
                self.descent = self.descent.restarted(trials, schedule)
                return self
        broken = [v for verdict in trial.verdicts.values() for v in verdict.violations]
        if broken and not (memory.nearest_miss and memory.nearest_miss.penalty < trial.penalty):
            clock = trials.model.problem.network.times.start_clock
            chief = trials.model.suspects(broken[0], trial.schedule)
            message = broken[0].in_clock_time(clock)
            memory.nearest_miss = Failure(trial.penalty, suspects, chief, message)
        if (
            not trials.has_answer
            and not safe
            and memory.stage in _PLANNING
            and memory.stage != "replan"
        ):
            memory.queue.insert(0, Task("replan", trial.schedule))
        return None


def _thrifty(context: Context) -> bool:
    """Whether to spend runs at the audit's step on the last fraction of the cost, just now."""
    return not context.model.surrogate.heirs and context.memory.stage not in ("own", "descend")


def finish(context: Context, schedule: Schedule) -> Stage | None:
    """Spend the margins that the answer was verified with."""
    trials, best = context.trials, context.trials.best
    if not best or not trials.has_answer or on_coarse_grid(context.model.problem):
        return None
    trial, links = trials.attempt(best.schedule, "final"), frozenset(range(len(schedule)))
    descent = Descent(trial, context.memory.variable, links, PARAMS.polish.finishing_reach)
    return Polishing(descent, trial, retreats=0, shakes=0)


def polishing(
    context: Context,
    schedule: Schedule,
    movable: frozenset[int] | None = None,
    origin: Schedule | None = None,
    **options: int,
) -> Stage:
    """On a coarse grid there are no times to polish, so it is annealed."""
    trials, memory, model = context.trials, context.memory, context.model
    movable = movable or frozenset(range(len(schedule)))
    if on_coarse_grid(model.problem):
        annealing = Annealing.on_grid(context, legal(model, schedule))
        return Polishing(Descent(annealing.best, True, movable)) if memory.variable else annealing
    trial = trials.attempt(legal(model, schedule, on_grid=False), "draft")
    descent = Descent(trial, memory.variable, movable, insertions=1)
    for name, value in options.items():
        setattr(descent, name, value)
    if memory.stage in ("vary", "replan") and trials.best and trials.has_answer:
        descent.rival = trials.best.merit
    return Polishing(descent, origin=origin)


def from_own_controls(context: Context, schedule: Schedule) -> Stage:
    """A few steps only, so that the first saving is verified soon."""
    context.memory.queue.insert(0, Task("descend"))
    return polishing(
        context, schedule, most_steps=PARAMS.search.first_steps, insertions=2, insert_next=True
    )


def descend(context: Context, schedule: Schedule) -> Stage | None:
    """Add runs and rests where they pay: everywhere, or in one zone of what is known to be safe.

    The zones take turns, the dearest first.
    """
    trials, memory, model = context.trials, context.memory, context.model
    zones = model.supply_zones
    safe = trials.best.schedule if trials.best and trials.has_answer else model.refuge
    memory.descents += 1
    whole = memory.descents % PARAMS.search.whole_every == 1 and trials.has_answer
    by_zone = safe if len(zones) >= 3 else None
    options = {"insertions": PARAMS.search.insertions, "insert_next": True}
    if (whole or not by_zone) and _is_new(context, schedule, None):
        return polishing(context, schedule, None, None, **options)
    for _ in range(2 * len(zones)):
        lap, at = divmod(memory.zone_turn, len(zones))
        memory.zone_turn += 1
        zone = model.neighbours(min(zones[at])) if lap % 2 else zones[at]
        if by_zone and _is_new(context, by_zone, zone):
            return polishing(context, by_zone, zone, by_zone, **options)
    return None


def _is_new(context: Context, schedule: Schedule, zone: frozenset[int] | None) -> bool:
    memory, known = context.memory, context.memory.descended
    start = context.model.hydraulic_key(schedule)
    memory.descended |= {hash((start, zone or (), memory.variable))}
    return memory.descended != known


def vary(context: Context, schedule: Schedule) -> Stage:
    """Change some runs at random, and polish their zones."""
    model, mover = context.model, Mover(context.model, context.rng)
    wear = model.wear(schedule, "schedule_step")
    changed = (
        mover.changed(schedule, PARAMS.search.vary_seconds)
        for _ in range(PARAMS.annealing.tries_per_move)
    )
    allowed = (c for c in changed if c != schedule and model.wear(c, "schedule_step") <= wear)
    varied, movable = next(allowed, schedule), None
    if len(schedule) > PARAMS.search.whole_network_pumps and context.trials.has_answer:
        links = np.flatnonzero([a != b for a, b in zip(varied, schedule, strict=True)]).tolist()
        movable = frozenset[int]().union(*map(model.neighbours, links))
    return polishing(context, varied, movable, patience=2, insertions=0)
