"""The exact solver: every combination of pumps, counting identical pumps once."""

from collections.abc import Iterator

import numpy as np

from pumpsched.errors import InputError
from pumpsched.station.curves import ROUNDING, Floats
from pumpsched.station.model import LineUp, NearestFlows, Order, Station
from pumpsched.station.sharing import PowerCurve, share_optimally

MAX_COMBINATIONS = 2**20
_MAX_WORK = 400_000_000
"""In table cells for one order: a few seconds. A count, so that a refusal is reproducible."""
_PRICES = 24


class TooLarge(InputError):
    def __init__(self, station: Station, what: str) -> None:
        super().__init__(
            f"{station.source}: too large for the exact solver: its {len(station.pumps)} pumps, "
            f"of {len(station.groups)} different kinds, have {what}. Give identical pumps the same "
            "curves, lower max_running, or use a heuristic such as --solver ice."
        )


class ExactSolver:
    def __init__(self, station: Station) -> None:
        self.station = station
        self._combinations = _combinations(station)

    def at(self, order: Order) -> "Choices":
        return Choices(self.station, self._combinations, order)


class Choices:
    """The combinations that can meet one order, each with a lower bound on its power."""

    def __init__(self, station: Station, combinations: np.ndarray, order: Order) -> None:
        self.order = order
        self._station = station
        self._work = 0
        self._curves = _power_curves(station, order.head)
        idle = [index for index in range(len(station.groups)) if index not in self._curves]
        usable = combinations[~combinations[:, idle].any(axis=1)][:, list(self._curves)]
        low = _totals(usable, np.array([curve.low for curve in self._curves.values()]))
        high = _totals(usable, np.array([curve.high for curve in self._curves.values()]))
        flows = np.clip(order.flow, low, high)
        meets = np.abs(flows - order.flow) <= max(station.flow_tolerance, ROUNDING) * order.flow
        self._counts, self._flows = usable[meets], flows[meets]
        below, above = high[(high > 0) & (high < order.flow)], low[low > order.flow]
        self.nearest = NearestFlows(
            float(below.max()) if len(below) else None, float(above.min()) if len(above) else None
        )

    def __len__(self) -> int:
        return len(self._flows)

    def best(self) -> LineUp | None:
        best = None
        for bound, row in self._by_lower_bound():
            if best and bound >= best.power * (1 - ROUNDING):
                break
            line_up = self._line_up(row)
            if not best or line_up.power < best.power:
                best = line_up
        return best

    def most_promising(self, most: int) -> list[LineUp]:
        """All the line-ups, or if there are more than `most`, the best and those near it."""
        ranked = zip(range(most), self._by_lower_bound(), strict=False)
        line_ups = [self._line_up(row) for _, (_, row) in ranked]
        if len(self) > most and (best := self.best()) and best not in line_ups:
            line_ups.append(best)
        return line_ups

    def _by_lower_bound(self) -> Iterator[tuple[float, int]]:
        """For any price of flow, no share beats letting each pump sell what suits it best."""
        if not len(self):
            return
        slopes = [curve.slopes for curve in self._curves.values() if curve.variable]
        ranked = np.sort(np.concatenate(slopes)) if slopes else np.zeros(1)
        prices = ranked[:: len(ranked) // _PRICES + 1]
        net = np.array([curve.least_net_power(prices) for curve in self._curves.values()])
        bounds = np.full(len(self), -np.inf)
        for price, per_pump in zip(prices, net.reshape(-1, len(prices)).T, strict=True):
            np.maximum(bounds, _totals(self._counts, per_pump) + price * self._flows, out=bounds)
        for row in np.argsort(bounds, kind="stable"):
            yield bounds[row], row

    def _line_up(self, row: int) -> LineUp:
        self._spend(5_000)
        counts = zip(self._curves, self._counts[row].tolist(), strict=True)
        running = {index: (self._curves[index], count) for index, count in counts if count}
        shares = share_optimally(list(running.values()), float(self._flows[row]), self._spend)
        return line_up_of(self._station, self.order.head, dict(zip(running, shares, strict=True)))

    def _spend(self, work: int) -> None:
        self._work += work
        if self._work > _MAX_WORK:
            raise TooLarge(self._station, "too many nearly equal ways to share this flow")


def _power_curves(station: Station, head: float) -> dict[int, PowerCurve]:
    """By index, for the groups that can run at this head."""
    return {
        index: PowerCurve(group.curves, head, *limits)
        for index, group in enumerate(station.groups)
        if (limits := group.curves.flow_range(head))
    }


def line_up_of(station: Station, head: float, shares: dict[int, list[float]]) -> LineUp:
    flows = [sorted(shares.get(index, ()), reverse=True) for index in range(len(station.groups))]
    power = sum(
        station.groups[index].curves.power_for(flow, head)
        for index, own in shares.items()
        for flow in own
    )
    return LineUp(tuple(map(tuple, flows)), float(power))


def _totals(counts: np.ndarray, per_pump: Floats) -> Floats:
    # Unlike @, einsum does not copy a million rows of small integers into floats.
    return np.einsum("ij,j->i", counts, per_pump)


def _combinations(station: Station) -> np.ndarray:
    """A row for each way to choose how many pumps of each group run."""
    rows, running = np.zeros((1, 0), dtype=np.int8), np.zeros(1, dtype=np.int16)
    for group in station.groups:
        choices = np.minimum(len(group.pumps), station.max_running - running) + 1
        if choices.sum() > MAX_COMBINATIONS:
            raise TooLarge(station, f"more than {MAX_COMBINATIONS:,} combinations")
        old, count = np.nonzero(np.arange(len(group.pumps) + 1) < choices[:, None])
        rows = np.column_stack([rows[old], count.astype(np.int8)])
        running = running[old] + count.astype(np.int16)
    return rows
