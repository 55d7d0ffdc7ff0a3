"""Full and empty tanks in a step's program.

A tank is shut only while it is full (or empty), which no linear row can say. So in each segment
either its fill is held and its hours shut are free, or the reverse; and a solution that presses
against that choice turns it over.
"""

from dataclasses import dataclass

import numpy as np

from pumpsched.auto.model.program import Program
from pumpsched.auto.polish.linearization import Linearization, Shutting
from pumpsched.network.model import Floats

_TOUCHING = 1e-6


@dataclass
class Choice:
    change: int
    """The variable for the hours shut, beyond the present ones."""
    fill: int
    """The variable for the fill at the segment's end."""
    hours: tuple[float, float]
    fills: tuple[float, float]
    brim: float
    """The fill at which the segment ends if the tank is shut in it."""
    is_shut: bool
    turned: bool = False

    def impose(self, program: Program) -> None:
        least = self.hours[0]
        hours, fills = (
            (self.hours, (self.brim,) * 2) if self.is_shut else ((least,) * 2, self.fills)
        )
        program.lows[self.change], program.highs[self.change] = hours
        program.lows[self.fill], program.highs[self.fill] = fills

    def is_pressed(self, solution: Floats) -> bool:
        if self.turned:
            return False
        if self.is_shut:
            return bool(solution[self.change] < self.hours[0] + _TOUCHING)
        return bool(abs(solution[self.fill] - self.brim) < _TOUCHING)


def turn_over(choices: list[Choice], program: Program, solution: Floats) -> bool:
    """Returns whether any choice was pressed against. Each is turned once at most."""
    pressed = [choice for choice in choices if choice.is_pressed(solution)]
    for choice in pressed:
        choice.is_shut, choice.turned = not choice.is_shut, True
        choice.impose(program)
    return bool(pressed)


def with_those_to_come(linear: Linearization) -> list[Shutting]:
    """A tank that is shut at one time of day may come to be so at another, to the same effect."""
    shuttings, known = list(linear.shuttings), {own[:2] for own in linear.shuttings}
    for tank in sorted({own.tank for own in linear.shuttings} - linear.overdrawn):
        seen = [own for own in linear.shuttings if own.tank == tank and own.hours]
        for segment, base in enumerate(linear.bases):
            alike = [own for own in seen if own.open.inflow[tank] * base.inflow[tank] > 1e-8]
            if alike and (segment, tank) not in known and tank not in linear.states[segment].shut:
                near = min(alike, key=lambda own: abs(own.segment - segment))
                change = near.shut.inflow - near.open.inflow
                share = float(np.clip(base.inflow[tank] / near.open.inflow[tank], 0, 3))
                shut = base._replace(inflow=base.inflow + share * change)
                shuttings.append(Shutting(segment, tank, shut, base, 0.0))
    return shuttings
