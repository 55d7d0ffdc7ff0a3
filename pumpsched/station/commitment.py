"""One line-up for each order of a series, given a cost per start and a shortest run.

Dynamic programming over the whole series. A state is a line-up and its locks: how many more
orders each recently started pump must run for. Each group has a slot for each of its pumps, with
the longest locks first, so identical pumps make no extra states. A backward pass that follows one
lock at a time gives a lower bound on the cost to go; a forward pass follows all locks, and keeps
the states with the lowest bounds. The plan is proven best if no state left out could beat it.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pumpsched.station.curves import Floats
from pumpsched.station.model import LineUp, Station

Integers = NDArray[np.int_]

_WIDTHS = (8, 64, 512)
"""States kept at each order, in successive attempts."""
_MOST_STATES = 200_000
_MOST_BOUND_WORK = 500_000_000
_MOST_BOUNDS = 20_000_000


class Commitment(NamedTuple):
    line_ups: list[LineUp]
    proven: bool


def commit(
    station: Station, candidates: Sequence[Sequence[LineUp]], edges: Sequence[int], rates: Floats
) -> Commitment:
    """`edges` are the seconds at which orders change, and `rates` the cost of 1 kW for each.

    Where no plan keeps every run long enough, as few runs as can be are cut short.
    """
    programme = _Programme(station, candidates, np.array(edges[:-1]), rates)
    best: list[int] = []
    least, proven = np.inf, False
    for width in _WIDTHS:
        if proven or (best and width * len(candidates) > _MOST_STATES):
            break
        path, cost, left_out = programme.search(width, least)
        if cost < least:
            best, least = path, cost
        proven = left_out >= least - programme.rounding
    return Commitment([each[at] for each, at in zip(candidates, best, strict=True)], proven)


class _Programme:
    def __init__(
        self,
        station: Station,
        candidates: Sequence[Sequence[LineUp]],
        times: Integers,
        rates: Floats,
    ) -> None:
        sizes = [len(group.pumps) for group in station.groups]
        self._group = np.repeat(np.arange(len(sizes)), sizes)
        self._rank = np.concatenate([np.arange(size) for size in sizes])
        self._slots = np.arange(sum(sizes))
        self._start_cost = station.start_cost
        # A pump that starts at an order is held for this many further orders.
        self._hold = np.searchsorted(times, times + station.min_run) - np.arange(len(times)) - 1
        self._hold = self._hold.clip(0)

        before, self._first_locks = _initial_state(station, times)
        # Entry 0 is the state before the first order, so entry `step` precedes order `step`.
        self._counts = [before[None], *(np.array([o.counts for o in each]) for each in candidates)]
        powers = [np.array([option.power for option in each]) for each in candidates]
        self._costs = [(own - own.min()) * rate for own, rate in zip(powers, rates, strict=True)]
        at_stake = sum(c.max() for c in self._costs) + station.start_cost * sum(sizes) * len(times)
        self._short_run_cost = 2 * at_stake or 1.0
        self.rounding = 1e-10 * self._short_run_cost

        work = len(self._slots) * sum(len(each) ** 2 for each in candidates)
        size = len(self._slots) * sum(map(len, candidates))
        longest = max(self._hold.max(), self._first_locks.max())
        # Following only the start of a long lock weakens the bound, but keeps it true.
        self._depth = int(min(longest, _MOST_BOUND_WORK // work, _MOST_BOUNDS // size))
        self._bounds = self._costs_to_go()

    def _moves(self, step: int) -> tuple[Integers, Floats, NDArray[np.bool_]]:
        """By line-up before and after: the starts in each slot's group, and the cost. Then, by
        line-up after: the slots that are idle."""
        before, after = self._counts[step], self._counts[step + 1]
        starts = np.maximum(after - before[:, None], 0)
        cost = self._costs[step] + self._start_cost * starts.sum(axis=2)
        return starts[:, :, self._group], cost, self._rank >= after[:, self._group]

    def _costs_to_go(self) -> list[Floats]:
        """After each order: by line-up, slot, and that slot's lock (0 for none)."""
        bounds = [np.zeros((len(self._counts[-1]), len(self._slots), self._depth + 1))]
        for step in range(len(self._costs) - 1, 0, -1):
            later = bounds[-1]
            starts, cost, idle = self._moves(step)
            new_lock = later[:, :, min(self._hold[step], self._depth)]
            unlocked = np.where(self._rank < starts, new_lock, later[:, :, 0]).max(axis=2)
            broken = later[:, :, :1] + self._short_run_cost
            carried = np.where(idle[:, :, None], broken, later[:, :, :-1])
            carried = np.concatenate([later[:, :, :1], carried], axis=2)
            to_go = np.full((len(cost), *later.shape[1:]), np.inf)
            for after in range(len(later)):
                via = np.maximum(carried[after], unlocked[:, after, None, None])
                np.minimum(to_go, via + cost[:, after, None, None], out=to_go)
            bounds.append(to_go)
        return bounds[::-1]

    def search(self, width: int, to_beat: float) -> tuple[list[int], float, float]:
        """The best path found, its cost, and the lowest bound of a state that had no room."""
        line_up, locks, spent = np.zeros(1, dtype=int), self._first_locks[None], np.zeros(1)
        trail, left_out = [], np.inf
        for step, bounds in enumerate(self._bounds):
            starts, cost, idle = self._moves(step)
            cut_short = (locks > 0).astype(float) @ idle.T
            totals = spent[:, None] + cost[line_up] + self._short_run_cost * cut_short
            source, after = np.nonzero(totals + bounds[:, 0, 0] < to_beat - self.rounding)
            shift = starts[line_up[source], after]
            moved = locks[source[:, None], self._slots - np.minimum(shift, self._rank)] - 1
            locks = np.where(self._rank < shift, self._hold[step], moved.clip(0)) * ~idle[after]
            spent = totals[source, after]
            bound = spent + bounds[after[:, None], self._slots, locks.clip(0, self._depth)].max(1)
            hopeful = np.flatnonzero(bound < to_beat - self.rounding)
            if not len(hopeful):
                return [], np.inf, left_out
            ranked = hopeful[np.lexsort((locks[hopeful].sum(1), spent[hopeful], bound[hopeful]))]
            kept, no_room = _undominated(ranked, after, locks, spent, width)
            left_out = min(left_out, bound[no_room].min(initial=np.inf))
            line_up, locks, spent = after[kept], locks[kept], spent[kept]
            trail.append((source[kept], line_up))
        state, path = spent.argmin(), []
        for sources, line_ups in reversed(trail):
            path.append(int(line_ups[state]))
            state = sources[state]
        return path[::-1], float(spent.min()), float(left_out)


