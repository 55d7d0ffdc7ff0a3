"""The trade-off of cost against the number of starts."""

from collections.abc import Callable, Sequence

import numpy as np

from pumpsched.network.document import InpFile
from pumpsched.results.records import ResultRecord
from pumpsched.run.job import Job, changed_job
from pumpsched.run.optimization import run_job

_MOST_POINTS = 8


def front_of(
    job: Job, starts: Sequence[int] | None, tell: Callable[[str], object]
) -> list[tuple[ResultRecord, InpFile]]:
    """The feasible results that no other beats in both, the fewest starts first.

    Without `starts`, the limits tried lie below what the cheapest schedule uses.
    """

    def limited(limit: int | None) -> tuple[ResultRecord, InpFile]:
        tell("with no further limit" if limit is None else f"with at most {limit} start(s) a day")
        return run_job(changed_job(job, {"constraints.max_total_starts": limit}))

    found = []
    if starts is None:
        found.append(limited(job.problem.max_total_starts))
        most = found[0][0].starts // job.problem.days if found[0][0].feasible else 0
        starts = (
            np.linspace(0, max(most - 1, 0), min(most, _MOST_POINTS)).round().astype(int).tolist()
        )
    for limit in sorted(set(starts or ()), reverse=True):
        if found and (found[-1][0].stopped == "interrupted" or not found[-1][0].feasible):
            break
        found.append(limited(limit))
    kept: list[tuple[ResultRecord, InpFile]] = []
    for pair in sorted(found, key=lambda pair: (pair[0].starts, pair[0].cost)):
        if pair[0].feasible and (not kept or pair[0].cost < kept[-1][0].cost):
            kept.append(pair)
    return kept
