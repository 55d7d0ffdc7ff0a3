"""Replaying the control room's files, as far as the time allows."""

from collections.abc import Sequence
from dataclasses import replace
from time import monotonic
from typing import Any

import numpy as np

from pumpsched.clock import MINUTE, Span, format_time
from pumpsched.network.document import InpFile
from pumpsched.network.model import Floats
from pumpsched.problem.audit import Audit
from pumpsched.problem.constraints.wear import start_times
from pumpsched.problem.day import Day
from pumpsched.problem.evaluator import Evaluator, Verdict
from pumpsched.problem.problem import Problem
from pumpsched.problem.soundness import has_sound_cost
from pumpsched.problem.violation import Violation
from pumpsched.results.handover import ReplayRecord, TrialDayRecord
from pumpsched.results.record import ViolationRecord

_DRY_SHARE = 0.001
"""Of a tank's usable volume. EPANET stops a tank a hair above its minimum."""
# When demand is off, the levels must be let to switch the pumps, and tomorrow to refill the tanks.
_FOR_THE_FORECAST_ONLY = (
    "end_level", "min_turnover", "schedule_step",
    "max_starts", "max_total_starts", "max_run_hours", "min_run_hours", "min_rest_hours",
)  # fmt: skip


class Trials:
    """Each method returns None where its replay would not end before the deadline."""

    def __init__(
        self, problem: Problem, plan: Audit, deadline: float, water_values: Sequence[float] | None
    ) -> None:
        self._problem, self._plan, self._deadline = problem, plan, deadline
        self._water_values = water_values
        self._evaluator = Evaluator(problem)
        self._one_day = Evaluator(
            replace(
                problem,
                demand_factors=(),
                limits=replace(problem.limits, max_water_age={}),
                audit_limits=replace(problem.audit_limits, max_water_age={}),
            )
        )
        steps = [len(verdict.day.trace.times) for verdict in (plan.coarse, plan.fine)]
        self._fine_seconds = plan.seconds / (1 + len(problem.demand_factors))
        self._coarse_seconds = self._fine_seconds * steps[0] / sum(steps)
        self.cut_short = False

    def _has_time(self, seconds: float) -> bool:
        enough = monotonic() + seconds < self._deadline
        self.cut_short |= not enough
        return enough

    def audit(self, file: InpFile) -> ReplayRecord | None:
        if not self._has_time(self._plan.seconds):
            return None
        coarse, fine = self._evaluator.replay(file), self._evaluator.fine.replay(file)
        pairs = ((coarse, self._plan.coarse), (fine, self._plan.fine))
        return ReplayRecord(
            cost=self._cost(coarse.day),
            verified_cost=self._cost(fine.day),
            feasible=not coarse.violations,
            verified=not coarse.violations and not fine.violations,
            as_planned=all(_alike(own.day.spans, planned.day.spans) for own, planned in pairs),
            violations=self._violations(coarse),
            audit_violations=self._violations(fine),
        )

    def day(self, file: InpFile, demand: float, *, fine: bool = False) -> Verdict | None:
        if not self._has_time(self._fine_seconds if fine else self._coarse_seconds):
            return None
        started = monotonic()
        verdict = (self._one_day.fine if fine else self._one_day).replay(file, None, demand)
        if not fine:
            self._coarse_seconds = monotonic() - started
        return verdict

    def shares(self, day: Day) -> Floats:
        """How full each tank is at each step."""
        tanks, levels = self._problem.network.tanks, day.trace.levels.T
        rows = zip(tanks, levels, strict=True)
        shares = [(tank.volume(own) - tank.min_volume) / tank.capacity for tank, own in rows]
        return np.reshape(shares, levels.shape)

    def dry_seconds(self, day: Day) -> dict[str, int]:
        """For the tanks that run dry. One that merely starts the day empty has not."""
        dry = self.shares(day) < _DRY_SHARE
        dry &= np.logical_or.accumulate(~dry, axis=1)
        seconds = dry @ np.maximum(day.trace.durations, 1)
        tanks = zip(self._problem.network.tanks, seconds.tolist(), strict=True)
        return {tank.id: own for tank, own in tanks if own}

    def record(
        self, name: Any, demand: float, verdict: Verdict, fine: Verdict | None = None
    ) -> TrialDayRecord:
        problem, day = self._problem, verdict.day
        tanks, lowest = problem.network.tanks, self.shares(day).min(1)
        cost, net_cost = self._cost(day), None
        if self._water_values is not None and cost is not None:
            ends = zip(tanks, day.trace.levels[-1].tolist(), self._water_values, strict=True)
            net_cost = cost - sum(
                (tank.volume_at(level) - tank.initial_volume) * value for tank, level, value in ends
            )
        return TrialDayRecord(
            file=name,
            demand_factor=demand,
            cost=cost,
            net_cost=net_cost,
            starts=sum(
                len(start_times(link, _without_blips(spans), problem.horizon))
                for link, spans in zip(problem.pumps, day.spans, strict=True)
            ),
            lowest_tank=tanks[int(lowest.argmin())].id if tanks else None,
            lowest_share=max(float(lowest.min()), 0) if tanks else None,
            dry_tanks=list(self.dry_seconds(day) | (self.dry_seconds(fine.day) if fine else {})),
            violations=self._violations(verdict, _FOR_THE_FORECAST_ONLY),
        )

    def _cost(self, day: Day) -> float | None:
        return day.cost if has_sound_cost(self._problem, day) else None

    def _violations(self, verdict: Verdict, ignored: Sequence[str] = ()) -> list[ViolationRecord]:
        """The worst of each kind, so that a thousand nodes do not hide one tank."""
        worst: dict[str, Violation] = {}
        for violation in sorted(verdict.violations, key=lambda violation: -violation.amount):
            if violation.constraint not in ignored:
                worst.setdefault(violation.constraint, violation)
        clock = self._problem.network.times.start_clock
        return [
            ViolationRecord(
                **{key: getattr(found, key) for key in ("constraint", "where", "amount", "unit")},
                time=None if found.time is None else format_time(found.time),
                message=found.in_clock_time(clock),
            )
            for found in worst.values()
        ]


def _alike(spans: list[list[Span]], planned: list[list[Span]]) -> bool:
    return all(
        len(own) == len(theirs) and np.allclose(own, theirs, rtol=0, atol=MINUTE)
        for own, theirs in zip(
            map(_without_blips, spans), map(_without_blips, planned), strict=True
        )
    )


def _without_blips(spans: list[Span]) -> list[Span]:
    """In EPANET a timer acts even against an override, which takes a minute to undo it."""
    joined: list[Span] = []
    for start, end in spans:
        if joined and start - joined[-1][1] <= MINUTE:
            start = joined.pop()[0]
        joined.append((start, end))
    return [(start, end) for start, end in joined if end - start > MINUTE]
