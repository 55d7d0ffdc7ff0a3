"""Solving the network at one instant, for any time, tank levels and link settings."""

from collections.abc import Sequence
from ctypes import byref, c_double, c_long

from pumpsched.network.controls import actions, without_controls
from pumpsched.network.document import InpFile
from pumpsched.network.model import Floats, Network
from pumpsched.simulation import codes
from pumpsched.simulation.project import Gauge, Project

_MAXCHECK = 16
_NOT_CONVERGED = (1, 2)


def self_controlled_links(file: InpFile, network: Network) -> tuple[str, ...]:
    """The links that controls, rules or speed patterns act on."""
    acted_on = [action.link for action in actions(file) if action.link in network.links]
    return tuple(dict.fromkeys(acted_on + [p.id for p in network.pumps if p.speed_pattern]))


class Snapshots:
    """No control acts here: the caller sets every one of `links`.

    Each solve starts from the flows of the one before, so it is quick when little has changed.
    """

    def __init__(
        self, file: InpFile, network: Network, links: Sequence[str], nodes: Sequence[str]
    ) -> None:
        self._project = Project(without_controls(file, set(links)), network.epanet_version)
        self._links = [network.links[name].number for name in links]
        self._tanks = [tank.number for tank in network.tanks]
        self._pattern_start = network.times.pattern_start
        self._gauge = Gauge(
            self._project,
            [
                (pump.number, code)
                for code in (codes.ENERGY, codes.PUMP_STATE)
                for pump in network.pumps
            ],
            [(number, codes.DEMAND) for number in self._tanks]
            + [(network.nodes[name].number, codes.PRESSURE) for name in nodes],
        )
        # Fewer early checks of pumps and check valves make a big jump converge sooner.
        self._project.call("EN_setoption", _MAXCHECK, 4.0)
        self.reset()

    def reset(self) -> None:
        """Forget the earlier solves."""
        self._project.library.EN_initH(self._project.handle, codes.INIT_FLOWS)
        self._settings: list[str | float | None] = [None] * len(self._links)
        self._levels: list[float | None] = [None] * len(self._tanks)

    def solve(
        self, time: int, levels: Sequence[float], settings: Sequence[str | float]
    ) -> tuple[int, Floats]:
        """EPANET's code, and: each pump's kW, its state, each tank's inflow, each pressure."""
        code, values = self._solve(time, levels, settings)
        return self._solve(time, levels, settings) if code in _NOT_CONVERGED else (code, values)

    def _solve(
        self, time: int, levels: Sequence[float], settings: Sequence[str | float]
    ) -> tuple[int, Floats]:
        project = self._project
        library, handle = project.library, project.handle
        library.EN_settimeparam(handle, codes.PATTERNSTART, c_long(self._pattern_start + time))
        for number, level, old in zip(self._tanks, levels, self._levels, strict=True):
            if level != old:
                library.EN_setnodevalue(handle, number, codes.TANKLEVEL, c_double(level))
        for number, setting, held in zip(self._links, settings, self._settings, strict=True):
            if setting != held:
                project.switch(number, setting)
        self._levels, self._settings = list(levels), list(settings)
        code = library.EN_runH(handle, byref(c_long()))
        self._gauge.read()
        values = self._gauge.values.copy()
        if code not in (0, codes.PUMP_WARNING):  # such flows are no place to start from
            self.reset()
        return code, values
