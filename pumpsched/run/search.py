"""Running the chosen algorithm on a job, and auditing what it finds."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from pumpsched.algorithms.budget import Budget
from pumpsched.algorithms.interface import StopSearch
from pumpsched.algorithms.registry import ALGORITHMS
from pumpsched.algorithms.schedule_search import ScheduleSearch
from pumpsched.errors import InputError
from pumpsched.problem.audit import Audit, audit
from pumpsched.problem.pool import Pool, usable_cores
from pumpsched.problem.problem import Problem
from pumpsched.representations import build_representation
from pumpsched.run.age_rounds import in_age_rounds
from pumpsched.run.config import Config
from pumpsched.run.given import warm_schedule
from pumpsched.run.job import Job
from pumpsched.run.supervision import Salvage, supervised
from pumpsched.schedule import Schedule

_MOST_WORKERS = 8
_SAME_COST = 1e-6
_WORTH_WORKERS_SECONDS = 2.0
_DEFAULT_SECONDS = (30.0, 600.0)
_DEFAULT_AUDITS = 150
_REPLANNING_SHARE = 0.11
# The operator preset's limits from which the own controls are not excused.
_WEAR = {"full_tank", "min_run_hours", "min_rest_hours"}


@dataclass
class Found:
    audit: Audit
    details: dict[str, Any] = field(default_factory=dict)
    estimate: float | None = None
    fixed_speed: Schedule | None = None
    notes: list[str] = field(default_factory=list)


def with_method(config: Config) -> Config:
    """The config with its algorithm, representation and budget filled in."""
    name = config.algorithm or {None: "auto", "speed": "ede"}.get(config.representation, "sea")
    algorithm = ALGORITHMS[name]
    representation = algorithm.representation and (
        config.representation or algorithm.representation
    )
    evaluations = config.evaluations or (None if config.time_limit else algorithm.evaluations)
    if config.warm_start and name != "auto":
        raise InputError(f"warm_start: only the algorithm auto can use one, not {name}")
    if (config.schedule_step or config.constraints.whole_minutes) and representation == "level":
        raise InputError("schedule_step: level triggers switch at any time, so cannot keep a grid")
    return config.model_copy(
        update={"algorithm": name, "representation": representation, "evaluations": evaluations}
    )


def budget_for(
    job: Job, config: Config, stop: Callable[[], bool], on_progress: Callable[[Budget], None]
) -> Budget:
    """The time limit runs from the call, and keeps back what the final audit will take."""
    seconds, audit_seconds = config.time_limit, job.baseline.seconds
    if seconds is None and config.evaluations is None:
        seconds = float(np.clip(_DEFAULT_AUDITS * audit_seconds, *_DEFAULT_SECONDS))
        seconds *= _REPLANNING_SHARE if config.warm_start else 1
    if seconds is not None:
        seconds = max(seconds - 1.5 * audit_seconds, seconds / 2)
    return Budget(config.evaluations, seconds, job.started, stop, on_progress)


def search(job: Job, config: Config, budget: Budget) -> Found:
    """Ctrl-C ends the search like a spent budget, and marks the budget as cancelled."""
    found = supervised(_search, job, config, budget)
    return Found(found.audit, notes=[found.note]) if isinstance(found, Salvage) else found


def _search(job: Job, config: Config, budget: Budget) -> Found:
    module = ALGORITHMS[config.algorithm or ""].load()
    settings = module.Settings.parse(config.settings, f"settings of '{config.algorithm}'")
    rng = np.random.default_rng(config.seed)
    patience = 20 + 20 * job.baseline.seconds
    run = _run_auto if config.representation is None else _run_on_genomes

    def once(problem: Problem) -> Found:
        with Pool(problem, config.workers or _workers(job, budget), patience) as pool:
            found = run(job, config, module, settings, pool, budget, rng)
        if pool.lost:
            found.notes.append(f"{pool.lost} candidate(s) crashed or hung EPANET and were dropped.")
        return found

    return once(job.problem) if run is _run_auto else in_age_rounds(job.problem, budget, once)


def _workers(job: Job, budget: Budget) -> int:
    one_run = max(job.baseline.seconds / 20, 1e-3)
    expected = min(budget.evaluations_left * one_run, budget.seconds_left)
    return min(usable_cores(), _MOST_WORKERS) if expected > _WORTH_WORKERS_SECONDS else 1


def _until_stopped(work: Callable[[], object], budget: Budget) -> None:
    try:
        with suppress(StopSearch):
            work()
    except KeyboardInterrupt:
        budget.cancelled = True


def _run_on_genomes(
    job: Job, config: Config, module: Any, settings: Any, pool: Pool, budget: Budget,
    rng: np.random.Generator,
) -> Found:  # fmt: skip
    name = config.representation or ""
    space = build_representation(name, job.problem, config.representation_settings)
    genomes = ScheduleSearch(space, pool, budget, rng)
    _until_stopped(lambda: module.run(genomes, settings), budget)
    if not genomes.leaders:
        return Found(
            job.baseline, notes=["The search had no time: these are the file's own controls."]
        )
    tried = []
    for leader in genomes.leaders:
        schedule = pool.evaluator.judge(leader.plan).day.schedule
        tried.append(Found(audit(job.problem, schedule), space.details(leader.genome)))
        # Level triggers are exported as times, and a limit that only just held may then not.
        if tried[-1].audit.feasible:
            return tried[-1]
        if not leader.score.feasible:
            break
    return tried[0]


def _run_auto(
    job: Job, config: Config, module: Any, settings: Any, pool: Pool, budget: Budget,
    rng: np.random.Generator,
) -> Found:  # fmt: skip
    from pumpsched.run.auto_notes import auto_notes, estimate_of  # these import HiGHS

    problem, own = job.problem, job.baseline
    warm = warm_schedule(config.warm_start, problem) if config.warm_start else None
    auto = module.Auto(pool, budget, rng, settings, own, warm, config.change_cost)
    _until_stopped(auto.run, budget)
    found = Found(own, auto.details(), fixed_speed=auto.fixed_speed)
    unplanned = auto.leader.groundwork.unplanned if auto.leader else ()
    if auto.best is not None and unplanned:
        found.audit = audit(replace(problem, own_file=auto.leader.problem.export(auto.best)), None)
    elif auto.best is not None:
        found.audit = audit(problem, auto.best)
    if found.audit is own or _is_better(own, found.audit, job):
        found.notes.append("Nothing better than the file's own controls was found, so they stay.")
        if not own.feasible and found.audit is not own:
            gravest = found.audit.coarse.violations[0].in_clock_time(
                problem.network.times.start_clock
            )
            found.notes.append(f"The nearest plan broke a graver limit than they do. {gravest}.")
        found.audit = own
    elif unplanned:
        found.details["own_controls"] = sorted(unplanned)
    if budget.seconds is not None:  # under a count of evaluations, a seed fixes the whole result
        found.details["seconds_to_first_saving"] = auto.seconds_to_first_saving
    estimate = estimate_of(auto, found.audit)
    found.estimate = estimate and estimate.cost
    found.notes += auto_notes(auto, problem, found.audit, own, estimate)
    return found


def _is_better(own: Audit, found: Audit, job: Job) -> bool:
    """A plan that replaces sound own controls must save at the file's step and at the audit's."""
    if own.verified and own.coarse.day.cost <= found.coarse.day.cost + _SAME_COST:
        return True
    return _standing(own, job) < _standing(found, job)


def _standing(checked: Audit, job: Job) -> tuple[float, ...]:
    """Lower is better. Of two that miss the limits, the search's own answer is kept.

    But an operator is better off with own controls that only wear the pumps, as they do today,
    than with a plan that fails the customers or the tanks.
    """
    if job.problem.require_audit and checked.verified:
        return 0, checked.fine.day.cost
    if checked.feasible:
        return 1, checked.coarse.day.cost
    broken = {violation.constraint for violation in checked.coarse.violations}
    return 2, job.problem.stop_when_full and not broken <= _WEAR, checked is job.baseline
