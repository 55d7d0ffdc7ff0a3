"""From an audited plan to the control room's files, and the record of their replays."""

import logging
from collections.abc import Iterator, Sequence
from math import inf
from typing import NamedTuple

from pumpsched.handover.actions import action_records
from pumpsched.handover.automatic import automatic_links, without_automatic
from pumpsched.handover.course import Course
from pumpsched.handover.guards import guards
from pumpsched.handover.minutes import in_whole_minutes, topped_up
from pumpsched.handover.rules import RuleWriter, checked_every_minute
from pumpsched.handover.setpoints import (
    periods,
    setpoint_records,
    setpoints_file,
)
from pumpsched.handover.supply import supplies
from pumpsched.handover.tables import actions_csv, setpoints_csv
from pumpsched.handover.trials import Trials
from pumpsched.network.controls import rules
from pumpsched.network.document import InpFile
from pumpsched.problem.audit import Audit
from pumpsched.problem.day import idle_seconds
from pumpsched.problem.evaluator import Verdict
from pumpsched.problem.problem import Problem
from pumpsched.processes.isolation import isolated
from pumpsched.results import handover as records
from pumpsched.schedule import Schedule

log = logging.getLogger(__name__)

FILES = ("actions.csv", "guarded.inp", "setpoints.inp", "setpoints.csv")
LOW_DEMAND, HIGH_DEMAND = 0.9, 1.1

# Two audits, a day of high demand at the audit's step, and a second such day if a tank runs dry.
_AUDITS = 4
_COARSE_DAYS = 7
_MOST_TOP_UPS = 5
"""Each reaches one tank further up a chain of boosters, and takes a run at the file's step."""


class Handover(NamedTuple):
    record: records.HandoverRecord | None
    """None for a plan whose run halts: there is nothing to hand over."""
    files: dict[str, bytes]


def seconds_to_hand_over(audit_seconds: float, replay_seconds: float) -> float:
    """Given what one audit takes, and one run at the file's own step."""
    return _AUDITS * audit_seconds + _COARSE_DAYS * replay_seconds


def hand_over(
    problem: Problem,
    audit: Audit,
    deadline: float = inf,
    water_values: Sequence[float] | None = None,
) -> Handover:
    """The files are always made. Replays that would pass the monotonic `deadline` are left out.

    `water_values` put a price on each tank's change in volume.
    """
    if audit.coarse.day.trace.halt:
        return Handover(None, {})
    subject = f"{problem.own_file.source}: EPANET"
    return isolated(subject, _hand_over, problem, audit, deadline, water_values)


class _Guarded(NamedTuple):
    file: InpFile
    guards: list[records.GuardRecord]
    high_day: Verdict | None
    fine_high_day: Verdict | None


class _OnSetpoints(NamedTuple):
    file: InpFile
    table: list[records.SetpointRecord]
    replay: records.ReplayRecord | None


def _hand_over(
    problem: Problem, audit: Audit, deadline: float, water_values: Sequence[float] | None
) -> Handover:
    trials = Trials(problem, audit, deadline, water_values)
    maker = _Maker(problem, audit, trials)
    guarded = maker.guarded()
    low_day = trials.day(guarded.file, LOW_DEMAND)
    replay = trials.audit(guarded.file)
    on_setpoints = maker.on_setpoints()
    days = [
        trials.record("guarded.inp", demand, coarse, fine)
        for demand, coarse, fine in (
            (LOW_DEMAND, low_day, None),
            (HIGH_DEMAND, guarded.high_day, guarded.fine_high_day),
        )
        if coarse
    ]
    for name, file in (("setpoints.inp", on_setpoints.file), ("schedule.inp", audit.file)):
        for demand in (LOW_DEMAND, HIGH_DEMAND):
            if verdict := trials.day(file, demand):
                days.append(trials.record(name, demand, verdict))
    record = records.HandoverRecord(
        actions=action_records(problem, audit.coarse.day, maker.supplies, maker.automatic),
        guards=guarded.guards,
        setpoints=on_setpoints.table,
        guarded=replay,
        on_setpoints=on_setpoints.replay,
        days=days,
        notes=list(maker.notes(days)),
    )
    contents = (
        actions_csv(problem.network, record.actions).encode(),
        guarded.file.to_bytes(),
        on_setpoints.file.to_bytes(),
        setpoints_csv(problem.network, record.setpoints).encode(),
    )
    return Handover(record, dict(zip(FILES, contents, strict=True)))


