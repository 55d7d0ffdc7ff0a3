"""Dynamic programming through the day, on real EPANET steps, for one group on a coarse grid.

On a grid there are no switch times to polish, and the best schedule often clears a limit by
less than the linear model's error. Only the most promising states go on, more in each sweep.
"""

from dataclasses import dataclass, field
from itertools import product

import numpy as np

from pumpsched.auto.grid.cost_to_go import CostToGo, ObservedSteps, running
from pumpsched.auto.model.balance import fill_bounds
from pumpsched.auto.model.model import Model
from pumpsched.auto.model.periods import period_edges
from pumpsched.auto.model.program import Program
from pumpsched.auto.model.survey import Group
from pumpsched.auto.model.trials import Trial, Trials
from pumpsched.auto.params import PARAMS
from pumpsched.auto.plan.commitment import Commitment
from pumpsched.clock import DAY, HOUR
from pumpsched.network.model import Floats
from pumpsched.schedule import Run, Schedule, overlap, tidy


@dataclass
class Beam:
    """A row per state."""

    levels: Floats
    cost: Floats
    faults: Floats
    peaks: Floats
    starts: np.ndarray
    """Today's, for each kind of pump. Which of like pumps takes a start is settled at the end."""
    counts: np.ndarray
    """State × period × kind: how many have run."""

    def __getitem__(self, rows: np.ndarray) -> "Beam":
        return Beam(*(column[rows] for column in vars(self).values()))


