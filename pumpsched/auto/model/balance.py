"""The tanks' water balance and their limits, as rows of a program."""

from collections.abc import Iterator, Sequence
from math import inf

import numpy as np

from pumpsched.auto.model.model import Model
from pumpsched.auto.model.program import Program, Terms
from pumpsched.auto.model.sampler import Sample, Slopes, State
from pumpsched.auto.model.trials import Trial, Trials
from pumpsched.auto.params import PARAMS
from pumpsched.clock import HOUR
from pumpsched.network.model import Floats
from pumpsched.problem.problem import Limits


def fill_bounds(
    model: Model,
    limits: Limits,
    times: Sequence[int],
    margin: float | Floats,
    clear: float = PARAMS.limits.lowest_fill,
) -> tuple[Floats, Floats]:
    """The lowest and highest fill at each time, a column per tank. A tank's own top is left out."""
    tanks = model.problem.network.tanks
    bands = np.transpose(
        [band or (t.min_level, t.max_level) for t, band in zip(tanks, limits.bands, strict=True)]
    )
    margins = np.broadcast_to(margin, len(tanks))
    floor, ceiling = model.sampler.fills(bands)
    start = model.sampler.fills(np.array([tank.initial_level for tank in tanks]))
    # A limit that the tank begins at, or close to, leaves no room for a margin.
    floor = np.minimum(floor + margin, np.maximum(floor, start))
    floor = np.where(
        model.may_empty & (floor <= margin), 0, np.maximum(floor, np.minimum(clear + margin, start))
    )
    low = np.tile(floor, (len(times), 1))
    high = np.tile(np.where(ceiling < 1 - 1e-9, ceiling - margin, inf), (len(times), 1))
    for at, (tank, ends) in enumerate(zip(tanks, limits.end_volumes, strict=True)):
        least, most = ((volume - tank.min_volume) / tank.capacity for volume in ends)
        room = 0 if least < 1e-6 else min(margins[at], (most - least) / 3)
        low[-1, at], high[-1, at] = max(low[-1, at], least + room), min(high[-1, at], most - room)
    for at, moment, level in limits.targets:
        row = min(int(np.searchsorted(times, moment)), len(times) - 1)
        fill = (float(tanks[at].volume(level)) - tanks[at].min_volume) / tanks[at].capacity
        low[row, at] = max(low[row, at], fill + margins[at])
    return low, high


def bounds_for(
    trials: Trials, trial: Trial, times: Sequence[int], margin: float | Floats
) -> tuple[Floats, Floats]:
    """Bounds on the trial's first run, such that its other runs keep theirs by moving with it."""
    model, moments = trials.model, np.array(times, float)
    own = model.sampler.fills_at(trial.trace, moments)
    lows, highs = [], []
    for check, limits in trials.aims(trial).items():
        low, high = fill_bounds(model, limits, times, margin)
        low = np.maximum(low, _reserves_once_clear(model, limits, own, margin))
        verdict = trial.verdicts[check]
        for day in (verdict.day, *verdict.other_days):
            if not day.trace.halt:
                lead = model.sampler.fills_at(day.trace, moments) - own
                lows.append(np.where(low > 0, low - lead, 0))
                highs.append(high - lead)
    low, high = (np.max(lows, 0), np.min(highs, 0)) if lows else (low, high)
    # An end level that was taken from the own controls may be all that the tank can be given.
    content = model.eased_ends & (own[-1] > low[-1] - margin)
    content &= np.less_equal(margin, PARAMS.polish.safe_margin_fill)  # it has not missed yet
    low[-1] = np.where(content, np.minimum(low[-1], own[-1]), low[-1])
    # A tank that may be empty is not emptied for any longer than it is.
    low = np.where(
        model.may_empty, np.maximum(low, np.minimum(PARAMS.limits.lowest_fill, own)), low
    )
    return low, high


def _reserves_once_clear(
    model: Model, limits: Limits, fills: Floats, margin: float | Floats
) -> Floats:
    """A tank that begins at its reserve has room for as much margin as it has risen so far."""
    floors = fill_bounds(model, limits, (0, model.problem.horizon), 0, clear=0)[0][0]
    wanted = np.where(floors > PARAMS.limits.lowest_fill, floors + margin, 0)
    return np.minimum(np.maximum.accumulate(fills), wanted)


