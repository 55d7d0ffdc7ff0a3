"""Valves under level triggers. EN_setcontrol cannot open or shut one, so they are switched here."""

from collections.abc import Callable, Sequence
from typing import Any

from pumpsched.network.model import Network
from pumpsched.simulation import codes
from pumpsched.simulation.project import Project
from pumpsched.simulation.switching import Switch


class TriggeredValves:
    """A scheduled valve acts on its tank's level at each step; a follower, on its leader."""

    def __init__(self, project: Project, network: Network, switches: Sequence[Switch]) -> None:
        self._project, self._network, self._switches = project, network, switches
        self._running = [switch.leader_starts_on for switch in switches]
        self.levels: Sequence[tuple[float, float]] = ()
        """The triggers in force, for each scheduled link."""

    def solve(self, handle: Any, now: Any) -> int:
        """In place of EN_runH. A step is solved again if a valve has changed."""
        run: Callable[[Any, Any], int] = self._project.library.EN_runH
        code, changed = run(handle, now), False
        for at, switch in enumerate(self._switches):
            if (
                switch.kind == "valve"
                and (running := self._leader_runs(switch)) != self._running[at]
            ):
                self._running[at], changed = running, True
                setting = switch.on if running != switch.opposite else "CLOSED"
                self._project.switch(self._network.links[switch.link].number, setting)
        return run(handle, now) if changed else code

    def _leader_runs(self, switch: Switch) -> bool:
        leader, read = self._switches[switch.leader], self._project.number
        if leader.kind != "valve":
            link = self._network.links[leader.link].number
            return read("EN_getlinkvalue", link, codes.PUMP_STATE) != codes.STATE_CLOSED
        tank = self._network.tank(leader.tank or "")
        level = read("EN_getnodevalue", tank.number, codes.HEAD) - tank.elevation
        low, high = self.levels[switch.leader]
        return level <= low or (level < high and self._running[switch.leader])
