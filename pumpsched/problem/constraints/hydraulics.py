"""Limits on the simulation itself and on pressure."""

from collections.abc import Iterator

import numpy as np

from pumpsched.clock import HOUR, MINUTE
from pumpsched.network.model import Floats
from pumpsched.problem.constraints.check import Check
from pumpsched.problem.day import Day
from pumpsched.problem.problem import Limits, Problem
from pumpsched.problem.violation import Violation
from pumpsched.simulation.codes import UNBALANCED_WARNING, WARNINGS
from pumpsched.simulation.trace import Trace, Watch

# EPANET feeds a node with no source through a closed link, at an absurd loss of head.
_CUT_OFF = 1e4


def watch_for(problem: Problem, limits: Limits) -> Watch:
    """EPANET warns of a negative pressure at a demand node, unless demand is pressure-driven."""
    network = problem.network
    guarded = set(network.demand_nodes) if network.required_pressure is None else set()
    always = {node for node, low in limits.min_pressure.items() if low > 0 or node not in guarded}
    always |= limits.gauged_nodes
    return Watch(
        nodes=tuple(node for node in limits.min_pressure if node in always),
        nodes_on_warning=tuple(node for node in limits.min_pressure if node not in always),
        links=tuple(link.id for link in problem.pumps),
        sources=tuple(problem.tariff.water_prices),
        high_nodes=tuple(limits.max_pressure),
        flows=limits.metered_links,
        velocities=tuple(limits.max_velocity),
    )


def warning_seconds(trace: Trace) -> int:
    return int(np.maximum(trace.durations[[warned.step for warned in trace.warnings]], 1).sum())


def judged(values: Floats, trace: Trace, limits: Limits, otherwise: float) -> Floats:
    """The rows of a trace, with `otherwise` at steps whose values are arbitrary but tolerated."""
    if UNBALANCED_WARNING not in limits.warning_codes or not trace.warnings:
        return values
    values = values.copy()
    values[[warned.step for warned in trace.warnings if warned.code == UNBALANCED_WARNING]] = (
        otherwise
    )
    return values


def halted(problem: Problem, limits: Limits) -> Check:
    def check(day: Day) -> Iterator[Violation]:
        if day.trace.halt:
            reached = int(day.trace.times[-1])
            missing = problem.horizon - reached
            yield Violation(
                "halted", "network", missing / HOUR, "h", 1 + missing / problem.horizon,
                "EPANET stopped at {time}, {amount} h early: {detail}", reached, day.trace.halt,
            )  # fmt: skip

    return check


def min_pressure(problem: Problem, limits: Limits) -> Check:
    watch, unit = watch_for(problem, limits), problem.network.units.pressure
    lows = np.array([limits.min_pressure[node] for node in watch.nodes])
    warning_lows = np.array([limits.min_pressure[node] for node in watch.nodes_on_warning])
    too_low = "Pressure at {where} is {amount} {unit} below its limit of {detail:g} at {time}"
    cut_off = "Node {where} is cut off from every source at {time}"

    def shortfalls(
        nodes: tuple[str, ...], low: Floats, pressures: Floats, times: np.ndarray, spans: np.ndarray
    ) -> list[Violation]:
        short = low - pressures
        amounts = short.max(0)
        if not (columns := (amounts > 0).nonzero()[0].tolist()):
            return []
        deficits = np.maximum(spans, 1.0).dot(np.maximum(short, 0.0)).tolist()
        worst, most, limit = times[short.argmax(0)].tolist(), amounts.tolist(), low.tolist()
        return [
            Violation(
                "min_pressure", nodes[at], most[at], unit,
                deficits[at] / (HOUR * max(limit[at], 1)),
                cut_off if most[at] > _CUT_OFF else too_low, worst[at], limit[at],
            )
            for at in columns
        ]  # fmt: skip

    def check(day: Day) -> list[Violation]:
        trace, found = day.trace, []
        if watch.nodes:
            pressures = judged(trace.pressures, trace, limits, np.inf)
            found += shortfalls(watch.nodes, lows, pressures, trace.times, trace.durations)
        if trace.warnings and watch.nodes_on_warning:
            steps = np.array([warned.step for warned in trace.warnings])
            blank = judged(np.zeros((len(trace.times), 1)), trace, limits, np.inf)[steps]
            found += shortfalls(
                watch.nodes_on_warning, warning_lows, trace.warning_pressures + blank,
                trace.times[steps], trace.durations[steps],
            )  # fmt: skip
        return found

    return check


def warnings(problem: Problem, limits: Limits) -> Check:
    def check(day: Day) -> Iterator[Violation]:
        trace = day.trace
        if not trace.warnings:
            return
        steps: dict[tuple[int, tuple[str, ...]], list[int]] = {}
        for step, code, links in trace.warnings:
            if code not in limits.warning_codes:
                steps.setdefault((code, links), []).append(step)
        for (code, links), at in steps.items():
            yield Violation(
                "warnings", ", ".join(links) or "network", len(at), "steps", len(at),
                "EPANET warns that {detail} ({where}) from {time}, in {amount} step(s)",
                int(trace.times[at[0]]), WARNINGS[code],
            )  # fmt: skip
        if not steps and (excess := warning_seconds(trace) - limits.warning_seconds) > 0:
            yield Violation(
                "warnings", "network", excess / MINUTE, "min", excess / HOUR,
                "EPANET's warnings last {amount} min longer than under the file's own controls",
            )  # fmt: skip

    return check
