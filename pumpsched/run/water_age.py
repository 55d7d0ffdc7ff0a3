"""The settled water age of a plan and of the own controls, within the time limit."""

from time import monotonic

from pumpsched.network.document import InpFile
from pumpsched.problem.audit import Audit
from pumpsched.problem.problem import Problem
from pumpsched.problem.water_age import WaterAge, settled_age
from pumpsched.processes.isolation import isolated
from pumpsched.results.water_age import WaterAgeRecord
from pumpsched.run.job import Job

# What settling one file's age takes, in audits: from 1 where water stays a day to 12 where it
# stays for weeks.
_AUDITS = 12
_MOST_TIME_SHARE = 0.2
_FAR_SHARE = 0.25
"""Of a tank's height."""


def seconds_for_water_age(job: Job, time_limit: float) -> float:
    """What to keep back from the search. With a limit on age, the audit has done the work."""
    if not job.config.water_age or job.problem.limits.max_water_age:
        return 0.0
    needed, most = 2 * _AUDITS * job.baseline.seconds, _MOST_TIME_SHARE * time_limit
    # With under half of what it needs, it would take the search's time and settle nothing.
    return min(needed, most) if needed <= 2 * most else 0.0


def water_ages(
    job: Job, audit: Audit, deadline: float
) -> tuple[WaterAgeRecord | None, WaterAgeRecord | None]:
    """The plan's and the own controls'. The plan's may take half of the time that is left."""

    def record(checked: Audit, until: float) -> WaterAgeRecord | None:
        if job.config.water_age or checked.coarse.age:
            return water_age_record(job.problem, checked, until)
        return None

    if audit is job.baseline:
        return (both := record(audit, deadline)), both
    return record(audit, (monotonic() + deadline) / 2), record(job.baseline, deadline)


def water_age_record(problem: Problem, audit: Audit, deadline: float) -> WaterAgeRecord | None:
    """None for a run that halts. `deadline` is on the monotonic clock."""
    if audit.coarse.day.trace.halt:
        return None
    subject = f"{problem.own_file.source}: EPANET"
    age = audit.coarse.age or isolated(subject, _age, problem, audit.file, deadline)
    tanks = problem.network.tanks
    counted = dict.fromkeys([*(tank.id for tank in tanks), *problem.network.demand_nodes])
    rising = set(age.unsettled)
    hours = {name: round(age.hours[name], 2) for name in counted}
    unsettled = {name: reached for name, reached in hours.items() if name in rising}
    # In a run that was cut short, the nodes that have not yet settled are the oldest.
    cut_short = bool(unsettled) and age.ending in ("deadline", "halted")
    known = [name for name in counted if name not in rising and not cut_short]
    node = max(known, key=age.hours.__getitem__, default=None)
    return WaterAgeRecord(
        highest=None if node is None else hours[node],
        node=node,
        tanks={tank.id: None if tank.id in rising else hours[tank.id] for tank in tanks},
        settled=not unsettled,
        unsettled=unsettled,
        dead_ends=[name for name in age.unsettled if name not in counted and not cut_short],
        days=age.days,
        ending=age.ending,
        drifted={
            tank.id: round(level, 2)
            for tank in tanks
            if abs((level := age.end_levels.get(tank.id, tank.initial_level)) - tank.initial_level)
            > _FAR_SHARE * tank.height
        },
    )


def _age(problem: Problem, file: InpFile, deadline: float) -> WaterAge:
    return settled_age(problem, file, deadline=deadline)
