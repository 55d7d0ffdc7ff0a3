"""Limits that keep water fresh: each tank's turnover, and the age of the water.

The settled age takes weeks of simulation. So a search is judged by an estimate: the known age of
a reference day, plus the change in how long water stays in the node's tank.
"""

from collections.abc import Iterator, Mapping

import numpy as np

from pumpsched.clock import DAY, HOUR
from pumpsched.network.model import Floats, Network
from pumpsched.problem.constraints.check import Check
from pumpsched.problem.day import Day
from pumpsched.problem.problem import AgeReference, Limits, Problem
from pumpsched.problem.violation import Violation
from pumpsched.problem.water_age import MOST_DAYS, WaterAge
from pumpsched.problem.zones import Zones
from pumpsched.simulation.trace import Trace

# Of a full tank. Keeps an empty one from dividing by zero.
_LEAST_VOLUME = 0.01
# In tankfuls over the horizon. Beyond this the exponentials overflow, and the age is next to nil.
_MOST_RENEWAL = 200
# A plan that ends fuller than it began fills its tank day by day, until the higher lift slows the
# pumps enough. For usual pump curves and tanks that amounts to about this many days' gain.
_DRIFT_DAYS = 10
# A node whose oldest water is younger than this share of its tank's gets little from that tank.
_SUPPLIED_SHARE = 0.5


def _volumes(network: Network, trace: Trace) -> tuple[Floats, Floats]:
    """For each step and tank, the mean volume held and the volume gained."""
    tanks = network.tanks
    volumes = np.transpose([tank.volume(trace.levels[:, at]) for at, tank in enumerate(tanks)])
    least = [_LEAST_VOLUME * tank.max_volume + 1e-9 for tank in tanks]
    return np.maximum((volumes[1:] + volumes[:-1]) / 2, least), np.diff(volumes, axis=0)


def turnovers(network: Network, trace: Trace) -> dict[str, float]:
    """The volume by which each tank falls in a day and rises again, over its mean volume."""
    if not network.tanks:
        return {}
    held, gains = _volumes(network, trace)
    exchanged = np.minimum(np.maximum(gains, 0).sum(0), np.maximum(-gains, 0).sum(0))
    shares = exchanged * DAY / np.maximum(trace.durations[:-1] @ held, 1e-9)
    return {tank.id: share for tank, share in zip(network.tanks, shares.tolist(), strict=True)}


def residence_hours(
    network: Network, trace: Trace, limits: Limits, drift: Floats | None = None
) -> Floats:
    """The most that each tank, well mixed, adds to the age of its water when the day repeats.

    `drift` is the volume that each tank gains before it settles, where that is known.
    """
    if not network.tanks:
        return np.empty(0)
    held, gains = _volumes(network, trace)
    if drift is None:
        drift = gains.sum(0) * _DRIFT_DAYS * DAY / max(trace.times.item(-1), 1)
    bottoms, tops = np.transpose([(tank.min_volume, tank.max_volume) for tank in network.tanks])
    lowest, highest = held.min(0), held.max(0)
    held = held + np.clip(
        drift, np.minimum(bottoms + _LEAST_VOLUME * tops - lowest, 0), np.maximum(tops - highest, 0)
    )
    column = limits.metered_links.index
    inflows = np.zeros_like(held)
    for at, outlets in enumerate(limits.tank_outlets):
        for link, sign in outlets:
            inflows[:, at] += np.maximum(-sign * trace.flows[:-1, column(link)], 0)
    filled = inflows * trace.durations[:-1, None] * network.units.volume_per_second
    # A tank cannot gain water every day, so only the inflow that replaces an outflow lasts.
    lasting = 1 - np.maximum(gains.sum(0), 0) / np.maximum(filled.sum(0), 1e-9)
    rates = filled * np.maximum(lasting, 0) / held
    rates *= np.minimum(1, _MOST_RENEWAL / np.maximum(rates.sum(0), 1e-9))
    renewal = rates.cumsum(0)
    aged = (trace.durations[:-1, None] * np.exp(renewal - rates / 2)).cumsum(0)
    at_start = aged[-1] / np.maximum(np.expm1(renewal[-1]), 1e-9)
    seconds = ((at_start + aged) * np.exp(-renewal)).max(0)
    return np.asarray(np.minimum(seconds, MOST_DAYS * DAY) / HOUR)


