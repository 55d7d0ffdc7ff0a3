"""The main job with all that an operator is handed, which takes further replays after the search.

Experiments and other callers of many searches leave these out, and use `run_job`.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

from pumpsched.handover import hand_over, seconds_to_hand_over
from pumpsched.network.document import InpFile
from pumpsched.problem.audit import Audit
from pumpsched.processes.child import ProcessLost
from pumpsched.results.comparison import DEMAND_RISES
from pumpsched.results.records import ResultRecord
from pumpsched.run.efficiency import efficiency_records
from pumpsched.run.headroom import demand_margin
from pumpsched.run.job import Job
from pumpsched.run.optimization import Optimization, Progress
from pumpsched.run.water_age import seconds_for_water_age, water_ages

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
    record, checked = run.search(
        keep_back=job.config.control_room
        * seconds_to_hand_over(job.baseline.seconds, run.replay_seconds)
        + 2 * run.replay_seconds
        + has_margin * margin_seconds
        + seconds_for_water_age(job, run.time_limit)
    )
    review = _Review(job, run, record, checked)
    if job.config.control_room:
        review.attempt("The files for the control room", review.hand_over)
    review.attempt("The pumps' operating points", review.find_operating_points)
    if has_margin:
        review.attempt("The demand margins", review.find_margins)
    review.attempt("The ages of the water", review.find_water_ages)
    return review.plan()


class _Review:
    """What is learnt of a plan, and of the own controls, in the time that the search left."""

    def __init__(self, job: Job, run: Optimization, record: ResultRecord, checked: Audit) -> None:
        self._job, self._run, self._record, self._checked = job, run, record, checked
        self._fields: dict[str, Any] = {"notes": list(record.notes)}
        self._own_fields: dict[str, Any] = {}
        self._files: dict[str, bytes] = {}

    def attempt(self, subject: str, step: Callable[[], None]) -> None:
        """Neither Ctrl-C nor a crash here may cost the plan."""
        try:
            step()
        except KeyboardInterrupt:
            self._run.cancel()
            self._fields["notes"].append(f"{subject} are left out: the run was interrupted.")
        except ProcessLost as lost:
            self._fields["notes"].append(f"{subject} are left out: {lost}")

    def hand_over(self) -> None:
        self._run.out_of_time()
        values = [tank.water_value or 0 for tank in self._record.tanks]
        self._fields["control_room"], self._files = hand_over(
            self._job.problem, self._checked, self._run.deadline, values
        )

    def find_operating_points(self) -> None:
        if self._run.out_of_time():
            self._fields["notes"].append("There was no time for the pumps' operating points.")
        else:
            self._for_both("efficiency", lambda side: efficiency_records(self._job.problem, side))

    def find_margins(self) -> None:
        def margin(side: Audit) -> object:
            schedule = None if side is self._job.baseline else side.coarse.day.schedule
            return demand_margin(self._job.problem, side, schedule, self._run.out_of_time)

        self._for_both("demand_margin", margin)

    def find_water_ages(self) -> None:
        self._fields["water_age"], self._own_fields["water_age"] = water_ages(
            self._job, self._checked, self._run.deadline
        )

    def plan(self) -> Plan:
        baseline = self._record.baseline.model_copy(update=self._own_fields)
        fields = self._fields | {"baseline": baseline, "seconds": self._run.elapsed}
        return Plan(self._record.model_copy(update=fields), self._checked.file, self._files)

    def _for_both(self, field: str, find: Callable[[Audit], object]) -> None:
        self._fields[field] = found = find(self._checked)
        own = self._job.baseline
        self._own_fields[field] = found if self._checked is own else find(own)
