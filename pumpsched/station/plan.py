"""Meeting one order, or a series of them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from pumpsched.clock import DAY, HOUR
from pumpsched.errors import InputError
from pumpsched.station.commitment import commit
from pumpsched.station.curves import Floats
from pumpsched.station.exact import ExactSolver, TooLarge, line_up_of
from pumpsched.station.heuristics import EVALUATIONS, solve_heuristically
from pumpsched.station.model import LineUp, NearestFlows, Order, Station
from pumpsched.station.orders import TimedOrder
from pumpsched.station.rotation import Duty, Roster
from pumpsched.tariff.prices import Prices, Tariff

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
    most = min(max(_MOST_CANDIDATES // len(orders), 40), 300) if linked else None
    answer = cache(_Answerer(station, method).answer)
    answers = [answer(timed.order, most) for timed in orders]
    edges = [0, *(timed.end for timed in orders)]
    prices = mean_prices(tariff.prices, edges) if tariff and tariff.prices else None
    line_ups, proven = [each.line_ups[0] for each in answers], method.solver == "exact"
    if linked:
        rates = _rates(prices, edges)
        line_ups, proven = commit(station, [each.line_ups for each in answers], edges, rates)
        proven &= all(each.complete for each in answers)

    roster, steps = Roster(station), []
    for index, (timed, each, line_up) in enumerate(zip(orders, answers, line_ups, strict=True)):
        duties = roster.assign(
            line_up, timed.order.head, timed.start, timed.end, timed.clock // DAY
        )
        price = None if prices is None else float(prices[index])
        steps.append(Step(timed, duties, each.met, each.nearest, price))
    return Plan(station, method, steps, roster, tariff, proven)


def mean_prices(prices: Prices, edges: Sequence[int]) -> Floats:
    """The time-weighted price between each pair of edges."""
    knots = [*prices.starts, max(edges[-1], prices.starts[-1] + 1)]
    integral = np.cumsum([0, *(np.diff(knots) * prices.values)])
    return np.diff(np.interp(edges, knots, integral)) / np.diff(edges)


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
