"""The limits in force, as rows for the user: what was asked for, and what it was eased to."""

from collections.abc import Iterator
from math import inf, isclose, isfinite

from pumpsched.clock import HOUR, MINUTE, format_clock
from pumpsched.problem.problem import AppliedLimit, Limits, Problem

_ALL = "all"
_NONE_AT_ZERO = ("warnings", "min_volume", "min_running", "start_gap", "min_turnover")
_Values = dict[tuple[str, str], dict[str, float]]
"""By key and unit, the limit at each place."""


def applied_limits(asked: Problem, eased: Problem) -> tuple[AppliedLimit, ...]:
    """Where the two time steps were eased differently, the further one is given."""
    wanted = _values(asked, asked.limits)
    steps = [_values(eased, limits) for limits in (eased.limits, eased.audit_limits)]
    rows: list[AppliedLimit] = []
    for kind, first in steps[0].items():
        key, unit = kind
        kept, changed = [], []
        for where in first | steps[1][kind]:
            before = wanted[kind].get(where, inf if key == "highest_level" else 0.0)
            values = [step[kind][where] for step in steps if where in step[kind]]
            after = max(
                values, key=lambda value: abs(value - before) if isfinite(before) else value
            )
            if not isfinite(after) or (key in _NONE_AT_ZERO and not before and not after):
                continue
            if isclose(before, after, rel_tol=1e-6, abs_tol=1e-9):
                kept.append(AppliedLimit(key, where, before, before, unit))
            elif not isfinite(before) or (key == "min_turnover" and not before):
                kept.append(AppliedLimit(key, where, after, after, unit))
            else:
                changed.append(AppliedLimit(key, where, before, after, unit))
        if len(kept) > 1 and len({row.asked for row in kept + changed}) == 1:
            kept = [kept[0]._replace(where=_ALL)]
        rows += kept + changed
    return (*rows, *_rules(eased))


def _values(problem: Problem, limits: Limits) -> _Values:
    network, units, links = problem.network, problem.network.units, problem.pumps
    bands = [(t, band) for t, band in zip(network.tanks, limits.bands, strict=True) if band]
    ends = list(zip(network.tanks, limits.end_volumes, strict=True))
    tanks = network.tanks

    def per_link(field: str, scale: int) -> dict[str, float]:
        given = ((link.id, getattr(link, field)) for link in links)
        return {name: value / scale for name, value in given if value is not None}

    def clock(*times: int) -> str:
        day = f" of day {times[0] // (24 * HOUR) + 1}" if problem.days > 1 else ""
        return "-".join(format_clock(network.times.start_clock + time) for time in times) + day

    def during(name: str, span: tuple[int, int]) -> str:
        return name if span == (0, problem.horizon) else f"{name}, {clock(*span)}"

    flows = {during(band.link, band.span): band for band in limits.flows}
    volumes = {during(band.where, band.span): band for band in limits.volumes}
    groups = {group.name: group for group in problem.groups}
    total = problem.max_total_starts
    return {
        ("min_pressure", units.pressure): limits.min_pressure,
        ("max_pressure", units.pressure): limits.max_pressure,
        ("warnings", "min"): {"network": limits.warning_seconds / MINUTE},
        ("phantom_water", units.volume): limits.phantom_water,
        ("lowest_level", units.length): {t.id: max(low, t.min_level) for t, (low, _) in bands},
        ("highest_level", units.length): {
            t.id: high for t, (_, high) in bands if high < t.max_level
        },
        ("level_targets", units.length): {
            f"{tanks[tank].id}, {clock(time)}": level for tank, time, level in limits.targets
        },
        ("end_level", units.length): {t.id: t.level(low) for t, (low, _) in ends if isfinite(low)},
        ("highest_end_level", units.length): {
            t.id: t.level(high) for t, (_, high) in ends if isfinite(high)
        },
        ("max_velocity", f"{units.length}/s"): limits.max_velocity,
        ("min_flow", units.flow): {name: band.low for name, band in flows.items()},
        ("max_flow", units.flow): {name: band.high for name, band in flows.items()},
        ("min_volume", units.volume): {name: b.low for name, b in volumes.items()},
        ("max_volume", units.volume): {name: band.high for name, band in volumes.items()},
        ("min_turnover", "% a day"): {t: 100 * share for t, share in limits.min_turnover.items()},
        ("max_water_age", "h"): limits.max_water_age,
        ("power_caps", "kW"): {during("all pumps", span): kw for span, kw in limits.power_caps},
        ("max_starts", "a day"): per_link("max_starts", 1),
        ("max_total_starts", "a day"): {} if total is None else {"all pumps": total},
        ("max_run_hours", "h"): per_link("max_run", HOUR),
        ("min_run_hours", "h"): per_link("min_run", HOUR),
        ("min_rest_hours", "h"): per_link("min_rest", HOUR),
        ("min_running", "pumps"): {name: group.least for name, group in groups.items()},
        ("max_running", "pumps"): {name: group.most for name, group in groups.items()},
        ("start_gap", "min"): {name: group.start_gap / MINUTE for name, group in groups.items()},
    }


def _rules(problem: Problem) -> Iterator[AppliedLimit]:
    if problem.schedule_step:
        minutes = problem.schedule_step / MINUTE
        yield AppliedLimit("schedule_step", _ALL, minutes, minutes, "min")
    if problem.stop_when_full:
        yield AppliedLimit("stop_when_full", _ALL, "yes", "yes", "")
