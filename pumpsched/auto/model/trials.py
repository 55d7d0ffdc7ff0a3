"""Trying schedules in EPANET, more or less exactly, and keeping the best."""

from dataclasses import dataclass, replace
from enum import IntEnum
from time import monotonic
from typing import Literal, NamedTuple

from pumpsched.algorithms.interface import StopSearch
from pumpsched.auto.model import merit
from pumpsched.auto.model.model import Model
from pumpsched.auto.model.surrogate import without_audit_tolerance
from pumpsched.auto.params import PARAMS
from pumpsched.network.edits import with_unbalanced_continue
from pumpsched.problem.evaluator import Evaluator, Verdict
from pumpsched.problem.problem import Limits
from pumpsched.schedule import Schedule
from pumpsched.simulation.codes import PRESSURE_WARNING, WARNINGS
from pumpsched.simulation.simulator import OUT_OF_TIME
from pumpsched.simulation.trace import Trace

Check = Literal["draft", "coarse", "fine"]
"""The surrogate; the user's file at its own step; the user's file at the audit's."""

Fidelity = Literal["draft", "coarse", "rehearsal", "final"]
"""A rehearsal is a draft and a coarse run. `final` is all that the answer is judged by."""


class Standing(IntEnum):
    VERIFIED = 0
    FEASIBLE = 1
    INFEASIBLE = 2


class Incumbent(NamedTuple):
    standing: Standing
    merit: float
    cost: float
    schedule: Schedule
    seconds: float = 0.0
    """How long the runs took that it was judged by."""

    def beats(self, other: "Incumbent | None") -> bool:
        return other is None or self[:2] < other[:2]


@dataclass
class Trial:
    schedule: Schedule
    fidelity: Fidelity
    verdicts: dict[Check, Verdict]
    """The one whose cost counts comes first."""
    trace: Trace
    """The run that the model is built around: of the first verdict, at the highest demand."""
    value: float
    penalty: float

    @property
    def merit(self) -> float:
        return self.merit_at(1)

    def merit_at(self, markup: float) -> float:
        """With its broken limits that many times as dear."""
        return self.value + markup * self.penalty

    @property
    def cuts_off(self) -> bool:
        """Whether it leaves a node without a source, which no small step puts right."""
        broken = (own for verdict in self.verdicts.values() for own in verdict.violations)
        return any(
            own.constraint == "min_pressure" and own.amount > PARAMS.merit.cut_off_pressure
            for own in broken
        )

    def __str__(self) -> str:
        broken = [
            f"; {check} {own.constraint} {own.where} {own.amount:.3g}"
            for check, verdict in self.verdicts.items()
            for own in sorted(verdict.violations, key=lambda own: -own.severity)[:4]
        ]
        return f"{self.fidelity} {self.value:.2f}, penalty {self.penalty:.3g}{''.join(broken)}"


