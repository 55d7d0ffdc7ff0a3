"""The main job, from a loaded config to the record of its result."""

import platform
from collections.abc import Callable
from dataclasses import dataclass, replace
from importlib.metadata import version
from math import inf
from time import monotonic

from pumpsched.algorithms.budget import Budget
from pumpsched.network.document import InpFile
from pumpsched.problem.audit import Audit, audit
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
# Of the time that is left for the search: a plan matters more than what is said about it.
_MOST_KEPT_BACK = 0.4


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
    record, checked = Optimization(job, progress, stop).search()
    return record, checked.file


class Optimization:
    """One search, and the clock that it shares with the replays before and after it."""

    def __init__(
        self,
        job: Job,
        progress: Callable[[Progress], object] | None,
        stop: Callable[[], bool] | None,
    ) -> None:
        self._job, self._config, self._progress = job, with_method(job.config), progress
        advice.refuse_if_pointless(job.problem, searching=True)
        self._checksums = job.checksums
        self._notes = advice.notes(job) + advice.standing_faults(job)
        self._tariff = advice.tariff_description(job.problem)
        self._budget = budget_for(job, self._config, stop or (lambda: False), self._report)
        self._report(self._budget)
        started = monotonic()
        self._own_readings = describe.readings_of(job.problem, job.baseline)
        self.replay_seconds = monotonic() - started
        """What one run at the file's own step takes, with everything read."""
        seconds = self._budget.seconds
        self.time_limit = self._config.time_limit or (
            inf if seconds is None else seconds + 2 * job.baseline.seconds
        )

    @property
    def elapsed(self) -> float:
        return self._budget.elapsed

    @property
    def deadline(self) -> float:
        """On the monotonic clock. It has passed once the user has asked to stop."""
        return -inf if self._budget.cancelled else self._budget.started + self.time_limit

    def cancel(self) -> None:
        self._budget.cancelled = True

    def out_of_time(self) -> bool:
        self._budget.out_of_time()
        return monotonic() >= self.deadline

    def search(self, keep_back: float = 0.0) -> tuple[ResultRecord, Audit]:
        """`keep_back` are the seconds of the time limit that the caller needs afterwards."""
        job, config, budget = self._job, self._config, self._budget
        if budget.seconds is not None:
            most = _MOST_KEPT_BACK * max(budget.seconds_left, 0)
            kept = min(keep_back + self.replay_seconds, most)
            budget.seconds -= kept
            budget.spare_seconds = max(kept - self.replay_seconds, 0)
        found = _search_pricing_the_band(job, config, budget)
        self._report(budget)
        stopped = budget.ending
        compared = Comparison(job, found.audit, job.baseline, self._own_readings)
        answer, baseline = compared.evaluation(self._notes + found.notes), compared.baseline()
        milestones = budget.milestones[:: -(len(budget.milestones) // _MOST_MILESTONES + 1)][::-1]
        record = ResultRecord(
            **dict(answer),
            baseline=baseline,
            **savings(answer, baseline),
            algorithm=config.algorithm or "",
            representation=config.representation,
            seed=config.seed,
            evaluations=budget.used,
            other_solves=budget.other_solves,
            estimate=found.estimate,
            fixed_speed_cost=_fixed_speed_cost(job, found),
            seconds=budget.elapsed,
            stopped=stopped,
            details=found.details,
            convergence=[MilestoneRecord(**milestone._asdict()) for milestone in milestones],
            config=config.as_json(),
            versions={
                "pumpsched": __version__,
                "epanet": job.problem.network.epanet_version,
                "python": platform.python_version(),
                **{package: version(package) for package in ("numpy", "wntr", "highspy")},
            },
            checksums=self._checksums,
        )
        return record, found.audit

    def _report(self, budget: Budget) -> None:
        best = budget.milestones[-1] if budget.milestones else None
        if self._progress:
            self._progress(
                Progress(
                    share_done=budget.share_used,
                    evaluations=budget.used,
                    seconds=budget.elapsed,
                    best_cost=best.cost if best else None,
                    feasible=best.feasible if best else False,
                    tariff=self._tariff,
                    notes=tuple(self._notes),
                )
            )


def _search_pricing_the_band(job: Job, config: Config, budget: Budget) -> Found:
    plain_cost = _cost_without_band(job, config, budget) if job.problem.demand_factors else None
    found = search(job, config, budget)
    if plain_cost is not None and found.audit.feasible:
        found.details["cost_without_band"] = plain_cost
        price = found.audit.coarse.day.cost - plain_cost
        found.notes.append(
            f"Keeping the limits over the band of demand costs {price:,.2f} "
            f"more than the best schedule found for the forecast alone, {plain_cost:,.2f}."
        )
    return found


def _cost_without_band(job: Job, config: Config, budget: Budget) -> float | None:
    """Spend a part of the budget on the forecast alone, to put a price on the band."""
    part = replace(
        budget,
        evaluations=budget.evaluations and max(int(budget.evaluations * _PLAIN_SHARE), 1),
        seconds=budget.seconds and budget.elapsed + budget.seconds_left * _PLAIN_SHARE,
        on_progress=lambda _: budget.out_of_time(),
        milestones=[],
        spare_seconds=0.0,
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
