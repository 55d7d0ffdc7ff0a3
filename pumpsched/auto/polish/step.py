"""One step of the polish: a linear program for how far to move each switch and speed."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable
from itertools import pairwise
from math import inf
from typing import NamedTuple

import numpy as np

from pumpsched.auto.model.balance import Balance, bounds_for, nodes_at_risk, without_new_trips
from pumpsched.auto.model.bill_rows import BillRows
from pumpsched.auto.model.periods import period_edges
from pumpsched.auto.model.program import Program
from pumpsched.auto.model.sampler import Sample, Slopes
from pumpsched.auto.model.standby import successive_starts
from pumpsched.auto.model.totals import Totals
from pumpsched.auto.model.trials import Trial, Trials
from pumpsched.auto.polish.linearization import (
    EARLIER,
    Edge,
    Linearization,
    Shift,
    edges_of,
)
from pumpsched.auto.polish.runs import SHORTEST, with_spans
from pumpsched.auto.polish.shuttings import Choice, turn_over, with_those_to_come
from pumpsched.clock import HOUR, MINUTE
from pumpsched.network.model import Floats
from pumpsched.problem.constraints.hydraulics import warning_seconds
from pumpsched.schedule import Schedule, on_spans, overlap

Knob = Edge | tuple[int, int]
"""An edge, or a link's speed in a period."""

Moves = dict[Knob, tuple[Knob, float]]
"""For each knob, what it has become and how many hours it moved."""

SPEED_PER_HOUR = 0.08
"""A speed may change by this much where an edge may move by an hour."""
_RANGE_PER_HOUR = 0.4
"""The same for a valve's setting, as a share of its range."""
_REST_BETWEEN_LONG_RUNS = 5 * MINUTE
_CLEAR_OF_THE_TOP = 5e-4
_MOST_INTEGERS = 60
_MOST_TURNS = 4
_PAST_A_TRIP = 0.01
_CALIBRATED_MISS = 2.0
_CUT_OFF = -30
_SOME_OF_IT = 0.01
_FLOAT_SWITCH_HOURS = 3
_TRIP_LEAD_HOURS = 0.2
_FRICTION = 0.002
# Dearer than any saving, so that a repair moves only what it must and adds little error.
_REPAIR_FRICTION = 2.0


class TrustRegion(NamedTuple):
    reach: Callable[[Knob], float]
    """How many hours each knob may move."""
    margins: Floats
    """How far inside its limits each tank is kept, as a fill."""
    pressure_margins: Floats
    """The same for each node with a limit in the surrogate."""
    markup: float
    """Multiplies the price of breaking a limit."""
    repairing: bool
    movable: frozenset[int]


class Proposal(NamedTuple):
    schedule: Schedule
    moves: Moves
    saving: float
    """What the model expects it to save."""
    loans: Floats
    """For each tank, the fill by which the model expects it to miss its aim."""


