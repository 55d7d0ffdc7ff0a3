"""Solving the model of a day: relaxed, for a trajectory and an estimate, or with its starts."""

from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise

import numpy as np

from pumpsched.auto.model.balance import Balance, nodes_at_risk, without_new_trips
from pumpsched.auto.model.bill_rows import BillRows
from pumpsched.auto.model.model import Model
from pumpsched.auto.model.periods import Option, Period, on_coarse_grid, settings_of
from pumpsched.auto.model.program import Program
from pumpsched.auto.model.sampler import State
from pumpsched.auto.model.standby import keep_counts, keep_starts_apart
from pumpsched.auto.model.totals import Totals
from pumpsched.auto.model.trials import Trial
from pumpsched.auto.params import PARAMS
from pumpsched.auto.plan.commitment import Commitment
from pumpsched.auto.plan.rounding import rounded
from pumpsched.clock import HOUR
from pumpsched.network.model import Floats
from pumpsched.schedule import Schedule, on_spans, overlap, tidy


class DayProgram:
    def __init__(
        self,
        model: Model,
        edges: Sequence[int],
        periods: list[Period],
        bounds: tuple[Floats, Floats],
        gains: Floats | None = None,
    ) -> None:
        """`gains` are what the tanks really gained in each period, in the states sampled."""
        self._model, self._periods, self._edges = model, periods, edges
        problem, survey = model.problem, model.survey
        self.program = program = Program(model.allowance.solver_failures)
        self._spans = list(pairwise(edges))
        self._hours = (np.diff(edges) / HOUR).tolist()
        caps = [
            [cap.kw for cap in problem.limits.power_caps if overlap([cap.span], span)]
            for span in self._spans
        ]
        # A limit on power holds at every instant, so it cannot be met by a mix of options.
        self._whole = [
            bool(own) or on_coarse_grid(problem) or model.bill.may_set_peak(survey.ratings, span)
            for own, span in zip(caps, self._spans, strict=True)
        ]
        self.balance = Balance(
            program,
            model,
            edges,
            without_new_trips(model, [period.state for period in periods], bounds),
        )
        self._links = [
            Commitment(
                program, link, problem.daily_starts(link), edges, self._whole, survey.fault_price
            )
            for link in problem.pumps
        ]
        self._add_standby()
        self._totals = Totals(program, model, self.balance, edges, markup=1)
        self._totals.keep_about_samples([period.base for period in periods])
        self.decisions = [
            [v for at in group.links for v in self._links[at].on[1:]] for group in survey.groups
        ]
        """The integer variables, by group."""
        self._real_costs: dict[int, float] = {}
        self._shares: list[list[list[int]]] = []
        rows = BillRows(program, model.bill, edges, np.array([own.base.power for own in periods]))
        program.offset += rows.tier_cost(edges)
        for at, period in enumerate(periods):
            hours = self._hours[at]
            gain = period.base.inflow * hours if gains is None else gains[at]
            self.balance.add_period(gain, period.slopes, period.state.fills)
            program.offset += period.base.rate * hours
            self._shares.append([self._add_group(at, group) for group in range(len(survey.groups))])
            self._add_pressures(at)
            self._add_power(at, caps[at], rows)
        self._real_costs |= {
            v: program.costs[v] for v in [*rows.variables, *sum(self.balance.fills, [])]
        }
        if problem.max_total_starts is not None:
            for day in range(problem.days):
                terms = [term for link in self._links for term in link.starts_on(day)]
                used = sum(
                    link.initial.starts_used for link in problem.pumps if link.initial and not day
                )
                program.row(
                    terms,
                    high=problem.max_total_starts - used,
                    price=PARAMS.merit.start_fault_hours * survey.fault_price,
                )
        if model.warm_start:
            self._add_change_cost(model.warm_start)

    def _add_standby(self) -> None:
        problem, price = (
            self._model.problem,
            PARAMS.merit.length_fault_hours * self._model.survey.fault_price,
        )
        for group in problem.groups:
            keep_counts(self.program, group, [link.shares for link in self._links], price)
            keep_counts(self.program, group, [link.on[1:] for link in self._links], price)
            if group.start_gap and all(self._whole):
                starts = [link.starts for link in self._links]
                keep_starts_apart(self.program, group, starts, self._edges, price)

    def _add_group(self, at: int, number: int) -> list[int]:
        program, survey, period = self.program, self._model.survey, self._periods[at]
        options, hours = period.options[number], self._hours[at]
        faults = [self._faults(option, at) for option in options]
        shares = []
        for option, fault in zip(options, faults, strict=True):
            gain, rate = (
                option.sample.inflow - option.against.inflow,
                option.sample.rate - option.against.rate,
            )
            if (tank := option.full) is not None:  # the balance adds the effect of the level itself
                rise = 1 - period.state.fills[tank]
                gain, rate = (
                    gain - period.slopes.inflow[:, tank] * rise,
                    rate - period.slopes.rate[tank] * rise,
                )
            cost = (rate + survey.fault_price * (fault - min(faults))) * hours
            shares.append(program.variable(cost, 0, 1))
            self._real_costs[shares[-1]] = rate * hours
            self.balance.add_effect(shares[-1], at, gain * hours)
            self._totals.add_effect(shares[-1], at, option.sample, option.against, hours)
        program.row([(share, 1) for share in shares], 1, 1)
        pairs = list(zip(shares, options, strict=True))
        for place, kind in enumerate(survey.groups[number].kinds):
            running = [
                (share, -option.counts[place]) for share, option in pairs if option.counts[place]
            ]
            program.row([*running, *((self._links[link].shares[at], 1) for link in kind)], 0, 0)
            for count in range(1, len(kind)) if self._whole[at] else ():
                self._add_flag(
                    number, [share for share, o in pairs if o.counts[place] > count], exact=True
                )
        for tank in survey.groups[number].tanks:
            if shut := [share for share, option in pairs if option.full == tank]:
                full = self._add_flag(number, shut, exact=False)
                floor = self.balance.low[at + 1, tank]
                program.row([(self.balance.fills[at + 1][tank], 1), (full, floor - 1)], floor)
        return shares

    def _add_flag(self, group: int, shares: list[int], exact: bool) -> int:
        flag = self.program.variable(0, 0, 1, integer=True)
        self.program.row([(flag, 1), *((share, -1) for share in shares)], 0, 0 if exact else 1)
        self.decisions[group].append(flag)
        return flag

    def _faults(self, option: Option, at: int) -> float:
        """In a whole period, a margin that other levels could cure is left to its own rows."""
        sample, period = option.sample, self._periods[at]
        if self._whole[at] and sample.pressure_faults:
            slopes, fills = period.slopes.margins, period.state.fills
            cure = np.maximum(slopes, 0) @ (1 - fills) - np.minimum(slopes, 0) @ fills
            sample = sample._replace(margins=sample.margins + cure)
        return sample.all_faults

    def _options(self, at: int) -> list[tuple[int, Option]]:
        groups = zip(self._shares[at], self._periods[at].options, strict=True)
        return [pair for shares, options in groups for pair in zip(shares, options, strict=True)]

    def _add_pressures(self, at: int) -> None:
        period, options = self._periods[at], self._options(at)
        sound = [option.sample for _, option in options if not self._faults(option, at)]
        for node in nodes_at_risk([period.base, *sound], period.slopes, period.state.fills):
            changes = [
                (share, o.sample.margins[node] - o.against.margins[node]) for share, o in options
            ]
            terms = [term for term in changes if abs(term[1]) > 0.01]
            self.balance.keep_pressure(
                at, node, period.base.margins[node], period.slopes, period.state.fills, terms
            )

    def _add_power(self, at: int, caps: list[float], rows: BillRows) -> None:
        model, period, program = self._model, self._periods[at], self.program
        changes = [(share, o.sample.power - o.against.power) for share, o in self._options(at)]
        if caps:
            price = 20 * model.survey.fault_price / max(model.survey.ratings.max(), 1)
            total = [(share, change.sum()) for share, change in changes]
            program.row(
                total,
                high=PARAMS.merit.cap_share * min(caps) - period.base.power.sum(),
                price=price,
            )
        before = [program.costs[share] for share, _ in changes]
        rows.add_period(at, changes)
        if model.bill.generating:
            columns = model.sampler.columns
            groups = [
                (
                    [columns[link] for link in group.links if link in columns],
                    [
                        (v, o.sample.power, o.against.power)
                        for v, o in zip(shares, own, strict=True)
                    ],
                )
                for group, shares, own in zip(
                    model.survey.groups, self._shares[at], period.options, strict=True
                )
            ]
            rows.share_generation(at, period.state.time, groups)
        for (share, _), cost in zip(changes, before, strict=True):
            self._real_costs[share] += program.costs[share] - cost

    def _add_change_cost(self, warm: Schedule) -> None:
        model = self._model
        for link, runs, cost in zip(self._links, warm, model.survey.running_costs, strict=True):
            for share, span, hours in zip(link.shares, self._spans, self._hours, strict=True):
                before = overlap(on_spans(runs), span) / (span[1] - span[0])
                self.program.row([(share, 1)], before, before, model.change_cost * cost * hours)

    def relaxed(self) -> Floats | None:
        return self.program.solve(seconds=self._model.seconds_left, integers=[])

    def solve(
        self,
        rng: np.random.Generator,
        kept: Schedule | None = None,
        free: Sequence[int] = (),
    ) -> Floats | None:
        """Fix the integers a few groups at a time, the small pumps first: the large ones can adapt.

        With `kept`, only the groups in `free` depart from that schedule.
        """
        survey, program = self._model.survey, self.program
        known: dict[int, float] = {}
        for link, runs in zip(self._links, kept or (), strict=False):
            known |= link.fixed_to(on_spans(runs))
        groups = list(free) if kept else list(range(len(survey.groups)))
        groups.sort(key=lambda group: survey.running_costs[survey.groups[group].links].sum())
        loose = {variable for group in groups for variable in self.decisions[group]}
        fixed = {variable: value for variable, value in known.items() if variable not in loose}
        solution = program.solve(seconds=self._model.seconds_left, integers=[], fixed=fixed)
        while groups and solution is not None:
            block = [groups.pop(0)]
            while (
                groups
                and sum(len(self.decisions[g]) for g in (*block, groups[0]))
                <= PARAMS.plan.block_integers
            ):
                block.append(groups.pop(0))
            integers = [variable for group in block for variable in self.decisions[group]]
            remote = {
                v: solution[v]
                for group in self._remote_from(block)
                for own in self._shares
                for v in own[group]
            }
            seconds = self._model.seconds_left / (2 + len(groups) / 2)
            found = program.solve(
                seconds=seconds, integers=integers, fixed=fixed | remote,
                nodes=PARAMS.plan.branch_nodes,
                gap=PARAMS.plan.gap * self._share_of_cost(block), seed=int(rng.integers(2**31)),
            )  # fmt: skip
            solution = solution if found is None else found
            fixed |= {
                variable: round(solution[variable]) for variable in integers if found is not None
            }
        return solution

    def energy_cost(self, solution: Floats) -> float | None:
        """The solution's cost without its penalties, or None if it had to borrow much water."""
        if solution[self.balance.loans].sum() > PARAMS.plan.most_borrowed_fills:
            return None
        return self.program.offset + sum(cost * solution[v] for v, cost in self._real_costs.items())

    def hours(self, solution: Floats) -> dict[str, float]:
        pairs = zip(self._model.problem.pumps, self._links, strict=True)
        return {link.id: float(solution[own.shares] @ self._hours) for link, own in pairs}

    def shake(self, rng: np.random.Generator, size: float) -> None:
        """Make each pump-hour a little dearer or cheaper, to reach another plan of like cost."""
        for link, cost in zip(self._links, self._model.survey.running_costs, strict=True):
            for share, hours in zip(link.shares, self._hours, strict=True):
                self.program.costs[share] += rng.normal(0, size) * cost * hours

    def neighbourhood(self, rng: np.random.Generator, trial: Trial) -> list[int]:
        """A group, preferably one with a tank at fault, and a few that share tanks with it."""
        groups, tanks = self._model.survey.groups, self._model.problem.network.tanks
        broken = {
            violation.where
            for verdict in trial.verdicts.values()
            for violation in verdict.violations
        }
        at_fault = self._tanks_touched[:, [tank.id in broken for tank in tanks]].any(1)
        weights = (1 + 2 * len(groups) * at_fault) * np.array(
            [bool(group.links) for group in groups]
        )
        first = int(rng.choice(len(groups), p=weights / weights.sum()))
        remote = self._remote_from([first])
        near = [
            at for at in rng.permutation(len(groups)).tolist() if at != first and at not in remote
        ]
        return [first, *near[: rng.integers(3)]]

    def rounded(self, solution: Floats) -> Floats | None:
        """Round the relaxed solution a few groups at a time, and let the others adapt."""
        survey, problem, fixed = self._model.survey, self._model.problem, dict[int, float]()
        groups = [group for group in survey.groups if group.links]
        groups.sort(key=lambda group: survey.running_costs[group.links].sum())
        for batch in np.array_split(
            np.arange(len(groups)), min(len(groups), PARAMS.plan.rounding_passes)
        ):
            for kind in (kind for at in batch for kind in groups[at].kinds):
                running = sum(solution[self._links[link].shares] for link in kind)
                for link, spans in rounded(
                    problem, kind, np.asarray(running).tolist(), self._edges
                ).items():
                    fixed |= self._links[link].fixed_to(spans)
            if (
                found := self.program.solve(
                    seconds=self._model.seconds_left, integers=[], fixed=fixed
                )
            ) is None:
                return None
            solution = found
        return solution

    def _share_of_cost(self, block: list[int]) -> float:
        survey = self._model.survey
        links = [link for group in block for link in survey.groups[group].links]
        return max(float(survey.running_costs[links].sum() / survey.running_costs.sum()), 0.1)

    def _remote_from(self, block: list[int]) -> list[int]:
        """The groups that share no tank with the block, and can be held still meanwhile."""
        touched = self._tanks_touched
        near = touched[:, touched[block].any(0)].any(1)
        return [group for group in np.flatnonzero(~near).tolist() if group not in block]

    @cached_property
    def _tanks_touched(self) -> np.ndarray:
        by_group = zip(*(period.options for period in self._periods[::4]), strict=True)
        effects = ([o.sample.inflow - o.against.inflow for o in sum(own, [])] for own in by_group)
        return np.array([np.abs(own).max(0) for own in effects]) > PARAMS.plan.touch_fill

    def states(self, solution: Floats) -> list[State]:
        """The solution's trajectory, with each group in the way that it mostly runs."""
        fills, states = self.balance.values(solution), []
        for at, period in enumerate(self._periods):
            state = period.state._replace(fills=(fills[at] + fills[at + 1]) / 2)
            groups = zip(self._model.survey.groups, self._shares[at], period.options, strict=True)
            for group, shares, options in groups:
                state = state.having(
                    settings_of(group, *options[int(solution[shares].argmax())][:2])
                )
            states.append(state)
        return states

    def schedule(self, solution: Floats) -> Schedule:
        runs = {}
        for number, group in enumerate(self._model.survey.groups):
            for place, kind in enumerate(group.kinds):
                for link in kind:
                    runs[link] = tidy(
                        self._model.run_of(link, *span, self._speed(solution, at, number, place))
                        for at, span in self._links[link].spans(solution)
                    )
        return tuple(runs[link] for link in sorted(runs))

    def _speed(self, solution: Floats, at: int, group: int, place: int) -> float:
        options = self._periods[at].options[group]
        speeds = [option.speeds[place] for option in options]
        if len({*speeds} - {0}) == 1:
            return max(speeds)
        weights = solution[self._shares[at][group]] * [option.counts[place] for option in options]
        return float(weights @ speeds / weights.sum()) if weights.sum() > 1e-9 else max(speeds)