class Trials:
    """One per process."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.best: Incumbent | None = None
        self._seconds: dict[Check, float] = {}
        # A run that halts says nothing of the rest of the day. One that goes on still warns.
        problem = model.problem
        problem = replace(problem, free_file=with_unbalanced_continue(problem.free_file))
        self._evaluators: dict[Check, Evaluator] = {
            "draft": Evaluator(model.surrogate.problem),
            "coarse": Evaluator(problem),
            "fine": Evaluator(problem, audit=True),
        }
        for own in self._evaluators.values():
            own.watch = own.watch._replace(links=(*own.watch.links, *model.sampler.others))
        self._strict_audit_limits = without_audit_tolerance(problem)

    @property
    def has_answer(self) -> bool:
        return self.best is not None and self.best.standing == Standing.VERIFIED

    @property
    def hurried(self) -> bool:
        """There is no answer yet, and too little budget left to go on economizing first."""
        allowance = self.model.allowance
        late = allowance.share_used > PARAMS.search.late_share
        return not self.has_answer and (late or allowance.few_runs_left)

    def must_verify(self, trial: Trial) -> bool:
        """Whether this draft beats the answer, and there is only just time to verify it."""
        allowance = self.model.allowance
        closing = allowance.share_used > PARAMS.search.closing_share and self.model.surrogate.heirs
        if not ((closing or allowance.few_runs_left) and self.best and trial.fidelity == "draft"):
            return False
        return trial.value < self.best.merit - PARAMS.search.close_enough * self.scale(trial)

    def aims(self, trial: Trial) -> dict[Check, Limits]:
        """What each run should keep. The audit's tolerance is spent only once an answer is safe."""
        return {
            check: self._strict_audit_limits
            if check == "fine" and not self.has_answer
            else self._evaluators[check].limits
            for check in trial.verdicts
        }

    def attempt(self, schedule: Schedule, fidelity: Fidelity, coarse: Trial | None = None) -> Trial:
        """`coarse` saves running the schedule at the file's step again."""
        model, verdicts = self.model, dict[Check, Verdict]()
        if fidelity in ("draft", "rehearsal"):
            verdicts["draft"] = self._judge("draft", schedule)
        elif fidelity == "final" and model.audits:
            verdicts["fine"] = self._judge("fine", schedule)
        if fidelity != "draft":
            known = coarse.verdicts["coarse"] if coarse else None
            verdicts["coarse"] = known or self._judge("coarse", schedule)
        first = next(iter(verdicts.values()))
        thirstiest = first.other_days[-1] if model.sampler.demand_factor > 1 else first.day
        trial = Trial(
            schedule,
            fidelity,
            verdicts,
            thirstiest.trace,
            merit.value(model, self._evaluators["coarse"].meter, first.day),
            max(self.penalty(check, verdict) for check, verdict in verdicts.items()),
        )
        if fidelity != "draft":
            self._keep_if_best(trial)
        return trial

    def screened(self, schedule: Schedule) -> Trial:
        """A run at the file's step, audited only if it could be the new best."""
        trial, best = self.attempt(schedule, "coarse"), self.best
        cheaper = best and trial.verdicts["coarse"].day.cost < best.cost
        if self.model.audits and not trial.penalty and (cheaper or not self.has_answer):
            return self.attempt(schedule, "final", trial)
        return trial

    def penalty(self, check: Check, verdict: Verdict) -> float:
        return merit.penalty(self.model, self._evaluators[check].limits, verdict)

    def shortfalls(self, trial: Trial) -> dict[int, float]:
        """By tank, the most fill by which any of the runs misses its limits."""
        found: dict[int, float] = {}
        for check, verdict in trial.verdicts.items():
            missed = merit.shortfalls(self.model, self._evaluators[check].limits, verdict)
            found |= {at: max(fill, found.get(at, 0)) for at, fill in missed.items()}
        return found

    def missed_margins(self, trial: Trial) -> dict[int, float]:
        """By column of a sample's margins, the most by which any of the runs misses that limit."""
        sampler, heirs, found = self.model.sampler, self.model.surrogate.heirs, dict[int, float]()
        columns = {place: at for at, place in enumerate(sampler.margin_places)}
        first_gauge = len(sampler.margin_places) - len(sampler.gauges.places)
        for broken in (v for verdict in trial.verdicts.values() for v in verdict.violations):
            misses = [(first_gauge + at, by) for at, by in sampler.gauges.missed(broken)]
            if broken.constraint == "min_pressure":
                node = heirs.get(broken.where, broken.where)
                misses = [(columns["min_pressure", node], broken.amount)]
            found |= {at: max(by, found.get(at, 0)) for at, by in misses}
        return found

    def suspects(self, trial: Trial, since: Trial | None = None) -> frozenset[int]:
        """The scheduled links that can have caused its violations, or those that have grown."""
        before = {
            (check, *broken[:2]): broken.amount
            for check, verdict in (since.verdicts.items() if since else ())
            for broken in verdict.violations
        }
        grown = {
            broken[:2]: broken
            for check, verdict in trial.verdicts.items()
            for broken in verdict.violations
            if broken.amount > before.get((check, *broken[:2]), 0)
        }
        found = [self.model.suspects(own, trial.schedule) for own in grown.values()]
        # A warning about the whole network mostly comes of a fault that names its place.
        located = [own for own in found if len(own) < len(trial.schedule)]
        unlocated = [key for key, own in zip(grown, found, strict=True) if own not in located]
        only_warnings = all(kind == "warnings" for kind, _ in unlocated)
        return frozenset().union(*(located if located and only_warnings else found))

    def misses_only_in_draft(self, trial: Trial) -> bool:
        """A rehearsal that passes at the file's step, with a draft too near to tell."""
        if trial.fidelity != "rehearsal" or self.penalty("coarse", trial.verdicts["coarse"]):
            return False
        return trial.penalty < PARAMS.merit.draft_noise * self.scale(trial)

    def is_near_enough(self, draft: Trial) -> bool:
        """Whether it misses by less than the step to the user's own file will change."""
        missed = self.shortfalls(draft).values()
        small = draft.penalty < PARAMS.merit.draft_noise * self.scale(draft)
        return small and max(missed, default=1) < PARAMS.polish.safe_margin_fill

    def scale(self, trial: Trial) -> float:
        """A size for the cost that stays useful when prices near zero make the cost so."""
        return max(abs(trial.value), float(self.model.survey.running_costs.max()))

    def _judge(self, check: Check, schedule: Schedule) -> Verdict:
        model, problem = self.model, self.model.problem
        model.allowance.count_runs(1 + len(problem.demand_factors))
        most = (
            PARAMS.merit.chatter_steps_a_day * problem.days + problem.horizon // problem.audit_step
        )
        evaluator, started = self._evaluators[check], monotonic()
        evaluator.simulator.out_of_time = model.allowance.out_of_time
        verdict = evaluator.judge(schedule, record_links=bool(model.sampler.others), max_steps=most)
        if any(day.trace.halt == OUT_OF_TIME for day in (verdict.day, *verdict.other_days)):
            raise StopSearch
        self._seconds[check] = monotonic() - started
        for day in (verdict.day, *verdict.other_days):  # too large to pass between processes
            day.trace.pressures = day.trace.pressures[:, :0].copy()
            day.trace.power, day.trace.flows = day.trace.power.copy(), day.trace.flows.copy()
            day.trace.velocities = day.trace.high_pressures = day.trace.pressures
            day.trace.warning_pressures = day.trace.warning_pressures[:, :0].copy()
        if check == "draft" and model.surrogate.heirs:
            # Demand has been moved to nodes whose pressure may well be negative.
            kept = [v for v in verdict.violations if v.detail != WARNINGS[PRESSURE_WARNING]]
            verdict = verdict._replace(violations=kept)
        if check == "draft" and model.may_empty.any():
            # Whether EPANET overdraws a tank as it runs empty hangs on where the step falls.
            tanks = {
                t.id for t, may in zip(problem.network.tanks, model.may_empty, strict=True) if may
            }
            kept = [
                v
                for v in verdict.violations
                if not (
                    v.constraint == "phantom_water"
                    and v.where in tanks
                    and v.severity < PARAMS.merit.chance_phantom_fill
                )
            ]
            verdict = verdict._replace(violations=kept)
        return verdict

    def _keep_if_best(self, trial: Trial) -> None:
        coarse = trial.verdicts["coarse"]
        standing = Standing.INFEASIBLE if coarse.violations else Standing.FEASIBLE
        if not trial.penalty and (trial.fidelity == "final" or not self.model.audits):
            standing = Standing.VERIFIED
        seconds = sum(self._seconds.get(check, 0) for check in trial.verdicts)
        found = Incumbent(standing, trial.merit, coarse.day.cost, trial.schedule, seconds)
        if found.beats(self.best):
            self.best = found
