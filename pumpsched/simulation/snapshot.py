"""Solving the network at one instant, for any time, tank levels and link settings."""

from collections.abc import Sequence
from ctypes import byref, c_double, c_long

import numpy as np

from pumpsched.network.controls import actions, without_controls
from pumpsched.network.document import InpFile
from pumpsched.network.model import Floats, Network
from pumpsched.simulation import codes
from pumpsched.simulation.project import Gauge, Project
from pumpsched.simulation.simulator import VELOCITY
from pumpsched.simulation.trace import Watch

_LEVEL = codes.TANKLEVEL
_MOST_STEPS = 100
_HAIR = 1e-7
_STALLED_CFS = 0.005
_NOT_CONVERGED = (codes.UNBALANCED_WARNING, codes.UNSTABLE_WARNING)


def self_controlled_links(file: InpFile, network: Network) -> tuple[str, ...]:
    """The links that controls, rules or speed patterns act on."""
    acted_on = [action.link for action in actions(file) if action.link in network.links]
    return tuple(dict.fromkeys(acted_on + [p.id for p in network.pumps if p.speed_pattern]))


class Snapshots:
    """No control acts here: the caller sets every one of `links`.

    Each solve starts from the flows of the one before, so it is quick when little has changed.
    """

    def __init__(
        self,
        file: InpFile,
        network: Network,
        links: Sequence[str],
        nodes: Sequence[str],
        demand_factor: float,
        sources: Sequence[str],
        watch: Watch,
    ) -> None:
        """Of `watch`, the flows, velocities and high nodes are read, in that order."""
        self._project = Project(without_controls(file, set(links)), network.epanet_version)
        self._links = [network.links[name].number for name in links]
        self._tanks = [tank.number for tank in network.tanks]
        self._ranges = {tank.number: (tank.min_level, tank.max_level) for tank in network.tanks}
        self._pattern_start = network.times.pattern_start
        self._gauge = Gauge(
            self._project,
            [
                (pump.number, code)
                for code in (codes.ENERGY, codes.PUMP_STATE)
                for pump in network.pumps
            ],
            [(number, codes.DEMAND) for number in self._tanks]
            + [(network.nodes[name].number, codes.PRESSURE) for name in nodes]
            + [(network.nodes[name].number, codes.DEMAND) for name in sources],
        )
        self._watched = Gauge(
            self._project,
            [(network.links[name].number, codes.FLOW) for name in watch.flows]
            + [(network.links[name].number, VELOCITY) for name in watch.velocities],
            [(network.nodes[name].number, codes.PRESSURE) for name in watch.high_nodes],
        )
        self._head_gauge = Gauge(
            self._project, nodes=[(number, codes.HEAD) for number in self._tanks]
        )
        self._stalling = [
            (at, name)
            for at, name in enumerate(links)
            if network.links[name].kind == "pump" and not network.pump(name).head_curve
        ]
        self._flow_gauge = Gauge(
            self._project, [(network.links[name].number, codes.FLOW) for _, name in self._stalling]
        )
        self._least_flow = _STALLED_CFS * network.units.flow_per_cfs
        self._report_step = network.times.report_step
        self._project.scale_consumption(network, demand_factor)
        # Fewer early checks of pumps and check valves make a big jump converge sooner.
        self._project.call("EN_setoption", codes.MAXCHECK, 4.0)
        self.reset()

    def reset(self) -> None:
        """Forget the earlier solves."""
        self._project.library.EN_initH(self._project.handle, codes.INIT_FLOWS)
        self._settings: list[str | float | None] = [None] * len(self._links)
        self._levels: list[float | None] = [None] * len(self._tanks)

    def solve(
        self, time: int, levels: Sequence[float], settings: Sequence[str | float]
    ) -> tuple[int, Floats]:
        """EPANET's code, and: each pump's kW, its state, each tank's inflow, each pressure,
        the flow into each source, and what is watched."""
        code, values = self._solve(time, levels, settings)
        return self._solve(time, levels, settings) if code in _NOT_CONVERGED else (code, values)

    def run(
        self,
        time: int,
        levels: Sequence[float],
        settings: Sequence[str | float],
        seconds: int,
        step: int,
        closing: bool,
    ) -> list[tuple[int, int, bytes]]:
        """Step on for `seconds`, and with `closing` solve the last instant too.

        For each solve: its code, how long it holds, and the tanks' heads followed by its values.
        """
        self._set(time, levels, settings)
        library, handle, gauge = self._project.library, self._project.handle, self._gauge
        solves, now, taken = list[tuple[int, int, bytes]](), 0, c_long()
        while now < seconds or closing:
            code = library.EN_runH(handle, byref(taken))
            values = (
                bytes(self._head_gauge.read()) + bytes(gauge.read()) + bytes(self._watched.read())
            )
            if now >= seconds or code >= codes.FIRST_ERROR or len(solves) > _MOST_STEPS:
                solves.append((code if now >= seconds else codes.FIRST_ERROR, 0, values))
                break
            longest = min(step, seconds - now, self._report_step - (time + now) % self._report_step)
            library.EN_settimeparam(handle, codes.HYDSTEP, c_long(longest))
            library.EN_nextH(handle, byref(taken))
            solves.append((code, taken.value, values))
            now += taken.value or seconds
        library.EN_settimeparam(handle, codes.HTIME, c_long(0))
        self._levels = [None] * len(self._tanks)
        return solves

    def heads(self) -> list[float]:
        """The tanks' heads as they now stand."""
        return list(self._head_gauge.read())

    def _just_inside(self, tank: int, level: float) -> float:
        """EPANET 2.3 shuts a tank only at its very end, which rounding may put out of range."""
        low, high = self._ranges[tank]
        return low if high - low < 2 * _HAIR else min(max(level, low + _HAIR), high - _HAIR)

    def _set(self, time: int, levels: Sequence[float], settings: Sequence[str | float]) -> None:
        project = self._project
        library, handle = project.library, project.handle
        library.EN_settimeparam(handle, codes.PATTERNSTART, c_long(self._pattern_start + time))
        for number, level, old in zip(self._tanks, levels, self._levels, strict=True):
            if level != old and library.EN_setnodevalue(handle, number, _LEVEL, c_double(level)):
                project.call("EN_setnodevalue", number, _LEVEL, self._just_inside(number, level))
        for number, setting, held in zip(self._links, settings, self._settings, strict=True):
            if setting != held:
                project.switch(number, setting)
        self._levels, self._settings = list(levels), list(settings)

    def _solve(
        self, time: int, levels: Sequence[float], settings: Sequence[str | float]
    ) -> tuple[int, Floats]:
        self._set(time, levels, settings)
        code = self._project.library.EN_runH(self._project.handle, byref(c_long()))
        self._gauge.read()
        self._watched.read()
        values = np.concatenate((self._gauge.values, self._watched.values))
        if code not in (0, codes.PUMP_WARNING):  # such flows are no place to start from
            self.reset()
        elif self._stalling:
            self._stop_stalled_pumps()
        return code, values

    def _stop_stalled_pumps(self) -> None:
        """A constant-power pump that had no flow finds none in the next solve, unless restarted."""
        for (at, _), flow in zip(self._stalling, self._flow_gauge.read(), strict=True):
            if flow < self._least_flow and self._settings[at] != "CLOSED":
                self._project.switch(self._links[at], "CLOSED")
                self._settings[at] = "CLOSED"