def _undominated(
    ranked: Integers, line_up: Integers, locks: Integers, spent: Floats, width: int
) -> tuple[Integers, Integers]:
    """The first `width` states that no earlier one matches in both cost and locks, and the rest."""
    kept = ranked[:0]
    for first in range(0, len(ranked), 256):
        if len(kept) >= width:
            return kept[:width], np.append(kept[width:], ranked[first:])
        batch = ranked[first : first + 256]
        rivals = np.append(kept, batch)
        earlier = np.arange(len(rivals)) < len(kept) + np.arange(len(batch))[:, None]
        own, rival = np.nonzero(
            earlier
            & (line_up[rivals] == line_up[batch, None])
            & (spent[rivals] <= spent[batch, None])
        )
        beaten = own[(locks[rivals[rival]] <= locks[batch[own]]).all(axis=1)]
        kept = np.append(kept, np.delete(batch, beaten))
    return kept[:width], kept[width:]


def _initial_state(station: Station, times: Integers) -> tuple[Integers, Integers]:
    """How many pumps of each group run before the first order, and the lock in each slot."""
    counts, locks = [], []
    for group in station.groups:
        counts.append(sum(pump.label in station.running for pump in group.pumps))
        so_far = [station.running.get(pump.label) for pump in group.pumps]
        owed = [0 if seconds is None else station.min_run - seconds for seconds in so_far]
        locks += sorted(np.searchsorted(times, owed).tolist(), reverse=True)
    return np.array(counts), np.array(locks)
