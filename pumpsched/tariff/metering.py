"""What a site's meter reads over a run, and what that adds to the bill beyond energy's price."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pumpsched.clock import HOUR, Span
from pumpsched.tariff.bill import EnergyStep, Site
from pumpsched.tariff.prices import ZERO, Prices

Floats = NDArray[np.float64]
Times = NDArray[np.int64]


class Reading(NamedTuple):
    """Arrays run over the meter's cells, and lists over the site's demand charges."""

    bought: Floats
    """kWh."""
    covered: Floats | None
    """The pumps' kWh that own generation supplies."""
    peaks: list[float]
    demand_costs: list[float]
    tier_cost: float


class SiteMeter:
    """Cuts the horizon into cells, within each of which only the pumps' power changes."""

    def __init__(self, site: Site, horizon: int, also_cut_at: Iterable[int] = ()) -> None:
        self.site, self._horizon = site, horizon
        charges, steps = site.demand_charges, site.energy_steps
        spans = [span for own in charges for span in own.windows or own.spans]
        spans += [step.span for step in steps]
        series = [site.load, site.price, site.export_price, *(step.change for step in steps)]
        edges = {0, *also_cut_at, *(edge for span in spans for edge in span)}
        edges.update(start for own in series for start in own.starts)
        self.starts = np.array(sorted(edge for edge in edges if edge < horizon), dtype=np.int64)
        self.hours = np.diff(self.starts, append=horizon) / HOUR
        self._load = None if site.load == ZERO else self.sampled(site.load)
        self._generates = min(site.load.values) < 0
        self.margin = self.sampled(site.price) - self.sampled(site.export_price)
        """What a kWh of own generation saves when a pump uses it."""
        self._changes = [(self.cells(step.span), self.sampled(step.change)) for step in steps]

        # One row for each charge picks from the cells' peaks, followed by the windows' means.
        windows = sorted({window for own in charges for window in own.windows})
        column = {window: len(self.starts) + at for at, window in enumerate(windows)}
        self._picks = np.zeros((len(charges), len(self.starts) + len(windows)))
        for row, charge in zip(self._picks, charges, strict=True):
            row[[column[window] for window in charge.windows]] = 1
            for span in () if charge.windows else charge.spans:
                row[self.cells(span)] = 1
        bounds = np.array(windows, dtype=np.int64).reshape(-1, 2)
        self._window_first, self._window_end = self.starts.searchsorted(bounds.T)
        self._per_window_hour = HOUR / (bounds[:, 1] - bounds[:, 0])
        self._is_plain = len(self.starts) == 1 and not (windows or steps) and self._load is None
        self.idle = self._read(np.array([0, horizon]), np.zeros(2), None)
        """The reading with the pumps off."""

    @property
    def has_extras(self) -> bool:
        return bool(self.site.demand_charges or self.site.energy_steps) or self._generates

    def sampled(self, series: Prices) -> Floats:
        return np.array(series.values)[np.searchsorted(series.starts, self.starts, "right") - 1]

    def cells(self, span: Span) -> slice:
        return slice(*self.starts.searchsorted(span).tolist())

    def read(self, times: Times, power: Floats) -> Reading:
        """The pumps draw `power` from each of `times` to the next. The last is overwritten."""
        return self._read(times, power, self.idle)

    def added(self, times: Times, power: Floats) -> tuple[float, float]:
        """The demand charges that the pumps add, and all else beyond the price of their energy."""
        if self._is_plain:
            peak = float(power[:-1].max(initial=0))
            return sum(charge.cost(peak) for charge in self.site.demand_charges), 0.0
        reading = self.read(times, power)
        demand = sum(reading.demand_costs) - sum(self.idle.demand_costs)
        saved = 0.0 if reading.covered is None else float(reading.covered @ self.margin)
        return demand, reading.tier_cost - self.idle.tier_cost - saved

    def _read(self, times: Times, power: Floats, idle: Reading | None) -> Reading:
        power[-1] = 0
        edges = np.concatenate((times[:-1], self.starts, (self._horizon,)))
        edges.sort()
        starts = edges[:-1]
        hours, first = (edges[1:] - starts) / HOUR, starts.searchsorted(self.starts)
        drawn = pumped = power[times.searchsorted(starts, "right") - 1]
        if self._load is not None:
            drawn = np.maximum(
                pumped + self._load[self.starts.searchsorted(starts, "right") - 1], 0
            )
        bought, covered = np.add.reduceat(drawn * hours, first), None
        if self._generates and idle:
            covered = np.add.reduceat(pumped * hours, first) - (bought - idle.bought)
        highest = np.maximum.reduceat(drawn, first)
        if len(self._window_first):
            total = np.concatenate(((0.0,), bought.cumsum()))
            means = (total[self._window_end] - total[self._window_first]) * self._per_window_hour
            highest = np.concatenate((highest, means))
        peaks = (self._picks * highest).max(1).tolist()
        costs = [own.cost(peak) for own, peak in zip(self.site.demand_charges, peaks, strict=True)]
        tier_cost = 0.0
        for step, (cells, change) in zip(self.site.energy_steps, self._changes, strict=True):
            tier_cost += self._step_cost(step, bought[cells], change[cells], peaks)
        return Reading(bought, covered, peaks, costs, tier_cost)

    def _step_cost(
        self, step: EnergyStep, kwh: Floats, change: Floats, peaks: list[float]
    ) -> float:
        before = after = step.threshold
        if step.per_kw_of is not None:
            paid_for = self.site.demand_charges[step.per_kw_of].paid_for
            before, after = before * paid_for, after * max(paid_for, peaks[step.per_kw_of])
        energy = float(kwh.sum())
        beyond = max(step.so_far + energy - after, 0.0) - max(step.so_far - before, 0.0)
        if step.passed:
            beyond -= energy
        if not beyond or not energy:
            return 0.0
        if step.in_order:
            return float(np.clip(step.so_far + kwh.cumsum() - after, 0, kwh) @ change)
        return beyond * float(kwh @ change) / energy
