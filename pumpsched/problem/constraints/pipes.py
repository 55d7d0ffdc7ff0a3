"""Limits on what pipes and sources bear: the highest pressure, velocity, flows and volumes."""

from collections.abc import Callable, Iterator
from operator import attrgetter

import numpy as np

from pumpsched.clock import HOUR, Span
from pumpsched.network.model import Floats
from pumpsched.problem.constraints.check import Check
from pumpsched.problem.constraints.hydraulics import judged
from pumpsched.problem.day import Day
from pumpsched.problem.problem import FlowBand, Limits, Problem, VolumeBand
from pumpsched.problem.violation import Violation
from pumpsched.simulation.trace import Trace

# A share of the limit. A flow-control valve passes its setting only to the solver's accuracy.
_FLOW_ROUNDING = 1e-4


def _ceiling(
    name: str, by_place: dict[str, float], limits: Limits, read: Callable[[Trace], Floats],
    unit: str, quantity: str,
) -> Check | None:  # fmt: skip
    places, highs = list(by_place), np.array(list(by_place.values()))
    wording = quantity + " {where} is {amount} {unit} above its limit of {detail:.4g} at {time}"

    def check(day: Day) -> Iterator[Violation]:
        trace = day.trace
        excess = judged(read(trace), trace, limits, -np.inf) - highs
        amounts = excess.max(0)
        for at in (amounts > 0).nonzero()[0].tolist():
            worst, high = amounts.item(at), highs.item(at)
            area = float(trace.durations @ np.maximum(excess[:, at], 0)) / HOUR
            time = trace.times.item(int(excess[:, at].argmax()))
            severity = (worst + area) / (abs(high) or 1)
            yield Violation(name, places[at], worst, unit, severity, wording, time, high)

    return check if places else None


def max_pressure(problem: Problem, limits: Limits) -> Check | None:
    unit, read = problem.network.units.pressure, attrgetter("high_pressures")
    return _ceiling("max_pressure", limits.max_pressure, limits, read, unit, "Pressure at")


def max_velocity(problem: Problem, limits: Limits) -> Check | None:
    unit, read = f"{problem.network.units.length}/s", attrgetter("velocities")
    return _ceiling("max_velocity", limits.max_velocity, limits, read, unit, "Velocity in")


def _seconds_within(trace: Trace, span: Span) -> Floats:
    ends = np.minimum(trace.times + trace.durations, span[1])
    return np.maximum(ends - np.maximum(trace.times, span[0]), 0.0)


def flows_within(trace: Trace, limits: Limits, band: FlowBand) -> Floats:
    """The link's flow at each step, or NaN at a step that the band does not apply to."""
    flow = judged(trace.flows[:, limits.metered_links.index(band.link)], trace, limits, np.nan)
    return np.where(_seconds_within(trace, band.span) > 0, flow, np.nan)


def flows(problem: Problem, limits: Limits) -> Check | None:
    unit = problem.network.units.flow

    def check(day: Day) -> Iterator[Violation]:
        trace = day.trace
        for band in limits.flows:
            flow = flows_within(trace, limits, band)
            for beyond, bound, side in (
                (band.low - flow, band.low, "below"),
                (flow - band.high, band.high, "above"),
            ):
                excess = np.fmax(beyond, 0)
                if (worst := float(excess.max())) > _FLOW_ROUNDING * (abs(bound) or 1):
                    area = float(_seconds_within(trace, band.span) @ excess) / HOUR
                    yield Violation(
                        "flows", band.link, worst, unit, (worst + area) / (abs(bound) or worst),
                        "Flow in {where} is {amount} {unit} " + side
                        + " its limit of {detail:g} at {time}",
                        max(band.span[0], trace.times.item(int(excess.argmax()))), bound,
                    )  # fmt: skip

    return check if limits.flows else None


def volume_passed(problem: Problem, trace: Trace, limits: Limits, band: VolumeBand) -> float:
    """Water that runs back into a source is not taken off what was drawn from it."""
    column = limits.metered_links.index
    if band.outlets:
        leaving = sum(sign * trace.flows[:, column(link)] for link, sign in band.outlets)
        flow = np.maximum(leaving, 0)
    else:
        flow = np.abs(trace.flows[:, column(band.where)])
    return float(_seconds_within(trace, band.span) @ flow) * problem.network.units.volume_per_second


def volumes(problem: Problem, limits: Limits) -> Check | None:
    unit = problem.network.units.volume

    def check(day: Day) -> Iterator[Violation]:
        for band in limits.volumes:
            volume = volume_passed(problem, day.trace, limits, band)
            amount, bound, side = max(
                (band.low - volume, band.low, "less"), (volume - band.high, band.high, "more")
            )
            if amount > 0:
                yield Violation(
                    "volumes", band.where, amount, unit, amount / (bound or amount),
                    "{where} " + ("gives" if band.outlets else "passes") + " {amount} {unit} "
                    + side + " than its limit of {detail:,.0f} in the day from {time}",
                    band.span[0], bound,
                )  # fmt: skip

    return check if limits.volumes else None
