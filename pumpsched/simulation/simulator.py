"""Running the horizon in memory, again and again, on one open project."""

from collections.abc import Callable, Sequence
from ctypes import byref, c_double, c_long, c_void_p
from functools import lru_cache, partial
from itertools import accumulate, pairwise, starmap, zip_longest
from math import isfinite
from operator import itemgetter
from pathlib import Path

import numpy as np

from pumpsched.network.document import InpFile
from pumpsched.network.model import Floats, Network
from pumpsched.simulation import codes
from pumpsched.simulation.level_rules import LevelRules
from pumpsched.simulation.project import Gauge, Project, drain
from pumpsched.simulation.switching import LevelTriggers, Plan, Switch, commands
from pumpsched.simulation.trace import Trace, Warned, Watch
from pumpsched.simulation.valves import FollowingValves

Event = tuple[int, Callable[[], object]]
Control = tuple[int, int, float, int, float]
"""Type, link, setting, node and level or time, as EN_setcontrol takes them."""

VELOCITY = 9
OUT_OF_TIME = "the time limit was reached"
_double = lru_cache(maxsize=4096)(c_double.from_param)


class Simulator:
    """The switched links must have no controls of their own in `file`."""

    def __init__(
        self,
        file: InpFile,
        network: Network,
        watch: Watch,
        switches: Sequence[Switch] = (),
        report: Path | None = None,
    ) -> None:
        self.project = project = Project(file, network.epanet_version, report)
        self._network, self._watch, self._switches = network, watch, switches
        self.out_of_time: Callable[[], bool] = lambda: False
        """Asked at each warning: a network that does not balance can take minutes over a day."""
        self._horizon = project.time(codes.DURATION)
        self._step = project.time(codes.HYDSTEP)
        self._first_control = project.integer("EN_getcount", codes.CONTROLCOUNT) + 1
        self._controls: list[Control] = []
        self._rules = LevelRules(project, switches, self._horizon)
        self._elevations = np.array([tank.elevation for tank in network.tanks])

        def pressures(names: Sequence[str]) -> list[tuple[int, int]]:
            return [(network.nodes[name].number, codes.PRESSURE) for name in names]

        of_links = [
            [(pump.number, codes.ENERGY) for pump in network.pumps],
            [(network.links[name].number, codes.FLOW) for name in watch.flows],
            [(network.links[name].number, VELOCITY) for name in watch.velocities],
        ]
        of_nodes = [
            [(tank.number, codes.HEAD) for tank in network.tanks],
            [(tank.number, codes.DEMAND) for tank in network.tanks],
            pressures(watch.nodes),
            pressures(watch.high_nodes),
            [(network.nodes[name].number, codes.DEMAND) for name in watch.sources],
        ]
        self._gauge = Gauge(project, sum(of_links, []), sum(of_nodes, []))
        edges = accumulate(map(len, of_links + of_nodes), initial=0)
        self._columns = [np.s_[:, first:end] for first, end in pairwise(edges)]
        self._warning_gauge = Gauge(project, nodes=pressures(watch.nodes_on_warning))
        self._states = StateGauge(project, network, watch.links)
        self._suspects = {}
        for code, kind in ((codes.PUMP_WARNING, "pump"), (codes.VALVE_WARNING, "valve")):
            links = [link for link in network.links.values() if link.kind == kind]
            gauge = Gauge(project, [(link.number, codes.PUMP_STATE) for link in links])
            self._suspects[code] = [link.id for link in links], gauge

    def close(self) -> None:
        self.project.close()

    def run(
        self,
        plan: Plan | None = None,
        *,
        demand_factor: float = 1.0,
        record_links: bool = False,
        max_steps: int | None = None,
    ) -> Trace:
        """Run the plan, or the file as it stands. A run of over `max_steps` counts as halted."""
        events = [] if plan is None else self.load(plan)
        self.project.scale_consumption(self._network, demand_factor)
        record_links = record_links or plan is None or isinstance(plan, LevelTriggers)
        solve: Callable[..., int] = self.project.library.EN_runH
        by_controls = isinstance(plan, LevelTriggers) and not plan.as_rules
        if by_controls and any(s.kind == "valve" for s in self._switches):
            solve = FollowingValves(self.project, self._network, self._switches).solve
        return self._step_through(solve, events, record_links, max_steps or codes.MOST_STEPS)

    def load(self, plan: Plan) -> list[Event]:
        """Write the plan into EPANET's controls. Returns what has to be done during the run."""
        links = self._network.links
        self._rules.clear()
        if isinstance(plan, LevelTriggers):
            return self._level_events(plan)
        controls: list[Control] = []
        events: list[Event] = []
        for time, name, setting in commands(plan, self._switches, self._horizon):
            link = links[name]
            if link.kind == "valve":  # EN_setcontrol cannot open or shut a valve
                events.append((time, partial(self.project.switch, link.number, setting)))
            else:
                controls.append((codes.TIMER, link.number, _as_number(setting), 0, time))
        self._set_controls(controls)
        return sorted(events, key=itemgetter(0))

    def _level_events(self, plan: LevelTriggers) -> list[Event]:
        network = self._network
        events: list[Event] = []
        stretches = [list[Control]() for _ in plan.starts]
        for switch in self._switches:
            link, tank = network.links[switch.link].number, network.nodes[switch.tank or ""].number
            low, high = (0.0, _as_number(switch.on))[:: 1 if switch.opposite else -1]
            first = switch.on if switch.leader_starts_on != switch.opposite else "CLOSED"
            events.append((0, partial(self.project.switch, link, first)))
            if switch.kind == "valve" or plan.as_rules:
                continue
            for controls, levels in zip(stretches, plan.levels, strict=True):
                controls.append((codes.LOWLEVEL, link, low, tank, levels[switch.leader][0]))
                controls.append((codes.HILEVEL, link, high, tank, levels[switch.leader][1]))
        if plan.as_rules:
            self._rules.write(plan)
            self._set_controls([])
            return events
        return events + [
            (start, partial(self._set_controls, controls))
            for start, controls in zip(plan.starts, stretches, strict=True)
        ]

    def _set_controls(self, controls: list[Control]) -> None:
        """Controls are never deleted: spare ones wait for a time after the horizon."""
        project, held = self.project, self._controls
        set_control = project.library.EN_setcontrol
        controls = controls + [
            (codes.TIMER, link, 0.0, 0, 2 * self._horizon) for _, link, *_ in held[len(controls) :]
        ]
        for kind, link, setting, node, level in controls[len(held) :]:
            project.integer("EN_addcontrol", kind, link, float(setting), node, float(level))
        handle, at = project.handle, self._first_control
        for control, old in zip_longest(controls, held):
            if control != old:
                kind, link, setting, node, level = control
                set_control(handle, at, kind, link, _double(setting), node, _double(level))
            at += 1
        self._controls = controls

    def _step_through(
        self, solve: Callable[..., int], events: list[Event], record_links: bool, max_steps: int
    ) -> Trace:
        """The hot loop: every name that it uses is local."""
        project, gauge = self.project, self._gauge
        advance = project.library.EN_nextH
        handle = c_void_p.from_param(project.handle.value)
        now, step = c_long(), c_long()
        now_ref, step_ref = byref(now), byref(step)
        get_link, link_calls = gauge.get_link, gauge.link_calls
        get_node, node_calls, buffer = gauge.get_node, gauge.node_calls, gauge.buffer
        rows, warning_rows, state_rows = bytearray(), bytearray(), bytearray()
        times: list[int] = []
        warnings: list[Warned] = []
        halt = None

        project.library.EN_initH(handle, codes.INIT_FLOWS)
        for _ in range(max_steps):
            if events:
                self._carry_out(events, now.value + step.value)
            code = solve(handle, now_ref)
            drain(starmap(get_link, link_calls))
            drain(starmap(get_node, node_calls))
            rows += buffer
            times.append(now.value)
            if record_links:
                state_rows += self._states.read()
            if code:
                if code >= codes.FIRST_ERROR:
                    halt = project.message(code)
                    break
                warnings.append(Warned(len(times) - 1, code, self._at_fault(code)))
                warning_rows += self._warning_gauge.read()
                if self.out_of_time():
                    halt = OUT_OF_TIME
                    break
            advance(handle, step_ref)
            if not step.value:
                break
        else:
            halt = f"it needed over {max_steps} steps"
        if events:
            project.set_time(codes.HYDSTEP, self._step)
        if halt is None and times[-1] < self._horizon:
            halt = "the hydraulics did not balance, and the file says Unbalanced Stop"

        table = np.frombuffer(rows).reshape(len(times), len(buffer))
        if not isfinite(table.sum()):
            table = np.nan_to_num(table, posinf=0, neginf=0)
            halt = halt or "its results were not numbers"
        power, flows, velocities, heads, inflows, pressures, high_pressures, into_sources = map(
            table.__getitem__, self._columns
        )
        clock = np.array([*times, times[-1]])
        return Trace(
            times=clock[:-1],
            durations=clock[1:] - clock[:-1],
            power=power,
            levels=heads - self._elevations,
            inflows=inflows * self._volume_per_second,
            pressures=pressures,
            warnings=warnings,
            warning_pressures=np.frombuffer(warning_rows).reshape(
                len(warnings), len(self._watch.nodes_on_warning)
            ),
            settings=self._states.decode(state_rows, len(times)) if record_links else None,
            halt=halt,
            sources=self._watch.sources,
            source_flows=into_sources * -self._volume_per_second,
            high_pressures=high_pressures,
            flows=flows,
            velocities=velocities,
        )

    @property
    def _volume_per_second(self) -> float:
        return self._network.units.volume_per_second

    def _carry_out(self, events: list[Event], now: int) -> None:
        """Do what is due, and end the coming step at the next event."""
        while events and events[0][0] <= now:
            events.pop(0)[1]()
        longest = min(self._step, events[0][0] - now) if events else self._step
        self.project.set_time(codes.HYDSTEP, longest)

    def _at_fault(self, code: int) -> tuple[str, ...]:
        if code not in self._suspects:
            return ()
        names, gauge = self._suspects[code]
        states = zip(names, gauge.read(), strict=True)
        return tuple(name for name, state in states if state in codes.STATES_FAILING)