class Step:
    def __init__(
        self,
        trials: Trials,
        trial: Trial,
        linear: Linearization,
        slopes: list[Slopes],
        region: TrustRegion,
        variable: bool,
    ) -> None:
        reach, margins, pressure_margins, markup, repairing, self._movable = region
        self._model = model = trials.model
        self._trial, self._linear, self._scale = trial, linear, trials.scale(trial)
        self._missed_margins = trials.missed_margins(trial)
        self._friction = _REPAIR_FRICTION if repairing else _FRICTION
        self.schedule, self.program = trial.schedule, Program(model.allowance.solver_failures)
        self._fault_price = model.survey.fault_price * markup
        self._hours = np.diff(linear.times) / HOUR
        self._period_edges = period_edges(model.problem)
        self._periods = [bisect_right(self._period_edges, time) - 1 for time in linear.times[:-1]]
        self._moves: dict[Knob, list[tuple[int, float]]] = defaultdict(list)
        self._slopes = [
            slopes[period].with_shut(state.shut)
            for period, state in zip(self._periods, linear.states, strict=True)
        ]
        self._shuttings = with_those_to_come(linear)
        self._choices: dict[tuple[int, int], Choice] = {}
        bounds = self._bounds(bounds_for(trials, trial, linear.times, margins), margins)
        self._balance = Balance(self.program, model, linear.times, bounds, markup)
        for gain, own, state in zip(linear.gains, self._slopes, linear.states, strict=True):
            self._balance.add_period(gain, own, state.fills)
        powers = np.array([base.power for base in linear.bases])
        self._bill = BillRows(self.program, model.bill, linear.times, powers)
        self._totals = Totals(self.program, model, self._balance, linear.times, markup)
        self._totals.keep_about_trial(trials, trial)
        self._warning_row = self._limit_warnings(trials)
        self._add_shuttings()
        self._speed_effects: dict[int, list[tuple[int, Sample]]] = defaultdict(list)
        if variable:
            self._add_speeds(reach)
        self._shifts_at: dict[int, list[tuple[int, Shift, float]]] = defaultdict(list)
        self._add_shifts(reach)
        self._add_float_switches()
        self._add_power_limits()
        self._add_pressures(pressure_margins)
        self._add_start_gaps()
        for link in sorted(self._movable):
            self._add_lengths(link, edges_of(model, link, on_spans(trial.schedule[link])))

    def _limit_warnings(self, trials: Trials) -> int | None:
        """The row of the hours for which the warnings that are allowed may still grow."""
        aims = trials.aims(self._trial)
        spare = [
            aims[check].warning_seconds - warning_seconds(verdict.day.trace)
            for check, verdict in self._trial.verdicts.items()
            if aims[check].warning_codes
        ]
        if not spare:
            return None
        return self.program.row([], high=min(spare) / HOUR, price=self._fault_price)

    def add_change(
        self, segment: int, sample: Sample, cost: float, most: float, unit: float = 1.0
    ) -> int:
        """A variable for how many `unit`s of hours the segment runs as `sample` instead."""
        base = self._linear.bases[segment]
        faults = sample.breaches - base.breaches
        faults += self._overload(sample, segment) - self._overload(base, segment)
        faults += self._misses_at_an_end(sample, segment) - self._misses_at_an_end(base, segment)
        cost += sample.rate - base.rate + self._fault_price * faults
        cost += (sample.power - base.power) @ self._bill.tier_prices[segment]
        variable = self.program.variable(cost * unit, 0, most)
        self._add_effects(variable, segment, sample, base, unit)
        return variable

    def _add_effects(
        self, variable: int, segment: int, sample: Sample, against: Sample, hours: float = 1.0
    ) -> None:
        self._balance.add_effect(variable, segment, (sample.inflow - against.inflow) * hours)
        self._totals.add_effect(variable, segment, sample, against, hours)
        if self._warning_row is not None:
            warned = np.array([hours * (sample.warned - against.warned)])
            self.program.add_to_rows(variable, self._warning_row, warned)

    def _add_shuttings(self) -> None:
        linear, balance = self._linear, self._balance
        for segment, tank, shut, opened, hours in self._shuttings:
            change = self.program.variable(shut.rate - opened.rate)
            self._add_effects(change, segment, shut, opened)
            is_shut, end = hours > _SOME_OF_IT * self._hours[segment], (segment + 1, tank)
            brim = linear.fills[end] if is_shut else float(opened.inflow[tank] > 0)
            fills = balance.low[end], balance.high[end]
            choice = Choice(
                change,
                balance.fills[segment + 1][tank],
                (-hours, self._hours[segment] - hours),
                (min(fills[0], brim), fills[1]) if is_shut and brim > 0.5 else fills,
                brim,
                is_shut,
            )
            if brim < 0.5 and brim < fills[0] - 1e-6:  # it is not to run empty here
                choice.is_shut, choice.turned = False, True
            choice.impose(self.program)
            self._choices[end] = choice

    def _pressure_offsets(self, wanted: Floats) -> Floats:
        """For each segment and node, what to add to the sampled margin to make it the real one.

        A node that the real runs keep is never asked to rise. One that they miss must rise by
        what they miss it by, and by `wanted` more, whatever the surrogate makes of it.
        """
        linear = self._linear
        lowest = np.array(
            [
                base.margins + ((linear.fills[at : at + 2] - state.fills) @ own.margins.T).min(0)
                for at, (base, state, own) in enumerate(
                    zip(linear.bases, linear.states, self._slopes, strict=True)
                )
            ]
        )
        offsets = np.maximum(-wanted, -lowest)
        for at, amount in self._missed_margins.items():
            shift = -amount - lowest[:, at].min() if amount < _CALIBRATED_MISS else 0
            offsets[:, at] = shift - wanted[at]
        return offsets

    def _add_pressures(self, pressure_margins: Floats) -> None:
        linear, offsets = self._linear, self._pressure_offsets(pressure_margins)
        for at, slopes in enumerate(self._slopes):
            base, about = linear.bases[at], linear.states[at].fills
            base = base._replace(
                margins=np.where(base.margins > _CUT_OFF, base.margins + offsets[at], 1e3)
            )
            for node in nodes_at_risk([base], slopes, about):
                terms = [
                    (variable, sample.margins[node] - linear.bases[at].margins[node])
                    for variable, sample in self._speed_effects[at]
                ]
                # Only a switch that lifts this node's tanks ends the fall in its pressure.
                lift = slopes.margins[node]
                overrun = [
                    (variable, lift @ shift.sample.inflow * by)
                    for variable, shift, by in self._shifts_at[linear.times[at + 1]]
                    if abs(lift @ (shift.sample.inflow - linear.bases[shift.segment].inflow)) > 0.05
                ]
                margin = base.margins[node]
                self._balance.keep_pressure(at, node, margin, slopes, about, terms, overrun)

    def _bounds(self, limits: tuple[Floats, Floats], margins: Floats) -> tuple[Floats, Floats]:
        """A tank that cannot be shut must not fill up."""
        linear = self._linear
        low, high = without_new_trips(self._model, linear.states, limits)
        # What the run itself does without a trip needs no avoiding.
        low = np.where(linear.fills < low - _PAST_A_TRIP, limits[0], low)
        high = np.where(linear.fills > high + _PAST_A_TRIP, limits[1], high)
        top = np.ones_like(high) - margins - _CLEAR_OF_THE_TOP
        top[0] = 1
        for at, base in enumerate(linear.bases):
            top[at + 1, base.inflow <= 0] = 1
        for segment, tank, *_ in self._shuttings:
            top[segment + 1, tank] = 1
        return low, np.minimum(
            high, np.maximum(top, np.where(np.isfinite(high), 0, np.minimum(low, 1)))
        )

    def _add_shifts(self, reach: Callable[[Knob], float]) -> None:
        program, linear, survey = self.program, self._linear, self._model.survey
        grid = self.grid if self.grid > MINUTE or len(linear.shifts) <= _MOST_INTEGERS else 1
        unit = grid / HOUR if grid > 1 else 1.0
        turns: dict[Edge, list[tuple[int, Shift, float]]] = defaultdict(list)
        for shift in linear.shifts:
            most = min(shift.room / HOUR, *map(reach, shift.edges))
            cost = self._friction * survey.running_costs[shift.edges[0].link]
            for link, _, starts in shift.edges:
                cost += self.change_cost(
                    link, shift.segment, starts == (shift.direction == EARLIER)
                )
            variable = self.add_change(
                shift.segment,
                shift.sample,
                cost,
                np.ceil(most / unit - 1e-9) if grid > 1 else most,
                unit,
            )
            program.integers += [variable] * (grid > 1)
            self._shifts_at[shift.edges[0].time].append((variable, shift, shift.direction * unit))
            for edge in shift.edges:
                self._moves[edge].append((variable, shift.direction * unit))
                turns[edge].append((variable, shift, shift.direction * unit))
        for edge, terms in turns.items():
            if len(terms) > 2:
                most = max(program.highs[variable] for variable, _, _ in terms)
                program.row([(variable, 1) for variable, _, _ in terms], high=most)
            self._keep_turning_point(edge, terms)

    @property
    def grid(self) -> int:
        """The seconds that switches must fall on. A draft is free of it."""
        return self._trial.fidelity != "draft" and self._model.problem.schedule_step or 1

    def _add_float_switches(self) -> None:
        """A link under its own level control switches when its tank gets there, sooner or later."""
        linear, program = self._linear, self.program
        for segment, tank, sample in linear.float_switches:
            base = linear.bases[segment]
            delay = program.variable(
                sample.rate - base.rate, -_FLOAT_SWITCH_HOURS, _FLOAT_SWITCH_HOURS
            )
            self._balance.add_effect(delay, segment, sample.inflow - base.inflow)
            level, price = linear.fills[segment, tank], 3 * self._balance.prices[tank]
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
        linear = self._linear
        for shift in linear.shifts:
            wait = (shift.edges[0].time - linear.times[segment]) / HOUR
            turn = shift.sample.inflow[tank] - linear.bases[shift.segment].inflow[tank]
            if (
                shift.direction != EARLIER
                and 0 <= wait < _FLOAT_SWITCH_HOURS
                and turn / inflow > 0.7
            ):
                terms = [(variable, -by) for variable, by in self._moves[shift.edges[0]]]
                self.program.row(
                    [(delay, 1), *terms], high=wait - _TRIP_LEAD_HOURS, price=self._fault_price
                )
                return

    def _keep_turning_point(self, edge: Edge, terms: list[tuple[int, Shift, float]]) -> None:
        """A tank is at its highest or lowest at a switch, and that moment moves with the switch."""
        linear, balance, program = self._linear, self._balance, self.program
        at = bisect_right(linear.times, edge.time) - 1
        if not 0 < at < len(linear.bases):
            return
        before, after = linear.bases[at - 1].inflow, linear.bases[at].inflow
        own = np.max(
            [np.abs(s.sample.inflow - linear.bases[s.segment].inflow) for _, s, _ in terms], 0
        )
        for tank in np.flatnonzero(
            (before * after < 0) & (own > 0.3 * np.abs(before - after))
        ).tolist():
            fill = balance.fills[at][tank]
            row = [(fill, 1.0), *((v, shift.sample.inflow[tank] * by) for v, shift, by in terms)]
            low, high = balance.low[at, tank], balance.high[at, tank]
            low = low if before[tank] < 0 else -inf
            if (choice := self._choices.get((at, tank))) and choice.is_shut:
                # It is held full or empty up to the switch, wherever that goes.
                low = high = choice.brim
                program.lows[fill], program.highs[fill], choice.turned = 0, 1, True
            program.row(row, low, high, 3 * balance.prices[tank])

    def change_cost(self, link: int, segment: int, comes_on: bool) -> float:
        """For each hour: what departing from an earlier plan costs, or returning to it saves."""
        model = self._model
        if not model.warm_start:
            return 0.0
        was_on = model.sampler.settings_at(model.warm_start, self._linear.states[segment].time)[
            link
        ]
        sign = -1 if bool(was_on) == comes_on else 1
        return float(sign * model.change_cost * model.survey.running_costs[link])

    def _cap(self, segment: int) -> float:
        span = self._linear.times[segment], self._linear.times[segment + 1]
        caps = self._model.problem.limits.power_caps
        return min((cap.kw for cap in caps if overlap([cap.span], span)), default=inf)

    def _overload(self, sample: Sample, segment: int) -> float:
        """Passing a cap or the day's peak costs the same however brief it is, so it is a fault."""
        over_cap = sample.power.sum() > self._cap(segment)
        return 10.0 * over_cap + 10.0 * self._bill.raises_a_peak(segment, sample.power)

    def _misses_at_an_end(self, sample: Sample, segment: int) -> float:
        """A sample is of the segment's middle, and may keep a limit that its first level breaks."""
        first_gauge = len(self._model.surrogate.problem.limits.min_pressure)
        if not (missed := [at for at in self._missed_margins if at >= first_gauge]):
            return 0.0
        ends = self._linear.fills[segment : segment + 2] - self._linear.states[segment].fills
        margins = sample.margins[missed] + ends @ self._slopes[segment].margins[missed].T
        return 10.0 * bool((margins < 0).any())

    def _speed_per_hour(self, at: int) -> float:
        link = self._model.problem.pumps[at]
        low, high = link.speed_range or (0, 0)
        return SPEED_PER_HOUR if link.kind == "pump" else _RANGE_PER_HOUR * (high - low) or 1.0

    def _add_speeds(self, reach: Callable[[Knob], float]) -> None:
        """Up and down are sampled apart at their full reach, to follow the curve of the cost."""
        program, linear = self.program, self._linear
        segments: dict[tuple[int, int], list[int]] = defaultdict(list)
        for at, state in enumerate(linear.states):
            for link, setting in enumerate(state.settings):
                if (
                    setting
                    and link in self._movable
                    and self._model.problem.pumps[link].speed_range
                ):
                    segments[link, self._periods[at]].append(at)
        for knob, own in segments.items():
            link, speed = knob[0], linear.states[own[0]].settings[knob[0]]
            bounds = self._model.problem.pumps[link].speed_range or (speed, speed)
            for change in (
                np.clip(speed + sign * self._speed_per_hour(link) * reach(knob), *bounds) - speed
                for sign in (1, -1)
            ):
                if abs(change) < 1e-4:
                    continue
                friction = self._friction * self._model.survey.running_costs[link] * abs(change)
                variable = program.variable(friction * self._hours[own].sum(), 0, 1)
                self._moves[knob].append((variable, change))
                for at in own:
                    base = linear.bases[at]
                    sample = self._model.sampler.sample(
                        linear.states[at].having({link: float(speed + change)})
                    )
                    rate = (
                        sample.rate - base.rate + self._fault_price * (sample.faults - base.faults)
                    )
                    program.costs[variable] += rate * self._hours[at]
                    self._add_effects(variable, at, sample, base, self._hours[at])
                    self._speed_effects[at].append((variable, sample))

    def _add_power_limits(self) -> None:
        program = self.program
        for at, base in enumerate(self._linear.bases):
            effects = [
                (variable, sample.power - base.power)
                for variable, sample in self._speed_effects[at]
            ]
            if effects and self._cap(at) < inf:
                terms = [(variable, change.sum()) for variable, change in effects]
                program.row(
                    terms, high=0.99 * self._cap(at) - base.power.sum(), price=self._fault_price
                )
            self._bill.add_period(at, effects)

    def _add_start_gaps(self) -> None:
        for *starts, hours in successive_starts(self._model.problem, self.schedule):
            first, second = (self._moves.get(Edge(link, time, True), []) for time, link in starts)
            terms = second + [(variable, -by) for variable, by in first]
            self.program.row(terms, hours, price=20 * self._fault_price)

    def _add_lengths(self, at: int, edges: list[Edge]) -> None:
        link, horizon = self._model.problem.pumps[at], self._model.problem.horizon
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
            self.program.row(terms, low, high, price=20 * self._fault_price)

    def solve(self, integers: bool = True) -> Floats | None:
        program, choices = self.program, list(self._choices.values())
        solution = program.solve(seconds=self._model.seconds_left, integers=[])
        for _ in range(_MOST_TURNS):
            if solution is None or not turn_over(choices, program, solution):
                break
            solution = program.solve(seconds=self._model.seconds_left, integers=[])
        if integers and program.integers:
            enough = 1e-3 * self._scale
            return program.solve(seconds=self._model.seconds_left, nodes=20, enough=enough)
        return solution

    def loans(self, solution: Floats) -> Floats:
        """For each tank, the water that had to be borrowed or spilled, as a fill."""
        return np.asarray(
            solution[self._balance.loans].reshape(len(self._hours), -1, 2).sum((0, 2))
        )

    def saving(self, solution: Floats) -> float:
        linear, costs = self._linear, np.array(self.program.costs)
        unmoved = (costs[np.array(self._balance.fills)] * linear.fills).sum()
        return float(unmoved + self._bill.unmoved - costs @ solution)

    def proposal(self, solution: Floats) -> Proposal:
        model, horizon, grid = self._model, self._model.problem.horizon, self.grid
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
                start, end = (e.time + round(moved.get(e, 0) * HOUR / grid) * grid for e in edges)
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
                (link, period): ((link, period), by / self._speed_per_hour(link))
                for period, by in changes.items()
            }
            schedule.append(with_spans(model, link, runs, shifted, changes, SHORTEST))
        fitted = model.problem.within_windows(tuple(schedule))
        return Proposal(fitted, knobs, self.saving(solution), self.loans(solution))
