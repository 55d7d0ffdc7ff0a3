"""From a station file's options to a checked `Station`."""

from collections import Counter
from collections.abc import Mapping
from math import sqrt
from pathlib import Path
from typing import Any

import numpy as np

from pumpsched.errors import InputError, suggestion
from pumpsched.network.document import InpFile
from pumpsched.network.model import Network
from pumpsched.simulation.inspect import read_network
from pumpsched.station.curves import Curves
from pumpsched.station.fitting import PREFERRED_RANGE, fit_curves, sample_network_pump
from pumpsched.station.model import Fit, Point, PumpType, Station
from pumpsched.station.options import LARGEST, MAX_PUMPS, PointOptions, PumpOptions, StationOptions
from pumpsched.station.units import WATER_WEIGHT, size_of

_POOR_FIT = 0.03
_POOR_EFFICIENCY = 0.2


def load_station(options: StationOptions, source: str, folder: Path) -> Station:
    """`folder` is where relative paths start."""
    reader = _PumpReader(options, source, folder)
    types = tuple(reader.read(entry, place) for place, entry in enumerate(options.pumps, 1))
    labels = [pump.label for kind in types for pump in kind.pumps]
    if len(labels) > MAX_PUMPS:
        raise InputError(f"{source}: {len(labels)} pumps are more than the limit of {MAX_PUMPS}")
    for names in ([kind.name for kind in types], labels):
        name, times = Counter(names).most_common(1)[0]
        if times > 1:
            raise InputError(f"{source}: two pumps are named '{name}'. For twins, set 'count'.")
    for key in ("running", "run_hours"):
        for label in getattr(options, key):
            if label not in labels:
                hint = suggestion(label, labels)
                raise InputError(f"{source}: {key}: there is no pump '{label}'. {hint}")
    return Station(
        name=options.name or Path(source).stem,
        source=source,
        types=types,
        flow_unit=options.units.flow,
        head_unit=options.units.head,
        water_power=reader.water_power,
        max_running=min(options.max_running or len(labels), len(labels)),
        flow_tolerance=options.flow_tolerance,
        start_cost=options.start_cost,
        min_run=options.min_run,
        rotation=options.rotation,
        running=options.running,
        run_hours=options.run_hours,
        files=tuple(reader.networks),
        warnings=tuple(reader.warnings),
    )


