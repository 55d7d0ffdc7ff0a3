"""What the rest of the day will cost a group, if its tanks were one: the guide of a sweep."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from pumpsched.auto.model.balance import fill_bounds
from pumpsched.auto.model.model import Model
from pumpsched.auto.model.periods import period_edges, settings_of
from pumpsched.auto.model.sampler import State
from pumpsched.auto.model.survey import Group
from pumpsched.auto.params import PARAMS
from pumpsched.clock import HOUR
from pumpsched.network.model import Floats
from pumpsched.schedule import Schedule

_GRID = np.linspace(0, 1, 161)
_SAMPLED = np.linspace(0.02, 0.98, 5)

ObservedSteps = dict[tuple[int, tuple[int, ...]], Floats]
"""By period and way, the steps of an earlier sweep: fill before, fill after, cost, and fault."""


def _corrected(
    fill: Floats, cost: Floats, barred: np.ndarray, steps: Floats, leeway: float
) -> tuple[Floats, Floats, np.ndarray]:
    """The tanks are not really one: some fill first. Real steps show what that does."""
    steps = steps[np.argsort(steps[:, 0])]
    sound, faulty = steps[steps[:, 3] == 0], steps[steps[:, 3] > 0, 0]
    if len(sound) < 5:
        return fill, cost, barred
    bins = np.array([part.mean(0) for part in np.array_split(sound, 5)]).T
    fill, cost = (
        guess + np.interp(_GRID, bins[0], real - np.interp(bins[0], _GRID, guess))
        for guess, real in ((fill, bins[1]), (cost, bins[2]))
    )
    below, above = sound[0, 0] - leeway > _GRID, sound[-1, 0] + leeway < _GRID
    ends_faulty = (faulty < sound[0, 0]).any(), (faulty > sound[-1, 0]).any()
    return fill, cost, below & (barred | ends_faulty[0]) | above & (barred | ends_faulty[1])


def running(model: Model, schedule: Schedule, group: Group, way: Sequence[int], time: int) -> State:
    """The group runs `way` at full speed, and the others as in the schedule. No fills are set."""
    speeds = tuple(model.sampler.full_speed[kind[0]] for kind in group.kinds)
    state = State(time, np.empty(0), model.sampler.settings_at(schedule, time), ())
    return state.having(settings_of(group, tuple(way), speeds))


class CostToGo:
    def __init__(
        self, model: Model, schedule: Schedule, group: Group, leeway: float, seen: ObservedSteps
    ) -> None:
        """`leeway` is the fill by which it overlooks a limit, so that it errs towards hope."""
        problem, survey, edges = model.problem, model.survey, period_edges(model.problem)
        tanks = list(group.tanks) or list(range(len(problem.network.tanks)))
        self._weights = np.zeros(len(problem.network.tanks))
        self._weights[tanks] = [problem.network.tanks[at].capacity for at in tanks]
        self._weights /= self._weights.sum()
        self._shape = tuple(len(kind) + 1 for kind in group.kinds)
        ways = np.array(list(np.ndindex(self._shape)))
        links = [problem.pumps[at] for at in group.links]
        starts = np.maximum(ways[None] - ways[:, None], 0).sum(2)
        allowances = [problem.start_allowance(link) for link in links]
        limit, counted = sum(filter(None, allowances)), problem.days == 1 and None not in allowances
        if not counted or starts.size * (limit + 1) * len(_GRID) > PARAMS.grid.most_table_cells:
            starts, limit = starts * 0, 0
        self._limit = limit
        low, high = (
            np.minimum(b, 1) @ self._weights
            for b in fill_bounds(model, problem.limits, edges, 0, 0)
        )
        price = 2 * float(survey.water_prices[tanks].sum())
        hopeless = 10 * price

        # Indexed by the day's first way, the last way, the starts used, and the fill.
        spent = np.arange(limit + 1) + starts.T[:, :, None] * any(
            link.initial is None for link in links
        )
        later = np.repeat(hopeless * (spent > limit)[..., None], len(_GRID), -1)
        self._tables = [later]
        for period, (start, end) in reversed(list(enumerate(pairwise(edges)))):
            best, hours = np.full_like(later, np.inf), (end - start) / HOUR
            for number, way in enumerate(ways):
                state = running(model, schedule, group, way, (start + end) // 2)
                samples = [
                    model.sampler.sample(state._replace(fills=np.full(len(self._weights), f)))
                    for f in _SAMPLED
                ]
                gain, rate, faults = (
                    np.interp(_GRID, _SAMPLED, values)
                    for values in np.transpose(
                        [(s.inflow @ self._weights, s.rate, s.all_faults > 0) for s in samples]
                    )
                )
                fill, cost, barred = _GRID + gain * hours, rate * hours, faults > 0.99
                if (steps := seen.get((period, tuple(way.tolist())))) is not None:
                    fill, cost, barred = _corrected(fill, cost, barred, steps, leeway)
                missed = np.maximum(
                    np.maximum(low[period + 1] - fill, fill - high[period + 1]) - leeway, 0
                )
                cost = cost + price * missed + survey.fault_price * barred
                ahead = later[:, number][:, :, self._cell(fill)] + cost
                ahead = np.concatenate([ahead, np.full_like(ahead[:, :1], hopeless)], 1)
                used = np.minimum(np.arange(limit + 1) + starts[:, number, None], limit + 1)
                best = np.minimum(best, ahead[:, used])
            self._tables.insert(0, (later := best).astype(np.float32))

    def pooled(self, fills: Floats) -> Floats:
        return fills @ self._weights

    def _cell(self, fill: Floats) -> np.ndarray:
        return np.rint(np.clip(fill, 0, 1) * (len(_GRID) - 1)).astype(int)

    def cost_to_go(self, counts: np.ndarray, starts: np.ndarray, fills: Floats) -> Floats:
        first, last = (np.ravel_multi_index(tuple(counts[:, at].T), self._shape) for at in (0, -1))
        table = self._tables[counts.shape[1]]
        return table[first, last, np.minimum(starts, self._limit), self._cell(self.pooled(fills))]
