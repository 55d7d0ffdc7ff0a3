"""One step of the polish: a linear program for how far to move each switch and speed."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable
from itertools import pairwise
from math import inf
from typing import NamedTuple

import numpy as np

from pumpsched.auto.balance import Balance, bounds_for, nodes_at_risk, without_new_trips
from pumpsched.auto.bench import Bench, Trial
from pumpsched.auto.linearization import (
    EARLIER,
    FULL,
    Edge,
    Linearization,
    Shift,
    edges_of,
)
from pumpsched.auto.moves import SHORTEST, with_spans
from pumpsched.auto.periods import period_edges
from pumpsched.auto.program import Program
from pumpsched.auto.sampler import Sample, Slopes
from pumpsched.clock import HOUR, MINUTE
from pumpsched.network.model import Floats
from pumpsched.schedule import Schedule, on_spans, overlap

Knob = Edge | tuple[int, int]
"""An edge, or a link's speed in a period."""

Moves = dict[Knob, tuple[Knob, float]]
"""For each knob, what it has become and how many hours it moved."""

SPEED_PER_HOUR = 0.08
"""A speed may change by this much where an edge may move by an hour."""
_REST_BETWEEN_LONG_RUNS = 5 * MINUTE
_CLEAR_OF_THE_TOP = 5e-4
_MOST_HEAD = 20
_FLOAT_SWITCH_HOURS = 3
_TRIP_LEAD_HOURS = 0.2
_FRICTION = 0.002
# Dearer than any saving, so that a repair moves only what it must and adds little error.
_REPAIR_FRICTION = 2.0


class Caution(NamedTuple):
    reach: Callable[[Knob], float]
    """How many hours each knob may move."""
    margins: Floats
    """How far inside its limits each tank is kept, as a fill."""
    pressure_margin: float
    markup: float
    """Multiplies the price of breaking a limit."""
    repairing: bool


