"""The problem on a reduced network and at a smooth time step, on which drafts are tried."""

from collections import defaultdict
from dataclasses import dataclass, replace
from math import inf

import numpy as np

from pumpsched.auto.model.gauges import critical_places
from pumpsched.auto.model.sampler import other_links
from pumpsched.auto.params import PARAMS
from pumpsched.errors import InputError
from pumpsched.network.controls import without_controls
from pumpsched.network.edits import with_hydraulic_step, with_unbalanced_continue
from pumpsched.network.reduction import reduced
from pumpsched.network.topology import pressure_zones
from pumpsched.problem.audit import Audit
from pumpsched.problem.constraints.hydraulics import warning_seconds
from pumpsched.problem.day import Day
from pumpsched.problem.evaluator import Evaluator, Verdict
from pumpsched.problem.problem import Limits, Problem
from pumpsched.schedule import Schedule
from pumpsched.simulation import library
from pumpsched.simulation.inspect import read_network
from pumpsched.simulation.simulator import Simulator
from pumpsched.simulation.trace import Trace, Watch

_AUDIT_TOLERANCE = 0.001


@dataclass(frozen=True)
class Surrogate:
    problem: Problem
    """Its files are at the draft's time step, and its limits are those that a draft must keep."""
    heirs: dict[str, str]
    """For each node that the reduced network lacks, the one that carries its pressure limit."""


def surrogate_of(problem: Problem, baseline: Audit) -> tuple[Surrogate, Day]:
    """With the own controls' day in it."""
    limits, heirs = without_audit_tolerance(problem), dict[str, str]()
    draft = replace(problem, own_file=with_unbalanced_continue(problem.own_file))
    network = problem.network
    # Where demand depends on pressure, it cannot be moved to a neighbour.
    if len(network.nodes) > PARAMS.surrogate.least_nodes and network.required_pressure is None:
        draft, limits, heirs = _reduced(draft, limits)
    step = max(PARAMS.surrogate.draft_step_seconds, problem.audit_step)
    if step < network.times.hydraulic_step:
        draft = replace(draft, own_file=with_hydraulic_step(draft.own_file, step))
    draft = replace(
        draft,
        free_file=without_controls(draft.own_file, {switch.link for switch in problem.switches}),
        audit_step=step,
        limits=limits,
        audit_limits=limits,
        schedule_step=None,
        simulator="toolkit" if heirs else problem.simulator,
    )
    evaluator, others = Evaluator(draft, audit=True), other_links(draft)
    evaluator.watch = evaluator.watch._replace(links=(*evaluator.watch.links, *others))
    own = evaluator.replay(draft.own_file)
    if heirs or eased_limits(problem):
        reference = baseline.coarse if baseline.fine.day.trace.halt else baseline.fine
        limits = _allowing(draft, own, reference)
        draft = replace(draft, limits=limits, audit_limits=limits)
        draft = _on_optimized_epanet(draft, own.day.trace) if heirs else draft
    return Surrogate(draft, heirs), own.day


def with_own_timers(
    surrogate: Surrogate, problem: Problem, candidates: list[Schedule]
) -> tuple[Surrogate, Verdict]:
    """The own controls' runs that hold best as timers, in a draft run.

    The first are those at the file's step. There they just reach each end level that was taken
    from them, so where their draft ends higher, any draft must.
    """
    draft, eased = surrogate.problem, eased_limits(problem)
    evaluator, tanks = Evaluator(draft), draft.network.tanks
    verdicts = [evaluator.judge(candidates[0])]
    ends = list(draft.limits.end_volumes)
    for at, (tank, level) in enumerate(zip(tanks, verdicts[0].day.trace.levels[-1], strict=True)):
        if ("end_level", tank.id) not in eased:
            continue
        (low, high), end = ends[at], tank.volume_at(level)
        dry, near = (
            fill * tank.capacity for fill in (PARAMS.surrogate.dry_fill, PARAMS.surrogate.same_fill)
        )
        if low < tank.min_volume + dry:
            low = tank.min_volume - dry  # it ends empty, give or take a step
        elif end - low < near or abs(end - problem.limits.end_volumes[at][0]) < near:
            low = max(low, end - PARAMS.surrogate.end_noise_fill * tank.capacity)
        ends[at] = low, high

    if (
        shortfall(verdicts[0]) > PARAMS.surrogate.same_fill
        and candidates[1:]
        and candidates[1] != candidates[0]
    ):
        # At the audit's step controls can chatter, which timers should not.
        pairs = zip(*candidates, strict=True)
        exact = tuple(fine if len(fine) <= len(rough) + 1 else rough for rough, fine in pairs)
        verdicts.append(evaluator.judge(exact))
    best, limits = min(verdicts, key=shortfall), replace(draft.limits, end_volumes=tuple(ends))
    draft = replace(draft, limits=limits, audit_limits=limits)
    return replace(surrogate, problem=draft), best


def shortfall(verdict: Verdict, *also: str) -> float:
    """Roughly the tankfuls that are missing, and the hours of the faults named in `also`."""
    kinds = ("end_level", "phantom_water", "halted", *also)
    return sum(own.severity for own in verdict.violations if own.constraint in kinds)


def eased_limits(problem: Problem) -> set[tuple[str, str]]:
    """The key and the place of each limit that has given way to the own controls."""
    return {(own.key, own.where) for own in problem.applied_limits if own.applied != own.asked}


