"""A run's cost and its broken limits, as money on one scale."""

from dataclasses import replace
from math import log1p

import numpy as np

from pumpsched.auto.model.model import Model
from pumpsched.auto.params import PARAMS
from pumpsched.clock import HOUR
from pumpsched.problem.constraints.hydraulics import warning_seconds
from pumpsched.problem.day import Day, Meter, idle_seconds
from pumpsched.problem.evaluator import Verdict
from pumpsched.problem.problem import Limits
from pumpsched.schedule import on_spans, overlap

_BY_VOLUME = ("end_level", "phantom_water")
_BY_LEVEL = ("tank_levels", "level_targets")
FAULT_HOURS_A_TOTAL = 24
"""To miss a limit on a day's total by all of it weighs as much as a fault that lasts all day."""
_FAULT_HOURS = dict.fromkeys(("volumes", "min_turnover", "max_water_age"), FAULT_HOURS_A_TOTAL)
# These are shares of the limit, of which a hundredth is already a clear miss.
_FAULT_HOURS |= dict.fromkeys(("max_pressure", "max_velocity", "flows"), 50)


def value(model: Model, meter: Meter, day: Day) -> float:
    """The cost, with what `auto` adds to it for idle pumps and for changes to an earlier plan."""
    if day.trace.halt:
        return 0.0
    trace, most = day.trace, PARAMS.sampling.credible_load * model.survey.ratings.max()
    cost = day.cost
    if trace.power.max() > most:  # a step that did not balance can give any power at all
        cost = meter.day(replace(trace, power=np.minimum(trace.power, most)), day.schedule).cost
    # An idle pump is charged as if it worked, so that idling is never a way to save starts.
    seconds = np.array(idle_seconds(model.problem, day), float)
    for at, runs in enumerate(model.warm_start or ()):
        spans, before = day.spans[at], on_spans(runs)
        shared = sum(overlap(spans, span) for span in before)
        changed = sum(end - start for start, end in spans + before) - 2 * shared
        seconds[at] += model.change_cost * changed
    return cost + float(seconds @ model.survey.running_costs) / HOUR


def shortfalls(model: Model, limits: Limits, verdict: Verdict) -> dict[int, float]:
    """By tank, the fill by which it misses its limits."""
    tanks, found = model.problem.network.tanks, dict[int, float]()
    for broken in verdict.violations:
        if broken.constraint in _BY_VOLUME + _BY_LEVEL:
            at = next(at for at, tank in enumerate(tanks) if tank.id == broken.where)
            size = tanks[at].capacity if broken.constraint in _BY_VOLUME else tanks[at].height
            found[at] = found.get(at, 0) + broken.amount / size
    # A limit at the tank's own top or bottom is never passed by much, only for long.
    trace = verdict.day.trace
    for at in found:
        tank, levels = tanks[at], trace.levels[:, at]
        if band := limits.bands[at]:
            pinned = (levels > max(band[1], tank.max_level - 1e-3)) | (
                levels < min(band[0], tank.min_level + 1e-3)
            )
            found[at] += PARAMS.merit.fill_per_hour_pinned * float(trace.durations @ pinned) / HOUR
    return found


def penalty(model: Model, limits: Limits, verdict: Verdict) -> float:
    """Missing water at its price, and other faults by how long or how grave they are."""
    survey, faults, trace = model.survey, dict[str, float](), verdict.day.trace
    # A constant-power pump against a shut outlet can draw gigawatts, with no warning.
    absurd = trace.power > PARAMS.sampling.impossible_load * max(survey.ratings.max(), 1.0)
    if seconds := float(trace.durations @ absurd.any(1)):
        faults["power"] = seconds / HOUR
    missing = shortfalls(model, limits, verdict)
    water = sum(fill * survey.water_prices[at] for at, fill in missing.items())
    for broken in verdict.violations:
        if broken.constraint == "warnings":
            days = verdict.day, *verdict.other_days
            excess = max(warning_seconds(day.trace) for day in days) - limits.warning_seconds
            faults["warnings"] = max(excess, 1) / HOUR
        elif broken.constraint == "halted":
            worst = survey.water_prices.sum() + 24 * survey.fault_price
            return float(PARAMS.merit.halt_markup * broken.severity * worst)
        elif broken.constraint not in _BY_VOLUME + _BY_LEVEL:
            hours = broken.severity * _FAULT_HOURS.get(broken.constraint, 1)
            faults[broken.constraint] = faults.get(broken.constraint, 0) + hours
    if "min_pressure" in faults:  # a node that is cut off misses its limit by millions
        faults["min_pressure"] = log1p(10 * faults["min_pressure"]) / 4
    return float(
        water
        + survey.fault_price * sum(PARAMS.merit.least_fault_hours + f for f in faults.values())
    )
