"""What goes to the control room, as result.json stores it. Times are seconds from the start."""

from typing import Literal

from pumpsched.results.record import Record, ViolationRecord


class ActionRecord(Record):
    seconds: int
    link: str
    action: Literal["start", "stop", "set speed", "open", "close", "set"]
    setting: float | None
    """A pump's relative speed where it is not 1, or a valve's setting."""
    tank: str | None
    level: float | None
    automatic: bool = False
    """The file's own controls do it."""


class GuardRecord(Record):
    """One override: between two times, a level overrules the plan until a second is reached."""

    pump: str
    start: int
    end: int
    action: Literal["start", "stop"]
    tank: str
    level: float
    until_level: float


class SetpointRecord(Record):
    """One period of one link. Without levels, the link does as `runs` says at any level."""

    link: str
    start: int
    end: int
    runs: bool
    """Whether it runs in this period on the forecast."""
    tank: str | None
    start_below: float | None
    stop_above: float | None
    setting: float | None


class ReplayRecord(Record):
    """The audit of a file, on the forecast."""

    cost: float | None
    verified_cost: float | None
    feasible: bool
    verified: bool
    as_planned: bool
    """At both time steps, every link switches within a minute of the plan's time."""
    violations: list[ViolationRecord]
    audit_violations: list[ViolationRecord]


class TrialDayRecord(Record):
    """One of the files, run at the file's own step with more or less demand than was forecast."""

    file: Literal["schedule.inp", "guarded.inp", "setpoints.inp"]
    demand_factor: float
    cost: float | None
    """None where the run halted, or steps that EPANET could not balance make the cost."""
    net_cost: float | None
    starts: int
    lowest_tank: str | None
    lowest_share: float | None
    """Of that tank's usable volume."""
    dry_tanks: list[str]
    violations: list[ViolationRecord]


class HandoverRecord(Record):
    actions: list[ActionRecord]
    guards: list[GuardRecord]
    setpoints: list[SetpointRecord]
    guarded: ReplayRecord | None
    """None where there was no time to replay it. So too for `on_setpoints`."""
    on_setpoints: ReplayRecord | None
    days: list[TrialDayRecord]
    notes: list[str]