def without_audit_tolerance(problem: Problem) -> Limits:
    """The audit's limits, less the leeway that it gives the end levels."""
    bounds, eased = [], eased_limits(problem)
    for tank, (low, high), (audit_low, audit_high) in zip(
        problem.network.tanks,
        problem.limits.end_volumes,
        problem.audit_limits.end_volumes,
        strict=True,
    ):
        leeway = _AUDIT_TOLERANCE * tank.capacity * (1 + 1e-6)
        if ("end_level", tank.id) in eased:  # no pump may be able to give it any more
            leeway /= 4
        bounds.append(
            (
                max(audit_low, min(low, audit_low + leeway)),
                min(audit_high, max(high, audit_high - leeway)),
            )
        )
    return replace(problem.audit_limits, end_volumes=tuple(bounds))


def _reduced(problem: Problem, limits: Limits) -> tuple[Problem, Limits, dict[str, str]]:
    network, nodes = problem.network, tuple(problem.network.nodes)
    simulator = Simulator(problem.own_file, network, Watch(nodes=nodes))
    try:
        pressures = dict(zip(nodes, simulator.run().pressures.T, strict=True))
    finally:
        simulator.close()
    zones, by_zone = pressure_zones(network), defaultdict[int, list[str]](list)
    for node in sorted(limits.min_pressure, key=lambda n: pressures[n].min()):
        by_zone[zones[node]].append(node)
    keep = {
        node for own in by_zone.values() for node in own[: PARAMS.surrogate.critical_nodes_per_zone]
    }
    keep |= {switch.link for switch in problem.switches} | set(limits.metered_links)
    high_nodes, fast_pipes = critical_places(problem)
    keep |= high_nodes | fast_pipes
    file, heirs = reduced(problem.own_file, network, keep, PARAMS.surrogate.head_error_feet)
    try:
        small = read_network(file, network.epanet_version)
    except InputError:  # a form of the file that the reduction does not know
        return problem, limits, {}
    lows: dict[str, float] = {}
    for node, low in limits.min_pressure.items():
        heir, worst = heirs.get(node, node), pressures[node].argmin()
        above = float(pressures[heir][worst] - pressures[node][worst])
        lows[heir] = max(lows.get(heir, -inf), low + above)
    limits = replace(
        limits,
        min_pressure=lows,
        gauged_nodes=frozenset(lows),
        max_pressure={n: high for n, high in limits.max_pressure.items() if n in high_nodes},
        max_velocity={n: high for n, high in limits.max_velocity.items() if n in fast_pipes},
    )
    return replace(problem, own_file=file, network=small), limits, heirs


def _allowing(draft: Problem, own: Verdict, reference: Verdict) -> Limits:
    """The draft's limits, eased where the own controls keep the real ones but miss these."""
    limits, trace = draft.limits, own.day.trace
    if trace.halt or reference.day.trace.halt:
        return limits
    truly_broken = {broken[:2] for broken in reference.violations}
    kinds_broken = {kind for kind, _ in truly_broken}
    columns = {tank.id: column for column, tank in enumerate(draft.network.tanks)}
    highs = {key: dict(getattr(limits, key)) for key in ("max_pressure", "max_velocity")}
    lows, phantom = dict(limits.min_pressure), dict(limits.phantom_water)
    ends, bands = list(limits.end_volumes), list(limits.bands)
    for broken in own.violations:
        kind, where, amount = broken[:3]
        if (kind, where) in truly_broken:
            continue
        if kind == "min_pressure" and kind not in kinds_broken:
            low = limits.min_pressure[where] - amount
            lows[where] = min(lows[where], low - PARAMS.surrogate.pressure_noise - 1e-4 * abs(low))
        elif kind in highs:
            highs[kind][where] = max(
                highs[kind][where], getattr(limits, kind)[where] + 1.01 * amount
            )
        elif kind == "phantom_water":
            phantom[where] = phantom.get(where, 0) + amount
        elif kind == "end_level":
            tank, (low, high) = draft.network.tanks[columns[where]], ends[columns[where]]
            end = tank.volume_at(trace.levels[-1, columns[where]])
            ends[columns[where]] = min(low, end), max(high, end)
        elif kind == "tank_levels" and (band := bands[columns[where]]):
            levels = trace.levels[:, columns[where]]
            bands[columns[where]] = min(band[0], levels.min()), max(band[1], levels.max())
    if limits.warning_codes and "warnings" not in kinds_broken:
        limits = replace(
            limits, warning_seconds=max(limits.warning_seconds, warning_seconds(trace))
        )
    return replace(
        limits,
        min_pressure=lows,
        max_pressure=highs["max_pressure"],
        max_velocity=highs["max_velocity"],
        phantom_water=phantom,
        end_volumes=tuple(ends),
        bands=tuple(bands),
    )


def _on_optimized_epanet(draft: Problem, own: Trace) -> Problem:
    """That build is three times as fast, but it is EPANET 2.3, which may read the file otherwise.

    It treats constant-power pumps differently, too.
    """
    network = draft.network
    constant_power = sum(not pump.head_curve for pump in network.pumps)
    if 2 * constant_power >= len(network.pumps) or library.load(library.OPTIMIZED) is None:
        return draft
    fast = replace(draft, network=replace(network, epanet_version=library.OPTIMIZED))
    try:
        verdict = Evaluator(fast, audit=True).replay(fast.own_file)
    except InputError:
        return draft
    trace, heights = verdict.day.trace, [tank.height for tank in network.tanks]
    agrees = (
        not trace.halt
        and len(trace.warnings) <= len(own.warnings)
        and (
            np.abs(trace.levels[-1] - own.levels[-1])
            < PARAMS.surrogate.same_fill * np.array(heights)
        ).all()
        and np.allclose(trace.pressures[0], own.pressures[0], atol=PARAMS.surrogate.pressure_noise)
    )
    return fast if agrees else draft
