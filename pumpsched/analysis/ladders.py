"""Easing one limit by ever larger steps."""

from collections.abc import Callable, Hashable
from math import ceil, floor
from operator import attrgetter
from typing import Any, NamedTuple

from pumpsched.problem.violation import Violation

Changes = dict[str, Any]
"""Config keys, dotted, and their new values."""

HALVINGS = 3


class Relaxation(NamedTuple):
    limit: str
    lifted: Changes
    """The limit done away with."""
    ladder: Callable[[list[Violation]], list[Changes]]
    """From what a schedule free of it does: ever larger steps, the last of which admits it."""


def rungs(
    constraint: str,
    at: Callable[[dict[Any, float]], Changes],
    place: Callable[[Violation], Hashable] = attrgetter("where"),
) -> Callable[[list[Violation]], list[Changes]]:
    """`at` eases the limit by an amount for each place. Rungs are eighths of what was needed."""

    def ladder(violations: list[Violation]) -> list[Changes]:
        worst, found = dict[Hashable, float](), list[Changes]()
        for violation in violations:
            if violation.constraint == constraint:
                worst[place(violation)] = max(worst.get(place(violation), 0), violation.amount)
        for eighths in range(1, 2**HALVINGS + 1) if worst else ():
            rung = at({where: amount * eighths / 2**HALVINGS for where, amount in worst.items()})
            if rung not in found:
                found.append(rung)
        return found

    return ladder


def down(value: float) -> float:
    return floor(value * 100) / 100


def up(value: float) -> float:
    return ceil(value * 100) / 100
