"""Zhu's curve forms fitted to points, whether measured or read from an .inp file."""

from collections.abc import Sequence
from math import log

import numpy as np

from pumpsched.errors import suggestion
from pumpsched.network.model import Curve, Network
from pumpsched.station.curves import Curves, Floats
from pumpsched.station.model import Fit, Point
from pumpsched.station.units import WATER_WEIGHT, size_of

PREFERRED_RANGE = (0.7, 1.2)
"""Shares of the best-efficiency flow, taken as the efficient range of a pump in an .inp file."""
_SAMPLES = 11


def fit_curves(
    points: Sequence[Point],
    source: str,
    speed: tuple[float, float],
    efficient_flow: tuple[float, float] | None,
) -> tuple[Curves, Fit]:
    """By least squares. Without an efficient range, the curves hold only where the points are."""
    distinct = len({f"{point.flow:.9g}" for point in points})
    if distinct < 3:
        raise ValueError(
            f"too few points: the curves need at least 3 different flows, but there are {distinct}"
        )
    flow, head, power = np.array(points).T
    top = float(flow.max())
    terms = np.vander(flow / top, 3, increasing=True)
    h0, h2 = np.linalg.lstsq(terms[:, ::2], head)[0].tolist()
    d0, d1, d2 = np.linalg.lstsq(terms, power)[0].tolist()
    curves = Curves(
        head=(h0, -h2 / top**2 if abs(h2) > 1e-9 * abs(h0) else 0.0),
        power=(d0, d1 / top, d2 / top**2),
        speed=speed,
        efficient_flow=efficient_flow or (float(flow.min()), top),
    )
    head_errors, power_errors = curves.head_at(flow) - head, curves.power_at(flow) - power
    return curves, Fit(
        source,
        tuple(points),
        head_rms=float(np.sqrt(np.mean(head_errors**2))),
        power_rms=float(np.sqrt(np.mean(power_errors**2))),
        head_error=float(np.abs(head_errors).max() / (head.max() or 1)),
        power_error=float(np.abs(power_errors).max() / power.max()),
    )


def sample_network_pump(
    network: Network,
    pump_id: str,
    units: tuple[str, str],
    efficient_flow: tuple[float, float] | None,
) -> list[Point]:
    """Points across the efficient range, on the curves as EPANET draws them, in `units`."""
    ids = [pump.id for pump in network.pumps]
    if pump_id not in ids:
        raise ValueError(f"the network has no pump '{pump_id}'. {suggestion(pump_id, ids)}")
    pump = network.pump(pump_id)
    if not pump.head_curve:
        raise ValueError(f"'{pump_id}' is a constant-power pump, which has no head curve")
    cubic_metres, metres = (
        size_of("flow", network.units.flow),
        size_of("head", network.units.length),
    )
    to_flow, to_head = cubic_metres / size_of("flow", units[0]), metres / size_of("head", units[1])

    curve = _HeadCurve(pump.head_curve)
    efficiencies = pump.efficiency_curve or ((0.0, network.global_efficiency),)
    if efficient_flow:
        low, high = (flow / to_flow for flow in efficient_flow)
    else:
        flat = len({efficiency for _, efficiency in efficiencies}) == 1
        best = curve.design_flow if flat else max(efficiencies, key=lambda point: point[1])[0]
        low, high = (share * best for share in PREFERRED_RANGE)
        low, high = max(low, curve.low), min(high, curve.high)
    if not curve.low * (1 - 1e-6) <= low < high <= curve.high * (1 + 1e-6):
        raise ValueError(
            f"the head curve of '{pump_id}' covers {curve.low * to_flow:g} to "
            f"{curve.high * to_flow:g} {units[0]}; give an efficient_flow within that"
        )
    flows = np.linspace(low, high, _SAMPLES)
    heads = curve.at(flows)
    efficiency = np.interp(flows, *np.array(efficiencies).T).clip(1, 100) / 100
    weight = WATER_WEIGHT * network.specific_gravity
    powers = weight * flows * cubic_metres * heads * metres / efficiency
    return list(map(Point._make, np.array([flows * to_flow, heads * to_head, powers]).T.tolist()))


class _HeadCurve:
    """EPANET draws H = A - B Q^C through one point, or three from zero flow; else lines."""

    def __init__(self, points: Curve) -> None:
        if len(points) == 1:
            flow, head = points[0]
            points = ((0.0, 4 * head / 3), (flow, head), (2 * flow, 0.0))
        self._flows, self._heads = np.array(points).T
        if (np.diff(self._heads) >= 0).any() or (np.diff(self._flows) <= 0).any():
            raise ValueError("the head must fall as the flow rises")
        self.low, self.high = points[0][0], points[-1][0]
        self._exponent = None
        if len(points) == 3 and self.low == 0:
            (_, shutoff), (q1, h1), (q2, h2) = points
            self._exponent = log((shutoff - h2) / (shutoff - h1)) / log(q2 / q1)
            self.design_flow, self.high = (
                q1,
                q1 * (shutoff / (shutoff - h1)) ** (1 / self._exponent),
            )
        else:
            flows = np.linspace(self.low, self.high, 201)
            self.design_flow = float(flows[(flows * self.at(flows)).argmax()])

    def at(self, flows: Floats) -> Floats:
        if self._exponent is None:
            return np.interp(flows, self._flows, self._heads)
        return self._heads[0] * (1 - (flows / self.high) ** self._exponent)
