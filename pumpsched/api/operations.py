"""An operator's further questions: how safe, how few starts, and what is in the way."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import Any

from pumpsched.analysis.front import front_of
from pumpsched.analysis.margin import demand_margins
from pumpsched.analysis.relaxations import diagnose_job
from pumpsched.api.results import OUTPUTS, Result
from pumpsched.files.output import csv_text, prepare_folder, write_all
from pumpsched.report import operations
from pumpsched.results.records import Record
from pumpsched.run import advice
from pumpsched.run.given import given_schedule
from pumpsched.run.job import Job, Source, load_job

_SECONDS_PER_SEARCH = 10.0
_AUDITS_PER_SEARCH = 30


class Finding:
    """What `margin` or `diagnose` found. Print it to read that."""

    def __init__(self, record: Record, lines: Iterable[str]) -> None:
        self._data, self._text = record.model_dump(mode="json"), "\n".join(lines)

    @property
    def feasible(self) -> bool:
        """Whether the limits can be kept as they stand."""
        return bool(self._data["feasible"])

    def to_dict(self) -> dict[str, Any]:
        return dict(self._data)

    def __str__(self) -> str:
        return self._text


def margin(network: Source, schedule: Any = None, **options: Any) -> Finding:
    """How far demand can rise or fall before a schedule breaks a limit, and where it breaks.

    The arguments are those of `evaluate`.
    """
    problem = load_job(network, options).problem
    record = demand_margins(
        problem, None if schedule is None else given_schedule(schedule, problem)
    )
    return Finding(record, operations.margin_summary(record))


def diagnose(
    network: Source, *, on_search: Callable[[str], object] | None = None, **options: Any
) -> Finding:
    """Which limit stands in the way of a schedule, and the smallest change found that gives one.

    It runs many searches, each with the budget in `options`, and tells `on_search` of each.
    """
    record = diagnose_job(_for_many_searches(network, options), on_search or str)
    return Finding(record, operations.diagnosis_summary(record))


def front(
    network: Source,
    *,
    starts: Sequence[int] | None = None,
    write: bool = False,
    on_search: Callable[[str], object] | None = None,
    **options: Any,
) -> list[Result]:
    """The cheapest schedule found for each number of starts in all, the fewest first.

    `starts` are the daily limits to try. The other arguments are as for `optimize` and
    `diagnose`; what is written is front.html, front.csv and a folder for each result.
    """
    job = _for_many_searches(network, options)
    folder = None
    if write or job.config.out:
        folder = prepare_folder(
            job.config.out, job.problem.name, ("front.csv", "front.html"), job.inputs
        )
    found = front_of(job, starts, on_search or str)
    records, results = (
        [record for record, _ in found],
        [Result(r, file.to_bytes()) for r, file in found],
    )
    if folder and records:
        for record, result in zip(records, results, strict=True):
            result.write(
                prepare_folder(folder / operations.front_folder(record), "", OUTPUTS, job.inputs)
            )
        pages = {
            "front.csv": csv_text(operations.front_rows(records)),
            "front.html": operations.front_report(records),
        }
        write_all(folder, pages)
    elif folder and not any(folder.iterdir()):
        folder.rmdir()
    return results


def _for_many_searches(network: Source, options: dict[str, Any]) -> Job:
    job = load_job(network, options)
    advice.refuse_if_pointless(job.problem, searching=True)
    if job.config.time_limit or job.config.evaluations:
        return job
    seconds = max(_SECONDS_PER_SEARCH, _AUDITS_PER_SEARCH * job.baseline.seconds)
    return replace(job, config=job.config.model_copy(update={"time_limit": seconds}))
