"""One pump's head and power under the affinity laws.

Zhu, Wang and Li, "Optimal scheduling of water-supply pump stations based on improved adaptive
genetic algorithm", section 2. Flows and heads are in the station's units, and power is in kW.
"""

from dataclasses import dataclass
from math import inf, sqrt
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Number = TypeVar("Number", float, Floats)

ROUNDING = 1e-9
"""Flows whose relative difference is smaller are the same flow."""


@dataclass(frozen=True)
class Curves:
    head: tuple[float, float]
    """Hx and Sx in H = s^2 Hx - Sx Q^2."""
    power: tuple[float, float, float]
    """d0, d1 and d2 in N = s^3 d0 + s^2 d1 Q + s d2 Q^2."""
    speed: tuple[float, float]
    efficient_flow: tuple[float, float]
    """At full speed. Both ends move in proportion to the speed."""

    def head_at(self, flow: Number, speed: Number | float = 1.0) -> Number:
        return speed**2 * self.head[0] - self.head[1] * flow**2

    def power_at(self, flow: Number, speed: Number | float = 1.0) -> Number:
        d0, d1, d2 = self.power
        return speed * (speed * (speed * d0 + d1 * flow) + d2 * flow**2)

    def speed_for(self, flow: Number, head: float) -> Number:
        return ((head + self.head[1] * flow**2) / self.head[0]) ** 0.5

    def flow_at(self, speed: Floats | float, head: float) -> Floats:
        """Zero where the pump cannot reach the head."""
        return np.sqrt(np.maximum(speed**2 * self.head[0] - head, 0) / self.head[1])

    def power_for(self, flow: Number, head: float) -> Number:
        return self.power_at(flow, self.speed_for(flow, head))

    def marginal_power(self, flow: Floats, head: float) -> Floats:
        """The derivative of `power_for` by the flow."""
        d0, d1, d2 = self.power
        speed = self.speed_for(flow, head)
        by_speed = 3 * d0 * speed**2 + 2 * d1 * speed * flow + d2 * flow**2
        speed_by_flow = self.head[1] * flow / (self.head[0] * speed)
        return d1 * speed**2 + 2 * d2 * speed * flow + by_speed * speed_by_flow

    def efficient_range(self, head: float) -> tuple[float, float]:
        """Where the parabolas through the ends of the efficient range cross this head."""
        low, high = (
            flow * sqrt(head / self.head_at(flow)) if self.head_at(flow) > 0 else inf
            for flow in self.efficient_flow
        )
        return low, high

    def flow_range(self, head: float) -> tuple[float, float] | None:
        """The flows allowed at this head (eq. 10), or None if the pump cannot run there."""
        slowest, fastest = (float(self.flow_at(speed, head)) for speed in self.speed)
        least, most = self.efficient_range(head)
        low, high = max(slowest, least), min(fastest, most)
        if high <= 0 or low > high * (1 + ROUNDING):
            return None
        return (low, high) if high - low > ROUNDING * high else (high, high)
