"""What a run tells the `pumpsched` logger, whichever algorithm does the search."""

import logging
from collections.abc import Callable
from math import inf

from pumpsched.clock import format_time
from pumpsched.results.records import ResultRecord
from pumpsched.run.job import Job
from pumpsched.run.optimization import Progress

_log = logging.getLogger(__name__)

_SECONDS_BETWEEN_GAINS = 1.0  # A young search improves faster than anyone can read.
_SECONDS_OF_SILENCE = 10.0  # Any longer, and a search that finds nothing looks hung.


def log_job(job: Job) -> None:
    problem = job.problem
    _log.info(
        "Read %s: %d tank(s), %d link(s) to schedule over %s, in EPANET %s",
        problem.name,
        len(problem.network.tanks),
        len(problem.pumps),
        format_time(problem.horizon),
        problem.network.epanet_version,
    )
    if _log.isEnabledFor(logging.DEBUG):
        _log.debug("The config as resolved: %s", job.config.as_json())


def logged(progress: Callable[[Progress], object] | None) -> Callable[[Progress], None]:
    """The caller's `progress`, with a line in the log for each gain and each long wait."""
    told_at, told_cost = -inf, None

    def report(state: Progress) -> None:
        nonlocal told_at, told_cost
        wait = _SECONDS_OF_SILENCE if state.best_cost == told_cost else _SECONDS_BETWEEN_GAINS
        if state.seconds - told_at >= wait:
            told_at, told_cost = state.seconds, state.best_cost
            _log.info(
                "%.0f%% of the budget, %d evaluations: %s",
                100 * state.share_done,
                state.evaluations,
                _best(state),
            )
        if progress:
            progress(state)

    return report


def _best(state: Progress) -> str:
    if state.best_cost is None:
        return "no schedule yet"
    return f"the best costs {state.best_cost:,.2f}{'' if state.feasible else ' (not feasible)'}"


def log_outcome(record: ResultRecord) -> None:
    _log.info(
        "The search ended (%s) after %d evaluations and %.1f s. The plan costs %.2f and is %s",
        record.stopped,
        record.evaluations,
        record.seconds,
        record.cost,
        "verified" if record.verified else "feasible" if record.feasible else "not feasible",
    )