class _Maker:
    def __init__(self, problem: Problem, audit: Audit, trials: Trials) -> None:
        self.automatic = automatic_links(problem, audit.file)
        problem = without_automatic(problem, audit.file, self.automatic)
        self._problem, self._audit, self._trials = problem, audit, trials
        self._plan = tuple(
            () if at in self.automatic else runs
            for at, runs in enumerate(audit.coarse.day.schedule)
        )
        self.supplies = supplies(problem)
        self._course = Course(problem, audit)
        self._dry_as_planned = trials.dry_seconds(audit.coarse.day).keys()
        stalled = {
            at
            for verdict in (audit.coarse, audit.fine)
            for at, seconds in enumerate(idle_seconds(problem, verdict.day))
            if seconds
        }
        self._writer = RuleWriter(problem, self._plan, stalled)

    def guarded(self) -> _Guarded:
        """Guards at the reserves, or early ones if those leave tanks dry for less long."""
        usual, dry = self._with_guards(early=False)
        if not dry:
            return usual
        log.info("At high demand a tank runs dry despite the guards: trying earlier ones")
        early, still_dry = self._with_guards(early=True)
        return early if early.high_day and still_dry < dry else usual

    def _with_guards(self, *, early: bool) -> tuple[_Guarded, int]:
        """With the seconds for which tanks are dry at high demand."""
        found = guards(self._course, self._plan, self.supplies, early=early)
        file = self._problem.export(self._plan)
        # The file's own rules must go on acting just when they did.
        if found.rules and not rules(file):
            file = checked_every_minute(file)
        file = self._writer.write(file, found.rules, "guard", daily=False)
        coarse = self._trials.day(file, HIGH_DEMAND)
        dry = self._dry_seconds(coarse)
        fine = None if dry else self._trials.day(file, HIGH_DEMAND, fine=True)
        return _Guarded(file, found.records, coarse, fine), dry or self._dry_seconds(fine)

    def _dry_seconds(self, verdict: Verdict | None) -> int:
        dry = self._trials.dry_seconds(verdict.day) if verdict else {}
        return sum(dry[tank] for tank in dry.keys() - self._dry_as_planned)

    def on_setpoints(self) -> _OnSetpoints:
        """Where rounding the plan leaves a tank short at the end, its pump gets more minutes."""
        problem, plan = self._problem, in_whole_minutes(self._plan)
        for _ in range(_MOST_TOP_UPS if plan != self._plan and self._audit.feasible else 0):
            verdict = self._trials.day(self._with_setpoints(plan)[0], 1.0)
            longer = topped_up(problem, plan, self.supplies, verdict.violations if verdict else ())
            if longer == plan:
                break
            plan = longer
        file, table = self._with_setpoints(plan)
        return _OnSetpoints(file, table, self._trials.audit(file))

    def _with_setpoints(self, plan: Schedule) -> tuple[InpFile, list[records.SetpointRecord]]:
        table = periods(self._course, plan, self.supplies)
        file = setpoints_file(self._problem, plan, table, self._writer)
        return file, setpoint_records(self._problem, table)

    def notes(self, days: list[records.TrialDayRecord]) -> Iterator[str]:
        problem = self._problem
        pumps = [one for one in problem.switches if one.kind == "pump" and not one.follows]
        if timed := [pump.link for pump in pumps if not self.supplies[pump.leader].fills]:
            yield f"These pumps fill no tank, so they keep to the clock: {', '.join(timed)}."
        if own := [problem.pumps[at].id for at in sorted(self.automatic)]:
            yield f"These keep the file's own controls, in every file: {', '.join(own)}."
        filled = {problem.network.tanks[at].id for supply in self.supplies for at in supply.fills}
        dry = (tank for day in days if day.file == "guarded.inp" for tank in day.dry_tanks)
        for tank in dict.fromkeys(dry):
            reason = "no pump of the plan fills it directly"
            if tank in self._dry_as_planned:
                reason = "the plan itself empties it, and no override may act on the forecast"
            elif tank in filled:
                reason = "starting its pumps earlier does not prevent that"
            yield f"Tank {tank} runs dry despite the overrides: {reason}."
        if self._trials.cut_short:
            yield "The time limit left no room for some replays of the control room's files."
