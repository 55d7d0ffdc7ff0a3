"""Level triggers as EPANET's rules, which it checks once every rule time step."""

from collections.abc import Iterator, Sequence
from ctypes import create_string_buffer

from pumpsched.clock import HOUR
from pumpsched.network.document import quote
from pumpsched.simulation.project import Project
from pumpsched.simulation.switching import LevelTriggers, Switch

_RULECOUNT = 6


class LevelRules:
    """Keeps a plan's rules after the file's own."""

    def __init__(self, project: Project, switches: Sequence[Switch], horizon: int) -> None:
        self._project, self._switches, self._horizon = project, switches, horizon
        self._own = self._count = project.integer("EN_getcount", _RULECOUNT)

    def clear(self) -> None:
        while self._count > self._own:
            self._project.call("EN_deleterule", self._count)
            self._count -= 1

    def write(self, plan: LevelTriggers) -> None:
        self.clear()
        for rule in self._rules(plan):
            text = f"RULE trigger\n{rule}".encode(self._project.encoding)
            self._project.call("EN_addrule", create_string_buffer(text))  # EPANET writes to it
            self._count += 1

    def _rules(self, plan: LevelTriggers) -> Iterator[str]:
        """Of two rules that hold, the first wins: with both levels at the top, a pump stays on."""
        ends = [*plan.starts[1:], self._horizon]
        for start, end, levels in zip(plan.starts, ends, plan.levels, strict=True):
            # EPANET reads hours and drops the fraction of a second, so aim at the middle of one.
            period = (
                f"IF SYSTEM TIME >= {(start + 0.5) / HOUR:.7f}\n"
                f"AND SYSTEM TIME < {(end + 0.5) / HOUR:.7f}"
            )
            for switch in self._switches:
                sides = zip(("BELOW", "ABOVE"), levels[switch.leader], (True, False), strict=True)
                for side, level, running in sides:
                    yield (
                        f"{period}\nAND TANK {quote(switch.tank or '')} LEVEL {side} {level:.4f}\n"
                        f"THEN LINK {quote(switch.link)} {_action(switch, running)}"
                    )


def _action(switch: Switch, leader_runs: bool) -> str:
    if leader_runs == switch.opposite:
        return "STATUS IS CLOSED"
    return "STATUS IS OPEN" if switch.on == "OPEN" else f"SETTING IS {switch.on}"