def min_turnover(problem: Problem, limits: Limits) -> Check | None:
    def check(day: Day) -> Iterator[Violation]:
        reached = turnovers(problem.network, day.trace)
        for tank, least in limits.min_turnover.items():
            if (short := least - reached[tank]) > 0:
                yield Violation(
                    "min_turnover", tank, 100 * short, "% a day", short / least,
                    "Tank {where} exchanges {amount}% of its water a day too little; "
                    "its limit is {detail:.1%}",
                    None, least,
                )  # fmt: skip

    return check if limits.min_turnover else None


def age_reference(network: Network, trace: Trace, limits: Limits, age: WaterAge) -> AgeReference:
    tank_of = {
        node: column
        for node, column in Zones(network).nearest_tanks().items()
        if age.hours.get(node, 0) >= _SUPPLIED_SHARE * age.hours[network.tanks[column].id]
    }
    drift = [
        tank.volume_at(age.end_levels.get(tank.id, level)) - tank.volume_at(level)
        for tank, level in zip(network.tanks, trace.levels[0].tolist(), strict=True)
    ]
    # No tank holds water for longer than that water is old, whatever its first day suggests.
    oldest = [age.hours[tank.id] for tank in network.tanks]
    residence = np.minimum(residence_hours(network, trace, limits, np.array(drift)), oldest)
    return AgeReference(age.hours, tuple(residence.tolist()), tank_of)


class AgeEstimate:
    """Its arrays run over the nodes that have a limit on age."""

    def __init__(self, network: Network, limits: Limits, reference: AgeReference) -> None:
        self._network, self._limits, self._residence = network, limits, reference.residence
        self.nodes = list(limits.max_water_age)
        self.highs = np.array(list(limits.max_water_age.values()))
        self._known = np.array([reference.hours[node] for node in self.nodes])
        self.tanks = np.array([reference.tank_of.get(node, -1) for node in self.nodes])
        """Each node's tank, or -1."""
        in_tank = np.maximum(np.append(reference.residence, 1)[self.tanks], 1e-9)
        self.shares = np.minimum(self._known / in_tank, 1)
        """Water that is younger than its tank alone would make it takes a share of any change."""

    def hours(self, trace: Trace) -> Floats:
        change = residence_hours(self._network, trace, self._limits) - self._residence
        return np.asarray(self._known + self.shares * np.append(change, 0)[self.tanks])


def max_water_age(problem: Problem, limits: Limits) -> Check | None:
    """By the estimate. `too_old` judges by the real age."""
    if limits.age_reference is None or not limits.max_water_age:
        return None
    estimate = AgeEstimate(problem.network, limits, limits.age_reference)

    def check(day: Day) -> Iterator[Violation]:
        hours = estimate.hours(day.trace)
        over = (hours > estimate.highs).nonzero()[0].tolist()
        return _over({estimate.nodes[at]: hours.item(at) for at in over}, limits, "an estimated ")

    return check


def too_old(age: WaterAge, limits: Limits) -> Iterator[Violation]:
    if age.ending == "halted":
        yield Violation(
            "max_water_age", "network", age.days, "days", 1,
            "The water's age is not known: EPANET stops when the plan has been run {amount} times",
        )  # fmt: skip
    yield from _over(age.hours, limits, "")


def _over(hours: Mapping[str, float], limits: Limits, doubt: str) -> Iterator[Violation]:
    wording = "Water at {where} is " + doubt + "{amount} h older than its limit of {detail:.4g} h"
    for node, high in limits.max_water_age.items():
        if (excess := hours.get(node, 0) - high) > 0:
            yield Violation("max_water_age", node, excess, "h", excess / high, wording, None, high)
