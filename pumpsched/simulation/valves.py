"""Valves that follow a link under level triggers. EN_setcontrol cannot open or shut a valve."""

from collections.abc import Sequence
from typing import Any

from pumpsched.network.model import Network
from pumpsched.simulation import codes
from pumpsched.simulation.project import Project
from pumpsched.simulation.switching import Switch


class FollowingValves:
    """For one run. The valves must already stand as their leaders' first state asks."""

    def __init__(self, project: Project, network: Network, switches: Sequence[Switch]) -> None:
        self._project = project
        self._numbers = {switch.link: network.links[switch.link].number for switch in switches}
        self._leaders = {s: switches[s.leader].link for s in switches if s.kind == "valve"}
        self._running = {valve: valve.leader_starts_on for valve in self._leaders}

    def solve(self, handle: Any, now: Any) -> int:
        """In place of EN_runH. A step at which a leader has switched is solved again."""
        project = self._project
        code, changed = project.library.EN_runH(handle, now), False
        for valve, leader in self._leaders.items():
            state = project.number("EN_getlinkvalue", self._numbers[leader], codes.PUMP_STATE)
            if (running := state != codes.STATE_CLOSED) != self._running[valve]:
                self._running[valve], changed = running, True
                setting = valve.on if running != valve.opposite else "CLOSED"
                project.switch(self._numbers[valve.link], setting)
        return int(project.library.EN_runH(handle, now) if changed else code)
