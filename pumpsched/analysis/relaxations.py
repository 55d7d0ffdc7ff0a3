"""Which limit stands in the way of a schedule, and how little it has to give."""

from collections.abc import Callable, Iterator
from math import ceil
from typing import Any

from pumpsched.analysis.ladders import HALVINGS, Changes, Relaxation, down, rungs, up
from pumpsched.analysis.supply_relaxations import supply_relaxations
from pumpsched.clock import HOUR
from pumpsched.problem.audit import Audit, audit
from pumpsched.results.records import Record, ResultRecord
from pumpsched.run.config import Config
from pumpsched.run.given import given_schedule
from pumpsched.run.job import Job, changed_job
from pumpsched.run.optimization import Progress, run_job


class Remedy(Record):
    limit: str
    changes: Changes
    cost: float


class DiagnosisRecord(Record):
    format_version: int = 1
    feasible: bool
    """Whether a schedule was found with the limits as they stand."""
    violations: list[str]
    remedies: list[Remedy]
    tried: list[str]


def diagnose_job(job: Job, tell: Callable[[str], object]) -> DiagnosisRecord:
    def attempt(changes: Changes) -> ResultRecord:
        """A search that ends at the first feasible schedule."""
        reports: list[Progress] = []
        changed = changed_job(job, changes)
        # A schedule whose water age is only estimated is not yet known to be feasible.
        may_stop = not changed.problem.limits.max_water_age
        record, _ = run_job(changed, reports.append, lambda: may_stop and reports[-1].feasible)
        if record.stopped == "interrupted" and not (may_stop and reports[-1].feasible):
            raise KeyboardInterrupt
        return record

    tell("the limits as they stand")
    first = attempt({})
    remedies, relaxations = [], [] if first.feasible else list(_relaxations(job))
    for relaxation in relaxations:
        tell(f"without {relaxation.limit}")
        if (free := attempt(relaxation.lifted)).feasible:
            remedies.append(_smallest(job, relaxation, free, attempt))
    if len(relaxations) > 1 and not remedies:
        tell("without any of them")
        remedies = _together(relaxations, attempt)
    return DiagnosisRecord(
        feasible=first.feasible,
        violations=[violation.message for violation in first.violations],
        remedies=remedies,
        tried=[relaxation.limit for relaxation in relaxations],
    )


def _smallest(
    job: Job, relaxation: Relaxation, free: ResultRecord, attempt: Callable[[Changes], ResultRecord]
) -> Remedy:
    """Bisect the ladder. Whatever is returned has given a feasible schedule."""
    checked: Audit = audit(
        job.problem, given_schedule([dict(run) for run in free.schedule], job.problem)
    )
    best = Remedy(limit=relaxation.limit, changes=relaxation.lifted, cost=free.cost)
    steps = relaxation.ladder(checked.coarse.violations)
    low, high = 0, len(steps)
    for _ in range(HALVINGS + 1):
        if low < high:
            middle = (low + high - 1) // 2
            if (found := attempt(steps[middle])).feasible:
                best, high = (
                    Remedy(limit=relaxation.limit, changes=steps[middle], cost=found.cost),
                    middle,
                )
            else:
                low = middle + 1
    return best


def _together(
    relaxations: list[Relaxation], attempt: Callable[[Changes], ResultRecord]
) -> list[Remedy]:
    """No one limit is to blame: lift them all, then put back each one that can be."""

    def lifting(chosen: list[Relaxation]) -> Changes:
        return {key: value for relaxation in chosen for key, value in relaxation.lifted.items()}

    needed, found = relaxations, attempt(lifting(relaxations))
    for relaxation in relaxations if found.feasible else ():
        fewer = [other for other in needed if other is not relaxation]
        if len(fewer) > 1 and (again := attempt(lifting(fewer))).feasible:
            needed, found = fewer, again
    limit = " and ".join(relaxation.limit for relaxation in needed)
    return [Remedy(limit=limit, changes=lifting(needed), cost=found.cost)] if found.feasible else []


def _relaxations(job: Job) -> Iterator[Relaxation]:
    """One for each limit that is in force."""
    yield from _on_pumps(job)
    yield from _on_water(job)
    yield from supply_relaxations(job)
    config: Config = job.config
    if config.constraints.demand_band:
        yield Relaxation("demand_band", {"constraints.demand_band": None}, lambda _: [])
    if config.schedule_step:
        yield Relaxation("schedule_step", {"schedule_step": None}, lambda _: [])
    if not config.constraints.no_worse and job.baseline.coarse.day.trace.warnings:
        yield Relaxation(
            "warnings", {"constraints.no_worse": ["min_pressure", "warnings"]}, lambda _: []
        )


