"""Meeting one order, or a series of them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from pumpsched.clock import DAY, HOUR
from pumpsched.errors import InputError
from pumpsched.station.bill import Extras
from pumpsched.station.commitment import commit
from pumpsched.station.curves import Floats
from pumpsched.station.exact import ExactSolver, TooLarge, line_up_of
from pumpsched.station.heuristics import EVALUATIONS, solve_heuristically
from pumpsched.station.model import LineUp, NearestFlows, Order, Station
from pumpsched.station.orders import TimedOrder
from pumpsched.station.peaks import Priced, commit_with_peaks
from pumpsched.station.rotation import Duty, Roster
from pumpsched.tariff.bill import Bill
from pumpsched.tariff.prices import Tariff

_NO_FLOW = 1e-12
_MOST_CANDIDATES = 30_000
"""Over a whole series. Beyond this, each order keeps only its most promising line-ups."""


class Method(NamedTuple):
    solver: str = "exact"
    seed: int = 0
    evaluations: int = EVALUATIONS
    settings: Mapping[str, Any] | None = None


class Answer(NamedTuple):
    line_ups: list[LineUp]
    """For the order, or if it is not met, for the nearest flow that can be."""
    met: bool
    nearest: NearestFlows | None = None
    """Only for an order that no line-up can meet."""
    complete: bool = True


class Step(NamedTuple):
    timed: TimedOrder
    duties: list[Duty]
    met: bool
    nearest: NearestFlows | None
    price: float | None

    @property
    def hours(self) -> float:
        return (self.timed.end - self.timed.start) / HOUR

    @property
    def flow(self) -> float:
        return sum((duty.flow for duty in self.duties), 0.0)

    @property
    def power(self) -> float:
        return sum((duty.power for duty in self.duties), 0.0)


@dataclass(frozen=True)
class Plan:
    station: Station
    method: Method
    steps: list[Step]
    roster: Roster
    tariff: Tariff | None
    proven: bool
    notes: tuple[str, ...] = ()

    @property
    def is_series(self) -> bool:
        return self.steps[-1].timed.end > 0

    @property
    def feasible(self) -> bool:
        return all(step.met for step in self.steps) and not self.roster.short_runs


def plan_order(station: Station, order: Order, method: Method) -> Plan:
    answer = _Answerer(station, method).answer(order, most=None)
    roster = Roster(station)
    duties = roster.assign(answer.line_ups[0], order.head, 0, 0, 0) if answer.met else []
    roster.short_runs.clear()  # A single order has no duration to hold a pump for.
    step = Step(TimedOrder(order), duties, answer.met, answer.nearest, None)
    return Plan(station, method, [step], roster, None, method.solver == "exact")


def plan_series(
    station: Station, orders: Sequence[TimedOrder], tariff: Tariff | None, method: Method
) -> Plan:
    linked = bool(station.start_cost or station.min_run)
    if linked and method.solver != "exact":
        raise InputError(
            f"{station.source}: start_cost and min_run need the exact solver; "
            f"'{method.solver}' answers one order at a time"
        )
    bill = (tariff and tariff.bill) or Bill()
    # The least power at each order also gives the station's lowest peaks, but not each pump's.
    weighs_peaks = any(site.demand_charges for site in bill.sites) and (
        linked or (len(bill.sites) > 1 and method.solver == "exact")
    )
    most = min(max(_MOST_CANDIDATES // len(orders), 40), 300) if linked or weighs_peaks else None
    answer = cache(_Answerer(station, method).answer)
    answers = [answer(timed.order, most) for timed in orders]
    edges = [0, *(timed.end for timed in orders)]
    prices = tariff.prices.means(edges) if tariff and tariff.prices else None
    line_ups, proven = [each.line_ups[0] for each in answers], method.solver == "exact"
    if linked or weighs_peaks:
        rates, candidates = _rates(prices, edges), [each.line_ups for each in answers]
        if weighs_peaks:
            price = partial(_priced, station, orders, rates, Extras(bill, edges))
            asked = [timed.order for timed in orders]
            line_ups, proven = commit_with_peaks(
                station, candidates, asked, edges, rates, bill, price
            )
        else:
            line_ups, proven = commit(station, candidates, edges, rates)
        proven &= all(each.complete for each in answers)
        proven &= not any(site.energy_steps or min(site.load.values) < 0 for site in bill.sites)

    roster = Roster(station)
    steps = [
        Step(
            orders[at],
            own,
            answers[at].met,
            answers[at].nearest,
            None if prices is None else float(prices[at]),
        )
        for at, own in enumerate(_duties(roster, orders, line_ups))
    ]
    return Plan(station, method, steps, roster, tariff, proven)


def _duties(
    roster: Roster, orders: Sequence[TimedOrder], line_ups: list[LineUp]
) -> list[list[Duty]]:
    return [
        roster.assign(line_up, timed.order.head, timed.start, timed.end, timed.clock // DAY)
        for timed, line_up in zip(orders, line_ups, strict=True)
    ]


def _priced(
    station: Station,
    orders: Sequence[TimedOrder],
    rates: Floats,
    extras: Extras,
    line_ups: list[LineUp],
) -> Priced:
    roster = Roster(station)
    duties = _duties(roster, orders, line_ups)
    running = float(rates @ [line_up.power for line_up in line_ups])
    running += station.start_cost * sum(roster.starts.values())
    return Priced(len(roster.short_runs), running, running + sum(extras.of(duties)))


def _rates(prices: Floats | None, edges: Sequence[int]) -> Floats:
    """The cost of 1 kW over each order. Free or paid-for power is no reason to waste any."""
    hours = np.diff(edges) / HOUR
    if prices is None:
        return hours
    return hours * np.maximum(prices, 1e-3 * (np.abs(prices).max() or 1e-3))


class _Answerer:
    def __init__(self, station: Station, method: Method) -> None:
        self._station, self._method = station, method
        self._exact: ExactSolver | None = None
        try:
            self._exact = ExactSolver(station)
        except TooLarge:
            if method.solver == "exact":
                raise

    def answer(self, order: Order, most: int | None) -> Answer:
        """With the best line-up alone, or with up to `most` to choose from."""
        all_off = [line_up_of(self._station, order.head, {})]
        if order.flow < _NO_FLOW:
            return Answer(all_off, met=True)
        choices = self._exact.at(order) if self._exact else None
        if choices is not None and not len(choices):
            flows = [0.0, *filter(None, choices.nearest)]
            nearest = order._replace(flow=min(flows, key=lambda flow: abs(flow - order.flow)))
            return self.answer(nearest, most)._replace(met=False, nearest=choices.nearest)
        solver, seed, evaluations, settings = self._method
        if choices is None or solver != "exact":
            found = solve_heuristically(
                self._station, order, solver, seed=seed, evaluations=evaluations, settings=settings
            ).line_up
        elif most is None:
            found = choices.best()
        else:
            return Answer(choices.most_promising(most), met=True, complete=len(choices) <= most)
        return Answer([found], met=True) if found else Answer(all_off, met=False)
