"""The main job with all that an operator is handed, which takes further replays after the search.

Experiments and other callers of many searches leave these out, and use `run_job`.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

from pumpsched.network.document import InpFile
from pumpsched.results.comparison import DEMAND_RISES
from pumpsched.results.records import ResultRecord
from pumpsched.run.headroom import demand_margin
from pumpsched.run.job import Job
from pumpsched.run.optimization import Optimization, Progress

# Of the time limit. A margin that would take more is left to `pumpsched margin`.
_MARGIN_SHARE = 0.06


class Plan(NamedTuple):
    record: ResultRecord
    file: InpFile
    """The one whose replay the record describes."""
    handed_over: dict[str, bytes]
    """The files for the control room, by name."""


def plan_job(
    job: Job,
    progress: Callable[[Progress], object] | None = None,
    stop: Callable[[], bool] | None = None,
) -> Plan:
    run = Optimization(job, progress, stop)
    margin_seconds = 2 * len(DEMAND_RISES) * run.replay_seconds
    has_margin = margin_seconds <= _MARGIN_SHARE * run.time_limit
    record, checked = run.search(keep_back=margin_seconds * has_margin)

    plan: dict[str, Any] = {}
    own: dict[str, Any] = {}
    if has_margin:
        schedule = None if checked is job.baseline else checked.coarse.day.schedule
        plan["demand_margin"] = demand_margin(job.problem, checked, schedule, run.out_of_time)
        own["demand_margin"] = demand_margin(job.problem, job.baseline, None, run.out_of_time)
    plan |= {"baseline": record.baseline.model_copy(update=own), "seconds": run.elapsed}
    return Plan(record.model_copy(update=plan), checked.file, {})