def _on_pumps(job: Job) -> Iterator[Relaxation]:
    links, given = job.problem.pumps, job.config.as_json()["pumps"] or {}

    def setting(key: str, value: Any) -> Changes:
        own = {f"pumps.{name}.{key}": None for name, options in given.items() if key in options}
        return {f"constraints.{key}": value, **own}

    for key, field, scale, sign in (
        ("max_starts", "max_starts", 1, 1), ("max_run_hours", "max_run", HOUR, 1),
        ("min_run_hours", "min_run", HOUR, -1), ("min_rest_hours", "min_rest", HOUR, -1),
    ):  # fmt: skip
        now = {
            link.id: getattr(link, field) / scale
            for link in links
            if getattr(link, field) is not None
        }

        def eased(
            by: dict[str, float], key: str = key, now: dict[str, float] = now, sign: int = sign
        ) -> Changes:
            tidy = ceil if key == "max_starts" else up if sign > 0 else down
            values = {
                link.id: tidy(now[link.id] + sign * by.get(link.id, 0)) if link.id in now else None
                for link in links
            }
            return setting(key, values if len(set(values.values())) > 1 else values[links[0].id])

        if now:
            yield Relaxation(key, setting(key, None), rungs(key, eased))
    if (total := job.problem.max_total_starts) is not None:
        key = "constraints.max_total_starts"
        yield Relaxation(
            "max_total_starts",
            {key: None},
            rungs("max_total_starts", lambda by: {key: ceil(total + max(by.values()))}),
        )
    for name, options in given.items():
        for key in sorted({"unavailable", "must_run"} & set(options)):
            yield Relaxation(f"{key} of {name}", {f"pumps.{name}.{key}": []}, lambda _: [])


def _on_water(job: Job) -> Iterator[Relaxation]:
    network, limits = job.problem.network, job.problem.limits
    given = job.config.as_json()["constraints"]
    tanks = list(zip(network.tanks, limits.bands, limits.end_volumes, strict=True))

    def ends(by: dict[str, float]) -> Changes:
        if given["end_level"] == "equal_start":
            needed = max(
                (high - low) / 2 / t.capacity + by.get(t.id, 0) / t.capacity
                for t, _, (low, high) in tanks
            )
            return {"constraints.end_tolerance": min(up(needed), 1)}
        levels = {
            t.id: max(down(t.level(low - by.get(t.id, 0))), t.min_level) for t, _, (low, _) in tanks
        }
        return {"constraints.end_level": levels}

    def bands(by: dict[str, float]) -> Changes:
        wider = {
            t.id: [max(down(band[0] - by.get(t.id, 0)), 0), up(band[1] + by.get(t.id, 0))]
            for t, band, _ in tanks
            if band and given["tank_levels"].keys() & {t.id, "*"}
        }
        return {"constraints.tank_levels": wider, "constraints.tank_tolerance": 0}

    def targets(by: dict[str, float]) -> Changes:
        lower = [
            {
                **target,
                "level": max(
                    down(kept.level - by.get(target["tank"], 0)),
                    network.tanks[kept.tank].min_level,
                ),
            }
            for target, kept in zip(given["level_targets"], limits.targets, strict=False)
        ]
        return {"constraints.level_targets": lower}

    def caps(by: dict[str, float]) -> Changes:
        return {
            "constraints.power_caps": [
                {**cap, "kw": ceil(cap["kw"] + max(by.values()))} for cap in given["power_caps"]
            ]
        }

    def pressures(by: dict[str, float]) -> Changes:
        own = job.config.constraints.by_place("min_pressure")
        return {
            "constraints.min_pressure": own
            | {node: down(limits.min_pressure[node] - less) for node, less in by.items()}
        }

    for name, in_force, lifted, eased in (
        ("end_level", given["end_level"] != "free", "free", ends),
        ("tank_levels", given["tank_levels"], {}, bands),
        ("level_targets", given["level_targets"], [], targets),
        ("power_caps", given["power_caps"], [], caps),
        ("min_pressure", any(low > 0 for low in limits.min_pressure.values()), 0, pressures),
    ):
        if in_force:
            yield Relaxation(name, {f"constraints.{name}": lifted}, rungs(name, eased))
