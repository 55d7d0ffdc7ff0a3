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
        """What the command prints with `--json`."""
        return dict(self._data)

    def __str__(self) -> str:
        return self._text


def margin(network: Source, schedule: Any = None, **options: Any) -> Finding:
    """Find how far demand can rise or fall before a schedule breaks a limit, and where it breaks.

    Args:
        network: As for `optimize`.
        schedule: As for `evaluate`. Without one, the file's own controls are tried.
        **options: Config keys, as for `optimize`.

    Returns:
        The margins in both directions, with the end levels as limits and without.

    Raises:
        InputError: A file, an option or the schedule cannot be used.

    Examples:
        >>> found = pumpsched.margin("basic", {"P": [("0:00", "9:00"), ("22:00", "24:00")]})
        >>> "if demand rises by up to" in str(found)
        True
    """
    problem = load_job(network, options).problem
    record = demand_margins(
        problem, None if schedule is None else given_schedule(schedule, problem)
    )
    return Finding(record, operations.margin_summary(record))


def diagnose(
    network: Source, *, on_search: Callable[[str], object] | None = None, **options: Any
) -> Finding:
    """Find which limit stands in the way of a schedule, and how little it has to give.

    Args:
        network: As for `optimize`.
        on_search: Called with a few words about each search as it begins.
        **options: Config keys, as for `optimize`. `time_limit` or `evaluations` is the budget of
            each of the many searches: 10 s by default, and more on a large network.

    Returns:
        Whether a schedule exists as the limits stand and, if not, the smallest changes found that
        give one. Each remedy's `changes`, in `to_dict()`, can be passed to `optimize` as options.

    Raises:
        InputError: A file or an option cannot be used.

    Examples:
        >>> pumpsched.diagnose("basic", evaluations=20).feasible
        True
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
    """Find the cheapest schedule for each number of starts, to show what fewer starts cost.

    Args:
        network: As for `optimize`.
        starts: The limits to try, on the daily starts of all pumps together. By default, up to
            eight that are below the starts of the cheapest schedule.
        write: Write front.html, front.csv and a folder for each result into a new folder. They
            are also written if `out` is set.
        on_search: As for `diagnose`.
        **options: Config keys, as for `diagnose`.

    Returns:
        The schedules that no other beats in both cost and starts, the fewest starts first. The
        list is empty if none is feasible.

    Raises:
        InputError: A file or an option cannot be used.

    Examples:
        >>> points = pumpsched.front("basic", starts=[1], evaluations=20)
        >>> int(points[0].pumps.starts.sum()) <= 1
        True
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
