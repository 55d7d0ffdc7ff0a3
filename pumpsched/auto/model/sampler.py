"""Single-period solves, in the model's terms.

Throughout `auto` a tank's *fill* is its volume as a share of its capacity, rates are per hour,
and a link's *setting* is 0 when off, else its speed (1 for a pipe or a plain valve).
"""

from typing import Any, NamedTuple, TypeVar

import numpy as np

from pumpsched.auto.model.allowance import Allowance
from pumpsched.auto.model.bill import BillModel
from pumpsched.auto.model.gauges import Gauges
from pumpsched.auto.params import PARAMS
from pumpsched.clock import HOUR
from pumpsched.network.controls import actions
from pumpsched.network.model import Floats
from pumpsched.network.topology import opens
from pumpsched.problem.constraints.tanks import without_grazes
from pumpsched.problem.problem import Problem
from pumpsched.problem.zones import Zones
from pumpsched.schedule import Schedule
from pumpsched.simulation import codes
from pumpsched.simulation.snapshot import Snapshots, self_controlled_links
from pumpsched.simulation.trace import Trace

Settings = tuple[float, ...]


class State(NamedTuple):
    time: int
    fills: Floats
    settings: Settings
    others: Settings
    """The links that keep their own controls, as in `Trace.settings`."""
    shut: frozenset[int] = frozenset()
    """The tanks that are full and take no water, or empty and give none."""

    def having(self, changes: dict[int, float]) -> "State":
        return self._replace(
            settings=tuple(changes.get(*pair) for pair in enumerate(self.settings))
        )


class FloatControl(NamedTuple):
    """A control on one of the `others`: when a tank passes a level, it opens or shuts the link."""

    other: int
    tank: int
    above: bool
    level: float
    opens: bool


class Sample(NamedTuple):
    inflow: Floats
    rate: float
    """Cost per hour."""
    power: Floats
    water: Floats
    """The volume per hour that leaves each priced source."""
    margins: Floats
    """How far each limited node's pressure is above its limit, then the `Gauges`' margins."""
    faults: float
    """Warnings, failing pumps, and pumps that must not be on against a full tank but are."""
    idle: int = 0
    """How many pumps are on but move no water. `power` counts them as working."""
    warned: bool = False
    """Whether EPANET gave one of the warnings that are allowed for a while."""
    passed: Floats = np.empty(0)
    """The volume an hour at each place that has a limit on it."""

    @property
    def pressure_faults(self) -> float:
        short = np.minimum(self.margins + PARAMS.sampling.pressure_slack, 0)
        return 0.0 if not short.any() else 0.5 + float(np.log1p(-short).sum()) ** 0.5

    @property
    def breaches(self) -> float:
        """The faults that break a limit."""
        return self.faults + self.pressure_faults

    @property
    def all_faults(self) -> float:
        return self.breaches + self.idle


class Slopes(NamedTuple):
    """How a sample changes with each tank's fill: a column per tank."""

    inflow: Floats
    rate: Floats
    power: Floats
    water: Floats
    margins: Floats

    def responds(self, tank: int) -> bool:
        """If so, shutting the tank's inlet acts like raising its head until nothing flows in."""
        return bool(self.inflow[tank, tank] < -PARAMS.sampling.least_response)

    def with_shut(self, tanks: frozenset[int]) -> "Slopes":
        """As they are while these tanks neither take nor give: a head moves to keep each so."""
        slopes = self
        for tank in sorted(tanks):
            heads = np.zeros(len(self.rate))
            if slopes.responds(tank):
                heads = -slopes.inflow[tank] / slopes.inflow[tank, tank]
            heads[tank] = -1
            slopes = Slopes(*(own + np.multiply.outer(own[..., tank], heads) for own in slopes))
            slopes.inflow[tank] = 0
        if tanks:
            slopes.inflow[np.abs(slopes.inflow) < PARAMS.sampling.least_coupling] = 0
            np.fill_diagonal(slopes.inflow, np.minimum(slopes.inflow.diagonal(), 0))
        return slopes


Priced = TypeVar("Priced", Sample, Slopes)


def other_links(problem: Problem) -> tuple[str, ...]:
    """Those that the file's own controls still switch."""
    switched = {switch.link for switch in problem.switches}
    controlled = self_controlled_links(problem.free_file, problem.network)
    return tuple(link for link in controlled if link not in switched)


