"""How the limits on reserves, pipes, sources, freshness and groups can give way."""

from collections.abc import Iterator
from typing import Any

from pumpsched.analysis.ladders import Changes, Relaxation, down, rungs, up
from pumpsched.problem.option_values import EVERY
from pumpsched.problem.violation import Violation
from pumpsched.run.job import Job


def supply_relaxations(job: Job) -> Iterator[Relaxation]:
    constraints = job.config.constraints
    if constraints.reserve or (constraints.standards.reserve and constraints.reserve != 0):
        yield _reserve(job)
    for key in ("max_pressure", "max_velocity", "max_water_age", "min_turnover"):
        if getattr(job.problem.limits, key):
            yield _by_place(job, key)
    for key in ("flows", "volumes"):
        if getattr(constraints, key):
            yield _bands(job, key)
    for name, group in constraints.groups.items():
        given = group.model_dump(mode="json", exclude_defaults=True)
        for rule in sorted(given.keys() - {"pumps"}):
            lifted = {f"constraints.groups.{name}.{rule}": 0 if rule == "min_running" else None}
            yield Relaxation(f"{rule} of groups.{name}", lifted, lambda _: [])
    for key in ("stop_when_full", "whole_minutes"):
        if getattr(constraints, key):
            yield Relaxation(key, {f"constraints.{key}": False}, lambda _: [])


def _reserve(job: Job) -> Relaxation:
    given = job.config.constraints.by_place("reserve")
    tanks = zip(job.problem.network.tanks, job.problem.limits.bands, strict=True)
    lows = [(tank, band[0]) for tank, band in tanks if band]

    def eased(by: dict[str, float]) -> Changes:
        lower = {
            t.id: max(down((t.volume_at(low - by[t.id]) - t.min_volume) / t.capacity), 0)
            for t, low in lows
            if t.id in by
        }
        return {"constraints.reserve": given | lower}

    return Relaxation("reserve", {"constraints.reserve": 0}, rungs("tank_levels", eased))


def _by_place(job: Job, key: str) -> Relaxation:
    given, now = job.config.constraints.by_place(key), getattr(job.problem.limits, key)

    def eased(by: dict[str, float]) -> Changes:
        if key == "min_turnover":  # its violations are in percent
            values = {tank: max(down(now[tank] - less / 100), 0) for tank, less in by.items()}
        else:
            values = {place: up(now[place] + by[place]) for place in by if place in now}
        if list(given) == [EVERY] and values:
            return {f"constraints.{key}": (min if key == "min_turnover" else max)(values.values())}
        return {f"constraints.{key}": given | values}

    # Lifted to no places, since `no_worse` holds a limit that is unset to the own controls'.
    return Relaxation(key, {f"constraints.{key}": {}}, rungs(key, eased))


def _bands(job: Job, key: str) -> Relaxation:
    given = job.config.as_json()["constraints"][key]
    lows = {(band[0], band.low) for band in getattr(job.problem.limits, key)}

    def side(violation: Violation) -> tuple[str, str]:
        return violation.where, "min" if (violation.where, violation.detail) in lows else "max"

    def widened(name: str, band: dict[str, Any], by: dict[Any, float]) -> dict[str, Any]:
        band = {field: value for field, value in band.items() if value is not None}
        if "min" in band and (name, "min") in by:
            least = down(band["min"] - by[name, "min"])
            band["min"] = max(least, 0) if key == "volumes" else least
        if "max" in band and (name, "max") in by:
            band["max"] = up(band["max"] + by[name, "max"])
        return band

    def eased(by: dict[Any, float]) -> Changes:
        return {
            f"constraints.{key}": {
                name: [widened(name, band, by) for band in own]
                if key == "flows"
                else widened(name, own, by)
                for name, own in given.items()
            }
        }

    return Relaxation(key, {f"constraints.{key}": {}}, rungs(key, eased, side))
