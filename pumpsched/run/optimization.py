"""The main job, from a loaded config to the record of its result."""

import platform
from collections.abc import Callable
from dataclasses import dataclass, replace
from importlib.metadata import version

from pumpsched.algorithms.budget import Budget
from pumpsched.network.document import InpFile
from pumpsched.problem.audit import audit
from pumpsched.problem.build import build_problem
from pumpsched.results.records import MilestoneRecord, ResultRecord
from pumpsched.run import advice, describe
from pumpsched.run.comparison import Comparison, savings
from pumpsched.run.config import Config
from pumpsched.run.job import Job
from pumpsched.run.search import Found, budget_for, search, with_method
from pumpsched.version import __version__

_MOST_MILESTONES = 400
_PLAIN_SHARE = 0.3


@dataclass(frozen=True, kw_only=True)
class Progress:
    """How a search stands. `best_cost` is None until a schedule has been tried."""

    share_done: float
    evaluations: int
    seconds: float
    best_cost: float | None
    feasible: bool
    tariff: str
    notes: tuple[str, ...]
    """What was found out before the search. The same in every report."""


def run_job(
    job: Job,
    progress: Callable[[Progress], object] | None = None,
    stop: Callable[[], bool] | None = None,
) -> tuple[ResultRecord, InpFile]:
    """The record, and the .inp file whose replay it describes."""
    problem, config = job.problem, with_method(job.config)
    advice.refuse_if_pointless(problem, searching=True)
    checksums = job.checksums
    notes = advice.notes(job) + advice.standing_faults(job)
    tariff = advice.tariff_description(problem)

    def report(budget: Budget) -> None:
        best = budget.milestones[-1] if budget.milestones else None
        if progress:
            progress(
                Progress(
                    share_done=budget.share_used,
                    evaluations=budget.used,
                    seconds=budget.elapsed,
                    best_cost=best.cost if best else None,
                    feasible=best.feasible if best else False,
                    tariff=tariff,
                    notes=tuple(notes),
                )
            )

    budget = budget_for(job, config, stop or (lambda: False), report)
    report(budget)
    plain_cost = _cost_without_band(job, config, budget) if problem.demand_factors else None
    found = search(job, config, budget)
    if plain_cost is not None and found.audit.feasible:
        found.details["cost_without_band"] = plain_cost
        price = found.audit.coarse.day.cost - plain_cost
        found.notes.append(
            f"Keeping the limits over the band of demand costs {price:,.2f} "
            f"more than the best schedule found for the forecast alone, {plain_cost:,.2f}."
        )
    report(budget)
    compared = Comparison(
        job, found.audit, job.baseline, describe.readings_of(problem, job.baseline)
    )
    answer, baseline = compared.evaluation(notes + found.notes), compared.baseline()
    stride = len(budget.milestones) // _MOST_MILESTONES + 1
    record = ResultRecord(
        **dict(answer),
        baseline=baseline,
        **savings(answer, baseline),
        algorithm=config.algorithm or "",
        representation=config.representation,
        seed=config.seed,
        evaluations=budget.used,
        other_solves=budget.other_solves,
        seconds=budget.elapsed,
        stopped=budget.ending,
        estimate=found.estimate,
        fixed_speed_cost=_fixed_speed_cost(job, found),
        details=found.details,
        convergence=[MilestoneRecord(**m._asdict()) for m in budget.milestones[::-stride][::-1]],
        config=config.as_json(),
        versions={
            "pumpsched": __version__,
            "epanet": problem.network.epanet_version,
            "python": platform.python_version(),
            **{package: version(package) for package in ("numpy", "wntr", "highspy")},
        },
        checksums=checksums,
    )
    return record, found.audit.file


def _cost_without_band(job: Job, config: Config, budget: Budget) -> float | None:
    """Spend a part of the budget on the forecast alone, to put a price on the band."""
    part = replace(
        budget,
        evaluations=budget.evaluations and max(int(budget.evaluations * _PLAIN_SHARE), 1),
        seconds=budget.seconds and budget.elapsed + budget.seconds_left * _PLAIN_SHARE,
        on_progress=lambda _: budget.out_of_time(),
        milestones=[],
    )
    found = search(replace(job, problem=replace(job.problem, demand_factors=())), config, part)
    budget.used, budget.other_solves, budget.cancelled = (
        part.used,
        part.other_solves,
        part.cancelled,
    )
    return found.audit.coarse.day.cost if found.audit.feasible else None


def _fixed_speed_cost(job: Job, found: Found) -> float | None:
    """What the best fixed-speed schedule costs with no drive, and so without a drive's loss."""
    if found.fixed_speed is None:
        return None
    pumps = {
        name: own.model_copy(update={"drive_efficiency": 1.0})
        for name, own in (job.config.pumps or {}).items()
    }
    direct = build_problem(
        job.problem.name, job.file, job.config.model_copy(update={"pumps": pumps})
    )
    return audit(replace(direct, demand_factors=()), found.fixed_speed).coarse.day.cost