class Step:
    def __init__(
        self,
        bench: Bench,
        trial: Trial,
        model: Linearization,
        slopes: list[Slopes],
        caution: Caution,
        variable: bool,
    ) -> None:
        reach, margin, pressure_margin, markup, repairing = caution
        self._bench, self._trial, self._model = bench, trial, model
        self._friction = _REPAIR_FRICTION if repairing else _FRICTION
        self._program = Program()
        self.saving = 0.0
        """What the solution expects to save."""
        self.borrows = False
        """Whether the solution expects to miss a limit on a tank."""
        self._fault_price = bench.brief.survey.fault_price * markup
        self._hours = np.diff(model.times) / HOUR
        self._period_edges = period_edges(bench.problem)
        self._periods = [bisect_right(self._period_edges, time) - 1 for time in model.times[:-1]]
        self._moves: dict[Knob, list[tuple[int, float]]] = defaultdict(list)
        self._held = self._held_full(slopes)
        self._balance = Balance(self._program, bench, model.times, self._bounds(margin), markup)
        for at, period in enumerate(self._periods):
            self._balance.add_period(model.gains[at], slopes[period], model.states[at].fills)
        self._add_full_tanks(slopes)
        self._speed_effects: dict[int, list[tuple[int, Sample]]] = defaultdict(list)
        if variable:
            self._add_speeds(reach)
        self._shifts_at: dict[int, list[tuple[int, Shift, float]]] = defaultdict(list)
        self._add_shifts(reach)
        self._add_float_switches()
        self._add_power_limits()
        self._add_pressures(slopes, pressure_margin)
        for link, runs in enumerate(trial.schedule):
            self._add_lengths(link, edges_of(bench, link, on_spans(runs)))

    def _held_full(self, slopes: list[Slopes]) -> list[tuple[int, int]]:
        """Where a tank stays full only because others are, which no one shutting explains."""
        model = self._model
        unpumped = {g.tanks[0] for g in self._bench.brief.survey.groups if not g.kinds}
        explained = {s[:2] for s in model.shuttings if s.hours < 0.99 * self._hours[s.segment]}
        still = (
            (model.fills[:-1] > FULL)
            & (model.fills[1:] > FULL)
            & (np.abs(model.gains) < 1 - FULL)
            & self._bench.may_fill
        )
        return [
            (at, tank)
            for at, tank in np.argwhere(still).tolist()
            if tank in unpumped
            and (at, tank) not in explained
            and slopes[self._periods[at]].responds(tank)
        ]

    def _add_full_tanks(self, slopes: list[Slopes]) -> None:
        model = self._model
        for segment, _, shut, hours in model.shuttings:
            base = model.bases[segment]
            change = self._program.variable(
                shut.rate - base.rate, -hours, self._hours[segment] - hours
            )
            self._balance.add_effect(change, segment, shut.inflow - base.inflow)
        for at, tank in self._held:
            own = slopes[self._periods[at]]
            head = self._program.variable(own.rate[tank], -_MOST_HEAD, _MOST_HEAD)
            self._balance.add_effect(head, at, own.inflow[:, tank] * self._hours[at])
            self._program.costs[head] *= self._hours[at]

    def _add_pressures(self, slopes: list[Slopes], pressure_margin: float) -> None:
        model = self._model
        for at, period in enumerate(self._periods):
            base, about = model.bases[at], model.states[at].fills
            for node in nodes_at_risk([base], slopes[period], about) if not base.faults else ():
                terms = [
                    (v, s.margins[node] - base.margins[node]) for v, s in self._speed_effects[at]
                ]
                # Only a switch that lifts this node's tanks ends the fall in its pressure.
                lift = slopes[period].margins[node]
                overrun = [
                    (variable, lift @ shift.sample.inflow * by)
                    for variable, shift, by in self._shifts_at[model.times[at + 1]]
                    if abs(lift @ (shift.sample.inflow - model.bases[shift.segment].inflow)) > 0.05
                ]
                clear = base.margins[node] - pressure_margin
                self._balance.keep_pressure(at, node, clear, slopes[period], about, terms, overrun)

    def _bounds(self, margin: Floats) -> tuple[Floats, Floats]:
        """A tank that is held full stays as it is. One that cannot be must not fill up."""
        model = self._model
        low, high = without_new_trips(
            self._bench, model.states, bounds_for(self._bench, self._trial, model.times, margin)
        )
        top = np.ones_like(high) - margin - _CLEAR_OF_THE_TOP
        top[0] = 1
        for segment, tank, _, hours in model.shuttings:
            top[segment + 1, tank] = 1
            if hours > 0.05 * self._hours[segment] and model.fills[segment + 1, tank] > 0.97:
                low[segment + 1, tank] = top[segment + 1, tank] = model.fills[segment + 1, tank]
        for at, base in enumerate(model.bases):
            top[at + 1, base.inflow <= 0] = 1
        for at, tank in self._held:
            low[at + 1, tank] = top[at + 1, tank] = model.fills[at + 1, tank]
        return low, np.minimum(
            high, np.maximum(top, np.where(np.isfinite(high), 0, np.minimum(low, 1)))
        )

    def _add_shifts(self, reach: Callable[[Knob], float]) -> None:
        program, model, brief = self._program, self._model, self._bench.brief
        grid = None if self._trial.fidelity == "draft" else self._bench.problem.schedule_step
        unit = grid / HOUR if grid else 1.0
        turns: dict[Edge, list[tuple[int, Shift, float]]] = defaultdict(list)
        for shift in model.shifts:
            base = model.bases[shift.segment]
            most = min(shift.room / HOUR, *map(reach, shift.edges))
            faults = (
                shift.sample.all_faults
                - base.all_faults
                + self._overload(shift.sample, shift.segment)
                - self._overload(base, shift.segment)
            )
            cost = (
                shift.sample.rate
                - base.rate
                + self._fault_price * faults
                + self._change_cost(shift)
            )
            cost += self._friction * brief.survey.running_costs[shift.edges[0].link]
            variable = program.variable(
                cost * unit, 0, np.ceil(most / unit - 1e-9) if grid else most, integer=bool(grid)
            )
            self._balance.add_effect(
                variable, shift.segment, (shift.sample.inflow - base.inflow) * unit
            )
            self._shifts_at[shift.edges[0].time].append((variable, shift, shift.direction * unit))
            for edge in shift.edges:
                self._moves[edge].append((variable, shift.direction * unit))
                turns[edge].append((variable, shift, shift.direction * unit))
        for edge, terms in turns.items():
            if len(terms) > 2:
                most = max(program.highs[variable] for variable, _, _ in terms)
                program.row([(variable, 1) for variable, _, _ in terms], high=most)
            self._keep_turning_point(edge, terms)

    def _add_float_switches(self) -> None:
        """A link under its own level control switches when its tank gets there, sooner or later."""
        model, program = self._model, self._program
        for segment, tank, sample in model.float_switches:
            base = model.bases[segment]
            delay = program.variable(
                sample.rate - base.rate, -_FLOAT_SWITCH_HOURS, _FLOAT_SWITCH_HOURS
            )
            self._balance.add_effect(delay, segment, sample.inflow - base.inflow)
            level, price = model.fills[segment, tank], 3 * self._balance.prices[tank]
            program.row(
                [(self._balance.fills[segment][tank], 1), (delay, sample.inflow[tank])],
                level,
                level,
                price,
            )
            if abs(sample.inflow[tank]) > 1e-4:
                self._keep_tripping(segment, tank, delay, sample.inflow[tank])

    def _keep_tripping(self, segment: int, tank: int, delay: int, inflow: float) -> None:
        """A trip that only just comes before the tank turns might not come at all."""
        model = self._model
        for shift in model.shifts:
            wait = (shift.edges[0].time - model.times[segment]) / HOUR
            turn = shift.sample.inflow[tank] - model.bases[shift.segment].inflow[tank]
            if (
                shift.direction != EARLIER
                and 0 <= wait < _FLOAT_SWITCH_HOURS
                and turn / inflow > 0.7
            ):
                terms = [(variable, -by) for variable, by in self._moves[shift.edges[0]]]
                self._program.row(
                    [(delay, 1), *terms], high=wait - _TRIP_LEAD_HOURS, price=self._fault_price
                )
                return

    def _keep_turning_point(self, edge: Edge, terms: list[tuple[int, Shift, float]]) -> None:
        """A tank is at its highest or lowest at a switch, and that moment moves with the switch."""
        model, balance, program = self._model, self._balance, self._program
        at = bisect_right(model.times, edge.time) - 1
        if not 0 < at < len(model.bases):
            return
        before, after = model.bases[at - 1].inflow, model.bases[at].inflow
        own = np.max(
            [np.abs(s.sample.inflow - model.bases[s.segment].inflow) for _, s, _ in terms], 0
        )
        for tank in np.flatnonzero(
            (before * after < 0) & (own > 0.3 * np.abs(before - after))
        ).tolist():
            fill = balance.fills[at][tank]
            row = [(fill, 1.0), *((v, shift.sample.inflow[tank] * by) for v, shift, by in terms)]
            low, high = balance.low[at, tank], balance.high[at, tank]
            if low == high:  # it is held full up to the switch, wherever that goes
                program.lows[fill] = 0
            price = 3 * balance.prices[tank]
            program.row(row, low if before[tank] < 0 or low == high else -inf, high, price)

    def _change_cost(self, shift: Shift) -> float:
        brief, cost = self._bench.brief, 0.0
        for edge in shift.edges if brief.warm else ():
            assert brief.warm
            was_on = bool(
                self._bench.settings_at(brief.warm, self._model.states[shift.segment].time)[
                    edge.link
                ]
            )
            comes_on = edge.starts == (shift.direction == EARLIER)
            cost += (
                brief.change_cost
                * brief.survey.running_costs[edge.link]
                * (-1 if was_on == comes_on else 1)
            )
        return cost

    def _cap(self, segment: int) -> float:
        span = self._model.times[segment], self._model.times[segment + 1]
        caps = self._bench.problem.limits.power_caps
        return min((cap.kw for cap in caps if overlap([cap.span], span)), default=inf)

    def _overload(self, sample: Sample, segment: int) -> float:
        """Passing a cap or the day's peak costs the same however brief it is, so it is a fault."""
        faults = 10.0 * (sample.power.sum() > self._cap(segment))
        if self._bench.problem.network.demand_charge:
            peaks = self._bench.charged(np.array([base.power for base in self._model.bases])).max(0)
            faults += 10.0 * (self._bench.charged(sample.power) > 1.03 * peaks + 1e-3).any()
        return faults

    def _add_speeds(self, reach: Callable[[Knob], float]) -> None:
        """Up and down are sampled apart at their full reach, to follow the curve of the cost."""
        program, model = self._program, self._model
        segments: dict[tuple[int, int], list[int]] = defaultdict(list)
        for at, state in enumerate(model.states):
            for link, setting in enumerate(state.settings):
                if setting and self._bench.problem.pumps[link].speed_range:
                    segments[link, self._periods[at]].append(at)
        for knob, own in segments.items():
            link, speed = knob[0], model.states[own[0]].settings[knob[0]]
            bounds = self._bench.problem.pumps[link].speed_range or (speed, speed)
            for change in (
                np.clip(speed + sign * SPEED_PER_HOUR * reach(knob), *bounds) - speed
                for sign in (1, -1)
            ):
                if abs(change) < 1e-4:
                    continue
                friction = (
                    self._friction * self._bench.brief.survey.running_costs[link] * abs(change)
                )
                variable = program.variable(friction * self._hours[own].sum(), 0, 1)
                self._moves[knob].append((variable, change))
                for at in own:
                    base = model.bases[at]
                    sample = self._bench.sampler.sample(
                        model.states[at].having({link: float(speed + change)})
                    )
                    rate = (
                        sample.rate - base.rate + self._fault_price * (sample.faults - base.faults)
                    )
                    program.costs[variable] += rate * self._hours[at]
                    self._balance.add_effect(
                        variable, at, (sample.inflow - base.inflow) * self._hours[at]
                    )
                    self._speed_effects[at].append((variable, sample))

    def _add_power_limits(self) -> None:
        program, charge = self._program, self._bench.problem.network.demand_charge
        peaks = (
            [program.variable(charge) for _ in self._bench.charged(self._model.bases[0].power)]
            if charge
            else []
        )
        for at, base in enumerate(self._model.bases):
            effects = [
                (variable, sample.power - base.power)
                for variable, sample in self._speed_effects[at]
            ]
            if effects and self._cap(at) < inf:
                terms = [(variable, change.sum()) for variable, change in effects]
                program.row(
                    terms, high=0.99 * self._cap(at) - base.power.sum(), price=self._fault_price
                )
            for column, peak in enumerate(peaks):
                terms = [
                    (variable, self._bench.charged(change)[column]) for variable, change in effects
                ]
                program.row([*terms, (peak, -1)], high=-self._bench.charged(base.power)[column])

    def _add_lengths(self, at: int, edges: list[Edge]) -> None:
        link, horizon = self._bench.problem.pumps[at], self._bench.problem.horizon
        marks = [(edge.time, edge) for edge in edges]
        if marks and link.initial is None:
            marks.append((marks[0][0] + horizon, marks[0][1]))
        elif marks and link.initial and link.initial.seconds is not None:
            marks.insert(0, (-link.initial.seconds, Edge(at, -1, link.initial.on)))
        rest = max(link.min_rest or 0, _REST_BETWEEN_LONG_RUNS if link.max_run else 0)
        for (begins, first), (ends, second) in pairwise(marks):
            least, most = (link.min_run or 0, link.max_run or inf) if first.starts else (rest, inf)
            least = 0 if link.initial and ends == horizon else least
            terms = self._moves[second] + [(variable, -by) for variable, by in self._moves[first]]
            low, high = ((bound - ends + begins) / HOUR for bound in (least, most))
            self._program.row(terms, low, high, price=20 * self._fault_price)

    def solve(self) -> tuple[Schedule, Moves] | None:
        bench, horizon = self._bench, self._bench.problem.horizon
        solution = self._program.solve(
            seconds=bench.seconds_left, nodes=20, enough=1e-3 * bench.scale(self._trial)
        )
        if solution is None:
            return None
        costs, model = np.array(self._program.costs), self._model
        peaks = bench.charged(np.array([base.power for base in model.bases])).max(0).sum()
        unmoved = (costs[np.array(self._balance.fills)] * model.fills).sum() + self._program.offset
        self.saving = (
            unmoved + bench.problem.network.demand_charge * peaks - self._program.objective
        )
        self.borrows = solution[self._balance.loans].sum() > 1e-6
        moved = {
            knob: sum(solution[v] * by for v, by in terms) for knob, terms in self._moves.items()
        }
        knobs: Moves = {}
        schedule = []
        for link, runs in enumerate(self._trial.schedule):
            spans = on_spans(runs)
            if Edge(link, 0, False) in moved:
                spans.insert(0, (0, 0))
            shifted = []
            for span in spans:
                edges = Edge(link, span[0], True), Edge(link, span[1], False)
                start, end = (edge.time + round(moved.get(edge, 0) * HOUR) for edge in edges)
                shifted.append((start, end))
                for edge, time in zip(edges, (start, end), strict=True):
                    knobs[edge] = (
                        edge._replace(time=time if time == horizon else time % horizon),
                        moved.get(edge, 0),
                    )
            changes = {
                knob[1]: by for knob, by in moved.items() if len(knob) == 2 and knob[0] == link
            }
            knobs |= {
                (link, period): ((link, period), by / SPEED_PER_HOUR)
                for period, by in changes.items()
            }
            schedule.append(with_spans(bench, link, runs, shifted, changes, SHORTEST))
        return bench.problem.within_windows(tuple(schedule)), knobs
