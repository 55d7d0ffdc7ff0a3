"""Writing EPANET rules that switch a pump, and the links that follow it, by level and time."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import Literal, NamedTuple

from pumpsched.clock import DAY, Span, format_clock, format_time
from pumpsched.network.controls import rules
from pumpsched.network.document import InpFile, quote
from pumpsched.network.edits import unused_name
from pumpsched.problem.problem import Problem
from pumpsched.schedule import Run, Schedule
from pumpsched.simulation.switching import commands

RULE_TOLERANCE = 0.001
"""EPANET takes a level this close to a rule's for equal to it, in metres or feet alike."""


class Level(NamedTuple):
    tank: int
    side: Literal["BELOW", "ABOVE"]
    level: float


class LevelRule(NamedTuple):
    pump: int
    span: Span
    run: bool
    speed: float | None = None
    any_of: Sequence[Level] = ()
    all_of: Sequence[Level] = ()
    if_running: bool = False
    """It only changes the speed, and gives way to any other rule."""


class RuleWriter:
    def __init__(self, problem: Problem, plan: Schedule, stalled: Collection[int]) -> None:
        """`stalled` are the pumps that EPANET shuts at times, for want of head or of room."""
        self._problem = problem
        network = problem.network
        # A rule on its status neither stops such a pump nor leaves it in peace; one on its
        # speed does both.
        self._by_speed = {
            switch.link
            for switch in problem.switches
            if switch.kind == "pump"
            and (
                switch.leader in stalled
                or network.nodes[network.links[switch.link].end].kind == "tank"
                or {switch.on, *(run.speed or 1 for run in plan[switch.leader])} != {1}
            )
        }

    def settings(self, pump: int, run: bool, speed: float | None) -> dict[str, str]:
        """What the pump and its followers are set to, as [STATUS] would say it."""
        problem = self._problem
        switches = [
            switch._replace(leader=0) for switch in problem.switches if switch.leader == pump
        ]
        found = {}
        for _, link, setting in commands(((Run(0, 1, speed),) * run,), switches, 1):
            if link in self._by_speed:
                setting = 0 if setting == "CLOSED" else setting
            elif setting == 1 and problem.network.links[link].kind == "pump":
                setting = "OPEN"
            found[link] = setting if isinstance(setting, str) else f"{setting:.10g}"
        return found

    def write(self, file: InpFile, new: Iterable[LevelRule], stem: str, daily: bool) -> InpFile:
        """`daily` rules read the time of day, and others the time since the start."""
        stem = unused_name(stem, {rule.name.rpartition("_")[0] for rule in rules(file)})
        lines = []
        for number, rule in enumerate(new, 1):
            lines += ["", f"RULE {stem}_{number}"]
            premises = [*self._times(rule.span, daily), *self._states(rule)]
            lines += [f"{word if at else 'IF'} {text}" for at, (word, text) in enumerate(premises)]
            settings = self.settings(rule.pump, rule.run, rule.speed)
            for at, (link, setting) in enumerate(settings.items()):
                what = "STATUS" if setting in ("OPEN", "CLOSED") else "SETTING"
                lines.append(f"{'AND' if at else 'THEN'} {self._link(link)} {what} IS {setting}")
            lines.append(f"PRIORITY {1 if rule.if_running else 2}")
        return file.appended("RULES", lines)

    def _link(self, name: str) -> str:
        return f"{self._problem.network.links[name].kind.upper()} {quote(name)}"

    def _times(self, span: Span, daily: bool) -> Iterator[tuple[str, str]]:
        """EPANET reads `A OR B AND C` as `(A OR B) AND C`."""
        if not daily or span[1] - span[0] == DAY:
            yield "AND", f"SYSTEM TIME >= {format_time(span[0])}"
            if not daily:
                yield "AND", f"SYSTEM TIME < {format_time(span[1])}"
            return
        start, end = ((self._problem.network.times.start_clock + time) % DAY for time in span)
        yield "AND", f"SYSTEM CLOCKTIME >= {format_clock(start)}"
        if end:
            yield "AND" if start < end else "OR", f"SYSTEM CLOCKTIME < {format_clock(end)}"

    def _states(self, rule: LevelRule) -> Iterator[tuple[str, str]]:
        for at, level in enumerate(rule.any_of):
            yield "OR" if at else "AND", self._level(level)
        for level in rule.all_of:
            yield "AND", self._level(level)
        if rule.if_running:
            yield "AND", f"{self._link(self._problem.pumps[rule.pump].id)} SETTING ABOVE 0.01"

    def _level(self, premise: Level) -> str:
        """A rule on a full tank is made to wait until it is truly full."""
        tank, level = self._problem.network.tanks[premise.tank], premise.level
        if premise.side == "ABOVE" and level >= tank.max_level:
            level += 0.9 * RULE_TOLERANCE
        return f"TANK {quote(tank.id)} LEVEL {premise.side} {level:.10g}"


def checked_every_minute(file: InpFile) -> InpFile:
    return file.with_option("TIMES", ("RULE",), "Rule Timestep 0:01")