class StateGauge(Gauge):
    """Reads what links have been told to do, whether or not the hydraulics let them."""

    def __init__(self, project: Project, network: Network, names: Sequence[str]) -> None:
        links = [network.links[name] for name in names]
        reads = [
            (link.number, code) for code in (codes.PUMP_STATE, codes.SETTING) for link in links
        ]
        super().__init__(project, reads)
        # A general-purpose valve's setting is its curve, so like a pipe it is just open or shut.
        plain = (project.integer("EN_getlinktype", link.number) == codes.GPV for link in links)
        kinds = ["pipe" if gpv else link.kind for link, gpv in zip(links, plain, strict=True)]
        self._kinds = np.array(kinds, dtype=str)

    def decode(self, rows: bytearray, count: int) -> Floats:
        states, settings = np.hsplit(np.frombuffer(rows).reshape(count, len(self.buffer)), 2)
        return told_settings(self._kinds, states, settings)


def told_settings(kinds: np.ndarray, states: Floats, settings: Floats) -> Floats:
    """EPANET's states and settings as `Trace.settings`. A valve with a setting is on."""
    settings = np.where(kinds == "pipe", 0, np.maximum(settings, 0))
    off = (states == codes.STATE_CLOSED) & ((kinds != "valve") | (settings == 0))
    return np.where(off, 0, np.where((settings > 0) | (kinds == "pump"), settings, -1))


def _as_number(setting: str | float) -> float:
    return float(setting == "OPEN") if isinstance(setting, str) else setting