class _PumpReader:
    def __init__(self, options: StationOptions, source: str, folder: Path) -> None:
        self._units, self._source, self._folder = options.units, source, folder
        flow, head = size_of("flow", self._units.flow), size_of("head", self._units.head)
        self.water_power = WATER_WEIGHT * flow * head
        self.networks: dict[Path, Network] = {}
        self.warnings: list[str] = []

    def read(self, entry: Any, place: int) -> PumpType:
        name = entry.get("name") if isinstance(entry, Mapping) else None
        which = f"pump number {place}" if name is None else f"pump '{str(name)[:100]}'"
        pump = PumpOptions.parse(entry, f"{self._source}: {which}")
        try:
            curves, fit = self._curves(pump)
            peak_efficiency = self._check_physics(curves, fit)
        except (ValueError, InputError) as error:
            raise InputError(f"{self._source}: {which}: {error}") from None
        doubts = self._doubts(pump, curves, fit, peak_efficiency)
        self.warnings += [f"Pump '{pump.name}': {doubt}." for doubt in doubts]
        return PumpType(pump.name, pump.count, curves, fit)

    def _curves(self, pump: PumpOptions) -> tuple[Curves, Fit | None]:
        if pump.head and pump.power:
            _check_head(pump.head, "head")
            whole_curve = (0.0, sqrt(pump.head[0] / pump.head[1]))
            return Curves(
                pump.head, pump.power, pump.speed, pump.efficient_flow or whole_curve
            ), None
        if pump.network:
            path = self._folder / pump.network
            if path not in self.networks:
                self.networks[path] = read_network(InpFile.read(path))
            pump_id, units = pump.id or pump.name, (self._units.flow, self._units.head)
            points = sample_network_pump(self.networks[path], pump_id, units, pump.efficient_flow)
            source = f"pump {pump_id} of {path.name}"
        else:
            points = [self._at_full_speed(point) for point in pump.points or ()]
            source = f"{len(points)} measured points"
        curves, fit = fit_curves(points, source, pump.speed, pump.efficient_flow)
        _check_head(curves.head, "the fitted head curve")
        return curves, fit

    def _at_full_speed(self, point: PointOptions) -> Point:
        gained = self.water_power * point.flow * point.head
        power = point.power or 100 * gained / (point.efficiency or 100)
        if gained > power:
            raise ValueError(
                f"at {point.flow:g} {self._units.flow} the water gains {gained:.4g} kW, but the "
                f"pump takes only {power:g} kW. Check the units."
            )
        return Point(point.flow / point.speed, point.head / point.speed**2, power / point.speed**3)

    def _check_physics(self, curves: Curves, fit: Fit | None) -> float:
        """Over the efficient range at full speed, which by affinity covers every speed."""
        unit, (low, high) = self._units.flow, curves.efficient_flow
        runout = sqrt(curves.head[0] / curves.head[1])
        # A fit may reach zero head just before a last point that has none.
        if low >= runout or (
            high > runout * (1 + 1e-3) and not (fit and high <= max(fit.points)[0])
        ):
            raise ValueError(
                f"efficient_flow reaches {high:g} {unit}, but the head falls to zero at "
                f"{runout:.6g} {unit}"
            )
        flows = np.linspace(low, min(high, runout), 401)
        powers = curves.power_at(flows)
        # A power curve may pass through zero where the pump does no work.
        working = (flows > 0) | (powers < 0)
        flows, powers = flows[working], powers[working]
        if powers.min() <= 0:
            at = flows[powers.argmin()]
            raise ValueError(f"the power curve gives {powers.min():.4g} kW at {at:.6g} {unit}")
        efficiency = self.water_power * flows * curves.head_at(flows) / powers
        if efficiency.max() > 1:
            raise ValueError(
                f"the curves give an efficiency of {efficiency.max():.1%} at "
                f"{flows[efficiency.argmax()]:.6g} {unit}. Check the units: power is in kW."
            )
        return float(efficiency.max())

    def _doubts(
        self, pump: PumpOptions, curves: Curves, fit: Fit | None, peak_efficiency: float
    ) -> list[str]:
        doubts = []
        low, high = curves.efficient_flow
        if not pump.efficient_flow:
            basis = "the range of its points" if fit else "its whole curve"
            if pump.network:
                basis = "{:.0%} to {:.0%} of its best flow".format(*PREFERRED_RANGE)
            span = f"{low:.6g} to {high:.6g} {self._units.flow}"
            doubts.append(f"no efficient_flow is given, so it may run from {span} ({basis})")
        if peak_efficiency < _POOR_EFFICIENCY:
            doubts.append(f"its efficiency is at most {peak_efficiency:.1%}; check the units")
        if fit and (error := max(fit.head_error, fit.power_error)) > _POOR_FIT:
            doubts.append(f"the fitted curves miss a point by {error:.1%}")
        if fit and (low < min(fit.points).flow * 0.99 or high > max(fit.points).flow * 1.01):
            doubts.append(
                "efficient_flow reaches beyond the points, so the curves are extrapolated"
            )
        return doubts


def _check_head(head: tuple[float, float], what: str) -> None:
    shutoff, steepness = head
    if shutoff <= 0 or steepness <= shutoff / LARGEST**2:
        raise ValueError(
            f"{what} must start above zero and fall as the flow rises: in H = Hx - Sx Q^2, both "
            f"must be positive, but Hx is {shutoff:.6g} and Sx is {steepness:.6g}"
        )