class Sampler:
    def __init__(self, problem: Problem, allowance: Allowance) -> None:
        self.problem, self.allowance = problem, allowance
        network, limits = problem.network, problem.limits
        switched = [switch.link for switch in problem.switches]
        self.others = other_links(problem)
        tanks = {tank.id: at for at, tank in enumerate(network.tanks)}
        self.watched_tanks = {
            self.others.index(action.link): tanks[node]
            for action in actions(problem.free_file)
            for node in action.nodes[:1]
            if node in tanks and action.link in self.others
        }
        """For each of the `others` that a tank's level controls, that tank."""
        self.float_controls = [
            FloatControl(
                self.others.index(action.link),
                tanks[action.nodes[0]],
                action.trigger[1] == "ABOVE",
                float(action.trigger[2]),
                opens(action),
            )
            for action in actions(problem.free_file)
            if action.link in self.others
            and action.trigger[1:2] in (("ABOVE",), ("BELOW",))
            and action.nodes[0] in tanks
        ]
        links = [*switched, *self.others]
        self.demand_factor = max((1.0, *problem.demand_factors))
        """Of a band of demand the highest is modelled, as tanks that fill would hide it."""
        self.gauges = Gauges(problem)
        self.margin_places = [("min_pressure", node) for node in limits.min_pressure]
        self.margin_places += self.gauges.places
        self._snapshots = Snapshots(
            problem.free_file,
            network,
            links,
            list(limits.min_pressure),
            self.demand_factor,
            list(problem.tariff.water_prices),
            self.gauges.watch,
        )
        # A fuller tank never lowers a pressure, but it may use up any other margin.
        self._least_slopes = np.repeat(
            [0, -100], [len(limits.min_pressure), len(self.gauges.places)]
        )
        self.bill, self._count_solve = BillModel(problem), allowance.count_solve
        self._lows = np.array(list(limits.min_pressure.values()))
        self._without_grazes = without_grazes(problem, limits)
        self._allowed = {0, codes.PRESSURE_WARNING, *limits.warning_codes}
        capacities = np.array([tank.capacity for tank in network.tanks])
        self._per_flow = network.units.volume_per_second * HOUR / capacities
        columns = {pump.id: column for column, pump in enumerate(network.pumps)}
        self.columns = {
            at: columns[link.id] for at, link in enumerate(problem.pumps) if link.id in columns
        }
        """Where each scheduled pump stands among the network's pumps."""
        self.full_speed: Settings = tuple(
            float(switch.on) if link.kind == "pump" or link.speed_range else 1.0
            for link, switch in zip(problem.pumps, problem.switches, strict=False)
        )
        self.ratings = np.zeros(len(network.pumps))
        """Each pump's usual kW, once it is known."""
        self._filled: list[set[int]] | None = None
        if problem.stop_when_full:
            zones, names = Zones(network), list(tanks)
            self._filled = [
                set(zones.tanks_filled_by(link.id)) or {names.index(link.tank)}
                if link.kind == "pump" and link.tank
                else set()
                for link in problem.pumps
            ]
        self._cached_fills, self._cached_levels = np.empty(0), list[float]()

    def reset(self) -> None:
        self._snapshots.reset()

    def fills(self, levels: Floats) -> Floats:
        tanks = enumerate(self.problem.network.tanks)
        return np.stack(
            [(t.volume(levels[..., at]) - t.min_volume) / t.capacity for at, t in tanks], -1
        )

    def fills_at(self, trace: Trace, times: Floats) -> Floats:
        fills = self.fills(trace.levels)
        return np.transpose([np.interp(times, trace.times, column) for column in fills.T])

    def states(self, trace: Trace, schedule: Schedule, times: list[int]) -> list[State]:
        fills = self.fills_at(trace, np.array(times, float))
        rows = trace.times.searchsorted(times, "right") - 1
        count = len(self.problem.pumps)
        others = (
            trace.settings[rows, count:].tolist()
            if trace.settings is not None
            else [()] * len(times)
        )
        return [
            State(moment, own, self.settings_at(schedule, moment), tuple(rest))
            for moment, own, rest in zip(times, fills, others, strict=True)
        ]

    def settings_at(self, schedule: Schedule, moment: int) -> Settings:
        return tuple(
            next((speed or full for start, end, speed in runs if start <= moment < end), 0.0)
            for runs, full in zip(schedule, self.full_speed, strict=True)
        )

    def sample(self, state: State, full: int | None = None) -> Sample:
        """Every tank takes and gives water freely, except `full` and those that are shut."""
        self._count_solve()
        levels = self._levels(state.fills)
        brimful = {at for at in state.shut if state.fills[at] > 0.5} | {full}
        if full is not None or state.shut:
            levels = list(levels)
            for at in state.shut if full is None else state.shut | {full}:
                tank = self.problem.network.tanks[at]
                levels[at] = tank.max_level if at in brimful else tank.min_level
        code, values = self._snapshots.solve(state.time, levels, self._commands(state))
        if code >= codes.FIRST_ERROR or code == codes.UNBALANCED_WARNING:
            values = np.clip(np.nan_to_num(values), -1e5, 1e5)
        pumps, tanks = len(self.ratings), len(levels)
        power = values[:pumps]
        faults = float(code not in self._allowed)
        if faults and code == codes.PUMP_WARNING:
            faults += sum(s in codes.STATES_FAILING for s in values[pumps : 2 * pumps].tolist())
        idle = 0
        for at, column in self.columns.items():
            if state.settings[at]:
                if is_idle := power[column] <= PARAMS.sampling.idle_load * self.ratings[column]:
                    power[column], idle = self.ratings[column], idle + 1
                if self._filled is not None and (own := self._filled[at]):
                    faults += own <= brimful or bool(is_idle and own & brimful)
        if self.ratings.any():  # the power of a pump that is cut off from its source is absurd
            faults += power.max() > PARAMS.sampling.impossible_load * self.ratings.max()
            power = np.minimum(power, PARAMS.sampling.credible_load * self.ratings.max())
        pressures, water, readings = self._split(values[2 * pumps + tanks :])
        margins = np.maximum(pressures - self._lows, -100)
        if self.gauges.places:
            margins = np.append(margins, self.gauges.margins(readings, state.time))
        return Sample(
            inflow=values[2 * pumps : 2 * pumps + tanks] * self._per_flow,
            rate=float(self.bill.rate(power, water, state.time)),
            water=water,
            power=power,
            margins=margins,
            faults=faults + self.gauges.group_faults(state.settings),
            idle=idle,
            warned=code in self.problem.limits.warning_codes,
            passed=self.gauges.passed(readings),
        )

    def advance(
        self, state: State, levels: Floats, seconds: int, step: int, closing: bool, spare: float
    ) -> tuple[Floats, Floats, Floats, Floats]:
        """From each row of levels, run on as `state` says: the levels (last, lowest and
        highest), the cost, each pump's peak kW, and whether there was a fault. A pressure
        with less than `spare` above its limit is one.
        """
        tanks, pumps, commands = (
            self.problem.network.tanks,
            len(self.ratings),
            self._commands(state),
        )
        if not len(levels):
            return np.array([levels] * 3), np.empty(0), np.empty((0, pumps)), np.empty(0)
        inside = np.clip(
            levels, [t.min_level + 1e-7 for t in tanks], [t.max_level - 1e-7 for t in tanks]
        )
        solves: list[tuple[int, int, bytes]] = []
        firsts, heads = [], []
        for row in inside.tolist():
            self._count_solve()
            firsts.append(len(solves))
            solves += self._snapshots.run(state.time, row, commands, seconds, step, closing)
            heads.append(self._snapshots.heads())
        found_codes, durations, packed = zip(*solves, strict=True)
        values = np.nan_to_num(np.frombuffer(b"".join(packed)).reshape(len(solves), -1))
        on_the_way, values = np.hsplit(values, [len(tanks)])
        power, _, inflows, rest = np.hsplit(values, [pumps, 2 * pumps, 2 * pumps + len(tanks)])
        pressures, water, readings = self._split(rest)
        elevations = np.array([tank.elevation for tank in tanks])
        on_the_way = self._without_grazes(on_the_way - elevations, inflows)
        extremes = [pick.reduceat(on_the_way, firsts) for pick in (np.minimum, np.maximum)]
        faults = ~np.isin(found_codes, list(self._allowed)) | (pressures < self._lows + spare).any(
            1
        )
        faults |= (self.gauges.margins(readings, state.time) < spare).any(1)
        faults |= self.gauges.group_faults(state.settings) > 0
        cost = self.bill.rate(power, water, state.time) * durations / HOUR
        return (
            np.array([np.array(heads) - elevations, *extremes]),
            np.add.reduceat(cost, firsts),
            np.maximum.reduceat(power, firsts),
            np.maximum.reduceat(faults, firsts).astype(float),
        )

    def slopes(self, state: State, base: Sample) -> Slopes:
        """Secants, not tangents: the flow between two tanks at one level has no tangent."""
        columns = []
        for tank, fill in enumerate(np.clip(state.fills, 0, 1)):
            nudge = PARAMS.sampling.nudge_fill if fill < 0.5 else -PARAMS.sampling.nudge_fill
            fills = state.fills.copy()
            fills[tank] = fill + nudge
            moved = self.sample(state._replace(fills=fills))
            scale = (moved.faults + moved.idle == base.faults + base.idle) / nudge
            margins = np.clip((moved.margins - base.margins) * scale, self._least_slopes, 100)
            changes = moved.inflow - base.inflow, moved.power - base.power, moved.water - base.water
            columns.append((*(change * scale for change in changes), margins))
        inflow, power, water, margins = (np.array(part).T for part in zip(*columns, strict=True))
        inflow[np.abs(inflow) < PARAMS.sampling.least_coupling] = 0
        np.fill_diagonal(inflow, np.minimum(inflow.diagonal(), 0))
        return self.repriced(Slopes(inflow, power[0], power, water, margins), state.time)

    def repriced(self, found: Priced, time: int) -> Priced:
        price = self.bill.rate if isinstance(found, Sample) else self.bill.linear_rate
        rate: Any = price(found.power.T, found.water.T, time)
        return found._replace(rate=rate)

    def transposed(self, sample: Sample, against: Sample, base: Sample, time: int) -> Sample:
        """`base`, changed as `against` was changed into `sample` at some other time."""
        if against is base:
            return sample
        moved = sample._replace(
            inflow=base.inflow + sample.inflow - against.inflow,
            power=np.maximum(base.power + sample.power - against.power, 0),
            water=np.maximum(base.water + sample.water - against.water, 0),
            margins=base.margins + sample.margins - against.margins,
            passed=base.passed + sample.passed - against.passed,
            faults=max(base.faults + sample.faults - against.faults, 0),
        )
        return self.repriced(moved, time)

    def stride(self, solves: int) -> int:
        """In a large network, costly samples are taken only every so many periods."""
        return min(
            1 + solves * len(self.problem.network.nodes) // PARAMS.sampling.affordable_node_solves,
            PARAMS.sampling.longest_stride,
        )

    def _split(self, values: Floats) -> tuple[Floats, Floats, Floats]:
        """Into the pressures, the water drawn from priced sources, and the gauges' readings."""
        count, volume = len(self._lows), self.problem.network.units.volume_per_second
        end = count + len(self.problem.tariff.water_prices)
        water = np.maximum(values[..., count:end] * (-volume * HOUR), 0)
        return values[..., :count], water, values[..., end:]

    def _levels(self, fills: Floats) -> list[float]:
        if fills is not self._cached_fills:
            inside = np.clip(
                fills, PARAMS.sampling.off_the_brim_fill, 1 - PARAMS.sampling.off_the_brim_fill
            ).tolist()
            tanks = zip(self.problem.network.tanks, inside, strict=True)
            self._cached_levels = [t.level(t.min_volume + fill * t.capacity) for t, fill in tanks]
            self._cached_fills = fills
        return self._cached_levels

    def _commands(self, state: State) -> list[str | float]:
        own: list[str | float] = []
        for switch in self.problem.switches:
            setting = state.settings[switch.leader]
            if bool(setting) == switch.opposite:
                own.append("CLOSED")
            else:
                is_set = switch.kind == "pump" or self.problem.pumps[switch.leader].speed_range
                own.append(setting if is_set and not switch.follows else switch.on)
        return own + [
            value if value > 0 else "OPEN" if value else "CLOSED" for value in state.others
        ]
