"""Each pump's hours away from its best efficiency."""

from math import log

import numpy as np

from pumpsched.clock import HOUR
from pumpsched.network.document import InpFile
from pumpsched.network.model import Curve, Floats, Pump
from pumpsched.problem.audit import Audit
from pumpsched.problem.problem import Problem
from pumpsched.problem.soundness import unsound_steps
from pumpsched.processes.isolation import isolated
from pumpsched.results.efficiency import PREFERRED_FLOW, EfficiencyRecord
from pumpsched.simulation.simulator import Simulator
from pumpsched.simulation.trace import Trace, Watch

_CURVE_POINTS = 25
_FLOW_BINS = 50
_LEAST_FLOW_SHARE = 1e-3
"""Of a pump's highest flow: less is what leaks through a link that EPANET has shut."""


def efficiency_records(problem: Problem, audit: Audit) -> list[EfficiencyRecord]:
    """For the pumps that have a curve. It takes one more run, at the file's own step."""
    pumps = [pump for pump in problem.network.pumps if pump.head_curve or _peak(pump)]
    if not pumps or audit.coarse.day.trace.halt:
        return []
    names = tuple(pump.id for pump in pumps)
    trace = isolated(f"{problem.own_file.source}: EPANET", _run, problem, audit.file, names)
    assert trace.settings is not None
    hours = trace.durations * ~unsound_steps(problem, trace) / HOUR
    at_full_speed = trace.flows / np.where(trace.settings > 0, trace.settings, np.inf)
    return [_record(pump, flows, hours) for pump, flows in zip(pumps, at_full_speed.T, strict=True)]


def _run(problem: Problem, file: InpFile, pumps: tuple[str, ...]) -> Trace:
    simulator = Simulator(file, problem.network, Watch(links=pumps, flows=pumps))
    try:
        return simulator.run()
    finally:
        simulator.close()


def _record(pump: Pump, flows: Floats, hours: Floats) -> EfficiencyRecord:
    head_curve, peak = _as_epanet_draws(pump.head_curve), _peak(pump)
    best = peak or _design_flow(pump.head_curve)
    widest = (head_curve or pump.efficiency_curve)[-1][0]
    working = (flows > _LEAST_FLOW_SHARE * widest) & (hours > 0)
    flows, hours = flows[working], hours[working]
    _, bins = np.unique(np.round(flows / widest * _FLOW_BINS), return_inverse=True)
    spent = np.bincount(bins, hours)
    points = zip((np.bincount(bins, flows * hours) / spent).tolist(), spent.tolist(), strict=True)
    low, high = PREFERRED_FLOW
    return EfficiencyRecord(
        pump=pump.id,
        basis="efficiency curve" if peak else "design point" if best else None,
        best_flow=best,
        hours=float(hours.sum()),
        hours_below=float(hours @ (flows < low * best)) if best else None,
        hours_above=float(hours @ (flows > high * best)) if best else None,
        head_curve=_short(head_curve),
        efficiency_curve=_short(pump.efficiency_curve if peak else ()),
        points=_short(tuple(points)),
    )


def _short(curve: Curve) -> list[tuple[float, float]]:
    return [(float(f"{x:.5g}"), float(f"{y:.5g}")) for x, y in curve]


def _peak(pump: Pump) -> float | None:
    """The flow at the top of the efficiency curve, or in the middle of a level top."""
    most = max((efficiency for _, efficiency in pump.efficiency_curve), default=0)
    flows = [flow for flow, efficiency in pump.efficiency_curve if efficiency == most]
    if len(flows) == len(pump.efficiency_curve):
        return None
    return (flows[0] + flows[-1]) / 2 or None


def _design_flow(curve: Curve) -> float | None:
    """EPANET takes a lone point, or the middle one of three from zero flow, as the design point."""
    if len(curve) == 1:
        return curve[0][0]
    return curve[1][0] if len(curve) == 3 and curve[0][0] == 0 else None


def _as_epanet_draws(curve: Curve) -> Curve:
    """Through a design point it fits head = shutoff − r · flow^n. Other curves are polygons."""
    if not _design_flow(curve):
        return curve
    if len(curve) == 1:
        flow, head = curve[0]
        curve = ((0, head * 4 / 3), (flow, head), (2 * flow, 0))
    (_, shutoff), (flow, head), (last_flow, last_head) = curve
    power = log((shutoff - last_head) / (shutoff - head)) / log(last_flow / flow)
    runout = flow * (shutoff / (shutoff - head)) ** (1 / power)
    flows = np.linspace(0, min(runout, 2 * last_flow), _CURVE_POINTS)
    heads = shutoff - (shutoff - head) * (flows / flow) ** power
    return tuple(zip(flows.tolist(), heads.clip(min=0).tolist(), strict=True))