def without_new_trips(
    model: Model, states: Sequence[State], bounds: tuple[Floats, Floats]
) -> tuple[Floats, Floats]:
    """After a link's last switch, its tank stays clear of the level that would switch it again."""
    low, high = (bound.copy() for bound in bounds)
    for other, at, above, level, opens in model.sampler.float_controls:
        tank, is_open = (
            model.problem.network.tanks[at],
            [bool(state.others[other]) for state in states],
        )
        if is_open[-1] != opens:
            since = 1 + max((k + 1 for k, was in enumerate(is_open) if was == opens), default=0)
            fill = (float(tank.volume(level)) - tank.min_volume) / tank.capacity
            if above:
                high[since:, at] = np.minimum(
                    high[since:, at], fill - PARAMS.limits.clear_of_a_trip_fill
                )
            else:
                low[since:, at] = np.maximum(
                    low[since:, at], fill + PARAMS.limits.clear_of_a_trip_fill
                )
    return low, high


class Balance:
    """A fill per tank and time. Water can be borrowed or spilled at a price, so it solves."""

    def __init__(
        self,
        program: Program,
        model: Model,
        times: Sequence[int],
        bounds: tuple[Floats, Floats],
        markup: float = 1,
    ) -> None:
        self._program, self._hours = program, np.diff(times) / HOUR
        self.prices = (model.survey.water_prices * markup).tolist()
        self._fault_price = model.survey.fault_price * markup
        self.high = np.clip(bounds[1], 0, 1)
        self.low = np.minimum(bounds[0], self.high)
        tanks = model.problem.network.tanks
        self.low[0] = self.high[0] = model.sampler.fills(np.array([t.initial_level for t in tanks]))
        self.fills = [
            [program.variable(0, *pair) for pair in zip(low, high, strict=True)]
            for low, high in zip(self.low.tolist(), self.high.tolist(), strict=True)
        ]
        self._first_rows: list[int] = []
        self.loans: list[int] = []

    def add_period(self, gain: Floats, slopes: Slopes, about: Floats, late: float = 0.5) -> None:
        """The next period gains `gain` at the fills `about`, taken `late` of the way through it."""
        program, period = self._program, len(self._first_rows)
        hours, (before, after) = self._hours[period], self.fills[period : period + 2]
        coupling = slopes.inflow * hours
        constants = (gain - coupling @ about).tolist()
        # Tanks that level out within the period would make an even weighting oscillate.
        weights = np.maximum(late, 1 - 1 / np.maximum(-coupling.diagonal(), 1e-9)).tolist()
        for tank, row in enumerate(coupling.tolist()):
            terms = [(before[tank], 1.0), (after[tank], -1.0)]
            for other, slope in enumerate(row):
                if slope:
                    terms += [
                        (before[other], slope * (1 - weights[other])),
                        (after[other], slope * weights[other]),
                    ]
            added = program.row(terms, -constants[tank], -constants[tank], self.prices[tank])
            program.defined[added] = after[tank]
            self.loans += [len(program.costs) - 2, len(program.costs) - 1]
            if tank == 0:
                self._first_rows.append(added)
            program.costs[before[tank]] += slopes.rate[tank] * hours * (1 - late)
            program.costs[after[tank]] += slopes.rate[tank] * hours * late
        program.offset -= float(slopes.rate @ about) * hours

    def add_effect(self, variable: int, period: int, gain: Floats) -> None:
        self._program.add_to_rows(variable, self._first_rows[period], gain)

    def keep_pressure(
        self,
        period: int,
        node: int,
        margin: float,
        slopes: Slopes,
        about: Floats,
        terms: Terms = (),
        overrun: Terms = (),
    ) -> None:
        """`margin` at the fills `about`, plus `terms`, stays above zero all through the period.

        `overrun` is what moving the period's end adds there.
        """
        slope, terms = slopes.margins[node], list(terms)
        felt = np.flatnonzero(np.abs(slope) > 0.01)
        for fills, extra in zip(self.fills[period : period + 2], ((), overrun), strict=True):
            levels = [(fills[tank], slope[tank]) for tank in felt]
            least = sum(about[tank] * slope[tank] for tank in felt) - margin
            self._program.row([*levels, *terms, *extra], least, price=self._fault_price)

    def values(self, solution: Floats) -> Floats:
        return solution[np.array(self.fills)]


def nodes_at_risk(samples: Sequence[Sample], slopes: Slopes, about: Floats) -> Iterator[int]:
    """Of the nodes that falling tanks could take to their limit: the worst, and each tank's."""
    if slopes.margins.size:
        fall = np.maximum(slopes.margins, 0) @ np.clip(about, 0.05, 1)
        fall -= np.minimum(slopes.margins, 0) @ np.clip(1 - about, 0.05, 1)
        margins = np.min([sample.margins for sample in samples], 0)
        risk = np.where(fall > 0.02, margins / np.maximum(fall, 0.02), inf)
        order = np.argsort(risk)[: int((risk < 1).sum())]
        firsts = np.unique(
            np.hstack([slopes.margins, -slopes.margins])[order].argmax(1), return_index=True
        )[1]
        yield from dict.fromkeys(
            [*order[: PARAMS.limits.watched_nodes].tolist(), *order[firsts].tolist()]
        )