@dataclass
class Sweep:
    schedule: Schedule
    """What the other groups do."""
    group: Group
    width: int
    seen: ObservedSteps
    """Left by the last sweep of this group, and renewed by this one."""
    safety: float = 0
    """From 0 to 1: how far it keeps from the limits, since the audit takes other steps."""
    best: Trial | None = None
    _beam: Beam | None = None
    _cost_to_go: CostToGo = field(init=False)

    def step(self, trials: Trials, rng: np.random.Generator) -> bool:
        """Go through one more period. Returns whether there is more to do."""
        model = trials.model
        edges = period_edges(model.problem)
        if self._beam is None:
            self._cost_to_go = CostToGo(
                model, self.schedule, self.group, rng.uniform(*PARAMS.grid.leeway_fills), self.seen
            )
            levels = np.array([[tank.initial_level for tank in model.problem.network.tanks]])
            nothing = np.zeros((1, 0, len(self.group.kinds)), np.int8)
            peaks = np.zeros((1, len(model.bill.charges)))
            self._beam = Beam(levels, np.zeros(1), np.zeros(1), peaks, nothing.sum(1), nothing)
        period = self._beam.counts.shape[1]
        if period == len(edges) - 1:
            self._try_finalists(trials, self._beam, edges)
            return False
        ways = product(
            *(
                self._counts_allowed(model, kind, edges[period : period + 2])
                for kind in self.group.kinds
            )
        )
        branches = [self._branch(model, self._beam, np.array(way, np.int8), edges) for way in ways]
        beam = Beam(
            *map(np.concatenate, zip(*(vars(branch).values() for branch in branches), strict=True))
        )
        if not len(beam.cost):
            return False
        beam = beam[beam.faults <= PARAMS.grid.fault_ratio * beam.faults.min()]
        self._beam = beam if period == len(edges) - 2 else self._thinned(model, beam, rng)
        return True

    def _counts_allowed(self, model: Model, kind: tuple[int, ...], span: list[int]) -> range:
        links, window = [model.problem.pumps[at] for at in kind], (span[0], span[1])
        least = sum(bool(overlap(link.must_run, window)) for link in links)
        return range(least, sum(not overlap(link.unavailable, window) for link in links) + 1)

    def _branch(self, model: Model, beam: Beam, way: np.ndarray, edges: list[int]) -> Beam:
        problem, period = model.problem, beam.counts.shape[1]
        start, end = edges[period : period + 2]
        beam = self._switched(model, beam, way, edges)
        state = running(model, self.schedule, self.group, way.tolist(), start)
        step = min(
            problem.network.times.hydraulic_step,
            PARAMS.grid.audited_step_seconds if model.audits else DAY,
        )
        closing = model.audits or end == problem.horizon
        before = self._cost_to_go.pooled(model.sampler.fills(beam.levels))
        (beam.levels, *extremes), energy, power, faults = model.sampler.advance(
            state,
            beam.levels,
            end - start,
            step,
            closing,
            self.safety * PARAMS.grid.most_pressure_margin,
        )
        peaks = np.maximum(beam.peaks, model.bill.charged(power, (start, end)))
        beam.cost = beam.cost + energy
        if model.bill.charges:
            beam.cost += model.bill.demand_cost(peaks) - model.bill.demand_cost(beam.peaks)
        low, high = self._bounds(model, edges)
        outside = sum(
            np.maximum(low[row] - fills, 0) + np.maximum(fills - high[row], 0)
            for fills, row in zip(
                model.sampler.fills(np.array([beam.levels, *extremes])),
                (period + 1, 0, 0),
                strict=True,
            )
        )
        for cap in problem.limits.power_caps:
            faults += overlap([cap.span], (start, end)) * (power.sum(1) > cap.kw) / HOUR
        faults += np.sum(outside, 1)
        after = self._cost_to_go.pooled(model.sampler.fills(beam.levels))
        steps = np.transpose([before, after, energy, faults])
        self.seen[period, tuple(way.tolist())] = steps[
            :: len(steps) // PARAMS.grid.steps_remembered + 1
        ]
        beam.faults, beam.peaks = beam.faults + faults, peaks
        return beam

    def _bounds(self, model: Model, edges: list[int]) -> tuple[Floats, Floats]:
        """Row 0 holds throughout the day, and alone has a margin. The start is always inside it."""
        limits, tanks = model.problem.limits, model.problem.network.tanks
        low, high = fill_bounds(model, limits, edges, 0, clear=1e-8)
        floor, ceiling = fill_bounds(
            model, limits, edges, self.safety * PARAMS.grid.most_fill_margin, 1e-8
        )
        start = model.sampler.fills(np.array([tank.initial_level for tank in tanks]))
        low[0], high[0] = np.clip(start, low[0], floor[0]), np.clip(start, ceiling[0], high[0])
        return low, high

    def _switched(self, model: Model, beam: Beam, way: np.ndarray, edges: list[int]) -> Beam:
        """The states that may run this way next, with that recorded."""
        problem, period = model.problem, beam.counts.shape[1]
        counts = np.concatenate([beam.counts, np.tile(way, (len(beam.cost), 1, 1))], 1)
        starts = beam.starts * (edges[period] % DAY > 0)
        allowed = np.ones(len(beam.cost), bool)
        for place, kind in enumerate(self.group.kinds):
            links, own = [problem.pumps[at] for at in kind], counts[:, :, place]
            repeats = any(link.initial is None for link in links)
            before = (
                own[:, 0] if repeats else sum(link.initial.on for link in links if link.initial)
            )
            starts[:, place] += np.maximum(way[place] - (own[:, -2] if period else before), 0)
            if repeats and period == len(edges) - 2 and problem.days == 1:
                starts[:, place] += np.maximum(own[:, 0] - way[place], 0)
            daily = [problem.daily_starts(link) for link in links]
            if all(daily):
                allowed &= starts[:, place] <= sum(d[edges[period] // DAY] for d in daily if d)
            if len(links) == 1:
                step = edges[1]
                if links[0].max_run and period >= (most := links[0].max_run // step):
                    allowed &= ~own[:, -most - 1 :].all(1)
                least = -(-((links[0].min_rest if way[place] else links[0].min_run) or 0) // step)
                if least > 1 and period:
                    recent = own[:, -least - 1 : -1]
                    allowed &= (recent[:, -1] == way[place]) | (recent != way[place]).all(1)
        if problem.max_total_starts is not None:
            allowed &= starts.sum(1) <= problem.max_total_starts
        return Beam(beam.levels, beam.cost, beam.faults, beam.peaks, starts, counts)[allowed]

    def _thinned(self, model: Model, beam: Beam, rng: np.random.Generator) -> Beam:
        """The most promising states, though only a few from any one cell of tank levels."""
        fills, starts = model.sampler.fills(beam.levels), beam.starts.sum(1)
        promise = beam.cost + self._cost_to_go.cost_to_go(beam.counts, starts, fills)
        pumps = np.hstack([beam.counts[:, 0], beam.counts[:, -1], beam.starts])
        order, kept = np.argsort(promise), []
        for size, share in PARAMS.grid.cells:
            cells = np.hstack([pumps, (fills / size + rng.random(fills.shape[1])).astype(int)])
            firsts = np.sort(np.unique(cells[order], axis=0, return_index=True)[1])[
                : int(share * self.width)
            ]
            kept.append(order[firsts])
            order = np.delete(order, firsts)
        return beam[np.sort(np.concatenate(kept))]

    def _try_finalists(self, trials: Trials, beam: Beam, edges: list[int]) -> None:
        for row in np.argsort(beam.cost)[: PARAMS.grid.finalists]:
            if (schedule := self._assigned(trials.model, beam.counts[row], edges)) is not None:
                trial = trials.screened(schedule)
                self.best = min(self.best or trial, trial, key=lambda own: own.merit)
                if not trial.penalty:
                    return

    def _assigned(self, model: Model, counts: np.ndarray, edges: list[int]) -> Schedule | None:
        """Share the counts among like pumps, within each pump's own limits."""
        program, whole = Program(model.allowance.solver_failures), [True] * len(counts)
        links = {
            at: Commitment(program, link, model.problem.daily_starts(link), edges, whole, 1)
            for at, link in enumerate(model.problem.pumps)
            if at in self.group.links
        }
        for period, way in enumerate(counts.tolist()):
            for kind, count in zip(self.group.kinds, way, strict=True):
                program.row([(links[at].shares[period], 1) for at in kind], count, count)
        if (
            solution := program.solve(seconds=model.seconds_left, gap=0.5)
        ) is None or program.objective > 1:
            return None
        return tuple(
            tidy(Run(*span) for _, span in links[at].spans(solution)) if at in links else runs
            for at, runs in enumerate(self.schedule)
        )
