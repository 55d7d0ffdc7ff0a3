"""One step of the polish: a linear program for how far to move each switch and speed."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable
from math import inf
from typing import NamedTuple

import numpy as np

from pumpsched.auto.model.balance import Balance, bounds_for, nodes_at_risk, without_new_trips
from pumpsched.auto.model.bill_rows import BillRows
from pumpsched.auto.model.periods import period_edges
from pumpsched.auto.model.program import Program
from pumpsched.auto.model.sampler import Sample, Slopes
from pumpsched.auto.model.totals import Totals
from pumpsched.auto.model.trials import Trial, Trials
from pumpsched.auto.params import PARAMS
from pumpsched.auto.polish.float_switches import add_float_switches
from pumpsched.auto.polish.linearization import (
    EARLIER,
    Edge,
    Linearization,
    Shift,
    edges_of,
)
from pumpsched.auto.polish.margin_offsets import margin_offsets
from pumpsched.auto.polish.proposal import Knob, MoveTerms, Proposal, moved_schedule, speed_per_hour
from pumpsched.auto.polish.run_lengths import add_lengths, add_start_gaps
from pumpsched.auto.polish.shuttings import Choice, turn_over, with_those_to_come
from pumpsched.clock import HOUR, MINUTE
from pumpsched.network.model import Floats
from pumpsched.problem.constraints.hydraulics import warning_seconds
from pumpsched.schedule import on_spans, overlap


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
        self._friction = PARAMS.polish.repair_friction if repairing else PARAMS.polish.friction
        self.schedule, self.program = trial.schedule, Program(model.allowance.solver_failures)
        self._fault_price = model.survey.fault_price * markup
        self._hours = np.diff(linear.times) / HOUR
        self._period_edges = period_edges(model.problem)
        self._periods = [bisect_right(self._period_edges, time) - 1 for time in linear.times[:-1]]
        self._moves: MoveTerms = defaultdict(list)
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
        add_float_switches(self.program, self._balance, linear, self._moves, self._fault_price)
        self._add_power_limits()
        self._add_pressures(pressure_margins)
        price = PARAMS.merit.edge_fault_hours * self._fault_price
        add_start_gaps(self.program, model.problem, self.schedule, self._moves, price)
        for link in sorted(self._movable):
            edges = edges_of(model, link, on_spans(trial.schedule[link]))
            add_lengths(self.program, model.problem, link, edges, self._moves, price)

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
            is_shut, end = (
                hours > PARAMS.polish.some_of_a_segment * self._hours[segment],
                (segment + 1, tank),
            )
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

    def _add_pressures(self, pressure_margins: Floats) -> None:
        linear, offsets = (
            self._linear,
            margin_offsets(self._linear, self._slopes, self._missed_margins, pressure_margins),
        )
        for at, slopes in enumerate(self._slopes):
            base, about = linear.bases[at], linear.states[at].fills
            base = base._replace(
                margins=np.where(
                    base.margins > PARAMS.polish.cut_off_margin, base.margins + offsets[at], 1e3
                )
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
        low = np.where(linear.fills < low - PARAMS.limits.past_a_trip_fill, limits[0], low)
        high = np.where(linear.fills > high + PARAMS.limits.past_a_trip_fill, limits[1], high)
        top = np.ones_like(high) - margins - PARAMS.limits.clear_of_the_top_fill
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
        grid = (
            self.grid
            if self.grid > MINUTE or len(linear.shifts) <= PARAMS.polish.most_integers
            else 1
        )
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
            (before * after < 0) & (own > PARAMS.polish.causing_share * np.abs(before - after))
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
        return (
            PARAMS.merit.peak_fault_hours * over_cap
            + PARAMS.merit.peak_fault_hours * self._bill.raises_a_peak(segment, sample.power)
        )

    def _misses_at_an_end(self, sample: Sample, segment: int) -> float:
        """A sample is of the segment's middle, and may keep a limit that its first level breaks."""
        first_gauge = len(self._model.surrogate.problem.limits.min_pressure)
        if not (missed := [at for at in self._missed_margins if at >= first_gauge]):
            return 0.0
        ends = self._linear.fills[segment : segment + 2] - self._linear.states[segment].fills
        margins = sample.margins[missed] + ends @ self._slopes[segment].margins[missed].T
        return PARAMS.merit.peak_fault_hours * bool((margins < 0).any())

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
                np.clip(
                    speed + sign * speed_per_hour(self._model.problem, link) * reach(knob), *bounds
                )
                - speed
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
                    terms,
                    high=PARAMS.merit.cap_share * self._cap(at) - base.power.sum(),
                    price=self._fault_price,
                )
            self._bill.add_period(at, effects)

    def solve(self, integers: bool = True) -> Floats | None:
        program, choices = self.program, list(self._choices.values())
        solution = program.solve(seconds=self._model.seconds_left, integers=[])
        for _ in range(PARAMS.polish.most_turns):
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
        costs[self.program.slacks] = 0
        unmoved = (costs[np.array(self._balance.fills)] * linear.fills).sum()
        return float(unmoved + self._bill.unmoved - costs @ solution)

    def proposal(self, solution: Floats) -> Proposal:
        moved = {
            knob: sum(solution[v] * by for v, by in terms) for knob, terms in self._moves.items()
        }
        schedule, knobs = moved_schedule(self._model, self.schedule, moved, self.grid)
        return Proposal(schedule, knobs, self.saving(solution), self.loans(solution))
